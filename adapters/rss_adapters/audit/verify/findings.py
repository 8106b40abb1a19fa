"""What any result says of its seeds, its outputs and its constraints, and its cautions."""

import math
from collections.abc import Hashable, Iterable

from rss.estimate.cautions import Caution
from rss.estimate.findings import Findings
from rss.estimate.result import BaseResult
from rss_adapters.audit.verify.mismatch import require_same
from rss_adapters.journal.state import RunState

# Release 0.2.0 logged an optimization's cautions as sentences alone, so these words never change.
_KINDS_BY_OLD_WORDS = {
    "did worse than the start on the fresh": "winner_worse",
    "broke a constraint on the fresh": "winner_misses",
    "more often than the start": "winner_fails",
    "No point was found": "constraints_missed",
    "The fresh seeds do not show": "constraints_unclear",
    "The estimate leaves out the seeds": "failures_left_out",
    "every seed gave one value": "no_noise",
    "A rare event struck": "rare_event",
    "The output is skewed": "skewed",
    "The answer lies on": "on_bounds",
    "The budget is too small": "small_budget",
    "so the search can hardly move": "blocked",
}


def check_tally(result: BaseResult, answer: Hashable, run: RunState) -> None:
    table, settings = run.table, run.leg.settings
    require_same("evaluations", result.evaluations, run.now.evaluations)
    require_same("failures", result.failures, len(table.errors))
    kind = "test" if settings.test_instances else "training" if settings.instances else None
    require_same("instances", result.instances, kind)
    if run.leg.started.rules > 1:
        seeds = len({index for _, index in table.values} if settings.common_seeds else table)
        require_same("seeds", result.seeds, seeds)
        require_same("unseen_rate", result.unseen_rate, -math.expm1(math.log(0.05) / seeds))
        require_same("commonest_error", result.commonest_error, table.commonest_error(answer))


def check_findings(
    result: BaseResult, answer: Findings, start: Findings | None, cautions: Iterable[Caution]
) -> None:
    expected, logged = list(cautions), result.caution_records
    # A constraint that blocks the search may be a Python function, which no journal can hold.
    if logged:
        require_same("the number of cautions", len(result.cautions), len(logged))
        require_same("cautions", [it for it in logged if it.kind != "blocked"], expected)
    else:
        kinds = [kind for kind in map(_kind_of, result.cautions) if kind != "blocked"]
        require_same("cautions", kinds, [caution.kind for caution in expected])
    require_same("feasibility", result.feasibility, answer.feasibility)
    require_same("outputs", result.outputs, answer.outputs_beside(start))
    require_same("constraints", result.constraints, answer.checks)


def _kind_of(sentence: str) -> str:
    return next(
        (kind for words, kind in _KINDS_BY_OLD_WORDS.items() if words in sentence), sentence
    )
