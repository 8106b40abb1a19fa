"""While the answer is unchanged, its fresh replications from earlier legs still count."""

import numpy as np
import pytest

from rss_adapters import Journal, minimize
from rss_adapters.audit.verify import verify
from tests.benchmarks import coverage
from tests.helpers import BOX, bowl, optimizer, records, rewrite, usually
from tests.shop import reply

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")


def run(journal, budget, simulate=bowl, **options):
    options = {"x0": [4, 4], "search": "rls", "journal": journal} | options
    return minimize(simulate, BOX, budget=budget, **options)


def fresh(journal, x):
    runs = [run for run in records(journal, "evaluation") if run["phase"] == "estimate"]
    return {run["index"]: run["value"] for run in runs if run["x"] == x.tolist()}


def test_each_small_top_up_adds_to_the_estimate_and_the_gain(tmp_path):
    journal = tmp_path / "run.jsonl"
    results = [run(journal, budget) for budget in (200, 205, 206, 212)]
    sizes, last = [result.replications for result in results], results[-1]
    assert sizes == sorted(set(sizes))
    answer, start = fresh(journal, last.x), fresh(journal, last.start)
    assert (last.replications, last.estimate) == (
        len(answer),
        pytest.approx(np.mean([*answer.values()])),
    )
    assert last.gain == pytest.approx(np.mean([start[at] - answer[at] for at in start]))
    assert verify(journal).ok
    page = reply("report", journal, "--json")["answer"]
    assert (page["replications"], page["start_replications"]) == (len(answer), len(start))


def test_a_top_up_that_is_interrupted_keeps_them(tmp_path):
    journal = tmp_path / "run.jsonl"
    first = run(journal, 200)
    with Journal(journal, lambda: optimizer(x0=[4, 4], budget=206)) as opened:
        request = opened.machine.ask()
        opened.machine.tell(request, bowl(request.x, request.seed))
    assert run(journal, 208).replications > first.replications
    assert verify(journal).ok


def test_a_new_answer_starts_afresh(tmp_path):
    journal = tmp_path / "run.jsonl"
    first, second = run(journal, 12), run(journal, 400)
    assert first.x.tolist() != second.x.tolist()
    assert second.replications == records(journal, "estimation")[-1]["n"]


def test_so_does_a_new_question(tmp_path):
    def both(x, seed):
        return {"cost": bowl(x, seed), "twice": 2 * bowl(x, seed)}

    journal = tmp_path / "run.jsonl"
    run(journal, 200, both, objective="cost")
    assert run(journal, 206, both, objective="twice").replications == 3


def test_the_audit_refuses_earlier_seeds_that_were_not_fresh(tmp_path):
    journal = tmp_path / "run.jsonl"
    run(journal, 200), run(journal, 206)
    lines = [{k: v for k, v in line.items() if k != "crc"} for line in records(journal)]
    rewrite(journal, lines)
    assert verify(journal).ok
    lines[-2]["earlier"][0][0] -= 1
    rewrite(journal, lines)
    assert "earlier is logged as" in verify(journal).problems[0][1]


@pytest.mark.parametrize("law", ["Normal", "Exponential", "0/1, 50%"])
def test_the_interval_still_holds(law):
    @usually(0.92, unlike=0.65)
    def check(seed):
        assert coverage.in_steps(law, seed, (60, 65, 90), search="evolution")[-1]
