"""The shrinking ball and the growing sample. test_contract.py has what all searches share."""

import math
import re

import numpy as np
import pytest

import rss
from rss_adapters import ShrinkingBallSearch, load_study, minimize
from rss_adapters.audit.verify import verify
from rss_adapters.problems.functions import standard_normal
from rss_adapters.search.foreign import PycmaSearch
from rss_adapters.search.shrinking_ball import Balls
from tests.helpers import BOX, bowl, cli, records, rewrite

pytestmark = pytest.mark.filterwarnings("ignore:the budget and confirm changed")


def test_the_balls_agree_with_their_definition():
    rng, space = np.random.default_rng(0), rss.Space([(0, 1)] * 2)
    x, y = rng.random((200, 2)), rng.normal(size=200)
    balls = Balls(space, 0.1)
    for row, loss in zip(x, y, strict=True):
        balls.add(space.point(row), loss)
    radii = 0.1 * math.sqrt(2) * np.arange(1, 201) ** -0.045
    means = [y[np.linalg.norm(x - centre, axis=1) <= radii].mean() for centre in x]
    assert balls.means() == pytest.approx(means)


def test_a_ball_holds_no_other_choice_and_no_failure():
    space = rss.Space({"rule": rss.Choice(["a", "b", "c"])})
    balls = Balls(space, 10)
    for rule, loss in ("a", 5), ("b", 1), ("b", math.nan), ("c", math.nan):
        balls.add(space.point_of({"rule": rule}), loss)
    assert balls.means().tolist() == [5, 1]


def test_each_point_of_the_balls_runs_once_on_a_seed_of_its_own():
    events = []
    minimize(bowl, BOX, search="shrinking-ball", budget=300, width=3, observer=events.append)
    explored = [event for event in events if getattr(event, "phase", None) == "explore"]
    assert (
        len({e.seed for e in explored})
        == len({tuple(e.x) for e in explored})
        == len(explored)
        > 200
    )


def test_balls_beat_single_values_under_noise():
    def noisy(x, seed):
        return x @ x + 10 * standard_normal(seed)

    def mean_regret(radius):
        study = {"search": ShrinkingBallSearch(radius=radius), "budget": 300}
        answers = [minimize(noisy, BOX, seed=seed, **study).x for seed in range(20)]
        return np.mean([x @ x for x in answers])

    assert mean_regret(0.1) < 0.75 * mean_regret(1e-6)


def test_a_larger_budget_goes_on_from_the_stored_values(tmp_path):
    journal = tmp_path / "run.jsonl"
    for budget in 400, 500:
        minimize(bowl, BOX, x0=[4, 4], search="shrinking-ball", budget=budget, journal=journal)
    legs = [at for at, record in enumerate(records(journal)) if record["event"] == "started"]
    decisions = [r for r in records(journal)[legs[1] :] if r["event"] == "decision"]
    assert len(decisions) <= 2  # a search that began again would challenge at 12, 18, 27 and so on
    assert verify(journal).ok


@pytest.mark.parametrize("budget", [1, 7, 20])
def test_a_budget_too_small_to_search_with_still_gives_a_value(budget):
    result = minimize(bowl, BOX, search="shrinking-ball", budget=budget)
    assert result.search_estimate is not None


def test_the_balls_refuse_a_constraint_on_outputs():
    with pytest.raises(rss.SettingError, match="constraints on outputs"):
        minimize(bowl, BOX, constraints=["mean(value) >= 11"], search="shrinking-ball", budget=99)


def fragile(x, seed):
    return math.nan if hash((seed, x[0])) % 23 == 0 else bowl(x, seed)


@pytest.mark.parametrize("search", ["rls", "shrinking-ball", PycmaSearch()])
@pytest.mark.parametrize("width", [1, 4])
def test_a_growing_samples_journal_verifies_and_resumes(search, width, tmp_path):
    journal = tmp_path / "run.jsonl"
    study = {"search": search, "policy": rss.Growing(), "width": width, "journal": journal}
    whole = minimize(fragile, BOX, budget=250, **study)
    rewrite(journal, records(journal)[:120])
    assert minimize(fragile, BOX, budget=250, **study) == whole
    minimize(fragile, BOX, budget=400, **study)
    found = verify(journal)
    assert (found.problems, found.unknown_rules) == ([], 0)


def test_the_schedule_goes_on_in_a_new_leg(tmp_path):
    journal = tmp_path / "run.jsonl"
    for budget in 100, 300:
        minimize(bowl, BOX, search="rls", policy=rss.Growing(), budget=budget, journal=journal)
    sizes = [r["n"] for r in records(journal, "decision") if r["reason"] != "budget"]
    assert sizes == sorted(set(sizes))


def test_verify_finds_a_sample_that_is_off_the_schedule(tmp_path):
    journal = tmp_path / "run.jsonl"
    minimize(bowl, BOX, search="rls", policy=rss.Growing(), budget=100, journal=journal)
    journal.write_text(re.sub(r'"increment": ?1', '"increment": 2', journal.read_text()))
    rewrite(journal, records(journal))  # without the checksums' layout, which would tell first
    assert "the values give" in verify(journal).problems[0][1]


def test_a_study_file_names_both_with_their_settings(tmp_path):
    (tmp_path / "model.py").write_text("def simulate(x, seed):\n    return x['a'] ** 2\n")
    text = (
        'goal = "minimize"\nbudget = 60\n[simulator]\npython = "model:simulate"\n'
        "[parameters]\na = { low = -5, high = 5, start = 4 }\n"
        '[search]\nname = "shrinking-ball"\nradius = 0.05\n'
        '[policy]\nname = "growing"\nincrement = 2\n'
    )
    (study := tmp_path / "study.toml").write_text(text)
    cli("run", study)
    settings = records(tmp_path / "study.jsonl", "started")[0]["settings"]
    assert settings["search"] == {"name": "ShrinkingBallSearch", "step": 0.2, "radius": 0.05}
    assert settings["policy"] == {"name": "Growing", "increment": 2, "n_max": None}
    study.write_text(text.replace("shrinking-ball", "rls"))
    with pytest.raises(rss.SettingError, match="unknown key 'radius'"):
        load_study(study)
