"""The requests in flight: those that are charged to the budget, and not yet in the table.

Values leave the window in the order in which they were asked for, however they arrive. New requests
are made only as the oldest leave it, so the order of arrival cannot change a decision.
"""

from collections.abc import Iterable
from itertools import islice

from rss.machine.messages import Request
from rss.machine.table import Need, Row


class Window:
    def __init__(self) -> None:
        self.requests: dict[Need, Request] = {}  # the oldest first
        self.phases: dict[int, str] = {}  # of the run, when each id was asked for
        self.arrived: dict[int, Row] = {}  # by id: told, and waiting for their turn
        self._unannounced: list[Request] = []

    def __len__(self) -> int:
        return len(self.requests)

    def add(self, request: Request, phase: str) -> None:
        self.requests[request.point, request.index] = request
        self.phases[request.id] = phase
        self._unannounced.append(request)

    def news(self) -> list[Request]:
        """Those that were added since the last call."""
        news, self._unannounced = self._unannounced, []
        return news

    def oldest(self, count: int) -> list[Request]:
        return list(islice(self.requests.values(), count))

    def depth(self, needs: Iterable[Need]) -> int:
        """How many requests have to leave before all of these have."""
        wanted, depth = set(needs), len(self.requests)
        for need in reversed(self.requests):
            if need in wanted:
                break
            depth -= 1
        return depth

    def remove(self, request: Request) -> Row | None:
        """Gives its row, unless it was withdrawn before it was told."""
        self.requests.pop((request.point, request.index), None)
        self.phases.pop(request.id, None)
        return self.arrived.pop(request.id, None)
