"""The conditions of the theorems (Tan, Zhou and Li, 2020), and the methods that each applies to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr, symbol
from fixsweep.language.syntax.formula import parse
from fixsweep.sweep.description.records import Value
from fixsweep.theory.findings import Finding, Outcome

OWN_METHOD_NOTE = "the theorems are about the paper's recurrences, not these steps"


@dataclass(frozen=True)
class Condition:
    text: str
    entries: tuple[str, ...]
    kind: str
    """The proof that judges formulas."""
    test: Callable[..., np.ndarray]
    """The same judgement for arrays of plain numbers, with its reasons."""
    if_passed: str
    if_failed: str
    failure: Outcome = "violated"

    def finding(self, passed: bool) -> Finding:
        return Finding("holds", self.if_passed) if passed else Finding(self.failure, self.if_failed)


def _in_unit_interval(name: str) -> Condition:
    reasons = ("a constant between 0 and 1", "a constant that is not strictly between 0 and 1")
    return Condition(
        f"{name}_n in (0, 1)",
        (name,),
        "unit_interval",
        lambda value: (value > 0) & (value < 1),
        *reasons,
    )


def _contraction(name: str) -> Condition:
    return Condition(
        "f is a contraction",
        (name,),
        "contraction",
        np.isfinite,
        "f is constant",
        "f is not finite",
    )


_NU = (
    _in_unit_interval("nu"),
    Condition(
        "nu_n -> 0",
        ("nu",),
        "vanishes",
        lambda nu: nu == 0,
        "every term is 0",
        "a constant other than 0",
    ),
    Condition(
        "sum nu_n = inf",
        ("nu",),
        "diverges",
        lambda nu: nu > 0,
        "a positive constant",
        "no term is positive",
    ),
)
_PSI = _in_unit_interval("psi")
_XI = Condition(
    "xi_n/nu_n -> 0",
    ("xi", "nu"),
    "ratio_vanishes",
    lambda xi, nu: (xi == 0) & (nu != 0),
    "every term is 0",
    "the ratio is a constant other than 0, or undefined",
)
_ETA = Condition(
    "eta >= 3",
    ("eta",),
    "at_least_three",
    lambda eta: eta >= 3,
    "it is at least 3",
    "it is below 3",
)
_INERTIA = Condition(
    "delta_n ||x_n - x_(n-1)||/nu_n -> 0",
    ("delta", "nu"),
    "inertia_vanishes",
    lambda delta, nu: (delta == 0) & (nu != 0),
    "there is no inertia",
    "with this delta it depends on how fast the iterates settle",
    failure="unknown",
)
_F = _contraction("contraction")
_INERTIAL = (*_NU, _PSI, _XI, _ETA, _INERTIA)
_BY_METHOD = {
    "mimha": _INERTIAL,
    "mimva": (*_INERTIAL, _F),
    "mmha": (*_NU, _PSI),
    "mmva": (*_NU, _PSI, _F),
    "halpern": _NU,
    "viscosity": (*_NU, _F),
}
ALL_CONDITIONS = (*_INERTIAL, _F, _contraction("f"))


def conditions_of(method: str | None, values: Mapping[str, Value]) -> list[Condition]:
    """What the method's theorem asks of the entries it reads; for the user's own steps, what any
    theorem asks.
    """
    asked = ALL_CONDITIONS if method is None else _BY_METHOD.get(method.casefold(), ())
    read = [condition for condition in asked if all(name in values for name in condition.entries)]
    return [
        condition
        for condition in read
        if condition is not _INERTIA or not _is_capped_by_xi(values["delta"])
    ]


def _is_capped_by_xi(delta: object) -> bool:
    """Whether delta follows the paper's rule, for which xi_n/nu_n -> 0 stands in for the condition
    on inertia.
    """
    try:
        parts = operands_of_min(parse(delta)) if isinstance(delta, str) else []
    except InputError:
        return False
    caps = [step_cap(part) for part in parts]
    limits = {part for part, cap in zip(parts, caps, strict=True) if cap is None}
    return any(cap is symbol("xi") for cap in caps) and limits <= {parse("(n-1)/(n+eta-1)")}


def operands_of_min(formula: Expr) -> list[Expr]:
    return (
        [part for arg in formula.args for part in operands_of_min(arg)]
        if formula.op == "min"
        else [formula]
    )


def step_cap(formula: Expr) -> Expr | None:
    """The `cap` of `cap/norm(x - x_prev)`, if the formula has that form."""
    steps = {parse("norm(x - x_prev)"), parse("norm(x_prev - x)")}
    return formula.args[0] if formula.op == "div" and formula.args[1] in steps else None
