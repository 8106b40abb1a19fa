"""Each option is declared once, and every way in is held to that declaration."""

import inspect

import pytest
import scipy.optimize

import rss
from rss.machine.settings import Settings
from rss.options import OPTIMIZE, SELECT, describing
from rss_adapters import Journal, RandomLocalSearch, drive, load_study, maximize, minimize, select
from rss_adapters.bridges import scipy_method
from rss_adapters.drivers.options import Driving
from rss_adapters.journal.history import read_history
from tests.shop import audit, reply

SEARCHING = {"space", "search"}
SIGNATURES = [
    (rss.Optimizer, describing(Settings, OPTIMIZE), SEARCHING),
    (rss.Selection, describing(Settings, SELECT), {"scenarios"}),
    (select, describing(Settings, SELECT) | describing(Driving), {"simulate", "scenarios"}),
    *(
        (function, describing(Settings, OPTIMIZE) | describing(Driving), {"simulate", "step"})
        for function in (minimize, maximize)
    ),
]


@pytest.mark.parametrize(("door", "declared", "others"), SIGNATURES)
def test_a_signature_has_just_the_declared_options_with_their_defaults(door, declared, others):
    expected = {name: option.default for name, option in declared.items()}
    if door in (minimize, maximize):
        others = others | SEARCHING
        del expected["maximize"]
    parameters = inspect.signature(door).parameters
    assert {name: it.default for name, it in parameters.items() if name not in others} == expected


@pytest.mark.parametrize("function", [minimize, maximize, select])
def test_help_explains_every_argument(function):
    for name in inspect.signature(function).parameters:
        assert f"\n    {name}: " in function.__doc__


def seeded(x, seed):
    return seed % 101 / 100


def from_a_study(kind, journal, **options):
    keys = "".join(f"{name} = {value!r}\n".lower() for name, value in options.items())
    path = journal.with_suffix(".toml")
    path.write_text(f'goal = "minimize"\n{keys}{kind}\n')
    on_a_journal(load_study(path).machine, journal)


def on_a_journal(build, journal):
    with Journal(journal, build) as opened:
        drive(opened.machine, seeded)


DOORS = {
    "minimize": lambda **options: minimize(seeded, [(0, 1)], search="rls", **options),
    "select": lambda **options: select(seeded, [1, 2], **options),
    "Optimizer": lambda journal, **options: on_a_journal(
        lambda: rss.Optimizer([(0, 1)], RandomLocalSearch(), **options), journal
    ),
    "Selection": lambda journal, **options: on_a_journal(
        lambda: rss.Selection([1, 2], **options), journal
    ),
    "study": lambda **options: from_a_study(
        'search = "rls"\nparameters.a = { low = 0, high = 1 }', **options
    ),
    "study of scenarios": lambda **options: from_a_study(
        "scenarios = [{ a = 1 }, { a = 2 }]", **options
    ),
    "scipy": lambda **options: scipy.optimize.minimize(
        seeded, [0.5], method=scipy_method, options=options | {"search": "rls"}
    ),
}


@pytest.mark.parametrize("door", DOORS)
def test_an_option_works_alike_at_every_door(door, tmp_path):
    journal = tmp_path / "run.jsonl"
    DOORS[door](journal=journal, budget=24, common_seeds=False, label="cost", unit="kg")
    audit(journal)
    page = reply("report", journal, "--json")
    assert (page["question"]["name"], page["question"]["unit"]) == ("cost", "kg")
    assert read_history(journal).result.seeds == 24  # each run had one of its own


@pytest.mark.parametrize("door", [door for door in DOORS if door != "scipy"])
def test_a_bad_or_misspelt_option_is_refused_by_name_at_every_door(door, tmp_path):
    for options, why in [
        ({"common_seeds": 3}, "common_seeds must be true or false"),
        ({"lable": "cost"}, "Did you mean 'label'"),
    ]:
        with pytest.raises(rss.SettingError, match=why):
            DOORS[door](journal=tmp_path / "run.jsonl", budget=24, **options)


def test_an_option_of_the_other_kind_of_study_is_refused_with_the_reason():
    with pytest.raises(rss.SettingError, match=r"confirm .* is for an optimization"):
        select(seeded, [1, 2], confirm=4)
    with pytest.raises(rss.SettingError, match=r"alpha .* is for a selection"):
        maximize(seeded, [(0, 1)], budget=9, alpha=0.1)


@pytest.mark.parametrize("name", [*describing(Settings), *describing(Driving)])
def test_a_study_file_has_each_option_where_it_is_declared_to_be(name, tmp_path):
    table = (describing(Settings) | describing(Driving))[name].table
    key = f"{table}.{name}" if table else name
    (path := tmp_path / "study.toml").write_text(
        f'goal = "minimize"\n{key} = 1979-05-27\nscenarios = [{{ a = 1 }}, {{ a = 2 }}]\n'
    )
    with pytest.raises(rss.SettingError) as refusal:  # no option is a date
        load_study(path)
    problem = str(refusal.value).removeprefix(str(path))
    assert ("unknown key" in problem) == (table is None)
    assert name.removesuffix("s") in problem
