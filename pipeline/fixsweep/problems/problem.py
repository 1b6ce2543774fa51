"""What every problem provides: an operator as a graph, and the arrays that the graph names."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from fixsweep.errors import InputError
from fixsweep.formula.graph import COMPONENT, Expr, node, norm

ROW = "row"
MAX_COMPONENTS = 10_000_000
MAX_MATRIX_ENTRIES = 100_000_000

Settings = Mapping[str, Expr]
"""The problem's "run" parameters, as nodes."""


@dataclass(frozen=True)
class Parameter:
    """One key of `[problem]`. The first three roles can be swept.

    "run": a value in the graph. "instance": changes the arrays. "shape": changes their sizes or the graph.
    "matrix", "vector": data, inline or from a file. "set": a table for `sets.py`. "fixed": passed on as given.
    """

    role: Literal["run", "instance", "shape", "matrix", "vector", "set", "fixed"]
    default: Any
    about: str
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    words: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    """For a vector: headers under which the file of the problem's matrix may hold it."""

    @property
    def sweepable(self) -> bool:
        return self.role in ("run", "instance", "shape")


def count(default: int | None, about: str, low: int = 1, high: int = MAX_COMPONENTS) -> Parameter:
    return Parameter("shape", default, about, low, high, whole=True)


SHIFT = Parameter("run", 0, "translates the problem, its starts and its solution")
INSTANCE = Parameter("instance", 0, "seed of the random data", 0, 2**53, whole=True)
SOLUTION = Parameter("vector", None, "the known solution; without one the error is the residual")
RELATIVE_STEP = Parameter("run", 1, "step size in units of 1/‖A‖²", math.ulp(0), 2)


class Problem(ABC):
    """A fixed-point problem before any shift. The constructor takes every parameter but "run" and "instance" ones."""

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]]
    sizes: dict[str, int]
    """The length of each axis in its graph."""
    known_solution: np.ndarray | None = None
    weights: Expr | None = None
    """Of the inner product, if it is not Euclidean."""
    nodes: Expr | None = None
    """The values of `t`, in a function space."""

    @abstractmethod
    def operator(self, x: Expr, settings: Settings) -> Expr: ...

    @abstractmethod
    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        """The arrays behind its `data` and matrix nodes, for these values of the "instance" parameters."""

    @property
    def solved(self) -> bool:
        return self.known_solution is not None

    def solution(self, settings: Settings) -> Expr | None:
        return None if self.known_solution is None else data("solution")

    def error(self, x: Expr, settings: Settings) -> Expr | None:
        """None stands for the residual."""
        solution = self.solution(settings)
        return None if solution is None else norm(x - solution)

    def all_arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        return self.arrays(instance) | ({} if self.known_solution is None else {"solution": self.known_solution})

    def set_solution(self, solution: np.ndarray | float | None) -> None:
        if solution is not None:
            self.known_solution = sized("solution", solution, self.sizes[COMPONENT], "component")


def data(name: str, axis: str | None = COMPONENT) -> Expr:
    return node("data", value=name, axis=axis)


def product(matrix: str, vector: Expr, axis: str, transposed: bool = False) -> Expr:
    """A·v, or Aᵀ·v; the result lies along `axis`."""
    return node("product", vector, value=(matrix, transposed), axis=axis)


def squared_distances(points: str, x: Expr) -> Expr:
    """‖aᵢ − x‖² for each row, from differences, so that large coordinates lose nothing."""
    return node("squared_distances", x, value=(points, False), axis=ROW)


def pull(points: str, strengths: Expr, x: Expr) -> Expr:
    """Σ strengthᵢ·(aᵢ − x) over the rows."""
    return node("pull", strengths, x, value=(points, True), axis=COMPONENT)


def sized(key: str, values: Any, length: int, each: str) -> np.ndarray:
    """`values` as a vector of this length; one number fills it."""
    vector = np.asarray(values, dtype=float)
    if vector.ndim and len(vector) != length:
        raise InputError(f"{key}: {len(vector):,} values where {length:,} are needed. Give one for each {each}.")
    return np.broadcast_to(vector, (length,))


def dense(matrix: Any) -> np.ndarray:
    check_entries(*matrix.shape)
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def check_entries(rows: int, columns: int) -> None:
    if rows * columns > MAX_MATRIX_ENTRIES:
        raise InputError(f"a dense {rows:,} × {columns:,} matrix is past the limit of 10⁸ entries. Make it smaller.")


def generated_size(key: str, given: int | None, found: int) -> int:
    """A size that the user's own data already fixes."""
    if given not in (None, found):
        raise InputError(f"{key}: {given} disagrees with the data, which has {found:,}. Remove {key}.")
    return found


def spectral_norm(matrix: Any) -> float:
    if min(matrix.shape) == 1 or (isinstance(matrix, np.ndarray) and min(matrix.shape) <= 500):
        return float(np.linalg.norm(dense(matrix), 2))
    from scipy.sparse.linalg import svds

    start = np.random.default_rng(0).standard_normal(min(matrix.shape))
    return float(svds(matrix, k=1, v0=start, tol=1e-6, return_singular_vectors=False)[0])


def unit_step(matrix: Any) -> np.ndarray:
    """1/‖A‖², rounded so that the last bits of one machine's LAPACK stay out of the results."""
    if not abs(matrix).max():
        raise InputError("matrix: every entry is zero. Give a matrix with a positive norm.")
    return np.array(float(f"{spectral_norm(matrix) ** -2:.12e}"))


def array_digest(value: Any) -> str:
    """Of an array, dense or sparse, or of a table that holds some."""
    if isinstance(value, dict):
        parts = [repr([(key, array_digest(item)) for key, item in sorted(value.items())]).encode()]
    elif hasattr(value, "tocsr"):
        parts = [np.asarray(part, float).tobytes() for part in (value.shape, value.indptr, value.indices, value.data)]
    elif isinstance(value, np.ndarray):
        parts = [repr(value.shape).encode(), value.tobytes()]
    else:
        parts = [repr(value).encode()]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
