"""Statistics: moments, tests, intervals, the shape of the noise, and the rules that end a race.

Everything here is arithmetic on numbers. Nothing knows about points, seeds or the budget, and no
result depends on the objective's unit.
"""

from rss.stats.moments import Moments
from rss.stats.t_test import log_e_value, p_value, upper_quantile

__all__ = ["Moments", "log_e_value", "p_value", "upper_quantile"]
