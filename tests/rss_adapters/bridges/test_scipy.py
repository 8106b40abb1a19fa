import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    minimize,
)

import rss
import rss_adapters
from rss_adapters.bridges import scipy_method
from tests.helpers import bowl, records


def solve(function=bowl, **arguments):
    arguments.setdefault("options", {"budget": 400})
    return minimize(function, [4, 4], method=scipy_method, **arguments)


QUICK = {"budget": 100, "search": "rls"}


@pytest.mark.filterwarnings("error")
def test_it_returns_an_optimize_result():
    result = solve()
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status, result.nfev) == (True, 0, 400)
    assert result.interval[0] < result.fun < result.interval[1] < 12


def test_what_is_not_used_is_named_in_a_warning():
    unused = {"sead": 1, "maximize": True, "later": None}
    with pytest.warns(OptimizeWarning, match="sead, maximize, tol. Did you mean seed\\?") as said:
        assert solve(tol=1e-3, options=QUICK | unused).success
    assert said[0].filename == __file__
    with pytest.warns(RuntimeWarning, match=r"derivatives \(hess\)"):
        assert solve(hess=print, options=QUICK).success


@pytest.mark.parametrize("maxiter", [0, 3])
def test_maxiter_ends_the_search_also_across_a_resume(tmp_path, maxiter):
    options, points = QUICK | {"maxiter": maxiter, "journal": tmp_path / "run.jsonl"}, []
    first, again = solve(options=options, callback=points.append), solve(options=options)
    reasons = [line["reason"] for line in records(options["journal"], "decision")]
    assert len(points) == len(reasons) - reasons.count("budget") == maxiter
    for result in first, again:
        assert (result.nit, result.success, result.status) == (maxiter, False, 2)
        assert result.nfev == first.nfev < 100
    assert first.interval[0] < first.fun == again.fun < first.interval[1]


def test_the_tightest_limit_on_evaluations_holds():
    assert solve(options=QUICK | {"maxfev": 3e1, "maxiter": np.inf}).nfev == 30
    assert solve(options={"maxfun": 30, "search": "rls"}).nfev == 30


def test_nfev_counts_every_call():
    calls = []

    def flaky(x, seed):
        calls.append(x)
        return np.nan if len(calls) == 9 else np.array([bowl(x, seed)])

    assert solve(flaky, options=QUICK).nfev == len(calls) > 100


def test_disp_prints_the_outcome(capsys):
    result = solve(options=QUICK | {"disp": True})
    assert f"Iterations: {result.nit}\n" in capsys.readouterr().out
    solve(options=QUICK | {"disp": False})
    assert not capsys.readouterr().out


def test_a_journal_can_be_the_warm_start(tmp_path):
    solve(options=QUICK | {"journal": tmp_path / "old.jsonl"})
    options = QUICK | {"warm_start": tmp_path / "old.jsonl"}
    direct = rss_adapters.minimize(bowl, [(-np.inf, np.inf)] * 2, x0=[4, 4], **options)
    assert solve(options=options).fun == direct.estimate != solve(options=QUICK).fun


@pytest.mark.parametrize(
    ("limits", "distance"),
    [
        ({"bounds": [(-1, 1), (None, 0)]}, 5),
        ({"constraints": {"type": "ineq", "fun": lambda x: 1e-9 * (x[0] - 6)}}, 2),
        ({"constraints": LinearConstraint(np.eye(2), ub=[1, 0])}, 5),
        ({"constraints": NonlinearConstraint(lambda x: (x - 4) @ (x - 4), 1, 4)}, 1),
    ],
)
def test_a_start_that_is_not_allowed_moves_to_the_nearest_that_is(limits, distance):
    with pytest.warns(OptimizeWarning, match=r"start \(x0\) breaks the (bounds|constraint)"):
        result = solve(options=QUICK, **limits)
    assert result.success
    assert np.linalg.norm(result.start - 4) == pytest.approx(distance, abs=1e-3)


def test_a_constraint_that_nothing_meets_is_named():
    def never(x):
        return -1 - x @ x

    constraints = [LinearConstraint([1, 0], lb=0), {"type": "ineq", "fun": never}]
    with pytest.raises(rss.SettingError, match=r"constraint constraints\[1\] \(never\), and no"):
        solve(constraints=constraints)


def test_a_resume_finds_the_released_name_of_a_constraint_and_notices_an_edit(tmp_path):
    options = QUICK | {"journal": tmp_path / "run.jsonl"}
    solve(constraints={"type": "ineq", "fun": lambda x: x[0] - 2}, options=options)
    (started,) = records(options["journal"], "started")
    assert started["settings"]["constraints"] == ["_inequality.<locals>.holds"]
    with pytest.raises(rss.Error, match="constraint"):
        solve(constraints={"type": "ineq", "fun": lambda x: x[0] - 3.9}, options=options)


@pytest.mark.parametrize("bounds", [[(2, 5), (None, None)], Bounds([2, -np.inf], [5, np.inf])])
def test_bounds_in_both_forms(bounds):
    assert solve(bounds=bounds).x == pytest.approx([2, 0], abs=0.6)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (2,)},
        [LinearConstraint([[1, 0]], lb=2)],
        NonlinearConstraint(lambda x: x[0] ** 3, 8, np.inf),
    ],
)
def test_inequality_constraints_in_every_form(constraints):
    assert 2 <= solve(constraints=constraints).x[0] < 2.5


def test_both_forms_of_callback():
    points, states = [], []
    result = solve(callback=lambda xk: points.append(xk))
    solve(callback=lambda intermediate_result: states.append(intermediate_result))
    assert len(points) == result.nit > 0
    assert np.array_equal(points, [state.x for state in states])
    assert states[-1].fun < 13


def test_a_callback_can_stop_the_run():
    def stop(xk):
        raise StopIteration

    result = solve(callback=stop)
    assert (result.success, result.status) == (False, 99)
    assert result.nfev < 400
    assert "tends to be too low" in result.cautions[-1]


@pytest.mark.parametrize(
    "function",
    [
        lambda x, shift, seed: bowl(x - shift, seed),
        lambda x, seed, shift: bowl(x - shift, seed),
        lambda x, shift, *, seed=None: bowl(x - shift, seed),
    ],
)
def test_a_seed_parameter_gets_the_seed_wherever_it_stands(function):
    assert solve(function, args=(2,)).x == pytest.approx([2, 2], abs=0.6)


def test_a_function_without_a_seed_works_unpaired():
    rng = np.random.default_rng(0)
    assert solve(lambda x: rng.normal(x @ x)).x == pytest.approx([0, 0], abs=0.6)


@pytest.mark.filterwarnings("ignore:rss does not use derivatives")
def test_a_function_that_also_returns_its_gradient_gets_the_seed():
    def with_gradient(x, shift, seed):
        return bowl(x - shift, seed), 2 * (x - shift)

    quick = {"budget": 100, "search": "rls"}
    plain = solve(lambda x, shift, seed: bowl(x - shift, seed), args=(2,), options=quick)
    wrapped = solve(with_gradient, args=(2,), jac=True, options=quick)
    direct = scipy_method(with_gradient, [4, 4], args=(2,), jac=True, **quick)
    assert plain.interval == wrapped.interval == direct.interval


@pytest.mark.filterwarnings("ignore:rss does not use derivatives")
def test_a_function_that_also_returns_its_gradient_is_run_for_every_replication():
    rng, values = np.random.default_rng(0), []

    def with_gradient(x):
        values.append(rng.normal(x @ x))
        return values[-1], 2 * x

    result = solve(with_gradient, jac=True, options={"budget": 100})
    assert len(values) == result.nfev
    assert result.interval[1] - result.interval[0] > 0.2


def test_a_function_that_only_fails_is_no_success():
    result = solve(lambda x: 1 / 0)
    assert (result.success, result.status, result.interval) == (False, 1, None)
    assert "ZeroDivisionError" in result.message


def test_what_cannot_work_is_refused():
    with pytest.raises(rss.SettingError, match="budget"):
        solve(options={})
    for kind, cause in ("eq", "equality"), ("EQ", "equality"), ("equal", "type must be"):
        with pytest.raises(rss.SettingError, match=cause):
            solve(constraints={"type": kind, "fun": sum})
