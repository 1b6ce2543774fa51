"""Reductions of runs that stay on disk, against NumPy on the same numbers."""

import json

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, get_task_stream
from fixsweep import InputError
from fixsweep.results.dataset import loading, memory, outline
from fixsweep.results.statistics import choosing, grouped
from fixsweep.results.statistics.best import best
from fixsweep.views.plots.kinds import chart
from support import rounds

LIMIT, TOLERANCE = 40, 1e-3
CHUNKS = {"algorithm": 1, "a": 2, "b": 3, "seed": 8}


def made(random, pending=0.0):
    """Two algorithms whose runs differ along every dimension. Whole chunks are pending."""
    sizes = {"algorithm": 2, "a": 5, "b": 4, "seed": 20}
    shape = tuple(sizes.values())
    status = random.choice([1, 1, 1, 1, 1, 2, 3], shape).astype("int8")
    for box in da.core.slices_from_chunks(da.core.normalize_chunks(tuple(CHUNKS.values()), shape)):
        status[box] *= random.random() >= pending
    counts = random.integers(1, 20, shape) + 3 * np.arange(5)[:, None, None] * (np.arange(4) % 2)[:, None]
    error = np.where(status == 1, TOLERANCE, 1) * 10 ** -random.uniform(0, 2, shape)
    numbers = {"iterations": np.where(status == 2, LIMIT, counts), "final_error": error}
    variables = {name: np.where(status > 0, values, np.nan) for name, values in numbers.items()}
    variables |= {
        "status": status,
        "tolerance_": np.full(shape, TOLERANCE),
        "max_iterations_": np.full(shape, LIMIT * 1.0),
    }
    coordinates = {name: np.arange(size) * 1.0 for name, size in sizes.items()} | {
        "algorithm": np.array(["A", "B"], object)
    }
    record = {"values": {name: {"coordinate": name} for name in list(sizes)[1:]}}
    attributes = {"algorithms": json.dumps({"A": record, "B": record})}
    return xr.Dataset({name: (list(sizes), values) for name, values in variables.items()}, coordinates, attributes)


@pytest.fixture
def on_disk(monkeypatch):
    """Every lazy dataset is treated as a large one is."""
    monkeypatch.setattr(loading, "_is_large", lambda ds: ds["status"].chunks is not None)
    monkeypatch.setattr(loading, "_FEW_CELLS", 0)
    monkeypatch.setattr(loading, "_FEW_COPIES", 0)
    monkeypatch.setattr(outline, "MOST_KEPT", 0)
    with dask.config.set(scheduler="synchronous"):
        yield


def quartiles(costs):
    """NumPy's, with a large number for the infinity that it cannot interpolate."""
    found = np.nanquantile(np.minimum(costs, 1e30), [0.25, 0.5, 0.75])
    return np.where(found > 1e20, np.inf, found)


@pytest.mark.parametrize("passes", ["one", "several"])
def test_counts_and_their_quantiles_are_exact_and_others_within_the_stated_error(on_disk, monkeypatch, passes):
    monkeypatch.setattr(grouped, "MOST_EXACT", 16)
    monkeypatch.setattr(grouped, "_MOST_TALLIED", 20 if passes == "several" else 1 << 22)
    for random in rounds(1):
        ds = made(random, pending=0.3)
        found = ds.chunk(CHUNKS).fixsweep.summary("b")
        assert any("within 0.01%" in note for note in found.attrs["notes"])
        rounded = 0
        for (b, label), row in found.iterrows():
            own = ds.sel(b=b, algorithm=label)
            assert (row["runs"], row["pending"]) == ((own.status > 0).sum(), (own.status == 0).sum())
            assert row["converged"] == (own.status == 1).sum() / (own.status > 0).sum()
            counts = own.iterations.where(own.status <= 1, np.inf).values
            assert row[["iterations_q1", "iterations", "iterations_q3"]].tolist() == quartiles(counts).tolist()
            errors = quartiles(own.final_error.where(own.status != 3, np.inf).values)
            np.testing.assert_allclose(row[["final_error_q1", "final_error", "final_error_q3"]], errors, rtol=1e-4)
            rounded += row["final_error"] != errors[1]
        assert rounded


@pytest.mark.slow
@pytest.mark.parametrize("gaps", ["none", "chunks", "failures", "mask"])
def test_gaps_and_many_settings_change_nothing(on_disk, monkeypatch, gaps):
    monkeypatch.setattr(choosing, "_MOST_AT_ONCE", 8)
    for random in rounds(1):
        ds = made(random, pending=0.1 * (gaps == "chunks"))
        if gaps == "failures":
            ds["status"][0, 1, 2, 3] = ds["status"][1, 4, 0, 19] = 4
        if gaps == "mask":
            ds = ds.where((ds.a + ds.b < 7) & (ds.seed != 4))
        lazy = ds.chunk(CHUNKS)
        assert outline.is_left_on_disk(loading.loaded(lazy))
        for answer in (lambda ds: ds.fixsweep.sensitivity(groups={"ab": ["a", "b"]}), best):
            found, expected = answer(lazy), answer(ds)
            pd.testing.assert_frame_equal(found, expected)
            assert [note for note in found.attrs["notes"] if "0.01%" not in note] == expected.attrs["notes"]
        maps = [chart(item, "heatmap").panels[1].layers[0].values for item in (lazy, ds)]
        np.testing.assert_array_equal(*maps)


def test_pending_chunks_are_not_read(on_disk):
    ds = made(np.random.default_rng(1), pending=0.8)
    lazy, seen = ds.chunk(CHUNKS), []

    def watched(block, block_id=None):
        seen.append(block_id)
        return block

    lazy["iterations"] = lazy.iterations.copy(data=lazy.iterations.data.map_blocks(watched, meta=np.empty((0,) * 4)))
    pd.testing.assert_frame_equal(lazy.fixsweep.status_counts(), ds.fixsweep.status_counts())
    blank = {at for at in np.ndindex(lazy.status.data.numblocks) if not lazy.status.data.blocks[at].any()}
    assert len(blank) > 20 and len(blank & {*seen}) <= 2


@pytest.mark.slow
def test_the_users_cluster_does_the_work(on_disk):
    ds = made(np.random.default_rng(2), pending=0.2)
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with dask.config.set(scheduler=None), Client(**options), get_task_stream() as stream:
        found = ds.chunk(CHUNKS).fixsweep.summary("a")
    pd.testing.assert_frame_equal(found, ds.fixsweep.summary("a"))
    assert any("fixsweep" in str(task["key"]) for task in stream.data)


def test_what_needs_the_whole_box_is_refused_before_it_is_read(on_disk, monkeypatch):
    ds = made(np.random.default_rng(3)).chunk(CHUNKS)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "_free", lambda: 100_000)
    assert len(ds.fixsweep.summary("a")) == 10
    for answer in (ds.fixsweep.compare, ds.fixsweep.profile, ds.fixsweep.runs):
        with pytest.raises(InputError, match=r"800 cells in memory at once.*--select"):
            answer()
    assert len(ds.fixsweep.select(a=0).fixsweep.compare()) == 1


def test_reading_a_half_finished_dataset_leaves_out_its_pending_chunks():
    ds = made(np.random.default_rng(4), pending=0.5)
    lazy = ds.chunk(CHUNKS | {"a": 1, "b": 1})
    xr.testing.assert_identical(loading.with_numbers_read(lazy), ds)
