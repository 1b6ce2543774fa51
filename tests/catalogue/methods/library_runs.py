"""The library's tests run many methods, so most of them leave out the store."""

import tomllib
import warnings

import numpy as np
from fixsweep.cli.main import app
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.load import load_sweep
from support import sweep
from typer.testing import CliRunner


def computed(problem, stop, engine="numpy", record=None, tables=None, **grid):
    """By label, the store's arrays, with any swept dimension first. A warning is an error."""
    with warnings.catch_warnings(action="error"):
        loaded = load_sweep(sweep(problem, stop, {"iterates": True, **(record or {})}, tables=tables, **grid)).sweep
    found = {}
    for algorithm in loaded.algorithms:
        count = loaded.distinct_runs(algorithm)
        arrays = Runs(loaded, algorithm, dict.fromkeys(algorithm.reads, np.arange(count)), count).compute(engine).arrays
        found[algorithm.label] = {name: array if algorithm.reads else array[0] for name, array in arrays.items()}
    return found


def shown(name):
    done = CliRunner().invoke(app, ["show", name], catch_exceptions=False)
    return tomllib.loads(done.stdout)["algorithm"]
