"""A study may change between legs, and loses no value by it, not even one that is on its way."""

import pytest

import rss
from rss_adapters import Journal, JournalError, Notice, drive, minimize, select
from tests.helpers import optimizer, records, rewrite
from tests.shop import SERVICE, STOCK, audit, command, reply, shop

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def valley(x, seed):
    return (x["stock"] - 7) ** 2 + shop(x, seed)["cost"] - 2 * x["stock"]


def continued(journal, first, second):
    """Run, change the study and run on. No old line changes, and nothing runs twice."""
    first()
    before = records(journal)
    result = second()
    assert records(journal)[: len(before)] == before
    assert result.evaluations == len(records(journal, "evaluation"))
    for text in audit(journal):
        assert "changed after" in text
    assert second() == result
    return result


@pytest.mark.parametrize("search", ["evolution", "rls"])
@pytest.mark.parametrize(
    ("before", "after", "x0", "best"),
    [
        ((0, 3), (0, 10), None, 7),
        ((0, 10), (0, 3), (1, 1), 3),
        ((0, 10), (5, 10), (1, 9), 7),
        ((0, 10), (9, 10), None, 9),
        ((0, 10), (2, 2), None, 2),
        ((2, 2), (0, 10), None, 7),
    ],
)
def test_a_bound_may_move(journal, search, before, after, x0, best):
    def run(bounds, leg):
        options = {"x0": x0 and {"stock": x0[leg]}, "search": search, "journal": journal}
        return minimize(valley, {"stock": bounds}, budget=(50, 200)[leg], **options)

    result = continued(journal, lambda: run(before, 0), lambda: run(after, 1))
    assert result.x["stock"] == pytest.approx(best, abs=0.6)
    assert after[0] <= result.start["stock"] <= after[1]


def test_the_model_goes_on_past_a_bound_that_held_the_answer(journal):
    def run(high, budget):
        return minimize(valley, {"stock": (0, high)}, budget=budget, journal=journal)

    result = continued(journal, lambda: run(3, 20), lambda: run(10, 50))
    assert result.x["stock"] == pytest.approx(7, abs=0.6)


def test_the_bound_of_an_inactive_parameter_may_move(journal):
    def run(high, budget):
        space = {"stock": rss.Integer(5, 9), "extra": rss.Real(0, high, when="stock == 9")}
        return minimize(valley, space, budget=budget, search="rls", journal=journal)

    assert continued(journal, lambda: run(1, 40), lambda: run(4, 90)).x == {"stock": 7, "extra": 2}


def test_a_start_may_move_only_if_the_new_range_leaves_it_out(journal):
    def run(low, start, budget):
        space, options = {"stock": rss.Integer(low, 10, step=2)}, {"search": "rls"}
        return minimize(
            valley, space, x0={"stock": start}, budget=budget, journal=journal, **options
        )

    run(0, 4, 20)
    with pytest.raises(JournalError, match=r"x0\.stock was 4"):
        run(2, 6, 40)
    assert run(1, 5, 40).start == {"stock": 5}


@pytest.mark.parametrize(
    ("before", "after", "low", "high"),
    [
        ({"objective": "cost"}, {"objective": "short"}, 9, 10),
        ({"objective": "cost"}, SERVICE, 6, 8),
        (SERVICE, SERVICE | {"constraints": ["mean(short) <= 8"]}, 2, 4),
        (SERVICE, {"objective": "cost"}, 0, 1),
        ({"objective": "wait"}, {"objective": "cost"}, 0, 1),
        ({"objective": "cost"}, {"objective": "wait - stock", "failure_value": 9}, 9, 10),
    ],
)
def test_the_objective_and_the_constraints_on_outputs_may_change(journal, before, after, low, high):
    def run(budget, goal):
        return minimize(shop, STOCK, budget=budget, search="evolution", journal=journal, **goal)

    result = continued(journal, lambda: run(50, before), lambda: run(300, after))
    assert low <= result.x["stock"] <= high
    undefined = sum(r["outputs"]["wait"] is None for r in records(journal, "evaluation"))
    assert result.failures == undefined * ("wait" in after["objective"])


def test_a_selection_may_get_a_constraint(journal):
    def run(**goal):
        return select(shop, [{"stock": 1}, {"stock": 8}], journal=journal, **goal)

    assert continued(journal, lambda: run(objective="cost"), lambda: run(**SERVICE)).index == 1


@pytest.mark.parametrize(
    ("simulate", "old", "new", "cause"),
    [
        (shop, {"objective": "cost"}, {"objective": "short", "budget": 20}, "Raise the budget"),
        (shop, {"objective": "cost"}, {"objective": "idle"}, "journal's values have: cost"),
        (valley, {}, {"objective": "cost"}, "without named outputs"),
        (valley, {}, {"constraints": ["mean(wait) < 1"]}, "journal's values have: value"),
        (valley, {}, {"constraints": ["mean(log(value - 99)) < 1"]}, "is undefined"),
    ],
)
def test_a_change_that_the_values_cannot_serve_is_refused(journal, simulate, old, new, cause):
    minimize(simulate, STOCK, budget=20, search="rls", journal=journal, **old)
    before = journal.read_bytes()
    with pytest.raises(rss.Error, match=cause):
        minimize(simulate, STOCK, search="rls", journal=journal, **{"budget": 40} | new)
    assert journal.read_bytes() == before


def test_a_change_that_leaves_nothing_to_search_with_is_pointed_out(journal):
    minimize(shop, STOCK, budget=40, search="rls", objective="cost", journal=journal)
    with pytest.warns(Notice, match="nothing is searched"):
        minimize(shop, STOCK, budget=44, search="rls", objective="short", journal=journal)


class TestARequestThatIsOut:
    @pytest.fixture
    def study(self, tmp_path):
        (tmp_path / "run.toml").write_text(
            'goal = "min"\nbudget = 30\nsearch = "rls"\nseed = 1\n'
            "parameters.stock = { low = 0, high = 10 }"
        )
        return tmp_path / "run.toml"

    @staticmethod
    def change(study, old, new):
        study.write_text(study.read_text().replace(old, new))

    @pytest.mark.parametrize("told", [0, 1])
    def test_its_value_is_welcome_after_any_number_of_new_legs(self, study, journal, told):
        for _ in range(told):
            command("tell", study, reply("ask", study)["id"], 1)
        asked = reply("ask", study)
        assert records(journal)[-1] == {"event": "asked", **asked}
        for old, new in (("budget = 30", "budget = 40"), ("high = 10", "high = 20")):
            self.change(study, old, new)
            assert reply("ask", study) == {"wait": True, "pending": [asked["id"]]}
        assert reply("ask", study, "--again") == asked
        command("tell", study, asked["id"], 2.5)
        assert records(journal, "evaluation")[-1].items() >= (asked | {"value": 2.5}).items()
        assert reply("ask", study)["id"] > asked["id"]
        audit(journal)

    def test_serve_logs_it_too(self, study, journal):
        command("serve", study, input='{"op": "ask"}\n{"op": "ask"}')
        self.change(study, "budget = 30", "budget = 40")
        assert "true" in command("serve", study, input='{"op":"tell","id":1,"value":2}').stdout
        assert records(journal, "evaluation")[0]["x"] == records(journal, "asked")[1]["x"]

    @pytest.mark.parametrize("change", [("seed = 1", "seed = 2"), ("high = 10", "high = 1e-9")])
    def test_it_is_withdrawn_if_it_means_nothing_in_the_new_study(self, study, journal, change):
        asked = reply("ask", study)
        self.change(study, *change)
        assert "withdrawn" in command("tell", study, asked["id"], 1, status=1).stderr
        command("tell", study, reply("ask", study)["id"], 1)
        audit(journal)

    def test_its_value_is_welcome_after_an_upgrade_during_the_ending(self, journal):
        def build():
            return optimizer(STOCK, budget=40, objective="cost", instances=[0], test_instances=[9])

        with Journal(journal, build) as opened:
            while (request := opened.machine.ask()).instance != 9:
                opened.machine.tell(request, shop(request.x, request.seed))
            opened.hand_out(request)
        rewrite(journal, [r | {"rules": 1} if "rules" in r else r for r in records(journal)])
        with Journal(journal, build) as opened:
            assert [request.instance for request in opened.machine.pending] == [9]
            opened.machine.tell(request, shop(request.x, request.seed, 9))
        with Journal(journal, build) as opened:
            drive(opened.machine, shop)
        assert len(records(journal, "started")) == 2
        assert opened.machine.result.evaluations == 40
        audit(journal)
