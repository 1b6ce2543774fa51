"""`fixsweep.submit`. A gate holds each sweep at a known point, so no test depends on speed."""

import logging
import os
import subprocess
import sys
import threading

import dask
import fixsweep
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from fixsweep import InputError, SweepWarning, WorkError
from fixsweep.running.work.process_wide import one_blas_thread
from jupyter_client.manager import start_new_kernel
from support import assert_same_bits, results, sweep, wait_until, write_sweep
from threadpoolctl import threadpool_info

GATED = """
import multiprocessing, os, time
import numpy as np

seen = set()

def T(x, rate):
    seen.add(rate)
    while len(seen) > 2 and multiprocessing.parent_process() and not os.path.exists({gate!r}):
        time.sleep(0.01)
    return rate * np.cos(x)
"""
RATES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1, "threads_per_worker": 1}


def of_operator(operator, layout="box", **grid):
    problem = {"name": "custom", "operator": operator, "dim": 2}
    record = {"runs_per_block": 1, "layout": layout}
    return sweep(problem, 5, record, algorithm="Picard", initial_point=1, **grid)


def plain_loop(rate):
    x = np.ones(2)
    for _ in range(5):
        x = rate * np.cos(x)
    return x


@pytest.fixture
def gated(tmp_path):
    """A sweep of which a worker finishes a quarter, and the rest once the file `gate` exists."""
    (tmp_path / "ops.py").write_text(GATED.format(gate=str(tmp_path / "gate")))
    yield write_sweep(tmp_path / "s.toml", of_operator("ops.py:T", rate=RATES))
    (tmp_path / "gate").touch()


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(**LOOPBACK) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as current:
        yield current


def process_state():
    return {
        "environment": {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"},
        "dask": repr(dask.config.config),
        "main": sys.modules["__main__"].__spec__,
        "logs": [logging.getLogger(name).level for name in ("distributed", "tornado", "asyncio")],
        "blas": {item["filepath"]: item["num_threads"] for item in threadpool_info()},
        "streams": (sys.stdout, sys.stderr),
    }


@pytest.mark.slow
def test_a_job_on_the_current_client_is_watched_cancelled_and_resumed(gated, client, tmp_path):
    store = tmp_path / "s.zarr"
    job = fixsweep.submit(gated, store)
    assert job.dataset.rate.values.tolist() == RATES
    wait_until(lambda: job.progress == 0.25)
    assert any(client.processing().values())
    so_far = job.dataset.squeeze().load(scheduler="synchronous")
    finished = so_far.where(so_far.status > 0, drop=True)
    np.testing.assert_allclose(finished.x_final, [plain_loop(rate) for rate in finished.rate.values])
    assert finished.rate.size == 2 and not job.done() and "running, 25%" in repr(job)
    with pytest.raises(TimeoutError, match="25%"):
        job.result(0.01)
    with pytest.raises(InputError, match="another fixsweep run is using"):
        fixsweep.submit(gated, store)

    assert job.cancel() and job.done() and job.progress == 0.25
    with pytest.raises(WorkError, match=r"cancelled.*again to resume"):
        job.result()
    again = fixsweep.submit(gated, store)  # the only thread of the worker is still held at the gate
    assert again.progress == 0.25
    (tmp_path / "gate").touch()
    assert_same_bits(again.result(120).load(), results(gated))
    assert again.progress == 1 and not again.cancel()
    wait_until(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    assert client.submit(abs, -3).result() == 3

    complete = fixsweep.submit(gated, store)
    assert complete.done() and complete.progress == 1 and complete.result(0).status.size == 8


@pytest.mark.slow
def test_local_workers_leave_the_users_process_as_it_is(gated, cluster, tmp_path):
    results(gated)  # so that the libraries are loaded
    children = set(psutil.Process().children(recursive=True))
    before = process_state()
    held = fixsweep.submit(gated, tmp_path / "held.zarr", workers=1)
    source = sweep(record={"layout": "tree"}, algorithm=["MIMVA", "Picard"], eta=[3, 4], seed=[0, 1])
    other = fixsweep.submit(source, tmp_path / "tree.zarr", scheduler=cluster.scheduler_address, engine="numpy")
    wait_until(lambda: held.progress > 0)
    assert process_state() == before
    started = set(psutil.Process().children(recursive=True)) - children
    tree = other.result(120)
    assert held.cancel()
    assert process_state() == before
    assert started and not psutil.wait_procs(started, 60)[1]
    assert isinstance(tree, xr.DataTree)
    for label, group in results(source).children.items():
        assert_same_bits(tree[label].to_dataset().load(), group.to_dataset())
    assert_same_bits(fixsweep.run(gated, tmp_path / "held.zarr").load(), results(gated))


@pytest.mark.slow
def test_the_next_cell_cannot_change_the_operator(client, tmp_path):
    settings = {"rate": 0.5}
    job = fixsweep.submit(of_operator(lambda x: settings["rate"] * np.cos(x)), tmp_path)
    settings["rate"] = 0.9
    np.testing.assert_allclose(job.result(120).x_final.squeeze(), plain_loop(0.5))


@pytest.mark.slow
def test_failures_reach_the_caller_of_result(client, tmp_path):
    def picky(x, rate):
        if rate > 0.5:
            raise ValueError("too steep")
        return rate * np.cos(x)

    job = fixsweep.submit(of_operator(picky, rate=[0.1, 0.9]), tmp_path)
    wait_until(job.done)
    with pytest.warns(SweepWarning, match=r"1 failed.*too steep") as caught:
        assert job.result().status.values.ravel().tolist() == [2, 4]
    assert caught[0].filename == __file__


@pytest.mark.slow
def test_an_error_is_told_at_once_and_raised_by_result(gated, client, tmp_path, capsys):
    job = fixsweep.submit(gated, tmp_path / "s.zarr", progress=False)
    wait_until(lambda: job.progress == 0.25)
    (tmp_path / "s.zarr/status/store.id").unlink()
    (tmp_path / "gate").touch()
    with pytest.raises(WorkError, match="removed or replaced"):
        job.result(120)
    assert "has stopped" in capsys.readouterr().err and "error" in repr(job)


@pytest.mark.slow
def test_run_says_that_it_passes_the_current_client_by(client, tmp_path, capsys, recwarn):
    fixsweep.run(sweep(), tmp_path / "a")
    assert "current Dask client is not used" in capsys.readouterr().err
    fixsweep.run(sweep(), tmp_path / "b", client)
    assert "not used" not in capsys.readouterr().err
    assert not [item for item in recwarn if item.category is SweepWarning]


@pytest.mark.slow
def test_workers_in_the_users_process_give_the_blas_threads_back(tmp_path):
    source = sweep({"name": "lasso"}, 5, algorithm="FISTA")
    expected = results(source)
    with Client(processes=False, protocol="tcp://", **LOOPBACK):
        before = process_state()["blas"]
        assert_same_bits(fixsweep.submit(source, tmp_path, engine="numpy").result(120).load(), expected)
        assert process_state()["blas"] == before


def test_the_limit_on_threads_lasts_until_its_last_user_leaves():
    inside, may_leave, seen = threading.Event(), threading.Event(), {}

    def use():
        with one_blas_thread():
            inside.set()
            may_leave.wait()
            seen.update(process_state())

    before = process_state()["blas"]
    with one_blas_thread():
        (thread := threading.Thread(target=use)).start()
        inside.wait()
    may_leave.set()
    thread.join()
    assert set(seen["blas"].values()) == {1} and process_state()["blas"] == before


def test_bad_input_is_raised_by_submit(tmp_path):
    with pytest.raises(InputError, match="MIMVA"):
        fixsweep.submit(sweep(algorithm="MIMVB"), tmp_path / "new")
    with pytest.raises(InputError, match="no engine"):
        fixsweep.submit(sweep(), tmp_path / "new", engine="fast")
    assert not (tmp_path / "new").exists()
    fixsweep.run(sweep(), tmp_path / "old")
    with pytest.raises(InputError, match="different sweep"):
        fixsweep.submit(sweep(eta=7), tmp_path / "old")


@pytest.mark.slow
def test_a_script_that_ends_stops_its_sweep_in_order(gated, cluster, tmp_path):
    (tmp_path / "script.py").write_text(
        "import time, fixsweep\n"
        f"job = fixsweep.submit('s.toml', 's.zarr', scheduler={cluster.scheduler_address!r}, progress=False)\n"
        "while not job.progress and not job.done():\n"
        "    time.sleep(0.01)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0
    assert done.stderr.startswith("Python is exiting") and "Traceback" not in done.stderr
    assert_same_bits(fixsweep.run(gated, tmp_path / "s.zarr").load(), results(gated))


@pytest.mark.slow
def test_the_bar_lives_on_in_a_real_kernel_and_keeps_text_as_text(gated, cluster, tmp_path):
    manager, kernel = start_new_kernel(cwd=str(tmp_path))

    def next_of(kind):
        while (message := kernel.get_iopub_msg(timeout=120))["msg_type"] != kind:
            assert message["msg_type"] not in ("error", "stream"), message["content"]
        return message["content"]

    try:
        address = cluster.scheduler_address
        kernel.execute(f"import fixsweep; job = fixsweep.submit('s.toml', '<b>&.zarr', scheduler={address!r})")
        shown = next_of("display_data")
        while "25%" not in shown["data"]["text/plain"]:
            shown = next_of("update_display_data")
        assert '<progress value="0.2500">' in shown["data"]["text/html"]
        kernel.execute("job.cancel();")
        while "cancelled" not in (last := next_of("update_display_data"))["data"]["text/plain"]:
            pass
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
    assert last["transient"] == shown["transient"]
    assert "&lt;b&gt;&amp;.zarr" in last["data"]["text/html"] and "<b>" not in last["data"]["text/html"]
