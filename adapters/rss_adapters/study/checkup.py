"""What a few evaluations tell about a simulator."""

import math
import time
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import attrs

from rss import Optimizer, Selection, SimulatorError
from rss.machine.durations import in_words
from rss.machine.outcome import point_in_words
from rss.machine.seeds import replication_seed
from rss.machine.settings import Settings
from rss.machine.table import Row
from rss.plain import finite, plain
from rss.stats import Moments, shape
from rss_adapters.drivers.loops import unwinding_on_termination
from rss_adapters.report.page import pairing_in_words
from rss_adapters.simulators.base import Simulator

SEEDS = 6


@attrs.frozen
class Checkup:
    evaluations: int
    repeats: bool
    uses_seed: bool | None  # unknown when it does not repeat, or for 0/1 values that are all equal
    mean: float
    standard_deviation: float
    pairing: float | None  # a difference's variance on separate seeds, over that on a shared one
    outputs: list[str]
    subject: str  # which mean the figures are for, if not the objective's
    seconds: float  # that one run takes
    two_valued: bool  # then so few pairs say nothing of the pairing

    def as_dict(self) -> dict[str, Any]:
        pairing = None if self.pairing is None else finite(min(self.pairing, 1e12))
        return {"runs": True, **attrs.asdict(self), "pairing": pairing}

    def __str__(self) -> str:
        repeats = "yes" if self.repeats else "NO. Draw all randomness from the seed."
        uses_seed = {
            True: "yes",
            False: (
                f"NO. All {SEEDS} seeds gave the same value, so the simulator ignores the seed or "
                "is not random, unless its output changes only rarely."
            ),
            None: (
                f"unknown. All {SEEDS} seeds gave the same value, as a pass or fail often does."
                if self.repeats
                else "unknown, because the same seed gave different values."
            ),
        }[self.uses_seed]
        share = (
            f" ({self.standard_deviation / abs(self.mean):.1%} of the mean)" if self.mean else ""
        )
        pairing = (
            f"With only two values, {SEEDS} pairs cannot show what common random numbers gain."
            if self.two_valued
            else f"{pairing_in_words(self.pairing)} This is a rough estimate from {SEEDS} pairs."
        )
        outputs = f"Its outputs are: {', '.join(self.outputs)}\n" if self.outputs else ""
        return (
            f"The simulator ran {self.evaluations} times without a failure.\n{outputs}"
            f"The same seed gives the same value: {repeats}\n"
            f"Different seeds give different values: {uses_seed}\n"
            f"The mean{self.subject} at the first point is {self.mean:,.6g}, with a standard "
            f"deviation of {self.standard_deviation:,.3g}{share}.\n"
            f"{pairing}"
        )


def examine(
    simulator: Simulator, first: Any, second: Any, machine: Optimizer | Selection
) -> Checkup:
    """Run two points on the same few seeds, and then the first run again, or all if they tie.

    The machine is a new one, and gives the seeds, the instances and the goal.
    """
    sampler, table, times = machine.sampler, machine.sampler.table, list[float]()

    def run(x: Any, index: int) -> Row:
        seed = replication_seed(machine.options.seed, index)
        request = sampler.requests.again(len(times), table.key(plain(x)), seed, index)
        began = time.monotonic()
        outcome = simulator.evaluate(request).value
        times.append(time.monotonic() - began)
        table.add(row := sampler.intake.take(request, "check", outcome, 0))
        if row.error is not None:
            where = f"{point_in_words(x)} on seed {seed}"
            raise SimulatorError(f"the simulator failed at {where}: {row.error}")
        return row

    plan = [(x, index) for x in (first, second) for index in range(SEEDS)]
    with simulator, unwinding_on_termination():
        rows = [run(*step) for step in plan]
        columns = list(zip(*(row.measures for row in rows), strict=True))
        # A cost that never varies says nothing of the noise, so a constraint's mean stands in.
        at = next((at for at, column in enumerate(columns) if _varies(column)), 0)
        # One pass or fail often repeats by chance.
        may_tie = any(map(_is_two_valued, columns))
        again = [run(*step) for step in (plan if may_tie else plan[:1])]
    repeats = all(new.measures == old.measures for new, old in zip(again, rows, strict=False))
    values, subject = columns[at], f" in {table.goal.limits[at - 1].text}" if at else ""
    at_first, at_second = values[:SEEDS], values[SEEDS:]
    noise = Moments(at_first)
    apart = math.hypot(noise.s, Moments(at_second).s)
    together = Moments(a - b for a, b in zip(at_first, at_second, strict=True)).s
    ratio = apart / together if together else math.inf
    return Checkup(
        len(times),
        repeats,
        _uses_seed(rows, again) if repeats else None,
        noise.mean,
        noise.s,
        ratio * ratio if apart else None,
        list(table.names),
        subject,
        fmean(times[1:]),  # the first may include starting up
        _is_two_valued(values),
    )


def _uses_seed(rows: Sequence[Row], again: Sequence[Row]) -> bool | None:
    """Any figure can show it, but not one such as a run's time, which never repeats."""
    old, new = (
        [dict(enumerate(row.measures)) | (row.outputs or {}) for row in part]
        for part in (rows, again)
    )
    columns = [
        [figures.get(name, math.nan) for figures in old]
        for name in old[0]
        if all(a.get(name) == b.get(name) for a, b in zip(old, new, strict=False))
    ]
    if any(map(_varies, columns)):
        return True
    return None if any(map(shape.is_zero_or_one, columns)) else False


def _varies(column: Sequence[float]) -> bool:
    """With the seed, at either point."""
    return len(set(column[:SEEDS])) > 1 or len(set(column[SEEDS:])) > 1


def _is_two_valued(column: Sequence[float]) -> bool:
    """Whether it varies like a pass or fail, with whatever cost is attached at each point."""
    return max(len(set(column[:SEEDS])), len(set(column[SEEDS:]))) == 2


def time_needed(seconds: float, settings: Settings) -> str:
    """How long the budget will take, or how far the time limit will go."""
    budget, limit, width = settings.budget, settings.time_limit, settings.width
    words = f"One run takes about {f'{seconds:.2g} s' if seconds < 10 else in_words(seconds)}."
    if budget:
        words += f" The budget of {budget:,} will take about {in_words(budget * seconds)}"
        wide = in_words(budget * seconds / width)
        words += f" with one worker, and at least {wide} with {width}." if width > 1 else "."
    if limit and (not budget or budget * seconds > limit):
        fitting = float(f"{limit / max(seconds, 1e-6):.2g}")
        words += f" The time limit allows about {fitting:,.0f} runs for each worker."
    return words
