"""Fit the prices in sweep/plan/costs.py to this machine, and show how well the present ones choose an engine."""

from functools import partial

import numpy as np
from fixsweep.sweep.plan import costs
from measure import best_times, heading, row
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits
from workloads import BALLS, CUBE, all_runs

UPDATES = 100
ENGINES = ("numpy", "compiled")


def typed(dim, formula):
    return {"dim": dim, "solution": 0, "define": f"T(x) = {formula}"}


def lasso(rows, dim):
    return {"name": "lasso", "rows": rows, "dim": dim}


WORK = [
    *(({"name": name}, "MIMVA", runs) for name in (BALLS, CUBE, "lasso", "split-feasibility-l2") for runs in (16, 512)),
    *(
        (typed(dim, "clip(x/2, -1, 1)"), "MIMVA", runs)
        for dim, runs in ((300, 1), (300, 256), (5000, 16), (200_000, 1))
    ),
    *((typed(128, formula), "Mann", 128) for formula in ("cos(x)", "exp(-x^2)", "abs(x)^0.7/2", "tanh(x)", "atan(x)")),
    *((lasso(rows, 2 * rows), "Picard", runs) for rows, runs in ((512, 1), (512, 64), (1500, 1), (1500, 8))),
    ({"name": CUBE, "anchors": np.random.default_rng(0).random((200, 50))}, "Mann", 64),
    ({"name": "lasso"}, "Anderson", 64),
    ({"name": "hphard"}, "ExtragradientArmijo", 256),
]


def main():
    loads, times = {name: [] for name in ENGINES}, {name: [] for name in ENGINES}
    for problem, algorithm, count in WORK:
        grid = {"algorithm": algorithm, "seed": {"range": count}, "initial_point": "rand"}
        runs = all_runs({"problem": problem, "grid": grid, "stop": {"max_iterations": UPDATES}})
        for name, seconds in best_times({name: partial(runs.compute, name) for name in ENGINES}, 2).items():
            loads[name].append(costs.load(runs.sweep, runs.algorithm, name))
            times[name].append(seconds / count / (UPDATES + 1))
    heading("The cost model")
    predicted = {}
    for name in ENGINES:
        relative = np.array(loads[name]) / np.array(times[name])[:, None]
        scale = np.maximum(relative.max(axis=0), 1)
        row(
            f"prices that fit the {name} engine",
            ", ".join(f"{price:.1e}" for price in nnls(relative / scale, np.ones(len(WORK)))[0] / scale),
        )
        predicted[name] = np.array(loads[name]) @ costs.PRICES[name]
        ratios = np.quantile(predicted[name] / times[name], [0, 0.5, 1])
        row(
            "its present estimates ÷ measured times: least, median, most", ", ".join(f"{ratio:.2f}" for ratio in ratios)
        )
    chosen = np.where(predicted["compiled"] < predicted["numpy"], times["compiled"], times["numpy"])
    row(
        "time of the engine that they prefer ÷ that of the faster, at worst",
        f"{(chosen / np.minimum(*times.values())).max():.2f}",
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
