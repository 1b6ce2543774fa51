"""How often `compare`'s 95% intervals exclude a true tie, and how often they find a true ratio of 1.2.

The trials are real sweeps, with seeds and instances of their own. A and B contract by random
factors that are drawn alike, so they are equal by symmetry. `slow` is B with 1.2 times the updates.
"""

import sys
import tempfile
from itertools import product

import fixsweep
import numpy as np
from fixsweep.results.statistics.comparison import compare

MOST_FALSE = 0.08
TRIALS = {1: 2000, 2: 500}  # by the number of repeated factors: a crossed trial costs a sweep of its own
REPETITIONS = (5, 10, 40)
METHODS = {"A": "x_next = {a}*x", "B": "x_next = {b}*x", "slow": "x_next = {b}^(1/1.2)*x"}
# The factors come from the instance's data, from the start's own random numbers, or from both.
OF_INSTANCE, OF_SEED = "q[{k}]", "(0.7 + 0.06*mod(1000x0[{k}], 1))"
OF_BOTH = f"(({OF_INSTANCE} + {OF_SEED})/2)"
PROBLEM = {"dim": 2, "solution": 0, "define": "q = 0.7 + 0.06rand"}
DESIGNS = {
    "seeds": (OF_SEED, ["seed"], {}),
    "instances": (OF_INSTANCE, ["instance"], {}),
    "instances × 5 seeds": (OF_BOTH, ["instance", "seed"], {}),
    "the same, where only the instance matters": (OF_INSTANCE, ["instance", "seed"], {}),
    "seeds × 3 starts": (OF_SEED, ["seed"], {"initial_point": ["1 + rand", "10(1 + rand)", "100 + rand"]}),
    "instances × 3 problems": (
        OF_INSTANCE,
        ["instance"],
        {"problems": ["q = 0.7 + 0.06rand", "q = 0.5 + 0.08rand", "q = 0.8 + 0.04rand"]},
    ),
}
SEEDS = 5  # of a crossed design


def trials(factor, repeated, extra, count):
    """No two share a seed or an instance. So each crossed trial is a sweep of its own."""
    terms = {"a": factor.format(k=1), "b": factor.format(k=2)}
    total = TRIALS[len(repeated)]
    grid = {"initial_point": extra.get("initial_point", "1 + rand")}
    problems = {
        f"p{at}": PROBLEM | {"define": text} for at, text in enumerate(extra.get("problems", [PROBLEM["define"]]))
    }
    sweep = {
        "problems": problems,
        "algorithm": {label: {"steps": steps.format(**terms)} for label, steps in METHODS.items()},
        "stop": {"tolerance": 1e-8, "max_iterations": 500},
        "record": {"trace": "none"},
    }
    sets = 1 if len(repeated) == 1 else total
    for first in range(0, total, total // sets):
        own = grid | {repeated[0]: {"range": [first * count, (first + total // sets) * count]}}
        own |= {"seed": {"range": [first * SEEDS, (first + 1) * SEEDS]}} if sets > 1 else {}
        with tempfile.TemporaryDirectory() as folder:
            ds = fixsweep.run(sweep | {"grid": own}, folder, progress=False, engine="numpy").load(scheduler="sync")
        for start in range(0, ds.sizes[repeated[0]], count):
            yield ds.isel({repeated[0]: slice(start, start + count)})


def outcomes(ds):
    rows = compare(ds, baseline="A")
    tie, slower = rows.loc["B", "A"], rows.loc["slow", "A"]
    excluded = not tie["wins_low"] <= 0.5 <= tie["wins_high"], not tie["ratio_low"] <= 1 <= tie["ratio_high"]
    return *excluded, slower["ratio_low"] > 1


if __name__ == "__main__":
    print("| Design | Repetitions | Trials | Wins exclude ½ | Ratio excludes 1 | 1.2 is found |")
    print("|---|--:|--:|--:|--:|--:|")
    worst = 0
    for (name, design), count in product(DESIGNS.items(), REPETITIONS):
        results = [outcomes(ds) for ds in trials(*design, count)]
        shares = np.mean(results, axis=0)
        worst = max(worst, *shares[:2])
        print(f"| {name} | {count} | {len(results):,} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)
    sys.exit(int(worst > MOST_FALSE))
