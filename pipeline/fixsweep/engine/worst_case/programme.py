"""The semidefinite programme for one norm, and the test of its solution.

Its variable is the Gram matrix of the unknown vectors, each in units of its guessed size.
"""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fixsweep.engine.worst_case.inequalities import Inequality
from fixsweep.language.spaces.abstract import SOLUTION, START

ACCURACY = 1e-5
"""Relative, of a bound."""
_REGULARIZATIONS = (1e-8, 1e-7, 1e-6)  # one for each try; below Clarabel's own 1e-8 most fail
_SETTINGS = {"max_threads": 1, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
_LEAST_RESCALING = 1e-2
_RANGE = 1e70  # fourth powers are taken


class NoBound(Exception):
    """Its message says why."""


class _Programme(NamedTuple):
    """The largest ⟨objective, G⟩ with ⟨form, G⟩ + values·f + constant ≥ 0 for each row."""

    objective: np.ndarray
    forms: np.ndarray
    values: np.ndarray
    """Multiply the values of a gradient's function."""
    constants: np.ndarray
    is_limited: np.ndarray
    """The vectors whose norm some row reads. Any other, as F(x*), may be as long as it likes."""


class _Solution(NamedTuple):
    bound: float
    doubt: float
    """Relative, by the gap and by what either side misses of its constraints."""
    norms: np.ndarray


def largest_norm(
    vector: np.ndarray, size: float, inequalities: Sequence[Inequality], sizes: np.ndarray
) -> float:
    """`size` and `sizes` are guesses at it and at the unknown vectors' norms; one of 0 is exact."""
    is_read = (vector != 0) | (np.arange(len(vector)) == START)
    for factor in (factor for row in inequalities for pair in row.products for factor in pair):
        is_read |= factor != 0
    if not vector[sizes != 0].any():
        return 0.0
    places = np.flatnonzero(is_read & (sizes != 0))
    if not all(1 / _RANGE < guess < _RANGE for guess in (size, *sizes[places])):
        raise NoBound(f"the iterates leave the range from {1 / _RANGE:g} to {_RANGE:g}")
    units, reason = sizes[places], ""
    for regularization in _REGULARIZATIONS:
        programme = _scaled(vector / size, inequalities, places, units)
        found = _solved(programme, regularization)
        if isinstance(found, str):
            reason = reason or found
            continue
        if found.doubt <= 2 * ACCURACY:  # of the square
            return size * np.sqrt(found.bound)
        reason = f"the solver's answer is sure only to {found.doubt / 2:.0e} of its size"
        if found.bound > 0:
            size *= np.sqrt(found.bound)
        is_call = places > START
        units = np.where(is_call, units * np.maximum(found.norms, _LEAST_RESCALING), units)
    raise NoBound(reason)


def _scaled(
    vector: np.ndarray, inequalities: Sequence[Inequality], places: np.ndarray, units: np.ndarray
) -> _Programme:
    given = np.flatnonzero(np.isin(places, (SOLUTION, START)))
    count = len(inequalities) + len(given)
    points = max((max(row.between) + 1 for row in inequalities if row.between), default=1)
    forms, values = np.zeros((count, len(places), len(places))), np.zeros((count, points))
    for form, of_values, row in zip(forms, values, inequalities, strict=False):
        for u, v in row.products:
            form += np.outer(u[places] * units, v[places] * units)
        if row.between:
            of_values[list(row.between)] = -1, 1
    constants = np.zeros(count)
    for last, place in enumerate(given, len(inequalities)):  # each of the two has norm ≤ its unit
        forms[last, place, place], constants[last] = -1, 1
    forms = (forms + forms.transpose(0, 2, 1)) / 2
    lengths = np.linalg.norm(forms, axis=(1, 2))
    rows = (lengths > 0) | values.any(axis=1)
    lengths = np.where(lengths > 0, lengths, lengths.max())
    forms, values = forms / lengths[:, None, None], values[:, 1:] / lengths[:, None]
    values /= abs(values).max(axis=0, initial=0)
    objective = np.outer(vector[places] * units, vector[places] * units)
    is_limited = np.diagonal(forms, axis1=1, axis2=2).any(axis=0) | (objective.diagonal() > 0)
    return _Programme(objective, forms[rows], values[rows], constants[rows], is_limited)


def _solved(programme: _Programme, regularization: float) -> _Solution | str:
    """For the multipliers, which Clarabel finds far more exactly than the Gram matrix itself."""
    import cvxpy as cp

    objective, forms, values, constants, is_limited = programme
    inside = np.outer(is_limited, is_limited)
    free = np.triu(~inside) & forms.any(axis=0)
    multipliers, size = cp.Variable(len(forms), nonneg=True), int(is_limited.sum())
    slack = -objective[inside] - forms[:, inside].T @ multipliers
    constraints = [cp.reshape(slack, (size, size), order="C") >> 0]
    # What is free in the programme may leave no trace in the proof.
    if (unbound := np.hstack([forms[:, free], values])).size:
        constraints.append(unbound.T @ multipliers == 0)
    problem = cp.Problem(cp.Minimize(constants @ multipliers), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # of inaccuracy, which is measured below
            problem.solve(cp.CLARABEL, static_regularization_constant=regularization, **_SETTINGS)
    except cp.SolverError:
        return "the solver gave up"
    if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        return "the solver found no finite bound"
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return f"the solver ended as '{problem.status}'"
    gram, *others = (np.asarray(item.dual_value) for item in constraints)
    point = np.concatenate([gram.ravel(), *others])
    rows = np.hstack([forms[:, inside], unbound])
    norms = np.ones(len(objective))
    norms[is_limited] = np.sqrt(abs(gram.diagonal()))
    found = np.maximum(np.asarray(multipliers.value), 0)
    return _Solution(*_tested(objective[inside], rows, constants, found, point), norms)


def _tested(
    objective: np.ndarray,
    rows: np.ndarray,
    constants: np.ndarray,
    multipliers: np.ndarray,
    point: np.ndarray,
) -> tuple[float, float]:
    """The bound and its doubt. `point` is the Gram matrix, flat, and then all that is free.

    The multipliers prove their bound if their slack is positive semidefinite, and 0 on what is
    free. What it lacks of that is added, at the size of this point.
    """
    count, side = len(objective), math.isqrt(len(objective))
    combined, gram = multipliers @ rows, point[:count].reshape(side, side)
    least = np.linalg.eigvalsh((-objective - combined[:count]).reshape(side, side))[0]
    lacking = max(-least, 0) * np.trace(gram) + abs(combined * point)[count:].sum()
    bound, reached = multipliers @ constants + lacking, objective @ point[:count]
    unearned = multipliers @ np.maximum(-(rows @ point + constants), 0)
    return bound, (abs(bound - reached) + unearned) / bound if bound > 0 else np.inf
