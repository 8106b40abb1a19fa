"""What a new policy or a new search is written with. See docs/architecture.md."""

from rss.compare.pairs import Duel, Policy
from rss.compare.states import Decided, Look
from rss.machine.messages import Steps
from rss.optimize.run import Run, Search
from rss.space import Point

__all__ = ["Decided", "Duel", "Look", "Point", "Policy", "Run", "Search", "Steps"]
