"""Whatever a parser is given, it gives the right value or a clear error, and soon."""

import csv
import io
import json
import math
import random
from contextlib import suppress

import pytest

import rss
from rss.space.constraints import TextConstraint
from rss.space.goal import Goal
from rss_adapters import Worker, load_study
from rss_adapters.drivers.stdio import serve
from rss_adapters.simulators.base import Fault
from rss_adapters.simulators.output import ValueReader, parse_number
from rss_adapters.study.spreadsheet import numbers
from tests.helpers import optimizer

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")

ODD = ["\0", "\x1b[31m", "\ufeff", "é", "٣", "²", "\u00a0", "−", "\\", "9" * 5000, "1e999", " "]
NUMERIC = [*"0123456789.,.,-+eEdD%$€()' ", "000", "nan", "inf", "[1] ", *ODD]
JSON = [*'{}[]:,"\n\n', '"cost"', '{"cost":', "1.5", "null", "NaN", "true", "[" * 3000, *ODD]
LOGIC = [
    *"abx()[],+-*/%<>=!^&|.:`'\"#{}~@ ",
    *("**", "<=", "==", "//", "1", "0", "2.5", "1j", "0x", "1_", "x[0]", "rule", "'fifo'", "..."),
    *(" and ", " or ", " not ", " in ", " if ", " is ", "None", "True", "mean(", "min(", "log("),
    *ODD,
]
PARAMETERS = {"a": rss.Real(0, 9), "b": rss.Integer(0, 9), "rule": rss.Choice(["fifo", "lifo"])}


@pytest.fixture
def rng():
    return random.Random(0)


def soup(rng, parts, most=10):
    return "".join(rng.choices(parts, k=rng.randint(0, most)))


def damaged(rng, text, parts):
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(text))
        text = text[:at] + soup(rng, parts, 2) + text[at + rng.randint(0, 3) :]
    return text


def arithmetic(rng, depth=3):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["a", "b", "2", "0.5", "3e0", "0"])
    form = rng.choice(["@ + @", "@-@", "@ * @", "@/@", "(@)", "-@", "abs(@)", "max(@, @)", "a**2"])
    return "".join(arithmetic(rng, depth - 1) if sign == "@" else sign for sign in form)


def test_a_constraint_means_what_it_does_in_python(rng):
    for _ in range(600):
        text = f"{arithmetic(rng)} {rng.choice(['<', '>='])} {arithmetic(rng)} + a + 0.0137"
        x = {"a": rng.uniform(0, 9), "b": rng.randint(0, 9), "rule": "fifo"}
        try:
            expected = eval(text, dict(x))
        except ZeroDivisionError:
            expected = False
        assert TextConstraint(text, PARAMETERS)(x) is expected, text


def test_any_constraint_is_refused_or_can_be_judged(rng):
    sound = ["a + 2*b <= 9 or rule == 'fifo'", "b in [1, 2]", "mean(a > 5) <= 0.5", "a + b = 4"]
    judged = 0
    for _ in range(4000):
        text = damaged(rng, rng.choice(sound), LOGIC) if rng.random() < 0.7 else soup(rng, LOGIC)
        with suppress(rss.SettingError):
            assert TextConstraint(text, PARAMETERS)({"a": 1, "b": 0, "rule": "fifo"}) in (0, 1)
            judged += 1
        with suppress(rss.SettingError):
            goal = Goal("value", [text], {})
            goal.require_names({}, outputs := {"value": 1.0, "a": 0.0})
            goal.measure({}, outputs)
    assert judged > 100


def test_a_formatted_number_is_read_back(rng):
    for _ in range(1500):
        places, (mark, group) = rng.choice([0, 1, 2, 4]), rng.choice([".,", ",.", ", ", ".'"])
        positive, negative = rng.choice([("@", "-@"), ("$@", "($@)"), ("@ €", "−@ €"), ("@", "@-")])
        values = [round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 8), places) for _ in range(3)]
        values.append(0.25)  # which shows the decimal mark
        marks = str.maketrans(".,", mark + group)
        digits = [f"{abs(v):,.{places if v != 0.25 else 2}f}".translate(marks) for v in values]
        cells = [
            (negative if value < 0 else positive).replace("@", written)
            for value, written in zip(values, digits, strict=True)
        ]
        assert numbers.typed({"a": cells}, range(4), "", rng.choice(",;\t"))["a"] == values, cells


def test_any_text_is_a_number_only_if_python_agrees_or_has_no_reading(rng):
    agreed = 0
    for _ in range(8000):
        text = soup(rng, NUMERIC, 6)
        found = list(numbers.readings(text).items())
        with suppress(Fault):
            found.append((".", parse_number(text, "")))
        for value in (value for mark, value in found if mark == "."):
            with suppress(ValueError):
                assert value == float(text) or math.isnan(value), text
                agreed += 1
    assert agreed > 500


READERS = [ValueReader(), ValueReader(pattern=r"cost: (\S+)"), ValueReader(key="cost")]


def test_the_value_is_found_after_any_log(rng):
    for _ in range(1000):
        value, log = rng.gauss(0, 1) * 10 ** rng.randint(-30, 30), soup(rng, JSON, 20)
        endings = [repr(value), f"cost: {value}", json.dumps({"cost": value}, indent=1)]
        for reader, ending in zip(READERS, endings, strict=True):
            output = f"{log}\nDone.\n{ending}\n".encode()
            assert reader.read(io.BytesIO(output)) == value, output


def test_any_output_gives_a_value_or_a_fault(rng):
    for _ in range(2000):
        text = soup(rng, rng.choice([JSON, NUMERIC]), 12)
        output = text.encode(rng.choice(["utf-8", "utf-16", "utf-32"]))[: rng.randint(1, 9000)]
        for reader in READERS:
            with suppress(Fault):
                assert isinstance(reader.read(io.BytesIO(output)), float | dict)


@pytest.mark.parametrize("unit", ["1", "1,", " ", "[\n", '{"a":\n', '["', "\x1b[", "(", "-"])
def test_a_long_repetition_ends(unit):
    """Each would take hours if the time grew with the square of the length."""
    output = (unit * (300_000 // len(unit)) + "x}").encode()
    for reader in READERS:
        with pytest.raises(Fault):
            reader.read(io.BytesIO(output))


def test_each_line_of_a_client_gets_one_reply_and_a_bad_one_changes_nothing(rng):
    values = [0, 1, -1, 1.5, 10**400, "1", "", None, True, [], [1], {}, {"a": 1}, {"a": []}]
    for _ in range(15):
        machine = optimizer(budget=20)
        for _ in range(150):
            fields = {key: rng.choice(values) for key in ("id", "value", "error", "op")}
            fields["op"] = rng.choice(["ask", "tell", "tell", "result", fields["op"]])
            line = json.dumps({key: field for key, field in fields.items() if rng.random() < 0.8})
            line = damaged(rng, line, JSON).replace("\n", "") + "}" if rng.random() < 0.3 else line
            spent, replies = machine.evaluations, io.StringIO()
            serve(machine, io.BytesIO(line.encode()), replies, lambda request: None)
            reply = json.loads(replies.getvalue())
            assert machine.evaluations == spent + ("ok" in reply) or "done" in reply, line


def test_any_reply_of_a_worker_gives_its_value_or_a_failure(rng):
    echo = "import json, sys\nfor line in sys.stdin: print(json.loads(line)['x'][0], flush=True)"
    with Worker(["{python}", "-S", "-Xutf8", "-c", echo], retries=0) as worker:
        for _ in range(30):
            tail = damaged(rng, ', "value": {"cost": 1.5}}', JSON).replace("\n", "")
            value = worker.evaluate(rss.Request(0, [line := '{"id": 0' + tail], 1, 0)).value
            if not isinstance(value, rss.Failure):
                assert value.keys() <= json.loads(line)["value"].keys(), line


def test_any_table_gives_scenarios_or_a_refusal(rng, tmp_path):
    (study := tmp_path / "s.toml").write_text('goal = "min"\nscenarios = "d.csv"')
    parts = [*',,;\t|"\n\n\r#', "name", "Total", "notes", "1,5", "1.200", "x", "---", "'1", *ODD]
    for _ in range(600):
        text = damaged(rng, "name,a,b\nx,1,2\ny,3,4\n", parts)
        text = text if rng.random() < 0.5 else soup(rng, parts, 20)
        (tmp_path / "d.csv").write_bytes(text.encode(rng.choice(["utf-8", "cp1252"]), "replace"))
        with suppress(rss.SettingError):
            assert len(load_study(study).selection().settings["scenarios"]) >= 2


def test_what_the_csv_module_writes_is_read_back(rng, tmp_path):
    (study := tmp_path / "s.toml").write_text('goal = "min"\nscenarios = "d.csv"')
    words = ["fifo", "a, b", "a;b", "x|y", 'the "one"', "two words", "-O2", "name", "é\nè"]
    for _ in range(400):
        kinds = [lambda: rng.choice(words), lambda: round(rng.uniform(-9, 2000), 2)]
        columns = {name: rng.choice(kinds) for name in "abc"[: rng.randint(1, 3)]}
        rows = [{"k": f"k{at}", **{n: new() for n, new in columns.items()}} for at in range(3)]
        with (tmp_path / "d.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), delimiter=rng.choice(",;\t|"))
            writer.writeheader()
            writer.writerows(rows)
        assert [x for _, x in load_study(study).selection().settings["scenarios"]] == rows
