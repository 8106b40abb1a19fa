"""What the verifier keeps of the evaluations, to check an ending with."""

import heapq
import math
from contextlib import suppress
from typing import Any

from rss import SettingError, Space
from rss.machine.outputs import OutputTable, from_log
from rss.machine.sampler import commonest, shortened
from rss.optimize.estimate import Evidence
from rss.optimize.noise import MOST_ROWS
from rss.space import Point
from rss_adapters.audit.verify.mismatch import require_same
from rss_adapters.journal.file import Record
from rss_adapters.journal.values import Values


class Evaluations:
    def __init__(self) -> None:
        self._space: Space | None = None
        self._records: list[Record] = []
        self._lowest_index = 0  # those below it are too old for an ending to read
        self._indexes: set[int] = set()
        self._errors: list[tuple[Any, str]] = []

    def begin_leg(self, space: Space | None) -> None:
        self._space = space

    def add(self, record: Record) -> None:
        self._indexes.add(record["index"])
        if record["value"] is None:
            self._errors.append((record["x"], shortened(record["error"])))
        if record["index"] >= self._lowest_index and (self._space or "outputs" in record):
            self._records.append(record)
        if self._space and len(self._records) > 2 * MOST_ROWS:
            self._records = [record for _, record in self._latest(self._space)]
            self._lowest_index = self._records[-1]["index"] if self._records else 0

    def evidence(self, space: Space, values: Values, sign: float) -> tuple[Evidence, OutputTable]:
        rows, table = [], OutputTable(values.goal)
        for point, record in self._latest(space):
            rows.append((record["index"], point, values.row(record["x"], record["index"], 1)[0]))
            _measure(table, point, record)
        return Evidence(rows, space, sign, values.bounds), table

    def of_scenarios(self, scenarios: list[Any], values: Values) -> OutputTable:
        table = OutputTable(values.goal)
        for record in self._records:
            _measure(table, scenarios.index(record["x"]), record)
        return table

    def check_tally(self, result: Record, *, common_seeds: bool) -> None:
        seeds = len(self._indexes) if common_seeds else result["evaluations"]
        require_same("seeds", result["seeds"], seeds)
        require_same("unseen_rate", result["unseen_rate"], -math.expm1(math.log(0.05) / seeds))
        own = [error for x, error in self._errors if x == result["x"]]
        quoted = commonest(own or (error for _, error in self._errors))
        require_same("commonest_error", result["commonest_error"], quoted)

    def _latest(self, space: Space) -> list[tuple[Point, Record]]:
        inside = []
        for record in self._records:
            with suppress(SettingError):  # a bound has moved past it
                inside.append((space.point_of(record["x"]), record))
        return heapq.nlargest(MOST_ROWS, inside, key=lambda row: (row[1]["index"], row[0]))


def _measure(table: OutputTable, point: Any, record: Record) -> None:
    outcome = from_log(record.get("outputs", {})) or record["value"]
    if record["value"] is not None and (named := table.named(outcome)):
        table.add((point, record["index"]), record["x"], named)
