import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pytest

import rss
from rss_adapters import Command, Worker, load_study, minimize, select
from tests.helpers import records, rewrite
from tests.shop import STOCK, audit, shop

TRAINING, TEST = [0, 1, 2, 3, 4], [100, 101, 102]
SOLVER = """
import sys
print("conflicts :", float(sys.argv[1]) + int(open(sys.argv[2]).read()))
sys.exit(10 if "a" in sys.argv[2][-5:] else 20)
"""


def tune(journal, simulate=shop, **options):
    usual = {"instances": TRAINING, "test_instances": TEST, "budget": 120, "search": "evolution"}
    return minimize(simulate, STOCK, objective="short", journal=journal, **usual | options)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.mark.parametrize("options", [{}, {"search": "rls", "common_seeds": False}])
def test_they_are_spread_evenly_and_shared_and_only_the_estimate_sees_the_tests(journal, options):
    result, by_index = tune(journal, **options), defaultdict(set)
    for record in records(journal, "evaluation"):
        by_index[record["index"]].add(record["instance"])
        assert (record["instance"] in TEST) == (record["phase"] == "estimate")
    assert {len(instances) for instances in by_index.values()} == {1}
    uses = Counter(instance for (instance,) in by_index.values())
    for pool in (TRAINING, TEST):
        assert np.ptp([uses[instance] for instance in pool]) <= 1
    assert result.estimate == pytest.approx(10 - result.x["stock"] + 101, abs=0.6)
    assert "test instances alone" in audit(journal)[0]


def test_without_tests_the_result_says_what_it_holds_for():
    assert "hold for the training instances" in str(tune(None, test_instances=None, budget=20))


def test_scenarios_share_them(journal):
    scenarios = [{"stock": 1}, {"stock": 2}]
    result = select(shop, scenarios, objective="short", instances=TRAINING, journal=journal)
    assert (result.index, result.instances) == (1, "training")
    assert result.differences["0"] == pytest.approx(1)
    audit(journal)


@pytest.mark.parametrize("kept", [40, 115])
def test_an_interrupted_run_resumes_on_the_same_instances(journal, kept):
    whole, lines = tune(journal), records(journal)
    rewrite(journal, lines[: lines.index(records(journal, "evaluation")[kept])])
    assert tune(journal) == whole


@pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
def test_a_larger_budget_keeps_each_replications_instance_and_other_instances_are_refused(journal):
    tune(journal, search="rls")
    tune(journal, search="rls", budget=200)
    audit(journal)
    with pytest.raises(rss.Error, match="another study: test_instances was"):
        tune(journal, search="rls", budget=300, test_instances=[7])


def test_objects_reach_the_simulator_as_they_are_and_do_not_stop_a_resume(journal):
    class Graph:
        size = 2

    def simulate(x, seed, instance):
        return shop(x, seed, instance.size)

    first, again = (
        tune(journal, simulate, instances=[Graph(), np.ones(9999)], test_instances=[Graph()])
        for _ in range(2)
    )
    assert (first.failures, first) == (0, again)
    assert journal.stat().st_size < 100_000


def test_a_worker_gets_a_path_as_text():
    program = """
import json, sys
for r in map(json.loads, sys.stdin):
    print(json.dumps({"id": r["id"], "value": r["instance"] == "a.cnf"}), flush=True)
"""
    with Worker([sys.executable, "-S", "-c", program]) as worker:
        assert worker({"a": 1}, 1, Path("a.cnf")) == 1


def test_a_solver_is_tuned_from_a_study_file_without_a_wrapper(tmp_path):
    for name, size in {"train/a": 1, "train/b": 2, "test/c": 100}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.cnf").write_text(str(size))
    (tmp_path / "solver.py").write_text(SOLVER)
    (tmp_path / "study.toml").write_text("""
        goal = "minimize"
        budget = 12
        search = "rls"
        instances = "train/*.cnf"
        test_instances = "test/*.cnf"
        parameters.decay = { low = 0, high = 1 }
        [simulator]
        command = ["{python}", "-S", "{here}/solver.py", "{decay}", "{instance}"]
        scratch = true
        exit_codes = [10, 20]
        pattern = 'conflicts : (\\S+)'
    """)
    result = load_study(tmp_path / "study.toml").run()
    assert (result.failures, result.estimate) == (0, pytest.approx(100 + result.x["decay"]))
    used = {record["instance"] for record in records(tmp_path / "study.jsonl", "evaluation")}
    assert used == {"train/a.cnf", "train/b.cnf", "test/c.cnf"}


def test_an_exit_code_that_is_not_listed_is_a_failure():
    simulator = Command([sys.executable, "-S", "-c", "print(1)"], exit_codes=[10], retries=0)
    assert np.isnan(simulator({}, 1))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"instances": "no-such-folder/*.cnf"}, "no file matches"),
        ({"instances": Path(__file__).parent}, "a list, or a glob"),
        ({"instances": []}, "at least one"),
        ({"instances": {"a": 1}}, "must be a list"),
        ({"instances": None}, "need instances to search on"),
        ({"test_instances": [9, 4]}, "4 is among both"),
        ({"simulate": lambda x, seed: 1}, r"\(x, seed, instance\)"),
        ({"simulate": lambda x, instance, rng: 1}, r"\(x, seed, instance\)"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(options, cause):
    with pytest.raises(rss.SettingError, match=cause):
        tune(None, **options)
