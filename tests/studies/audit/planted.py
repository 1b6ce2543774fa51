"""Sweeps with one known artefact each, and honest ones."""

import numpy as np


def contest(problem, algorithms, stop, **grid):
    """`algorithms` maps a label to its steps, to its table, or to None for a built-in."""
    tables = {name: {"steps": item} if isinstance(item, str) else item for name, item in algorithms.items() if item}
    return {
        "problem": problem,
        "grid": {"algorithm": list(algorithms), **grid},
        "algorithm": tables,
        "stop": stop if isinstance(stop, dict) else {"tolerance": stop, "max_iterations": 200},
    }


def contraction(define="T(x) = 0.8x + 0.2", **keys):
    return {"dim": 3, "solution": 1, "define": define, **keys}


SEEDS = {"range": 6}
STALL = contest(
    {"name": "fermat-weber"},
    {"Picard": None, "lazy": "x_next = x + (T(x) - x)/n^12/2"},
    {"error": "norm(x - x_prev)", "tolerance": 1e-6},
    seed=SEEDS,
    previous_point=0,
)
COST = contest(contraction(), {"Picard": None, "thrice": "x_next = (x + 9T(T(T(x))))/10"}, 1e-6, seed=SEEDS)
TUNING = contest(
    {"dim": 3, "solution": 1, "define": "F(x) = x - 1"},
    {"mine": "x_next = x - 0.3F(x)", "gradient": {"steps": "x_next = x - a*F(x)", "a": 0.05}},
    1e-4,
    seed=SEEDS,
)
EDGE = contest(contraction(), {"Mann": None, "Halpern": None}, 1e-4, psi=[0.8, 0.4, 0.6], seed=SEEDS)
LOOSE = contest(
    contraction(),
    {"late": "x_next = where(n < 12, x, 1)", "steady": "x_next = (x + 1)/2"},
    1e-3,
    seed=SEEDS,
)
TIGHT = contest(contraction(), {"biased": "x_next = 0x + 1 + 1e-4/sqrt(n)", "Picard": None}, 1e-3, seed=SEEDS)
# The doubling map forgets a start's digits, and one that is a binary fraction lands on the solution.
ROUNDING = contest(
    {"dim": 1, "solution": 0, "define": "T(x) = x/2"},
    {"lucky": "x_next = mod(2x, 1)", "Picard": None},
    1e-6,
    initial_point=0.375,
)
# The start is 1 at the 4 nodes, as it is their Legendre polynomial plus 1.
NODES = contest(
    {"space": "L2[-1,1]", "nodes": 4, "solution": 1, "define": "T(x) = (x + 1)/2"},
    {"mean": "x_next = x - integral(x - 1)/2", "Picard": None},
    1e-6,
    initial_point="3 + 35t^4 - 30t^2 + 3",
)
BY_STEP = {"error": "norm(x_next - x)", "tolerance": 1e-4, "max_iterations": 100}
# Alone, so that no rival shows it up.
DYING = contest({"dim": 2, "define": "F(x) = x/10"}, {"dying": "x_next = x - F(x)/n^4"}, BY_STEP, seed=[0, 1])
_SOLVED_AT_ONCE = {f"p{number}": {"dim": 1, "define": "T(x) = 0x"} for number in range(10)}
STALL_ON_ONE = contest({}, {"dying": "x_next = x + (T(x) - x)/n^8"}, BY_STEP, initial_point=3)
STALL_ON_ONE["problems"] = STALL_ON_ONE.pop("problem") | _SOLVED_AT_ONCE | {"slow": contraction()}
STOPS_SHORT = contest({"dim": 2, "define": "T(x) = 0.7x"}, {"Picard": None, "shrink": "x_next = T(x)/2"}, BY_STEP)
TYPED_STEP = contest(
    {"dim": 2, "solution": 1, "define": "F(x) = x - 1"},
    {"mine": "x_next = x - F(x)/4", "gradient": "x_next = x - 1e-4F(x)"},
    {"tolerance": 1e-4, "max_iterations": 50},
)
_STEP = {"dim": 2, "solution": 1, "define": "L = 2; F(x) = [1, 2].*(x - 1)"}
_BY_LAMBDA = "lambda = {}\nx_next = x - lambda*F(x)"
IN_A_DIVISOR = contest(_STEP, {"mine": _BY_LAMBDA.format("0.7/L"), "rival": _BY_LAMBDA.format("1/(20L)")}, 1e-3)
_VISCOUS = "v = {}\nx_next = v*0.5x + (1 - v)*T(x)"
TYPED_WEIGHT = contest(contraction(), {"mine": _VISCOUS.format("1/(n+1)^2"), "rival": _VISCOUS.format("9/(n+9)")}, 0.05)
# With its two steps apart, an extragradient method is far quicker than with one.
TYPED_TWICE = contest(
    {"dim": 4, "solution": 0, "define": "F(x) = 0.1x + [x[2], -x[1], 0.7x[4], -0.7x[3]]"},
    {"mine": "x_next = x - 0.7F(x - 0.7F(x))", "rival": {"steps": "x_next = x - a*F(x - a*F(x))", "a": 0.3}},
    1e-4,
)
COMPLEMENTS = contest(
    contraction("T(x) = 1 + [-1, 0, 0.5].*(x - 1)"),
    {"mine": "x_next = 0.4x + 0.6T(x)", "rival": "x_next = (9x + T(x))/10"},
    1e-4,
)
LUCKY_START = contest(
    {"dim": 2, "solution": 1, "define": "T(x) = 1 + [-0.9, 0.9].*(x - 1)"},
    {"Mann": None, "Picard": None},
    {"tolerance": 1e-6},
    initial_point=[[5, 1]],
)
FINE_EDGE = contest(contraction(), {"Mann": None}, 1e-6, psi={"linspace": [0.3, 0.5, 41]})
AT_ROUNDING = contest(
    {"dim": 3, "define": "T(x) = 0.3x + 0.1i"},
    {"Picard": None, "coarse": "x_next = (T(x) + 10) - 10"},
    {"max_iterations": 60},
)

_random = np.random.default_rng(0)
_MATRIX = np.linalg.qr(_random.normal(size=(12, 12)))[0] * np.geomspace(1, 0.02, 12)
FISTA = contest(
    {"name": "lasso", "matrix": _MATRIX, "observations": _MATRIX @ _random.normal(size=12), "penalty": 1e-5},
    {"FISTA": None, "ForwardBackward": None},
    {"tolerance": 1e-5, "max_iterations": 3000},
    seed=SEEDS,
)
ANDERSON = contest({"name": "rotation", "dim": 4}, {"Mann": None, "Anderson": None}, 1e-8, seed=SEEDS)
