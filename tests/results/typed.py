"""A typed sweep with closed forms: F(x) = x in one dimension, so each update multiplies x by a known factor."""

import numpy as np
from support import results

STEPS = {
    "once": "x_next = x - lambda*F(x)",
    "twice": "y = P_C(x - lambda*F(x)); x_next = P_C(x - lambda*F(y))",
    "blind": "x_next = (1 - lambda/4)*x",
}
METRICS = {
    "gap": "norm(x) - 1",
    "size": {"formula": "norm(x)", "better": "higher"},
    "digits": {"formula": "-log10(norm(x))", "better": "higher"},
    "move": "norm(x_next - x)",
}
LAMBDAS, STARTS, TOLERANCE, LIMIT = [0.3, 0.6, 2.1, 1e9], [1.5, 4.0], 1e-3, 120


def source(tolerance=TOLERANCE, metrics=METRICS, define="F(x) = x", trace="all", **grid):
    grid = {"algorithm": list(STEPS), "lambda": LAMBDAS, "initial_point": STARTS} | grid
    return {
        "problem": {"dim": 1, "solution": 0, "define": f"{define}\nC = box(-inf, inf)"},
        "grid": grid,
        "algorithm": {label: {"steps": STEPS[label]} for label in grid["algorithm"]},
        "stop": {"max_iterations": LIMIT} | ({"tolerance": tolerance} if tolerance else {}),
        "record": {"metrics": metrics, "trace": trace},
    }


def run(**changes):
    return results(source(**changes))


def factor(algorithm, step):
    return abs({"once": 1 - step, "twice": 1 - step + step**2, "blind": 1 - step / 4}[algorithm])


def updates(algorithm, step, start):
    return int(np.ceil(np.log(TOLERANCE / start) / np.log(factor(algorithm, step))))


def last(algorithm, step, start):
    return start * factor(algorithm, step) ** updates(algorithm, step, start)
