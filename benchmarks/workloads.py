"""The work that fixsweep and its peers are all given: MIMVA with the paper's parameters, over η and seeds."""

from dataclasses import dataclass

import numpy as np
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.blocks import Plan, plans_of
from fixsweep.sweep.plan.engine_choice import choose_engines
from measure import best_times, row

UPDATES = 1000
BALLS, CUBE = "ball-feasibility", "fermat-weber"
CONTRACTION = {BALLS: 0.1, CUBE: 0.9}


def sweep(problem, etas=8, seeds=512, stop=None, record=None, tables=None, **grid):
    shared = {"algorithm": "MIMVA", "eta": {"range": [3, 3 + etas]}, "seed": {"range": seeds}}
    shared["contraction"] = f"{CONTRACTION.get(problem, 0.9)}*x"
    return {
        "problem": {"name": problem},
        "grid": {name: value for name, value in (shared | grid).items() if value is not None},
        "algorithm": tables or {},
        "stop": stop or {"max_iterations": UPDATES},
        "record": record or {},
    }


def all_runs(source):
    """A one-algorithm sweep as a single block, for timing the engine alone."""
    loaded = load_sweep(source).sweep
    plan = Plan(loaded, loaded.sizes)
    return plan.runs(plan.block(0))


@dataclass(frozen=True)
class Case:
    """The same runs as plain arrays, for the peers."""

    problem: str
    points: np.ndarray  # the centres or the anchors
    starts: np.ndarray
    eta: np.ndarray

    @classmethod
    def of(cls, problem, etas, seeds):
        runs = all_runs(sweep(problem, etas, seeds, stop={"max_iterations": 0}))
        _, batch = next(runs.batches("numpy"))
        points = batch.instances[0]["centres" if problem == BALLS else "anchors"]
        return cls(problem, points, runs.compute("numpy").arrays["x_final"], 3.0 + runs.places["eta"])


def check_agreement(name, errors, ours):
    """Stop unless a peer computed the same traces."""
    np.testing.assert_allclose(errors, ours, rtol=1e-6, atol=1e-11, err_msg=f"{name} disagrees with fixsweep")


class Work:
    """A sweep of one algorithm, computed in the blocks and on the engine that a run would use."""

    def __init__(self, problem, algorithm, updates, runs, steps=None, engine="auto", **grid):
        self.source = {
            "problem": problem,
            "grid": {"algorithm": algorithm, "seed": {"range": runs}, **grid},
            "algorithm": {algorithm: steps if isinstance(steps, dict) else {"steps": steps}} if steps else {},
            "stop": {"max_iterations": updates},
        }
        self.updates, sweep = updates, load_sweep(self.source).sweep
        (plan,) = plans_of(sweep)
        (self.engine,) = choose_engines(sweep, engine).values()
        self.blocks = [plan.runs(plan.block(number)) for number in range(len(plan))]
        self.arrays = self.blocks[0].instance(sweep.program(sweep.algorithms[0]), 0)

    def __call__(self):
        return np.concatenate([block.compute(self.engine).arrays["error"] for block in self.blocks])

    def starts(self):
        sweep = load_sweep(self.source | {"stop": {"max_iterations": 0}}).sweep
        plan = Plan(sweep, sweep.sizes)
        return plan.runs(plan.block(0)).compute("numpy").arrays["x_final"]


def beside(name, work, peers, rounds=3):
    """Each peer is (its forms, the least ratio wanted), and the fastest form counts."""
    expected = work()
    timed = {"ours": work}
    for peer, (forms, _) in peers.items():
        for form in forms:
            check_agreement(peer, found := form(), expected[: len(found)])
            timed[peer, len(found), form] = form
    times = best_times(timed, rounds)
    ours = times.pop("ours")
    for peer, (_, target) in peers.items():
        ratio = min(time * len(expected) / key[1] for key, time in times.items() if key[0] == peer) / ours
        aim = (f"≥ {target}×", ratio >= target) if target else ()
        row(f"{name}, beside {peer}", f"{ratio:.2f}× ({work.engine}, {ours:.2f} s)", *aim)
    return ours


def typed_sweep(seeds, runs_per_block):
    """A typed variational inequality, with metrics, by a method with a line search and by a built-in one."""
    define = """
    h = 2t*exp(t)/(e*sqrt(e^2 - 1))
    F(x) = x + h*inner(t*exp(t), 2sin(x/2)^2)
    C = ball(0, radius)
    T(x) = P_C(x - 0.45F(x))
    """
    steps = """
    lambda = 1
    repeat
        lambda = lambda/2
        y = P_C(x - lambda*F(x))
    until lambda*norm(F(x) - F(y)) <= mu*norm(x - y)
    x_next = y - lambda*(F(y) - F(x))
    """
    grid = {"algorithm": ["search", "MIMVA"], "radius": [1, 2], "mu": [0.2, 0.4], "seed": {"range": seeds}}
    metrics = {"distance": "norm(x - solution)", "gap": "inner(F(x), x)"}
    return {
        "problem": {"space": "L2[0,1]", "nodes": 32, "solution": 0, "define": define},
        "grid": grid,
        "algorithm": {"search": {"steps": steps}},
        "stop": {"error": "norm(x_next - x)", "tolerance": 1e-8, "max_iterations": 100},
        "record": {"runs_per_block": runs_per_block, "metrics": metrics},
    }
