import math
from collections import Counter

import numpy as np
import pytest
import structlog
from structlog.testing import CapturingLogger

import rss
from rss.events import Evaluation
from rss_adapters import AutoSearch, EvolutionSearch, RandomLocalSearch
from tests.helpers import bowl, finish, optimizer

POLICIES = [rss.Reactive(), rss.Fixed(3), rss.SSM(), rss.Anytime()]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("budget", [1, 2, 7, 8, 33, 500])
def test_the_budget_is_spent_and_nothing_is_asked_twice(policy, budget):
    machine = optimizer(budget=budget, policy=policy)
    requests = finish(machine)
    assert len({(r.x.tobytes(), r.seed) for r in requests}) == len(requests) == budget
    assert (machine.result.evaluations, machine.result.stop_reason) == (budget, "budget")


def test_a_replication_has_one_seed_for_every_point_unless_that_is_turned_off():
    shared = finish(optimizer())
    assert len({(r.index, r.seed) for r in shared}) == len({r.index for r in shared})
    assert len({r.seed for r in finish(optimizer(common_seeds=False))}) == 200


def test_n_current_carries_over_and_only_an_acceptance_raises_it():
    events = []
    finish(optimizer(budget=2000, observer=events.append))
    n_current = 2
    for decision in (event for event in events if isinstance(event, rss.Decision)):
        n_current = max(n_current, decision.n) if decision.accepted else n_current
        assert decision.n_current == n_current
    assert n_current > 2


def test_a_simulator_that_changes_x_does_no_harm():
    def spoil(x, seed):
        value = bowl(x, seed)
        x[:] = 99
        return value

    clean, spoiled = optimizer(), optimizer()
    finish(clean)
    finish(spoiled, spoil)
    assert clean.result == spoiled.result


@pytest.mark.parametrize("search", [RandomLocalSearch(), AutoSearch()])
class TestSmallFiniteSpace:
    def test_it_replicates_until_the_best_is_clear(self, search):
        machine = optimizer({"n": rss.Integer(0, 4)}, search, budget=10**6)
        assert len(finish(machine)) < 10_000
        assert (machine.result.x, machine.result.stop_reason) == ({"n": 0}, "best_is_clear")

    def test_exact_ties_end(self, search):
        machine = optimizer({"c": rss.Choice(["a", "b"])}, search, budget=10**6)
        assert len(finish(machine, lambda x, seed: 0.0)) < 5000

    def test_a_single_point_is_only_estimated(self, search):
        machine = optimizer({"n": 3}, search)
        finish(machine)
        assert machine.result.estimate == pytest.approx(19, abs=1)


def test_a_start_that_fails_does_not_end_the_run():
    machine = optimizer(x0=[4, 4])
    finish(machine, lambda x, seed: rss.Failure() if x[0] == 4 else bowl(x, seed))
    result = machine.result
    assert result.estimate < 15
    assert result.failures > 0
    assert "failures left no pairs" in str(result)


def test_a_simulator_that_only_fails_stops_the_run_early_with_its_own_error():
    machine = optimizer(budget=10_000)
    assert len(finish(machine, lambda x, seed: rss.Failure("no licence"))) < 40
    with pytest.raises(rss.SimulatorError, match="no licence"):
        machine.result  # noqa: B018


def test_every_evaluation_and_decision_reaches_a_structlog_logger():
    sink = CapturingLogger()
    machine = optimizer(logger=structlog.wrap_logger(sink, processors=[]))
    requests = finish(machine, lambda x, seed: math.nan if x[0] > 1 else bowl(x, seed))
    logged = [call.kwargs for call in sink.calls]
    assert Counter(record["event"] for record in logged)["evaluation"] == 200
    failed = [(r["x"], r["seed"]) for r in logged if r.get("error")]
    assert failed == [(r.x.tolist(), r.seed) for r in requests if r.x[0] > 1] != []
    decision = next(record for record in logged if record.get("reason") == "significant")
    statistics = ("n", "mean_gain", "s", "p", "beta_hat", "pairs_needed", "n_current")
    assert None not in [decision[name] for name in ("challenger", "incumbent", *statistics)]


def test_it_is_silent_and_leaves_global_state_alone(capfd):
    before = np.random.get_state()[1].tolist()
    finish(optimizer(search=AutoSearch()))
    assert capfd.readouterr() == ("", "")
    assert not structlog.is_configured()
    assert np.random.get_state()[1].tolist() == before


class TestEnding:
    @pytest.mark.parametrize("search", [RandomLocalSearch(), EvolutionSearch()])
    def test_the_choice_and_the_estimate_each_have_seeds_of_their_own(self, search):
        events = []
        finish(optimizer(search=search, budget=600, observer=events.append))
        searched, chose, estimated = (
            {e.seed for e in events if isinstance(e, Evaluation) and e.phase in phases}
            for phases in (("explore", "compare"), ("choice",), ("estimate",))
        )
        assert chose
        assert estimated
        assert len(searched | chose | estimated) == len(searched) + len(chose) + len(estimated)

    def test_the_models_answer_needs_no_choice_and_is_estimated_on_seeds_of_its_own(self):
        events = []
        finish(optimizer(search=AutoSearch(), observer=events.append))
        seeds = {"explore": set(), "compare": set(), "estimate": set()}
        for event in (event for event in events if isinstance(event, Evaluation)):
            seeds[event.phase].add(event.seed)
        assert seeds["estimate"]
        assert not seeds["estimate"] & (seeds["explore"] | seeds["compare"])

    def test_with_confirm_0_there_is_neither(self):
        machine = optimizer(confirm=0)
        finish(machine)
        assert (machine.result.estimate, machine.result.interval) == (None, None)
        assert "no gain over the start was shown" in str(machine.result)

    @pytest.mark.parametrize("sign", [1, -1])
    def test_a_gain_is_positive_whatever_the_goal(self, sign):
        machine = optimizer(x0=[4, 4], maximize=sign < 0)
        finish(machine, lambda x, seed: sign * bowl(x, seed))
        low, high = machine.result.gain_interval
        assert machine.result.gain_shown
        assert 28 < low < high < 35

    def test_on_a_flat_function_the_interval_is_honest_and_the_searchs_figure_is_not(self):
        results = []
        for seed in range(600):
            rng = np.random.default_rng(seed)
            machine = optimizer(budget=80, seed=seed, policy=rss.Fixed(2))
            finish(machine, lambda x, seed, rng=rng: rng.normal())
            results.append(machine.result)
        # It holds in 97% of runs, and the share of 600 has a standard deviation of 0.7 points.
        assert 0.93 <= np.mean([r.interval[0] <= 0 <= r.interval[1] for r in results]) < 0.995
        assert np.mean([r.gain_shown for r in results]) <= 0.05
        assert abs(np.mean([r.estimate for r in results])) < 0.05
        assert np.mean([r.search_estimate for r in results]) < -1
        assert all(("No gain" in str(r)) != r.gain_shown for r in results)


@pytest.mark.parametrize(
    "setting",
    [{"budget": 0}, {"budget": 1.5}, {"confirm": 2}, {"confirm": 200}, {"width": 0}, {"search": 1}],
)
def test_an_invalid_setting_is_refused_by_name(setting):
    with pytest.raises(rss.SettingError, match=next(iter(setting))):
        optimizer(**setting)
