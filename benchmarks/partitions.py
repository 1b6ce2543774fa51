"""Disturb a sweep that runs across hosts; its store must end equal to an undisturbed one. Needs Linux and root.

python benchmarks/partitions.py [SCENARIO ...]
"""

import os
import signal
import sys
import tempfile
import time
from pathlib import Path

import dask
from hosts import WORKERS, Hosts, wait_until
from measure import heading, row
from workloads import typed_sweep


def under_way(hosts):
    driver = hosts.start_driver()
    wait_until(lambda: all(map(hosts.writes_from, WORKERS)) or not driver.is_alive())
    assert driver.is_alive(), driver.log.read_text()
    return driver


def finishes_without_a_worker(hosts, driver, bring_back):
    hosts.ends(driver, 0)
    before = hosts.finishes()
    bring_back()
    wait_until(lambda: hosts.finishes() > before)
    return "the other redid its blocks; it came back and wrote again"


def worker_cut_off(hosts):
    driver = under_way(hosts)
    hosts.network.cut("worker 1")
    return finishes_without_a_worker(hosts, driver, lambda: hosts.network.cut("worker 1", off=False))


def worker_frozen(hosts):
    driver = under_way(hosts)
    os.kill(hosts.workers[0].pid, signal.SIGSTOP)
    return finishes_without_a_worker(hosts, driver, lambda: os.kill(hosts.workers[0].pid, signal.SIGCONT))


def all_workers_cut_off(hosts):
    driver = under_way(hosts)
    for name in WORKERS:
        hosts.network.cut(name)
    wait_until(lambda: "2 of 2 workers are not answering" in driver.log.read_text())
    wait_until(lambda: "no worker is connected" in driver.log.read_text())
    for name in WORKERS:
        hosts.network.cut(name, off=False)
    hosts.start_worker("worker 1")
    hosts.ends(driver, 0)
    return "the driver said so, Dask dropped them, and a new worker finished"


def store_cut_off(hosts):
    driver = under_way(hosts)
    hosts.network.cut("store")
    time.sleep(120)  # well past the S3 library's own retries
    hosts.network.cut("store", off=False)
    hosts.ends(driver, 0, "is waiting for the store")
    return "for 120 s; the driver said so, and went on"


def scheduler_cut_off(hosts):
    driver = under_way(hosts)
    hosts.network.cut("scheduler")
    hosts.ends(driver, 1, "scheduler was lost")
    hosts.network.cut("scheduler", off=False)
    for name in WORKERS:
        hosts.start_worker(name)
    hosts.ends(hosts.start_driver(), 0, "Resuming")
    return "the driver stopped and said why; the next one finished"


def delay_and_loss(hosts):
    driver = under_way(hosts)
    hosts.network.delay.value, hosts.network.loss.value = 0.05, 0.05
    hosts.ends(driver, 0)
    assert hosts.network.lost.value
    return f"50 ms each way and 5% loss, which was {hosts.network.lost.value:.0f} packets"


def driver_frozen(hosts):
    hosts.network.delay.value = 0.02  # so that the second driver is still at work when the first wakes
    first = under_way(hosts)
    os.kill(first.pid, signal.SIGSTOP)
    second = hosts.start_driver("second driver")
    wait_until(lambda: "Resuming" in second.log.read_text())
    os.kill(first.pid, signal.SIGCONT)
    hosts.ends(first, 1, "taken this store over")
    hosts.ends(second, 0)
    return "a second driver took the lease and finished; the first woke, and stopped"


SCENARIOS = [
    worker_cut_off,
    worker_frozen,
    all_workers_cut_off,
    store_cut_off,
    scheduler_cut_off,
    delay_and_loss,
    driver_frozen,
]


def play(scenario):
    source = typed_sweep(seeds=16 if scenario is worker_cut_off else 64, runs_per_block=8)
    # On a busy machine Dask would otherwise drop the worker before the sweep ends, and it could not return.
    patience = {"distributed.comm.timeouts.tcp": "10m"} if scenario is worker_cut_off else {}
    with dask.config.set(patience), tempfile.TemporaryDirectory() as folder, Hosts(Path(folder), source) as hosts:
        hosts.start()
        outcome = scenario(hosts)
        hosts.compare()
        print((hosts.folder / "driver.log").read_text(), file=sys.stderr)
        row(scenario.__name__.replace("_", " "), f"{outcome}; {hosts.blocks} chunks equal bit for bit")


if __name__ == "__main__":
    known = {scenario.__name__: scenario for scenario in SCENARIOS}
    if set(sys.argv[1:]) - set(known):
        sys.exit(f"Choose from: {', '.join(known)}")
    heading("Across hosts")
    for name in sys.argv[1:] or known:
        play(known[name])
