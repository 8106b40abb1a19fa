"""What every search promises, ours and other libraries' alike."""

import math

import optuna
import pytest

import rss
from rss_adapters import minimize
from rss_adapters.audit.verify import verify
from rss_adapters.problems.functions import standard_normal
from rss_adapters.search.foreign import NevergradSearch, OptunaSearch, PycmaSearch
from rss_adapters.search.named import SEARCHES
from tests.helpers import BOX, bowl, finish, optimizer, records, rewrite, usually

optuna.logging.set_verbosity(optuna.logging.ERROR)

MIXED = {
    "rate": rss.Real(0.01, 100, log=True),
    "servers": rss.Integer(1, 20),
    "rule": rss.Choice(["fifo", "lifo", None]),
    "reach": rss.Real(0, math.inf),
    "site": "north",
}


@pytest.fixture(params=[*SEARCHES.values(), PycmaSearch, NevergradSearch, OptunaSearch])
def search(request):
    return request.param()


def mixed(x, seed):
    miss = math.log(x["rate"]) ** 2 + abs(x["servers"] - 7) + abs(x["reach"] - 3)
    return miss + 3 * (x["rule"] != "lifo") + 0.2 * standard_normal(seed, repr(x).encode())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("dimension", [1, 3])
def test_it_spends_the_budget_and_nears_the_optimum(search, sign, dimension):
    space = rss.Space([(-5, 5)] * dimension, x0=[4] * dimension)
    machine = optimizer(space, search, budget=500, maximize=sign < 0)
    requests = finish(machine, lambda x, seed: sign * bowl(x, seed))
    assert len({(r.x.tobytes(), r.seed) for r in requests}) == len(requests) == 500
    assert machine.result.x @ machine.result.x < 2


def test_every_point_is_in_bounds_of_its_type_and_feasible(search):
    start = {"rate": 50, "servers": 18, "rule": None, "reach": 5}
    constraints = [lambda x: x["servers"] * x["rate"] >= 8]
    machine = optimizer(MIXED, search, budget=400, x0=start, constraints=constraints)
    for x in (request.x for request in finish(machine, mixed)):
        assert [type(x[name]) for name in ("rate", "servers", "reach")] == [float, int, float]
        assert 0.01 <= x["rate"] <= 100
        assert 1 <= x["servers"] <= 20
        assert x["reach"] >= 0
        assert (x["rule"], x["site"]) in [(rule, "north") for rule in ("fifo", "lifo", None)]
        assert x["servers"] * x["rate"] >= 8
    assert machine.result.gain > 15


def test_the_seed_decides_the_answer_and_the_order_of_telling_does_not(search):
    forward, backward, other = (optimizer(BOX, search, width=4, seed=s) for s in (1, 1, 2))
    finish(forward)
    finish(other)
    while batch := list(iter(backward.ask, None)):
        for request in reversed(batch):
            backward.tell(request, bowl(request.x, request.seed))
    assert forward.result == backward.result != other.result


def test_it_leaves_a_region_that_fails(search):
    def simulate(x, seed):
        return math.nan if x[0] > 1 else bowl(x, seed)

    @usually(0.65, unlike=0.1)
    def check(seed):
        machine = optimizer(search=search, budget=400, x0=[1.5, 4], seed=seed)
        finish(machine, simulate)
        assert machine.evaluations > 100  # or it gave up, since nothing worked
        result = machine.result
        assert result.failures > 0
        assert result.estimate is not None
        assert result.estimate < 13


@pytest.mark.parametrize("space", [BOX, {"n": rss.Integer(0, 2)}, {"c": rss.Choice([0, 1])}])
def test_it_ends_on_a_constant(search, space):
    assert minimize(lambda x, seed: 1.0, space, search=search, budget=150).estimate == 1


def test_its_journal_verifies_and_resumes(search, tmp_path, recwarn):
    journal = tmp_path / "run.jsonl"
    whole = minimize(bowl, BOX, search=search, budget=200, journal=journal)
    assert verify(journal).ok
    rewrite(journal, records(journal)[:120])
    assert minimize(bowl, BOX, search=search, budget=200, journal=journal) == whole
    assert not [warning for warning in recwarn if "replay" in str(warning.message)]


def test_an_optuna_study_gets_a_finished_trial_for_each_candidate():
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    minimize(mixed, MIXED, x0={"reach": 5}, search=OptunaSearch(study), budget=150)
    assert "RUNNING" not in {trial.state.name for trial in study.trials}
    assert study.best_value == pytest.approx(mixed(study.best_params, 1), abs=1)


def test_a_seed_on_which_every_point_fails_does_not_fail_the_candidates():
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    machine = optimizer(BOX, OptunaSearch(study), x0=[0, 0], budget=100)
    bad = machine.pending[0].seed
    finish(machine, lambda x, seed: math.nan if seed == bad else bowl(x, seed))
    assert {trial.state.name for trial in study.trials[1:-1]} == {"COMPLETE"}


def test_an_optuna_study_with_the_other_goal_is_refused():
    search = OptunaSearch(optuna.create_study(direction="maximize"))
    with pytest.raises(rss.SettingError, match="must be minimize"):
        minimize(bowl, BOX, search=search, budget=20)
