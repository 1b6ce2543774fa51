"""One core: every row of operation_table.py beside its NumPy, at three sizes, for one run and for many.

python benchmarks/operations.py [TEXT …]    only the rows whose formula or group has one of these

The engine is the one that `auto` picks for a sweep that takes the peer a second. Compiling is left out, as is whatever
the peer computes once from the data.
"""

import re
import sys
import time
from contextlib import suppress
from functools import cache
from statistics import geometric_mean

import numpy as np
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.engine_choice import choose_engines
from measure import best_times, heading, row
from operation_peers import DATA, Names, lengths, own
from operation_table import CASES, ROWS
from threadpoolctl import threadpool_limits
from workloads import Work, check_agreement

PEER_SECONDS, MOST_SECONDS = 0.02, 0.15
SWEEP_SECONDS = 1
USUAL_UPDATES = 100  # at least, if they fit in those seconds
MANY_LONG = 8  # runs


@cache
def _names(dim):
    return Names(dim=dim)


class Contest:
    """One row at one size, as a sweep and as a loop."""

    def __init__(self, item, dim, runs):
        self.item, self.runs, names = item, runs, _names(dim)
        words = {item.anchor, *re.findall(r"\w+", f"{item.formula} {item.define}")}
        self.problem = {"space": item.space, "nodes": dim} if item.space else {"dim": dim}
        self.problem |= {"solution": 0, "data": {name: names[name] for name in DATA if name in words}}
        self.problem |= {"define": item.define} if item.define else {}
        self.problem |= {"functions": {"own": own}} if "own" in words else {}
        scope = {}
        for name in {item.anchor, *re.findall(r"\w+", item.peer)}:
            with suppress(KeyError):
                scope[name] = names[name]
        self.update = eval(f"lambda x, n, x0: {item.anchor} + 0.1 * ({item.peer})", scope)
        self.norm = (lambda x: np.sqrt(x * x @ names["weights"])) if item.space else lengths

    def work(self, updates, engine):
        steps = f"x_next = {self.item.anchor} + 0.1*({self.item.formula})"
        if self.item.shrinking:
            steps = {"steps": f"Q_next = Q & {self.item.shrinking}; {steps}", "state": {"Q": "box(-inf, inf)"}}
        return Work(self.problem, "timed", updates, self.runs, steps, engine, initial_point="0.4 + 0.3rand")

    def peer(self, starts, updates):
        if self.runs == 1 or self.item.one_by_one:
            return np.array([self._errors(x, updates) for x in starts])
        return self._errors(starts, updates)

    def _errors(self, x0, updates):
        x, errors = x0, [self.norm(x0)]
        for n in range(1, updates + 1):
            x = self.update(x, n, x0)
            errors.append(self.norm(x))
        return np.array(errors).T

    def ratio(self):
        """How many times as fast fixsweep is, and on which engine."""
        brief = self.work(0, "numpy")
        starts = brief.starts()
        self.peer(starts, 1)
        began = time.perf_counter()
        self.peer(starts, 3)
        each = (time.perf_counter() - began) / 3
        updates = int(max(PEER_SECONDS / each, min(USUAL_UPDATES, MOST_SECONDS / each), 3))
        typical = brief.source | {"stop": {"max_iterations": max(int(SWEEP_SECONDS / each), updates)}}
        (engine,) = choose_engines(load_sweep(typical).sweep).values()
        work = self.work(updates, engine)
        check_agreement(self.item.peer, self.peer(starts, updates), work())
        times = best_times({"ours": work, "peer": lambda: self.peer(starts, updates)}, 2, warm=True)
        return times["peer"] / times["ours"], engine


def cells(item):
    for size, dim in item.sizes.items():
        yield from ((dim, runs) for runs in (1, MANY_LONG if size == "long" else item.many))


def measured(item, sizes):
    found = [Contest(item, dim, runs).ratio() for dim, runs in sizes]
    ratios = [ratio for ratio, _ in found]
    shown = "; ".join(f"{ratio:.3g}{'*' * (engine == 'numpy')}" for ratio, engine in found)
    row(f"`{item.formula}` at {', '.join(map(str, dict(sizes)))}", shown, "≥ 1×", min(ratios) >= 1)
    return ratios


def summary(name, ratios):
    mean, slower = geometric_mean(ratios), sum(ratio < 1 for ratio in ratios)
    figures = f"{min(ratios):.2f}× to {max(ratios):.0f}×, geometric mean {mean:.1f}×; {slower} of {len(ratios)} below 1"
    row(f"**{name}**", figures, "≥ 1×; mean ≥ 3×", not slower and mean >= 3)


def is_asked(*texts):
    return len(sys.argv) == 1 or any(part in text for part in sys.argv[1:] for text in texts)


if __name__ == "__main__":
    heading("Each operation beside NumPy: one run and many, for each size (* on the NumPy engine)")
    groups = {group: [(item, list(cells(item))) for item in items] for group, items in ROWS.items()}
    groups["other sizes"] = [(item, [(dim, runs)]) for item, dim, runs in CASES]
    every = []
    with threadpool_limits(1):
        for group, items in groups.items():
            asked = [(item, sizes) for item, sizes in items if is_asked(group, item.formula)]
            if ratios := [ratio for item, sizes in asked for ratio in measured(item, sizes)]:
                summary(group, ratios)
                every += ratios
    summary("all", every)
