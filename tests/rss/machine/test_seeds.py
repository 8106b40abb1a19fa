import numpy as np
from scipy import stats

from rss.machine.seeds import replication_seed


def test_seeds_are_distinct_in_range_and_look_unrelated():
    # Independent draws from this range would collide about nine times.
    seeds = np.array([replication_seed(1, index) for index in range(200_000)])
    assert len(set(seeds)) == len(seeds)
    assert 1 <= seeds.min() <= seeds.max() <= 2**31 - 1
    assert stats.kstest(seeds / 2**31, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(seeds[1:], seeds[:-1])[0, 1]) < 0.01


def test_neighbouring_studies_share_no_seeds():
    first, second = ({replication_seed(study, i) for i in range(1000)} for study in (1, 2))
    assert not first & second
