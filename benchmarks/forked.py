"""Real drivers, schedulers and workers that start at once: each is forked from this process, with its imports made."""

import ctypes
import gc
import importlib
import multiprocessing
import os
import signal
import sys
import time
from contextlib import suppress

import dask
from distributed.cli import dask_scheduler, dask_worker
from fixsweep.cli.main import main as fixsweep_main

for _module in ("running.runner", "running.clusters.dispatch", "running.clusters.jobqueue", "engine.compiled.launch"):
    importlib.import_module(f"fixsweep.{_module}")
for _module in ("scipy.linalg", "scipy.special", "zarr"):
    importlib.import_module(_module)

_SET_SIGNAL_AT_PARENTS_DEATH = 1
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Importing the pages' libraries would take each scheduler and worker a second.
dask.config.set({"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []})


def fork(main, arguments, log):
    """In a process group of its own. This process must have no threads, and so must never open a store itself."""

    def run():
        os.setpgid(0, 0)
        ctypes.CDLL(None).prctl(_SET_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
        output = os.open(log, os.O_WRONLY | os.O_APPEND)
        os.dup2(output, 1)
        os.dup2(output, 2)
        sys.argv = ["forked", *map(str, arguments)]
        main()

    log.write_text("")
    gc.freeze()  # or each child's first collection would copy all the memory
    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    process.log = log
    return process


def driver(folder, *arguments):
    return fork(fixsweep_main, arguments, folder / "driver.log")


def scheduler(folder, *options):
    """The process, and its scheduler file."""
    file = folder / f"scheduler-{time.monotonic_ns()}.json"
    arguments = [*_LOOPBACK, "--port", 0, "--scheduler-file", file, *options]
    process = fork(dask_scheduler.main, arguments, folder / "scheduler.log")
    while not (file.exists() and file.read_text().rstrip().endswith("}")):
        assert process.is_alive(), process.log.read_text()
        time.sleep(0.01)
    return process, file


def worker(folder, file, *options):
    arguments = ["--scheduler-file", file, "--nthreads", 1, "--no-nanny", "--local-directory", folder, *options]
    return fork(dask_worker.main, [*_LOOPBACK, *arguments], folder / "worker.log")


def await_workers(scheduler, workers):
    while scheduler.log.read_text().count("Register worker") < len(workers):
        assert all(process.is_alive() for process in (scheduler, *workers)), workers[0].log.read_text()
        time.sleep(0.1)


def end(*processes):
    for process in processes:
        process.kill()
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
