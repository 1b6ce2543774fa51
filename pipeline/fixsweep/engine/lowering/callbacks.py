"""The node by which a kernel calls Python, and the routines that only rewritten graphs have."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, ONE, Expr, Held, Operand, Routine
from fixsweep.language.graphs.interpreter import run_by_run


class Unsupported(Exception):
    """No kernel can compute this node."""


class Helper(Routine):
    """No store knows it, so its name may change."""

    @property
    def frozen_text(self) -> str:
        return f"{self.function.__module__}.{self.function.__name__}{self.constants}"


@dataclass(frozen=True)
class Call:
    """The value of a callback, whose first argument says which runs need it."""

    function: Callable[..., np.ndarray]
    """Of several runs: it takes and gives what `PythonStep` does."""
    frozen_text: str
    wholes: tuple[bool, ...]
    """Which arguments are matrices. A kernel holds a number for each, as a handle."""
    work: float = 0
    """Its multiplications, for one run."""
    is_rare: bool = False
    cuts_at: int | None = None
    """Which argument is a shrinking set. A kernel holds the number of its cuts."""

    @property
    def is_batched(self) -> bool:
        """Whether several runs cost less than a call for each."""
        return getattr(self.function, "batched", True)

    @property
    def owner(self) -> object:
        return getattr(self.function, "function", None)


def is_whole(item: Expr) -> bool:
    """Whether its value is an object, such as a matrix."""
    if item.op == "revised":
        return is_whole(item.args[0])
    return item.op == "array" or (item.op == "routine" and not item.value.numeric)


def once(whole: Expr) -> Expr:
    """Computed once for each instance."""
    return graph.node("array", value=Held(whole))


def called(call: Call, needed: Expr, *args: Expr, axis: int | None, otherwise: Operand) -> Expr:
    if not all(graph.is_steady(arg) for arg in args if is_whole(arg)):
        raise Unsupported
    result = graph.node("callback", needed, *args, value=call, axis=axis)
    return result if needed is ONE else graph.where(needed, result, otherwise)


def of_all_lanes(
    function: Callable[..., np.ndarray], sizes: Any, *args: Expr, axis: int | None, work: float
) -> Expr:
    """`function(sizes, *args)`, for the runs of a pack together."""
    text, wholes = Helper(function, (sizes,)).frozen_text, tuple(map(is_whole, args))
    call = Call(partial(function, sizes), text, wholes, work)
    return called(call, ONE, *args, axis=axis, otherwise=NAN)


def unless_in_doubt(quick: Expr, careful: Expr, cuts_at: int | None = None) -> Expr:
    """`careful` is a routine, which is called for the runs in which `quick` is not finite."""
    routine, wholes = careful.value, tuple(map(is_whole, careful.args))
    call = Call(
        partial(run_by_run, routine), routine.frozen_text, wholes, is_rare=True, cuts_at=cuts_at
    )
    return called(call, ~graph.is_finite(quick), *careful.args, axis=careful.axis, otherwise=quick)
