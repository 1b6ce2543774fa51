"""Typed problems and methods, for tests."""

import numpy as np
from support import results


def typed(steps, define="", stop=1, state=None, metrics=None, problem=None, record=None, **grid):
    """A sweep of one method. `problem` is a dimension, or the keys of [problem]; `stop` may be a number of updates."""
    keys = problem if isinstance(problem, dict) else {"dim": problem or 3}
    stop = stop if isinstance(stop, dict) else {"max_iterations": stop, "error": "0"}
    return {
        "problem": keys | ({"define": define} if define else {}),
        "grid": {"algorithm": "own", **grid},
        "algorithm": {"own": {"steps": steps, "state": state}} if steps else {},
        "stop": stop,
        "record": {"metrics": metrics, **(record or {})},
    }


def run(*args, engine="numpy", **keys):
    return results(typed(*args, **keys), engine).isel(algorithm=0)


def image(formula, points, define="", engine="numpy", problem=None, **keys):
    """The formula's value with each point for x."""
    points = np.asarray(points, float)
    keys |= {"problem": problem or points.shape[1], "initial_point": points.tolist(), "engine": engine}
    return run(f"x_next = {formula}", define, **keys).x_final.values
