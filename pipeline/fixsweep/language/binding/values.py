"""What a formula can stand for, and arithmetic between such values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fixsweep.errors import InputError
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces import matrices, vectors
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.sets import Chosen, ConvexSet


@dataclass(frozen=True, eq=False)
class Function:
    name: str
    call: Callable[[Sequence["Value"], Mapping[str, "Value"]], "Value"]
    """Takes the arguments, and the named values."""
    is_combined: bool = False
    """Whether it is built from others, as I − P_Q is, and so acts on the factor after it."""
    multiple: Expr | None = None
    """Of the identity, if it is one."""


Value = Expr | Matrix | ConvexSet | Function


class LocatedError(InputError):
    """Already names its key, so the formulas that led to it add nothing."""


class Lacking(LocatedError):
    """A formula needs what this problem does not have, though another problem might."""

    def __init__(self, message: str, needed: str) -> None:
        super().__init__(message)
        self.needed = needed


def described(value: Value) -> str:
    if isinstance(value, Expr):
        return f"a vector of {value.axis:,}" if value.axis else "a number"
    if isinstance(value, Function):
        return f"the function {value.name}"
    return str(value) if isinstance(value, Matrix) else "a set"


def nodes_of(value: Value) -> list[Expr]:
    if isinstance(value, ConvexSet):
        return value.nodes
    return [] if isinstance(value, Function) else [value if isinstance(value, Expr) else value.node]


def numeric(value: Value) -> Expr:
    """A number or a vector."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, Function):
        raise InputError(f"{value.name} is a function. Write {value.name}(…).")
    fix = (
        "Apply it to a vector, as in A*x."
        if isinstance(value, Matrix)
        else "For a set C, project with P_C(…)."
    )
    raise InputError(f"{described(value)} where a number or a vector belongs. {fix}")


def simplest(value: Value) -> Expr:
    """A vector of one component serves as a number."""
    value = numeric(value)
    return vectors.element(value, 1) if value.axis == 1 else value


def scalar(value: Value, fix: str = "Give a number.") -> Expr:
    if (value := simplest(value)).axis:
        raise InputError(f"a vector where a scalar belongs. {fix}")
    return value


def of_length(value: Value, length: int, what: str) -> Expr:
    """A number fills it."""
    value = numeric(value) if length == 1 else simplest(value)
    if value.axis not in (None, length):
        raise InputError(
            f"{what} has {value.axis:,} components, the problem {length:,}. Make them agree."
        )
    return graph.fill(value, length)


def spoiled(value: Expr, doubt: Expr) -> Expr:
    """`doubt` is what `Ledger.require` gave."""
    return value if doubt is graph.ZERO else value + doubt


def alike(values: Sequence[Value]) -> list[Expr]:
    """Operands of one elementwise operation."""
    args = [numeric(value) for value in values]
    return [simplest(arg) for arg in args] if any((arg.axis or 1) > 1 for arg in args) else args


def chosen(op: str, condition: Expr, taken: Value, otherwise: Value) -> Value:
    if taken is otherwise and op != "choice":
        return taken
    if isinstance(taken, ConvexSet) and isinstance(otherwise, ConvexSet):
        return Chosen(op, scalar(condition), taken, otherwise)
    if isinstance(taken, Matrix) and isinstance(otherwise, Matrix):
        return matrices.chosen(scalar(condition), taken, otherwise)
    return graph.elementwise(op, *alike([condition, taken, otherwise]))
