"""Simulators answer requests: a Python function, a command or a long-lived worker.

A run that gives no value becomes a `Failure` with the simulator's own words. Parameters reach a
program as arguments or JSON, and never through a shell.
"""
