"""Where the evaluations behind a result are, for as long as the result lives.

A result is a small value that is logged, compared and pickled, so it does not carry them itself.
"""

import weakref
from pathlib import Path
from typing import NamedTuple

from rss import Optimizer, Selection, SimulatorError
from rss.machine.instances import Instances
from rss.machine.table import Table
from rss_adapters.simulators.processes import PathLike


class Memory(NamedTuple):
    """Not the machine itself, whose observer may hold the result, which would then never go."""

    table: Table
    instances: Instances
    common_seeds: bool


SOURCES: dict[int, Path | Memory] = {}  # by id, since results are equal by value and have no hash


def remember(machine: Optimizer | Selection, journal: PathLike | None) -> None:
    try:
        result = machine.result
    except SimulatorError:
        return  # it is raised again for whoever reads the result
    sampler = machine.sampler
    memory = Memory(sampler.table, sampler.requests.instances, sampler.common_seeds)
    SOURCES[id(result)] = memory if journal is None else Path(journal).resolve()
    weakref.finalize(result, SOURCES.pop, id(result), None)
