"""Other libraries' optimizers as the search, with a policy choosing the replications.

Each is seeded from the run, and is told a loss for every candidate that it proposed.
"""

from rss_adapters.search.foreign.ask_tell import AskTellSearch, Proposer
from rss_adapters.search.foreign.nevergrad import NevergradSearch
from rss_adapters.search.foreign.optuna import OptunaSearch
from rss_adapters.search.foreign.pycma import PycmaSearch

__all__ = ["AskTellSearch", "NevergradSearch", "OptunaSearch", "Proposer", "PycmaSearch"]
