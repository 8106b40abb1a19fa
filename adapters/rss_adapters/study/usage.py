"""Which columns of a table of scenarios a study uses, and by what names."""

import json
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from rss import Error
from rss.events import Evaluation
from rss_adapters.journal.history import History, follow
from rss_adapters.simulators.command import BUILT_IN, Command
from rss_adapters.simulators.processes import Program
from rss_adapters.study.spreadsheet.headings import NOTES, matched, mentioned


def goal_texts(settings: Mapping[str, Any]) -> list[str]:
    """The objective and the constraints, as far as they are text."""
    limits = settings.get("constraints")
    given = [settings.get("objective"), *(limits if isinstance(limits, list) else [limits])]
    return [text for text in given if isinstance(text, str)]


class Usage:
    """A command's placeholders show what it uses. Any other simulator may use any column."""

    def __init__(self, simulator: Program | None, top: Mapping[str, Any], journal: Path) -> None:
        self._command = simulator.placeholders if isinstance(simulator, Command) else None
        self._goal, self._objective, self._journal = goal_texts(top), top.get("objective"), journal
        names = self._command.names if self._command else top.get("parameters", ())
        self.names = {name for name in names if name not in (*BUILT_IN, "name")}

    def parameters(self, headings: Collection[str]) -> dict[str, str]:
        """The name of the parameter that each heading stands for. The other columns are notes."""
        names = mentioned(headings, [text for text in self._goal if text != self._lone_output])
        if self._command is None:
            names = {
                heading: heading
                for heading in headings
                if heading in names or not NOTES.fullmatch(heading)
            }
        else:
            # These are kept so that the command's own check can say what is wrong with them.
            lacking = self._command.needed.keys() & self.names
            lacking -= {*matched(headings, self.names).values()}
            near = [
                heading for name in lacking for heading in get_close_matches(name, headings, n=1)
            ]
            names |= {
                heading: heading for heading in [*near, *self._command.names] if heading in headings
            }
        names |= matched(headings, self.names)
        if any(names.get(heading) != heading for heading in headings):
            # A run that has begun keeps its parameters, whether or not anything reads them.
            logged = next(iter(self._logged.values()), ())
            names |= {heading: heading for heading in headings if heading in logged}
        return {heading: names[heading] for heading in headings if heading in names}

    def as_logged(self, scenarios: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """A run that has begun also keeps the form in which its accents were stored."""
        text = json.dumps(scenarios, ensure_ascii=False)
        if not text.isascii():
            logged = json.dumps(self._logged, ensure_ascii=False)
            if logged != text == unicodedata.normalize("NFC", logged):
                return self._logged
        return scenarios

    @property
    def _lone_output(self) -> Any:
        """An objective that is one name is an output, whatever the columns are called."""
        return self._objective if str(self._objective).isidentifier() else None

    @cached_property
    def _logged(self) -> dict[str, dict[str, Any]]:
        """The scenarios of the journal's first value. Opening the journal reports any fault."""
        history = History()
        with suppress(Error, OSError, LookupError, TypeError, ValueError):
            for _, event in follow(self._journal, history):
                if isinstance(event, Evaluation) and event.value is not None:
                    break
            if listed := history.leg.scenarios:
                return {name: dict(listed.x(at)) for at, name in enumerate(listed.names)}
        return {}
