"""MIMVA in JAX, float64: written plainly as jit(vmap(scan)), and tuned by hand."""

import os

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

import jax
import jax.numpy as jnp
import numpy as np
from workloads import BALLS, CONTRACTION, UPDATES

jax.config.update("jax_enable_x64", True)


def _scan(case, operator, error, norm, x0, eta, unroll=1):
    """`x0` may be an array or a tuple of components; `norm` and `error` reduce over components."""

    def update(state, n):
        x, x_prev = state
        step = jax.tree.map(jnp.subtract, x, x_prev)
        delta = jnp.fmin(10 / (n + 1) ** 2 / norm(step), (n - 1) / (n + eta - 1))
        w = jax.tree.map(lambda x, step: x + delta * step, x, step)
        psi, nu = 1 / (100 * (n + 1) ** 2), 1 / (n + 1)
        pulled = nu * CONTRACTION[case.problem]
        x_next = jax.tree.map(lambda x, w, t: pulled * x + (1 - nu) * (psi * w + (1 - psi) * t), x, w, operator(w))
        return (x_next, x), error(x)

    return jax.lax.scan(update, (x0, x0), jnp.arange(1.0, UPDATES + 2), unroll=unroll)[1]


def plain(case):
    points, norm = jnp.asarray(case.points), jnp.linalg.norm

    def balls(x):
        mean = (points + (x - points) / jnp.maximum(norm(x - points, axis=1, keepdims=True), 1)).mean(axis=0)
        return mean / jnp.maximum(norm(mean), 1)

    def weiszfeld(x):
        strengths = 1 / norm(x - points, axis=1)
        return strengths @ points / strengths.sum()

    parts = (balls, lambda x: jnp.abs(x).max()) if case.problem == BALLS else (weiszfeld, lambda x: norm(x - 5))
    return jax.jit(jax.vmap(lambda x0, eta: _scan(case, *parts, norm, x0, eta), out_axes=1))


def tuned_balls(case, runs_innermost):
    """Distances and the mean as matrix products."""
    centres, axis = jnp.asarray(case.points), 0 if runs_innermost else 1
    squares = jnp.expand_dims((centres**2).sum(axis=1), 1 - axis)

    def total(values):
        return values.sum(axis=axis, keepdims=True)

    def times(matrix, vectors):
        return matrix @ vectors if runs_innermost else vectors @ matrix.T

    def operator(x):
        share = jnp.maximum(1 - jax.lax.rsqrt(total(x * x) - 2 * times(centres, x) + squares), 0)
        mean = x + (times(centres.T, share) - total(share) * x) * (1 / len(centres))
        return mean * jnp.minimum(jax.lax.rsqrt(total(mean * mean)), 1)

    def run(x0, eta):
        x0, eta = (x0.T, eta[None]) if runs_innermost else (x0, eta[:, None])
        return _scan(case, operator, lambda x: jnp.abs(x).max(axis=axis), lambda v: jnp.sqrt(total(v * v)), x0, eta)

    return jax.jit(run)


def tuned_cube(case, unroll, rsqrt):
    """Components and anchors unrolled, runs innermost."""
    anchors = case.points.tolist()

    def square(v, point=(0, 0, 0)):
        return sum((component - at) ** 2 for component, at in zip(v, point, strict=True))

    def operator(x):
        strengths = [jax.lax.rsqrt(square(x, a)) if rsqrt else 1 / jnp.sqrt(square(x, a)) for a in anchors]
        scale = 1 / sum(strengths)
        return tuple(sum(s * a[k] for s, a in zip(strengths, anchors, strict=True)) * scale for k in range(3))

    parts = operator, lambda x: jnp.sqrt(square(x, (5, 5, 5))), lambda v: jnp.sqrt(square(v))
    return jax.jit(lambda x0, eta: _scan(case, *parts, tuple(x0.T), eta, unroll))


def tuned(case):
    """Every tuned form; the benchmark keeps the fastest."""
    if case.problem == BALLS:
        return [tuned_balls(case, innermost) for innermost in (True, False)]
    return [tuned_cube(case, unroll, rsqrt) for unroll in (1, 2) for rsqrt in (True, False)]


def traces(function, case, size):
    """Of the first `size` runs, as (iteration, run): JAX is spared the transposition that a store needs."""
    return np.asarray(function(case.starts[:size], case.eta[:size]))
