import io
import json
import math

import pytest

import rss
from rss_adapters.simulators.base import Fault
from rss_adapters.simulators.output import ValueReader

NESTED = '{"cost": 1, "queue": {"wait": 2, "idle": null}}\nbye'


def read(text, **options):
    value = ValueReader(**options).read(io.BytesIO(text.encode()))
    if isinstance(value, dict):
        return {name: None if math.isnan(output) else output for name, output in value.items()}
    return value


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ('log\n{"a": 1, "b": true, "c": null, "d": "ok"}\n', {}, {"a": 1, "b": 1, "c": None}),
        ('{"a": 9}\n{\n "a": 1,\n "runs": [\n  {"a": 5}\n ]\n}', {}, {"a": 1}),
        (NESTED, {"key": ["cost", "queue.wait"]}, {"cost": 1, "queue_wait": 2}),
        (NESTED, {"key": {"w": "queue.wait", "i": "queue.idle"}}, {"w": 2, "i": None}),
        (NESTED, {"key": "queue"}, {"wait": 2, "idle": None}),
        ("a 1\nb 2\na 3", {"pattern": r"a (?P<a>\S+)|b (?P<b>\S+)"}, {"a": 3, "b": 2}),
        ("12,34", {"pattern": r"(?P<a>\d+),(?P<b>\d+)"}, {"a": 12, "b": 34}),
        ("cost 4", {"pattern": r"(?P<label>\w+) (?P<value>\S+)"}, 4),
        ("total 4", {"pattern": r"(cost|total) (?P<value>\S+)"}, 4),
    ],
)
def test_outputs_are_read(text, options, value):
    assert read(text, **options) == value


def test_a_long_document_is_read_whole():
    document = {"cost": 1, "runs": [{"cost": 5, "trace": "x" * 4000}] * 300}
    assert read(json.dumps(document, indent=1)) == {"cost": 1}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ('{"seed": 5}\nresult: {"cost": 3}', {}, "not a number"),
        ("{\"seed\": 5}\n{'cost': 3}", {}, "not a number"),
        ('{"status": "crashed"}', {}, "holds no number"),
        (NESTED, {"key": ["cost", "queue.lost"]}, "queue.lost"),
        ("a 1", {"pattern": r"a (?P<a>\S+)|b (?P<b>\S+)"}, "nothing for b"),
    ],
)
def test_output_without_the_results_is_a_fault(text, options, cause):
    with pytest.raises(Fault, match=cause):
        read(text, **options)


@pytest.mark.parametrize("key", [[], [1], {"a": {"b": "c"}}, ["a.b", "a_b"]])
def test_keys_that_name_no_distinct_outputs_are_refused(key):
    with pytest.raises(rss.SettingError, match="key"):
        ValueReader(key=key)
