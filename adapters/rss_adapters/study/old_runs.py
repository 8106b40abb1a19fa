"""Earlier runs to start from: journals, or tables with a row for each run."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rss import Failure, OldRun, SettingError, Space, checks
from rss.space.goal import variables
from rss_adapters.journal.history import History, follow
from rss_adapters.study.csv_table import read_table

LARGEST_TABLE = 64 * 2**20
_NOT_OUTPUTS = ("line", "id", "index", "retries", "seed")  # as `rss export` writes them


def read_old_runs(
    given: Any, space: Space, folder: Path = Path(), *, own_journal: Any = None
) -> list[OldRun]:
    """From a path, a data frame, a row as a dict, an `OldRun`, or a list of any of those."""
    if given is None:
        return []
    if isinstance(given, OldRun):
        return [given]
    if isinstance(given, str | os.PathLike):
        with checks.about(f"warm_start {given}"):
            return list(_from_file(folder / given, space, own_journal))
    if isinstance(given, Mapping):
        with checks.about("warm_start"):
            return [_from_row(given, space)]
    if hasattr(given, "to_dict"):
        given = given.to_dict("records")
    if not isinstance(given, Iterable):
        raise SettingError(f"warm_start must be a journal, a table or a list, not {given!r:.200}")
    parts = (read_old_runs(part, space, folder, own_journal=own_journal) for part in given)
    return [run for part in parts for run in part]


def _from_file(path: Path, space: Space, own_journal: Any) -> Iterator[OldRun]:
    if own_journal is not None and path.resolve() == Path(own_journal).resolve():
        raise SettingError("it is this run's own journal, whose values are used anyway")
    try:
        with path.open("rb") as file:
            is_a_journal = file.read(1) == b"{"
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if not is_a_journal:
        rows = read_table(path, largest=LARGEST_TABLE, blanks=True)
        yield from (_from_row(row, space) for row in rows)
        return
    for _, record in follow(path, History()):
        if record["event"] == "evaluation":
            failed = record["value"] is None
            value = Failure(record["error"]) if failed else record.get("outputs") or record["value"]
            yield OldRun(_point(variables(record["x"]), space)[0], value, record["seed"])


def _from_row(row: Mapping[str, Any], space: Space) -> OldRun:
    x, rest = _point(row, space)
    seed = next((value for name, value in rest.items() if name.lower() == "seed"), None)
    outputs = {
        name.removeprefix("output."): value
        for name, value in rest.items()
        if name.lower() not in _NOT_OUTPUTS and not isinstance(value, str)
    }
    numbers = [value for value in outputs.values() if value is not None and value == value]
    seed = None if seed is None or seed != seed else checks.whole("seed", seed)
    return OldRun(x, outputs if numbers else Failure("the old run has no value"), seed)


def _point(row: Mapping[str, Any], space: Space) -> tuple[Any, dict[str, Any]]:
    """A row's point, and its other columns. A list's parameters may be called x0 or x[0]."""
    centre = space.plain(space.point(space.centre()))
    x, rest = variables(centre), {str(name): value for name, value in row.items()}
    for name in x:
        plain_name = re.sub(r"^x\[(\d+)\]$", r"x\1", name)
        column = next((own for own in (name, plain_name, f"x.{plain_name}") if own in rest), None)
        if column is None and name in space.free:
            raise SettingError(f"it has no {plain_name}. It has: {', '.join(rest):.500}")
        if column is not None and (value := rest.pop(column)) is not None:
            x[name] = value
        elif name in space.free and not space.free[name].when:
            raise SettingError(f"a row has no value for {plain_name}")
    return (list(x.values()) if isinstance(centre, list) else x), rest
