"""Sampled pairs of points that may contradict a property of a map."""

from dataclasses import dataclass

import numpy as np

from fixsweep.language.problems.assumptions import Pairs, Property

_SHOWN = 12


NONEXPANSIVE, FIRM, MONOTONE = map(Property.of, ("nonexpansive", "firmly-nonexpansive", "monotone"))
IDEMPOTENT = Property("idempotent", 0, 0)
"""Of a point and its image."""


@dataclass(frozen=True)
class Sample:
    """Pairs of points, with the pair last. For idempotence y is the image of x."""

    name: str
    wanted: Property
    x: np.ndarray
    y: np.ndarray
    distances: np.ndarray
    ratios: np.ndarray
    """The left side of `inequality`, in units of its right side; NaN where the map has no value, or
    the property asks nothing.
    """
    violated: np.ndarray

    @property
    def bound(self) -> float:
        wanted = self.wanted
        if wanted.is_of_norms:
            return wanted.high
        return wanted.low if wanted.is_one_sided else wanted.low * wanted.high

    @property
    def excess(self) -> np.ndarray:
        return np.where(self.violated, abs(self.ratios - self.bound), 0)

    @property
    def worst(self) -> int:
        return int(np.argmax(self.excess))

    @property
    def judged(self) -> int:
        return int(np.isfinite(self.ratios).sum())

    @property
    def untested(self) -> str:
        """What to say if no pair was judged."""
        needs_solution = self.wanted.pairs is Pairs.WITH_SOLUTION
        cause = "problem.solution gives no fixed point" if needs_solution else "no pair applied"
        return f"whether {self.name} is {self.wanted} was not tested, as {cause}"

    @property
    def inequality(self) -> tuple[str, str]:
        wanted, name = self.wanted, self.name
        at_x, at_y = (f"{name}{point}" if len(name) == 1 else f"{name}({point})" for point in "xy")
        moved = at_x if wanted.pairs is Pairs.ASCENDING else f"{at_x} − {at_y}"
        if wanted is IDEMPOTENT:
            return f"‖{name}({at_x}) − {at_x}‖", f"‖{at_x} − x‖"
        if wanted.is_of_norms:
            return f"‖{moved}‖", "‖x − y‖"
        if wanted.pairs is Pairs.CYCLES:
            return f"Σ⟨{name}(xᵢ), xᵢ − xᵢ₊₁⟩ around a circle", "‖x − y‖²"
        if wanted.is_one_sided:
            return f"⟨{moved}, x − y⟩", "‖x − y‖²"
        factor = f"{wanted.low + wanted.high:.6g}·" * (wanted.low + wanted.high != 1)
        return f"{factor}⟨{moved}, x − y⟩ − ‖{moved}‖²", "‖x − y‖²"

    def witness(self) -> str:
        ratio, (left, right) = self.ratios[self.worst], self.inequality
        is_near = self.bound and abs(ratio / self.bound - 1) < 0.001
        factor = f"{ratio:.6g}"
        if is_near:
            factor = (
                f"({self.bound:.6g} {'+−'[int(ratio < self.bound)]} {abs(ratio - self.bound):.3g})"
            )
        x, y = (_point_text(points[:, self.worst]) for points in (self.x, self.y))
        text = f"{left} = {factor}·{right} for x = {x}"
        if self.wanted is IDEMPOTENT:
            return text
        step = (self.y - self.x)[:, self.worst]
        place = int(np.abs(step).argmax())
        hidden = f", which differ most in component {place + 1}, by {step[place]:.3g}"
        return f"{text} and y = {y}" + hidden * (len(step) > _SHOWN and place >= 3)


def _point_text(point: np.ndarray) -> str:
    shown = point if len(point) <= _SHOWN else point[:3]
    return f"({', '.join(f'{value:.10g}' for value in shown)}{', …' * (len(point) > _SHOWN)})"
