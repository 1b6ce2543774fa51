import csv
import re
import shutil
from types import SimpleNamespace

import dask.array
import fixsweep
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fixsweep import InputError, SweepWarning
from fixsweep.views.export import netcdf, rows
from scipy.io import loadmat
from support import ROOT, cli, snapshot

NAMES = ["pending", "converged", "max_iterations", "diverged", "failed"]
SUFFIXES = [".csv", ".mat", ".nc"]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SUITE = {
    "problems": {
        "cube": {"name": "fermat-weber"},
        "my L² η": {"space": "L2[0,1]", "nodes": 4, "define": "F(x) = x - t\nC = ball(0, 1)", "initial_point": "-t"},
    },
    "grid": {"algorithm": ["Mann", "gradient"], "seed": [0, 1]},
    "algorithm": {"gradient": {"steps": "x_next = P_C(x - 0.05F(x))"}},
    "stop": {"max_iterations": 5},
}


def fixture(version):
    return ROOT / f"tests/fixtures/version{version}.zarr.zip"


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    path = tmp_path_factory.mktemp("suite") / "s.zarr"
    with pytest.warns(SweepWarning):
        fixsweep.run(SUITE, path, engine="numpy", progress=False)
    return path


@pytest.fixture(scope="module")
def paired():
    return fixsweep.open(fixture(1)).load()


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def texts(cells):
    return ["".join(cell) for cell in cells.ravel()]


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_format_holds_the_values_of_the_store(version, suite, tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "_VALUES_AT_ONCE", 80)  # several boxes, and several batches in each
    monkeypatch.setattr(rows, "_ROWS_AT_ONCE", 3)
    monkeypatch.setattr(netcdf, "_CHUNKS_AT_ONCE", 3)
    ds = fixsweep.open(suite if version == 3 else fixture(version))
    table, mat, nc = (ds.fixsweep.export(tmp_path / f"η{suffix}") for suffix in SUFFIXES)
    ds = ds.load()

    per_run = [name for name in ds if ds[name].dims == ds.status.dims and not name.startswith("origin_")]
    expected = ds[per_run].to_dataframe(ds.status.dims).reset_index().query("status != 5")
    expected["status"] = [NAMES[code] for code in expected["status"]]
    found = pd.DataFrame(read_rows(table)).replace({"'-t": "-t", "": "nan"})
    assert sorted(found) == sorted(expected) and len(found) == (4 if version == 3 else 16)
    for name in expected:
        wanted = expected[name].tolist()
        np.testing.assert_array_equal([*map(type(wanted[0]), found[name])], wanted, name)

    arrays, back = loadmat(mat), xr.load_dataset(nc, engine="netcdf4")
    assert back.attrs == ds.attrs and {*back.coords} == {*ds.coords} and {*back} == {*ds}
    assert arrays["attributes"]["sweep"].item()[0] == ds.attrs["sweep"]
    for name, variable in ds.variables.items():
        assert tuple(texts(arrays["dimensions"][name].item())) == back[name].dims == variable.dims
        if variable.dtype == object:
            assert texts(arrays[name]) == back[name].values.tolist() == variable.values.tolist()
        else:
            np.testing.assert_array_equal(back[name].values, variable.values, strict=True)
            np.testing.assert_array_equal(
                arrays[name], variable.values if variable.ndim > 1 else variable.values[:, None]
            )
    assert arrays["seed"].dtype == float


def test_the_command_selects_down_to_one_run(paired, tmp_path):
    eta = paired.eta.values[1]
    chosen = ["-s", "algorithm=mine", "-s", f"η={eta}", "-s", "initial_point=far", "--select", "seed=1"]
    done = cli("export", fixture(1), "-o", "one.CSV", *chosen, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "one.CSV\n", "")
    run = paired.isel(algorithm=1, schedule=1, initial_point=1, seed=1)
    (row,) = read_rows(tmp_path / "one.CSV")
    assert list(row)[:7] == ["algorithm", "schedule", "eta", "nu", "initial_point", "seed", "status"]
    assert (row["nu"], float(row["final_error"])) == (run.nu.item(), run.final_error.item())
    assert read_rows(run.fixsweep.export(tmp_path / "scalar.csv")) == [row]
    np.testing.assert_array_equal(loadmat(run.fixsweep.export(tmp_path / "a.mat"))["error"][0], run.error)
    np.testing.assert_array_equal(xr.load_dataset(run.fixsweep.export(tmp_path / "a.nc")).error[0], run.error)


def test_odd_numbers_labels_and_names_survive(paired, tmp_path):
    odd = np.resize([-0.0, 5e-324, 0.1 + 0.2, -np.inf, 1e22, 2.0**53, 1 / 3, 100], paired.status.shape)
    ds = paired.assign(residual=(paired.status.dims, odd)).assign_coords(
        algorithm=["=1+1", 'a,"b"\r\nξ'], initial_point=["𝜂;=2", ""], seed=[0, 2**62 + 1]
    )
    found = read_rows(ds.fixsweep.export(tmp_path / "a.csv"))
    assert np.array([float(row["residual"]) for row in found]).tobytes() == odd.tobytes()
    assert [found[0]["algorithm"], found[-1]["algorithm"]] == ["'=1+1", 'a,"b"\r\nξ']
    assert int(found[1]["seed"]) == 2**62 + 1 and '"𝜂;=2"' in (tmp_path / "a.csv").read_text("utf-8")

    names = ["end", "end_", "dimensions", "2 b", "_c", "λ", "n" * 70, "n" * 71]
    with pytest.warns(SweepWarning, match="'end' is called end__2"):
        arrays = loadmat(ds.assign({name: at for at, name in enumerate(names)}).fixsweep.export(tmp_path / "a.mat"))
    valid = ["end__2", "end_", "dimensions_2", "x2_b", "x_c", "lambda", "n" * 63, "n" * 61 + "_2"]
    assert [arrays[name].item() for name in valid] == list(range(len(names)))
    assert texts(arrays["initial_point"]) == ["𝜂;=2", ""] and arrays["seed"][1, 0].item() == 2**62 + 1
    assert "ξ".encode("utf-16-le") in (tmp_path / "a.mat").read_bytes()  # Octave cuts UTF-8 short


def test_pending_runs_are_said_and_masked_ones_have_no_row(suite, tmp_path):
    store = shutil.copytree(suite, tmp_path / "s.zarr")
    min(store.glob("status/c.*")).unlink()
    ds = fixsweep.open(store).load()
    with pytest.warns(SweepWarning, match="Pending, with no results: 2 of 4 cells"):
        found = read_rows(ds.fixsweep.export(tmp_path / "a.csv"))
    assert [(row["status"], row["iterations"]) for row in found[::2]] == [("pending", ""), ("max_iterations", "5")]
    masked = ds.where(ds.algorithm == "gradient")
    for same in (masked, masked.fillna(0)):
        assert read_rows(same.fixsweep.export(tmp_path / "b.csv")) == found[2:]
    with pytest.raises(InputError, match="holds no runs"):
        ds.fixsweep.select(problem="cube", algorithm="gradient").fixsweep.export(tmp_path / "c.csv")


def test_a_refusal_or_a_failure_changes_no_file(suite, paired, tmp_path):
    store = shutil.copytree(suite, tmp_path / "s.zarr")
    (tmp_path / "link.csv").symlink_to(store / "zarr.json")
    (tmp_path / "folder.nc").mkdir()
    shutil.copy(fixture(1), tmp_path / "zipped.mat")
    for suffix in SUFFIXES:
        paired.fixsweep.export(tmp_path / f"old{suffix}")
    chunk = min(store.glob("final_error/c.*"))
    chunk.write_bytes(chunk.read_bytes()[:-1])
    before, ds = snapshot(tmp_path), fixsweep.open(store)
    for name, said in {
        "a.xlsx": "must end in .csv, .mat or .nc",
        "missing/a.csv": "there is no folder",
        "s.zarr/status/a.csv": "inside the store",
        "link.csv": "inside the store",
        "folder.nc": "is a folder",
        "zipped.mat": "may hold a store",
        **{f"old{suffix}": "--verify" for suffix in SUFFIXES},
    }.items():
        with pytest.raises(InputError, match=re.escape(said)):
            ds.fixsweep.export(tmp_path / name)
    with fixsweep.open(tmp_path / "old.nc") as exported, pytest.raises(InputError, match="are read from"):
        exported.fixsweep.select(seed=0).fixsweep.export(tmp_path / "old.nc")
    assert snapshot(tmp_path) == before


def test_limits_are_refused_before_any_run_is_read(tmp_path, monkeypatch):
    def unreadable(size):
        status = dask.array.zeros((1, *[size] * 4), chunks=-1).map_blocks(pytest.fail, meta=np.empty((0,) * 5))
        return xr.Dataset({"status": (("algorithm", *"abcd"), status)}, {"algorithm": ["Mann"]})

    with pytest.raises(InputError, match=r"at most 2\.15 GB in one array.*--select.*\.nc"):
        unreadable(2**7).fixsweep.export(tmp_path / "a.mat")
    for suffix in (".csv", ".nc"):
        with pytest.raises(InputError, match=r"its disk has .* free.*--select"):
            unreadable(2**14).fixsweep.export(tmp_path / f"a{suffix}")
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**8))
    with pytest.raises(InputError, match=r"0\.100 GB of free memory"):
        unreadable(2**6).fixsweep.export(tmp_path / "a.mat")
    assert not list(tmp_path.iterdir())
