"""What xarray writes into a store, or makes of one, is read rightly, and resumed rightly or refused."""

import re
import shutil

import fixsweep
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fixsweep import InputError, SweepWarning
from support import ROOT, assert_same_bits, cli, snapshot, sweep

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:.*Zarr format 3", "ignore:Failed to open Zarr store with consolidated"),
]
SOURCE = sweep(
    {"dim": 1, "define": "T(x) = 0.5x"},
    {"tolerance": 1e-6},
    algorithm=["Mann", "Picard"],
    pair={"paired": {"psi": [0.2, 0.6]}},
    shift=[0],
    seed={"range": 3},
)
ADDITIONS = {
    "a variable": lambda ds: np.log10(ds["final_error"]).to_dataset(name="digits"),
    "all with it": lambda ds: ds.assign(digits=np.log10(ds["final_error"])).load(),
    "one with notes": lambda ds: ds.fixsweep.at_tolerance(0.1)[["iterations"]].rename(iterations="digits"),
    "one of fewer dimensions": lambda ds: ds["iterations"].mean(["algorithm", "pair", "shift"]).rename("digits"),
}


@pytest.fixture
def store(tmp_path):
    fixsweep.run(SOURCE, tmp_path / "s.zarr", progress=False)
    return tmp_path / "s.zarr"


@pytest.mark.parametrize("opener", [fixsweep.open, xr.open_zarr], ids=["fixsweep", "xarray"])
@pytest.mark.parametrize("addition", ADDITIONS)
def test_a_store_outlives_a_variable_that_is_saved_in_it(store, opener, addition, capsys):
    whole = fixsweep.open(store).load()
    added = ADDITIONS[addition](opener(store)).compute()
    added.to_zarr(store, mode="a")
    ds = fixsweep.open(store)
    assert ds.attrs == whole.attrs and ds.fixsweep.table(format="text") == whole.fixsweep.table(format="text")
    plain = xr.open_zarr(store)
    for seen, right in ((plain, whole), (plain.fixsweep.at_tolerance(0.1), whole.fixsweep.at_tolerance(0.1))):
        assert seen.fixsweep.table(format="text") == right.fixsweep.table(format="text")
    assert cli("status", store, "--verify").returncode == 0
    fixsweep.run(SOURCE, store.with_name("new.zarr"), reuse=store)
    assert "Computed 0 distinct runs and reused 9" in capsys.readouterr().err
    for verify in (False, True):
        resumed = fixsweep.run(SOURCE, store, verify=verify).load()
        assert_same_bits(resumed.drop_vars("digits"), whole)
        np.testing.assert_array_equal(resumed["digits"], added["digits"] if isinstance(added, xr.Dataset) else added)
        assert xr.open_zarr(store).attrs == whole.attrs
    assert "digits" not in fixsweep.run(SOURCE, store, overwrite=True)


@pytest.mark.filterwarnings("ignore:problems.line", "ignore:.*was begun by")
@pytest.mark.parametrize("was_verified", [False, True])
def test_a_released_store_has_a_spare_once_it_is_verified(tmp_path, was_verified):
    source = ROOT / "tests/fixtures/version3.toml"
    shutil.unpack_archive(ROOT / "tests/fixtures/version3.zarr.zip", tmp_path)
    ds = fixsweep.run(source, tmp_path, verify=was_verified).load()
    (2 * ds["iterations"]).to_dataset(name="twice").to_zarr(tmp_path, mode="a")
    if was_verified:
        assert_same_bits(fixsweep.run(source, tmp_path).drop_vars("twice"), ds)
        return
    with pytest.warns(SweepWarning, match="xarray has replaced its attributes"):
        assert_same_bits(fixsweep.open(tmp_path).drop_vars("twice"), ds)
    with pytest.raises(InputError, match=r"xarray has replaced its attributes.*--overwrite"):
        fixsweep.run(source, tmp_path)
    assert "twice" not in fixsweep.run(source, tmp_path, overwrite=True)


@pytest.mark.parametrize(
    ("part", "runs"),
    [
        (lambda ds: ds, 9),
        (lambda ds: ds.sel(seed=[0, 2]), 6),
        (lambda ds: ds.sel(algorithm="Mann", seed=1), 2),
        (lambda ds: ds.drop_attrs(deep=False), 9),
    ],
    ids=["whole", "selection", "scalars", "without attributes"],
)
def test_a_copy_is_read_rightly_and_refused_as_a_copy(store, part, runs):
    copy, ds = store.with_name("copy.zarr"), part(fixsweep.open(store))
    ds.to_zarr(copy)
    before = snapshot(copy)
    for question in ("summary", "rates"):
        pd.testing.assert_frame_equal(*(getattr(item.fixsweep, question)() for item in (fixsweep.open(copy), ds)))
    found = cli("status", copy, "--verify")
    assert found.returncode == 0 and re.search(rf"converged +{runs} +100", found.stdout)
    for target, reuse in ((copy, None), (store.with_name("new.zarr"), copy)):
        with pytest.raises(InputError, match="a copy that xarray wrote"):
            fixsweep.run(SOURCE, target, reuse=reuse)
    assert snapshot(copy) == before


def test_damage_in_a_copy_is_refused(store):
    fixsweep.open(store).to_zarr(copy := store.with_name("copy.zarr"))
    file = copy / "iterations/c/0/0/0/0"
    file.write_bytes(file.read_bytes()[:-5])
    assert "iterations/c/0/0/0/0 is damaged" in cli("table", copy).stderr
    file.unlink()
    assert "'iterations' is NaN for 6 finished runs" in cli("table", copy).stderr


def test_a_store_that_xarray_has_grown_is_a_copy(store):
    more = fixsweep.run(SOURCE | {"grid": SOURCE["grid"] | {"seed": [3]}}, store.with_name("more.zarr"), progress=False)
    more.load().to_zarr(store, append_dim="seed")
    assert fixsweep.open(store).fixsweep.status_counts()["converged"].tolist() == [8, 4]
    with pytest.raises(InputError, match="a copy that xarray wrote"):
        fixsweep.run(SOURCE, store)


def test_idxmin_names_the_best_algorithm(store):
    exported = fixsweep.open(store).fixsweep.export(store.with_name("s.nc"))
    for ds in (fixsweep.run(SOURCE, store), fixsweep.open(store), fixsweep.open(exported)):
        assert {*ds["iterations"].idxmin("algorithm").values.flat} == {"Picard"}
        assert {*ds["iterations"].idxmax("algorithm").values.flat} == {"Mann"}
