"""A fingerprint names what was edited, and is the same wherever and whenever it is taken."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from rss_adapters import load_study
from rss_adapters.fingerprint import Survey, changed_parts, look_at

MODEL = '''
import dataclasses, enum, functools, pathlib, re, threading
import attrs, numpy as np, statistics

HERE = pathlib.Path(__file__).parent
RATE = 2.0
PRICES = {"day": 3, "night": 5}
DEMAND = np.arange(6.0)
ROOMS = {"single", "double", "suite"}
SIZES = {room: len(room) for room in ROOMS}
LOCK, WORD, TABLE = threading.Lock(), re.compile("a+"), HERE / "table.csv"
UNUSED = 1
CURVES = np.polynomial.Polynomial([1, 2]), statistics.NormalDist(1, 2).pdf, np.random.default_rng()

@attrs.frozen
class Shift:
    hours: int = 8

class Rule(enum.Enum):
    FIFO = 1

@dataclasses.dataclass
class Queue:
    servers: int = 4
    def wait(self):
        return self.servers * 10
    @property
    def load(self):
        return 0.7

@functools.cache
def helper(n):
    return helper(n - 1) + 11 if n else 0

def model(x, seed, scale=1.5, *, queue):
    """The cost."""
    used = CURVES, Shift(), LOCK, WORD, TABLE, HERE, Rule.FIFO, SIZES, x in {"p", "q", "r"}
    return RATE * sum(PRICES[k] + 0.25 for k in ROOMS) + DEMAND[helper(1)] + queue.wait()

simulate = functools.partial(model, queue=Queue(8))
'''
PRINT = (
    "import json, model; from rss_adapters.fingerprint import look_at;"
    "print(json.dumps(look_at('it', [model.simulate]).fingerprint))"
)


def of_source(source, folder):
    """As a notebook runs a cell."""
    names = {"__name__": "__main__", "__file__": str(folder / "model.py")}
    exec(compile(source, "<cell>", "exec"), names)
    return Survey("the simulator", [names["simulate"]]).fingerprint


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("RATE = 2.0", "RATE = 2.5", "the variable RATE"),
        ('"night": 5', '"night": 6', "the variable PRICES.night"),
        ("arange(6.0)", "ones(6)", "the variable DEMAND"),
        ("+ 0.25", "+ 0.5", "the function model"),
        ("scale=1.5", "scale=2", "the function model"),
        ("+ 11", "- 11", "the function helper"),
        ("* 10", "* 20", "the function wait"),
        ("0.7", "0.8", "the function load"),
        ("Queue(8)", "Queue(9)", "the simulator"),
        ("UNUSED = 1", "UNUSED = 2", None),
        ('"""The cost."""', "# The cost.\n", None),
        ("    return RATE", "\n    return  RATE", None),
    ],
)
def test_an_edit_of_python_code_is_named(tmp_path, monkeypatch, old, new, part):
    monkeypatch.setitem(sys.modules, "__main__", type(sys)("__main__"))
    before, after = (of_source(text, tmp_path) for text in (MODEL, MODEL.replace(old, new)))
    assert old in MODEL
    assert changed_parts(before, after) == ([part] if part else [])


def test_it_is_the_same_in_another_process_with_another_hash_seed_and_folder(tmp_path):
    def taken(name, seed, table):
        (folder := tmp_path / name).mkdir()
        (folder / "model.py").write_text(MODEL)
        (folder / "table.csv").write_text(table)
        env = os.environ | {"PYTHONHASHSEED": seed}
        return json.loads(
            subprocess.check_output([sys.executable, "-c", PRINT], cwd=folder, env=env)
        )

    first, second = taken("here", "1", "1,2"), taken("there", "2", "1,3")
    assert first.keys() == second.keys()
    assert changed_parts(first, second) == ["the file table.csv"]


@pytest.mark.parametrize(
    ("source", "old", "new"),
    [
        ("def f(x, seed): return dict(a=x, b=seed)", "a=x, b=", "b=x, a="),
        ("from cmath import sqrt\ndef f(x, seed): return sqrt(x)", "cmath", "math"),
        ("class A:\n def __neg__(a): return 1\ndef f(x, seed): return -A()", "1", "2"),
    ],
)
def test_the_second_look_sees_what_the_first_leaves_out(monkeypatch, source, old, new):
    def sight(text):
        exec(compile(text, "<cell>", "exec"), names := {"__name__": "__main__"})
        return look_at("it", [names["f"]])

    monkeypatch.setitem(sys.modules, "__main__", type(sys)("__main__"))
    assert sight(source).is_whole
    assert changed_parts(sight(source).fingerprint, sight(source.replace(old, new)).fingerprint)


def test_an_object_that_resists_being_looked_at_stops_nothing():
    class Awkward(dict):
        def __iter__(self):
            raise RuntimeError

        __getattr__ = __iter__

    awkward, loop = Awkward(), []
    loop += [loop] * 1000
    found, _, is_whole, _ = look_at("it", [lambda x, seed: (awkward, loop)])
    assert not is_whole
    assert {"the variable loop", "the function <lambda>"} <= found.keys()


STUDY = 'goal = "min"\nbudget = 9\nparameters.a = { low = 0, high = 1 }\n'
FILES = {
    "model.py": "import helpers.rates\ndef simulate(x, seed):\n    return open('data.csv')\n",
    "helpers/__init__.py": "",
    "helpers/rates.py": "from . import base\nRATE = 1\n",
    "helpers/base.py": "BASE = 1\n",
    "data.csv": "1\n",
    "other.py": "1\n",
    "run.R": 'source("lib.R")\n',
    "lib.R": "rate <- 1\n",
    "circuit.cir": "R1 {a}\n",
}


@pytest.mark.parametrize(
    ("simulator", "name", "added", "part"),
    [
        ('python = "model:simulate"', "model.py", "x = 1", "the file model.py"),
        ('python = "model:simulate"', "model.py", "# a comment", None),
        ('python = "model:simulate"', "helpers/base.py", "x = 1", "the file base.py"),
        ('python = "model:simulate"', "data.csv", "2", "the file data.csv"),
        ('python = "model:simulate"', "other.py", "2", None),
        ('worker = ["{python}", "-m", "model"]', "helpers/rates.py", "2", "the file rates.py"),
        ('command = ["Rscript", "{here}/run.R"]', "lib.R", "2", "the file lib.R"),
        ('command = ["sh", "-c", "Rscript run.R {a}"]', "run.R", "2", "the file run.R"),
        ('command = ["solve", "--input=data.csv"]', "data.csv", "2", "the file data.csv"),
        ('command = ["solve"]', "study.toml", "env = { RATE = 2 }", "the setting env"),
        ('command = ["solve"]', "study.toml", "key = 'cost'", "the setting pattern or key"),
        ('command = ["solve"]', "study.toml", "timeout = 9", None),
        (
            'command = ["spice", "circuit.cir"]\nscratch = true\ntemplates = ["circuit.cir"]',
            *("circuit.cir", "C1 1", "the template circuit.cir"),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
def test_an_edit_of_a_programs_files_is_named_after_a_move(tmp_path, simulator, name, added, part):
    def taken(folder):
        return Survey("it", [load_study(folder / "study.toml").require_simulator()]).fingerprint

    study = f"{STUDY}[simulator]\n{simulator}\n"
    (tmp_path / "here" / "helpers").mkdir(parents=True)
    for path, text in (FILES | {"study.toml": study}).items():
        (tmp_path / "here" / path).write_text(text)
    before, moved = taken(tmp_path / "here"), shutil.move(tmp_path / "here", tmp_path / "there")
    with (moved / name).open("a") as file:
        file.write(added)
    assert changed_parts(before, taken(moved)) == ([part] if part else [])


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="each version compiles differently")
def test_the_digests_are_those_that_release_0_2_0_stored(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", type(sys)("__main__"))
    source = "RATE = 2\ndef simulate(x, seed=1):\n    return max(x, key=lambda a: a * RATE)"
    assert of_source(source, tmp_path) == {
        "the function simulate": "4705425f639a",
        "the simulator": "3a6914ffc5e3",
        "the variable RATE": "04e42a6ee7a9",
        "the version of Python": "74cfcf6c25b9",
    }
