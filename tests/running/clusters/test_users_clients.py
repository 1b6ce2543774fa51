"""Clients that adapt, that are shared with other work, and that are asynchronous."""

import asyncio
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import fixsweep
import pytest
from distributed import Client, LocalCluster
from fixsweep.running.clusters import dispatch
from support import assert_same_bits, results, sweep, wait_until

pytestmark = pytest.mark.slow

GATE = "FIXSWEEP_TEST_GATE"
THREADS = {"processes": False, "threads_per_worker": 1, "memory_limit": 0, "silence_logs": 60, "protocol": "tcp://"}
THREADS |= {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
THREADS |= {"scheduler_kwargs": {"dashboard": False}}


def T(x):
    while os.environ.get(GATE) and "Dask" in threading.current_thread().name:
        time.sleep(0.01)
    return x / 3


def blocks(count):
    problem = {"name": "custom", "operator": T, "dim": 1}
    return sweep(problem, 1, {"runs_per_block": 1}, algorithm="Picard", initial_point=list(range(count)))


@pytest.fixture
def client():
    with LocalCluster(n_workers=0, **THREADS) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def background(monkeypatch, client):
    monkeypatch.setenv(GATE, "shut")
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit
        monkeypatch.delenv(GATE, raising=False)
        client.cluster.scale(1)


def test_an_adaptive_cluster_is_asked_for_the_workers_that_client_map_gets(client, background, monkeypatch, tmp_path):
    scheduler = client.cluster.scheduler

    def target():
        wait_until(lambda: len(scheduler.queued) + len(scheduler.unrunnable) == 20, 60)
        return client.sync(client.scheduler.adaptive_target)

    futures = client.map(T, range(20))
    under_map = target()
    del futures
    wait_until(lambda: not scheduler.tasks)
    run = background(fixsweep.run, blocks(20), tmp_path / "s.zarr", client, engine="numpy")
    assert target() == under_map == 2  # 20 tasks, which Dask takes for 0.5 s each, in its 5 s
    client.cluster.adapt(minimum=0, maximum=3, interval="50ms")
    wait_until(lambda: len(scheduler.workers) == 3)
    monkeypatch.delenv(GATE)
    assert_same_bits(run.result(120).load(scheduler="synchronous"), results(blocks(20)))


def test_the_backlog_is_bounded_and_yields_to_the_users_tasks(client, background, monkeypatch, tmp_path):
    monkeypatch.setattr(dispatch, "_BACKLOG", 12)
    scheduler, sizes, fill = client.cluster.scheduler, [], dispatch.Dispatcher._fill
    monkeypatch.setattr(dispatch.Dispatcher, "_fill", lambda *a: (fill(*a), sizes.append(len(a[0].running))))
    run = background(fixsweep.run, blocks(20), tmp_path / "s.zarr", client, engine="numpy")
    wait_until(lambda: len(scheduler.tasks) == 12)
    own = client.map(abs, range(12), fifo_timeout=0)  # enough to be queued on the scheduler too
    wait_until(lambda: len(scheduler.tasks) == 24)
    client.cluster.scale(1)
    assert own[0].result(60) == 0  # a block that came first would hold the only thread
    monkeypatch.delenv(GATE)
    assert int((run.result(120).status != 0).sum()) == 20
    assert max(sizes) == 12


@pytest.mark.parametrize("layout", ["box", "tree"])
def test_an_asynchronous_client_is_refused_for_a_sweep_and_passed_by_in_analyses(layout, tmp_path, capsys):
    source = sweep(record={"layout": layout}, algorithm=["MIMVA", "Mann"], eta=[3, 4], seed=[0, 1])

    def answers(store):
        runs = fixsweep.run(source, store).fixsweep
        return [runs.status_counts(), runs.select(eta=3).fixsweep.summary(metric="iterations"), runs.curves()]

    async def main():
        options = {"n_workers": 0, "asynchronous": True, **THREADS}
        async with LocalCluster(**options) as cluster, Client(cluster, asynchronous=True) as client:
            for start, given in [(fixsweep.run, client), (fixsweep.submit, client), (fixsweep.submit, None)]:
                with pytest.raises(fixsweep.InputError, match=r"is asynchronous.* without asynchronous=True"):
                    start(source, tmp_path / "refused.zarr", given)
            before = dask.config.get("scheduler", None)
            found = answers(tmp_path / "s.zarr")
            assert dask.config.get("scheduler", None) == before
            return found

    for found, expected in zip(asyncio.run(main()), answers(tmp_path / "s.zarr"), strict=True):
        assert found.equals(expected)
    assert not (tmp_path / "refused.zarr").exists()
    assert "pass client=" not in capsys.readouterr().err
