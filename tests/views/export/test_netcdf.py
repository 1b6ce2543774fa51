"""What h5netcdf writes, as NetCDF's own C library reads it; and the other way round."""

import json

import fixsweep
import netCDF4
import numpy as np
import pytest
import xarray as xr
from fixsweep import InputError, SweepWarning
from support import ROOT

FIXTURES = ROOT / "tests/fixtures"
NAMES = [
    "|x|",
    "a/b",
    "x ",
    " x",
    "",
    "-x",
    "a\tb",
    "a\x7f",
    "n" * 300,
    "η" * 200,
    "x|y|",
    "2 b",
    "_c",
    "η",
    "误差",
    "e\u0301",
]


@pytest.fixture(scope="module")
def run():
    ds = fixsweep.open(FIXTURES / "version1.zarr.zip")
    return ds[["status", "iterations", "final_error"]].load()


def library_keeps(name):
    with netCDF4.Dataset("probe", "w", diskless=True) as file:
        try:
            file.setncattr(name, 1)
        except AttributeError:
            return False
        return file.ncattrs() == [name]


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_a_name_is_refused_just_where_the_library_would_not_keep_it(run, name, tmp_path):
    changes = [run.assign({name: run.final_error}), run.assign_attrs({name: 1})]
    changes.append(run.assign(status=run.status.assign_attrs({name: 1})))
    for at, changed in enumerate(changes):
        if library_keeps(name):
            back = xr.load_dataset(changed.fixsweep.export(tmp_path / "a.nc"), engine="netcdf4")
            assert name in [back, back.attrs, back.status.attrs][at]
        else:
            with pytest.raises(InputError, match=r"a\.nc: NetCDF does not allow the name .* Rename"):
                changed.fixsweep.export(tmp_path / "a.nc")
            assert not any(tmp_path.iterdir())


def test_attributes_and_types_that_netcdf_lacks_keep_their_values(run, tmp_path):
    plain = {"none": "", "one": "x", "long": "x" * 100_000, "greek": "η", "texts": ["a", "η"], "count": 2**62}
    nested = {"table": np.eye(2), "ragged": [[1], [2, 3]], "mixed": [1, "a"], "flag": True, "huge": 2**70, "no": None}
    odd = {"latin": "caf\udce9", "nul": "a\0b", "half": np.float16(0.5)}
    half = run.final_error.astype("float16")
    ds = run.assign_attrs(plain | nested | odd).assign(half=half, is_small=half < 1)
    path = ds.fixsweep.export(tmp_path / "José.nc")
    for back in (xr.load_dataset(path, engine="netcdf4"), fixsweep.open(path)):
        assert {key: back.attrs[key] for key in plain} == plain
        assert {key: json.loads(back.attrs[key]) for key in nested} == nested | {"table": [[1, 0], [0, 1]]}
        assert [back.attrs[key] for key in odd] == [r"caf\udce9", r"a\x00b", 0.5]
        np.testing.assert_array_equal(back["half"], half)
        np.testing.assert_array_equal(back.is_small, half < 1, strict=True)


def test_what_cannot_be_kept_is_said(run, tmp_path):
    with pytest.warns(SweepWarning, match="'my label' will be read as a variable"):
        path = run.assign_coords({"my label": 1, "my": 2}).fixsweep.export(tmp_path / "a.nc")
    assert {*xr.load_dataset(path).coords} == {*run.coords, "my"}
    with pytest.raises(InputError, match="keeps the attribute NAME"):
        run.assign_attrs(NAME="x").fixsweep.export(path)
    with pytest.raises(InputError, match="'z' must hold text, or real numbers"):
        run.assign(z=1j).fixsweep.export(path)


def test_an_export_of_a_release_opens_as_its_store_does(tmp_path):
    """The fixture was written by 0.3.0, through netCDF4."""
    exported, store = (fixsweep.open(FIXTURES / f"version3.{suffix}") for suffix in ("nc", "zarr.zip"))
    xr.testing.assert_identical(exported.load(), store.load())
    assert exported.fixsweep.table(format="text") == store.fixsweep.table(format="text")
    store.assign_attrs(none="", one="x").to_netcdf(tmp_path / "short.nc", engine="netcdf4")
    assert fixsweep.open(tmp_path / "short.nc").attrs == store.attrs | {"none": "", "one": "x"}
