import inspect
import random
import subprocess
import sys
import threading

import numpy as np
import pytest

import rss
from rss_adapters import Notice, maximize, minimize, select
from rss_adapters.extras import require
from tests.helpers import BOX, bowl


def test_bounds_give_an_array_and_parameters_give_a_dict():
    assert isinstance(minimize(bowl, BOX, budget=50).x, np.ndarray)
    x = maximize(bowl, {"a": rss.Real(0, 1), "n": rss.Integer(1, 9)}, budget=200).x
    assert (type(x["a"]), type(x["n"]), x["n"]) == (float, int, 9)


def test_a_callable_without_a_seed_is_told_what_to_write():
    def cost(x):
        return 0.0

    with pytest.raises(rss.SettingError, match=r"Write `def cost\(x, seed\):`"):
        minimize(cost, BOX, budget=10)


@pytest.mark.parametrize(
    ("simulate", "words"),
    [(lambda x, seed: 1 / 0, "ZeroDivisionError"), (lambda x, seed: None, "returned None")],
)
def test_a_broken_callable_stops_the_run_with_its_own_error(simulate, words):
    with pytest.raises(rss.SimulatorError, match=words):
        minimize(simulate, BOX, budget=1000)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "budget is required"),
        ({"budget": 9, "worker": 2}, "Did you mean 'workers'"),
        ({"budget": 9, "search": "RLS"}, "Did you mean 'rls'"),
        ({"budget": 9, "step": 0}, "step"),
        ({"budget": 9, "workers": 0}, "workers"),
        ({"budget": 9, "executor": 4}, "executor"),
        ({"budget": 9, "journal": True}, "journal"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, words):
    with pytest.raises(rss.SettingError, match=words):
        minimize(bowl, BOX, **options)


@pytest.mark.parametrize("function", [minimize, maximize, select])
def test_help_shows_and_explains_every_option(function):
    parameters = inspect.signature(function).parameters
    assert all(p.kind is not p.VAR_KEYWORD for p in parameters.values())
    assert [name for name in parameters if f" {name}: " not in function.__doc__] == []


def test_minimize_and_maximize_take_the_same_options():
    assert inspect.signature(minimize) == inspect.signature(maximize)
    assert minimize.__doc__ == maximize.__doc__.replace("highest", "lowest")


def test_workers_change_no_answer_even_if_the_simulator_seeds_global_state():
    def simulate(x, seed):
        random.seed(seed)
        return sum(random.gauss(x @ x, 1) for _ in range(3000))

    one, three = (minimize(simulate, BOX, budget=90, width=3, workers=n) for n in (1, 3))
    assert one == three


def test_a_simulator_that_cannot_leave_the_process_runs_in_threads_and_says_so():
    lock = threading.Lock()
    with pytest.warns(Notice, match="runs in threads"):
        result = minimize(lambda x, seed: lock.locked(), BOX, budget=20, width=2, workers=2)
    assert (result.estimate, result.failures) == (0, 0)


def test_idle_workers_are_pointed_out():
    with pytest.warns(Notice, match="Set width to 2"):
        minimize(lambda x, seed: x[0], BOX, budget=10, workers=2)


def test_select_finds_the_best_scenario():
    result = select(bowl, {"near": [1], "far": [3], "middle": [2]}, maximize=True)
    assert (result.name, result.x, result.probability) == ("far", [3], 0.95)


def test_a_missing_extra_gives_the_install_command():
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        require("a_module_that_is_not_there", "plot")


def test_importing_loads_nothing_slow():
    slow = "{'scipy', 'structlog', 'threadpoolctl', 'matplotlib', 'optuna', 'filelock'}"
    code = f"import sys, rss_adapters.cli; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
