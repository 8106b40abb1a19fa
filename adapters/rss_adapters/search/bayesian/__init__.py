"""Bayesian optimization with the model of the mean. docs/search.md explains it.

It keeps nothing that the stored values do not give again, so a new leg loses nothing. The model's
best point becomes the answer only by winning a challenge on new seeds.
"""

from rss_adapters.search.bayesian.rounds import BayesianSearch

__all__ = ["BayesianSearch"]
