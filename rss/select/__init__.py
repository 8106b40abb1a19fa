"""Ranking and selection: the best of a given list of scenarios.

Scenarios run on shared seeds. Each elimination is logged, and a probability of correct selection is
claimed only if the race ran to its end, and its winner had enough replications.
"""
