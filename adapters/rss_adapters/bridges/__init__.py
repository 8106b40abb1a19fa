"""rss inside other libraries. The Optuna pruner is in `rss_adapters.bridges.optuna`.

A bridge follows its host library's conventions, and imports that library only when it is used.
"""

from rss_adapters.bridges.scipy import scipy_method

__all__ = ["scipy_method"]
