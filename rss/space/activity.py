"""Which parameters are active at a point, by their `when` conditions."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from rss import checks
from rss.errors import SettingError
from rss.space.constraints import TextCondition
from rss.space.parameters import Parameter


class Activity:
    """A comparison with an inactive parameter does not hold, so conditions can be nested."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        conditions = {}
        for name, parameter in parameters.items():
            if parameter.when is not None:
                with checks.about(f"parameter {name}: when {parameter.when!r:.200}"):
                    conditions[name] = TextCondition(parameter.when, parameters)
        needs = {name: sorted(condition.names) for name, condition in conditions.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = " depends on ".join(reversed(error.args[1]))
            raise SettingError(f"the when conditions go in a circle: {circle}") from None
        self.conditions = {name: conditions[name] for name in order if name in conditions}
        self.deciding = {name for names in needs.values() for name in names}

    def inactive(self, x: Mapping[str, Any]) -> set[str]:
        """x needs only the `deciding` parameters."""
        active, inactive = dict(x), set()
        for name, holds in self.conditions.items():
            if not holds(active):
                inactive.add(name)
                active.pop(name, None)
        return inactive
