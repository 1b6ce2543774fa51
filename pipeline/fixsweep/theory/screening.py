"""The theorems' conditions, tried on numbers: no proof, but quick enough for a search."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fixsweep.language.graphs.graph import Expr, symbol, walk
from fixsweep.language.graphs.interpreter import constant_value
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.syntax.theorem import Condition
from fixsweep.sweep.description.records import AlgorithmRecord, Swept
from fixsweep.theory.families import Axes
from fixsweep.theory.findings import Question
from fixsweep.theory.plain_numbers import RELATIONS
from fixsweep.theory.requirements import requirements_of

_FAR = (1e10, 1e20)
_UPDATES = np.array([*range(1, 33), *np.geomspace(64, 1e6, 15), *_FAR])
_POINTS = np.linspace(-10, 10, len(_UPDATES))
_MARGIN = 0.01
_DIGITS_OF_A_LIMIT = 4


def _decay(terms: np.ndarray) -> float:
    """The p of terms that fall as 1/n^p."""
    return np.log(terms[-2] / terms[-1]) / np.log(_FAR[1] / _FAR[0]) if terms[-1] else np.inf


def _in_order(relations: Sequence[str], limits: Sequence[str], *terms: np.ndarray) -> bool:
    for place, relation in enumerate(relations):
        low, high = terms[place : place + 2]
        if any(limits[place : place + 2]):
            # What vanishes has not quite done so at any n.
            passed = RELATIONS[relation](*np.round([low[-1], high[-1]], _DIGITS_OF_A_LIMIT))
        else:
            has_underflowed = (low == 0) & (high == 0) & (_UPDATES > 1)
            is_equal = np.isclose(low, high, rtol=1e-14, atol=0) & (relation != "<")
            passed = (RELATIONS[relation](low, high) | has_underflowed | is_equal).all()
        if not passed:
            return False
    return True


_TESTS: dict[str, Callable[..., bool | np.bool_]] = {
    "order": _in_order,
    "grows": lambda terms: terms[-1] > 0 and _decay(terms) < -_MARGIN,
    "converges": lambda terms: _decay(terms) > 1 + _MARGIN,
    "vanishes": lambda terms: _decay(terms) > _MARGIN,
    "diverges": lambda terms: terms[-1] > 0 and _decay(terms) < 1 + 1e-5,
    "ratio_vanishes": lambda above, below: _decay(above / below) > _MARGIN,
    "inertia_vanishes": lambda _, above, below: _decay(above / below) > _MARGIN,
    "contraction": lambda image: (abs(np.diff(image) / np.diff(_POINTS)) < 1 - 1e-9).all(),
}


@dataclass(frozen=True)
class Screen:
    """One condition, on formulas that read n, x and some named numbers."""

    condition: Condition
    question: Question

    def passes(self, numbers: Mapping[str, float]) -> bool:
        known = {symbol(name): np.array([value], float) for name, value in numbers.items()}
        known |= {symbol("n"): _UPDATES, symbol("x"): _POINTS}
        with np.errstate(all="ignore"):
            terms = (
                constant_value(item, known) + np.zeros(len(_UPDATES))
                for item in self.question.formulas
            )
            return bool(_TESTS[self.question.kind](*self.question.options, *terms))


def screens(record: AlgorithmRecord, numbers: Mapping[str, float]) -> list[Screen]:
    """The conditions of a method's own theorem that these of its numbers meet, where arithmetic
    can tell.
    """
    values = {**record.values, **{name: Swept(name) for name in numbers}}
    axes = Axes({name: np.array([value]) for name, value in numbers.items()}, {})
    found = [
        Screen(item.condition, item.question._replace(formulas=family.formulas))
        for item in requirements_of(record, values)
        for family in item.families(values, axes)[0]
        if family.formulas and all(_is_plain(item, numbers) for item in family.formulas)
    ]
    return [screen for screen in found if screen.passes(numbers)]


def _is_plain(formula: Expr, numbers: Mapping[str, float]) -> bool:
    return formula.symbols <= {"n", "x", *numbers} and all(
        item.op in ("constant", "symbol") or item.kind is Kind.ELEMENTWISE
        for item in walk([formula])
    )
