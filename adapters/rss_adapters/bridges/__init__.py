"""Our machine inside other libraries. The Optuna pruner is in `rss_adapters.bridges.optuna`."""

from rss_adapters.bridges.scipy import scipy_method

__all__ = ["scipy_method"]
