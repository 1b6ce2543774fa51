"""Random small sweeps, and their distinct runs as a table that owes nothing to the product's analyses."""

import copy
import functools
import itertools
import warnings

import numpy as np
import pandas as pd
from support import results

LIMIT, TOLERANCE = 30, 1e-3
WEIGHTS = [0.1, 0.35, 0.5, 0.8, 1.1, 1.3]
_RELAXED = "x_next = x + w*(T(x) - x)"
_STEPS = {"plain": "x_next = T(x)", "double": "x_next = x + w*(T(T(x)) - x)", "first": _RELAXED, "twin": _RELAXED}
_PROBLEMS = {
    "turn": {"dim": 2, "solution": 0, "define": "T(x) = 0.6*[x[2], -x[1]]", "initial_point": ["3randn", "rand"]},
    "shrink": {"dim": 2, "solution": 0, "define": "T(x) = [0.5, 0.7].*x", "initial_point": ["1", "40", "900"]},
}


def random_sweep(number):
    """`first` and `twin` are one method. Each method takes w from the grid, or lists or fixes its own."""
    random = np.random.default_rng(number)

    def weights():
        return random.choice(WEIGHTS, random.integers(2, 4), replace=False).tolist()

    grid = {"algorithm": random.permutation(list(_STEPS)).tolist(), "seed": random.permutation(6).tolist()}
    tables = {label: {"steps": steps} for label, steps in _STEPS.items()}
    if number % 2:
        tables["first"]["w"] = weights()
        tables["twin"]["w"] = tables["first"]["w"][::-1]
    else:
        grid["w"] = weights()
    own = [weights(), float(random.choice(WEIGHTS)), *[None] * ("w" in grid)][number // 2 % (2 + ("w" in grid))]
    tables["double"] |= {} if own is None else {"w": own}
    problems = {label: _PROBLEMS[label] for label in list(_PROBLEMS)[: 1 + (number % 3 > 0)]}
    stop = {"max_iterations": LIMIT, "tolerance": TOLERANCE}
    return {"problems": copy.deepcopy(problems), "grid": grid, "algorithm": tables, "stop": stop}


def computed(source):
    with warnings.catch_warnings(action="ignore"):
        ds = results(source)
    return ds.assign(seconds=ds["iterations"] / 1000)  # the one result that differs between sittings


@functools.cache
def dataset(number):
    return computed(random_sweep(number))


def rearranged(source, number):
    """The same runs: in another order, and with a dimension that nobody reads."""
    random, source = np.random.default_rng(number), copy.deepcopy(source)

    def shuffled(items):
        items = list(items)
        return [items[at] for at in np.roll(random.permutation(len(items)), 1)] if len(items) > 2 else items[::-1]

    for table in (source["grid"], *source["algorithm"].values(), *source["problems"].values()):
        table |= {key: shuffled(value) for key, value in table.items() if isinstance(value, list)}
    source["problems"] = dict(shuffled(source["problems"].items()))
    source["grid"] = dict(shuffled([*source["grid"].items(), ("eta", [3, 4])]))
    return source


def relabelled(source):
    """With each algorithm's and problem's label after a "new "."""
    source = copy.deepcopy(source)
    source["algorithm"] = {f"new {label}": table for label, table in source["algorithm"].items()}
    source["grid"]["algorithm"] = [f"new {label}" for label in source["grid"]["algorithm"]]
    source["problems"] = {f"new {label}": table for label, table in source["problems"].items()}
    return source


@functools.cache
def distinct_runs(number):
    """A row for each, by a plain loop. Only the starts are taken from the product, as it draws them."""
    source, rows = random_sweep(number), []
    operators = {"turn": lambda x: 0.6 * np.array([x[1], -x[0]]), "shrink": lambda x: np.array([0.5, 0.7]) * x}
    with warnings.catch_warnings(action="ignore"):
        starts = results(source | {"stop": {"max_iterations": 0}})["x_final"]
    starts = starts.isel({dim: 0 for dim in starts.dims if dim == "algorithm" or dim.endswith("w")})
    for (problem, table), label in itertools.product(source["problems"].items(), _STEPS):
        weights = (
            [np.nan] if label == "plain" else np.ravel(source["algorithm"][label].get("w", source["grid"].get("w")))
        )
        seeds = source["grid"]["seed"] if problem == "turn" else [0]
        for start, seed, w in itertools.product(table["initial_point"], seeds, weights):
            x = starts.sel(problem=problem, initial_point=start, seed=seed).values
            T, errors = operators[problem], [np.linalg.norm(x)]
            while errors[-1] >= TOLERANCE and len(errors) <= LIMIT:
                x = T(x) if label == "plain" else x + w * ((T(T(x)) if label == "double" else T(x)) - x)
                errors.append(np.linalg.norm(x))
            converged = errors[-1] < TOLERANCE
            row = {"problem": problem, "algorithm": label, "initial_point": start, "seed": seed, "w": w}
            row |= {"iterations": len(errors) - 1, "converged": converged, "final_error": errors[-1], "errors": errors}
            rows.append(row | {"cost": row["iterations"] if converged else np.inf})
    return pd.DataFrame(rows)
