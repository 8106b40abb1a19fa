"""HotelSimu as a worker: `python -m rss_adapters.problems.hotel [scenario.json]`."""

import json
import sys
from pathlib import Path

from rss_adapters.problems.hotel import HotelSimu, Scenario
from rss_adapters.simulators.host import answer_requests


def _load() -> HotelSimu:
    try:
        figures = json.loads(Path(sys.argv[1]).read_bytes()) if sys.argv[1:] else {}
        return HotelSimu(Scenario(**figures))
    except (OSError, ValueError, TypeError) as error:
        sys.exit(f"cannot use the scenario {sys.argv[1]}: {error}")


if __name__ == "__main__":
    answer_requests(_load)
