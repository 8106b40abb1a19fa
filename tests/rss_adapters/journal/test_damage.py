"""A damaged journal gives a clear error or the right answer, and there is a way on."""

import errno
import json
import os
import random
import shutil
from functools import partial

import pytest

import rss
from rss_adapters import Journal, JournalError, minimize, select
from rss_adapters.audit.explain import explain
from rss_adapters.audit.export import export
from rss_adapters.audit.verify import verify
from rss_adapters.journal.repair import repair
from tests.helpers import BOX, DATA, bowl, optimizer, records, rewrite
from tests.shop import SERVICE, STOCK, audit, command, reply, shop

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")

STUDIES = {
    "plain": partial(minimize, bowl, BOX, budget=40, search="rls"),
    "outputs": partial(
        minimize, shop, STOCK, budget=40, search="evolution", instances=[0, 1], **SERVICE
    ),
    "select": partial(select, bowl, [[0], [0.5], [2]], n0=3, budget=40),
}
TRIALS = 40
ODD_VALUES = [None, True, -1, 0, 0.5, 10**9, 10**400, 1e308, "", "text", [], [1], {}, {"a": None}]


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Each study's result, and the lines of its journal."""
    folder = tmp_path_factory.mktemp("finished")
    results = {name: study(journal=folder / name) for name, study in STUDIES.items()}
    return {
        name: (result, (folder / name).read_bytes().splitlines(keepends=True))
        for name, result in results.items()
    }


def line_of(lines, event, nth=0):
    return [at for at, line in enumerate(lines) if json.loads(line)["event"] == event][nth]


@pytest.mark.parametrize(
    ("event", "change", "words"),
    [
        ("evaluation", lambda line: line.replace(b'"value":', b'"value":-'), "the value is not"),
        ("evaluation", lambda line: line.replace(b'"x":[', b'"x":[0,'), "the line is not"),
        ("evaluation", lambda line: b"garbage\n", "this is not a journal record"),
        ("evaluation", lambda line: b"", "a line is missing"),
        ("evaluation", lambda line: line[:-1], "this is not a journal record"),
        ("decision", lambda line: b"", "a line is missing"),
        ("decision", lambda line: line.replace(b'"n":', b'"n":1'), "the line is not"),
    ],
)
def test_a_damaged_line_is_named_and_a_repair_keeps_the_rest(
    finished, journal, event, change, words
):
    lines = finished["plain"][1][:30]
    at = line_of(lines, event, 3 if event == "evaluation" else 0)
    content = b"".join([*lines[:at], change(lines[at]), *lines[at + 1 :]])
    journal.write_bytes(content)
    for read in (lambda: STUDIES["plain"](journal=journal), lambda: explain(journal)):
        with pytest.raises(JournalError, match=f"line {at + 1}: {words}.*rss repair"):
            read()
    with pytest.raises(rss.Error, match=f"line {at + 1}"):
        STUDIES["plain"](warm_start=journal)
    assert verify(journal).problems[0][0] == at + 1
    assert journal.read_bytes() == content

    assert f"Line {at + 1}: {words}" in command("repair", journal).stdout
    assert journal.with_name("run.jsonl.damaged").read_bytes() == content
    whole = [json.loads(line) for line in content.splitlines(keepends=True) if line in lines]
    ids = [record["id"] for record in whole if record["event"] == "evaluation"]
    assert [record["id"] for record in records(journal, "evaluation")] == ids
    accepted = [record["challenger"] for record in whole if record.get("accepted")]
    assert records(journal)[-1]["incumbent"] == accepted[-1]
    assert STUDIES["plain"](journal=journal).evaluations == 40
    assert all("was repaired" in text for text in audit(journal))


def test_a_repaired_selection_runs_only_the_lost_value_and_ends_as_before(finished, journal):
    result, lines = finished["select"]
    journal.write_bytes(b"".join(lines[:9] + lines[10:]))
    assert repair(journal).evaluations == result.evaluations - 1
    assert STUDIES["select"](journal=journal) == result


def test_a_repair_of_a_finished_run_says_that_it_needs_more_budget(finished, journal):
    lines = finished["plain"][1]
    for copy in ("run.jsonl.damaged", "run.jsonl.damaged-2"):
        journal.write_bytes(b"".join(lines[:9] + lines[10:]))
        assert f"{copy}.\nThe estimate has to be made again" in command("repair", journal).stdout
    assert STUDIES["plain"](journal=journal, budget=60).interval
    audit(journal)


def test_a_repair_leaves_alone_what_is_whole_or_in_use_or_no_journal(finished, journal):
    journal.write_bytes(content := b"".join(finished["plain"][1]))
    assert "left as it is" in command("repair", journal).stdout
    with Journal(journal, partial(optimizer, budget=40)):
        assert "another process" in command("repair", journal, status=1).stderr
    assert journal.read_bytes() == content
    journal.write_text("my notes\n")
    assert "not an rss journal" in command("repair", journal, status=1).stderr


def test_lost_settings_can_be_copied_from_a_new_journal(finished, journal):
    result, lines = finished["plain"]
    journal.write_bytes(b"".join([lines[0], b"garbage\n", *lines[2:]]))
    assert "copy that journal's line 2" in command("repair", journal, status=1).stderr
    STUDIES["plain"](journal=(new := journal.with_name("new")))
    journal.write_bytes(b"".join([lines[0], new.read_bytes().splitlines(True)[1], *lines[2:]]))
    assert STUDIES["plain"](journal=journal) == result


@pytest.mark.parametrize("change", [lambda record: [], lambda record: [record | {"value": 0.0}]])
def test_a_value_that_is_lost_from_a_journal_of_the_first_release_is_noticed(tmp_path, change):
    folder = shutil.copytree(DATA / "format-1", tmp_path / "stored")
    study, journal = folder / "select.toml", folder / "select.jsonl"
    stored = records(journal)
    rewrite(journal, [*stored[:5], *change(stored[5]), *stored[6:]])
    assert "rss repair" in command("select", study, status=1).stderr
    command("repair", journal)
    assert reply("select", study, "--json")["name"] == stored[-1]["result"]["name"]
    audit(journal)


def test_other_line_ends_and_blank_lines_are_no_damage(finished, journal):
    result, lines = finished["plain"]
    journal.write_bytes(b"".join(line.replace(b"\n", b"\r\n\r\n") for line in lines[:30]))
    assert STUDIES["plain"](journal=journal) == result
    audit(journal)


class TestAFailedSync:
    @pytest.fixture(autouse=True)
    def over_quota(self, monkeypatch):
        def fail(descriptor):
            raise OSError(errno.EDQUOT, "Disk quota exceeded")

        monkeypatch.setattr(os, "fsync", fail)

    def test_a_run_ends_in_an_error_and_lets_go_of_the_journal(self, journal):
        for budget in (10, 20):
            with pytest.raises(JournalError, match=r"cannot sync .* Disk quota exceeded"):
                minimize(bowl, BOX, budget=budget, search="rls", journal=journal)

    def test_tell_does_not_answer_ok(self, tmp_path):
        (study := tmp_path / "s.toml").write_text(
            'goal = "min"\nbudget = 9\nsearch = "rls"\nparameters.a = { low = 0, high = 1 }'
        )
        assert command("tell", study, 0, 1.5, status=1).stdout == ""


def with_damaged_bytes(lines, rng):
    lines, at = list(lines), rng.randrange(len(lines))
    line, cut = lines[at], rng.randrange(len(lines[at]))
    digit = rng.choice([at for at, byte in enumerate(line) if chr(byte).isdigit()] or [0])
    lines[at : at + 1] = rng.choice(
        [
            [],
            [line, line],
            [line[:cut]],
            [line[:cut], bytes([rng.randrange(256)]), line[cut + 1 :]],
            [line[:cut], b"\0" * 300],
            [line[:cut], b"\n", line[cut:]],
            [line, rng.choice(lines)],
            *[[line[:digit], rng.choice(b"0123456789").to_bytes(), line[digit + 1 :]]] * 3,
        ]
    )
    return b"".join(lines)


def with_an_odd_field(lines, rng):
    """As another program might leave it: laid out anew, so that no line's checksum applies."""
    parsed = [json.loads(line) for line in lines]
    event = rng.choice(sorted({record["event"] for record in parsed}))
    holder = rng.choice([record for record in parsed if record["event"] == event])
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.8):
            break
        holder = holder[key]
    if rng.random() < 0.2:
        del holder[key]
    else:
        holder[key] = rng.choice(ODD_VALUES)
    return "".join(json.dumps(record) + "\n" for record in parsed).encode()


def or_a_clear_error(read, *arguments, **options):
    try:
        return read(*arguments, **options)
    except rss.Error:
        return None


def exported(journal):
    """Without the line numbers, which a line that is lost or added may move."""
    table = export(journal, journal.parent / "export")[0].read_text(encoding="utf-8-sig")
    return [row.partition(",")[2] for row in table.splitlines()]


@pytest.mark.parametrize("name", STUDIES)
def test_damaged_bytes_give_a_clear_error_or_the_right_answer(finished, journal, name):
    (result, lines), rng, study = finished[name], random.Random(name), STUDIES[name]
    journal.write_bytes(b"".join(lines))
    rows, refused = exported(journal), 0
    damaged = [with_damaged_bytes(lines[: rng.choice([20, None])], rng) for _ in range(TRIALS)]
    for content in [b"".join(lines)[:-9], *damaged]:  # a last line that is cut short does no harm
        journal.write_bytes(content)
        verified, found = or_a_clear_error(verify, journal), or_a_clear_error(exported, journal)
        assert found is None or found == rows[: len(found)]
        assert bool(verified and verified.ok) == (found is not None)
        assert (or_a_clear_error(explain, journal) is None) == (found is None)
        if found is not None:
            assert study(journal=journal) == result
            continue
        refused += 1
        assert or_a_clear_error(study, journal=journal) is None
        if or_a_clear_error(repair, journal):
            assert set(exported(journal)) <= set(rows)
            assert study(journal=journal, budget=50).evaluations <= 50
            assert verify(journal).problems == []
    assert TRIALS / 2 < refused <= TRIALS


@pytest.mark.parametrize("name", STUDIES)
def test_an_odd_field_never_ends_in_a_traceback(finished, journal, name):
    rng = random.Random(name)
    for _ in range(TRIALS):
        content = with_an_odd_field(finished[name][1][: rng.choice([20, None])], rng)
        journal.write_bytes(content)
        for read in (verify, explain, exported):
            or_a_clear_error(read, journal)
        if not or_a_clear_error(STUDIES[name], journal=journal, budget=rng.choice([40, 50])):
            assert journal.read_bytes().startswith(content)
            or_a_clear_error(repair, journal)
