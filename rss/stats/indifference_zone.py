"""The indifference zone: differences below δ do not matter."""

import attrs

from rss import checks
from rss.errors import SettingError

DEFAULT_SHARE = 0.01


@attrs.frozen(kw_only=True)
class IndifferenceZone:
    """Give `delta`, a share of the incumbent's mean, or `delta_abs`, in the objective's units."""

    delta: float | None = checks.setting("delta", None, checks.non_negative)
    delta_abs: float | None = checks.setting("delta_abs", None, checks.non_negative)

    def __attrs_post_init__(self) -> None:
        if self.delta is not None and self.delta_abs is not None:
            raise SettingError("give delta or delta_abs, not both")
        if self.delta is None and self.delta_abs is None:
            object.__setattr__(self, "delta", DEFAULT_SHARE)

    def margin(self, mean: float) -> float:
        """δ in the objective's units."""
        return (self.delta_abs or 0.0) if self.delta is None else self.delta * abs(mean)
