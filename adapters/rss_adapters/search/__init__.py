"""Searches propose the points to evaluate.

A search moves in coordinates and draws only from `run.rng`, so that a journal can replay it. Every
search passes tests/rss_adapters/search/test_contract.py.
"""
