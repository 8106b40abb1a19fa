"""An edited simulator or constraint is named, and two models' values are never mixed unasked."""

import json
import math
import shutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rss
from rss_adapters import Command, Journal, JournalError, Notice, drive, minimize, select
from tests.helpers import BOX, DATA, bowl, optimizer, records, rewrite
from tests.shop import STOCK, audit, command, reply, shop

pytestmark = pytest.mark.filterwarnings("error::rss_adapters.Notice")

STUDY = """goal = "minimize"
budget = 12
search = "rls"
parameters.a = { low = -10, high = 10, start = 8 }
[simulator]
command = ["sh", "sim.sh", "{a}", "{seed}"]
retries = 0
"""
SCRIPT = """echo "$1" >> calls.log
awk -v a="$1" -v seed="$2" 'BEGIN { print (a - 1)^2 + seed % 97 / 97 }'
"""


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "study.jsonl"


def run(simulate, journal, **options):
    return minimize(simulate, BOX, journal=journal, **{"budget": 40, "search": "rls"} | options)


def interrupt(journal, evaluations=8):
    lines = journal.read_bytes().splitlines(keepends=True)
    ends = [at for at, line in enumerate(lines, 1) if b'"event":"evaluation"' in line]
    journal.write_bytes(b"".join(lines[: ends[evaluations - 1]]))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def model(shift=0.0, calls=None):
    calls = [] if calls is None else calls

    def simulate(x, seed):
        calls.append(seed)
        return bowl(x, seed) + shift

    return simulate


class Hidden:
    """A simulator whose behaviour no fingerprint can see."""

    def __init__(self, simulate):
        self._local = threading.local()
        self._local.simulate = simulate

    def __call__(self, x, seed):
        return self._local.simulate(x, seed)


class TestAFunction:
    @pytest.mark.parametrize("finished", [False, True])
    def test_an_edit_is_named_and_refused_and_nothing_is_lost(self, journal, finished):
        result = run(model(), journal)
        if not finished:
            interrupt(journal)
        before = journal.read_bytes()
        with (
            pytest.warns(Notice, match="^the variable shift changed"),
            pytest.raises(JournalError, match=r"no longer gives .* was .* and is now"),
        ):
            run(model(0.01), journal)
        assert journal.read_bytes() == before
        assert run(model(), journal) == result

    def test_an_edit_that_cannot_be_seen_is_caught_by_the_rerun(self, journal):
        run(Hidden(model()), journal)
        interrupt(journal)
        with pytest.raises(JournalError, match="no longer gives"):
            run(Hidden(model(1)), journal)

    def test_a_resume_costs_one_rerun_and_a_finished_run_none(self, journal):
        simulate = model(calls=(calls := []))
        result = run(simulate, journal)
        assert (run(simulate, journal), len(calls)) == (result, 40)
        interrupt(journal)
        assert (run(simulate, journal), len(calls)) == (result, 40 + 32 + 1)
        interrupt(journal)
        assert (run(simulate, journal, trust_journal=True), len(calls)) == (result, 73 + 32)

    def test_trust_is_given_once_and_the_audit_tells_of_it(self, journal):
        run(model(), journal)
        interrupt(journal)
        with pytest.warns(Notice, match="shift changed. The stored values are taken on trust"):
            mixed = run(model(1), journal, trust_journal=True)
        interrupt(journal, 20)
        assert run(model(1), journal) == mixed
        assert all("first 8 evaluations were taken on trust" in text for text in audit(journal))
        interrupt(journal, 20)
        with pytest.warns(Notice), pytest.raises(JournalError, match="no longer gives"):
            run(model(2), journal)

    def test_an_edit_that_flips_a_third_of_0_1_values_is_nearly_always_caught(self, tmp_path):
        """Two reruns would miss it about half of the time."""

        def coin(rate):
            return lambda x, seed: np.random.default_rng([seed, abs(hash(x[0]))]).random() < rate

        caught = 0
        for seed in range(20):
            run(coin(0.3), tmp_path / str(seed), seed=seed)
            with warnings.catch_warnings(action="ignore"):
                try:
                    run(coin(0.63), tmp_path / str(seed), seed=seed)
                except JournalError:
                    caught += 1
        assert caught >= 18

    def test_a_selection_is_checked_too(self, journal):
        select(model(), [[0], [2]], journal=journal)
        with pytest.warns(Notice, match="shift"), pytest.raises(JournalError):
            select(model(1), [[0], [2]], journal=journal)

    def test_the_rerun_goes_through_the_executor_and_has_its_instance(self, journal):
        threads = set()

        def simulate(x, seed, instance):
            threads.add(threading.current_thread())
            return bowl(x, seed) + instance

        options = {"instances": [1, 2, 3], "test_instances": [9]}
        result = run(simulate, journal, **options)
        interrupt(journal, 39)
        threads.clear()
        with ThreadPoolExecutor(1) as pool:
            assert run(simulate, journal, executor=pool, **options) == result
        assert threading.current_thread() not in threads

    @pytest.mark.parametrize("offset", [0, -10, 1e9])
    def test_rounding_is_no_change_but_a_small_shift_is(self, journal, offset):
        def scaled(factor, shift=0.0):
            return Hidden(lambda x, seed: (bowl(x, seed) + offset) * factor + shift)

        run(scaled(1), journal)
        interrupt(journal)
        with pytest.raises(JournalError):
            run(scaled(1, 0.1 if offset > 0 else 0.01), journal)
        assert run(scaled(1 + 1e-13), journal).evaluations == 40

    def test_an_output_that_the_study_does_not_use_may_vary(self, journal):
        rng = np.random.default_rng(0)

        def timed(x, seed):
            return {"value": bowl(x, seed), "seconds": rng.random()}

        first = run(timed, journal)
        interrupt(journal)
        assert run(timed, journal).estimate == first.estimate

    def test_a_constrained_output_may_not(self, journal):
        def study(shift):
            simulate = Hidden(lambda x, seed: shop(x, seed, shift))
            goal = {"objective": "cost", "constraints": ["mean(short) <= 4"]}
            return minimize(simulate, STOCK, budget=30, search="rls", journal=journal, **goal)

        study(0)
        interrupt(journal)
        with pytest.raises(JournalError, match=r"the term of mean\(short\) <= 4 was"):
            study(1)


class TestASimulatorThatIgnoresItsSeed:
    @staticmethod
    def unseeded(rng, shift=0.0):
        return lambda x, seed: float(x @ x + rng.normal() + shift)

    def test_it_resumes_with_one_note_unless_it_was_edited(self, journal):
        rng = np.random.default_rng(0)
        run(self.unseeded(rng), journal)
        interrupt(journal)
        with pytest.warns(Notice, match="different values for the same point and seed"):
            run(self.unseeded(rng), journal)
        interrupt(journal, 20)
        assert run(self.unseeded(rng), journal).evaluations == 40
        with (
            pytest.warns(Notice, match="shift"),
            pytest.raises(JournalError, match="does not repeat"),
        ):
            run(self.unseeded(rng, 1), journal)

    @pytest.mark.parametrize(("rate", "most"), [(None, 0), (0.5, 1), (0.9, 6)])
    def test_it_is_seldom_taken_for_an_edited_one(self, tmp_path, rate, most):
        """A 0/1 output differs once and then agrees 12 times in at most 3% of resumes."""
        rng, refused = np.random.default_rng(1), 0

        def simulate(x, seed):
            return rng.lognormal() if rate is None else rng.random() < rate

        for trial in range(60):
            journal = tmp_path / f"{trial}.jsonl"
            with warnings.catch_warnings(action="ignore"):
                run(simulate, journal, budget=4)
                try:
                    run(simulate, journal, budget=5)
                except JournalError:
                    refused += 1
        assert refused <= most


class TestASimulatorThatIsDown:
    def test_a_failure_is_not_a_changed_value(self, journal):
        result = run(Hidden(bowl), journal)
        interrupt(journal)
        outcomes = iter([rss.Failure("no licence")] * 8)
        with pytest.warns(Notice, match="could not be checked.*no licence"):
            assert (
                run(Hidden(lambda x, seed: next(outcomes, 0) or bowl(x, seed)), journal) == result
            )

    def test_after_an_edit_the_run_waits_for_a_check(self, journal):
        run(model(), journal)
        interrupt(journal)
        before = journal.read_bytes()
        with pytest.warns(Notice), pytest.raises(JournalError, match="value was nan\nRun again"):
            run(model(math.nan), journal)
        assert journal.read_bytes() == before


class TestALostOutput:
    @staticmethod
    def renamed(x, seed):
        return {"price": 1.0, "short": 2.0}

    def test_it_is_an_error_before_any_budget_is_spent(self, journal):
        study = {"budget": 30, "search": "rls", "objective": "cost", "journal": journal}
        minimize(Hidden(shop), STOCK, **study)
        interrupt(journal)
        with pytest.raises(rss.SettingError, match=r"'cost', which is no output.*price, short"):
            minimize(Hidden(self.renamed), STOCK, **study)
        assert len(records(journal, "evaluation")) == 8

    def test_it_is_named_in_a_loop_of_your_own(self, journal):
        def build():
            return optimizer(STOCK, budget=20, objective="cost")

        with Journal(journal, build) as opened:
            drive(opened.machine, shop)
        interrupt(journal)
        with Journal(journal, build) as opened, pytest.warns(Notice, match="longer gives cost"):
            opened.machine.tell(opened.machine.ask(), self.renamed(None, 0))


class TestAConstraint:
    @staticmethod
    def above(floor):
        return {"x0": [2, 2], "constraints": [lambda x: x[0] > floor]}

    @pytest.mark.parametrize("more", [{}, {"budget": 80}, {"trust_journal": True}])
    def test_one_that_rules_out_a_stored_point_is_refused(self, journal, more):
        assert run(bowl, journal, **self.above(-4)).x[0] < 1.9
        with pytest.raises(JournalError, match="a constraint changed, and now rules out"):
            run(bowl, journal, **self.above(1.9), **more)

    def test_so_it_is_in_a_loop_of_your_own(self, journal):
        run(bowl, journal, **self.above(-4))
        with pytest.raises(JournalError, match="now rules out"):
            Journal(journal, lambda: optimizer(budget=40, **self.above(1.9)))

    def test_a_looser_one_is_named(self, journal):
        result = run(bowl, journal, **self.above(1))
        with pytest.warns(Notice, match="constraint changed, in the variable floor.*raise the bud"):
            assert run(bowl, journal, **self.above(-4)) == result

    def test_the_refused_journal_can_warm_start_a_new_one(self, journal, tmp_path):
        run(bowl, journal, **self.above(-4))
        with pytest.warns(Notice, match="left out"):
            result = run(model(1), tmp_path / "new", warm_start=journal, **self.above(1.9))
        assert result.x[0] > 1.9

    def test_the_note_names_only_what_the_user_changed(self, journal):
        study = {"budget": 60, "search": "rls", "objective": "cost", "journal": journal}
        minimize(shop, STOCK, **study)
        interrupt(journal)
        with pytest.warns(Notice, match="^the constraints on outputs changed"):
            minimize(shop, STOCK, constraints=["mean(short) <= 4"], **study)


@pytest.mark.skipif(not shutil.which("awk"), reason="it needs sh and awk")
class TestAScript:
    @pytest.fixture
    def study(self, tmp_path):
        (tmp_path / "sim.sh").write_text(SCRIPT)
        (tmp_path / "calls.log").touch()
        (tmp_path / "study.toml").write_text(STUDY)
        return tmp_path / "study.toml"

    @pytest.mark.parametrize("finished", [False, True])
    @pytest.mark.parametrize("in_the_file", [False, True])
    def test_an_edit_is_refused_until_the_user_says_so(self, study, journal, finished, in_the_file):
        command("run", study)
        if not finished:
            interrupt(journal)
        edit(study.with_name("sim.sh"), "a - 1", "a + 7")
        said = command("run", study, status=1).stderr
        assert said.startswith("Note: the file sim.sh changed.\nError: the simulator no longer")
        if in_the_file:
            edit(study, "budget", "trust_journal = true\nbudget")
        assert "on trust" in command("run", study, *["--trust-journal"] * (not in_the_file)).stderr

    def test_a_comment_is_named_and_changes_nothing(self, study, journal):
        result = reply("run", study, "--json")
        interrupt(journal)
        edit(study.with_name("sim.sh"), "awk", "# the model\nawk")
        assert "sim.sh changed, but the stored values" in command("run", study).stderr
        assert reply("run", study, "--json") == result | {"extra_calls": {"journal_check": 8}}

    def test_neither_its_own_log_nor_a_moved_folder_is_an_edit(self, study, tmp_path_factory):
        command("run", study)
        moved = shutil.copytree(study.parent, tmp_path_factory.mktemp("moved") / "here")
        assert "Note" not in command("run", moved / "study.toml").stderr
        assert len((moved / "calls.log").read_text().split()) == 12

    def test_a_finished_run_whose_program_is_gone_still_gives_its_answer(self, study):
        command("run", study)
        edit(study, '"sh"', '"./gone"')
        said = command("run", study).stderr
        assert "and is now ['./gone'" in said
        assert "The answer is the stored one" in said

    @pytest.mark.parametrize("after", [0, 5])
    @pytest.mark.parametrize(("old", "new"), [("a - 1", "a + 7"), ("awk", "# the model\nawk")])
    def test_an_edit_in_mid_run_is_checked_before_a_value_is_logged(self, study, after, old, new):
        script, told = study.with_name("sim.sh"), []

        class Meddled(Command):
            def attempt(self, request):
                if len(told) == after:
                    edit(script, old, new)
                told.append(request)
                return super().attempt(request)

        def run(kind, name):
            simulator = kind(["sh", "sim.sh", "{x0}", "{seed}"], cwd=study.parent)
            return minimize(
                simulator, [(-9, 9)], budget=9, search="rls", journal=study.parent / name
            )

        if after and "+" in new:
            with pytest.warns(Notice, match="sim.sh"), pytest.raises(JournalError):
                run(Meddled, "edited")
            assert len(records(study.parent / "edited", "evaluation")) == after
            return
        with warnings.catch_warnings(record=True, action="always") as notes:
            assert run(Meddled, "edited") == run(Command, "whole")
        assert len(notes) == bool(after)

    def test_a_script_that_it_writes_itself_is_no_edit(self, study, journal):
        study.with_name("job.sh").touch()
        edit(study.with_name("sim.sh"), "awk", 'echo "# $1 $2" > job.sh\nawk')
        assert "Note" not in command("run", study).stderr
        interrupt(journal)
        assert "Note" not in command("run", study).stderr

    @pytest.mark.parametrize("noise", ["0", "$$"])
    def test_a_log_of_rare_warnings_is_no_edit_and_no_resume(self, study, noise):
        """With the process id in its value, the simulator does not repeat."""
        study.with_name("rare.log").touch()
        warn = 'first=$(head -1 calls.log); [ "$1" = "$first" ] || echo odd >> rare.log\n'
        edit(study.with_name("sim.sh"), "awk", f"{warn}awk -v noise={noise}")
        edit(study.with_name("sim.sh"), "/ 97 }", "/ 97 + noise / 1000 }")
        done = command("run", study, "--json")
        assert done.stderr == f"Journal: {study.with_suffix('.jsonl')}\n"
        extra_calls = json.loads(done.stdout)["extra_calls"]
        assert extra_calls["cut_short"] == 1
        calls = study.with_name("calls.log").read_text().split()
        assert len(calls) == 12 + sum(extra_calls.values())

    def test_ask_and_tell_run_nothing(self, study):
        for _ in range(2):
            command("tell", study, reply("ask", study)["id"], 1.5)
        assert study.with_name("calls.log").read_text() == ""


@pytest.mark.parametrize("finished", [False, True])
def test_a_journal_with_no_fingerprint_is_checked_by_the_rerun(tmp_path, finished):
    folder = shutil.copytree(DATA / "format-1", tmp_path / "stored")
    if not finished:
        rewrite(folder / "study.jsonl", records(folder / "study.jsonl")[:60])
    edit(folder / "model.py", "+ luck}", "+ 2 * luck}")
    assert "no longer gives" in command("run", folder / "study.toml", status=1).stderr
