import getpass
import json
import shutil
import socket
import subprocess
import sys

import fixsweep
import numpy as np
import pytest
import xarray as xr
from fixsweep import InputError
from support import ROOT, cli, load, results, snapshot, sweep

STAMPS = ("tolerance_", "max_iterations_", "origin_error_", "origin_problem_", "origin_case_", "origin_method_")
PLAIN_XARRAY = """
import sys, xarray
ds = xarray.open_zarr(sys.argv[1])
assert "fixsweep" not in sys.modules and ds.error.chunks
print(ds.sel(algorithm="MIMVA", eta=4, initial_point="ünï 🎲").error.load().dims)
"""


@pytest.fixture
def store(tmp_path):
    source = sweep(algorithm=["MIMVA", "Mann"], eta=[3, 4], initial_point=["ünï 🎲", "1"], points={"ünï 🎲": "rand"})
    fixsweep.run(source, tmp_path / "s.zarr")
    return tmp_path / "s.zarr"


@pytest.mark.slow
def test_plain_xarray_reads_it_without_a_warning(store):
    done = subprocess.run([sys.executable, "-W", "error", "-c", PLAIN_XARRAY, store], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("('iteration',)\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("imports", ["fixsweep, xarray", "xarray, fixsweep"])
def test_the_accessor_is_there_whichever_is_imported_first(store, imports):
    subprocess.run([sys.executable, "-c", f"import {imports}; xarray.open_zarr({str(store)!r}).fixsweep"], check=True)


def test_variables_and_attributes(store):
    ds = load(store)
    assert set(ds.data_vars) == {
        *("error", "iterations", "evaluations", "status", "final_error", "residual", "seconds", "x_final"),
        "cause_",
        *STAMPS,
    }
    assert ds.status.attrs["flag_values"] == [0, 1, 2, 3, 4]
    assert ds.status.attrs["flag_meanings"] == "pending converged max_iterations diverged failed"
    assert ds.attrs["format_version"] == 4
    assert json.loads(ds.attrs["versions"])["numpy"] == np.__version__
    assert json.loads(ds.attrs["sweep"])["algorithm"]["Mann"] == {"psi": 0.5}
    words = (store / "zarr.json").read_text().replace("/", " ").replace('"', " ").split()
    assert not {socket.gethostname(), getpass.getuser(), store.parent.name} & set(words)
    assert xr.open_zarr(store, consolidated=False).load().identical(ds)


def test_each_run_carries_its_stopping_rule_without_a_file(tmp_path):
    source = sweep(stop={"max_iterations": 7, "tolerance": 0.25}, eta=[3, 4])
    for verify in (False, True):
        ds = fixsweep.run(source, tmp_path, verify=verify)
        assert (ds.tolerance, ds.max_iterations) == (0.25, 7)
        assert (ds.tolerance_.values.tolist(), ds.max_iterations_.values.tolist()) == ([[0.25] * 2], [[7] * 2])
        assert {path.name for name in STAMPS for path in (tmp_path / name).iterdir()} == {"zarr.json"}
    assert cli("status", tmp_path, "--verify").returncode == 0
    solved = fixsweep.solve(np.cos, [1.0], max_iterations=7)
    assert (set(solved.data_vars), solved.tolerance_, solved.max_iterations_) == (set(ds.data_vars), 0, 7)


def test_coordinates_record_their_roles():
    grid = {"initial_point": "size*rand", "size": "10^power", "angle": "pi/turns", "psi": "1/noise"}
    swept = {name: [2, 3] for name in ("power", "turns", "noise", "scale", "seed")}
    pair = {"paired": {"dim": [2, 4], "eta": [3, 4]}}
    ds = results(sweep("rotation", {"max_iterations": 1, "error": "norm(x)/scale"}, **grid, **swept, pair=pair))
    assert {name: ds[name].attrs["role"] for name in [*swept, "dim", "eta"]} == {
        **{"power": "start", "seed": "repetition", "noise": "method", "eta": "method"},
        **dict.fromkeys(("turns", "scale", "dim"), "problem"),
    }


def test_what_is_not_computed_reads_as_nan(store):
    for name in load(store).data_vars:
        for chunk in store.glob(f"{name}/c.1*"):
            chunk.unlink()
    pending = load(store).sel(algorithm="Mann")
    assert (pending.status == 0).all()
    assert all(pending[name].isnull().all() for name in set(pending.data_vars) - {"status", "cause_", *STAMPS})


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_anything_but_a_fixsweep_store_is_left_alone(tmp_path, kind, overwrite):
    path = tmp_path / "mine"
    if kind == "zarr":
        xr.Dataset({"status": ("a", [1])}, attrs={"format_version": 1}).to_zarr(path, consolidated=False)
    else:
        (path / "thesis.tex" if kind == "folder" else path).parent.mkdir(exist_ok=True)
        (path / "thesis.tex" if kind == "folder" else path).write_text("years of work")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="not a fixsweep store"):
        fixsweep.run(sweep(), path, overwrite=overwrite)
    assert snapshot(tmp_path) == before


def test_overwrite_removes_the_old_sweep_and_nothing_else(store):
    (store / "notes.txt").write_text("mine")
    with pytest.raises(InputError):
        fixsweep.run(sweep(etaa=3), store, overwrite=True)
    assert load(store).status.size == 8
    assert fixsweep.run(sweep(), store, overwrite=True).status.size == 1
    assert (store / "notes.txt").read_text() == "mine"
    assert not (store / "eta").exists()
    assert len(list(store.glob("error/c.*"))) == 1


def test_a_later_format_is_refused(store):
    (store / "zarr.json").write_text(
        (store / "zarr.json").read_text().replace('"format_version": 4', '"format_version": 5')
    )
    with pytest.raises(InputError, match="Upgrade"):
        fixsweep.open(store)


def test_the_version_1_store_opens_whole_resumes_and_is_reused(tmp_path, capsys):
    source, store = ROOT / "tests/fixtures/version1.toml", tmp_path / "old.zarr"
    shutil.unpack_archive(ROOT / "tests/fixtures/version1.zarr.zip", store)
    old, fresh = fixsweep.open(store).load(), results(source)
    assert old.attrs["format_version"] == 1
    xr.testing.assert_allclose(old.drop_vars("seconds"), fresh.drop_vars(["seconds", "cause_", *STAMPS]), rtol=1e-9)
    fixsweep.run(source, store)
    fixsweep.run(source, tmp_path / "new.zarr", reuse=store)
    said = capsys.readouterr().err
    assert "already complete" in said
    assert "Computed 0 distinct runs" in said


@pytest.mark.parametrize("verify", [False, True])
def test_an_unfinished_version_1_store_resumes_as_version_1(tmp_path, verify):
    shutil.unpack_archive(ROOT / "tests/fixtures/version1.zarr.zip", tmp_path)
    old = load(tmp_path)
    for chunk in tmp_path.glob("status/c.1*"):
        chunk.unlink()
    assert (load(tmp_path).status == 0).any()
    resumed = fixsweep.run(ROOT / "tests/fixtures/version1.toml", tmp_path, verify=verify).load()
    xr.testing.assert_allclose(resumed.drop_vars("seconds"), old.drop_vars("seconds"), rtol=1e-9)
    assert xr.open_zarr(tmp_path, consolidated=False).load().identical(resumed)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:problems.line")
@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_later_store_opens_whole_resumes_and_is_reused(tmp_path, capsys, version):
    source, store = ROOT / f"tests/fixtures/version{version}.toml", tmp_path / "old.zarr"
    shutil.unpack_archive(ROOT / f"tests/fixtures/version{version}.zarr.zip", store)
    old = fixsweep.open(store).load()
    assert old.attrs["format_version"] == version
    fresh = results(source).drop_vars(["seconds", *["cause_"] * (version < 4)])
    xr.testing.assert_allclose(old.drop_vars("seconds"), fresh, rtol=1e-9)
    fixsweep.run(source, tmp_path / "new.zarr", reuse=store)
    assert "Computed 0 distinct runs" in capsys.readouterr().err
    min(store.glob("status/c.1*")).unlink()
    resumed = fixsweep.run(source, store).load()
    assert "Resuming" in capsys.readouterr().err
    xr.testing.assert_allclose(resumed.drop_vars("seconds"), old.drop_vars("seconds"), rtol=1e-9)
