"""The core: decides what to evaluate, and never evaluates.

The names here are the public ones. `rss.events` has the log's events, and `rss.extend` has what a
new policy or search is written with.
"""

from rss.comparison import Comparison
from rss.errors import Error, NotDoneError, SettingError, SimulatorError, TellError
from rss.events import Decision
from rss.messages import Failure, Request
from rss.optimizer import Optimizer
from rss.parameters import Choice, Integer, Real
from rss.policies import SSM, Anytime, Fixed, Reactive
from rss.results import Result, SelectionResult, StopReason
from rss.selection import Selection
from rss.space import Space
from rss.states import Reason

__version__ = "0.1.0"

__all__ = [
    "SSM",
    "Anytime",
    "Choice",
    "Comparison",
    "Decision",
    "Error",
    "Failure",
    "Fixed",
    "Integer",
    "NotDoneError",
    "Optimizer",
    "Reactive",
    "Real",
    "Reason",
    "Request",
    "Result",
    "Selection",
    "SelectionResult",
    "SettingError",
    "SimulatorError",
    "Space",
    "StopReason",
    "TellError",
]
