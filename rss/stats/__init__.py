"""Statistics: moments, t-tests, the indifference zone and continuation regions.

Everything here is arithmetic on numbers. Nothing knows about points, seeds or the budget, and no
result depends on the objective's unit.
"""

from rss.stats.moments import Moments
from rss.stats.t_test import log_e_value, p_value, upper_quantile

__all__ = ["Moments", "log_e_value", "p_value", "upper_quantile"]
