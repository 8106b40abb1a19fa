"""The options that say how to run the evaluations. None of them changes an answer."""

import os
from typing import Any

import attrs

from rss import SettingError, checks
from rss.machine import durations
from rss.options import checked, option
from rss_adapters.journal.file import journal_path

Patience = float | str | None

PATIENCE = 30.0  # seconds


def _patience(name: str, value: object) -> Patience:
    if isinstance(value, str) and value.strip().lower() == "off":
        return "off"
    try:
        return durations.seconds(name, value)
    except SettingError as error:
        raise SettingError(f'{error}. It can also be "off"') from None


def _switch(name: str, value: object) -> bool:
    return value is not None and checks.flag(name, value)


@attrs.frozen(kw_only=True, eq=False, field_transformer=checked)
class Driving:
    workers: int | None = option(
        "How many evaluations run at once. It never changes the answer.",
        check=(checks.whole, 1),
        table=None,
    )
    executor: Any = option(
        "A `concurrent.futures` executor or a Dask client to run evaluations on.",
        check=(checks.having, "submit", "an Executor or a Dask client"),
        table=None,
    )
    patience: Patience = option(
        "How long to wait for a simulator that has gone down. The default is 30 seconds.",
        check=_patience,
    )
    journal: str | os.PathLike[str] | None = option(
        "The path of a journal. If it exists, the run resumes from it.", check=journal_path
    )
    trust_journal: bool = option(
        "Whether to use the journal's values without running any again, even if the simulator has "
        "changed.",
        False,
        check=_switch,
    )
    progress: bool = option(
        "Whether to show the answer so far, the failures and the time left.",
        False,
        check=_switch,
        table=None,
    )
