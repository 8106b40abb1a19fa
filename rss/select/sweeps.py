"""Which runs were made side by side. If the machine drifts, only those compare fairly."""

from itertools import groupby
from operator import itemgetter

from rss.machine.table import Need, Table


def out_of_step(table: Table) -> set[Need]:
    """A sweep is a stretch of requests on one seed. These runs are not in their seed's largest."""
    ids = table.request_ids(table.values)
    largest: dict[int, list[Need]] = {}
    for seed, runs in groupby(sorted(ids, key=ids.__getitem__), key=itemgetter(1)):
        largest[seed] = max(largest.get(seed, []), list(runs), key=len)
    return ids.keys() - {need for sweep in largest.values() for need in sweep}
