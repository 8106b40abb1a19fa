"""What was asked: the objective, the constraints, the ranges and the simulator."""

import shlex
from typing import Any

from rss.estimate.result import extra_calls_in_words
from rss.space.goal import LONE_OUTPUT
from rss_adapters.report.digest import Digest
from rss_adapters.report.estimates import Figures


def question(digest: Digest) -> Figures:
    leg, settings, outputs = digest.leg, digest.leg.settings, digest.table.names
    objective = settings.objective or (next(iter(outputs)) if len(outputs) == 1 else None)
    objective = None if objective == LONE_OUTPUT else objective
    is_a_name = objective is not None and (objective in outputs or objective.isidentifier())
    return {
        "goal": leg.logged["goal"],
        "name": digest.labels.get("label") or (objective if is_a_name else None),
        "objective": objective,
        "unit": digest.labels.get("unit"),
        "is_a_rate": digest.is_a_rate(digest.goal.objective.quantity),
        "output_constraints": settings.limits,
        "constraints": leg.constraints,
        "parameters": [
            {**logged, "name": name, "type": logged["name"].lower()}
            for name, logged in leg.parameters.items()
        ],
        "simulator": _simulator(digest.provenance.simulator),
        "instances": len(settings.instances or ()),
        "test_instances": len(settings.test_instances or ()),
        "old_runs": leg.old_runs,
        "failure_value": settings.failure_value,
        "budget": settings.budget,
        "time_limit": settings.time_limit,
        "extra_calls": extra_calls_in_words(digest.now.extra_calls),
        "changes": digest.change_in_words(),
    }


def _simulator(description: Any) -> str | None:
    """A command's braces are placeholders, and need no quotes."""
    if not isinstance(description, list):
        return description and str(description)
    words = map(str, description)
    return " ".join(shlex.quote(word) if len(word.split()) != 1 else word for word in words)
