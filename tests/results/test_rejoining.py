"""Split a sweep, run the parts, join them with xarray: every answer is that of the one sweep."""

import fixsweep
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from results.answers import answers, assert_same_answers
from support import results, sweep

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning"),  # a part may not read every entry
]

GRID = {
    "algorithm": ["MIMVA", "MMVA", "Mann"],
    "pair": [(3, "1/(n+1)"), (4, "1/(n+1)^2"), (10, "1/(n+1)^2")],
    "psi": [0.2, 0.5, 0.7],
    "radius": [2, 30],
    "seed": [0, 1, 2, 3, 4, 5],
}
PROBLEM = {"name": "fermat-weber", "anchors": [[0, 0], [10, 0], [3, 8]]}


def source(**changes):
    grid = GRID | changes
    eta, nu = map(list, zip(*grid["pair"], strict=True))
    grid |= {"pair": {"paired": {"eta": eta, "nu": nu}}, "initial_point": "radius*rand"}
    return sweep(PROBLEM, {"max_iterations": 30, "tolerance": 0.1}, {"iterates": True}, **grid)


@pytest.fixture(scope="module")
def whole():
    ds = results(source())
    assert set(np.unique(ds["status"])) == {1, 2}
    return ds


@pytest.fixture(scope="module")
def expected(whole):
    return answers(whole)


def shuffled(ds, rng):
    ds = ds.isel({dim: rng.permutation(ds.sizes[dim]) for dim in ("seed", "iteration", "component")})
    return ds.transpose(*rng.permutation(list(ds.dims)))


def renamed(ds, rng):
    return ds.rename(algorithm="method", iteration="n", component="axis", pair="schedule")


def padded(ds, rng):
    return ds.reindex(psi=[*ds["psi"].values, 0.9], seed=[*ds["seed"].values, 77])


def stacked(ds, rng):
    return ds.stack(run=["psi", "radius"])


def thinned_out(ds, rng):
    return ds.drop_vars(["residual", "x_final", "origin_case_"])


HABITS = [shuffled, renamed, padded, stacked, thinned_out]


@pytest.mark.parametrize(("seed", "dim"), list(enumerate(GRID)))
def test_parts_joined_along_a_dimension(expected, seed, dim):
    rng = np.random.default_rng(seed)
    cut = rng.integers(1, len(GRID[dim]))
    parts = [results(source(**{dim: values})) for values in (GRID[dim][:cut], GRID[dim][cut:])]
    with xr.set_options(use_new_combine_kwarg_defaults=bool(seed % 2)):
        joined = xr.concat(parts, dim)
    assert_same_answers(answers(joined, lambda ds: HABITS[seed](ds, rng)), expected)


@pytest.mark.parametrize(("dim", "new_defaults"), [("psi", False), ("radius", True), ("seed", True)])
def test_constants_joined_along_a_new_dimension(expected, dim, new_defaults):
    parts = [results(source(**{dim: value})) for value in GRID[dim]]
    with xr.set_options(use_new_combine_kwarg_defaults=new_defaults):
        joined = xr.concat(parts, pd.Index(GRID[dim], name=dim))
    assert_same_answers(answers(joined), expected)


def test_stores_opened_by_xarray_merged_and_taken_through_netcdf(expected, tmp_path):
    parts = {"first": {"seed": [0, 3, 4]}, "second": {"seed": [1, 2, 5]}}
    for name, changes in parts.items():
        fixsweep.run(source(**changes), tmp_path / name, progress=False)
    merged = xr.merge([xr.open_zarr(tmp_path / name) for name in parts], join="outer", compat="no_conflicts")
    merged.to_netcdf(tmp_path / "merged.nc", engine="h5netcdf")
    with xr.open_dataset(tmp_path / "merged.nc", engine="h5netcdf") as ds:
        assert_same_answers(answers(ds), expected)


def test_masking_values_is_running_without_them(whole):
    masked = whole.where((whole["psi"] < 0.6) & (whole["eta"] > 3) & (whole["algorithm"] != "MMVA"))
    without = results(source(psi=[0.2, 0.5], pair=GRID["pair"][1:], algorithm=["MIMVA", "Mann"]))
    assert_same_answers(answers(masked), answers(without))
