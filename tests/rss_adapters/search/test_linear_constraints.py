import numpy as np
import pytest

import rss
from rss_adapters import minimize

BEST = np.array([0.6, 0.3, 0.1, 0.0])


@pytest.mark.parametrize("search", ["auto", "evolution", "rls"])
@pytest.mark.parametrize(
    ("parameter", "text", "total"),
    [
        (rss.Real(0, 1), "sum(x) == 1", 1),
        (rss.Integer(0, 600), "sum(x) == 600", 600),
        (rss.Real(0, 1), "x[0] >= x[1] >= x[2] >= x[3] and sum(x) == 1", 1),
    ],
)
def test_a_search_without_a_start_shares_out_a_total(search, parameter, text, total):
    def cost(x, seed):
        assert abs(x.sum() - total) < 1e-13
        return ((x / total - BEST) ** 2).sum() + np.random.default_rng(seed).normal(0, 0.01)

    budget = 80 if search == "auto" else 400
    result = minimize(cost, [parameter] * 4, constraints=[text], search=search, budget=budget)
    assert result.failures == 0
    assert result.x / total == pytest.approx(BEST, abs=0.07)
