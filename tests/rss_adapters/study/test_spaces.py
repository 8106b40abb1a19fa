import json

import pytest

import rss
from rss_adapters import load_study
from tests.helpers import cli

STUDY = """goal = "minimize"
budget = 50
constraints = ["a + b = 1"]
[simulator]
python = "model:cost"
[parameters]
a = { low = 0, high = 1, start = 0.5 }
b = { low = 0, high = 1, start = 0.5 }
size = { choices = ["s", "m", "l"], ordered = true, when = "a > 0.1" }
n = { type = "int", low = 0, high = 20, step = 5, when = "size >= 'm'" }
"""


@pytest.fixture
def write(tmp_path):
    def study(text):
        (tmp_path / "model.py").write_text("def cost(x, seed):\n    return x['a'] + seed % 7\n")
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return study


def test_a_study_takes_the_options_that_python_does(write):
    size = rss.Choice(["s", "m", "l"], ordered=True, when="a > 0.1")
    n = rss.Integer(0, 20, step=5, when="size >= 'm'")
    parameters = {"a": (0, 1), "b": (0, 1), "size": size, "n": n}
    space = rss.Space(parameters, x0={"a": 0.5, "b": 0.5}, constraints=["a + b == 1"])
    assert load_study(write(STUDY)).optimizer().settings.items() >= space.describe().items()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ordered = true", "step = 1", "parameter size: choices cannot go with .* step"),
        ("step = 5", "ordered = true", "parameter n: ordered goes with choices"),
        ("'m'", "'M'", "parameter n: when .* 'M' is not a choice of size"),
        ('"a + b = 1"', "1", "a constraint must be text"),
    ],
)
def test_a_misplaced_option_is_refused(write, old, new, words):
    with pytest.raises(rss.SettingError, match=words):
        load_study(write(STUDY.replace(old, new)))


def test_check_reports_a_constraint_that_blocks_the_search(write):
    assert json.loads(cli("check", write(STUDY), "--json").stdout)["cautions"] == []
    report = cli("check", write(STUDY.replace("a + b = 1", "a * b = 0.25"))).stdout
    assert "meet the constraint a * b == 0.25, so the search can hardly move" in report
