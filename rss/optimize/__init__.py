"""Optimization: a search proposes points, and the run keeps the incumbent and ends honestly.

A search works through a `Run`, and never sees the sampler. The final estimate comes from seeds
that played no part in finding or choosing the answer.
"""
