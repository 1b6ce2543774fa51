"""Peak memory, size and time of the report of a large store with full traces.

python benchmarks/report_memory.py               builds a million runs (8 GB of traces) in a temporary folder
python benchmarks/report_memory.py --runs 50000
python benchmarks/report_memory.py --store S     measures S, and builds it first if it does not exist
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tomli_w

FIXSWEEP = str(Path(sys.executable).with_name("fixsweep"))
MOST_MEMORY, MOST_SIZE = 1e9, 10e6
RUNS_PER_SEED = 2 * 25 * 20


def sweep(runs: int) -> dict:
    return {
        "problem": {"name": "fermat-weber"},
        "grid": {
            "algorithm": ["MIMHA", "MIMVA"],
            "eta": {"linspace": [3, 51, 25]},
            "nu": "1/(n+1)^p",
            "p": {"linspace": [0.62, 1, 20]},
            "seed": {"range": max(1, runs // RUNS_PER_SEED)},
        },
        "stop": {"max_iterations": 1000, "tolerance": 1e-2},
    }


def build(store: str, runs: int, folder: Path) -> None:
    file = folder / "report-memory.toml"
    file.write_text(tomli_w.dumps(sweep(runs)))
    subprocess.run([FIXSWEEP, "run", file, "-o", store], check=True, stdout=sys.stderr)


def measure(store: str, report: Path) -> tuple[int, float]:
    """Peak resident bytes and seconds of the whole command. It runs in one process, imports included."""
    start = time.perf_counter()
    process = subprocess.Popen([FIXSWEEP, "report", store, "-o", report], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The report failed.")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), time.perf_counter() - start


def describe(store: str) -> str:
    import fixsweep  # only now: a child inherits the peak memory of its parent

    ds = fixsweep.open(store)
    done = int((ds["status"] != 0).sum())
    return f"{done:,} runs, {ds['error'].nbytes / 1e9 if 'error' in ds else 0:.2f} GB of traces"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--store")
    parser.add_argument("--runs", type=int, default=1_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = arguments.store or str(folder / "store.zarr")
        if "://" not in store and not Path(store).exists():
            build(store, arguments.runs, folder)
        memory, seconds = measure(store, folder / "report.html")
        size = (folder / "report.html").stat().st_size
        print(f"store        {describe(store)}")
    print(f"peak memory  {memory / 1e6:.0f} MB (target: under {MOST_MEMORY / 1e6:.0f})")
    print(f"report size  {size / 1e6:.1f} MB (target: under {MOST_SIZE / 1e6:.0f})")
    print(f"time         {seconds:.1f} s")
    sys.exit(memory >= MOST_MEMORY or size >= MOST_SIZE)


if __name__ == "__main__":
    main()
