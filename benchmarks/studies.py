"""The analyses of 10⁸ runs, of 100 methods, and of methods with parameters of their own.

python benchmarks/studies.py              builds the stores in a temporary folder (5 GB)
python benchmarks/studies.py FOLDER       keeps them there for the next time
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import FIXSWEEP, heading, row, sweep_file, whole_process

BALLS = {"name": "ball-feasibility", "dim": 2, "balls": 2}
LARGE = {
    "problem": BALLS,
    "grid": {
        "algorithm": ["MIMVA", "MIMHA"],
        "nu": "1/(n+1)^p",
        "eta": {"linspace": [3, 50, 100]},
        "p": {"linspace": [0.5, 1, 50]},
        "seed": {"range": 10_000},
    },
    "algorithm": {"MIMVA": {"contraction": "0.1*x"}},
    "stop": {"max_iterations": 12, "tolerance": 0.05},
    "record": {"trace": "none"},
}
HUNDRED = {
    "problem": BALLS,
    "grid": {"nu": "1/(n+1)^p", "contraction": "0.1*x", "eta": [3, 4], "p": [0.5, 0.75, 1], "seed": {"range": 20}},
    "algorithm": {f"A{k}": {"method": "MIMVA", "xi": f"{k}/(n+1)^2"} for k in range(1, 101)},
    "stop": {"max_iterations": 30, "tolerance": 1e-3},
}
SEVEN = {
    "problem": {"name": "ball-feasibility", "dim": 30},
    "grid": {
        "algorithm": ["MIMVA", "MIMHA", "iMann", "FastKM", "Anderson", "mine", "MIMA"],
        "eta": [3, 4, 10, 30],
        "xi": ["10/(n+1)^2", "100/(n+1)^2", "10/(n+1)^1.5"],
        "nu": ["1/(n+1)", "1/(n+1)^0.6", "0.1/(n+1)"],
        "seed": {"range": 10},
    },
    "algorithm": {
        "iMann": {"delta": [0.1, 0.3, 0.5, 0.7, 0.9]},
        "FastKM": {"alpha": [3, 4, 10, 30]},
        "Anderson": {"memory": [2, 5, 10]},
        "mine": {
            "beta": [0.5, 0.9, 0.99, 1.1],
            "steps": "w = x + min(xi/norm(x - x_prev), beta)*(x - x_prev)\nx_next = nu*0.9x + (1 - nu)*T(w)",
        },
        "MIMA": {"gamma": [0.01, 0.03, 0.1, 0.3, 0.5], "lambda": [0.5, 1, 1.5, 2]},
    },
    "stop": {"tolerance": 1e-3},
    "record": {"layout": "tree"},
}


def built(folder, name, source):
    store = folder / f"{name}.zarr"
    subprocess.run([*FIXSWEEP, "run", sweep_file(folder, source, name), "-o", store], check=True, capture_output=True)
    return store


def many_runs(folder):
    heading("10⁸ runs, whole process")
    store = built(folder, "large", LARGE)
    commands = {
        "status": [],
        "table": [],
        "sensitivity": [],
        "best": [],
        "plot": ["heatmap", "-o", folder / "map.png"],
    }
    for name, words in commands.items():
        usage = whole_process(*FIXSWEEP, name, store, *words)
        peak = max(usage.driver_mb)
        row(" ".join([name, *words[:1]]), f"{usage.seconds:.0f} s, {peak:,.0f} MB", "2,000 MB", peak < 2000)


def answers(folder, title, name, source, target=None):
    import fixsweep

    heading(f"{title}, after the imports")
    runs = fixsweep.open(store := built(folder, name, source))
    small = runs.fixsweep.select(algorithm=list(source["algorithm"])[:2], seed=[0, 1]).fixsweep
    small.report(folder / "report.html")
    for method, arguments in {"table": [], "best": [], "compare": [], "report": [folder / "report.html"]}.items():
        start = time.perf_counter()
        getattr(runs.fixsweep, method)(*arguments)
        seconds = time.perf_counter() - start
        row(method, f"{seconds:.1f} s", *((f"about {target} s", seconds < 1.2 * target) if target else ()))
    row("on disk", f"{sum(file.stat().st_size for file in store.rglob('*') if file.is_file()) / 1e6:.1f} MB")


def main(folder):
    many_runs(folder)
    answers(folder, "100 methods, 12,000 runs", "hundred", HUNDRED, target=5)
    answers(folder, "The same as a tree", "hundred-tree", HUNDRED | {"record": {"layout": "tree"}}, target=5)
    answers(folder, "Seven methods as a tree: 1,400 runs for 12 million cells", "seven", SEVEN)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
