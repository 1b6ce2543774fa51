"""The theorems' conditions, tried on numbers: no proof, but quick enough for a search."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fixsweep.language.graphs.graph import Expr, symbol, walk
from fixsweep.language.graphs.interpreter import constant_value
from fixsweep.language.graphs.operations import Kind
from fixsweep.sweep.description.records import Swept, Value
from fixsweep.theory.families import Axes, families
from fixsweep.theory.requirements import Condition, conditions_of

_FAR = (1e10, 1e20)
_UPDATES = np.array([*range(1, 33), *np.geomspace(64, 1e6, 15), *_FAR])
_POINTS = np.linspace(-10, 10, len(_UPDATES))
_MARGIN = 0.01


def _decay(terms: np.ndarray) -> float:
    """The p of terms that fall as 1/n^p."""
    return np.log(terms[-2] / terms[-1]) / np.log(_FAR[1] / _FAR[0]) if terms[-1] else np.inf


_TESTS: dict[str, Callable[..., bool | np.bool_]] = {
    "unit_interval": lambda terms: (terms[0] > 0) & ((terms >= 0) & (terms < 1)).all(),
    "at_least_three": lambda terms: (terms >= 3).all(),
    "vanishes": lambda terms: _decay(terms) > _MARGIN,
    "diverges": lambda terms: terms[-1] > 0 and _decay(terms) < 1 + 1e-5,
    "ratio_vanishes": lambda above, below: _decay(above / below) > _MARGIN,
    "inertia_vanishes": lambda above, below: _decay(above / below) > _MARGIN,
    "contraction": lambda image: (abs(np.diff(image) / np.diff(_POINTS)) < 1 - 1e-9).all(),
}


@dataclass(frozen=True)
class Screen:
    """One condition, on formulas that read n, x and some named numbers."""

    condition: Condition
    formulas: tuple[Expr, ...]

    def passes(self, numbers: Mapping[str, float]) -> bool:
        known = {symbol(name): np.array([value], float) for name, value in numbers.items()}
        known |= {symbol("n"): _UPDATES, symbol("x"): _POINTS}
        with np.errstate(all="ignore"):
            terms = (
                constant_value(item, known) + np.zeros(len(_UPDATES)) for item in self.formulas
            )
            return bool(_TESTS[self.condition.kind](*terms))


def screens(method: str, values: Mapping[str, Value], numbers: Mapping[str, float]) -> list[Screen]:
    """The conditions of a built-in method that these numbers meet, where arithmetic can tell.

    `values` are its other entries.
    """
    values = {**values, **{name: Swept(name) for name in numbers}}
    axes = Axes({name: np.array([value]) for name, value in numbers.items()}, {})
    found = [
        Screen(condition, family.formulas)
        for condition in conditions_of(method, values)
        for family in families(condition.entries, values, axes)[0]
        if family.formulas and all(_is_plain(item, numbers) for item in family.formulas)
    ]
    return [screen for screen in found if screen.passes(numbers)]


def _is_plain(formula: Expr, numbers: Mapping[str, float]) -> bool:
    return formula.symbols <= {"n", "x", *numbers} and all(
        item.op in ("constant", "symbol") or item.kind is Kind.ELEMENTWISE
        for item in walk([formula])
    )
