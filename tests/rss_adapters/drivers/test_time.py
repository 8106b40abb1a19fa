"""Time limits and early finishes, on a simulated clock."""

import datetime
import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner

import rss
from rss.machine.durations import in_words, seconds
from rss_adapters import AutoSearch, Journal, Supervisor, drive, minimize, select
from rss_adapters.audit.explain import explain
from rss_adapters.audit.verify import verify
from rss_adapters.cli import main
from rss_adapters.report import report
from tests.helpers import BOX, bowl, cli, finish, optimizer, records, rewrite, usually
from tests.shop import SERVICE, STOCK, shop
from tests.workers import work

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
HOUR = 3600


def taking(time, length, simulate=bowl):
    """Call n takes length(n) seconds."""
    calls = itertools.count()

    def timed(x, seed):
        time.sleep(length(next(calls)))
        return simulate(x, seed)

    return timed


PACES = {
    "even": lambda n: 10,
    "uneven": lambda n: np.random.default_rng(n).exponential(10),
    "a slow start": lambda n: 10 if n else 600,
    "slowing down": lambda n: 2 + n / 20,
    "speeding up": lambda n: 40 / (1 + n / 40),
    "few runs": lambda n: 110,
}


@pytest.mark.parametrize("search", ["auto", "evolution", "rls"])
@pytest.mark.parametrize("pace", PACES)
def test_a_time_limit_alone_ends_on_time_with_an_estimate(simulated_time, tmp_path, pace, search):
    journal, simulate = tmp_path / "run.jsonl", taking(simulated_time, PACES[pace])
    result = minimize(simulate, BOX, x0=[4, 4], time_limit="1h", search=search, journal=journal)
    assert 0.85 * HOUR < simulated_time.now < HOUR + 110
    assert result.stop_reason == "time_limit"
    assert result.gain_shown
    assert result.replications >= min(10, result.evaluations // 12)
    assert verify(journal).problems == []
    assert "time limit" in explain(journal)


@pytest.mark.parametrize("width", [8, 16])
def test_it_ends_on_time_with_many_workers(simulated_time, width):
    @usually(0.9, unlike=0.35)
    def check(seed):
        simulated_time.now, options = 0.0, {"time_limit": 60, "width": width, "seed": seed}
        machine = optimizer(BOX, AutoSearch(), x0=[4, 4], budget=None, **options)
        work(Supervisor(machine), bowl, 8, seed, clock=simulated_time)
        assert 0.8 * 60 < simulated_time.now < 60.2
        assert machine.result.gain_shown
        assert machine.result.replications >= 10


def test_a_time_limit_does_about_as_well_as_the_budget_that_it_allows(simulated_time):
    def regret(seed, **limit):
        simulate = taking(simulated_time, PACES["uneven"])
        x = minimize(simulate, BOX, x0=[4, 4], seed=seed, **limit).x
        return x @ x

    @usually(0.55, unlike=0.3)
    def check(seed):
        assert regret(seed, time_limit=1000) < 2 * regret(seed, budget=100)


def test_constraints_on_outputs_are_judged_in_time(simulated_time):
    result = minimize(
        taking(simulated_time, PACES["even"], shop), STOCK, time_limit="1h", **SERVICE
    )
    assert result.feasibility == "met"
    assert result.replications > 50


def test_ample_time_changes_nothing(simulated_time):
    timed = minimize(taking(simulated_time, PACES["uneven"]), BOX, budget=150, time_limit="1h")
    assert timed == minimize(bowl, BOX, budget=150)


def test_a_short_time_limit_overrules_the_budget(simulated_time):
    result = minimize(taking(simulated_time, PACES["even"]), BOX, budget=5000, time_limit=1000)
    assert (result.stop_reason, result.interval is None) == ("time_limit", False)
    assert 90 <= result.evaluations <= 100


@pytest.mark.parametrize("stall", [1, 40, 85, 92, 95])
def test_a_run_that_stalls_is_cut_off_and_claims_only_what_it_has(simulated_time, tmp_path, stall):
    journal = tmp_path / "run.jsonl"
    simulate = taking(simulated_time, lambda n: HOUR if n == stall else 10)
    result = minimize(simulate, BOX, time_limit=1000, journal=journal)
    assert (result.stop_reason, result.evaluations) == ("time_limit", stall + 1)
    fresh = [record for record in records(journal, "evaluation") if record["phase"] == "estimate"]
    assert result.replications <= len(fresh)
    assert (result.estimate is None) == (not fresh)
    assert verify(journal).problems == []


def test_a_resumed_run_keeps_its_course_and_the_time_that_it_has_used(simulated_time, tmp_path):
    def length(n):
        if n == 200:
            raise KeyboardInterrupt
        return 10

    options = {"time_limit": "1h", "journal": tmp_path / "run.jsonl"}
    with pytest.raises(KeyboardInterrupt):
        minimize(taking(simulated_time, length), BOX, **options)
    simulated_time.sleep(100 * HOUR)
    result = minimize(taking(simulated_time, PACES["even"]), BOX, **options)
    assert 340 <= result.evaluations <= 370
    assert len(records(options["journal"], "started")) == 1
    assert minimize(bowl, BOX, **options) == result
    longer = minimize(taking(simulated_time, PACES["even"]), BOX, **options | {"time_limit": "2h"})
    assert 680 <= longer.evaluations <= 730
    assert minimize(bowl, BOX, **options) == longer  # that much time is used already
    assert verify(options["journal"]).problems == []


def test_a_selection_ends_on_time(simulated_time, tmp_path):
    journal, scenarios = tmp_path / "run.jsonl", [[a / 20] for a in range(40)]
    simulate = taking(simulated_time, PACES["uneven"])
    result = select(simulate, scenarios, time_limit="1h", journal=journal)
    assert 0.9 * HOUR < simulated_time.now < HOUR + 100
    assert (result.stop_reason, result.probability) == ("time_limit", None)
    assert result.x[0] < 0.7
    assert verify(journal).problems == []


def test_a_machine_without_a_budget_or_a_clock_says_what_it_needs():
    with pytest.raises(rss.SettingError, match="Supervisor"):
        finish(optimizer(budget=None, time_limit=5))
    with pytest.raises(rss.SettingError, match=r"budget is required.*time_limit"):
        minimize(bowl, BOX)


@pytest.mark.parametrize("width", [1, 6])
@pytest.mark.parametrize("after", [1, 30, 400])
def test_finish_goes_to_the_ending_and_replays(tmp_path, after, width):
    def build():
        return optimizer(BOX, AutoSearch(), x0=[4, 4], budget=10_000, width=width)

    with Journal(tmp_path / "run.jsonl", build) as journal:
        machine = journal.machine
        while machine.evaluations < after:
            machine.tell(request := machine.ask(), bowl(request.x, request.seed))
        out = machine.ask()
        machine.finish()
        machine.tell(out, bowl(out.x, out.seed))
    with Journal(tmp_path / "run.jsonl", build) as journal:
        drive(journal.machine, bowl)
    result = journal.machine.result
    assert result.stop_reason == "finished_early"
    assert result.interval is not None
    assert result.gain_shown or after == 1
    assert after + 4 <= result.evaluations <= 1.25 * after + 8
    assert len(records(journal.path, "started")) == 1
    assert verify(journal.path).problems == []
    rewrite(journal.path, [line for line in records(journal.path) if line["event"] != "cutoff"])
    assert "nothing told the run to end early" in str(verify(journal.path).problems)


def test_rss_finish_ends_a_run_that_was_stopped(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        'goal = "minimize"\nbudget = 2000\npatience = 0\n'
        'parameters.a = { type = "int", low = -99, high = 99, start = 90 }\n'
        'simulator.command = ["sh", "sim.sh", "{a}", "{seed}"]\n'
    )
    (tmp_path / "sim.sh").write_text(
        "echo >> calls; [ -e up ] || [ $(wc -l < calls) -le 40 ] && echo $(( $1 * $1 + $2 % 7 ))"
    )
    assert "no run to finish" in cli("finish", study, status=1).stderr
    cli("run", study, status=1)
    (tmp_path / "up").touch()
    result = json.loads(cli("finish", study, "--json").stdout)
    assert (result["stop_reason"], result["gain_shown"]) == ("finished_early", True)
    assert result["evaluations"] <= 52
    assert json.loads(cli("run", study, "--json").stdout) == result
    cli("audit", "verify", study.with_suffix(".jsonl"))


def test_rss_finish_keeps_the_requests_that_are_out(tmp_path):
    def rss_(command, *words):
        return json.loads(CliRunner().invoke(main, [command, str(study), *map(str, words)]).stdout)

    study = tmp_path / "study.toml"
    study.write_text(
        'goal = "minimize"\nbudget = 900\nwidth = 4\nparameters.a = {low = -5, high = 5}'
    )
    first, second = rss_("ask"), rss_("ask")
    rss_("tell", first["id"], 3)
    assert rss_("finish", "--json") == rss_("tell", second["id"], 4) == {"ok": True}
    while "id" in (reply := rss_("ask")):
        rss_("tell", reply["id"], bowl(reply["x"], reply["seed"]))
    assert (reply["result"]["stop_reason"], reply["result"]["evaluations"]) == ("finished_early", 8)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        *((90, 90), ("90", 90), ("90s", 90), ("45m", 2700), ("8h", 8 * HOUR), ("1.5 Hours", 5400)),
        *(("1h30m", 5400), ("2 days, 1 hr", 49 * HOUR), ("08:00:00", 8 * HOUR), ("10 mins", 600)),
        *(("1-00:30:00", 88200), (datetime.timedelta(hours=1), HOUR), (datetime.time(0, 2), 120)),
    ],
)
def test_lengths_of_time_are_read_as_people_write_them(given, expected):
    assert seconds("time_limit", given) == expected


@pytest.mark.parametrize("given", ["", "8:30", "1h30", "5 ms", "1,5h", "-1h", 0, -1, True, [1]])
def test_a_doubtful_time_limit_is_refused(given):
    with pytest.raises(rss.SettingError, match="time_limit must be"):
        optimizer(time_limit=given)


def test_lengths_of_time_in_words():
    assert [in_words(length) for length in (1, 85, 3900, 8 * HOUR, 10**6)] == [
        *("1 s", "85 s", "1 h 5 min", "8 h", "12 days")
    ]


@pytest.mark.parametrize("procedure", ["auto", "kn", "rinott", "biz", "ocba"])
@pytest.mark.parametrize("limit", [0.01, 1, 4, 30])
def test_every_procedure_can_be_cut_off_anywhere(simulated_time, tmp_path, procedure, limit):
    def build():
        scenarios = [[a / 9] for a in range(12)]
        return rss.Selection(scenarios, procedure=procedure, time_limit=limit, width=6)

    with Journal(tmp_path / "run.jsonl", build) as journal:
        work(Supervisor(journal.machine), bowl, 4, clock=simulated_time)
    result = journal.machine.result
    assert (result.stop_reason, result.probability) == ("time_limit", None)
    assert {name for name, n in result.replications.items() if not n} <= set(result.survivors)
    assert verify(journal.path).problems == []
    assert "time limit" in explain(journal.path)
    assert "time limit" in report(journal.path)
