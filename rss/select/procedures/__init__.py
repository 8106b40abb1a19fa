"""The ways to find the best scenario, one to a file. Each says what it assumes.

A procedure works on a `Field`. One that guarantees its choice for normal outputs is a heat of the
race, which checks that assumption, the failures and the constraints before anything is claimed.
"""

import math
from collections.abc import Callable

import attrs

from rss.machine.messages import Steps
from rss.select.field import Field
from rss.select.procedures import auto, biz, kim_nelson, ocba, rinott
from rss.select.race import Heat, Race


@attrs.frozen
class Procedure:
    run: Callable[[Field], Steps[None]]
    has_first_stage: bool = False  # of n0 runs each, which a budget must cover
    needs_a_budget: bool = False
    takes_constraints: bool = True
    most_scenarios: float = math.inf


def _raced(heat: Heat, most_scenarios: float = math.inf) -> Procedure:
    return Procedure(lambda field: Race(field, heat).run(), True, most_scenarios=most_scenarios)


PROCEDURES = {
    "auto": Procedure(auto.run),
    "kn": _raced(kim_nelson.heat, kim_nelson.MOST_PAIRED_SCENARIOS),
    "rinott": _raced(rinott.heat),
    "biz": _raced(biz.heat),
    "ocba": Procedure(ocba.run, needs_a_budget=True, takes_constraints=False),
}
