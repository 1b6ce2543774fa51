"""Why an operation is not defined on these kinds, and what to write instead."""

from collections.abc import Sequence

from fixsweep.binding.kinds import kind_in_words
from fixsweep.binding.values import Function, Value, numeric
from fixsweep.errors import InputError
from fixsweep.formula.graph import Expr
from fixsweep.spaces.matrices import Matrix
from fixsweep.spaces.sets import ConvexSet
from fixsweep.spaces.space import Space

_SIZES = ("norm", "norm_1", "norm_inf", "inner", "greatest", "least")


def refusal(op: str, args: Sequence[Value], space: Space) -> InputError:
    first, kinds = args[0], " and ".join(kind_in_words(arg, space) for arg in args[:3])
    if op in ("all", "any"):
        return InputError("a set joins only another set, by &. A union is not convex.")
    if op == "adjoint" and isinstance(first, Function):
        return InputError(f"{kinds} has no adjoint. Give it as a matrix, or define its adjoint too.")
    if op in ("subscript", "range", "end") and not (isinstance(first, Expr) and first.axis):
        return InputError(
            f"{kind_in_words(first, space)} takes no index. For a product with a list, put * before the [."
        )
    for arg in args:
        if isinstance(arg, Function | ConvexSet) or op in ("list", "rows", "subscript", "range"):
            numeric(arg)  # it knows what to say
    has_matrix = any(isinstance(arg, Matrix) for arg in args)
    match op:
        case "subscript":
            text = "a vector where a scalar belongs. Give one index, or a range such as 2:end; flip(v) reverses."
        case "range":
            text = "a vector where a scalar belongs. A size or an index is one whole number."
        case "list":
            text = "a function cannot be joined, as its nodes would lose their weights. Give each part its own name."
        case _ if op in _SIZES and has_matrix:
            text = "of a matrix there is only norm(A), the spectral norm. Apply it to a vector first."
        case _ if op in _SIZES:
            text = "a norm, inner product, or min or max of one value needs a vector. Use abs for scalars."
        case "mul":
            text = f"{kinds} have no product. A matrix goes first, as in A*x or A'*x."
        case "div" if isinstance(args[1], Matrix):
            text = "nothing is divided by a matrix. Write solve(M, v), or ./ for each entry."
        case "pow" if isinstance(args[1], Matrix):
            text = "there is no matrix exponential. For each entry write exp(A), or 2.^A."
        case _:
            text = f"{kinds} meet here. A matrix combines with numbers and matrices; in a product A*v, v is a vector."
    return InputError(text)
