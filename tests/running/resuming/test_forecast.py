"""`check --reuse` foretells what `run --reuse` computes."""

import re

import fixsweep
import numpy as np
import pytest
from fixsweep.running.resuming import forecast as forecasts
from fixsweep.running.resuming.offers import donors_for
from fixsweep.running.store.addresses import locate
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.blocks import plans_of
from support import ROOT, cli, snapshot, sweep, write_sweep

STOP = {"max_iterations": 30, "tolerance": 1e-2}


def study(stop=STOP, record=None, **grid):
    usual = {"algorithm": ["MIMVA", "Mann"], "eta": [3, 4], "seed": [0, 1, 2], "initial_point": "10*rand"}
    return sweep("fermat-weber", stop, record, **usual | grid)


def forecast(source, *stores):
    loaded = load_sweep(source)
    return forecasts.forecast(plans_of(loaded.sweep), donors_for(loaded, list(map(locate, stores)), None))


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    fixsweep.run(study(), folder / "box.zarr", progress=False)
    fixsweep.run(study(record={"layout": "tree", "trace": "log"}, eta=[4, 5]), folder / "tree.zarr", progress=False)
    return folder


@pytest.mark.filterwarnings("ignore:.*no run can be reused")
@pytest.mark.parametrize(
    "source",
    [
        study(eta=[3, 4, 5, 6]),
        study(STOP | {"tolerance": 0.5}, {"layout": "tree"}, eta=[3, 5]),
        study(STOP | {"max_iterations": 300}, {"trace": "none"}, eta=[3, 5]),
        study(record={"iterates": True}),
    ],
)
def test_the_count_is_that_of_the_run(old, source, tmp_path, capsys):
    stores = [old / "box.zarr", old / "tree.zarr"]
    left = forecast(source, *stores).left
    fixsweep.run(source, tmp_path / "new.zarr", reuse=stores)
    assert f"Computed {left} distinct runs" in capsys.readouterr().err


def test_a_zip_of_an_earlier_format_leaves_nothing_of_its_own_sweep():
    assert forecast(ROOT / "tests/fixtures/version3.toml", ROOT / "tests/fixtures/version3.zarr.zip").left == 0


def test_the_time_is_that_of_the_old_runs_scaled_by_their_number_and_length(tmp_path):
    ds = fixsweep.run(sweep(eta=[3, 4, 5]), tmp_path, progress=False)
    took = float(ds.seconds.sum())
    more = forecast(sweep(eta=[3, 4, 5, 6, 7, 8, 9, 10, 11]), tmp_path)
    assert more.is_from_times and more.left == 6
    np.testing.assert_allclose(more.seconds, 2 * took)
    np.testing.assert_allclose(forecast(sweep(stop=41, eta=[3, 4, 5]), tmp_path).seconds, 2 * took)
    assert not forecast(sweep(eta=[6, 7]), tmp_path).is_from_times


def test_a_huge_grid_is_sampled(old, monkeypatch):
    monkeypatch.setattr(forecasts, "MOST_COUNTED", 10)
    found = forecast(study(seed={"range": 12}), old / "box.zarr")
    assert found.sampled and found.left == 36 - 9


@pytest.mark.slow
def test_the_command_writes_nothing(old):
    write_sweep(old / "s.toml", study())
    before = snapshot(old)
    done = cli("check", "s.toml", "--set", "grid.eta=[3,5,6]", "--reuse", "box.zarr", "--reuse", "tree.zarr", cwd=old)
    # The tree has η = 5, but not the whole trace.
    assert re.search(r"to compute +6 of 12 runs; 6 reused\ntime .* on one core \(an estimate", done.stdout)
    assert snapshot(old) == before
