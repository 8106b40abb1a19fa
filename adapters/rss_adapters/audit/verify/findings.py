"""A result's figures and cautions, against those that the core makes of the logged values."""

from collections.abc import Iterable
from typing import Any

from rss.estimate.cautions import Caution
from rss.estimate.findings import Findings
from rss.estimate.result import BaseResult
from rss_adapters.audit.verify.mismatch import require_same, scale_of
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


# Earlier rules gave these otherwise.
_BY_THE_RULES = {"outputs", "constraints", "feasibility", "difference_intervals"}


def check_figures(
    run: RunState, figures: dict[str, Any], answer: Findings, cautions: Iterable[Caution]
) -> None:
    assert run.result
    is_current, scale = run.leg.has_todays_rules, scale_of(answer.objective.influences)
    for name, found in figures.items():
        if is_current or (name in (run.logged_result or ()) and name not in _BY_THE_RULES):
            require_same(name, getattr(run.result, name), found, scale)
    if is_current:
        _check_cautions(run.result, cautions)


def _check_cautions(result: BaseResult, cautions: Iterable[Caution]) -> None:
    expected, logged = list(cautions), result.caution_records
    # A constraint that blocks the search may be a Python function, which no journal can hold.
    if logged:
        require_same("the number of cautions", len(result.cautions), len(logged))
        require_same("cautions", [it for it in logged if it.kind != "blocked"], expected)
    else:
        kinds = [kind for kind in map(_kind_of, result.cautions) if kind != "blocked"]
        require_same("cautions", kinds, [caution.kind for caution in expected])


def _kind_of(sentence: str) -> str:
    return next(
        (kind for words, kind in _KINDS_BY_OLD_WORDS.items() if words in sentence), sentence
    )
