import io
import math

import pytest

import rss
from rss_adapters.simulators.base import Fault
from rss_adapters.simulators.output import ValueReader


def read(output, **how):
    return ValueReader(**how).read(io.BytesIO(output.encode() if type(output) is str else output))


@pytest.mark.parametrize(
    ("output", "how"),
    [
        ("Model v2.0\nWARNING: 3 things\n-1.5\n\n  \n", {}),
        ("banner\r\n-1.5\r\n", {}),
        ("10%\r100%\r-1.5", {}),
        (b"caf\xe9 \xff\xfe\n-1.5\n", {}),
        ("banner\r\n-1.5\r\n".encode("utf-16"), {}),
        ("banner\r\n-1.5\r\n".encode("utf-16-le"), {}),
        ("\ufeff-1.5", {}),
        ("\x1b[32m-15e-1\x1b[0m\n", {}),
        (" -0.15D+01", {}),
        ("cost: 7\ncost: -1.5\ndone\n", {"pattern": r"cost: (\S+)"}),
        ("cost: -1.5\r\n", {"pattern": r"^(cost|loss): (?P<value>.+)$"}),
        ('[INFO] start\n{"cost": 7}\n{"cost": -1.5}\nbye', {"key": "cost"}),
        ('hello\n{\n "a": {\n  "b": [0, -1.5]}\n}\n', {"key": "a.b.1"}),
        ('{"a.b": "-1.5"}', {"key": "a.b"}),
    ],
)
def test_the_value_is_found(output, how):
    assert read(output, **how) == -1.5


@pytest.mark.parametrize(
    ("output", "how", "words"),
    [
        ("1,5", {}, "ambiguous"),
        ("1,500.25", {}, "ambiguous"),
        ("1.500,25", {}, "ambiguous"),
        ("cost 1,5", {"pattern": r"cost ([\d.]+)"}, "ambiguous"),
        ("cost 1,5", {"pattern": r"([\d.]+)$"}, "ambiguous"),
        ('{"cost": "1,5"}', {"key": "cost"}, "ambiguous"),
        ("1_000", {}, "not a number"),
        ("1 2", {}, "not a number"),
        ("1.5\nDone.", {}, "not a number: 'Done.'"),
        (" \n", {}, "empty"),
        ("1.5", {"pattern": "cost (.*)"}, "matches nothing"),
        ('{"loss": 1}', {"key": "cost"}, "has the key 'cost'"),
        ('{"cost": [1]}', {"key": "cost"}, "not a number"),
    ],
)
def test_nothing_is_guessed(output, how, words):
    with pytest.raises(Fault, match=words):
        read(output, **how)


def test_nan_is_read_so_that_it_can_be_a_failure():
    assert math.isnan(read("NaN"))


@pytest.mark.parametrize("how", [{"pattern": "("}, {"pattern": "(a)(b)"}, {"key": 1}])
def test_a_bad_way_to_read_is_refused_by_name(how):
    with pytest.raises(rss.SettingError, match=next(iter(how))):
        ValueReader(**how)
