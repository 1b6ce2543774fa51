"""Clocks, memory and printing that the benchmarks share."""

import os
import platform
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import tomli_w

FIXSWEEP = [sys.executable, "-m", "fixsweep"]


def best_times(functions, rounds=7, warm=False):
    """The least time of each, taken in turns so that a noisy minute hits all alike.

    Unless they are `warm`, the first call is not timed.
    """
    times = {name: [] for name in functions}
    for _ in range(rounds + (not warm)):
        for name, function in functions.items():
            start = time.perf_counter()
            function()
            times[name].append(time.perf_counter() - start)
    return {name: min(found[-rounds:]) for name, found in times.items()}


@dataclass
class Usage:
    seconds: float
    driver_mb: list[float]  # sampled through the run
    worker_mb: float


def whole_process(*command):
    """Wall time and resident memory of a command and its children."""
    start, driver, workers = time.perf_counter(), [], 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    while True:
        with suppress(psutil.Error):
            driver.append(_peak_mb(process))
            workers = max([workers, *map(_peak_mb, process.children(True))])
        with suppress(subprocess.TimeoutExpired):
            _, messages = process.communicate(timeout=0.25)
            break
    if process.returncode:
        raise SystemExit(messages.decode())
    return Usage(time.perf_counter() - start, [size for size in driver if size], workers)


def _peak_mb(process):
    with suppress(OSError, StopIteration):
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        return int(next(line for line in lines if line.startswith("VmHWM")).split()[1]) * 1024 / 1e6
    return process.memory_info().rss / 1e6


def sweep_file(folder, source, name="sweep"):
    path = Path(folder) / f"{name}.toml"
    path.write_text(tomli_w.dumps(source), encoding="utf-8")
    return path


def run_sweep(folder, source, *flags, name="sweep"):
    """The usage of `fixsweep run`, and its store."""
    store = Path(folder) / f"{name}.zarr"
    return whole_process(*FIXSWEEP, "run", sweep_file(folder, source, name), "-o", store, *flags), store


def heading(title):
    print(f"\n## {title}\n\n| measure | result | target | |\n|---|---|---|---|", flush=True)


def row(measure, result, target="", met=None):
    print(f"| {measure} | {result} | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)


def hardware():
    info = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    model = next((line.split(": ")[1] for line in info if line.startswith("model name")), platform.processor())
    return f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}"
