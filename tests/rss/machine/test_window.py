"""The sliding window keeps workers busy, and the order of arrival still decides nothing."""

from statistics import fmean

import pytest

import rss
from rss_adapters import AutoSearch, EvolutionSearch, Journal, RandomLocalSearch
from rss_adapters.audit.verify import verify
from tests.helpers import BOX, bowl, finish, optimizer, records, rewrite
from tests.shop import SERVICE, STOCK, shop
from tests.workers import work


def awkward(x, seed):
    """Pass or fail at first sight, with rare other values and failures."""
    value = bowl(x, seed)
    return [rss.Failure("diverged"), 0.5, *[value > 12] * 28][hash(value) % 30]


SCENARIOS = [[a / 30] for a in range(30)]
RUNS = {
    "auto": (lambda **options: optimizer(BOX, AutoSearch(), **options), bowl),
    "evolution": (lambda **options: optimizer(BOX * 2, EvolutionSearch(), **options), bowl),
    "rls": (lambda **options: optimizer(BOX, RandomLocalSearch(), **options), bowl),
    "constrained": (lambda **options: optimizer(STOCK, AutoSearch(), **SERVICE, **options), shop),
    "selection": (lambda **options: rss.Selection(SCENARIOS, **options), bowl),
}


@pytest.mark.parametrize("name", RUNS)
def test_eight_workers_stay_busy_with_uneven_run_times(name):
    build, simulate = RUNS[name]
    assert work(build(budget=1000, width=16), simulate, 8) >= 0.7


def test_a_wider_window_keeps_them_busier():
    machines = [optimizer(BOX * n, AutoSearch(), budget=1000, width=24) for n in (1, 2, 3)]
    assert fmean(work(machine, bowl, 8, seed) for seed, machine in enumerate(machines)) >= 0.85


@pytest.mark.parametrize("name", [*RUNS, "awkward auto", "awkward rls", "awkward selection"])
def test_any_order_gives_one_answer_in_a_journal_that_verifies_and_resumes(name, tmp_path):
    make, simulate = RUNS[name.split()[-1]]
    simulate, path = awkward if "awkward" in name else simulate, tmp_path / "run.jsonl"

    def build():
        return make(budget=330, width=7)

    finish(in_order := build(), simulate)
    with Journal(path, build) as journal:
        work(journal.machine, simulate, 5)
    assert journal.machine.result == in_order.result
    assert verify(path).problems == []
    rewrite(path, records(path)[:200])
    with Journal(path, build) as journal:
        work(journal.machine, simulate, 9, seed=1)
    assert journal.machine.result == in_order.result
    assert len(records(path, "started")) == 1
    assert verify(path).problems == []
