"""Kim and Nelson's triangular continuation region, which SSM and selection share."""

import math

import attrs

from rss import checks
from rss.errors import SettingError
from rss.stats.indifference_zone import IndifferenceZone


@attrs.frozen(kw_only=True)
class RegionSettings(IndifferenceZone):
    alpha: float = checks.setting("alpha", 0.1, checks.between, 0, 0.5)
    n0: int = checks.setting("n0", 2, checks.whole, 2)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.margin(1.0) == 0:
            raise SettingError("delta or delta_abs must be above 0, or a tie would never end")

    def factor(self, k: int) -> float:
        """Kim and Nelson's h² / 2, for k points."""
        f = self.n0 - 1
        return f / 2 * (math.pow((k - 1) / (2 * self.alpha), 2 / f) - 1)

    def allowance(self, k: int, margin: float, s: float, r: int) -> float:
        """How far one mean may trail another in round r: max(0, a − r·λ) / r.

        `s` is the standard deviation of the two points' first n0 differences. At 0, the region
        has closed.
        """
        if margin == 0:  # a share of a mean of 0: there is no scale to wait for
            return 0.0
        return max(0.0, self.factor(k) * s * (s / margin) / r - margin / 2)
