import io
import json
import math
import tomllib
import tracemalloc

import pytest

import rss
from rss_adapters.simulators import scanning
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
        ("Loading package\n[1] -1.5\n", {}),
        ('[1] "-1.5"', {}),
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
        ("[1] 1.5 2.5", {}, "not a number"),
        ("[1] 1 2 3\n[4] 4", {}, "not a number"),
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
    assert math.isnan(read("[1] NA"))


@pytest.mark.parametrize("how", [{"pattern": "("}, {"pattern": "(a)(b)"}, {"key": 1}])
def test_a_bad_way_to_read_is_refused_by_name(how):
    with pytest.raises(rss.SettingError, match=next(iter(how))):
        ValueReader(**how)


@pytest.mark.parametrize(
    "output",
    [
        "Total cost: VALUE",
        "run 7 of 9, mean wait (s) =   VALUE\nDone.",
        "the model's loss is VALUE.",
        "a=3,b=VALUE;",
        "VALUE\nDone.",
        "VALUE ms",
        "passes = VALUE\nngspice-39 done",
        "cost\tVALUE",
        "{'cost': VALUE}",
    ],
)
def test_the_suggested_pattern_reads_other_runs_too(output):
    with pytest.raises(Fault, match=r"If the value is 1\.5, set pattern") as caught:
        read(output.replace("VALUE", "1.5"))
    setting = tomllib.loads(str(caught.value).partition(", set ")[2])
    assert read(output.replace("7", "8").replace("VALUE", "-2.5e-3"), **setting) == -0.0025


class TestLongOutput:
    @pytest.fixture(autouse=True)
    def _small_windows(self, monkeypatch):
        monkeypatch.setattr(scanning, "WINDOW", 2**15)
        monkeypatch.setattr(scanning, "LONGEST_MATCH", 2**12)

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
    @pytest.mark.parametrize("pattern", [r"cost ([\d.]+)", r"([\d.]+) euros", r"([\d.]+)"])
    def test_a_number_is_whole_wherever_a_window_ends(self, pattern, encoding):
        size = 1 if encoding == "utf-8" else 2
        for edge in (2**15, 2**15 - 2**13):
            for after in range(edge // size - 20, edge // size + 2):
                text = f"cost 1 euros{'x' * 40_000}\ncost 123.456 euros{'x' * after}"
                assert read(text.encode(encoding), pattern=pattern) == 123.456

    def test_the_ends_of_a_window_are_not_those_of_the_output(self):
        text = "1\n" + "2\n" * 50_000 + "end"
        assert read(text, pattern=r"\A(\d)") == 1
        with pytest.raises(Fault, match="matches nothing"):
            read(text, pattern=r"(\d)\s*\Z")

    def test_a_match_too_long_to_be_sure_of_is_refused(self):
        with pytest.raises(Fault, match="at most 1 MB"):
            read("start\n" + "cost 1\n" * 9000 + "cost 2", pattern=r"(?s)start.*cost (\d)")

    @pytest.mark.parametrize("indent", [None, 0, 1])
    def test_a_document_may_be_longer_than_a_window(self, indent):
        document = json.dumps({"cost": 1, "runs": [{"cost": 5}] * 5000}, indent=indent)
        assert read(f'{{"cost": 9}}\n{document}\nbye', key="cost") == 1

    @pytest.mark.parametrize("how", [{"pattern": r'"cost": (\d)'}, {"key": "cost"}])
    @pytest.mark.parametrize("log", ["x" * 99 + "\n", "x" * 100, f'{{"log": "{"x" * 90}"}}\n'])
    def test_it_is_not_held_in_memory(self, how, log):
        output = ('{"cost": 1}\n' + log * 10_000).encode()
        tracemalloc.start()
        try:
            assert read(output, **how) == 1
            assert tracemalloc.get_traced_memory()[1] < len(output) / 5
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize(
    ("output", "value"),
    [("cost -1.5", -1.5), ("−2", -2), ("cost=-3", -3), ("run-4", 4), ("1-5", 5), ("--6", 6)],
)
def test_a_pattern_that_forgets_the_sign_does_not_lose_it(output, value):
    assert read(output, pattern=r"([\d.]+)") == value


@pytest.mark.parametrize("indent", [None, 1])
def test_json_that_is_cut_anywhere_gives_neither_an_earlier_value_nor_a_part(indent):
    last = {"runs": [{"cost": 5}], "note": 'a "b" é', "ok": True, "cost": -1.25e-30}
    document = json.dumps(last, indent=indent).replace('{\n   "cost": 5\n  }', '{"cost": 5}')
    for size in range(1, len(document)):
        for how in {}, {"key": "cost"}:
            with pytest.raises(Fault):
                read('{"cost": 9}\n' + document[:size], **how)


@pytest.mark.parametrize("blank", [" ", "\n"])
def test_our_own_look_at_the_end_cuts_no_line(blank):
    assert read("1000.5" + blank * (2**20 - 2)) == 1000.5
    with pytest.raises(Fault, match="not a number"):
        read("step" + " " * 2**20 + "5" + blank)
