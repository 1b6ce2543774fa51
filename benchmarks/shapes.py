"""One core, the engine that `auto` picks: work of many shapes, beside the code that a user would write."""

import os
import sys

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # before JAX counts its threads

from functools import partial

import jax_shapes
import numpy as np
import numpy_shapes
from measure import best_times, heading, row
from threadpoolctl import threadpool_limits
from workloads import BALLS, Work, beside, check_agreement


def product_seconds():
    """Of one multiply-add, at this core's dgemm rate."""
    square = np.random.default_rng(0).random((1500, 1500))
    return best_times({"": partial(np.matmul, square, square)}, 5)[""] / 1500**3


def lasso(rows, dim, runs, updates):
    work = Work({"name": "lasso", "rows": rows, "dim": dim}, "Picard", updates, runs)
    A, b, step = (work.arrays[name] for name in ("A", "b", "unit_step"))
    forms = [partial(form, A, b, float(step), work.starts(), updates) for form in numpy_shapes.lasso_forms(runs)]
    name = f"LASSO {rows} × {dim}, {runs} run{'s' * (runs > 1)}"
    seconds = beside(name, work, {"NumPy": (forms, 1)})
    if runs > 8:
        row(
            f"{name}: time of its products at the dgemm rate",
            f"{seconds / (2 * A.size * runs * (updates + 1) * product_seconds()):.2f}×",
        )


def matrices():
    lasso(2048, 4096, 64, 40)
    lasso(512, 1024, 2, 2000)


def other_matrices():
    lasso(2048, 4096, 1, 200)
    lasso(2048, 4096, 4, 100)
    lasso(512, 1024, 16, 500)
    lasso(256, 512, 256, 200)


def long_vector():
    problem = {"dim": 500_000, "solution": 0, "define": "T(x) = clip(x - 0.4(norm(x)/1000 + 1)*x/2, -1, 1)"}
    work = Work(problem, "MIMVA", 300, 1, initial_point="rand")
    loop = partial(numpy_shapes.long_vector, work.starts()[0], work.updates)
    beside("one run of 500,000 components", work, {"a NumPy loop": ([loop], 2)})


def waves():
    steps = "x_next = 0.5x + 0.3cos(x) + 0.1exp(-x^2)"
    work = Work({"dim": 128, "solution": 0}, "waves", 500, 1024, steps)
    forms = [partial(form, work.starts()) for form in jax_shapes.waves(work.updates)]
    batched = partial(numpy_shapes.waves, work.starts()[:128], work.updates)
    beside("cos and exp, 128 components", work, {"JAX": (forms, 2), "NumPy": ([batched], 1)})


def python_operator():
    problem = {"name": "custom", "operator": numpy_shapes.operator, "dim": 30, "solution": 0}
    for runs, algorithm, target in ((256, "Mann", 1.5), (256, "MIMVA", 1.5), (1, "MIMVA", 1)):
        work = Work(problem, algorithm, 200 if runs > 1 else 5000, runs)
        loop = partial(numpy_shapes.LOOPS[algorithm], numpy_shapes.operator, work.starts()[:32], work.updates)
        name = f"a Python T of 30 components, {algorithm}, {runs} run{'s' * (runs > 1)}"
        beside(name, work, {"a loop over runs": ([loop], target)})


def anderson():
    picard = Work({"name": "lasso"}, "Picard", 300, 1024)
    for memory in (5, 10, 20):
        work = Work({"name": "lasso"}, "Anderson", 300, 1024, memory=memory)
        early = (
            Work({"name": "lasso"}, "Anderson", 10, 8, engine=name, memory=memory)() for name in ("numpy", "compiled")
        )
        check_agreement("Anderson by SVD", *early)
        times = best_times({"Picard": picard, "Anderson": work}, 3)
        ratio = times["Anderson"] / times["Picard"]
        row(f"Anderson on LASSO, memory {memory}: time of Picard's", f"{ratio:.2f}×", "≤ 5×", ratio <= 5)


def active_balls():
    work = Work({"name": BALLS, "radii": 0.01, "solution": 0}, "MIMVA", 1000, 4096)
    loop = numpy_shapes.mimva(
        partial(numpy_shapes.balls, work.arrays["centres"], 0.01), work.starts()[:2], 1000, np.inf
    )
    check_agreement("the NumPy loop", loop, work()[:2])
    ratio = best_times({"": work}, 5)[""] / (2 * 30 * 30 * 4096 * 1001 * product_seconds())
    row("30 balls, all active: time of its products at the dgemm rate", f"{ratio:.2f}×", "≤ 2×", ratio <= 2)


def searches():
    hphard = Work({"name": "hphard", "dim": 100}, "ExtragradientArmijo", 100, 512)
    integral = Work(
        {"name": "integral-operator"}, "ExtragradientArmijo", 100, 2048, initial_point="rand[1]*exp(t) + t^2"
    )
    program = hphard.blocks[0].sweep.program(hphard.blocks[0].algorithm)
    M = hphard.arrays[next(item.value[0] for item in program.work if item.op == "product")]
    cases = {
        "HpHard, 100 components": (hphard, partial(numpy_shapes.hphard, M), 1.5),
        "the integral operator": (
            integral,
            partial(numpy_shapes.integral, *map(integral.arrays.get, ("t", "quadrature"))),
            3,
        ),
    }
    for name, (work, pieces, target) in cases.items():
        starts = work.starts()
        jax = [partial(form, starts[:size]) for form in jax_shapes.armijo(pieces, 100) for size in (32, 128, 512)]
        loop = partial(numpy_shapes.armijo, pieces, starts[:4], 100)
        seconds = beside(
            f"extragradient with a search on {name}", work, {"JAX": (jax, target), "a loop": ([loop], None)}
        )
        if work is hphard:
            calls = sum(block.compute(work.engine).arrays["calls_F"].sum() for block in work.blocks)
            row(
                "its time ÷ that of its products at the dgemm rate",
                f"{seconds / (calls * M.size * product_seconds()):.2f}×",
            )


ROWS = (matrices, other_matrices, long_vector, waves, python_operator, anderson, active_balls, searches)

if __name__ == "__main__":
    heading("Other shapes of work, on one core: how many times as fast")
    with threadpool_limits(1):
        for measure in ROWS:
            if measure.__name__ in sys.argv or len(sys.argv) == 1:
                measure()
