"""Typed problems and methods, for tests."""

import warnings

import numpy as np
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.load import load_sweep
from storeless import results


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


def in_memory(source, engine="numpy"):
    """Without a store: by algorithm, the arrays of its first run; and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as said:
        sweep = load_sweep(source).sweep
    found = {}
    for algorithm in sweep.algorithms:
        places = {name: np.array(algorithm.places.get(name, [0])[:1]) for name in algorithm.reads}
        chosen = engine if sweep.program(algorithm).compilable else "numpy"
        arrays = Runs(sweep, algorithm, places, 1).compute(chosen).arrays
        found[algorithm.name] = {name: array[0] for name, array in arrays.items() if name != "seconds"}
    return found, [str(item.message) for item in said]


def next_point(steps, define="", engine="numpy", **keys):
    """After one update, and the warnings."""
    found, said = in_memory(typed(steps, define, **keys), engine)
    return found["own"]["x_final"], said
