"""What the columns of a table of old runs mean: parameters, a seed and outputs."""

import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from rss import Choice, Failure, OldRun, SettingError, Space
from rss.plain import labels, plain
from rss.space.goal import LONE_OUTPUT, variables
from rss.space.quantity_text import split_constraints
from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet import Table, numbers
from rss_adapters.study.spreadsheet.cells import as_shown
from rss_adapters.study.spreadsheet.headings import NOTES, folded, matched, mentioned

Row: TypeAlias = Mapping[str, Any]

_ROW_LABELS = re.compile(r"id|index|instance|unnamed: \d+")  # they name a row, and measure nothing
_NUMBER_WITH_A_UNIT = re.compile(r"[$€£]\s*-?\d[\d.,]*|-?\d[\d.,]*\s*([$€£%]|[a-zµA-Z]{1,3})")
_DURATION = re.compile(r"(-?\d+ days?,? )?[-+]?\d+(:\d\d){1,2}([.,]\d+)?")
_UNDEFINED = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none")


def runs_in(table: Table, space: Space, goal: Sequence[str]) -> list[OldRun]:
    """Only the columns that matter are read as numbers, so that no note can be in the way."""
    roles = _Roles(list(table.headings), space, goal)
    needed = [*roles.points.columns.values(), *roles.outputs, *filter(None, [roles.seed])]
    last = max(needed, key=table.headings.__getitem__, default=None)
    for row in table.rows:
        if last and table.separator and len(row.cells) <= table.headings[last]:
            raise SettingError(f"line {row.line} has no cell for {last}, not even an empty one")
    columns: dict[str, list[Any]] = {
        heading: table.column(heading) for heading in [*needed, *roles.gone]
    }
    # A cell that is written like an option is that option, even if it looks like a number.
    options = roles.points.texts()
    for heading, texts in options.items():
        shown = zip(columns[heading], map(as_shown, columns[heading]), strict=True)
        columns[heading] = [text if text in texts else cell for cell, text in shown]
    cells = {
        heading: ["" if cell in options.get(heading, ()) else cell for cell in columns[heading]]
        for heading in needed
    }
    for heading, values in numbers.typed(cells, table.lines, table.title, table.separator).items():
        pairs = zip(columns[heading], values, strict=True)
        columns[heading] = [cell if value == "" else value for cell, value in pairs]
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return _runs(
        rows,
        roles,
        [f"line {line}" for line in table.lines],
        lambda at: table.stray_row(table.lines[at]),
    )


def runs_of(given: Sequence[Mapping[Any, Any]], space: Space, goal: Sequence[str]) -> list[OldRun]:
    rows = [{str(name): cell for name, cell in row.items()} for row in given]
    places = [f"row {at}" for at in range(1, len(rows) + 1)]
    return _runs(rows, _Roles(_headings(rows), space, goal), places)


class _Roles:
    """The columns of the parameters, of the seed, and those that may be outputs."""

    def __init__(self, headings: list[str], space: Space, goal: Sequence[str]) -> None:
        self.headings, self.points = headings, _Points(headings, space)
        rest = [heading for heading in headings if heading not in self.points.columns.values()]
        self.seed = next((heading for heading in rest if heading.lower() == "seed"), None)
        self.is_an_export = {"line", "phase", LONE_OUTPUT} <= {*rest}
        self.gone = [heading for heading in rest if self.is_an_export and heading.startswith("x.")]
        self.needed: dict[str, str] = {}  # the outputs that the run is sure to ask for
        if self.is_an_export:
            named = [heading for heading in rest if heading.startswith("output.")]
            self.outputs = {
                heading: heading.removeprefix("output.") for heading in [*named, LONE_OUTPUT]
            }
            return
        rest = [heading for heading in rest if heading != self.seed]
        named_by_goal = mentioned(rest, goal)
        self.outputs = {
            heading: heading
            for heading in rest
            if not (_ROW_LABELS.fullmatch(heading.lower()) or NOTES.fullmatch(heading))
        }
        # A constraint has a mean in it, and so a text without one is the objective.
        if named_by_goal and split_constraints(goal)[0]:
            self.outputs = {}
        self.needed = matched(self.outputs, [LONE_OUTPUT]) | named_by_goal
        self.outputs |= self.needed


def _runs(
    rows: Sequence[Row], roles: _Roles, places: list[str], hint: Callable[[int], str] = lambda _: ""
) -> list[OldRun]:
    if not rows:
        raise SettingError("it has no rows")
    _require_no_other_parameter(rows, roles.gone)
    outputs = {
        heading: name for heading, name in roles.outputs.items() if _holds_numbers(rows, heading)
    }
    for heading in roles.outputs:
        if heading not in outputs and any(
            _DURATION.fullmatch(str(row.get(heading))) for row in rows
        ):
            # Beside other results it may be the time of day. Otherwise it is refused below.
            if outputs and heading not in roles.needed:
                notify(
                    f"{heading} is no output of the old runs, since it holds times, not numbers."
                )
            else:
                outputs[heading] = roles.outputs[heading]
    if not outputs:
        raise SettingError(f"it has no column of results. It has: {', '.join(roles.headings):.500}")
    if roles.is_an_export and len(outputs) > 1:
        outputs.pop(LONE_OUTPUT, None)
    runs = []
    for at, row in enumerate(rows):
        try:
            values = {name: _number(row, heading) for heading, name in outputs.items()}
            if roles.is_an_export and all(value is None for value in values.values()):
                values = {LONE_OUTPUT: _number(row, LONE_OUTPUT)}  # from before it had outputs
            failed = all(value is None for value in values.values())
            outcome = Failure("the old run has no value") if failed else values
            runs.append(OldRun(roles.points.of(row), outcome, _seed(row, roles.seed)))
        except SettingError as error:
            raise SettingError(f"{places[at]}: {error}{hint(at)}") from None
    return runs


def points_of(rows: Sequence[Row], space: Space) -> list[Any]:
    """For rows that hold nothing but parameters."""
    if not rows:
        return []
    points = _Points(headings := _headings(rows), space)
    others = [heading for heading in headings if heading not in points.columns.values()]
    _require_no_other_parameter(rows, others)
    return list(map(points.of, rows))


class _Points:
    """Reads a row's point from the `columns` of the parameters."""

    def __init__(self, headings: list[str], space: Space) -> None:
        centre = space.plain(space.point(space.centre()))
        self._is_a_list, self._centre = isinstance(centre, list), variables(centre)
        self._free = space.free
        self.columns = _parameter_columns(headings, self._centre, space)

    def texts(self) -> dict[str, set[str]]:
        """For each column, the options of its parameter that are text."""
        return {
            column: {option for option in self._options(name) if isinstance(option, str)}
            for name, column in self.columns.items()
        }

    def _options(self, name: str) -> Sequence[Any]:
        """A fixed parameter has one, and a number has none."""
        if name not in self._free:
            return [self._centre[name]]
        return parameter.choices if isinstance(parameter := self._free[name], Choice) else ()

    def of(self, row: Row) -> Any:
        x = dict(self._centre)
        for name, column in self.columns.items():
            parameter, options = self._free.get(name), self._options(name)
            value = _option(row.get(column), options) if options else _number(row, column)
            if value is not None or (isinstance(parameter, Choice) and None in parameter.choices):
                x[name] = value
            elif parameter is not None and parameter.when and not self._is_a_list:
                del x[name]  # the space fills it in, if it is inactive
            elif parameter is not None:
                written = (
                    f", only {cell!r:.40}" if (cell := row.get(column)) not in (None, "") else ""
                )
                raise SettingError(f"there is no value for {column}{written}")
        return list(x.values()) if self._is_a_list else x


def _headings(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _parameter_columns(headings: list[str], names: Collection[str], space: Space) -> dict[str, str]:
    """`rss export` puts x. before a name, and a list's parameters may be called x0 or x[0]."""
    columns = {}
    for name in names:
        short = re.sub(r"^x\[(\d+)\]$", r"x\1", name)
        found = [heading for heading in (f"x.{short}", name, short) if heading in headings]
        found += [
            heading
            for heading in headings
            if folded(heading) == folded(short) and heading not in names
        ]
        if found:
            columns[name] = found[0]
        elif name in space.free:
            raise SettingError(f"it has no {short}. It has: {', '.join(headings):.500}")
    return columns


def _require_no_other_parameter(rows: Sequence[Row], others: list[str]) -> None:
    for name in others:
        if len({repr(row.get(name)) for row in rows}) > 1:
            raise SettingError(
                f"its runs differ in {name}, which is no parameter now. Declare it with a fixed "
                "value, to use the runs that had that value"
            )


def _holds_numbers(rows: Sequence[Row], name: str) -> bool:
    """A column of amounts such as $12 or 5 s counts, so that it is refused and not passed over."""
    for cell in (row.get(name) for row in rows):
        if isinstance(cell, str) and _NUMBER_WITH_A_UNIT.fullmatch(cell):
            return True
        with suppress(SettingError):
            if _number({name: cell}, name) is not None:
                return True
    return False


def _is_blank(cell: Any) -> bool:
    return str(cell).strip().lower() in _UNDEFINED


def _number(row: Row, name: str) -> float | None:
    cell = row.get(name)
    if _is_blank(cell := cell.item() if isinstance(cell, np.generic) else cell):
        return None
    if isinstance(cell, Real | Decimal | str):
        with suppress(ValueError, OverflowError):
            number = float(cell.replace("−", "-") if isinstance(cell, str) else cell)
            return number if math.isfinite(number) else None
    if _DURATION.fullmatch(str(cell)):
        raise SettingError(
            f"{name} must be a number or empty, not the duration {str(cell)!r}. "
            "Write it as a number of hours, minutes or seconds"
        )
    raise SettingError(f"{name} must be a number or empty, not {cell!r:.100}")


def _option(cell: Any, choices: Sequence[Any]) -> Any:
    """A table keeps no types, so a cell stands for the choice that is written like it."""
    cell, options = plain(cell), labels("choices", choices)
    text = str(cell).removeprefix("'")  # which `rss export` puts before text such as -O2
    written = [option if isinstance(option, str) else json.dumps(option) for option in options]
    for matches in (
        [option == cell and type(option) is type(cell) for option in options],
        [spelling == text for spelling in written],
        [option == cell for option in options],
        [str(option).lower() == text.lower() for option in options],
    ):
        if any(matches):
            return choices[matches.index(True)]
    return None if _is_blank(cell) else cell


def _seed(row: Row, column: str | None) -> int | None:
    if column is None or _is_blank(cell := row.get(column)):
        return None
    if isinstance(cell, str) and re.fullmatch(r"-?\d{1,40}", cell):
        return int(cell)
    if (number := _number(row, column)) is None or not number.is_integer():
        raise SettingError(f"{column} must be a whole number, not {cell!r:.100}")
    return cell if type(cell) is int else int(number)
