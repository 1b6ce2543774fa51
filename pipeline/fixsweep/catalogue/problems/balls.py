"""Example 3.2: a point in the intersection of balls."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr, largest, rarely, sqrt, total
from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import COMPONENT, ROW, Parameter, Problem, Settings, data
from fixsweep.language.spaces.linear_algebra import check_entries, dense


class BallFeasibility(Problem):
    """A point in the intersection of balls (Example 3.2)"""

    name = "ball-feasibility"
    parameters: ClassVar = {
        "dim": problem.count(None, "components (30)"),
        "balls": problem.count(None, "balls besides the one at the origin (30)"),
        "instance": problem.INSTANCE,
        "centres": Parameter("matrix", None, "your own centres, one a row"),
        "radii": Parameter("vector", None, "their radii (1)", columns=("radius", "radii", "r")),
        "origin_radius": Parameter(
            "run", 1, "radius of the ball at the origin; inf drops it", math.ulp(0)
        ),
        "solution": problem.SOLUTION,
        "shift": problem.SHIFT,
    }

    def __init__(
        self,
        dim: int | None,
        balls: int | None,
        centres: np.ndarray | None,
        radii: np.ndarray | None,
        solution: np.ndarray | None,
    ) -> None:
        self.centres = None if centres is None else dense(centres)
        if self.centres is None:
            dim, balls = dim or 30, balls or 30
            check_entries(balls, dim)
        else:
            balls = problem.generated_size("balls", balls, self.centres.shape[0])
            dim = problem.generated_size("dim", dim, self.centres.shape[1])
        self.sizes = {COMPONENT: dim, ROW: balls}
        self.radii = problem.sized("radii", 1 if radii is None else radii, balls, "centre")
        if (self.radii < 0).any():
            raise InputError(
                f"radii: radius {np.argmax(self.radii < 0) + 1} is negative. Give radii of 0 or "
                "more."
            )
        # The first two random balls touch only at the origin.
        touching = centres is None and balls >= 2 and (self.radii == 1).all()
        self.set_solution(0 if solution is None and touching else solution)

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        radii = {"radii": self.radii, "squared_radii": self.radii**2}
        if self.centres is not None:
            return {"centres": self.centres, **radii}
        dim, balls = self.dim, self.sizes[ROW]
        centres = np.zeros((max(balls, 2), dim))
        centres[:2, 0] = 1, -1
        random = np.random.default_rng(int(instance["instance"]))
        centres[2:] = random.uniform(-1, 1, centres[2:].shape) / np.sqrt(dim)
        return {
            "centres": centres[:balls],
            "squared_centres": (centres[:balls] ** 2).sum(axis=1),
            **radii,
        }

    def operator(self, x: Expr, settings: Settings) -> Expr:
        # Matrix products are twice as quick as differences, but accurate only for centres near the
        # origin.
        near_origin = self.centres is None
        rows, inner, norm = self.sizes[ROW], self.space.inner, self.space.norm
        if near_origin:
            squared = (
                inner(x, x)
                - 2 * problem.product("centres", x, rows)
                + data("squared_centres", rows)
            )
        else:
            squared = problem.squared_distances("centres", x, rows)
        share = rarely(
            squared > data("squared_radii", rows), 1 - data("radii", rows) / sqrt(squared), 0
        )
        if near_origin:
            moves = problem.product("centres", share, self.dim, transposed=True) - total(share) * x
        else:
            moves = problem.pull("centres", share, x)
        mean = x + (1 / rows) * moves
        radius = settings["origin_radius"]
        return rarely(inner(mean, mean) > radius * radius, radius / norm(mean), 1) * mean

    def error(self, x: Expr, solution: Expr | None, settings: Settings) -> Expr | None:
        return None if solution is None else largest(abs(x - solution))
