"""Example 3.3: the point with the least weighted sum of distances to given anchors."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr, rarely, sqrt, total, where
from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import COMPONENT, ROW, Parameter, Problem, Settings, data
from fixsweep.language.spaces.linear_algebra import dense

_CUBE = np.array([[a, b, c] for c in (0.0, 10.0) for b in (0.0, 10.0) for a in (0.0, 10.0)])


class FermatWeber(Problem):
    """The weighted geometric median, by Weiszfeld's map (Example 3.3)"""

    name = "fermat-weber"
    parameters: ClassVar = {
        "anchors": Parameter(
            "matrix", None, "the points, one a row (the corners of a cube of side 10)"
        ),
        "weights": Parameter(
            "vector", None, "their weights (1)", columns=("weight", "weights", "w")
        ),
        "solution": problem.SOLUTION,
        "shift": problem.SHIFT,
    }

    def __init__(
        self, anchors: np.ndarray | None, weights: np.ndarray | None, solution: np.ndarray | None
    ) -> None:
        points = _CUBE if anchors is None else dense(anchors)
        masses = problem.sized("weights", 1 if weights is None else weights, len(points), "anchor")
        if (masses < 0).any():
            raise InputError(
                f"weights: weight {np.argmax(masses < 0) + 1} is negative. Give weights of 0 or "
                "more."
            )
        if not masses.any():
            raise InputError("weights: all are zero. Give at least one anchor a positive weight.")
        self.anchors, self.masses = points[masses > 0], masses[masses > 0] / masses.max()
        self.sizes = {COMPONENT: points.shape[1], ROW: len(self.anchors)}
        symmetric = anchors is None and (masses == masses[0]).all()
        self.set_solution(_CUBE.mean(axis=0) if solution is None and symmetric else solution)

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        return {"anchors": self.anchors, "masses": self.masses}

    def operator(self, x: Expr, settings: Settings) -> Expr:
        """Weiszfeld's map as a step from x, with Vardi and Zhang's shortening at an anchor."""
        rows, norm = self.sizes[ROW], self.space.norm
        squared, masses = problem.squared_distances("anchors", x, rows), data("masses", rows)
        strengths = where(squared == 0, 0, masses / sqrt(squared))
        mass_here = total(where(squared == 0, masses, 0))
        resultant = problem.pull("anchors", strengths, x)
        plain = 1 / total(strengths)
        shortened = where(norm(resultant) > mass_here, (1 - mass_here / norm(resultant)) * plain, 0)
        return x + rarely(mass_here > 0, shortened, plain) * resultant
