"""An evolution strategy (CMA-ES) whose population and replications react to the noise.

All the points of a generation share their seeds, and each generation has new ones. Ranks move the
search distribution only while noise is too small to change them. docs/search.md explains it.
"""

from rss_adapters.search.evolution.restarts import EvolutionSearch

__all__ = ["EvolutionSearch"]
