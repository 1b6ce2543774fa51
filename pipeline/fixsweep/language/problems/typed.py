"""A problem that the sweep file defines: here only its space."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.problems import problem
from fixsweep.language.problems.image_quality import Quality
from fixsweep.language.problems.problem import COMPONENT, Parameter, Problem
from fixsweep.language.spaces.space import Space

DEFAULT_NODES = 128


class Typed(Problem):
    """Without a name: your own operators and sets, in `define`"""

    name = "typed"
    parameters: ClassVar = {
        "space": Parameter("fixed", None, "'L2[0,1]', 'C[0,1]', or 'R^4'"),
        "dim": problem.count(None, "components, in Rⁿ"),
        "nodes": problem.count(None, f"quadrature nodes, in L² ({DEFAULT_NODES})", 2, 10_000),
        "solution": problem.SOLUTION,
        "instance": problem.DRAW,
        "shift": problem.SHIFT,
    }

    def __init__(
        self,
        space: tuple[float, float] | None,
        dim: int | None,
        nodes: int | None,
        solution: Any,
        images: Mapping[str, np.ndarray] = {},
        continuous: bool = False,
        trapezoid: bool = False,
    ) -> None:
        """`images` are those that its data holds as vectors."""
        sizes = (
            {images["signal"].size}
            if "signal" in images
            else {image.size for image in images.values()}
        )
        if space is None and dim is None and len(sizes) == 1:
            (dim,) = sizes
        if space is None and dim is None:
            raise InputError(
                "dim: it is missing. Give the number of components, as in dim = 4, or space = "
                '"L2[0,1]".'
            )
        if (nodes if space is None else dim) is not None:
            raise InputError(
                "dim is for Rⁿ, and nodes for a space L2[a,b]. Remove the one that does not apply."
            )
        self.space = Space(
            dim or nodes or DEFAULT_NODES, space, is_continuous=continuous, is_even=trapezoid
        )
        self.sizes = {COMPONENT: self.space.length}
        self.set_solution(solution)
        like_x = {name: image for name, image in images.items() if image.size == dim}
        if len(shapes := {image.shape: name for name, image in like_x.items()}) > 1:
            found = " and ".join(
                f"{name} is {' × '.join(map(str, shape))}" for shape, name in shapes.items()
            )
            raise InputError(
                f"data: {found}, so their pixels do not line up. Give the images one shape."
            )
        self.image_shape = next(iter(shapes), None)
        self.quality = Quality(like_x["signal"]) if "signal" in like_x else None

    def offered_functions(self) -> dict[str, Callable[..., Expr]]:
        return self.quality.functions() if self.quality else {}
