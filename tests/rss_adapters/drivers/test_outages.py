"""Failures during an outage cost no budget and change no answer, in every driver."""

import asyncio
import io
import itertools
import json
import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rss
from rss_adapters import Notice, OutageError, Supervisor, drive, drive_async, minimize, select
from rss_adapters.audit.verify import verify
from rss_adapters.cli import main
from rss_adapters.drivers import stdio
from tests.helpers import BOX, bowl, cli, finish, optimizer, records
from tests.workers import work

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")


def fragile(x, seed):
    """It has failures of its own, which an outage must not excuse."""
    value = bowl(x, seed)
    return rss.Failure(f"diverged at {value}") if hash(value) % 8 == 0 else value


class Unreliable:
    """A simulator that is down for the calls with these numbers."""

    def __init__(self, down, simulate=fragile, error="no licence"):
        self.down, self.simulate, self.error = down, simulate, error
        self._calls = itertools.count(1)

    def __call__(self, x, seed):
        self.calls = call = next(self._calls)
        assert call < 10_000, "it would call for ever"
        return rss.Failure(self.error) if call in self.down else self.simulate(x, seed)


def undisturbed(machine, simulate=fragile):
    finish(machine, simulate)
    return machine.result


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    outages=st.lists(st.tuples(st.integers(12, 150), st.integers(1, 12)), min_size=1, max_size=3),
    width=st.integers(1, 6),
    workers=st.integers(1, 6),
    selects=st.booleans(),
)
def test_outages_of_any_length_change_nothing(simulated_time, outages, width, workers, selects):
    def build():
        if selects:
            return rss.Selection([[0], [0.3], [0.5], [1]], budget=120, width=width)
        return optimizer(budget=120, width=width)

    # A run that meets two outages in a row, and works in between, cannot be told from a bad point.
    starts = itertools.accumulate(start + 40 * at for at, (start, _) in enumerate(outages))
    down = {call for s, (_, n) in zip(starts, outages, strict=True) for call in range(s, s + n)}
    machine = build()
    work(Supervisor(machine, "1h"), Unreliable(down), workers)
    assert machine.result == undisturbed(build())


def test_an_outage_ends_even_if_its_failures_were_already_due_to_run_again(simulated_time):
    for first in range(20, 130):  # only a few of these timings lead there
        machine = rss.Selection([[0], [0.3], [0.5], [1]], budget=120, width=4)
        work(Supervisor(machine, "1h"), Unreliable(range(first, first + 3)), 2)
        assert machine.result.evaluations == 120


def through_threads(machine, simulate):
    with ThreadPoolExecutor(3) as threads:
        drive(machine, simulate, executor=threads)


def through_asyncio(machine, simulate):
    asyncio.run(drive_async(machine, simulate, workers=3))


def through_a_pipe(machine, simulate):
    replies = io.StringIO()

    class Commands:
        def readline(self, limit):
            *_, last = ["{}", *replies.getvalue().splitlines()]
            reply, command = json.loads(last), {"op": "ask"}
            if "id" in reply:
                value = simulate(reply["x"], reply["seed"])
                told = (
                    {"error": value.message} if isinstance(value, rss.Failure) else {"value": value}
                )
                command = {"op": "tell", "id": reply["id"], **told}
            return b"" if "done" in reply else json.dumps(command).encode() + b"\n"

    stdio.serve(machine, Commands(), replies, lambda request: None, patience=1)


@pytest.mark.parametrize("driver", [drive, through_threads, through_asyncio, through_a_pipe])
def test_every_driver_waits_out_an_outage(driver):
    machine = optimizer(budget=80, width=3)
    with pytest.warns(Notice, match="seems to be down.*no licence"):
        driver(machine, Unreliable(range(30, 34 if driver is through_a_pipe else 38)))
    assert machine.result == undisturbed(optimizer(budget=80, width=3))
    assert machine.result.failures


def test_a_server_that_gave_up_says_why_and_fails():
    with pytest.raises(OutageError, match="no licence"):
        through_a_pipe(optimizer(), Unreliable(range(30, 999)))


@pytest.mark.parametrize(
    "run",
    [
        lambda simulate, **how: minimize(simulate, BOX, budget=100, **how),
        lambda simulate, **how: select(simulate, [[0], [0.1], [1]], budget=100, **how),
    ],
)
def test_it_stops_after_half_a_minute_and_later_ends_as_if_undisturbed(
    run, tmp_path, simulated_time
):
    journal, down = tmp_path / "run.jsonl", Unreliable(range(41, 10**9), bowl)
    with pytest.raises(OutageError, match=r"down for 30 s.* on seed \d+.*no licence"):
        run(down, journal=journal)
    assert down.calls < 60
    assert [record["error"] for record in records(journal, "evaluation")] == [None] * 40
    with pytest.raises(OutageError, match="down for 2 h"):  # what worked is in the journal
        run(down, journal=journal, patience="2h")
    assert run(bowl, journal=journal) == run(bowl)
    assert verify(journal).ok


def test_an_outage_is_seen_even_if_its_error_is_that_of_a_bad_point(simulated_time):
    def silent(x, seed):
        return math.nan if isinstance(value := fragile(x, seed), rss.Failure) else value

    simulate = Unreliable(range(90, 100), silent, error="the value was nan")
    assert minimize(simulate, BOX, budget=150) == minimize(silent, BOX, budget=150, patience="off")


def test_outputs_that_stop_coming_are_an_outage(simulated_time):
    calls = itertools.count()

    def simulate(x, seed):
        return {"cost": bowl(x, seed) if next(calls) < 20 else None, "wait": 1}

    with pytest.raises(OutageError, match="cost"):
        minimize(simulate, BOX, objective="cost", budget=100)


def test_a_points_own_failures_cost_at_most_one_more_call_each():
    simulate = Unreliable(())
    with warnings.catch_warnings(action="error"):
        result = minimize(simulate, BOX, budget=300)
    assert result.failures > 20
    assert simulate.calls <= 300 + result.failures + 3


def test_patience_can_be_turned_off():
    simulate = Unreliable(range(20, 30), bowl)
    assert minimize(simulate, BOX, budget=60, patience="off").failures == 10
    assert simulate.calls == 60
    with pytest.raises(rss.SettingError, match=r'patience must be .*"8h".*"off"'):
        minimize(bowl, BOX, budget=60, patience="a while")


def test_a_simulator_that_never_worked_is_not_waited_for(simulated_time):
    with pytest.raises(
        rss.SimulatorError, match=r"all \d+ evaluations failed.* on seed \d+: .*nan"
    ):
        minimize(lambda x, seed: math.nan, BOX, budget=100)
    assert simulated_time.now == 0


STUDY = (
    'goal = "minimize"\nbudget = 30\nsearch.name = "rls"\nparameters.a = { low = -5, high = 5 }\n'
)


def ask_and_tell(study, simulate):
    """Returns the last reply to an ask. Each step opens the journal anew."""
    while True:
        asked = CliRunner().invoke(main, ["ask", str(study)])
        if asked.exit_code or "done" in (request := json.loads(asked.stdout)):
            return asked
        value = simulate(request["x"], request["seed"])
        words = ["--error", value.message] if isinstance(value, rss.Failure) else [repr(value)]
        told = CliRunner().invoke(main, ["tell", str(study), str(request["id"]), *words])
        assert told.exit_code == 0, told.output


def test_ask_and_tell_wait_out_an_outage_with_the_journal_as_their_memory(tmp_path, simulated_time):
    calm, rough = tmp_path / "calm.toml", tmp_path / "rough.toml"
    calm.write_text('patience = "off"\n' + STUDY)
    rough.write_text(STUDY)
    stopped = ask_and_tell(rough, first := Unreliable(range(12, 999)))
    assert (stopped.exit_code, "no licence" in stopped.stderr) == (1, True)
    result = json.loads(ask_and_tell(rough, second := Unreliable(range(5, 9))).stdout)["result"]
    assert result | {"extra_calls": {}} == json.loads(ask_and_tell(calm, fragile).stdout)["result"]
    assert result["failures"]
    assert first.calls + second.calls == 30 + sum(result["extra_calls"].values())
    assert verify(rough.with_suffix(".jsonl")).ok


def test_the_command_fails_in_the_simulators_words_and_then_goes_on(tmp_path):
    study, down = tmp_path / "study.toml", tmp_path / "down"
    script = (
        "echo >> calls; if [ -e down ] && [ $(wc -l < calls) -gt 9 ]; "
        "then echo licence server unreachable >&2; exit 1; fi; echo $(( $1 * $1 + $2 % 7 ))"
    )
    study.write_text(
        'goal = "minimize"\nbudget = 30\npatience = 0.3\n'
        'parameters.a = { type = "int", low = -99, high = 99 }\n'
        f'simulator.command = ["sh", "-c", "{script}", "sh", "{{a}}", "{{seed}}"]\n'
    )
    down.touch()
    assert "licence server unreachable" in cli("run", study, status=1).stderr.partition("Error")[2]
    down.unlink()
    result = json.loads(cli("run", study, "--json").stdout)
    assert len((tmp_path / "calls").read_text()) == 30 + sum(result["extra_calls"].values())
    whole = cli("run", study, "--json", "--journal", tmp_path / "whole.jsonl").stdout
    assert result | {"extra_calls": {}} == json.loads(whole)
