"""What the tests share: running sweeps and the program, and comparing stores."""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import fixsweep
import numpy as np
import pytest
import tomli_w
import xarray as xr

ROOT = Path(__file__).resolve().parents[1]
FIXSWEEP = [sys.executable, "-m", "fixsweep"]
# Equal runs differ in their times, and in the digests of how their problem and methods were written.
NOT_RESULTS = {"seconds", "origin_problem_", "origin_method_"}
both_engines = pytest.mark.parametrize("engine", ["numpy", "compiled"])


def sweep(problem="fermat-weber", stop=None, record=None, points=None, tables=None, **grid):
    """A sweep dict. `problem` may be a name, and `stop` a number of iterations."""
    return {
        "problem": {"name": problem} if isinstance(problem, str) else problem,
        "grid": {"algorithm": "MIMVA", **grid},
        "points": points or {},
        "algorithm": tables or {},
        "stop": stop if isinstance(stop, dict) else {"max_iterations": 20 if stop is None else stop},
        "record": record or {},
    }


def results(source, engine="numpy", **options):
    """Run through a real store, and load it."""
    with tempfile.TemporaryDirectory() as folder:
        return fixsweep.run(source, Path(folder) / "s.zarr", engine=engine, progress=False, **options).load(
            scheduler="synchronous"
        )


def untimed(name):
    """A shipped sweep as a dict, for tests of its numbers. Timing its runs alone would take several times as long."""
    text = (ROOT / f"sweeps/{name}.toml").read_text(encoding="utf-8")
    return tomllib.loads(text.replace('timing = "alone"', "").replace('"../data/', f'"{ROOT.as_posix()}/data/'))


def write_sweep(path, source):
    path.write_text(tomli_w.dumps(source), encoding="utf-8")
    return path


def cli(*args, cwd=None, env=None, timeout=300):
    """With an `env`, even an empty one, it starts from a new interpreter."""
    if env is None and hasattr(os, "fork"):
        from forking import run_forked

        return run_forked(list(map(str, args)), cwd, timeout)
    command = [*FIXSWEEP, *map(str, args)]
    environment = os.environ | (env or {})
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=timeout)


def load(store):
    return xr.open_zarr(store).load()


def assert_same_bits(first, second):
    """Of two stores or datasets, `NOT_RESULTS` aside."""
    first, second = (item if isinstance(item, xr.Dataset) else load(item) for item in (first, second))
    assert set(first.variables) == set(second.variables)
    for name in set(first.variables) - NOT_RESULTS:
        # fixsweep.open gives text as Python's strings, and xarray as NumPy's.
        one, other = (
            ds[name].values.astype(object if ds[name].dtype.kind == "T" else ds[name].dtype) for ds in (first, second)
        )
        np.testing.assert_array_equal(one, other, err_msg=name, strict=True)


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.02)
    return found


def finished_chunks(store):
    return [path for path in Path(store).glob("status/c.*") if path.suffix != ".partial"]


def rounds(count):
    """A seeded generator for each round of a property test. FIXSWEEP_ROUNDS=100:120 tries those seeds instead."""
    first, last = map(int, os.environ.get("FIXSWEEP_ROUNDS", f"0:{count}").split(":"))
    for seed in range(first, last):
        print("round", seed)
        yield np.random.default_rng(seed)
