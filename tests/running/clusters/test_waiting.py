"""No wait is silent, and a hopeless one ends. Here the limits are shortened; test_networks.py has the real ones."""

import io
import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import fixsweep
import pytest
from distributed import Client, LocalCluster, Worker
from distributed.core import Status
from fixsweep.running.clusters import dispatch, roster
from fixsweep.running.clusters.patience import Limits
from fixsweep.running.store import folder
from fixsweep.running.work import watchdog
from support import sweep, wait_until

pytestmark = pytest.mark.slow

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
GATE = "FIXSWEEP_TEST_GATE"


def T(x):
    while os.environ.get(GATE) and "Dask" in threading.current_thread().name:
        time.sleep(0.01)
    return x / 2


def halving(operator=T, starts=6):
    problem = {"name": "custom", "operator": operator, "dim": 1}
    return sweep(problem, 1, {"runs_per_block": 1}, algorithm="Picard", initial_point=list(range(starts)))


def assert_halved(ds):
    assert ds.x_final.values.ravel().tolist() == [start / 2 for start in range(ds.sizes["initial_point"])]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    for name in ("_PATIENCE", "_PATIENCE_WITHOUT_WORKERS", "_LONGEST_SILENCE", "_TICK"):
        monkeypatch.setattr(watchdog, name, 0.1)
    monkeypatch.setattr(dispatch, "_POLL", 0.05)


@pytest.fixture
def hear(capsys):
    """Wait until the driver has said something that matches."""
    said = []

    def wait(pattern):
        return wait_until(lambda: said.append(capsys.readouterr().err) or re.search(pattern, "".join(said)), 60)

    return wait


@pytest.fixture
def background(monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit
        monkeypatch.delenv(GATE, raising=False)


@pytest.fixture
def client():
    """A real scheduler, whose workers are threads of this process."""
    options = {
        "n_workers": 0,
        "processes": False,
        "protocol": "tcp://",
        "silence_logs": 60,
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(**options, **LOOPBACK) as cluster, Client(cluster, set_as_default=False) as client:
        client.added = []
        yield client
        for worker in client.added:
            client.sync(worker.close)


def add_worker(client, **options):
    async def start():
        return await Worker(client.scheduler.address, nthreads=1, **{"memory_limit": 0} | LOOPBACK | options)

    client.added.append(client.sync(start))
    return client.added[-1]


def test_a_slow_block_and_a_stuck_store_are_told_apart(tmp_path, monkeypatch, client, background, hear):
    add_worker(client)
    writable = threading.Event()
    monkeypatch.setattr(folder, "_sync", lambda *_: writable.wait(60))
    monkeypatch.setenv(GATE, "shut")
    run = background(fixsweep.run, halving(), tmp_path / "s.zarr", client, wait=0.01)
    hear("No block has finished for .* the driver is waiting for the store")
    writable.set()
    hear(r"a block of Picard, begun \d+ s ago on .* is computing, in T, line")
    writable.clear()
    monkeypatch.delenv(GATE)
    said = hear("a block of Picard, .* is waiting for the store").string
    writable.set()
    assert_halved(run.result(60))
    assert "Dashboard" not in said


def test_workers_paused_for_memory_are_named_and_others_take_their_blocks(
    tmp_path, monkeypatch, client, background, hear
):
    full = add_worker(client, memory_limit="1TB")
    monkeypatch.setenv(GATE, "shut")
    run = background(fixsweep.run, halving(), tmp_path / "s.zarr", client)
    hear("is computing")
    full.memory_manager.memory_pause_fraction = 1e-9
    wait_until(lambda: full.status == Status.paused)
    monkeypatch.delenv(GATE)
    hear("1 of 1 worker is paused for lack of memory")
    with pytest.raises(fixsweep.WorkError, match=r"paused for lack of memory.* Give them more memory"):
        fixsweep.run(halving(), tmp_path / "other.zarr", client, wait=0.2)
    assert client.processing()[full.address]
    client.sync(client.cluster.scheduler.extensions["stealing"].stop)  # Dask may move them itself, or not
    add_worker(client)
    assert_halved(run.result(60))


def test_a_block_that_outlasts_every_worker_ends_the_sweep(tmp_path, monkeypatch, client, background, hear):
    monkeypatch.setenv(GATE, "shut")
    run = background(fixsweep.run, halving(starts=1), tmp_path / "s.zarr", client)
    hear("no worker is connected")
    for _ in range(5):
        worker = add_worker(client)
        hear(f"{re.escape(worker.address)}, is computing")
        client.retire_workers([worker.address], close_workers=False)
    with pytest.raises(fixsweep.WorkError, match="5 workers in turn left before they finished one block"):
        run.result(60)


def test_only_whole_fruitless_lives_show_that_the_walltime_is_too_short():
    limits, born = Limits(wait=None, lifetime=3600), time.monotonic() - 3600
    for block in range(9):
        limits.check_departure(roster.Member(busy_since=born, finished_a_block=True), [block])
        limits.check_departure(roster.Member(busy_since=born + 3000), [block])  # cancelled early
    limits.check_departure(roster.Member(busy_since=born), [0])
    with pytest.raises(fixsweep.WorkError, match="Raise walltime"):
        limits.check_departure(roster.Member(busy_since=born), [1])


def test_local_workers_may_start_processes_freeze_and_die(tmp_path, monkeypatch):
    def operator(x):
        import multiprocessing

        def first(name):
            try:
                return multiprocessing.parent_process() and not (tmp_path / name).mkdir()
            except FileExistsError:
                return False

        child = multiprocessing.Process(target=time.sleep, args=[1000])
        child.start()
        child.terminate()
        child.join()
        if first("frozen"):
            os.kill(os.getpid(), signal.SIGSTOP)
        if first("dead"):
            os.kill(os.getpid(), signal.SIGKILL)
        return x / 2

    monkeypatch.setattr(roster, "_SILENCE", 2)
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    before = dict(os.environ)
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1ms"}):
        assert_halved(fixsweep.run(halving(operator), tmp_path / "s.zarr", workers=2, wait=60))
    assert (tmp_path / "frozen").exists() and (tmp_path / "dead").exists()
    assert dict(os.environ) == before


def test_an_operator_that_hangs_while_the_sweep_is_checked_is_named_even_without_progress(monkeypatch, tmp_path):
    monkeypatch.setattr("fixsweep.running.work.watchdog._PATIENCE", 0.1)
    monkeypatch.setattr("sys.stderr", said := io.StringIO())
    (tmp_path / "ops.py").write_text(
        "import sys, time\ndef T(x):\n  while 'checking' not in sys.stderr.getvalue(): time.sleep(0.01)\n  return x\n"
    )
    source = sweep({"name": "custom", "operator": f"{tmp_path}/ops.py:T", "dim": 1}, 1)
    fixsweep.run(source, tmp_path / "s.zarr", progress=False)
    assert "the driver is checking the sweep" in said.getvalue()
