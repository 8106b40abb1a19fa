import math

import attrs
import numpy as np
import pytest

import rss
from rss_adapters.model import FailureMap, GaussianProcess, Losses, fit, observations
from rss_adapters.model.likelihood import Likelihood, Variances
from tests.benchmarks.awkward_outputs import paired, unpaired

SQUARE = rss.Space([(0, 1)] * 2)


def table_of(simulate, blocks=6, points=8, seeds=1, space=SQUARE, run=0):
    """Each block has its own random points, and runs them all on its own seeds."""
    table, rng = Losses(space), np.random.default_rng(run)
    for block in range(blocks):
        drawn = space.points(rng.random((points, space.dimension)))
        for index in range(block * seeds, (block + 1) * seeds):
            seed = 1000 * run + index
            table.extend([(index, p, simulate(space.coordinates(p), seed)) for p in drawn])
    return table


def model_of(table, space=SQUARE):
    seen = table.observations()
    return GaussianProcess(seen, fit(seen, space, afresh=True))


def test_replications_enter_as_one_mean_for_each_point_and_block():
    seen = table_of(lambda x, seed: float(seed), blocks=2, points=3, seeds=4).observations()
    assert seen.y.tolist() == [1.5] * 3 + [5.5] * 3
    assert (seen.count.tolist(), seen.squares.tolist()) == ([4] * 6, [5] * 6)
    assert seen.block.tolist() == [0] * 3 + [4] * 3


def test_the_likelihoods_gradient_is_exact():
    space = rss.Space({"a": (0, 1), "b": (0, None), "c": rss.Choice([1, 2, 3])}, x0={"b": 1})
    table = table_of(lambda x, seed: unpaired(x, seed).normal(), 3, 6, 2, space)
    seen = table.observations()
    _, geometry, unit = fit(seen, space)
    likelihood = Likelihood(seen, unit, geometry)

    def cost(logs):
        changed = attrs.evolve(geometry, lengths=np.exp(logs[6:9]), warp=logs[9:])
        return likelihood.cost(Variances(*np.exp(logs[:6])), changed)

    at = np.random.default_rng(0).normal(0, 0.5, 12)
    slopes = [(cost(at + step)[0] - cost(at - step)[0]) / 2e-6 for step in 1e-6 * np.eye(12)]
    assert cost(at)[1] == pytest.approx(slopes, abs=1e-6)


def test_the_means_gradient_is_exact():
    model, u = model_of(table_of(lambda x, seed: math.sin(5 * x[0]) + x[1])), np.array([0.3, 0.6])
    slopes = [model.smooth_mean(u + h)[0] - model.smooth_mean(u - h)[0] for h in 1e-5 * np.eye(2)]
    assert model.smooth_mean(u)[1] == pytest.approx(np.array(slopes) / 2e-5, rel=1e-3)


@pytest.mark.parametrize(
    ("noise", "of_a_pair"),
    [
        (lambda x, seed: paired(seed).normal(), 0),
        (lambda x, seed: 0.3 * unpaired(x, seed).normal(), 0.3 * math.sqrt(2)),
        (lambda x, seed: x[0] * (-1) ** seed, 0.6),
    ],
    ids=["level", "white", "tilt"],
)
def test_it_learns_how_much_noise_pairing_leaves(noise, of_a_pair):
    model = model_of(table_of(lambda x, seed: 4 * x @ x + noise(x, seed), blocks=20, points=6))
    gain, _, found = model.gains(np.array([[0.1, 0.3]]), np.array([0.7, 0.3]))
    assert gain == pytest.approx(1.92, abs=0.45)
    assert of_a_pair / 2 <= found <= 1.5 * of_a_pair + 0.05


def test_paired_differences_scatter_only_by_what_pairing_leaves(monkeypatch):
    monkeypatch.setattr(observations, "GOOD_SHARE", 1)  # so that no value is compressed
    table = table_of(lambda x, seed: 7 * seed + x[0] * (-1) ** seed, blocks=1, points=3, seeds=4)
    seen = table.observations()
    assert (seen.partner.tolist(), seen.paired_repeats.tolist()) == ([0] * 3, [0, 3, 3])
    assert seen.paired_squares == pytest.approx(4 * (seen.x[:, 0] - seen.x[0, 0]) ** 2)


def test_a_cliff_at_a_bound_is_warped_into_a_slope():
    model = model_of(table_of(lambda x, seed: 1 / (0.005 + x[0]) + 20 * x[0] + x[1], blocks=3))
    assert model.geometry.warp[0] > 2


def test_a_good_points_rare_loss_is_kept_and_a_hopeless_points_value_is_compressed():
    def simulate(x, seed):
        return 1e6 if x[0] > 0.85 else x[0] + 400 * (seed == 7)

    seen = table_of(simulate, blocks=1, points=20, seeds=10).observations()
    cliff = seen.x[:, 0] > 0.85
    assert seen.y[~cliff] == pytest.approx(seen.x[~cliff, 0] + 40, abs=0.01)
    assert 400 < seen.y[cliff].min() <= seen.y[cliff].max() < 2000


@pytest.mark.parametrize("draws", [lambda x, seed: paired(seed), unpaired], ids=["seed", "run"])
def test_a_region_is_found_where_runs_fail_and_seldom_if_they_fail_everywhere(draws):
    def maps(lowest):
        def simulate(x, seed):
            return math.nan if x[0] > lowest and draws(x, seed).random() < 0.3 else 0.0

        return [FailureMap(table_of(simulate, 25, run=run), SQUARE) for run in range(20)]

    points = np.array([[0.1, 0.5], [0.9, 0.5]])
    verdicts = [found.reliable(points, strict=True).tolist() for found in maps(0.5)]
    assert verdicts.count([True, False]) >= 18
    assert sum(found.has_a_region for found in maps(-1)) <= 2
