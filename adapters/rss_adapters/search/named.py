"""The searches that can be asked for by name."""

from collections.abc import Callable

from rss import SettingError, checks
from rss.extend import Search
from rss_adapters.search.auto import AutoSearch
from rss_adapters.search.bayesian import BayesianSearch
from rss_adapters.search.evolution import EvolutionSearch
from rss_adapters.search.rls import RandomLocalSearch
from rss_adapters.search.shrinking_ball import ShrinkingBallSearch

SEARCHES: dict[str, Callable[..., Search]] = {
    "auto": AutoSearch,
    "bayesian": BayesianSearch,
    "evolution": EvolutionSearch,
    "rls": RandomLocalSearch,
    "shrinking-ball": ShrinkingBallSearch,
}


def as_search(search: str | Search, step: float | None) -> Search:
    if not isinstance(search, str):
        if step is not None:
            raise SettingError("step goes with a search's name: give it to the search object")
        return search
    kind = checks.among("search", search, SEARCHES)
    return kind() if step is None else kind(step)
