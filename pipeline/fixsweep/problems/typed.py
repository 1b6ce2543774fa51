"""A problem that the sweep file defines: here only its space."""

from typing import Any, ClassVar

from fixsweep.errors import InputError
from fixsweep.problems import problem
from fixsweep.problems.problem import COMPONENT, Parameter, Problem
from fixsweep.spaces.space import Space

DEFAULT_NODES = 128


class Typed(Problem):
    """Without a name: your own operators and sets, in `define`"""

    name = "typed"
    parameters: ClassVar = {
        "space": Parameter("fixed", None, "'L2[0,1]', or 'R^4'"),
        "dim": problem.count(None, "components, in Rⁿ"),
        "nodes": problem.count(None, f"quadrature nodes, in L² ({DEFAULT_NODES})", 2, 10_000),
        "solution": problem.SOLUTION,
        "instance": problem.DRAW,
        "shift": problem.SHIFT,
    }

    def __init__(self, space: tuple[float, float] | None, dim: int | None, nodes: int | None, solution: Any) -> None:
        if space is None and dim is None:
            raise InputError('dim: it is missing. Give the number of components, as in dim = 4, or space = "L2[0,1]".')
        if (nodes if space is None else dim) is not None:
            raise InputError("dim is for Rⁿ, and nodes for a space L2[a,b]. Remove the one that does not apply.")
        self.space = Space(dim or nodes or DEFAULT_NODES, space)
        self.sizes = {COMPONENT: self.space.length}
        self.set_solution(solution)
