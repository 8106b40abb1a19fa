"""How much a generation spends, and whether on more points or on more seeds."""

import math

from rss.extend import Run
from rss_adapters.search.evolution.generation import Plan

FACTOR_GROWTH = 1.3
GENERATIONS = 40  # times the root of the dimension: the fewest that the budget is spread over
LAST_REPLICATED_SHARE = 0.04  # of the budget, for one generation near its end
PROBE_SHARE = 0.06
KEEN_PROBING = 3  # times as often, while the probes alone can show that more seeds are needed
WINDOW_SHARE = 0.8  # of the width: two such generations in flight keep the window full
_PROBES = 5


class PopulationControl:
    def __init__(self, run: Run, dimension: int, boost: int) -> None:
        self.probe_share = PROBE_SHARE
        self.factor = 1.0  # over the plain population
        self._plain = boost * (4 + int(3 * math.log(dimension)))
        self._run, self._dimension = run, dimension
        self._budget = run.spent + run.remaining
        self._credit = 3.0

    def react(self, *, noisy: bool) -> None:
        self.factor = self.factor * FACTOR_GROWTH if noisy else max(1, self.factor / FACTOR_GROWTH)

    def plan(self, room: int, *, replicate: bool) -> Plan:
        """The next generation, within `room` evaluations."""
        run = self._run
        if run.is_timed:
            self._budget = max(room, run.spent + run.remaining)
        most = self._budget / (GENERATIONS * math.sqrt(self._dimension))
        if replicate:  # ranks on few seeds are biased, and no number of generations cures that
            progress = 1 - room / self._budget
            most = self._plain + LAST_REPLICATED_SHARE * self._budget * progress**2
        self.factor = min(self.factor, max(1, most / self._plain))
        # In steps of √2, since each new size costs a new strategy.
        larger = 1 if replicate else 2 ** (round(2 * math.log2(self.factor)) / 2)
        points = min(max(int(self._plain * larger), round(WINDOW_SHARE * run.width)), room)
        wanted = round(self.factor * self._plain / points) if replicate else 1
        replications = max(1, min(wanted, room // points))

        probes = _PROBES if replications == 1 else 1
        affordable = points * replications + probes <= room and self._budget > 20 * self._plain
        probing = affordable and self._credit >= max(probes, _PROBES)
        keenness = KEEN_PROBING if replicate and replications == 1 else 1
        self._credit += keenness * self.probe_share * points - probing * max(probes, _PROBES)
        return Plan(points, replications, probes if probing else 0)
