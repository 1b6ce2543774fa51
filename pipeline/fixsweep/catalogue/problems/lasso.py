"""LASSO by forward–backward splitting."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from fixsweep.catalogue.problems.set_tables import soft_threshold
from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import (
    COMPONENT,
    ROW,
    OfferedMetric,
    Parameter,
    Problem,
    Settings,
    data,
    product,
)
from fixsweep.language.spaces import matrices
from fixsweep.language.spaces.linear_algebra import DenseOrSparse, check_entries
from fixsweep.language.spaces.matrices import Matrix


class Lasso(Problem):
    """The minimiser of ½‖Ax − b‖² + penalty·‖x‖₁"""

    name = "lasso"
    parameters: ClassVar = {
        "penalty": Parameter("run", 0.05, "weight of the ℓ1 norm", 0),
        "step": problem.RELATIVE_STEP,
        "matrix": Parameter("matrix", None, "your own A, dense or sparse"),
        "observations": Parameter("vector", None, "your own b", columns=("observations", "b")),
        "dim": problem.count(None, "columns of the random A (128)"),
        "rows": problem.count(None, "its rows (64)"),
        "nonzeros": Parameter(
            "instance", 8, "spikes of ±1 in the random signal", 0, 10**7, whole=True
        ),
        "noise": Parameter("instance", 0.01, "standard deviation of the noise in b", 0, 1e100),
        "instance": problem.INSTANCE,
        "solution": problem.SOLUTION,
        "shift": problem.SHIFT,
    }

    pieces = """
    F(x) = A'*(A*x - b)
    J(v, lambda) = soft(v, lambda*penalty)
    J_F(v, lambda) = solve(eye(length(v)) + lambda*(A'*A), v + lambda*(A'*b))
    J_G(y, sigma) = (y + sigma*b)/(1 + sigma)
    L = norm(A)^2
    T(x) = J(x - step/L*F(x), step/L)
    objective(x) = norm(A*x - b)^2/2 + penalty*norm(x, 1)
    mse(x) = norm(x - signal)^2/dim
    """
    metrics: ClassVar = {"objective": OfferedMetric(), "mse": OfferedMetric()}

    def __init__(
        self,
        matrix: DenseOrSparse,
        observations: np.ndarray | None,
        dim: int | None,
        rows: int | None,
        solution: np.ndarray | None,
    ) -> None:
        if (matrix is None) != (observations is None):
            raise InputError(
                "matrix and observations go together. Give both, or neither for a random instance."
            )
        self.given: dict[str, DenseOrSparse] = {}
        if matrix is None:
            rows, dim = rows or 64, dim or 128
            check_entries(rows, dim)
        else:
            rows = problem.generated_size("rows", rows, matrix.shape[0])
            dim = problem.generated_size("dim", dim, matrix.shape[1])
            b = problem.sized("observations", observations, rows, "row of the matrix")
            self.given = {"A": matrix, "b": b, "unit_step": problem.unit_step(matrix)}
        self.sizes = {COMPONENT: dim, ROW: rows}
        self.set_solution(solution)

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        if self.given:
            return self.given
        rows, dim, nonzeros = self.sizes[ROW], self.dim, int(instance["nonzeros"])
        if nonzeros > dim:
            raise InputError(
                f"nonzeros: {nonzeros} is more than the {dim} components. Lower it, or raise dim."
            )
        random = np.random.default_rng(int(instance["instance"]))
        matrix = random.standard_normal((rows, dim)) / np.sqrt(rows)
        noise = random.standard_normal(rows)
        signal = np.zeros(dim)
        signal[random.permutation(dim)[:nonzeros]] = random.choice([-1.0, 1.0], nonzeros)
        b = matrix @ signal + instance["noise"] * noise
        return {"A": matrix, "b": b, "unit_step": problem.unit_step(matrix), "signal": signal}

    def offered(self) -> dict[str, Expr | Matrix]:
        rows, entries = self.sizes[ROW], getattr(self.given.get("A"), "nnz", None)
        random = {} if self.given else {"signal": data("signal", self.dim)}
        return {"A": matrices.named("A", rows, self.dim, entries), "b": data("b", rows), **random}

    def operator(self, x: Expr, settings: Settings) -> Expr:
        step = settings["step"] * data("unit_step", None)
        rows = self.sizes[ROW]
        gradient = product("A", product("A", x, rows) - data("b", rows), self.dim, transposed=True)
        return soft_threshold(x - step * gradient, step * settings["penalty"])
