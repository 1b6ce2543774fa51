"""What `seconds` holds, and what a table says of it. How closely twins agree is for benchmarks/timing.py."""

import itertools
import shutil
import time
import tomllib

import fixsweep
import numpy as np
import pytest
import xarray as xr
from fixsweep import InputError, SweepWarning
from fixsweep.engine import driver
from fixsweep.running.work import timing
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.engine_choice import choose_engines
from fixsweep.sweep.shipped import shipped_sweeps
from support import ROOT, assert_same_bits, both_engines, cli, results, sweep

pytestmark = pytest.mark.slow

ALONE = {"timing": "alone"}
POLYHEDRON = {"dim": 2, "define": "C = polyhedron([[1, 1]], 1); T(x) = 0.5x"}


def twins(record=None, **grid):
    grid = {"algorithm": ["MIMVA", "twin"], "seed": {"range": 6}} | grid
    return sweep("rotation", {"tolerance": 0.1}, record, tables={"twin": {"method": "MIMVA"}}, **grid)


@pytest.fixture
def counting_clock(monkeypatch):
    """Time passes only in updates: a millisecond for each, and a second more in a process's first."""
    elapsed, iterate, first = [0.0], driver._iterate, itertools.count()

    def timed(engine, progress, *others):
        iterate(engine, progress, *others)
        elapsed[0] += 1e-3 * (1 + np.nanmax(progress.results.arrays["iterations"], initial=0)) + (next(first) == 0)

    monkeypatch.setattr(driver, "_iterate", timed)
    monkeypatch.setattr(driver, "run_clock", lambda: lambda: elapsed[0])


@both_engines
def test_the_first_method_does_not_pay_for_warming_up(counting_clock, engine):
    seconds = results(twins(), engine)["seconds"]
    np.testing.assert_allclose(seconds[0], seconds[1], rtol=1e-9)


@both_engines
def test_alone_each_run_has_its_own_time_and_the_same_results(counting_clock, engine):
    grid = {"algorithm": ["MIMVA", "twin", "Mann"], "eta": [3, 9], "seed": [0, 1]}
    ds = results(twins(ALONE, **grid), engine)
    np.testing.assert_allclose(ds["seconds"], 1e-3 * (ds["iterations"] + 1), rtol=1e-9)
    assert_same_bits(ds.drop_vars("timing_"), results(twins(**grid), engine))


def test_turns_are_shuffled_and_a_busy_spell_favours_nobody(monkeypatch):
    order = []

    def measured(run, engine):
        """The machine is busy for the first three turns, and once more for one run."""
        order.append((run.algorithm.label, int(run.places["seed"][0])))
        return (1 + order[-1][1]) * (1.7 if len(order) <= 36 or len(order) == 50 else 1)

    monkeypatch.setattr(timing, "_measured", measured)
    np.testing.assert_allclose(results(twins(ALONE))["seconds"], [np.arange(1, 7)] * 2)
    turns = [tuple(order[start : start + 12]) for start in range(0, len(order), 12)]
    assert len({*turns}) == len(turns) == 7 and all(len({*turn}) == 12 for turn in turns)
    assert {turn[0][0] for turn in turns} == {"MIMVA", "twin"}


@pytest.mark.parametrize("record", [None, ALONE])
def test_a_clock_that_moves_in_ticks_gives_no_zeros(monkeypatch, record):
    fine = time.thread_time
    monkeypatch.setattr(time, "thread_time", lambda: fine() // 0.015625 * 0.015625)
    assert (results(twins(record, seed=[0]))["seconds"] > 0).all()


def test_one_batch_is_one_measurement(counting_clock):
    ds = results(twins(eta=[3, 9]))
    ds["seconds"].loc["MIMVA"] *= 4
    for runs in (ds, ds.fixsweep.at_tolerance(0.5)):
        row = runs.fixsweep.compare("seconds").iloc[0]
        assert row[["ratio_low", "ratio", "ratio_high", "wins_low", "wins_high"]].tolist() == pytest.approx(
            [0, 4, np.inf, 0, 1]
        )
    assert "Caution" not in repr(ds.fixsweep.select(eta=3).fixsweep.compare("seconds"))
    many = results(twins({"runs_per_block": 1}))
    many["seconds"] *= 1 + 0.01 * np.random.default_rng(0).random(many["seconds"].shape)
    many["seconds"].loc["MIMVA"] *= 4
    assert 3.9 < many.fixsweep.compare("seconds").iloc[0]["ratio_low"] < 4.1


def test_a_table_says_what_its_times_are(tmp_path, counting_clock):
    batch, alone = (fixsweep.run(twins(record), tmp_path / name) for name, record in (("a", None), ("b", ALONE)))
    for ds, kind in ((batch, "share of its batch"), (alone, "each run on its own")):
        on = ds.fixsweep
        for answer in (on.table(), on.summary(), on.compare("seconds"), on.best("seconds"), on.profile("seconds")):
            assert kind in repr(answer) and "engine" not in repr(answer)
        assert "Times" not in repr(on.table(columns="iterations"))
    joined = xr.concat([batch.sel(algorithm=["MIMVA"]), alone.sel(algorithm=["twin"])], "algorithm")
    assert "do not compare" in repr(joined.fixsweep.table())
    with pytest.raises(InputError, match="timed alone and others in batches"):
        joined.fixsweep.compare("seconds")
    assert "were reused" in repr(fixsweep.run(twins(), tmp_path / "c", reuse=tmp_path / "a").fixsweep.table())


def test_engines_that_differ_are_named_and_alone_there_is_one(counting_clock):
    gathers_balls = {"steps": "C_next = C & ball(x, 9); x_next = P_C_next(x)/2"}
    source = sweep(POLYHEDRON, 2, algorithm=["Mann", "own"], tables={"own": gathers_balls})
    with pytest.warns(SweepWarning, match="runs on the NumPy engine"):
        mixed = results(source, "compiled")
    assert "Mann on the compiled engine; own on the numpy engine" in repr(mixed.fixsweep.table())
    assert "engine" not in repr(mixed.sel(algorithm="Mann").fixsweep.table())
    with pytest.raises(InputError, match="needs one for all"):
        results(source | {"record": ALONE}, "compiled")
    for record, engines in (({}, {"compiled", "numpy"}), (ALONE, {"numpy"})):
        long = source | {"record": record | {"trace": "none"}, "stop": {"max_iterations": 10**7}}
        assert {*choose_engines(load_sweep(long).sweep).values()} == engines


def test_timing_that_was_interrupted_is_done_again(tmp_path, monkeypatch, counting_clock):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(timing, "_measured", interrupt)
        fixsweep.run(twins(ALONE), tmp_path)
    assert "No time yet for 12 runs" in repr(fixsweep.open(tmp_path).fixsweep.table())
    with pytest.raises(InputError, match="No time yet"):
        fixsweep.open(tmp_path).fixsweep.compare("seconds")
    assert cli("status", tmp_path).returncode == 1
    assert (fixsweep.run(twins(ALONE), tmp_path)["seconds"] > 0).all()
    assert cli("status", tmp_path).returncode == 0


def test_the_two_kinds_of_time_never_share_a_store(tmp_path, counting_clock, capsys):
    fixsweep.run(twins(), tmp_path / "batch")
    with pytest.raises(InputError, match=r"record\.timing was not given"):
        fixsweep.run(twins(ALONE), tmp_path / "batch")
    ds = fixsweep.run(twins(ALONE), tmp_path / "alone", reuse=tmp_path / "batch")
    assert "reused 12" in capsys.readouterr().err and "were reused" not in repr(ds.fixsweep.table())
    np.testing.assert_allclose(ds["seconds"], 1e-3 * (ds["iterations"] + 1), rtol=1e-9)
    with pytest.warns(SweepWarning, match="no run can be reused, as they were timed alone"):
        fixsweep.run(twins(), tmp_path / "again", reuse=tmp_path / "alone")


@pytest.mark.filterwarnings("ignore:problems.line", "ignore:.*rounding may differ")
def test_a_released_store_resumes_after_its_sweep_has_gained_the_key(tmp_path):
    shutil.unpack_archive(ROOT / "tests/fixtures/version3.zarr.zip", tmp_path)
    source = tomllib.loads((ROOT / "tests/fixtures/version3.toml").read_text(encoding="utf-8"))
    source["record"] |= ALONE
    min(tmp_path.glob("status/c.1*")).unlink()
    with pytest.warns(SweepWarning, match="keeps the times of batches"):
        assert "share of its batch" in repr(fixsweep.run(source, tmp_path).fixsweep.table())


def test_bad_timing_is_refused_and_an_entry_may_keep_the_name():
    with pytest.raises(InputError, match=r"record\.timing: 'solo' will not do.*'alone'"):
        results(twins({"timing": "solo"}))
    with pytest.raises(InputError, match=r"record\.timing: 12,000 runs, and at most 10,000"):
        results(twins(ALONE, seed={"range": 6000}))
    assert results(sweep(algorithm="Mann", psi="timing", timing=[0.1, 0.2])).sizes["timing"] == 2


def test_the_papers_tables_are_timed_alone():
    texts = [path.read_text(encoding="utf-8") for path in shipped_sweeps().values()]
    tables = [tomllib.loads(text) for text in texts if text.startswith("# Table")]
    assert len(tables) > 10 and all(table["record"]["timing"] == "alone" for table in tables)
