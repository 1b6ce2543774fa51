import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import fixsweep
import psutil
import pytest
from distributed import Client
from fixsweep.running.clusters import connection
from harness import RUN, await_chunks, start_scheduler, start_worker
from jupyter_client.manager import start_new_kernel
from support import assert_same_bits, both_engines, cli, finished_chunks, load, results, sweep, wait_until, write_sweep

pytestmark = pytest.mark.slow

SMALL = sweep("ball-feasibility", 60, {"runs_per_block": 20}, algorithm=["MIMVA", "CQ"], eta=[3, 9], seed={"range": 50})


@both_engines
def test_one_worker_two_and_none_give_identical_bits(engine):
    here = results(SMALL, engine)
    for workers in (1, 2):
        assert_same_bits(results(SMALL, engine, workers=workers), here)


def test_a_local_cluster_listens_on_loopback_only(slow, start):
    driver = start(*RUN, "--workers", 2)
    await_chunks(slow / "s.zarr", 1)
    processes = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(True)]
    listening = [
        item.laddr.ip for process in processes for item in process.net_connections() if item.status == "LISTEN"
    ]
    assert len(listening) >= 3
    assert set(listening) == {"127.0.0.1"}


def test_separately_started_processes_with_a_late_worker_and_no_shared_files(slow, start, undisturbed):
    _, file = start_scheduler(start, slow)
    driver = start(*RUN, "--scheduler", json.loads(file.read_text())["address"])
    wait_until(lambda: "still waiting" in driver.log.read_text())
    (slow / "ops.py").unlink()
    start_worker(start, file)
    start_worker(start, file)
    assert driver.wait(120) == 0, driver.log.read_text()
    assert_same_bits(slow / "s.zarr", undisturbed)


def test_unfit_workers_and_absent_ones_are_named(slow, start, require_program):
    _, file = start_scheduler(start, slow)

    def refusal(*options):
        done = cli(*RUN[3:], "--scheduler-file", file, *options, cwd=slow)
        assert (done.returncode, finished_chunks(slow / "s.zarr")) == (1, [])
        assert "Traceback" not in done.stderr
        return done.stderr

    assert "No worker has been connected" in refusal("--wait", 1)
    copy = Path(shutil.copytree(Path(fixsweep.__file__).parent, slow / "elsewhere/fixsweep"))
    for name, text, message in [
        ("version.py", '__version__ = "0.0.1"', "another fixsweep: 0.0.1"),
        ("__init__.py", "raise ImportError('not installed')", "none that can be imported"),
    ]:
        (copy / name).write_text(text)
        worker = start_worker(start, file, env={"PYTHONPATH": str(copy.parent)})
        assert message in refusal()
        worker.terminate()
        worker.wait()
    hide = [require_program("unshare"), "-rm", "sh", "-c", f'mount -t tmpfs tmpfs {slow}/s.zarr && exec "$@"', "sh"]
    if subprocess.run([*hide, "true"]).returncode:
        pytest.skip("this user cannot hide the store from a worker")
    start_worker(start, file, hide)
    assert "A worker cannot see s.zarr" in refusal()


def test_the_users_client_is_left_open_and_clean(tmp_path, capsys):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=2, **loopback) as client:
        ds = fixsweep.run(SMALL, tmp_path / "s.zarr", client, engine="numpy")
        assert f"Dashboard: {client.dashboard_link}\n" in capsys.readouterr().err
        assert client.submit(abs, -1).result() == 1
        wait_until(lambda: not client.cluster.scheduler.tasks)
        assert_same_bits(ds, results(SMALL))


OWN_CODE = """
import numpy as np
import fixsweep

@fixsweep.method(weight=0.5)
def mine(x, T, weight):
    return weight * x + (1 - weight) * T(x)

SCALE = np.array([0.5, 0.9])

def T(x):
    if x[0] > 50:
        raise ValueError("out of range")
    return SCALE * np.cos(x)

grid = {"algorithm": ["Mann", mine], "initial_point": [1, 2, 99]}
source = {"problem": {"name": "custom", "operator": T, "dim": 2}, "grid": grid, "stop": {"max_iterations": 9}}
ds = fixsweep.run(source, "s.zarr", workers=2)
print("finished", ds.fixsweep is not None)
"""


def assert_own_code_ran(folder):
    ds = load(folder / "s.zarr")
    assert ds.status.values.tolist() == [[2, 2, 4]] * 2
    assert ds.error[0].equals(ds.error[1].assign_coords(algorithm="Mann"))
    assert 'line 13: raise ValueError("out of range")' in json.loads(ds.attrs["failures"])[0]


def test_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(OWN_CODE)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stdout) == (0, "finished True\n"), done.stderr
    assert "Traceback" not in done.stderr
    assert_own_code_ran(tmp_path)


def test_a_worker_that_closes_as_it_starts_is_started_again(monkeypatch):
    start = connection._local_cluster

    def with_one_closed(*args):
        cluster = start(*args)
        cluster.sync(cluster.workers[0].close)
        wait_until(lambda: len(cluster.scheduler.workers) == 1)
        return cluster

    monkeypatch.setattr(connection, "_local_cluster", with_one_closed)
    with connection.local_client(2) as client:
        assert len(set(client.run(os.getpid).values())) == 2


def test_a_notebook_kernel(tmp_path):
    manager, kernel = start_new_kernel(cwd=str(tmp_path), startup_timeout=120)
    try:
        reply = kernel.execute_interactive("# cell" + OWN_CODE, timeout=200)
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok"
    assert_own_code_ran(tmp_path)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--workers", 0], 2, "workers: 0 is out of range"),
        (["--workers", 2, "--scheduler-file", "f"], 2, "Give only one"),
        (["--scheduler-file", "absent.json"], 2, "absent.json: there is no such file"),
        (["--scheduler", "nonsense://x"], 2, "tcp://host:8786"),
        (["--engine", "gpu"], 2, "Choose auto, numpy or compiled"),
    ],
)
def test_bad_options_are_refused_before_a_store_is_made(tmp_path, flags, code, message):
    write_sweep(tmp_path / "s.toml", SMALL)
    done = cli(*RUN[3:], *flags, cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (code, True), done.stderr
    assert not (tmp_path / "s.zarr").exists()


def test_a_small_sweep_that_proves_slow_moves_to_workers(tmp_path, capsys):
    driver = os.getpid()

    def T(x):
        time.sleep(1 if os.getpid() == driver else 0)
        return x / 2

    source = sweep({"name": "custom", "operator": T, "dim": 1}, 1, algorithm="Picard", initial_point=list(range(8)))
    ds = fixsweep.run(source, tmp_path / "s.zarr")
    assert "Dask worker" in capsys.readouterr().err
    assert ds.x_final.values.ravel().tolist() == [start / 2 for start in range(8)]
