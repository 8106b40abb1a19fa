"""What a run needs in order to go on without a replay."""

from collections.abc import Iterable
from typing import Any

import attrs

from rss.events import Evaluation


@attrs.frozen
class Checkpoint:
    """The stored values and the recorded position of a study. Points are in their plain form."""

    evaluations: Iterable[Evaluation]
    start: Any = None
    incumbent: Any = None
    n_current: int | None = None
    memo: dict[str, Any] = attrs.Factory(dict)
    next_id: int = 0
