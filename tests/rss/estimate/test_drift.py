"""A machine whose load drifts favours no point, and fools no interval without a word."""

from collections import Counter
from itertools import count, groupby

import numpy as np
import pytest

import rss
from rss.select.sweeps import out_of_step
from rss_adapters import minimize, select
from rss_adapters.audit.verify import verify
from tests.benchmarks import coverage, drift
from tests.helpers import finish, optimizer, records, usually

DRIFTS = ["Linear", "Wandering", "Cyclic"]


@pytest.mark.parametrize("width", [1, 7])
def test_each_scenario_comes_first_on_its_share_of_the_seeds(width):
    selection = rss.Selection(range(3), width=width, n0=300)
    requests = finish(selection, lambda x, seed: seed % 7)
    sweeps = [[r.x for r in runs] for _, runs in groupby(requests, key=lambda r: r.index)]
    assert all(sorted(sweep) == [0, 1, 2] for sweep in sweeps[:300])
    firsts = Counter(sweep[0] for sweep in sweeps[:300])
    assert all(65 <= firsts[i] <= 135 for i in range(3))  # 100, with a standard deviation of 8
    assert not out_of_step(selection.sampler.table)


def test_the_order_follows_from_the_seed():
    def order(seed):
        comparison = rss.Comparison("a", "b", rss.Fixed(40), seed=seed)
        return [request.x for request in finish(comparison, lambda x, seed: 0)]

    assert order(1) == order(1) != order(2)
    assert 6 <= order(1)[::2].count("a") <= 34


def test_a_drift_is_not_taken_for_a_gain_over_the_start():
    """All points are alike. In a fixed order, every pair would show the same gain of one step."""

    @usually(0.93, unlike=0.5)
    def check(seed):
        calls = count()
        machine = optimizer(budget=100, seed=seed)
        finish(machine, lambda x, seed: -next(calls))
        low, high = machine.result.gain_interval
        assert low <= 0 <= high
        assert drift.warns(machine.result)


@pytest.mark.parametrize("load", DRIFTS)
@pytest.mark.parametrize("procedure", drift.SELECTIONS)
def test_a_selection_seldom_claims_a_wrong_winner(load, procedure):
    @usually(0.95, unlike=0.6)
    def check(seed):
        found = drift.one_selection(load, [*drift.NOISES][seed % 3], procedure, seed)
        assert not found["wrong"]


def test_runs_that_were_not_made_side_by_side_earn_no_claim(tmp_path):
    """The faster build has more noise, so Rinott's procedure runs it on alone as the load rises."""

    @usually(0.95, unlike=0.3)
    def check(seed):
        calls, rng, journal = count(), np.random.default_rng(seed), tmp_path / f"{seed}.jsonl"

        def time(build, seed):
            return 0.05 * next(calls) + (rng.normal(-0.5, 1.5) if build else rng.normal(0, 0.1))

        result = select(time, [0, 1], procedure="rinott", delta_abs=0.5, journal=journal)
        assert (result.x, result.probability) == (1, 0.95)
        assert records(journal, "elimination")[-1].get("side_by_side")
        low, high = result.difference_intervals["0"]
        assert low < 0.5 < high
        assert verify(journal).ok


def test_a_race_that_is_called_off_before_any_run_does_not_start_for_ever():
    assert not drift.one_selection("Cyclic", "Normal", "auto, budget 300", 1025)["wrong"]


def test_biz_gives_way_when_a_drift_raises_the_variances_without_end(tmp_path):
    calls, journal = count(), tmp_path / "run.jsonl"

    def time(build, seed):
        return 0.1 * next(calls) - 0.2 * build

    result = select(time, [0, 1], procedure="biz", delta_abs=0.2, budget=5000, journal=journal)
    assert (result.x, result.probability) == (1, 0.95)
    assert verify(journal).ok


@pytest.mark.parametrize("load", DRIFTS)
def test_an_interval_holds_or_has_a_caution(load):
    @usually(0.9, unlike=0.55)
    def check(seed):
        noise = [*drift.NOISES][seed // 3 % 3]
        assert not drift.one_optimization(load, noise, 100, seed, search="evolution")["silent"]


def test_a_drift_widens_the_interval_that_the_report_and_the_audit_find(tmp_path):
    @usually(0.85, unlike=0.3)
    def check(seed):
        simulate = drift.timed(lambda x: 1 + x[0] ** 2, "Cyclic", "Normal", seed)
        journal = tmp_path / f"{seed}.jsonl"
        result = minimize(simulate, [(0, 1)], x0=[0.9], budget=100, search="rls", journal=journal)
        assert np.ptp(result.interval) > 0.07  # Student's would be 0.03 to 0.05 wide
        assert verify(journal).ok


def test_a_drifting_rate_of_failures_has_a_caution():
    @usually(0.9, unlike=0.3)
    def check(seed):
        calls, rng = count(), np.random.default_rng(seed)
        result = select(
            lambda x, seed: rng.random() < next(calls) / 400, [0, 1], budget=400, n0=200
        )
        assert drift.warns(result)


@pytest.mark.parametrize("law", ["Normal", "Lognormal, σ = 1", "0/1, 50%"])
def test_a_steady_machine_seldom_gets_a_caution(law):
    @usually(0.95, unlike=0.75)
    def check(seed):
        assert not coverage.one_run(law, "evolution", 100, seed)["drift"]


UNEVEN = {
    "spreads": lambda rng, x: rng.normal(0.3 * x, (3, 1, 0.1)[x]),
    "skews": lambda rng, x: rng.lognormal(0.3 * x, 1.5),
    "rates": lambda rng, x: rng.random() < (0.02, 0.05, 0.1)[x],
}


@pytest.mark.parametrize("law", UNEVEN)
def test_nor_do_scenarios_whose_noise_differs(law):
    @usually(0.95, unlike=0.75)
    def check(run):
        def simulate(x, seed):
            return UNEVEN[law](np.random.default_rng([seed, run % 2 * x]), x)

        assert not drift.warns(select(simulate, range(3), budget=300, seed=run))


@pytest.mark.parametrize("procedure", ["auto", "rinott"])
def test_noise_that_seeds_explain_in_full_is_no_drift(procedure):
    @usually(0.97, unlike=0.85)
    def check(seed):
        assert not drift.one_selection("Steady", "From the seed", procedure, seed)["warns"]
