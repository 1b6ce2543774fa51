"""The kernels' own functions, against mpmath."""

import math

import mpmath
import numpy as np
import pytest
from fixsweep.engine.compiled import machine
from fixsweep.engine.compiled.assembler import Assembler
from fixsweep.engine.compiled.instructions import INSTRUCTIONS
from fixsweep.language.graphs.operations import OPERATIONS

_random = np.random.default_rng(0)


def spread(low, high, count=150):
    return 10 ** _random.uniform(low, high, count)


def signed(*parts):
    values = np.concatenate(parts)
    return values * _random.choice([-1, 1], len(values))


SPECIAL = [0.0, -0.0, 1, -1, 2, -2, 3, 0.5, -0.5, np.inf, -np.inf, np.nan, 5e-324, 1e-310, 1.7e308, -1.7e308, 2.0**53]
QUARTERS = np.array([float(k * mpmath.pi / 2) for k in np.round(spread(0, 7))])
ANGLES = signed(spread(-20, 300), spread(-1, 1, 600), spread(1, 6.1), QUARTERS, np.nextafter(QUARTERS, 0))
BASES = np.concatenate([spread(-300, 300), spread(-0.3, 0.3, 900), 1 + signed(spread(-15, -1))])
ANY = signed(spread(-300, 300), spread(-18, -1), spread(-1, 1.5, 900))
UP_TO_710 = signed(spread(-300, 2.85), spread(-18, -1), spread(-1, 1.7, 900))
BELOW_ONE = signed(spread(-300, 0), spread(-18, -1), _random.random(900), 1 - spread(-15, -1))
ARGUMENTS = {
    **{f"{name}(a)": (ANY, 0) for name in ("tanh", "atan", "asinh", "erf")},
    **{f"{name}(a)": (UP_TO_710, 0) for name in ("sinh", "cosh")},
    **{f"{name}(a)": (BELOW_ONE, 0) for name in ("asin", "acos", "atanh")},
    **{f"{name}(a)": (BASES, 0) for name in ("log10", "cbrt")},
    "acosh(a)": (1 + abs(ANY), 0),
    "gammafn(a)": (signed(spread(-200, 0), spread(-1, 1.6, 900)), 0),
    "tan(a)": (ANGLES, 0),
    "exp(a)": (np.concatenate([signed(spread(-20, 1, 400)), _random.uniform(-746, 709.7, 900)]), 0),
    "log(a)": (np.concatenate([BASES, spread(-323, -308)]), 0),
    "sin(a)": (ANGLES, 0),
    "cos(a)": (ANGLES, 0),
    "a^b": (BASES, _random.uniform(-740, 709, len(BASES)) / np.log(BASES)),
    "a^3": (signed(spread(-100, 100, 900)), 0),
}


def applied(formula, a, b):
    code, arguments = Assembler(8), {"a": "ptr", "b": "ptr", "out": "ptr", "count": "i64"}
    with code.counting("%count", 0, 8) as at:
        args = [
            code.load_lanes("%a", at),
            *[code.load_lanes("%b", at)] * (formula in ("a^b", "mod(a, b)")),
            *[code.constant(3)] * (formula == "a^3"),
        ]
        code.store_lanes("%out", at, INSTRUCTIONS["pow" if "^" in formula else formula.split("(")[0]](code, *args))
    function = machine.loaded(machine.machine_code(code.function("f", arguments)), "f", arguments)
    padded = {name: np.resize(np.array(item, float), len(a) + 8) for name, item in {"a": a, "b": b, "out": 0}.items()}
    function(**padded, count=len(a))
    return padded["out"][: len(a)]


MPMATH = vars(mpmath) | {"gammafn": mpmath.gamma}
NUMPY = {name: operation.numpy for name, operation in OPERATIONS.items()}


def truth(formula, library, a, b):
    return eval(formula.replace("^", "**"), library | {"a": a, "b": b})


@pytest.mark.parametrize("formula", ARGUMENTS)
def test_vector_functions_are_within_two_ulp_and_keep_the_special_values(formula):
    a, b = np.array(np.broadcast_arrays(*ARGUMENTS[formula]))
    with mpmath.workprec(120):
        for first, second, found in zip(a, b, applied(formula, a, b), strict=True):
            exact = truth(formula, MPMATH, mpmath.mpf(first), mpmath.mpf(second))
            assert abs(found - exact) / np.spacing(abs(float(exact))) <= 2, (first, second)
    a, b = (item.ravel() for item in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        found, expected = applied(formula, a, b), truth(formula, NUMPY, a, b)
    np.testing.assert_allclose(found, expected, rtol=5e-16)
    assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()


def test_whole_powers_are_exact():
    a, b = (item.ravel() for item in np.meshgrid(np.arange(-20, 21), np.arange(13)))
    assert applied("a^b", a, b).tolist() == (a**b).tolist()
    assert applied("a^b", np.arange(1, 999) ** 2, 0.5).tolist() == list(range(1, 999))


def test_roots_logarithms_and_factorials_of_whole_numbers_are_exact():
    whole = np.arange(-999, 999)
    assert applied("cbrt(a)", whole**3, 0).tolist() == whole.tolist()
    assert applied("log10(a)", [float(10**k) for k in range(23)], 0).tolist() == list(range(23))
    assert applied("gammafn(a)", np.arange(1, 23), 0).tolist() == [math.factorial(k) for k in range(22)]


def test_mod_is_numpys_to_the_bit():
    divisors = signed(spread(-3, 3, 900))
    multiples = divisors * np.round(signed(spread(0, 17, 900)))
    a = np.concatenate([signed(spread(-20, 20, 900)), multiples, np.nextafter(multiples, 0), np.repeat(SPECIAL, 17)])
    b = np.concatenate([np.tile(divisors, 3), np.tile(SPECIAL, 17)])
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(applied("mod(a, b)", a, b), np.mod(a, b))
