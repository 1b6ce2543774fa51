"""Conditions on plain numbers, which need no prover however many they are."""

import operator
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from fixsweep.theory.findings import Finding, Question

RELATIONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq}
_TIE = 1e-12
_TOO_CLOSE = Finding("unknown", "it is too close to tell in floating point")

# For each kind: the test, and the reasons where it fails and where it passes.
_OF_CONSTANTS: dict[str, tuple[Callable[..., np.ndarray], str, str]] = {
    "vanishes": (lambda a: a == 0, "a constant other than 0", "every term is 0"),
    "ratio_vanishes": (
        lambda above, below: (above == 0) & (below != 0),
        "the ratio is a constant other than 0, or undefined",
        "every term is 0",
    ),
    "inertia_vanishes": (
        lambda delta, nu: (delta == 0) & (nu != 0),
        "with this delta it depends on how fast the iterates settle",
        "there is no inertia",
    ),
    "grows": (lambda a: a == np.inf, "a constant", "it is infinite"),
    "diverges": (lambda a: a > 0, "no term is positive", "a positive constant"),
    "converges": (lambda a: a == 0, "a constant other than 0", "every term is 0"),
    "contraction": (np.isfinite, "f is not finite", "f is constant"),
}


def judged_as_numbers(
    question: Question, numbers: Sequence[np.ndarray], are_exact: bool
) -> tuple[list[Finding], np.ndarray]:
    """Some findings, and each case's place among them. Numbers that were computed are not exact."""
    if question.kind in _OF_CONSTANTS:
        test, if_failed, if_passed = _OF_CONSTANTS[question.kind]
        is_open = question.kind == "inertia_vanishes"
        failed = Finding("unknown" if is_open else "violated", if_failed)
        return [failed, Finding("holds", if_passed)], test(*numbers).astype(np.intp)
    links = list(zip(question.options[0], pairwise(np.broadcast_arrays(*numbers)), strict=True))
    passed = np.array([RELATIONS[relation](a, b) for relation, (a, b) in links])
    ties = np.array([np.isclose(a, b, rtol=_TIE, atol=_TIE) for _, (a, b) in links])
    ties &= not are_exact
    findings = [
        Finding("violated", "a constant outside this range"),
        Finding("holds", "a constant within this range"),
        _TOO_CLOSE,
    ]
    return findings, np.where((passed | ties).all(axis=0), 1 + ties.any(axis=0), 0)
