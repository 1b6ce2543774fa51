"""One core, the engine that `auto` picks: each construct that binds a name, beside batched NumPy.

The peers have the runs in rows. Where algebra turns a family into products of matrices, both forms are timed.
"""

import time
from functools import partial

import numpy as np
from fixsweep.language.spaces.interpolation import interpolation
from fixsweep.language.spaces.space import Space
from measure import best_times, heading, row
from threadpoolctl import threadpool_limits
from workloads import Work, beside

RANDOM = np.random.default_rng(0)
HALF_SPACES = "S(x, j) = project(halfspace(A[j, :], b[j]), x)"


def iterate(T, x, updates, norm=lambda x: np.linalg.norm(x, axis=1)):
    errors = [norm(x)]
    for n in range(1, updates + 1):
        errors.append(norm(x := T(x, n)))
    return np.array(errors).T


def compare(name, problem, steps, updates, runs, peers):
    work = Work({"solution": 0, **problem}, "own", updates, runs, steps)
    starts = work.starts()
    forms = {peer: ([partial(iterate, T, starts, updates)], 1) for peer, T in peers.items()}
    beside(f"{name}, {runs} runs", work, forms)


def half_spaces(count, dim=20):
    A, b = RANDOM.normal(size=(count, dim)), RANDOM.random(count)
    return A, b, (A * A).sum(axis=1), {"dim": dim, "data": {"A": A, "b": b}, "define": HALF_SPACES}


def families(count, runs):
    A, b, squares, problem = half_spaces(count)
    updates = max(10_000_000 // (count * runs), 8)

    def shares(x):
        return np.maximum(x @ A.T - b, 0) / squares

    def in_turn(x, _):
        for a, offset, square in zip(A, b, squares, strict=True):
            x = x - np.maximum(x @ a - offset, 0)[:, None] / square * a
        return x

    def farthest(distances, x, _):
        j = distances(found := shares(x)).argmax(axis=1)
        return x - 0.001 * found[np.arange(len(x)), j, None] * A[j]

    means = {
        "each projection in NumPy": lambda x, _: (x[:, None] - shares(x)[:, :, None] * A).mean(axis=1),
        "two products of matrices": lambda x, _: x - shares(x) @ A / count,
    }
    name = f"{count:,} half-spaces"
    compare(f"mean over {name}", problem, f"x_next = mean(S(x, j) for j in 1:{count})", updates, runs, means)
    steps = f"y = x\nfor j in 1:{count}\ny = S(y, j)\nend\nx_next = y"
    compare(f"for over {name}", problem, steps, updates, runs, {"NumPy": in_turn})
    # It goes only a little of the way, so that no run comes to lie in every half-space.
    steps = f"x_next = 0.999x + 0.001S(x, argmax(norm(S(x, j) - x) for j in 1:{count}))"
    peers = {
        "each projection in NumPy": partial(farthest, lambda found: np.linalg.norm(found[:, :, None] * A, axis=2)),
        "a product of matrices": partial(farthest, lambda found: found**2 * squares),
    }
    compare(f"argmax over {name}", problem, steps, min(updates, 2000), runs, peers)


def power(runs):
    def times(x, n):
        for _ in range(n):
            x = 0.99 * x + 0.01 * np.cos(x)
        return x

    problem = {"dim": 20, "define": "T(x) = 0.99x + 0.01cos(x)"}
    compare("T^n", problem, "x_next = T^n(x)", 200, runs, {"NumPy": times})


def gradient_and_argmin(runs):
    A = RANDOM.normal(size=(60, 20)) / 8
    problem = {"dim": 20, "data": {"A": A}, "define": "g(x) = sum(log(1 + exp(A*x)))"}

    def slope(x):
        return 1 / (1 + np.exp(-x @ A.T)) @ A

    def proximal(x, _):
        y, step = np.clip(x, -1, 4), 2 / (2 + np.linalg.norm(A, 2) ** 2 / 4)
        while abs(y - (y := np.clip(y - step * (slope(y) + y - x), -1, 4))).max() > 1e-11:
            pass
        return y

    by_hand = {"a gradient by hand": lambda x, _: x - slope(x) / 2}
    compare("∇ of a logistic loss", problem, "x_next = x - ∇g(x)/2", 5000, runs, by_hand)
    steps = "x_next = argmin(g(y) + norm(y - x)^2/2 for y in box(-1, 4))"
    compare("argmin of it on a box", problem, steps, 100, runs, {"projected gradients": proximal})


def largest(x):
    return abs(x).max(axis=1)


def integrals(runs):
    space = Space(128, (0.0, 1.0))
    t, weights = space.arrays().values()
    volterra, delay = space.integration_matrix(), interpolation(space, t / 2)
    green = (1 - t)[:, None] * volterra * t + t[:, None] * (weights - volterra) * (1 - t)
    cases = {
        "integral((s(1 - t) if s < t else t(1 - s))*cos(x(s)), s, 0, 1)": lambda x, _: np.cos(x) @ green.T,
        "integral(cos(t*x(s)), s, 0, 1)": lambda x, _: np.cos(t[:, None] * x[:, None]) @ weights,
        "cos(x(t/2))": lambda x, _: np.cos(x @ delay.T),
    }
    for formula, T in cases.items():
        work = Work(
            {"space": "C[0,1]", "solution": 0},
            "own",
            20 if "t*x" in formula else 400_000 // runs,
            runs,
            f"x_next = {formula}",
            initial_point="t*rand(1)",
        )
        forms = [partial(iterate, T, work.starts(), work.updates, largest)]
        beside(f"`{formula}`, {runs} runs", work, {"NumPy": (forms, 1)})


def noise(runs):
    """The draws differ, so only the mean squares are compared."""
    work = Work({"dim": 20, "solution": 0}, "own", 5000, runs, "x_next = x/2 + randn")
    starts = work.starts()

    def peer():
        return iterate(lambda x, _: x / 2 + RANDOM.standard_normal(x.shape), starts, 5000)

    assert np.isclose(*(np.mean(run()[:, 50:] ** 2) for run in (work, peer)), rtol=0.02)
    times = best_times({"ours": work, "peer": peer}, 3)
    ratio = times["peer"] / times["ours"]
    row(f"randn, {runs} runs, beside NumPy", f"{ratio:.2f}× ({work.engine})", "≥ 1×", ratio >= 1)


def first_results():
    for count in (6, 5, 5000):  # the first pays for the imports
        start = time.perf_counter()
        steps = f"x_next = mean(S(x, j) for j in 1:{count})"
        Work({"solution": 0, **half_spaces(count)[-1]}, "own", 1, 8, steps, "compiled")()
        if count != 6:
            row(f"from the text to one update of {count:,} half-spaces", f"{time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    heading("Families, gradients, argmin, integrals and noise")
    with threadpool_limits(1):
        first_results()
        for runs in (16, 256):
            families(50, runs)
            families(5000, runs)
            for benchmark in (power, gradient_and_argmin, integrals, noise):
                benchmark(runs)
