"""The elementwise operations, as instructions on lanes."""

import math
from collections.abc import Callable

from fixsweep.engine.compiled.assembler import Assembler
from fixsweep.engine.compiled.functions import circular, exponential, hyperbolic, special
from fixsweep.engine.compiled.functions.precision import with_library
from fixsweep.engine.compiled.lanes import Lanes
from fixsweep.engine.compiled.machine import C_FUNCTIONS, has_fused_products
from fixsweep.language.graphs.operations import BITS_OF_ONE, EXPONENT_BITS, SCRAMBLING

Rule = Callable[..., str]

_VECTOR_FORMS: dict[str, Callable[..., Lanes]] = {
    **{name: getattr(exponential, name) for name in ("exp", "log", "log10", "cbrt")},
    **{name: getattr(circular, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(hyperbolic, name) for name in ("sinh", "cosh", "tanh")},
    **{name: getattr(hyperbolic, name) for name in ("asinh", "acosh", "atanh")},
    "pow": exponential.power,
    "gammafn": special.gamma,
    "erf": special.erf,
}


def _instruction(name: str) -> Rule:
    return lambda code, *args: code.arithmetic(name, *args)


def _intrinsic(name: str) -> Rule:
    return lambda code, *args: code.intrinsic(name, *args)


def _function(name: str) -> Rule:
    """Without fused multiply-adds, each lane calls the C library."""

    def rule(code: Assembler, *args: str) -> str:
        if not has_fused_products():
            return code.each_lane(C_FUNCTIONS[name], *args)
        if name == "pow" and args[1] == code.constant(3):
            return code.arithmetic("fmul", code.arithmetic("fmul", args[0], args[0]), args[0])
        return _VECTOR_FORMS[name](*(Lanes(code, arg) for arg in args)).text

    return rule


def _as_number(code: Assembler, flags: str) -> str:
    return code.select(flags, code.constant(1), code.constant(0))


def _comparison(relation: str) -> Rule:
    return lambda code, a, b: _as_number(code, code.compare(a, relation, b))


def _logic(name: str) -> Rule:
    return lambda code, a, b: _as_number(code, code.logic(name, code.nonzero(a), code.nonzero(b)))


def _where(code: Assembler, condition: str, chosen: str, otherwise: str) -> str:
    return code.select(code.nonzero(condition), chosen, otherwise)


def _sign(code: Assembler, a: str) -> str:
    zero = code.constant(0)
    not_positive = code.select(code.compare(a, "olt", zero), code.constant(-1), a)
    return code.select(code.compare(a, "ogt", zero), code.constant(1), not_positive)


def _remainder(a: Lanes, b: Lanes) -> Lanes:
    """Exact, and smaller than b, but of either sign."""
    code = a.code
    if not has_fused_products():
        return a.new(code.each_lane("fmod", a.text, b.text))
    quotient = a.new(code.intrinsic("trunc", (a / b).text))
    rare = code.logic("or", abs(quotient).test("uge", 2.0**52), abs(b).test("oeq", math.inf))
    return with_library((-quotient).fma(b, a), rare, "fmod", a, b)


def _mod(code: Assembler, a: str, b: str) -> str:
    """With the sign of b, as in NumPy and MATLAB."""
    rest = _remainder(Lanes(code, a), Lanes(code, b)).text
    opposite = code.compare(code.arithmetic("fmul", _sign(code, rest), b), "olt", code.constant(0))
    return code.select(opposite, code.arithmetic("fadd", rest, b), rest)


def _hashed(code: Assembler, key: str, counter: str) -> str:
    def scrambled(bits: str) -> str:
        for shift, multiplier in SCRAMBLING:
            folded = code.bitwise("xor", bits, code.bitwise("lshr", bits, shift))
            bits = code.bitwise("mul", folded, multiplier)
        return bits

    bits = scrambled(
        code.bitwise("add", code.bitwise("mul", scrambled(key), 3), scrambled(counter))
    )
    from_one = code.bitwise("or", code.bitwise("lshr", bits, 12), BITS_OF_ONE)
    return code.arithmetic("fsub", from_one, code.constant(1))


INSTRUCTIONS: dict[str, Rule] = {
    **{name: _instruction(f"f{name}") for name in ("add", "sub", "mul", "div", "neg")},
    **{
        name: _intrinsic(llvm)
        for name, llvm in {
            "sqrt": "sqrt",
            "abs": "fabs",
            "floor": "floor",
            "ceil": "ceil",
            "round": "round",
            "min": "minnum",
            "max": "maxnum",
        }.items()
    },
    **{
        name: _comparison(llvm)
        for name, llvm in {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}.items()
    },
    **{name: _function(name) for name in C_FUNCTIONS},
    "square": lambda code, a: code.arithmetic("fmul", a, a),
    "sign": _sign,
    "binade": lambda code, a: code.bitwise("and", a, EXPONENT_BITS),
    "mod": _mod,
    "hashed": _hashed,
    "where": _where,
    "choice": _where,
    "only_if": lambda code, reached, value: _where(code, reached, value, code.constant(math.nan)),
    "larger": lambda code, a, b: code.select(code.compare(a, "ogt", b), a, b),
    "smaller": lambda code, a, b: code.select(code.compare(a, "olt", b), a, b),
    "outside": lambda code, a, low, high: _as_number(
        code, code.logic("or", code.compare(a, "olt", low), code.compare(a, "ogt", high))
    ),
    "and": _logic("and"),
    "or": _logic("or"),
    "not": lambda code, a: _as_number(code, code.compare(a, "oeq", code.constant(0))),
}
