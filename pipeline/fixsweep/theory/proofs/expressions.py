"""Our graph as a SymPy expression, with decimals as exact rationals.

Nothing is simplified on the way: (n-5)/(n-5) keeps its hole, and 9^9^9 is not multiplied out.
"""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from fixsweep.language.graphs.graph import Expr, walk
from fixsweep.theory.findings import Undecided

N = sp.Symbol("n", integer=True, positive=True)


class Branch(sp.Function):
    """Branch(d, a, b, c) is a, b or c as d is negative, zero or positive."""

    @classmethod
    def eval(cls, test: sp.Expr, *branches: sp.Expr) -> sp.Expr | None:
        return branches[int(sp.sign(test)) + 1] if test.is_Rational else None


class Smaller(sp.Function):
    """SymPy's Min would compare its arguments at once, which may take for ever."""

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return min(a, b) if a.is_Rational and b.is_Rational else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        a, b = self.args
        return Branch(a - b, 1, 1, 0) if argindex == 1 else Branch(a - b, 0, 0, 1)


class Magnitude(sp.Function):
    """The absolute value of a real number."""

    @classmethod
    def eval(cls, a: sp.Expr) -> sp.Expr | None:
        return abs(a) if a.is_Rational else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Branch(self.args[0], -1, 1, 1)


def _built(function: Any, *args: Any) -> sp.Expr:
    """Evaluated only where that is plain arithmetic on rationals."""
    is_arithmetic = function in (sp.Add, sp.Mul) and all(sp.S(arg).is_Rational for arg in args)
    return function(*args, evaluate=is_arithmetic)


def product(a: Any, b: Any) -> sp.Expr:
    return _built(sp.Mul, a, b)


def difference(a: Any, b: Any) -> sp.Expr:
    return _built(sp.Add, a, product(-1, b))


def quotient(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return product(a, 1 / b if b.is_Rational and b != 0 else _built(sp.Pow, b, -1))


_FUNCTIONS = {"add": sp.Add, "mul": sp.Mul, "pow": sp.Pow, "min": Smaller, "abs": Magnitude}
_FUNCTIONS |= {"exp": sp.exp, "log": sp.log, "sin": sp.sin, "cos": sp.cos}
_COMPARISONS = {"lt": (1, 0, 0), "le": (1, 1, 0), "eq": (0, 1, 0), "ne": (1, 0, 1)}
_COMPOSED: dict[str, Callable[..., sp.Expr]] = {
    "sub": difference,
    "div": quotient,
    "neg": lambda a: product(-1, a),
    "square": lambda a: _built(sp.Pow, a, 2),
    "sqrt": lambda a: _built(sp.Pow, a, sp.S.Half),
    "tan": lambda a: quotient(_built(sp.sin, a), _built(sp.cos, a)),
    "max": lambda a, b: product(-1, _built(Smaller, product(-1, a), product(-1, b))),
    "sign": lambda a: _built(Branch, a, -1, 0, 1),
    "where": lambda test, chosen, otherwise: _built(Branch, test, chosen, otherwise, chosen),
}


def to_sympy(formula: Expr) -> sp.Expr:
    done: dict[Expr, sp.Expr] = {}
    for item in walk([formula]):
        done[item] = _translated(item, [done[arg] for arg in item.args])
    return done[formula]


def _translated(item: Expr, args: list[sp.Expr]) -> sp.Expr:
    if item.op == "constant":
        if not math.isfinite(item.value):
            raise Undecided(f"it contains {item.value}")
        return sp.pi if item.value == math.pi else sp.Rational(repr(item.value))
    if item.op == "symbol":
        return N if item.value == "n" else sp.Symbol(item.value, real=True)
    if item.op in _FUNCTIONS:
        return _built(_FUNCTIONS[item.op], *args)
    if item.op in _COMPARISONS:
        return _built(Branch, difference(*args), *_COMPARISONS[item.op])
    if item.op in _COMPOSED:
        return _COMPOSED[item.op](*args)
    raise Undecided(
        "formulas with T, f, norms, inner products, mod, floor or the like are not examined"
    )


def without_branches(expr: sp.Expr, sign_of: Callable[[sp.Expr], int | None]) -> sp.Expr:
    """Replace each comparison, minimum and absolute value that `sign_of` decides by the side that
    applies.
    """
    if not expr.has(Branch, Smaller, Magnitude):
        return expr
    args = [without_branches(arg, sign_of) for arg in expr.args]
    if isinstance(expr, Branch):
        test, *sides = args
    elif isinstance(expr, Smaller):
        test, sides = difference(*args), [args[0], *args]
    elif isinstance(expr, Magnitude):
        test, sides = args[0], [product(-1, args[0]), args[0], args[0]]
    else:
        return _built(expr.func, *args)
    sign = int(sp.sign(test)) if test.is_Rational else sign_of(test)
    return _built(expr.func, *args) if sign is None else sides[sign + 1]
