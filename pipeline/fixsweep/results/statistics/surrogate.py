"""The variance that each member of a sample explains alone, from a sparse polynomial fit.

In products of Legendre polynomials, which are orthonormal for uniform members, the squared
coefficients split the variance (polynomial chaos). Terms are added one at a time, and
cross-validation says when to stop.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

_MOST_POINTS, _MOST_TERMS, _MOST_DEGREE = 4096, 60, 16
_FIRST_DEGREE, _FIRST_PRODUCTS = 6, 250
_FOLDS = 8
_EXACT = 1e-8  # of the variance: nothing is left to fit

Term = tuple[int, ...]
"""The degree in each member."""


@dataclass(frozen=True)
class Split:
    alone: np.ndarray  # by member
    variance: float
    quality: float  # the share of the variance that the fit predicts at points that it has not seen
    points: int

    @property
    def margin(self) -> float:
        """How far a share may be off, since the bounds are read from the points and the fit is not
        exact.
        """
        return 1.5 / self.points + 0.5 * (1 - self.quality) ** 0.5


def uniform(values: np.ndarray) -> np.ndarray:
    """A member on the scale on which it fills -1 to 1 evenly: linear, logarithmic, or
    else by rank.
    """
    size = len(values)
    ranks = (pd.Series(values).rank().to_numpy() - 0.5) / size
    scales = [values, np.log(values)] if values.min() > 0 else [values]
    shares = [(0.5 + (size - 1) * (scale - scale.min()) / np.ptp(scale)) / size for scale in scales]
    nearest = min(shares, key=lambda share: np.abs(share - ranks).max())
    return 2 * (nearest if np.abs(nearest - ranks).max() < 1.2 / size**0.5 else ranks) - 1


def independent(points: np.ndarray) -> bool:
    """Whether the members are no more correlated than those of a random sample could well be."""
    correlations = np.corrcoef(points.T)[np.triu_indices(points.shape[1], 1)]
    by_chance = -NormalDist().inv_cdf(2e-4 / len(correlations)) / len(points) ** 0.5
    return bool(np.abs(correlations).max() < np.clip(by_chance, 0.1, 0.9))


def split_variance(points: np.ndarray, response: np.ndarray) -> Split:
    """`points` is (point, member), each member from `uniform`."""
    # Sorted first, so that the order of the points changes nothing.
    order = np.lexsort(points.T)[np.random.default_rng(0).permutation(len(points))][:_MOST_POINTS]
    scale = response.std()
    y = (response[order] - response.mean()) / scale
    norms = np.sqrt(2 * np.arange(_MOST_DEGREE + 1) + 1)
    basis = legendre.legvander(points[order], _MOST_DEGREE) * norms
    folds = np.arange(len(y)) % _FOLDS
    fits = [_fit(basis[folds != fold], y[folds != fold]) for fold in range(_FOLDS)]
    unseen = np.empty(len(y))
    for fold, fit in enumerate(fits):
        unseen[folds == fold] = _columns(basis[folds == fold], list(fit)) @ list(fit.values())
    # The mean of the fits is steadier than any one, whose choice of terms is partly luck.
    terms = list(dict.fromkeys(term for fit in fits for term in fit))
    coefficients = np.mean([[fit.get(term, 0.0) for term in terms] for fit in fits], axis=0)
    misfit, involved = y - _columns(basis, terms) @ coefficients, np.array(terms) > 0
    squares = coefficients**2 * involved.any(axis=1)
    alone = (squares * (involved.sum(axis=1) == 1)) @ involved
    quality = max(0.0, 1 - float(np.mean((y - unseen) ** 2) / y.var()))
    return Split(
        alone * scale**2, float(squares.sum() + np.mean(misfit**2)) * scale**2, quality, len(y)
    )


def _columns(basis: np.ndarray, terms: list[Term]) -> np.ndarray:
    columns = np.ones((len(basis), len(terms)))
    for member, degrees in enumerate(np.array(terms).T):
        columns[:, degrees > 0] *= basis[:, member, degrees[degrees > 0]]
    return columns


def _simplest_terms(members: int) -> list[Term]:
    """The candidates to begin with: each member alone, and all products up to a degree that keeps
    them few.
    """
    degree = max(
        at
        for at in range(2, _FIRST_DEGREE + 1)
        if at == 2 or comb(members + at, at) <= _FIRST_PRODUCTS
    )
    factors = [
        group
        for size in range(1, degree + 1)
        for group in combinations_with_replacement(range(members), size)
    ]
    factors += [
        (member,) * size
        for member in range(members)
        for size in range(degree + 1, _FIRST_DEGREE + 1)
    ]
    return [tuple(np.bincount(group, minlength=members).tolist()) for group in factors]


def _neighbours(term: Term) -> list[Term]:
    """Up to two degrees higher, since a response that is even or odd in a member
    skips every other one.
    """
    steps = np.eye(len(term), dtype=int)
    raised = np.vstack([steps, 2 * steps]) + term
    return [tuple(degrees) for degrees in raised.tolist() if sum(degrees) <= _MOST_DEGREE]


def _fit(basis: np.ndarray, y: np.ndarray) -> dict[Term, float]:
    """Forward selection by orthogonal least squares, cut where the leave-one-out error is least."""
    size = len(y)
    terms: list[Term] = [(0,) * basis.shape[1]]
    candidates: list[Term] = []
    spanned, remainders = np.full((size, 1), size**-0.5), np.empty((size, 0))
    residual, scores, new = y - y.mean(), [np.inf], _simplest_terms(basis.shape[1])
    while len(terms) < min(_MOST_TERMS, size * 0.6) and residual @ residual > _EXACT * size:
        if new:
            columns = _columns(basis, new)
            remainders = np.column_stack([remainders, columns - spanned @ (spanned.T @ columns)])
            candidates += new
            degrees = np.array(candidates)
            # Among many intricate terms one fits by chance, so each must earn its place by more.
            handicap = 0.4 * degrees.sum(axis=1) + (degrees > 0).sum(axis=1)
        lengths = np.einsum("ij,ij->j", remainders, remainders)
        usable = lengths > 1e-6 * size
        explained = (
            (residual @ remainders) ** 2 / np.where(usable, lengths, np.inf) / (residual @ residual)
        )
        evidence = -0.5 * (size - len(terms)) * np.log1p(-explained.clip(max=1 - 1e-12))
        best = int(np.where(usable, evidence - handicap, -np.inf).argmax())
        if not usable[best]:
            break
        direction = remainders[:, best] / lengths[best] ** 0.5
        terms.append(candidates[best])
        spanned = np.column_stack([spanned, direction])
        residual = residual - direction * (direction @ residual)
        remainders -= np.outer(direction, direction @ remainders)
        leverage = np.einsum("ij,ij->i", spanned, spanned).clip(max=1 - 1e-9)
        # The terms were chosen on the points that are left out, too.
        optimism = (size / (size - len(terms))) ** 4
        scores.append(np.mean((residual / (1 - leverage)) ** 2) * optimism)
        new = [term for term in _neighbours(terms[-1]) if term not in candidates]
    terms = terms[: int(np.argmin(scores)) + 1]
    return dict(zip(terms, np.linalg.lstsq(_columns(basis, terms), y)[0], strict=True))
