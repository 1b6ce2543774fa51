"""What every problem provides: an operator as a graph, and the arrays that the graph names."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr, node
from fixsweep.language.spaces.linear_algebra import DenseOrSparse, spectral_norm
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.spaces.space import Space
from fixsweep.language.spaces.vectors import MAX_COMPONENTS

COMPONENT, ROW = "component", "row"

Settings = Mapping[str, Expr]
"""The problem's "run" parameters, as nodes."""


@dataclass(frozen=True)
class Parameter:
    """One key of `[problem]`. The first four roles can be swept.

    "run": a value in the graph. "instance": changes the arrays. "shape": changes their sizes or the
    graph. "draw": seeds the random data of `define`. "matrix", "vector", "image": data, inline or
    from a file. "set": a table for `set_tables.py`. "fixed": passed on as given.
    """

    role: Literal["run", "instance", "shape", "draw", "matrix", "vector", "image", "set", "fixed"]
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
        return self.role in ("run", "instance", "shape", "draw")


@dataclass(frozen=True)
class OfferedMetric:
    better: Literal["lower", "higher"] = "lower"
    by_default: bool = False


def count(default: int | None, about: str, low: int = 1, high: int = MAX_COMPONENTS) -> Parameter:
    return Parameter("shape", default, about, low, high, whole=True)


SHIFT = Parameter("run", 0, "translates the problem, its starts and its solution")
INSTANCE = Parameter("instance", 0, "seed of the random data", 0, 2**53, whole=True)
DRAW = Parameter("draw", 0, INSTANCE.about, INSTANCE.low, INSTANCE.high, whole=True)
SOLUTION = Parameter("vector", None, "the known solution; without one the error is the residual")
RELATIVE_STEP = Parameter("run", 1, "step size in units of 1/‖A‖²", math.ulp(0), 2)


class Problem:
    """A fixed-point problem before any shift.

    The constructor takes its "shape" parameters and its data.
    """

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]]
    pieces: ClassVar[str] = ""
    """What it offers to formulas, in their language.

    A T here says which pieces a call of `operator` counts as.
    """
    start: ClassVar[str] = "10*rand"
    """The default `initial_point`."""
    metrics: ClassVar[Mapping[str, OfferedMetric]] = {}
    """Those of its pieces NAME(x) that a sweep can record by name."""
    sizes: dict[str, int]
    known_solution: np.ndarray | None = None
    image_shape: tuple[int, ...] | None = None
    """Rows, columns and any colours, if x is a picture."""

    @property
    def dim(self) -> int:
        return self.sizes[COMPONENT]

    @property
    def components(self) -> int:
        """Of the points that are stored."""
        return self.dim

    @cached_property
    def space(self) -> Space:
        return Space(self.dim)

    def operator(self, x: Expr, settings: Settings) -> Expr | None:
        """T, unless it is the user's to define."""
        return None

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        """The arrays behind its `data` and matrix nodes, for these values of the
        "instance" parameters.
        """
        return {}

    def offered(self) -> Mapping[str, Expr | Matrix | ConvexSet]:
        """The pieces that are its data."""
        return {}

    def offered_functions(self) -> Mapping[str, Callable[..., Expr]]:
        """The pieces that the language cannot say. Each takes the settings, then its arguments."""
        return {}

    def requirements(self, settings: Settings) -> Iterable[tuple[Expr, str]]:
        """Conditions on its `assume`, each with what to say where it fails."""
        return ()

    def solution(self, settings: Settings) -> Expr | None:
        return None if self.known_solution is None else data("solution", self.dim)

    def error(self, x: Expr, solution: Expr | None, settings: Settings) -> Expr | None:
        """None stands for the residual."""
        return None if solution is None else self.space.norm(x - solution)

    def all_arrays(self, instance: Mapping[str, float]) -> dict[str, DenseOrSparse]:
        known = {} if self.known_solution is None else {"solution": self.known_solution}
        return self.space.arrays() | self.arrays(instance) | known

    def set_solution(self, solution: np.ndarray | float | None) -> None:
        if solution is not None:
            self.known_solution = sized("solution", solution, self.dim, "component")


def data(name: str, axis: int | None) -> Expr:
    return node("data", value=name, axis=axis)


def product(matrix: str, vector: Expr, length: int, transposed: bool = False) -> Expr:
    """A·v, or Aᵀ·v, which has this length."""
    return node("product", vector, value=(matrix, transposed), axis=length)


def squared_distances(points: str, x: Expr, rows: int) -> Expr:
    """‖aᵢ − x‖² for each row, from differences, so that large coordinates lose nothing."""
    return node("squared_distances", x, value=(points, False), axis=rows)


def pull(points: str, strengths: Expr, x: Expr) -> Expr:
    """Σ strengthᵢ·(aᵢ − x) over the rows."""
    return node("pull", strengths, x, value=(points, True), axis=x.axis)


def sized(key: str, values: ArrayLike | None, length: int, each: str) -> np.ndarray:
    """`values` as a vector of this length; one number fills it."""
    vector = np.asarray(values, dtype=float)
    if vector.ndim and len(vector) != length:
        raise InputError(
            f"{key}: {len(vector):,} values where {length:,} are needed. Give one for each {each}."
        )
    return np.broadcast_to(vector, (length,))


def generated_size(key: str, given: int | None, found: int) -> int:
    """A size that the user's own data already fixes."""
    if given not in (None, found):
        raise InputError(
            f"{key}: {given} disagrees with the data, which has {found:,}. Remove {key}."
        )
    return found


def unit_step(matrix: DenseOrSparse) -> np.ndarray:
    """1/‖A‖², rounded so that the last bits of one machine's LAPACK stay out of the results."""
    if not abs(matrix).max():
        raise InputError("matrix: every entry is zero. Give a matrix with a positive norm.")
    return np.array(float(f"{spectral_norm(matrix, 1e-6) ** -2:.12e}"))
