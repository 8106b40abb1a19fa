"""What is particular to Optuna and to Nevergrad."""

import itertools
import subprocess
import sys

import nevergrad
import numpy as np
import optuna
import pytest

import rss
from rss_adapters import Notice, minimize
from rss_adapters.search.foreign import NevergradSearch, OptunaSearch
from rss_adapters.search.foreign.nevergrad import TESTED
from tests.helpers import BOX, bowl

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def complete(study):
    return [trial for trial in study.trials if trial.state.name == "COMPLETE"]


@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize("sampler", ["grid", "brute force"])
def test_a_sampler_that_runs_out_leaves_the_budget_to_the_best_point(sampler, width):
    grid = {"a": [-2, 0, 2], "b": [-1.5, 0.0, 1.5]}
    kinds = optuna.samplers
    finite = (
        kinds.GridSampler(grid, seed=0) if sampler == "grid" else kinds.BruteForceSampler(seed=0)
    )
    study = optuna.create_study(sampler=finite)
    space = {"a": rss.Integer(-2, 2, step=2), "b": rss.Real(-1.5, 2, step=1.5)}
    result = minimize(bowl, space, search=OptunaSearch(study), budget=2000, width=width)
    assert (result.x, result.stop_reason) == ({"a": 0, "b": 0}, "best_is_clear")
    assert len(complete(study)) == len(study.trials) < 9 + width
    assert {(t.params["a"], t.params["b"]) for t in study.trials} == {
        *itertools.product(*grid.values())
    }


@pytest.mark.parametrize(
    ("a", "constraints"),
    [
        (rss.Real(0, 10), [lambda x: x["a"] >= 5]),
        (rss.Real(0, 10), ["a + b == 10"]),
        (rss.Real(1, 10, log=True, step=1), []),
    ],
)
def test_a_trials_value_is_that_of_its_own_parameters(a, constraints):
    def exact(x, seed=None):
        return x["a"] ** 2 + x["b"]

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    space = rss.Space({"a": a, "b": (0, 10)}, x0={"a": 9, "b": 1}, constraints=constraints)
    result = minimize(exact, space, search=OptunaSearch(study), budget=80)
    assert "PRUNED" in {trial.state.name for trial in study.trials}
    for trial in complete(study):
        assert trial.value == pytest.approx(exact(trial.params))
        assert space.feasible(space.point_of(trial.params))
    assert study.best_value <= result.estimate + 1e-9


def test_a_parameter_that_is_inactive_or_on_a_log_scale_prunes_no_trial():
    space = {"on": rss.Choice([0, 1]), "a": rss.Real(0.01, 3, log=True, when="on == 1")}
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    minimize(bowl, space, search=OptunaSearch(study), budget=100)
    assert {trial.params["on"] for trial in complete(study)} == {0, 1}
    assert "PRUNED" not in {trial.state.name for trial in study.trials}


@pytest.mark.parametrize("width", [1, 4])
def test_a_candidate_that_the_budget_has_no_room_for_is_pruned_and_not_failed(width):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    minimize(lambda x, seed: x @ x, BOX, search=OptunaSearch(study), budget=40, width=width)
    unfinished = [trial for trial in study.trials if trial.state.name != "COMPLETE"]
    assert {trial.state.name for trial in unfinished} == {"PRUNED"}
    assert all("search ended" in trial.user_attrs["pruned_because"] for trial in unfinished)


def test_the_trial_that_fails_is_the_one_whose_parameters_were_run():
    def simulate(x, seed):
        return np.nan if x["a"] < 6 else x["a"]

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    space = rss.Space({"a": (0, 10)}, x0={"a": 9}, constraints=[lambda x: x["a"] >= 5])
    minimize(simulate, space, search=OptunaSearch(study), budget=80, patience="off")
    failed = [trial.params["a"] for trial in study.trials if trial.state.name == "FAIL"]
    assert 5 <= min(failed) <= max(failed) < 6


def results_under_two_global_seeds(search):
    results = []
    for global_seed in 1, 2:
        np.random.seed(global_seed)
        results.append(minimize(bowl, BOX, search=search, budget=150, width=2))
        assert np.random.random() == np.random.RandomState(global_seed).random()
    return results


@pytest.mark.parametrize("name", TESTED)
def test_the_seed_decides_the_run_of_a_tested_optimizer(name, recwarn):
    first, second = results_under_two_global_seeds(NevergradSearch(name))
    assert first == second
    assert not [warning for warning in recwarn if warning.category is Notice]


def search_that_asks(monkeypatch, data):
    """A Nevergrad optimizer whose candidates are `data(optimizer)`."""

    class Custom(nevergrad.optimization.base.Optimizer):
        def _internal_ask(self):
            return data(self)

    monkeypatch.setattr(nevergrad.optimizers, "registry", {"Custom": Custom})
    with pytest.warns(Notice, match="may not repeat"):
        return NevergradSearch("Custom")


def test_an_optimizer_that_draws_from_the_global_state_gets_one_of_its_own(monkeypatch):
    search = search_that_asks(monkeypatch, lambda _: np.random.normal(size=2))
    first, second = results_under_two_global_seeds(search)
    assert first == second


def test_an_optimizer_that_breaks_in_mid_run_starts_again(monkeypatch):
    rng = np.random.default_rng(0)
    search = search_that_asks(
        monkeypatch, lambda asked: rng.normal(size=2) + 0 / (5 - asked.num_ask)
    )
    with pytest.warns(Notice, match="ZeroDivisionError.*starts again") as notices:
        result = minimize(bowl, BOX, x0=[4, 4], search=search, budget=200)
    assert (result.evaluations, result.gain_shown, len(notices)) == (200, True, 1)


def test_an_optimizer_that_cannot_begin_is_refused(monkeypatch):
    search = search_that_asks(monkeypatch, lambda _: 1 / 0)
    with pytest.raises(rss.SettingError, match=r"Custom failed.*ZeroDivisionError"):
        minimize(bowl, BOX, search=search, budget=200)


@pytest.mark.filterwarnings("ignore::rss_adapters.Notice", "ignore::DeprecationWarning")
def test_ngopt_reaches_the_end_on_any_numpy():
    result = minimize(lambda x, seed: x @ x, BOX, search=NevergradSearch("NGOpt"), budget=150)
    assert result.estimate < 0.5


def test_an_unfinished_optimizer_with_a_thread_lets_the_program_exit():
    program = (
        "import rss, rss_adapters.search.foreign as foreign\n"
        "machine = rss.Optimizer([(0, 1)] * 2, foreign.NevergradSearch('Powell'), budget=99)\n"
        "assert machine.ask()"
    )
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
