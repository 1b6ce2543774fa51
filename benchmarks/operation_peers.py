"""The data and the helpers that the rows of operation_table.py name."""

from contextlib import suppress

import numpy as np
import scipy.sparse
from fixsweep.language.spaces.space import Space
from scipy import linalg, optimize, special  # noqa: F401
from scipy.sparse.linalg import splu

RANDOM = np.random.default_rng(0)


def _normal(rows, columns, seed):
    return np.random.default_rng(seed).normal(size=(rows, columns)) / np.sqrt(max(rows, columns))


def _sparse(dim):
    """About five entries in a row."""
    places = np.random.default_rng(7).integers(dim, size=(2, 5 * dim))
    return scipy.sparse.csr_array((np.random.default_rng(8).normal(size=5 * dim) / 3, tuple(places)), (dim, dim))


DATA = {
    "u": lambda d: np.random.default_rng(1).permutation(np.linspace(-1, 0.9, d["dim"])),
    "w": lambda d: np.random.default_rng(2).uniform(0.4, 0.7, d["dim"]),
    "a": lambda d: np.random.default_rng(3).uniform(-1, 1, d["dim"]),
    "A": lambda d: _normal(d["dim"], d["dim"], 4),
    "B": lambda d: _normal(d["dim"], d["dim"], 5),
    "M": lambda d: d["A"] @ d["A"].T + d["B"] - d["B"].T,
    "N": lambda d: 10 * _normal(2 * d["dim"], d["dim"], 6),
    "W": lambda d: d["A"][: d["dim"] // 2],
    "X": lambda d: _normal(5000, d["dim"], 6),
    "S": lambda d: _sparse(d["dim"]),
    "D": lambda d: scipy.sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(d["dim"],) * 2).tocsr(),
}
"""What the formulas read too."""

_PREPARED = {
    "I": lambda d: np.eye(d["dim"]),
    "uu": lambda d: d["u"] @ d["u"],
    "places": lambda d: np.arange(1.0, d["dim"] + 1),
    "cuts": lambda d: np.cos(np.outer(np.arange(1, 10_000), d["places"] ** 2)),
    "weights": lambda d: Space(d["dim"], (0.0, 1.0)).arrays()["quadrature"],
    "volterra": lambda d: Space(d["dim"], (0.0, 1.0)).integration_matrix(),
    "W_inverse": lambda d: np.linalg.pinv(d["W"]),
    "polynomial": lambda d: d["A"] @ (d["B"] - d["A"] / 2 + d["A"] @ d["A"]),
    "entrywise": lambda d: abs(d["A"]) * d["B"] + 1 / d["dim"],
    "rows": lambda d: np.vstack([d["A"][:2], d["B"][2:]]),
    "columns": lambda d: np.hstack([d["A"][:, :2], d["B"][:, 2:]]),
    "A_norm": lambda d: np.linalg.norm(d["A"], 2),
    "resolvent": lambda d: np.linalg.inv(d["I"] + d["M"]),
    "S_transposed": lambda d: d["S"].T.tocsr(),
    "D_factors": lambda d: splu(d["D"].tocsc()),
}
"""What a user would compute before the loop."""


class Names(dict):
    """Of one size. Each is made when it is first asked for."""

    def __missing__(self, name):
        with suppress(KeyError):
            return globals()[name]
        self[name] = (DATA | _PREPARED)[name](self)
        return self[name]


def column(numbers):
    """One for each run, to meet its vector."""
    return numbers[:, None] if numbers.ndim else numbers


def total(x):
    return column(x.sum(axis=-1))


def largest(x):
    return column(x.max(axis=-1))


def lengths(x):
    return np.sqrt(np.vecdot(x, x))


def norm(x):
    return column(lengths(x))


def joined(*parts):
    return np.concatenate(parts, axis=-1)


def each(function, x, *args):
    return function(x, *args) if x.ndim == 1 else np.array([function(point, *args) for point in x])


def solved(matrices, x):
    return np.linalg.solve(matrices, x[..., None])[..., 0]


def applied(matrices, x):
    return (matrices @ x[..., None])[..., 0]


def own(x):
    return np.tanh(x)


def onto_ball(x, centre, radius):
    offset = x - centre
    return centre + offset * np.minimum(radius / norm(offset), 1)


def onto_simplex(x, size):
    sums = np.sort(x)[..., ::-1].cumsum(axis=-1)
    return np.maximum(x - largest((sums - size) / np.arange(1, x.shape[-1] + 1)), 0)


def onto_polyhedron(x, normals, bounds):
    """Lawson and Hanson's least distance."""
    system, last = np.vstack([-normals.T, normals @ x - bounds]), np.eye(1, len(x) + 1, len(x))[0]
    residual = system @ optimize.nnls(system, last)[0] - last
    return x - residual[:-1] / residual[-1]


def onto_two_half_spaces(x, a, alpha, b, beta):
    aa, ab, bb, e, f = a @ a, a @ b, b @ b, column(x @ a) - alpha, column(x @ b) - beta
    first, second = np.maximum(e, 0) / aa, np.maximum(f, 0) / bb
    only_a, only_b, determinant = f <= first * ab, e <= second * ab, aa * bb - ab * ab
    of_a = np.where(only_a, first, np.where(only_b, 0, (bb * e - ab * f) / determinant))
    of_b = np.where(only_a, 0, np.where(only_b, second, (aa * f - ab * e) / determinant))
    return x - of_a * a - of_b * b


def onto_box_and_plane(x, w):
    def nearest(point):
        shift = optimize.brentq(lambda shift: np.clip(point - shift * w, 0, 1) @ w - 1, -10, 10, xtol=1e-14)
        return np.clip(point - shift * w, 0, 1)

    if x.ndim == 1 or x.shape[1] > 100:
        return each(nearest, x)
    low, width = np.full((len(x), 1), -10.0), 20.0
    for _ in range(48):  # by bisection, all runs at once
        width /= 2
        low += width * (column(np.clip(x - (low + width) * w, 0, 1) @ w) > 1)
    return np.clip(x - low * w, 0, 1)


def onto_ball_and_half_space(x, a, bound):
    """The unit ball."""
    squared, along, in_ball = a @ a, column(x @ a), x / np.maximum(norm(x), 1)
    across, radius = x - along / squared * a, np.sqrt(1 - bound**2 / squared)
    on_plane = bound / squared * a + across * np.minimum(radius / norm(across), 1)
    return np.where(column(in_ball @ a) <= bound, in_ball, on_plane)
