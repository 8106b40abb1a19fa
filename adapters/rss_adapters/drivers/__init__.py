"""Drivers turn the loop: they ask a machine, run a simulator and tell the value.

The choice of driver never changes an answer. An interrupted driver leaves no process running, and
its machine can be driven again.
"""
