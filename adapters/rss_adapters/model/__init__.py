"""A model of the mean: a Gaussian process that knows which runs shared a seed.

It is fitted to values and never to ranks, so it follows the mean and not the typical run. It takes
coordinates and losses, evaluates nothing and draws no random numbers.

The process is that of Pearce, Poloczek and Branke (arXiv:1910.09259), with a trend. A value y is
the mean f(x) plus what its seed s adds. With k a Matérn 5/2 kernel:

    cov(f(x), f(x'))        = smooth·k + trend·φ(x)·φ(x') + rough·[x = x']
    cov(y(x, s), y(x', s')) = cov(f(x), f(x')) + [s = s']·(level + tilt·k + white·[x = x'])

    smooth   how far the mean departs from the trend
    trend    a quadratic without cross terms, whose terms are φ
    rough    ripples in the mean that are too fine to follow
    level    what a seed adds to every point alike, which pairing cancels
    tilt     a seed's own smooth deviation, which only more seeds average out
    white    noise that pairing does not touch
"""

from rss_adapters.model.algebra import single_threaded
from rss_adapters.model.failures import FailureMap
from rss_adapters.model.gaussian_process import GaussianProcess
from rss_adapters.model.likelihood import fit
from rss_adapters.model.observations import Losses, Observations

__all__ = ["FailureMap", "GaussianProcess", "Losses", "Observations", "fit", "single_threaded"]
