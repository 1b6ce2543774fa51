"""A rotation: nonexpansive with one fixed point, which Picard's iteration circles for ever."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr, elementwise
from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import COMPONENT, Parameter, Problem, Settings


class Rotation(Problem):
    """Turns each pair of components about the origin"""

    name = "rotation"
    parameters: ClassVar = {
        "angle": Parameter("run", math.pi / 2, "in radians"),
        "dim": problem.count(2, "components, an even number", 2),
        "shift": problem.SHIFT,
    }

    def __init__(self, dim: int) -> None:
        if dim % 2:
            raise InputError(
                f"dim: {dim} is odd. A rotation turns pairs of components, so give an even number."
            )
        self.sizes = {COMPONENT: dim}
        self.set_solution(np.zeros(dim))

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        from scipy.sparse import csr_array

        rows = np.arange(self.dim)
        return {"quarter_turn": csr_array((np.where(rows % 2, 1.0, -1.0), (rows, rows ^ 1)))}

    def operator(self, x: Expr, settings: Settings) -> Expr:
        cos, sin = (elementwise(name, settings["angle"]) for name in ("cos", "sin"))
        return cos * x + sin * problem.product("quarter_turn", x, self.dim)
