"""A tree, and a box that is reduced chunk by chunk, give the answers of a box in memory."""

import functools
import warnings
from dataclasses import asdict

import fixsweep
import pandas as pd
import pytest
import xarray as xr
from fixsweep.results.dataset import loading, outline
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.views.plots.kinds import chart
from results.answers import assert_same_answers
from results.random_sweeps import random_sweep

OWN = {
    "problem": {"name": "ball-feasibility", "dim": 3, "balls": 3},
    "grid": {
        "algorithm": ["MIMVA", "MMVA", "variant", "fixed", "iMann", "wild"],
        "eta": [10, 3, 4],
        "nu": "0.1/(n+1)^p",
        "p": [1, 0.6],
        "seed": [4, 1, 0, 2, 5, 3],
    },
    "algorithm": {
        "variant": {"method": "MIMVA", "eta": [4, 30]},
        "fixed": {"method": "MIMVA", "eta": 4},
        "iMann": {"delta": [0.1, 0.5]},
        "wild": {"steps": "x_next = w*T(x)/v", "pair": {"paired": {"w": [0.5, 1e30, 0.5], "v": [1, 2, 3]}}},
    },
    "stop": {"max_iterations": 25, "tolerance": 0.02},
    "record": {"iterates": True, "metrics": {"size": "norm(x)"}, "runs_per_block": 24},
}
SWEEPS = {"own": OWN, "two problems": random_sweep(2)}
APART = {"own": "eta", "two problems": "w"}


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    @functools.cache
    def opened(name, layout):
        source = SWEEPS[name] | {"record": SWEEPS[name].get("record", {"runs_per_block": 24}) | {"layout": layout}}
        with warnings.catch_warnings(action="ignore"):
            runs = fixsweep.run(source, tmp_path_factory.mktemp("layouts") / "s.zarr", engine="numpy", progress=False)
        return changed(runs, lambda ds: ds.assign(seconds=ds["iterations"] / 1000, twice=2 * ds["iterations"]))

    return opened


def changed(runs, change):
    if isinstance(runs, xr.Dataset):
        return change(runs)
    return runs.map_over_datasets(lambda ds: change(ds) if "status" in ds else ds)


def taken_apart(patch, is_chunked):
    """What is otherwise done only to large datasets."""
    patch.setattr(loading, "_FEW_CELLS", 0)
    patch.setattr(loading, "_FEW_COPIES", 0)
    if is_chunked:
        patch.setattr(loading, "_is_large", lambda ds: ds["status"].chunks is not None)
        patch.setattr(outline, "MOST_KEPT", 0)


def reductions(runs, apart):
    on = runs.fixsweep
    found = {
        "counts": on.status_counts(),
        "summary": on.summary(),
        "by": on.summary(apart),
        "table": on.table([]),
        "indices": on.sensitivity(),
        "of the error": on.sensitivity("final_error"),
        "best": on.best(),
        "best by": on.best("converged", by=apart),
    }
    drawn = chart(as_dataset(runs), "heatmap", x=apart, y="seed")
    return found | {"heatmap": asdict(drawn)}


def others(runs, apart):
    on = runs.fixsweep
    found = {
        "compare": on.compare(),
        "profile": on.profile(),
        "rates": on.rates(),
        "runs": on.runs(),
        "own": on.table([], metric="twice"),
        "midway": on.table([], at=[2, 5]),
        "looser": on.at_tolerance(0.5).fixsweep.summary([]),
        "tuned": on.tuned().fixsweep.summary([]),
        "selected": on.select(**{apart: 4 if apart == "eta" else "0.3..1"}).fixsweep.summary(apart),
        "indices by": on.sensitivity(by=apart),
    }
    kinds = ("convergence", "parameter", "distribution", "solution")
    return found | {kind: asdict(chart(as_dataset(runs), kind)) for kind in kinds}


def without_rounding_note(found):
    for answer in found.values():
        notes = answer.attrs["notes"] if isinstance(answer, pd.DataFrame) and answer.attrs else answer.get("notes", [])
        notes[:] = [note for note in notes if note and not note.startswith("Counts and their")]
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_a_tree_gives_the_answers_of_the_box(stores, name, monkeypatch):
    box, tree, apart = stores(name, "box").compute(), stores(name, "tree"), APART[name]
    expected = reductions(box, apart) | others(box, apart)
    assert_same_answers({"table": tree.fixsweep.table([])}, {"table": expected["table"]})
    tree = tree.compute()
    taken_apart(monkeypatch, is_chunked=False)
    assert outline.is_outline(loading.loaded(as_dataset(tree)))
    assert_same_answers(reductions(tree, apart) | others(tree, apart), expected)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "layout"), [("own", "box"), ("two problems", "tree")])
def test_chunk_by_chunk_gives_the_answers_of_memory(stores, name, layout, monkeypatch):
    expected = without_rounding_note(reductions(stores(name, "box").compute(), APART[name]))
    taken_apart(monkeypatch, is_chunked=True)
    runs = stores(name, layout)
    assert all(
        item.chunks
        for item in outline.part(loading.loaded(as_dataset(runs)), SWEEPS[name]["grid"]["algorithm"][0]).values()
    )
    assert_same_answers(without_rounding_note(reductions(runs, APART[name])), expected)
