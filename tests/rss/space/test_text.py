import pytest

import rss
from rss import Choice, Real
from rss.space.constraints import TextConstraint
from rss.space.expressions import Compiler
from rss.space.syntax import parse

X = {"a": 3, "b": 1, "lambda": 2, "max-speed": 5, "a-b": 9, "µ": 4, "wait time": 6}
PARAMETERS = dict.fromkeys(X, Real(0, 9)) | {
    "r": Choice(["x", "a ≥ b"]),
    "size": Choice(["small", "medium", "large"], ordered=True),
    "n": Choice([1, 2, 4]),
    "on": Choice([True, False]),
    "site": Choice(["north"]),
}
X |= {"r": "x", "size": "medium", "n": 2, "on": True, "site": "north"}


@pytest.mark.parametrize(
    ("written", "standard", "holds"),
    [
        ("lambda < a", "`lambda` < a", True),
        ("a ≥ 4", "a >= 4", False),
        ("a > 2 AND a < 8", "a > 2 and a < 8", True),
        ("a < 2 || !on", "a < 2 or not on", False),
        ("r == ‘x’", "r == 'x'", True),
        ('r <> "a ≥ b"', "r != 'a ≥ b'", True),
        ("max-speed-a = 2", "`max-speed` - a == 2", True),
        ("a-b = 2", "a - b == 2", True),
        ("`a-b` = 2", "`a-b` == 2", False),
        ("wait time =< 2 × a − 1", "`wait time` <= 2 * a - 1", False),
        ("μ>3", "μ > 3", True),
        ("n NOT IN [1, 4]", "n not in [1, 4]", True),
        ("'small' < size < 'large'", "'small' < size < 'large'", True),
        ("(a > 0) + (b > 0) <= 1", "(a > 0) + (b > 0) <= 1", False),
        ("abs(b - a) == max(b, n)", "abs(b - a) == max(b, n)", True),
        ("site == 'south' or on == false", "site == 'south' or on == false", False),
    ],
)
def test_a_usual_spelling_is_read_and_has_one_standard_form(written, standard, holds):
    for text in (written, standard):
        constraint = TextConstraint(text, PARAMETERS)
        assert (repr(constraint), constraint(X)) == (standard, holds)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("r != 'X'", "'X' is not a choice of r. Did you mean 'x'"),
        ("size in ['small', 'huge']", "'huge' is not a choice of size"),
        ("size < 'Large'", "Did you mean 'large'"),
        ("3 != n", "3 is not a choice of n. Choose from: 1, 2, 4"),
        ("site == 'North'", "Did you mean 'north'"),
        ("r == x", "put the choice x in quotes"),
        ("a == 'x'", "can only be compared with a choice"),
        ("r < 'x'", "r is not a number"),
        ("size < a", "a has no place in the order"),
        ("2a < 3", "cannot be read at 'a'"),
        ("a < 5 $", "cannot be read at '.'"),
        ("a < (b", "brackets"),
        ("a >= 80%", "0.8 for 80%"),
        ("60% <= a", "0.8 for 80%"),
        ("service >= 0.8", "unknown parameter 'service'.* inside mean"),
        ("a <", "missing after '<'"),
        ("r == 'x", "quotation mark"),
        ("a < 0,5", "comma"),
        ("a > 1 & b > 1", "not with &"),
        ("a.size > 1", "not a.size"),
        ("sqr(a) < 2", "unknown function 'sqr'. Did you mean 'sqrt'"),
        ("abs(a, b) < 2", "abs cannot take 2"),
        ("-" * 300 + "a < 2", "250 levels"),
    ],
    ids=lambda text: text[:20],
)
def test_an_error_names_what_is_at_fault(text, words):
    with pytest.raises(rss.SettingError, match=words):
        TextConstraint(text, PARAMETERS)


def test_a_sum_may_have_every_parameter_of_a_study():
    names = [f"p{i}" for i in range(1000)]
    tight, spaced = (
        TextConstraint(plus.join(names) + "<=200", dict.fromkeys(names, Real(0, 1)))
        for plus in ("+", " + ")
    )
    assert repr(tight) == repr(spaced)
    assert [tight(dict.fromkeys(names, value)) for value in (0.19, 0.21)] == [True, False]
    assert not tight.opaque


def test_the_language_takes_other_names():
    compiler = Compiler({"wait": None})
    assert compiler.number(parse("2 * (wait > 5) + wait").tree)({"wait": 6}) == 8
    with pytest.raises(rss.SettingError, match="unknown parameter 'wiat'"):
        compiler.number(parse("wiat").tree)
