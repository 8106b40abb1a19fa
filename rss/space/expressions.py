"""A constraint written as text: arithmetic and comparison, interpreted and never executed."""

import ast
import math
import operator
import unicodedata
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, TypeAlias

from rss import checks
from rss.errors import SettingError
from rss.space.parameters import Choice, Parameter

LONGEST = 10_000

_Term: TypeAlias = Callable[[Mapping[str, Any]], Any]
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,  # floats only, so that no power can grow without end
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_DEEPEST = 250


class TextConstraint:
    """A point at which the arithmetic is undefined does not meet it."""

    def __init__(self, text: object, parameters: Mapping[str, Parameter]) -> None:
        if not isinstance(text, str) or len(text) > LONGEST:
            raise SettingError(f"a constraint must be text of at most {LONGEST:,} characters")
        self._parameters = parameters
        # Python's parser normalizes names, so µ in a constraint is not the µ that was typed.
        self._names = {unicodedata.normalize("NFKC", name): name for name in parameters}
        with checks.about(f"constraint {text[:200]!r}"):
            try:
                tree = ast.parse(" ".join(text.splitlines()).strip(), mode="eval").body
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                raise SettingError('it must be a comparison like "a * b >= 2"') from None
            if _depth(tree) > _DEEPEST:
                raise SettingError(f"it has more than {_DEEPEST} levels of operations")
            self._holds = self._condition(tree)
        self._text = ast.unparse(tree)  # so that a change of spacing is no change of study

    def __repr__(self) -> str:
        return self._text

    def __call__(self, x: Mapping[str, Any]) -> bool:
        try:
            return bool(self._holds(x))
        except (ArithmeticError, ValueError):
            return False

    def _condition(self, node: ast.expr) -> _Term:
        match node:
            case ast.BoolOp(op, values):
                parts = [self._condition(value) for value in values]
                combine = all if isinstance(op, ast.And) else any
                return lambda x: combine(part(x) for part in parts)
            case ast.UnaryOp(ast.Not(), operand):
                inner = self._condition(operand)
                return lambda x: not inner(x)
            case ast.Compare(left, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
                unordered = all(isinstance(op, ast.Eq | ast.NotEq) for op in ops)
                terms = [self._term(side, text=unordered) for side in (left, *rest)]
                steps = list(
                    zip([_COMPARISONS[type(op)] for op in ops], pairwise(terms), strict=True)
                )
                return lambda x: all(compare(a(x), b(x)) for compare, (a, b) in steps)
        raise SettingError("it must compare with <, <=, >, >=, == or !=")

    def _term(self, node: ast.expr, text: bool = False) -> _Term:
        match node:
            case ast.Constant(int() | float() as number):
                constant = checks.number("a number in it", number + 0)
                return lambda x: constant
            case ast.Constant(str() as word) if text:
                return lambda x: word
            case ast.Name("true" | "false" as word) if word not in self._names:
                return lambda x: word == "true"
            case ast.Name(name):
                return self._parameter(name, text)
            case ast.UnaryOp(op, operand) if type(op) in _ARITHMETIC:
                sign, inner = _ARITHMETIC[type(op)], self._term(operand)
                return lambda x: sign(inner(x))
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                apply, a, b = _ARITHMETIC[type(op)], self._term(left), self._term(right)
                return lambda x: apply(a(x), b(x))
            case ast.BinOp(op=ast.BitXor()):
                raise SettingError("write a power with **, not ^")
        raise SettingError(
            f"only arithmetic and comparison are allowed, not {ast.unparse(node):.100}"
        )

    def _parameter(self, written: str, text: bool) -> _Term:
        if written not in self._names:
            hint = checks.suggestion(written, self._parameters)
            raise SettingError(f"unknown parameter {written!r}. {hint}")
        name = self._names[written]
        parameter = self._parameters[name]
        options = parameter.choices if isinstance(parameter, Choice) else ()
        if not text and not all(isinstance(option, int | float) for option in options):
            raise SettingError(f"{name} is not a number, so it can only be compared with == or !=")
        return operator.itemgetter(name)


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level := [child for node in level for child in ast.iter_child_nodes(node)]:
        depth += 1
    return depth
