import numpy as np
import pytest
from scipy import stats

import rss
from rss_adapters import RandomLocalSearch
from tests.helpers import finish, optimizer


@pytest.mark.parametrize(("step", "low", "high"), [(0.2, 0, 3), (0.05, 0.5, 1.5), (1, 0, 10)])
def test_challengers_are_uniform_in_the_box_cut_to_the_bounds(step, low, high):
    search = RandomLocalSearch(step)
    machine = optimizer([(0, 10)], search, x0=[1], budget=2000, policy=rss.Fixed(1), confirm=0)
    drawn = np.array([r.x[0] for r in finish(machine, lambda x, seed: abs(x[0] - 1))])
    assert low <= drawn.min() <= drawn.max() <= high
    assert stats.kstest(drawn, "uniform", (low, high - low)).pvalue > 0.01


def test_a_width_fills_every_batch_but_the_last_few():
    machine, sizes = optimizer(width=8, budget=400, confirm=0), []
    while batch := list(iter(machine.ask, None)):
        sizes.append(len(batch))
        for request in batch:
            machine.tell(request, request.x[0] + request.seed % 7)
    assert set(sizes) <= {8, 16}
