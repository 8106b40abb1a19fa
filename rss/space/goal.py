"""What is asked of a simulator's outputs: an objective, and limits on their means."""

import ast
import copy
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from rss import checks
from rss.errors import SettingError
from rss.space import syntax
from rss.space.expressions import Compiler, Term
from rss.space.parameters import Choice, Parameter

Outputs: TypeAlias = dict[str, float]  # NaN is undefined
Names: TypeAlias = Mapping[str, Parameter | None]

LONE_OUTPUT = "value"  # the name of a simulator's one number
SIMULATOR = "The simulator gives"
_EXAMPLE = 'as in "mean(wait) <= 5"'


def split_constraints(given: Any) -> tuple[list[Any], list[str]]:
    """Those on the parameters, and those on outputs, which mean(...) marks."""
    lone = isinstance(given, str) or not isinstance(given, Iterable)
    listed = [given] if lone else list(given)
    limits = [own for own in listed if isinstance(own, str) and re.search(r"(?i)\bmean\s*\(", own)]
    return [own for own in listed if own not in limits], limits


@attrs.frozen
class Limit:
    """The mean of `term` must be at most `bound` or, if `sign` is −1, at least that."""

    text: str
    term: Term
    bound: float
    sign: int
    names: frozenset[str] = frozenset()  # that the term uses

    def excess(self, value: Any) -> Any:
        """Positive where the limit is broken."""
        return self.sign * (value - self.bound)


class Goal:
    """`parameters` are the names that an expression may use besides the outputs."""

    def __init__(
        self,
        objective: str | None = None,
        limits: Iterable[str] = (),
        parameters: Names | None = None,
    ) -> None:
        if objective is not None and not (isinstance(objective, str) and objective.strip()):
            raise SettingError(f"objective must be an output's name or text, not {objective!r:.99}")
        self.objective, self._texts, self._parameters = objective, list(limits), parameters or {}
        self._needs: dict[str, str] = {}  # each name that a limit uses, with that limit
        self.limits = [limit for text in self._texts for limit in self._limits(text)]
        self._objective: tuple[Term, set[str]] | None = None  # settled by the first outputs

    def afresh(self) -> "Goal":
        """The same goal, for outputs from another source."""
        return Goal(self.objective, self._texts, self._parameters)

    @property
    def is_plain(self) -> bool:
        return self.objective is None and not self.limits

    def describe(self) -> dict[str, Any]:
        return {"objective": self.objective, "output_constraints": self._texts or None}

    def require_names(self, x: Any, outputs: Outputs, source: str = SIMULATOR) -> None:
        """Refuse a goal that these outputs could never serve, and say which there are."""
        given = f"{source}: {', '.join(outputs):.500}"
        if self.objective is None and len(outputs) > 1 and LONE_OUTPUT not in outputs:
            raise SettingError(
                f"objective must say which output to optimize, unless one is called {LONE_OUTPUT}. "
                f"{given}"
            )
        try:
            users = dict.fromkeys(sorted(self._objective_of(outputs)[1]), "the objective")
        except SettingError as error:
            raise SettingError(f"{str(error).rstrip('.')}. {given}") from None
        settings = variables(x)
        for name, user in (users | self._needs).items():
            if name not in outputs and name not in self._parameters:
                hint = _hint(name, outputs, self._parameters)
                raise SettingError(f"{user} uses {name!r}, which is no output.{hint} {given}")
            is_both = name in outputs and name in self._parameters and not self.is_plain
            if is_both and not _echoes(outputs[name], settings.get(name)):
                raise SettingError(
                    f"{user} uses {name!r}, which is both a parameter and an output with another "
                    "value: rename one of them"
                )

    def measure(self, x: Any, outputs: Outputs) -> tuple[float, ...]:
        """The objective, and then each limit's term. Any that is undefined is NaN."""
        self._objective = self._objective_of(outputs)
        values = {name: value for name, value in outputs.items() if not math.isnan(value)}
        if not self.is_plain:  # an output may echo a parameter, but rounded
            values |= {name: own for name, own in variables(x).items() if name in self._parameters}
        terms = [self._objective[0], *(limit.term for limit in self.limits)]
        return tuple(_number(term, values) for term in terms)

    def fault(self, outputs: Outputs, measures: Sequence[float]) -> str | None:
        """Why a run counts as a failure, if it does. Runs with one cause get the same words."""
        at = next((at for at, own in enumerate(measures) if math.isnan(own)), None)
        if at is None:
            return None
        what = f"the constraint {self.limits[at - 1].text!r:.200}" if at else "the objective"
        names = self.limits[at - 1].names if at else self._objective_of(outputs)[1]
        lacking = [
            name
            for name in sorted(names - self._parameters.keys())
            if math.isnan(outputs.get(name, math.nan))
        ]
        if lacking:
            return f"{what} is undefined, because the run gave no number for {', '.join(lacking)}"
        return f"{what} is undefined, as after a division by 0"

    def _objective_of(self, outputs: Outputs) -> tuple[Term, set[str]]:
        if self._objective is not None:
            return self._objective
        name = self.objective or (LONE_OUTPUT if len(outputs) != 1 else next(iter(outputs)))
        if name in outputs or self.objective is None:
            return (lambda values: values[name]), {name}
        with checks.about(f"objective {name!r:.200}"):
            tree = syntax.parse(name, [*self._parameters, *outputs]).tree
            if _has_a_mean(tree):
                _require_linear(tree, self._parameters)
            return self._compiled(tree)

    def _limits(self, text: str) -> list[Limit]:
        limits = []
        with checks.about(f"constraint {text!r:.200}"):
            parts = _comparisons(syntax.parse(text, self._parameters).tree)
            for left, op, right in parts:
                if not isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
                    raise SettingError(f"a mean can only be kept above or below, {_EXAMPLE}")
                shown = text if len(parts) == 1 else ast.unparse(ast.Compare(left, [op], [right]))
                sign = 1 if isinstance(op, ast.Lt | ast.LtE) else -1
                if not _names_in(left):
                    left, right, sign = right, left, -sign
                if _names_in(right):
                    left, right = ast.BinOp(left, ast.Sub(), right), ast.Constant(0)
                if not _has_a_mean(left):
                    raise SettingError("write the part without mean(...) as a constraint apart")
                _require_linear(left, self._parameters)
                term, names = self._compiled(left)
                self._needs |= dict.fromkeys(sorted(names), f"the constraint {text!r:.200}")
                bound = checks.finite("its bound", _number(self._compiled(right)[0], {}))
                limits.append(Limit(shown, term, bound, sign, frozenset(names)))
        return limits

    def _compiled(self, tree: ast.expr) -> tuple[Term, set[str]]:
        """On one run, a mean is the value itself. Also gives the names that it uses."""
        tree = _WithoutMeans().visit(tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                raise SettingError(f"put a name such as `{ast.unparse(node)}` between backticks")
        outputs = {
            name
            for name in _names_in(tree)
            if name.lower() not in ("true", "false") and not syntax.items_of(name, self._parameters)
        }
        compiler = Compiler({**dict.fromkeys(outputs), **self._parameters})
        return compiler.number(tree), compiler.used


def variables(x: Any) -> dict[str, Any]:
    """A point in its plain form, by the names that an expression knows it by."""
    if isinstance(x, list):
        return {f"x[{at}]": value for at, value in enumerate(x)}
    return dict(x) if isinstance(x, dict) else {"x": x}


def names_of(scenarios: Iterable[Any]) -> Names:
    """The names that all these plain scenarios share, with the options of any that holds text."""
    rows = [variables(x) for x in scenarios]
    names: dict[str, Parameter | None] = {}
    for name in (name for name in rows[0] if all(name in row for row in rows)):
        texts = sorted({row[name] for row in rows if isinstance(row[name], str)})
        names[name] = Choice(texts) if texts else None
    return names


def _hint(name: str, outputs: Outputs, parameters: Names) -> str:
    for own in outputs:
        if not own.isidentifier() and name in re.findall(r"\w+", own):
            return f" Put a name such as `{own:.100}` between backticks."
    hint = checks.suggestion(name, [*outputs, *parameters])
    return f" {hint}" if hint.endswith("?") else ""


def _echoes(output: float, setting: Any) -> bool:
    """Simulators often print their inputs among their results, to a few digits."""
    if not isinstance(setting, int | float):
        return False
    return math.isclose(output, setting, rel_tol=1e-3) or any(
        output == round(setting, digits) for digits in range(1, 16)
    )


class _WithoutMeans(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not _is_a_mean(node):
            return self.generic_visit(node)
        if len(node.args) != 1 or _has_a_mean(node.args[0]):
            raise SettingError(f"mean takes one expression of a single run's outputs, {_EXAMPLE}")
        return node.args[0]


def _comparisons(tree: ast.expr) -> list[tuple[ast.expr, ast.cmpop, ast.expr]]:
    match tree:
        case ast.BoolOp(ast.And(), parts):
            return [own for part in parts for own in _comparisons(part)]
        case ast.Compare(left, ops, rest):
            sides = [left, *rest]
            return [
                (copy.deepcopy(sides[at]), op, copy.deepcopy(sides[at + 1]))
                for at, op in enumerate(ops)
            ]
    raise SettingError(f"it must compare a mean with a bound, {_EXAMPLE}")


def _require_linear(node: ast.expr, parameters: Names) -> None:
    """Only then is the mean of the expression the expression of the means."""
    if not _has_a_mean(node):
        for name in sorted(_names_in(node) - parameters.keys()):
            if not syntax.items_of(name, parameters):
                raise SettingError(f"{name} is no parameter. If it is an output, use mean({name})")
        return
    match node:
        case ast.Call() if _is_a_mean(node):
            return
        case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
            parts = [operand]
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            parts = [term for _, term in syntax.summands(node)]
        case ast.BinOp(left, ast.Mult(), right) if not (_has_a_mean(left) and _has_a_mean(right)):
            parts = [left, right]
        case ast.BinOp(left, ast.Div(), right) if not _has_a_mean(right):
            parts = [left, right]
        case _:
            raise SettingError(
                "means can only be added, and scaled by numbers or parameters. "
                'Multiply a ratio out, as in "mean(lost) <= 0.05 * mean(calls)"'
            )
    for part in parts:
        _require_linear(part, parameters)


def _is_a_mean(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", "").lower() == "mean"


def _has_a_mean(tree: ast.expr) -> bool:
    return any(map(_is_a_mean, ast.walk(tree)))


def _names_in(tree: ast.expr) -> set[str]:
    called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and n not in called}


def _number(term: Term, values: Mapping[str, Any]) -> float:
    try:
        number = float(term(values))
    except (ArithmeticError, ValueError, KeyError, TypeError):
        return math.nan
    return number if math.isfinite(number) else math.nan
