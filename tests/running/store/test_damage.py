"""With any one file deleted or cut short, an answer is the same, or a refusal that names the file and --verify."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import asdict

import fixsweep
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fixsweep import InputError
from fixsweep.views.plots.kinds import chart
from results.answers import leaves
from support import FIXSWEEP, assert_same_bits, cli, load, snapshot, sweep, write_sweep

pytestmark = pytest.mark.slow

SOURCE = sweep(
    {"dim": 2, "solution": "[0, 0]", "define": "T(x) = 0.5x"},
    {"max_iterations": 30, "tolerance": 1e-4},
    {"runs_per_block": 5, "iterates": True, "metrics": {"size": "norm(x, 1)"}},
    algorithm=["Mann", "Picard"],
    pair={"paired": {"psi": [0.2, 0.6]}},
    seed={"range": 5},
)
QUESTIONS = [
    lambda on: on.summary(),
    lambda on: on.table(by=["seed", "psi"], columns="residual,x"),
    lambda on: on.table(by=["seed", "psi"], at=3, columns="size,x"),
    lambda on: on.at_tolerance(0.01).fixsweep.summary(),
    lambda on: on.rates(),
]
HARMS = {"deleted": lambda file: file.unlink(), "cut short": lambda file: file.write_bytes(file.read_bytes()[:-5])}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    fixsweep.run(write_sweep(folder / "s.toml", SOURCE), folder / "s.zarr", progress=False)
    return folder


@pytest.fixture
def store(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy") / "s.zarr"


@contextmanager
def harmed(file, harm):
    data = file.read_bytes()
    HARMS[harm](file)
    yield
    file.write_bytes(data)


def one_file_of_each_kind(store):
    """Of an array's chunks, a random one."""
    random, kinds = np.random.default_rng(0), {}
    for file in sorted(path for path in store.rglob("*") if path.is_file()):
        kinds.setdefault((file.parent, file.name.partition(".")[0]), []).append(file)
    return [files[random.integers(len(files))] for files in kinds.values()]


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("opener", [fixsweep.open, xr.open_zarr], ids=["fixsweep", "xarray"])
def test_no_answer_is_computed_from_a_damaged_file(store, opener, harm):
    expected, refusals = [question(opener(store).fixsweep) for question in QUESTIONS], set()
    for file in one_file_of_each_kind(store):
        name = file.relative_to(store).as_posix()
        is_read_on_opening = name == "zarr.json" or file.name == "c.0"
        if opener is xr.open_zarr and (name.endswith("json") or (is_read_on_opening and harm == "cut short")):
            continue  # xarray itself raises, or does not read the file
        with harmed(file, harm):
            try:
                ds = opener(store)
                # A description is either not read at all, or on opening, so one question tells.
                for question, answer in zip(QUESTIONS[: None if file.name[:2] == "c." else 1], expected, strict=False):
                    pd.testing.assert_frame_equal(question(ds.fixsweep), answer, obj=name)
            except InputError as refusal:
                assert name in str(refusal) and "--verify" in str(refusal)
                refusals.add(file.parent.name)
    assert {"status", "iterations", "seconds", "residual", "error", "size", "x_final", "iterates"} <= refusals


def analyses_and_plots(ds):
    on = ds.fixsweep
    yield from (
        on.status_counts,
        on.best,
        on.compare,
        on.sensitivity,
        on.profile,
        lambda: on.tuned().fixsweep.table(),
    )
    for kind in ("convergence", "parameter", "distribution", "solution", "path"):
        yield lambda kind=kind: (on.status_counts(), list(leaves(asdict(chart(ds, kind)))))


@pytest.fixture(scope="module")
def sound_answers(original):
    return [repr(question()) for question in analyses_and_plots(fixsweep.open(original / "s.zarr"))]


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("file", ["status/c.0.1.0", "iterations/c.0.1.0", "error/c.0.0.0.0", "x_final/c.1.0.0.0"])
def test_every_analysis_and_plot_is_the_same_or_refused(store, sound_answers, file, harm):
    HARMS[harm](store / file)
    refusals = 0
    for question, answer in zip(analyses_and_plots(fixsweep.open(store)), sound_answers, strict=True):
        try:
            assert repr(question()) == answer
        except (InputError, fixsweep.WorkError) as refusal:
            assert file in str(refusal) and "--verify" in str(refusal)
            refusals += 1
    assert refusals


@pytest.mark.parametrize("harm", HARMS)
def test_each_command_refuses_in_one_line(store, harm):
    HARMS[harm](store / "error/c.0.0.0.0")
    for command, *options in [
        ["table", "--tolerance", "0.01"],
        ["best"],
        ["rates"],
        ["report", "-o", "r.html"],
        ["plot", "convergence", "-o", "p.png"],
        ["export", "-o", "e.nc"],
    ]:
        done = cli(command, "s.zarr", *options, cwd=store.parent)
        assert (done.returncode, done.stdout) == (2, "")
        (line,) = done.stderr.splitlines()
        assert "error/c.0.0.0.0" in line and "--verify" in line
    assert {path.name for path in store.parent.iterdir()} == {"s.toml", "s.zarr"}


def test_a_plain_resume_mends_every_missing_file(store):
    whole, files = load(store), {*snapshot(store)}
    for name in [
        "error/c.0.0.0.0",
        "index/fingerprint/c.1.1.0",
        "status/c.0.1.0",
        "psi/c.0",
        "seconds/zarr.json",
        "zarr.json",
    ]:
        (store / name).unlink()
        if not name.endswith("/zarr.json"):
            found = cli("status", store)
            assert found.returncode == 1 and name in found.stdout and "--verify" in found.stderr
        fixsweep.run(SOURCE, store, progress=False)
        assert {*snapshot(store)} == files
    assert_same_bits(store, whole)


def test_a_copy_of_a_running_store_resumes_to_the_whole(store):
    """The copy met the values before they were written, and the status after."""
    whole = load(store)
    for file in [store / "status/complete", *(file for file in store.glob("[a-r]*/c.0.1.*"))]:
        file.unlink()
    with pytest.raises(InputError, match="--verify"):
        fixsweep.open(store).fixsweep.table()
    assert_same_bits(fixsweep.run(SOURCE, store, progress=False), whole)


def test_a_write_that_was_cut_short_is_pending_and_no_damage(store):
    for name in ("status/complete", "status/c.0.1.0"):
        (store / name).unlink()
    assert "Left out: 5 pending of 15 runs" in repr(fixsweep.open(store).fixsweep.table())


@pytest.mark.parametrize("name", ["iterations", "final_error", "seconds", "error"])
def test_lost_values_are_refused_where_their_store_is_not_known(store, name):
    next(store.glob(f"{name}/c.0.0*")).unlink()
    ds = load(store).drop_encoding()
    for question in (lambda: ds.fixsweep.at_tolerance(0.1), lambda: ds.fixsweep.table(at=2), ds.fixsweep.rates):
        with pytest.raises(InputError, match=f"'{name}' is NaN for 5 finished runs.*--verify"):
            question()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
@pytest.mark.parametrize(
    "command", ["report s.zarr -o old.html", "plot s.zarr convergence -o old.pdf", "table s.zarr --by seed -o old.tex"]
)
def test_an_output_is_written_whole_or_not_at_all(store, command):
    import resource

    (store.parent / command.split()[-1]).write_text("the earlier file")
    before = snapshot(store.parent)
    done = subprocess.run(
        [*FIXSWEEP, *command.split()],
        cwd=store.parent,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
    )
    assert done.returncode == 1 and "was not written" in done.stderr
    assert snapshot(store.parent) == before
