"""Example 3.1: a half-space and a ball in L²[0, 2π], by Gauss–Legendre quadrature."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fixsweep.language.graphs.graph import Expr, as_expr, maximum, where
from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import COMPONENT, Parameter, Problem, Settings, data
from fixsweep.language.spaces.space import Space


class SplitFeasibilityL2(Problem):
    """A function with ∫x ≤ 1 and ‖x − sin‖ ≤ 4 in L²[0, 2π] (Example 3.1)"""

    name = "split-feasibility-l2"
    parameters: ClassVar = {
        "step": Parameter("run", 0.25, "step size", math.ulp(0)),
        "nodes": problem.count(128, "quadrature nodes", 2, 4096),
        "projection": Parameter(
            "shape", "exact", "'paper' divides by 4π², as printed", words=("exact", "paper")
        ),
        "shift": problem.SHIFT,
    }

    pieces = """
    C = halfspace(1, 1)
    Q = ball(sin(t), 4)
    P_C(x) = x - max(integral(x) - 1, 0)/divisor
    A = eye(length(t))
    F(x) = x - P_Q(x)
    J_F(v, lambda) = (v + lambda*P_Q(v))/(1 + lambda)
    J_G(y, sigma) = (y + sigma*P_Q(y))/(1 + sigma)
    L = 1
    T(x) = P_C(x - step*F(x))
    """

    def __init__(self, nodes: int, projection: str) -> None:
        self.sizes = {COMPONENT: nodes}
        self.divisor = 2 * math.pi if projection == "exact" else 4 * math.pi**2
        self.space = Space(nodes, (0, 2 * math.pi), graded=False)
        self.sine = data("sine", nodes)

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        return {"sine": np.sin(self.space.arrays()["t"])}

    def offered(self) -> dict[str, Expr]:
        return {"divisor": as_expr(self.divisor)}

    def drop_to_c(self, x: Expr) -> Expr:
        """The constant function x − P_C x."""
        return maximum(self.space.inner(x, 1) - 1, 0) * (1 / self.divisor)

    def share_to_q(self, x: Expr) -> Expr:
        """x − P_Q x is this share of x − sin."""
        distance = self.space.norm(x - self.sine)
        return where(distance > 4, 1 - 4 / distance, 0)

    def operator(self, x: Expr, settings: Settings) -> Expr:
        y = x - settings["step"] * self.share_to_q(x) * (x - self.sine)
        return y - self.drop_to_c(y)

    def error(self, x: Expr, solution: Expr | None, settings: Settings) -> Expr:
        return (
            math.pi * self.drop_to_c(x) ** 2
            + 0.5 * maximum(self.space.norm(x - self.sine) - 4, 0) ** 2
        )
