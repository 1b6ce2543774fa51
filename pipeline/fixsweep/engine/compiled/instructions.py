"""The elementwise operations, as instructions on lanes."""

import math
from collections.abc import Callable

from fixsweep.engine.compiled.assembler import Assembler

Rule = Callable[..., str]

C_FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "pow", "log10", "tanh", "atan")
"""These have no vector form, so each lane calls the C library."""


def _instruction(name: str) -> Rule:
    return lambda code, *args: code.arithmetic(name, *args)


def _intrinsic(name: str) -> Rule:
    return lambda code, *args: code.intrinsic(name, *args)


def _each_lane(name: str) -> Rule:
    def rule(code: Assembler, *args: str) -> str:
        lanes = ([code.lane(arg, lane) for arg in args] for lane in range(code.width))
        return code.assembled([code.call(name, "double", *numbers) for numbers in lanes])

    return rule


def _as_number(code: Assembler, flags: str) -> str:
    return code.select(flags, code.constant(1), code.constant(0))


def _comparison(relation: str) -> Rule:
    return lambda code, a, b: _as_number(code, code.compare(a, relation, b))


def _logic(name: str) -> Rule:
    return lambda code, a, b: _as_number(code, code.value(f"{name} {code.flags} {code.nonzero(a)}, {code.nonzero(b)}"))


def _where(code: Assembler, condition: str, chosen: str, otherwise: str) -> str:
    return code.select(code.nonzero(condition), chosen, otherwise)


def _sign(code: Assembler, a: str) -> str:
    zero = code.constant(0)
    not_positive = code.select(code.compare(a, "olt", zero), code.constant(-1), a)
    return code.select(code.compare(a, "ogt", zero), code.constant(1), not_positive)


def _mod(code: Assembler, a: str, b: str) -> str:
    """With the sign of b, as in NumPy and MATLAB."""
    rest = _each_lane("fmod")(code, a, b)
    opposite = code.compare(code.arithmetic("fmul", _sign(code, rest), b), "olt", code.constant(0))
    return code.select(opposite, code.arithmetic("fadd", rest, b), rest)


INSTRUCTIONS: dict[str, Rule] = {
    **{name: _instruction(f"f{name}") for name in ("add", "sub", "mul", "div", "neg")},
    **{
        name: _intrinsic(llvm)
        for name, llvm in {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "min": "minnum", "max": "maxnum"}.items()
    },
    **{name: _comparison(llvm) for name, llvm in {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}.items()},
    **{name: _each_lane(name) for name in C_FUNCTIONS},
    "square": lambda code, a: code.arithmetic("fmul", a, a),
    "sign": _sign,
    "mod": _mod,
    "where": _where,
    "choice": _where,
    "only_if": lambda code, reached, value: _where(code, reached, value, code.constant(math.nan)),
    "larger": lambda code, a, b: code.select(code.compare(a, "ogt", b), a, b),
    "smaller": lambda code, a, b: code.select(code.compare(a, "olt", b), a, b),
    "and": _logic("and"),
    "or": _logic("or"),
    "not": lambda code, a: _as_number(code, code.compare(a, "oeq", code.constant(0))),
}
