"""Split feasibility with the user's matrix, by Byrne's CQ operator."""

from collections.abc import Mapping
from typing import Any, ClassVar

from fixsweep.catalogue.problems.set_tables import SetTable
from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import (
    COMPONENT,
    ROW,
    Parameter,
    Problem,
    Settings,
    data,
    product,
)
from fixsweep.language.spaces import matrices
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.sets import ConvexSet


class SplitFeasibility(Problem):
    """A point x in C with Ax in Q"""

    name = "split-feasibility"
    parameters: ClassVar = {
        "matrix": Parameter("matrix", None, "A, dense or sparse"),
        "C": Parameter("set", None, "the set for x (the whole space)"),
        "Q": Parameter("set", None, "the set for Ax"),
        "step": problem.RELATIVE_STEP,
        "solution": problem.SOLUTION,
        "shift": problem.SHIFT,
    }

    pieces = """
    F(x) = A'*(A*x - P_Q(A*x))
    J_G(y, sigma) = (y + sigma*P_Q(y))/(1 + sigma)
    L = norm(A)^2
    T(x) = P_C(x - step/L*F(x))
    """

    def __init__(self, matrix: Any, C: Any, Q: Any, solution: Any) -> None:
        if matrix is None or Q is None:
            raise InputError(
                'matrix and Q are needed. Add, say, matrix = "A.csv" and Q = { set = "ball" }.'
            )
        rows, dim = matrix.shape
        self.matrix, self.unit_step = matrix, problem.unit_step(matrix)
        self.c = SetTable("C", C or {"set": "box"}, COMPONENT, dim)
        self.q = SetTable("Q", Q, ROW, rows)
        self.sizes = {COMPONENT: dim, ROW: rows, **self.c.sizes, **self.q.sizes}
        self.set_solution(solution)

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        return {"A": self.matrix, "unit_step": self.unit_step, **self.c.arrays, **self.q.arrays}

    def offered(self) -> dict[str, Matrix | ConvexSet]:
        matrix = matrices.named("A", self.sizes[ROW], self.dim, getattr(self.matrix, "nnz", None))
        return {"A": matrix, "C": self.c.as_set(), "Q": self.q.as_set()}

    def operator(self, x: Expr, settings: Settings) -> Expr:
        image = product("A", x, self.sizes[ROW])
        gradient = product("A", image - self.q.project(image), self.dim, transposed=True)
        return self.c.project(x - settings["step"] * data("unit_step", None) * gradient)
