"""A store with a group for each algorithm."""

import csv
import re
import shutil
import subprocess
import sys
import warnings

import fixsweep
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from fixsweep import InputError
from support import cli, snapshot, sweep, write_sweep

ODD = "a/b: *"
TABLES = {
    "variant": {"method": "MIMVA", "eta": [4, 30]},
    "iMann": {"delta": [0.1, 0.3, 0.5], "initial_point": 3},
    ODD: {"method": "Picard", "initial_point": 1},
    "status": {"method": "Mann"},
}
GRID = {"algorithm": ["MIMVA", *TABLES], "eta": [3, 4, 10], "seed": [0, 1, 2, 3]}
PROBLEM = {"name": "ball-feasibility", "dim": 3, "balls": 3}


def source(layout="tree", **changes):
    record = {"layout": layout, "runs_per_block": 4}
    return sweep(PROBLEM, {"max_iterations": 30, "tolerance": 0.05}, record, tables=TABLES, **GRID | changes)


def run(layout, store, **options):
    return fixsweep.run(source(layout), store, engine="numpy", progress=False, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tree")
    for layout in ("tree", "box"):
        run(layout, folder / f"{layout}.zarr")
    return folder


@pytest.fixture
def store(folder, tmp_path):
    return shutil.copytree(folder / "tree.zarr", tmp_path / "tree.zarr")


def results_of(runs):
    return runs.fixsweep.runs().drop(columns="seconds")


@pytest.mark.slow
def test_xarray_alone_opens_it_with_plain_names(folder):
    code = f"""
import sys, xarray as xr
tree = xr.open_datatree({str(folder / "tree.zarr")!r})
print(sorted((node.algorithm.values.tolist(), node.status.dims) for node in tree.leaves), "fixsweep" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True, text=True)
    dims = [("MIMVA", ("eta", "seed")), (ODD, ()), ("iMann", ("delta",)), ("status", ("seed",))]
    assert done.stdout == f"{[*dims, ('variant', ('seed', 'eta'))]} False\n", done.stderr


def test_each_group_holds_its_algorithms_runs_of_the_box(folder):
    box, tree = fixsweep.open(folder / "box.zarr").load(), fixsweep.open(folder / "tree.zarr")
    assert isinstance(tree, xr.DataTree) and sum(node.status.size for node in tree.leaves) == 12 + 8 + 3 + 1 + 4
    plain = xr.open_datatree(folder / "tree.zarr")
    for name, node in tree.children.items():
        own = box.sel(algorithm=node.algorithm.item())
        own = own.isel(eta=0, drop=True).rename(variant_eta="eta") if name == "variant" else own
        for variable in ("status", "error", "x_final", "iterations", "tolerance_"):
            expected, found = xr.broadcast(own[variable], node[variable])
            np.testing.assert_allclose(found, expected, rtol=1e-12)
            np.testing.assert_array_equal(plain[name][variable], node[variable])


def test_a_box_of_copies_names_the_switch(folder, tmp_path, capsys):
    assert 'layout = "tree"' in cli("check", write_sweep(tmp_path / "box.toml", source("box"))).stdout
    assert "a tree of 5 groups" in cli("check", write_sweep(tmp_path / "tree.toml", source())).stdout
    fixsweep.run(source() | {"record": {}}, tmp_path / "box.zarr")
    assert "28 are stored in place of 360" in capsys.readouterr().err
    fixsweep.run(sweep(eta=[3, 4]), tmp_path / "plain.zarr")
    assert "layout" not in capsys.readouterr().err


def test_it_resumes_and_mends(store, capsys):
    whole = results_of(fixsweep.open(store))
    lost = [next((store / "MIMVA/status").glob("c.*")), *store.glob("a*/status/c")]
    assert len(lost) == 2
    for file in (*lost, store / "status/complete"):
        file.unlink()
    assert fixsweep.open(store).fixsweep.status_counts()["pending"].sum() == 5
    pd.testing.assert_frame_equal(results_of(fixsweep.run(source(), store)), whole)
    assert "Computed 5 distinct runs" in capsys.readouterr().err
    for file in (next((store / "variant/iterations").glob("c.*")), store / "variant/eta/c.0"):
        file.write_bytes(file.read_bytes()[:-1])
        with pytest.raises(InputError, match=file.relative_to(store).as_posix()):
            fixsweep.open(store).fixsweep.table()
        assert file.relative_to(store).as_posix() in cli("status", store, "--verify").stdout
        pd.testing.assert_frame_equal(results_of(fixsweep.run(source(), store, verify=True)), whole)


@pytest.mark.parametrize(("old", "new"), [("box", "tree"), ("tree", "box"), ("tree", "tree")])
def test_runs_are_reused_between_layouts(folder, tmp_path, capsys, old, new):
    wider = source(new, eta=[3, 4, 10, 7])
    found = fixsweep.run(wider, tmp_path / "new.zarr", reuse=folder / f"{old}.zarr", engine="numpy")
    assert "Computed 4 distinct runs and reused 28" in capsys.readouterr().err
    kept = results_of(found).query("eta != 7").reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, results_of(fixsweep.open(folder / f"{old}.zarr")))


def test_the_other_layout_is_another_sweep(store):
    before = snapshot(store)
    with pytest.raises(InputError, match=r"record.layout was tree.*--reuse"):
        run("box", store)
    assert snapshot(store) == before
    assert isinstance(run("box", store, overwrite=True), xr.Dataset) and not (store / "variant").exists()
    assert isinstance(run("tree", store, overwrite=True), xr.DataTree) and not (store / "error").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["table", "--columns", "iterations,runs,converged", "--by", "eta", "--tolerance", "0.5"],
        ["table", "--columns", "iterations,runs", "--select", "eta=4", "--tuned"],
        ["sensitivity"],
        ["best"],
        ["compare"],
        ["rates"],
        ["status"],
    ],
    ids=" ".join,
)
def test_a_command_prints_the_same_for_both_layouts(folder, words):
    box, tree = (cli(words[0], f"{layout}.zarr", *words[1:], cwd=folder) for layout in ("box", "tree"))
    assert (box.returncode, tree.returncode) == (0, 0), tree.stderr
    undated = (re.sub(r"\S+\.zarr|\S+Z$", "", done.stdout, flags=re.MULTILINE) for done in (box, tree))
    assert next(undated) == next(undated)


def test_xarrays_selections_and_copies_of_it_are_analysed(folder, tmp_path):
    box, tree = fixsweep.open(folder / "box.zarr").load(), fixsweep.open(folder / "tree.zarr")
    with warnings.catch_warnings(action="ignore"):  # of Zarr, on text and on consolidation
        tree.to_zarr(tmp_path / "copy.zarr")
    pairs = [
        (tree.sel(seed=[1, 2]), box.sel(seed=[1, 2])),
        (tree.sel(eta=4), box.sel(eta=4, variant_eta=4)),
        (tree.match("variant"), box.sel(algorithm=["variant"])),
        (xr.open_datatree(folder / "tree.zarr"), box),
        (fixsweep.open(tmp_path / "copy.zarr"), box),
        (fixsweep.open(shutil.make_archive(tmp_path / "sent", "zip", folder / "tree.zarr")), box),
        (fixsweep.open(tree.fixsweep.export(tmp_path / "runs.nc")), box),
    ]
    for found, expected in pairs:
        found, expected = (item.fixsweep.summary("eta", "iterations") for item in (found, expected))
        pd.testing.assert_frame_equal(found, expected, check_index_type=False)
    alone = tree["variant"].fixsweep.summary("eta", "iterations")
    pd.testing.assert_frame_equal(alone, box.sel(algorithm=["variant"]).fixsweep.summary("eta", "iterations"))


def test_a_selection_in_one_group_masks_the_rest_there(folder):
    tree = fixsweep.open(folder / "tree.zarr")
    tree["variant"] = tree["variant"].to_dataset().sel(seed=[2])
    assert tree.fixsweep.summary([])["runs"].tolist() == [12, 2, 3, 1, 4]


def test_exports_follow_the_real_runs(folder, tmp_path):
    tree = fixsweep.open(folder / "tree.zarr")
    with tree.fixsweep.export(tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["iterations"]) for row in rows] == tree.fixsweep.runs()["iterations"].tolist()
    assert {row["eta"] for row in rows if row["algorithm"] in ("variant", "iMann")} == {"4", "30", ""}
    with pytest.warns(fixsweep.SweepWarning, match="To suit MATLAB"):
        structs = scipy.io.loadmat(tree.fixsweep.export(tmp_path / "runs.mat"), simplify_cells=True)
    np.testing.assert_array_equal(structs["variant"]["iterations"], tree["variant"].iterations)


def test_it_is_replayed_by_groups(folder):
    tree = fixsweep.open(folder / "tree.zarr")
    replayed = tree.sel(seed=[1]).fixsweep.replay()
    assert all(node.matches_.all() for node in replayed.leaves) and len(replayed.children) == 5
    one = tree["variant"].sel(seed=1, eta=30)
    last = one.fixsweep.replay().iterates.isel(iteration=-1)
    np.testing.assert_allclose(last, one.x_final, rtol=1e-9)


@pytest.mark.slow
def test_more_dimensions_than_a_box_can_have(tmp_path):
    steps = "x_next = x + w*(T(x) - x)"
    tables = {f"m{at}": {"steps": steps, "w": [0.5, 0.6 + at / 100]} for at in range(66)}
    many = sweep(PROBLEM, {"max_iterations": 30, "tolerance": 0.05}, tables=tables, algorithm=list(tables), seed=[0, 1])
    with pytest.raises(InputError, match=r'more than 28 dimensions.*layout = "tree"'):
        fixsweep.run(many, tmp_path / "box.zarr")
    tree = fixsweep.run(many | {"record": {"layout": "tree"}}, tmp_path / "tree.zarr", engine="numpy", progress=False)
    found = tree.fixsweep.summary("w", "final_error").xs("m65", level="algorithm")
    np.testing.assert_allclose(found["final_error"], tree["m65"].final_error.median("seed"))
    assert len(tree.fixsweep.tuned().children) == 66
