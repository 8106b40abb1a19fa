"""What a new policy or a new search is written with. See docs/architecture.md."""

from rss.duel import Duel, Policy
from rss.messages import Steps
from rss.run import Run, Search
from rss.space import Point
from rss.states import Decided, Look

__all__ = ["Decided", "Duel", "Look", "Point", "Policy", "Run", "Search", "Steps"]
