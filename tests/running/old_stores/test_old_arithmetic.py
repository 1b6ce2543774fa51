"""Runs that an earlier release got wrong under today's fingerprints are neither resumed nor reused."""

import shutil

import fixsweep
import pytest
import xarray as xr
from support import ROOT, results

SOURCE = ROOT / "tests/fixtures/old_arithmetic.toml"
MIDWAY = ROOT / "tests/fixtures/old_midway.toml"
COMPARED = ["status", "iterations", "x_final", "error"]


@pytest.fixture
def old(tmp_path):
    shutil.unpack_archive(SOURCE.with_suffix(".zarr.zip"), tmp_path / "old.zarr")
    return tmp_path / "old.zarr"


def test_the_store_is_wrong_in_all_but_one_run(old):
    then, now = (ds[COMPARED] for ds in (fixsweep.open(old).load(), results(SOURCE)))
    right = [label for label in now.algorithm.values if then.sel(algorithm=label).equals(now.sel(algorithm=label))]
    assert right == ["sound"]


def test_reuse_takes_the_sound_run_alone(old, tmp_path, capsys):
    new = fixsweep.run(SOURCE, tmp_path / "new.zarr", reuse=old, engine="numpy")
    assert "Computed 5 distinct runs and reused 1 " in capsys.readouterr().err
    xr.testing.assert_equal(new[COMPARED].load(), results(SOURCE)[COMPARED])


def test_a_resume_computes_the_others_again_once(old, capsys):
    with pytest.warns(fixsweep.SweepWarning, match=r"begun by|overflows, underflows, untaken, rows, TsengArmijo are"):
        resumed = fixsweep.run(SOURCE, old)
    assert "Computed 5 distinct runs" in capsys.readouterr().err
    xr.testing.assert_equal(resumed[COMPARED].load(), results(SOURCE)[COMPARED])
    fixsweep.run(SOURCE, old)
    assert "already complete" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning")
@pytest.mark.parametrize("way", ["resume", "reuse"])
def test_a_run_that_overflowed_after_its_first_update_is_computed_again(way, tmp_path, capsys):
    shutil.unpack_archive(MIDWAY.with_suffix(".zarr.zip"), old := tmp_path / "old.zarr")
    assert fixsweep.open(old).iterations.values.ravel().tolist() == [12, 2, 8]
    target = {"resume": {"store": old}, "reuse": {"store": tmp_path / "new.zarr", "reuse": old, "engine": "numpy"}}
    mended = fixsweep.run(MIDWAY, **target[way])
    assert "Computed 2 distinct runs" in capsys.readouterr().err
    assert mended.iterations.values.ravel().tolist() == [12, 12, 12]
    xr.testing.assert_equal(mended[COMPARED].load(), results(MIDWAY)[COMPARED])
