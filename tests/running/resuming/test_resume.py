import json
import os
from concurrent.futures import ThreadPoolExecutor

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError, SweepWarning, WorkError
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.metadata import open_store
from fixsweep.running.work.job import Job
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.blocks import Plan
from support import assert_same_bits, cli, finished_chunks, load, results, snapshot, sweep, write_sweep

SOURCE = sweep(record={"runs_per_block": 2}, algorithm=["MIMVA", "Mann"], eta=[3, 4, 5], seed=[0, 1, 2], nu="1/(n+1)")


@pytest.fixture
def store(tmp_path):
    fixsweep.run(write_sweep(tmp_path / "s.toml", SOURCE), tmp_path / "s.zarr", progress=False)
    return tmp_path / "s.zarr"


@pytest.mark.slow
def test_only_what_is_missing_is_computed(store, capsys):
    whole, before = load(store), snapshot(store)
    for array in ("status", "error"):
        next(store.glob(f"{array}/c.0.1.1*")).unlink()
    (store / "error/c.0.1.1.0.dead.partial").write_bytes(b"half")
    partial = load(store)
    assert (partial.status == 0).sum() == 1
    assert partial.error.where(partial.status == 0).isnull().all()
    assert cli("status", store).returncode == 1
    assert_same_bits(fixsweep.run(SOURCE, store), whole)
    assert "Computed 1 distinct runs" in capsys.readouterr().err
    assert {str(path) for path, data in snapshot(store).items() if before[path] != data} <= {"seconds/c.0.1.1"}


def test_comments_and_spacing_are_no_difference(store):
    text = (store.parent / "s.toml").read_text().replace("1/(n+1)", "1 / (n + 1.0)").replace("\n", "  # so\n\n")
    (store.parent / "s.toml").write_text(text)
    before = snapshot(store)
    done = cli("run", "s.toml", "-o", "s.zarr", cwd=store.parent)
    assert (done.returncode, done.stderr) == (0, "s.zarr is already complete.\n")
    assert snapshot(store) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("section", "change", "message"),
    [
        ("grid", {"eta": [3, 4]}, r"grid.eta was \[3, 4, 5\] and is now \[3, 4\]"),
        ("grid", {"nu": "1/(n+2)"}, r"grid.nu was 1/\(n\+1\) and is now 1/\(n\+2\)"),
        ("grid", {"psi": 0.1}, "grid.psi was not given and is now 0.1"),
        ("grid", {"algorithm": ["Mann", "MIMVA"]}, "grid.algorithm was"),
        ("stop", {"tolerance": 1e-3}, "stop.tolerance was not given"),
        ("record", {"dtype": "float32"}, "record.dtype was float64"),
        ("problem", {"shift": 1}, "problem.shift was 0"),
        ("problem", {"weights": 2}, "problem.weights"),
    ],
)
def test_a_different_sweep_is_refused_by_name(store, section, change, message):
    before = snapshot(store)
    with pytest.raises(InputError, match=f"different sweep: {message}.*--reuse.*--overwrite"):
        fixsweep.run(SOURCE | {section: SOURCE[section] | change}, store)
    assert snapshot(store) == before


def test_a_changed_data_file_is_refused(tmp_path):
    source = write_sweep(tmp_path / "s.toml", sweep({"name": "fermat-weber", "anchors": "a.csv"}))
    (tmp_path / "a.csv").write_text("x,y\n0,0\n1,3\n4,1\n")
    fixsweep.run(source, tmp_path / "s.zarr")
    (tmp_path / "a.csv").write_text("x,y\n0,0\n1,3\n4,2\n")
    with pytest.raises(InputError, match=r"the file a\.csv has changed"):
        fixsweep.run(source, tmp_path / "s.zarr")


def test_a_resume_keeps_its_engine(store):
    finished_chunks(store)[0].unlink()
    with pytest.raises(InputError, match="other engine"):
        fixsweep.run(SOURCE, store, engine="compiled")


def test_a_method_that_began_on_numpy_beside_compiled_ones_stays_there(tmp_path, monkeypatch):
    store, engines = tmp_path / "s.zarr", {"MIMVA": "compiled", "Mann": "numpy"}
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("fixsweep.running.runner.choose_engines", lambda *_: engines)
        whole = fixsweep.run(SOURCE, store, engine="compiled").load()
    for chunk in finished_chunks(store):
        chunk.unlink()
    with pytest.raises(InputError, match="other engine"):
        fixsweep.run(SOURCE, store, engine="numpy")
    assert_same_bits(fixsweep.run(SOURCE, store, engine="compiled"), whole)
    assert open_store(locate(store)).description.history.engines == engines


@pytest.mark.slow
def test_a_block_run_twice_changes_nothing(store):
    whole = load(store)
    (opened,), _ = open_store(locate(store))
    job = Job(Plan(load_sweep(SOURCE).sweep, opened.layout.chunks), {"MIMVA": "numpy", "Mann": "numpy"}, opened, ())
    for chunk in finished_chunks(store):
        chunk.unlink()
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(job.attempt, np.repeat(np.arange(len(job.plan)), 3).tolist()))
    assert all(outcome.error is None for outcome in outcomes)
    assert_same_bits(store, whole)
    fixsweep.run(sweep(), store, overwrite=True)
    before = snapshot(store)
    assert "replaced" in job.attempt(0).error  # a straggler from the old sweep
    assert snapshot(store) == before


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


@pytest.mark.slow
def test_verify_finds_damage_and_run_verify_mends_just_that(store):
    whole = load(store)
    assert cli("status", store, "--verify").returncode == 0
    flip(store / "error/c.0.0.0.0")
    (store / "x_final/c.0.1.0.0").write_bytes((store / "x_final/c.0.1.0.0").read_bytes()[:-9])
    (store / "residual/c.1.2.0").unlink()
    flip(store / "status/c.0.2.1")
    with pytest.raises(ValueError, match="checksum"):
        load(store)
    flip(store / "eta/c.0")
    found = cli("status", store, "--verify")
    assert found.returncode == 1
    listed = {line.split()[-1] for line in found.stdout.splitlines() if line.startswith("damaged")}
    assert listed == {"error/c.0.0.0.0", "x_final/c.0.1.0.0", "residual/c.1.2.0", "status/c.0.2.1", "eta/c.0"}
    mended = cli("run", "s.toml", "-o", "s.zarr", "--verify", cwd=store.parent)
    assert "Computed 5 distinct runs and reused 2" in mended.stderr  # Mann's chunk is a copy of one that is whole
    assert_same_bits(store, whole)
    assert cli("status", store, "--verify").returncode == 0


def test_failed_runs_are_tried_again_and_finished_ones_kept(tmp_path, monkeypatch, capsys):
    def T(x):
        if x[0] > float(os.environ["LIMIT"]):
            raise OSError("licence server down")
        return x / 2

    source = sweep({"name": "custom", "operator": T, "dim": 1}, algorithm="Picard", initial_point=[1, 2, 3])
    source["record"] = {"runs_per_block": 3}
    monkeypatch.setenv("LIMIT", "2.5")
    with pytest.warns(SweepWarning, match="1 failed"):
        ds = fixsweep.run(source, tmp_path / "s.zarr")
    assert "licence server down" in json.loads(ds.attrs["failures"])[0]
    monkeypatch.setenv("LIMIT", "9")
    ds = fixsweep.run(source, tmp_path / "s.zarr")
    assert "Computed 1 distinct runs and reused 2" in capsys.readouterr().err
    assert "failures" not in ds.attrs
    assert_same_bits(ds, results(source))


@pytest.mark.slow
def test_a_fault_in_every_block_stops_the_sweep_early(tmp_path):
    source = sweep(
        {"name": "custom", "operator": lambda x: x[5], "dim": 1}, record={"runs_per_block": 1}, seed={"range": 200}
    )
    with pytest.raises(WorkError, match=r"Every block fails.*IndexError"):
        fixsweep.run(source, tmp_path / "s.zarr")
    assert (load(tmp_path / "s.zarr").status == 0).sum() > 180


def test_a_relabelled_point_is_a_difference(tmp_path):
    fixsweep.run(sweep(initial_point=["a", "b"], points={"a": 1, "b": 2}), tmp_path / "s.zarr")
    with pytest.raises(InputError, match=r"grid\.initial_point was"):
        fixsweep.run(sweep(initial_point=["b", "a"], points={"b": 1, "a": 2}), tmp_path / "s.zarr")


def test_a_block_that_keeps_raising_fails_with_its_message_and_the_rest_finish(tmp_path):
    problem = {"name": "custom", "operator": lambda x, size: np.zeros(size), "dim": 2}
    with pytest.warns(SweepWarning, match=r"a block of Picard: .*returned shape \(3,\)"):
        ds = results(sweep(problem, record={"runs_per_block": 1}, algorithm="Picard", size=[2, 3], seed=[0, 1]))
    assert ds.status[0].values.tolist() == [[2, 2], [4, 4]]
    assert ds.final_error.sel(size=3).isnull().all()
