"""The settings that the two tests with error rates share."""

import attrs

from rss import checks
from rss.errors import SettingError
from rss.stats.indifference_zone import IndifferenceZone


@attrs.frozen(kw_only=True)
class Limits(IndifferenceZone):
    alpha: float = checks.setting("alpha", 0.1, checks.between, 0, 1)
    beta: float = checks.setting("beta", 0.4, checks.between, 0, 1)
    n_min: int = checks.setting("n_min", 2, checks.whole, 2)
    n_max: int | None = checks.setting("n_max", None, checks.whole, 2)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.n_max is not None and self.n_max < self.n_min:
            raise SettingError(f"n_max ({self.n_max}) must be at least n_min ({self.n_min})")
