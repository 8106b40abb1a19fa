"""Named outputs come in through every door, and mean the same behind each."""

import asyncio
import csv
import json
import statistics
import sys

import pytest

import rss
from rss_adapters import Command, Worker, drive_async, minimize
from tests.helpers import optimizer, records
from tests.shop import SERVICE, STOCK, audit, command, reply, shop

STUDY = """
goal = "minimize"
budget = 12
search = "rls"
objective = "cost"
constraints = ["mean(queue_wait) <= 50"]
parameters.a = { low = 0, high = 1, start = 0.5 }
"""
MODEL = """
import json, sys
a, wait = float(sys.argv[1]), int(sys.argv[2]) % 7
print(json.dumps({"cost": a, "queue_wait": wait, "status": "ok"}))
"""
WORKER = """
import json, sys
for request in map(json.loads, sys.stdin):
    value = {"cost": request["x"]["a"], "queue_wait": request["seed"] % 7, "status": "ok"}
    print(json.dumps({"id": request["id"], "value": value}), flush=True)
"""


def queue(x, seed):
    return {"cost": x["a"], "queue_wait": seed % 7}


def solve(simulate, **options):
    goal = {"objective": "cost", "constraints": ["mean(queue_wait) <= 50"], "search": "rls"}
    return minimize(simulate, {"a": (0, 1)}, x0={"a": 0.5}, budget=12, **goal | options)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    simulator = '[simulator]\ncommand = ["{python}", "-S", "model.py", "{a}", "{seed}"]'
    (tmp_path / "study.toml").write_text(STUDY + simulator)
    return tmp_path / "study.toml"


class TestDoors:
    def test_a_command(self, study):
        assert reply("run", study, "--json") == solve(queue).as_dict()

    def test_a_worker(self):
        assert solve(Worker([sys.executable, "-S", "-c", WORKER])) == solve(queue)

    def test_a_pattern(self):
        program = "import sys; print('wait', int(sys.argv[2]) % 7, '\\ncost', sys.argv[1])"
        pattern = r"cost (?P<cost>\S+)|wait (?P<queue_wait>\S+)"
        simulator = Command([sys.executable, "-S", "-c", program, "{a}", "{seed}"], pattern=pattern)
        assert solve(simulator) == solve(queue)

    def test_other_processes_keep_undefined_outputs_and_instances(self):
        def simulate(x, seed, instance):
            return {"cost": x["a"], "queue_wait": instance.real, "idle": None if seed % 2 else 1}

        options = {"width": 2, "instances": [1j, 2 + 1j]}
        assert solve(simulate, workers=2, **options) == solve(simulate, **options)

    def test_asyncio(self):
        async def remote(x, seed, instance):
            await asyncio.sleep(seed % 3 / 1e4)
            return shop(x, seed, instance)

        options = {"budget": 40, "width": 4, "instances": [0, 1], **SERVICE}
        asyncio.run(drive_async(machine := optimizer(STOCK, **options), remote))
        assert machine.result == minimize(shop, STOCK, search="rls", **options)

    def test_serve(self, study):
        lines = []
        solve(queue, observer=lambda event: lines.append(event.fields()))
        tells = [{"op": "tell", "id": e["id"], "value": e["outputs"]} for e in lines if "id" in e]
        text = "\n".join(map(json.dumps, [*tells, {"op": "ask"}]))
        last = command("serve", study, input=text).stdout.splitlines()[-1]
        assert json.loads(last)["result"] == solve(queue).as_dict()

    @pytest.mark.parametrize(
        "words",
        [
            ["cost=-1.5", "queue_wait=3", "idle=null"],
            ["cost=-1.5, queue_wait = 3;idle=nan"],
            ['{"cost": -1.5, "queue_wait": 3, "idle": null, "status": "ok"}'],
        ],
    )
    def test_tell(self, study, words):
        command("tell", study, reply("ask", study)["id"], *words)
        (told,) = records(study.with_suffix(".jsonl"), "evaluation")
        assert told["value"] == -1.5
        assert told["outputs"] == {"cost": -1.5, "queue_wait": 3, "idle": None}

    @pytest.mark.parametrize(
        ("words", "cause"),
        [
            (["cots=1", "queue_wait=3"], "'cost', which is no output"),
            (["7"], "'cost', which is no output"),
            (["cost=1", "cost=2", "queue_wait=3"], "a name of its own"),
            (["cost=1,5", "queue_wait=3"], "ambiguous"),
            (['{"cost": 1'], "not JSON"),
        ],
    )
    def test_a_slip_in_a_later_tell_is_refused_and_not_logged_as_a_failure(
        self, study, words, cause
    ):
        command("tell", study, 0, "cost=1", "queue_wait=3")
        assert cause in command("tell", study, 1, *words, status=1).stderr
        assert len(records(study.with_suffix(".jsonl"), "evaluation")) == 1


class TestAnUnknownName:
    def test_it_ends_the_run_at_the_first_value_and_lists_the_outputs(self):
        calls = []
        with pytest.raises(rss.SettingError, match=r"'cots'.*mean 'cost'.*gives: cost, queue_wait"):
            solve(lambda x, seed: calls.append(x) or queue(x, seed), objective="cots")
        assert len(calls) == 1

    @pytest.mark.parametrize("slip", [('"cost"', '"price"'), ("(queue_wait)", "(delay)")])
    def test_the_run_goes_on_once_the_study_is_corrected(self, study, slip):
        right = study.read_text()
        study.write_text(right.replace(*slip))
        for verb in ("check", "run"):
            assert "gives: cost, queue_wait" in command(verb, study, status=1).stderr
        study.write_text(right)
        assert reply("run", study, "--json")["evaluations"] == 12
        audit(study.with_suffix(".jsonl"))

    def test_a_refused_value_can_be_told_once_the_study_is_corrected(self, study):
        right = study.read_text()
        study.write_text(right.replace('"cost"', '"price"'))
        told = "tell", study, reply("ask", study)["id"], "cost=1", "queue_wait=3"
        command(*told, status=1)
        study.write_text(right)
        command(*told)
        audit(study.with_suffix(".jsonl"))


def test_each_output_is_logged_exported_and_estimated_on_the_fresh_seeds(tmp_path):
    journal = tmp_path / "run.jsonl"
    result = minimize(
        shop, STOCK, x0={"stock": 1}, budget=200, search="evolution", journal=journal, **SERVICE
    )
    assert result.feasibility == "met"
    assert 6 < result.x["stock"] < 8
    logged = records(journal, "evaluation")
    assert result.outputs.keys() == {"cost", "short", "late", "wait"}
    for name, found in result.outputs.items():
        for x, mean in ((result.x, found.estimate), (result.start, found.start_estimate)):
            fresh = [r["outputs"][name] for r in logged if (r["phase"], r["x"]) == ("estimate", x)]
            assert mean == pytest.approx(statistics.mean(v for v in fresh if v is not None))
    for text in audit(journal):
        assert "minimize the mean of cost subject to mean(short)" in text
        assert "4: met, at" in text
    with (tmp_path / "export" / "evaluations.csv").open(encoding="utf-8-sig") as file:
        waits = [row["output.wait"] for row in csv.DictReader(file)]
    assert [float(w) if w else None for w in waits] == [r["outputs"]["wait"] for r in logged]


def test_a_run_that_lacks_a_needed_output_is_a_failure_that_names_it(tmp_path):
    journal = tmp_path / "run.jsonl"
    result = minimize(shop, STOCK, budget=60, objective="wait", search="rls", journal=journal)
    undefined = [r for r in records(journal, "evaluation") if r["outputs"]["wait"] is None]
    assert 0 < len(undefined) == result.failures
    assert {r["error"] for r in undefined} == {result.commonest_error}
    assert result.commonest_error.endswith("no number for wait")
    audit(journal)


def test_another_lone_output_is_not_taken_for_the_objective():
    def simulate(x, seed):
        return {"cost": 5 + x["stock"]} if x["stock"] > 4 else {"exit_code": 1}

    result = minimize(simulate, STOCK, x0={"stock": 9}, budget=80, search="rls")
    assert result.failures > 0
    assert result.x["stock"] > 4


def test_one_named_output_gives_the_run_of_one_number():
    options = {"budget": 40, "search": "rls"}
    bare = minimize(lambda x, seed: shop(x, seed)["cost"], STOCK, **options)
    named = minimize(lambda x, seed: {"cost": shop(x, seed)["cost"]}, STOCK, **options)
    assert bare.outputs == {}
    assert named.as_dict() | {"outputs": {}} == bare.as_dict()


def test_check_lists_the_outputs_and_measures_the_one_that_varies(study):
    text = command("check", study).stdout
    assert "Its outputs are: cost, queue_wait" in text
    assert "Different seeds give different values: yes" in text
