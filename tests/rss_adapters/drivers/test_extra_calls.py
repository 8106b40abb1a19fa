"""Every call of the simulator is an evaluation, a retry, or an extra call with its reason."""

import asyncio
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import rss
from rss_adapters import OutageError, drive, drive_async, minimize, select
from rss_adapters.audit.verify import verify
from rss_adapters.simulators.base import Fault, Simulator
from tests.helpers import BOX, bowl, optimizer
from tests.shop import command, reply

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")


class Metered(Simulator):
    """It fails on some seeds and in the calls that are `down`. One call presses Ctrl-C."""

    def __init__(self, retries=0, down=(), interrupt=None):
        super().__init__(retries)
        self.calls, self.is_down = [], lambda call: call in down
        self._numbers, self._interrupt = itertools.count(1), interrupt
        self._last = None

    def attempt(self, request):
        self.calls.append(call := next(self._numbers))
        is_a_retry, self._last = request is self._last, request
        if self._interrupt and call >= self._interrupt and not is_a_retry:
            self._interrupt = None
            raise KeyboardInterrupt
        if self.is_down(call):
            raise Fault("no licence")
        if hash(value := bowl(request.x, request.seed)) % 6 == 0:
            raise Fault("diverged")
        return value


def counted(result):
    return result.evaluations + result.retries + sum(result.extra_calls.values())


def optimize(simulate, **how):
    return minimize(simulate, BOX, budget=60, search="rls", **how)


def choose(simulate, **how):
    return select(simulate, [[0], [0.1], [0.2]], budget=60, **how)


@pytest.mark.parametrize("run", [optimize, choose])
@pytest.mark.parametrize("retries", [0, 2])
def test_checks_and_an_outage_are_counted_and_change_no_answer(run, retries, simulated_time):
    result = run(simulate := Metered(retries, down=range(30, 45)), width=3)
    assert counted(result) == len(simulate.calls)
    assert result.extra_calls.keys() == {"outage", "outage_check"}
    assert f"Calls beyond the budget: {sum(result.extra_calls.values())} (" in str(result)
    assert result.x == pytest.approx(run(Metered(retries), width=3, patience="off").x)


@pytest.mark.parametrize("run", [optimize, choose])
def test_the_journal_keeps_the_count_through_every_kind_of_stop(run, tmp_path, simulated_time):
    journal = tmp_path / "run.jsonl"
    simulate = Metered(1, down=range(10**9))
    with pytest.raises(rss.SimulatorError, match="evaluations failed"):
        run(simulate, journal=journal)
    simulate.is_down = range(len(simulate.calls) + 20, 10**9).__contains__
    with pytest.raises(OutageError):
        run(simulate, journal=journal)
    simulate.is_down, simulate._interrupt = ().__contains__, len(simulate.calls) + 20
    with pytest.raises(KeyboardInterrupt):
        run(simulate, journal=journal)
    assert "to check the stored values" in command("status", journal).stdout
    result = run(simulate, journal=journal)
    assert counted(result) == len(simulate.calls)
    assert result.extra_calls.keys() == set(rss.events.Extra)

    again = run(edited := Metered(1, down=[0]), journal=journal)
    assert (again, counted(again)) == (result, len(simulate.calls) + len(edited.calls))
    assert edited.calls
    status = reply("status", journal, "--json")
    assert status["extra_calls"] == status["result"]["extra_calls"] == again.extra_calls
    assert verify(journal).ok


def test_the_report_says_it(tmp_path):
    result = choose(Metered(), journal=tmp_path / "run.jsonl")
    command("report", tmp_path / "run.jsonl", "-o", tmp_path / "page.html")
    effort = (tmp_path / "page.html").read_text().partition("Effort")[2].partition("</dl>")[0]
    assert f"({result.extra_calls['outage_check']} to check for an outage)" in effort


def test_a_call_that_outlasts_the_time_limit_counts_and_one_that_never_began_does_not(
    simulated_time,
):
    calls, over = [], threading.Event()

    def simulate(x, seed):
        calls.append(seed)
        if len(calls) == 10:
            simulated_time.now = 100
            over.wait(60)
        return bowl(x, seed)

    machine = optimizer(budget=60, time_limit=50, width=4)
    with ThreadPoolExecutor(1) as thread:
        drive(machine, simulate, executor=thread)
        over.set()
    assert counted(machine.result) == len(calls) == 10


def test_the_calls_of_a_cancelled_loop_are_counted():
    machine, calls = optimizer(budget=60, width=3), []

    async def main():
        async def simulate(x, seed):
            calls.append(seed)
            if len(calls) == 3:
                loop.cancel()
            await asyncio.Event().wait()

        loop = asyncio.create_task(drive_async(machine, simulate))
        await asyncio.wait([loop])

    asyncio.run(main())
    assert machine.result.extra_calls == {"cut_short": len(calls)}
