"""Other processes simulate the model that this one has, or refuse."""

import importlib
import json
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pytest

import rss
from rss_adapters import Notice
from rss_adapters.drivers.loops import turn
from rss_adapters.fingerprint import Survey, changed_parts
from tests.scripted import Scripted

MODEL = """
import dataclasses, enum, functools, random, threading
from random import gauss
import numpy as np
from . import tables

DEMAND, PRICES, TABLE, NOTHING, LOCK = 10, {"a": 1}, np.zeros(50_000), object(), threading.Lock()
RULES = {"rule": NOTHING, "weight": 1}
CONNECTION = None

class Mode(enum.Enum):
    SLOW, FAST = 1, 2

@dataclasses.dataclass
class Site:
    size: int = 1
    tax = 1

MODE, SITE = Mode.SLOW, Site()

def helper():
    return 1

@functools.cache
def cached():
    return DEMAND

def simulate(x, seed, prices=PRICES):
    from . import late
    random.seed(seed)
    with LOCK:
        return {
            "noise": gauss(0, 1), "demand": DEMAND, "cached": cached(), "price": prices["a"],
            "table": TABLE.sum(), "fast": MODE is Mode.FAST, "size": SITE.size, "tax": Site.tax,
            "same": RULES["rule"] is NOTHING, "weight": RULES["weight"], "helper": helper(),
            "other": tables.RATE, "late": late.RATE, "connected": CONNECTION is not None,
        }

def connect():
    global CONNECTION
    CONNECTION = (row for row in [])

def load(demand):
    global DEMAND
    DEMAND = demand

def demand(x, seed):
    return DEMAND

def cached_demand(x, seed):
    return cached()

def size(x, seed, site):
    return site.size * site.tax

class Tariff:
    @staticmethod
    def price(day=0, night=0):
        return day - night

def price(x, seed):
    return Tariff.price(day=3)

def margin(x, seed):
    return (lambda income, cost: income - cost)(5, 2)

def load_each(demands):
    [load(demand) for demand in demands]
"""
POOL = partial(ProcessPoolExecutor, 1, get_context("spawn"))
FORKED_POOL = partial(ProcessPoolExecutor, 1, get_context("fork"))


@pytest.fixture
def model(tmp_path, monkeypatch):
    (package := tmp_path / "plant").mkdir()
    for name, text in {"model": MODEL, "tables": "RATE = 1", "late": "RATE = 1"}.items():
        (package / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("plant.model")
    for name in [name for name in sys.modules if name.partition(".")[0] == "plant"]:
        del sys.modules[name]


def value_of(simulate, **how):
    turn(machine := Scripted([rss.Request(0, [0.0], 7, 0)]), simulate, **how)
    return machine.told[0][1]


@pytest.mark.filterwarnings("error::rss_adapters.Notice")
@pytest.mark.parametrize("pool", [nullcontext, POOL])
def test_every_kind_of_state_reaches_the_workers(model, pool):
    as_imported = value_of(model.simulate)
    model.cached.cache_clear()
    model.DEMAND, model.MODE, model.helper = 70, model.Mode.FAST, lambda: 2
    model.PRICES["a"] = model.TABLE[5] = model.SITE.size = model.Site.tax = 2
    model.RULES["weight"] = model.tables.RATE = sys.modules["plant.late"].RATE = 2
    expected = value_of(model.simulate)
    unchanged = {name for name in expected if expected[name] == as_imported[name]}
    assert unchanged == {"noise", "same", "connected"}
    with pool() as executor:
        assert value_of(model.simulate, workers=2, executor=executor) == expected


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("demand", "seed):\n    return DEMAND", "seed):\n    return -DEMAND"),
        ("price", "price(day=3)", "price(night=3)"),
        ("margin", "lambda income, cost", "lambda cost, income"),
    ],
)
def test_a_file_that_was_edited_after_its_import_does_not_change_the_model(model, name, old, new):
    assert old in MODEL
    Path(model.__file__).write_text(MODEL.replace(old, new))
    assert value_of(getattr(model, name), workers=2) == value_of(getattr(model, name))


def test_a_change_in_a_static_method_is_both_noticed_and_copied(model):
    before = Survey("it", [model.price]).fingerprint
    model.Tariff.price.__defaults__ = (0, 1)
    assert changed_parts(before, Survey("it", [model.price]).fingerprint) == ["the function price"]
    assert value_of(model.price, workers=2) == 2


def test_the_arguments_of_a_partial_lead_to_state(model):
    model.Site.tax = 3
    assert value_of(partial(model.size, site=model.Site(2)), workers=2) == 6


@pytest.mark.parametrize("pool", [nullcontext, POOL])
def test_state_that_cannot_be_copied_is_refused_by_name(model, pool):
    model.connect()
    refusal = pytest.raises(rss.SettingError, match=r"another model.*plant\.model\.CONNECTION")
    with pool() as executor, warnings.catch_warnings(action="ignore"), refusal:
        value_of(model.simulate, workers=2, executor=executor)


def test_a_pool_follows_the_changes_between_runs(model):
    with FORKED_POOL() as pool:
        pool.submit(int).result()
        for model.DEMAND in (70, 10):
            assert value_of(model.cached_demand, executor=pool) == model.DEMAND


def test_what_a_pools_initializer_set_is_kept_and_named_and_the_rest_is_copied(model):
    with FORKED_POOL(model.load, [30]) as pool:
        pool.submit(int).result()
        model.tables.RATE = 2
        with pytest.warns(Notice) as notices:
            value = value_of(model.simulate, executor=pool)
    assert (value["demand"], value["other"]) == (30, 2)
    kept, replaced = (str(notice.message) for notice in notices if notice.category is Notice)
    assert "of plant.model.DEMAND than this process. They keep their own" in kept
    assert "of plant.tables.RATE than this process. They were given" in replaced


def test_an_initializer_may_set_a_variable_from_nested_code(model):
    with FORKED_POOL(model.load_each, [[30]]) as pool, pytest.warns(Notice, match="keep their own"):
        assert value_of(model.demand, executor=pool) == 30


def test_a_generator_without_a_seed_is_not_copied_and_the_user_is_warned(model, tmp_path):
    (tmp_path / "plant" / "noisy.py").write_text(
        "import random\nRNG = random.Random()\ndef f(x, seed): return RNG.random()"
    )
    importlib.invalidate_caches()
    noisy = importlib.import_module("plant.noisy")
    with pytest.warns(Notice, match=r"noisy\.RNG holds a random generator"):
        assert value_of(noisy.f, workers=2) != noisy.RNG.random()


SCRIPT = """
import concurrent.futures, json, multiprocessing, random, rss_adapters
from random import random as draw
DEMAND = 10
def simulate(x, seed):
    random.seed(seed)
    return DEMAND + x[0] + draw()
if __name__ == "__main__":
    DEMAND = 70
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for how in {}, {"workers": 2}, {"executor": pool}:
            how |= {"n0": 2, "budget": 4, "width": 2, "observer": (values := []).append}
            rss_adapters.select(simulate, [[0], [9]], **how)
            print(json.dumps(sorted(e.value for e in values if e.name == "evaluation")))
"""


def test_a_script_keeps_what_it_set_under_its_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    one, two, pool = map(json.loads, done.stdout.splitlines())
    assert min(one) > 70
    assert one == two == pool
