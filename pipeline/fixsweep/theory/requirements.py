"""Which conditions apply to a method, and the question that each is for the prover."""

import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, reduce

from fixsweep.catalogue.methods import METHODS, named_method
from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import ONE, Expr, symbol
from fixsweep.language.syntax.formula import parse
from fixsweep.language.syntax.names import RUN_VALUES
from fixsweep.language.syntax.theorem import Condition, Form, parse_condition
from fixsweep.sweep.description.records import AlgorithmRecord, Value
from fixsweep.theory.families import Axes, Family, families
from fixsweep.theory.findings import Question

OWN_METHOD_NOTE = "the theorems are about the paper's recurrences, not these steps"
STEPS = (parse("norm(x - x_prev)"), parse("norm(x_prev - x)"))


@dataclass(frozen=True)
class Requirement:
    condition: Condition
    question: Question
    """In terms of names."""

    @property
    def names(self) -> list[str]:
        read = (name for formula in self.question.formulas for name in sorted(formula.symbols))
        return [name for name in dict.fromkeys(read) if name not in RUN_VALUES]

    def families(self, values: Mapping[str, Value], axes: Axes) -> tuple[list[Family], int]:
        return families(self.question.formulas, {**dict(self.condition.defined), **values}, axes)


def requirement(condition: Condition, keeps_iterates_bounded: bool = False) -> Requirement:
    if condition.obstacle:
        return Requirement(condition, Question(condition.form, ()))
    formulas = tuple(map(parse, condition.formulas))
    if condition.form == Form.VANISHES:
        return Requirement(condition, _on_vanishing(formulas[0], keeps_iterates_bounded))
    options = (condition.relations, condition.limits) if condition.form == Form.ORDER else ()
    return Requirement(condition, Question(condition.form, formulas, options))


def _on_vanishing(formula: Expr, keeps_iterates_bounded: bool) -> Question:
    above = [factor for factor, multiplies in _factors(formula) if multiplies]
    below = [factor for factor, multiplies in _factors(formula) if not multiplies]
    others = [factor for factor in above if factor not in {*STEPS}]
    if len(others) == len(above) - 1:
        parts = _product(others), _product(below)
        return Question("inertia_vanishes", parts, (keeps_iterates_bounded,))
    if below:
        return Question("ratio_vanishes", (_product(above), _product(below)))
    return Question(Form.VANISHES, (formula,))


def _factors(formula: Expr) -> Iterator[tuple[Expr, bool]]:
    """Each with whether it multiplies. A divisor stays whole."""
    if formula.op not in ("mul", "div"):
        yield formula, True
        return
    left, right = formula.args
    yield from _factors(left)
    yield from _factors(right) if formula.op == "mul" else [(right, False)]


def _product(factors: list[Expr]) -> Expr:
    return reduce(operator.mul, factors) if factors else ONE


@cache
def _of_built_in(name: str) -> list[Requirement]:
    """The paper proves that its other conditions keep the iterates bounded."""
    method = named_method(name)
    conditions = (
        replace(item, formulas=("contraction",)) if item.form == Form.CONTRACTION else item
        for item in (method.requires if method else ())
    )
    return [requirement(item, keeps_iterates_bounded=True) for item in conditions]


@cache
def of_the_paper() -> list[Requirement]:
    """Those of all its theorems, for a method of the user's that states none."""
    longest_first = sorted(METHODS, key=lambda name: -len(METHODS[name].requires))
    found = (item for name in longest_first for item in _of_built_in(name))
    return [*dict.fromkeys(found), requirement(parse_condition("f is a contraction"))]


def borrows_conditions(record: AlgorithmRecord) -> bool:
    return record.method is None and record.requires is None


def requirements_of(record: AlgorithmRecord, values: Mapping[str, Value]) -> list[Requirement]:
    """A built-in theorem's are those on the entries that the method reads."""
    known = of_the_paper() if borrows_conditions(record) else _of_built_in(record.method or "")
    found = [item for item in known if {*item.names} <= values.keys()]
    found += map(requirement, record.requires or ())
    return [item for item in found if not _is_implied(item, found, values)]


def _is_implied(item: Requirement, others: list[Requirement], values: Mapping[str, Value]) -> bool:
    """Where delta follows the paper's rule, xi_n/nu_n -> 0 stands in for the condition on it."""
    delta, xi, nu = map(symbol, ("delta", "xi", "nu"))
    stand_in = Question("ratio_vanishes", (xi, nu))
    if (item.question.kind, {*item.question.formulas}) != ("inertia_vanishes", {delta, nu}):
        return False
    text = values.get("delta")
    try:
        parts = operands_of_min(parse(text)) if isinstance(text, str) else []
    except InputError:
        return False
    caps = [step_cap(part) for part in parts]
    limits = {part for part, cap in zip(parts, caps, strict=True) if cap is None}
    is_capped = any(cap is xi for cap in caps) and limits <= {parse("(n-1)/(n+eta-1)")}
    return is_capped and ("xi" not in values or stand_in in {other.question for other in others})


def operands_of_min(formula: Expr) -> list[Expr]:
    if formula.op != "min":
        return [formula]
    return [part for arg in formula.args for part in operands_of_min(arg)]


def step_cap(formula: Expr) -> Expr | None:
    """The `cap` of `cap/norm(x - x_prev)`, if the formula has that form."""
    return formula.args[0] if formula.op == "div" and formula.args[1] in {*STEPS} else None
