"""Why an operation is not defined on these kinds, and what to write instead."""

from collections.abc import Sequence

from fixsweep.errors import InputError
from fixsweep.language.binding.kinds import Kind, kind_in_words, kind_of
from fixsweep.language.binding.values import Function, Value, described, numeric
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.spaces.space import Space

_SIZES = ("norm", "norm_1", "norm_inf", "norm_p", "inner", "greatest", "least")


def misfit(args: Sequence[Value], wanted: Sequence[Kind], space: Space) -> InputError:
    """Of the first argument that is not of the kind that a function wants."""
    arg, kind = next(
        pair for pair in zip(args, wanted, strict=True) if not kind_of(pair[0], space) & pair[1]
    )
    if kind is Kind.SET:
        return InputError(f"{described(arg)} where a set belongs. Give one, such as ball(0, 1).")
    if kind is Kind.LINEAR:
        return InputError(
            f"{described(arg)} where a matrix belongs. Give one, such as [[1, 2], [3, 4]] or "
            "eye(2)."
        )
    numeric(arg)  # it knows what to say of the other kinds
    if kind_of(arg, space) & Kind.FUNCTION_OF_T and kind is Kind.VECTOR:
        return InputError("a function of t where a vector belongs. It would act on the nodes.")
    if kind is Kind.NUMBER:
        return InputError("a vector where a scalar belongs. Give a number.")
    return InputError(
        "a number where a vector belongs. Give a vector, such as x, [1, 2] or zeros(3)."
    )


def refusal(op: str, args: Sequence[Value], space: Space) -> InputError:
    first, kinds = args[0], " and ".join(kind_in_words(arg, space) for arg in args[:3])
    if op in ("all", "any"):
        return InputError("a set joins only another set, by &. A union is not convex.")
    if op == "subscript" and isinstance(first, Matrix):
        return InputError(f"{first} takes two indices. Write A[j, :] for a row, or A[i, j].")
    if op in ("subscript", "range", "end") and not (isinstance(first, Expr) and first.axis):
        return InputError(
            f"{kind_in_words(first, space)} takes no index. For a product with a list, put * "
            "before the [; to group a formula, use ( )."
        )
    for arg in args:
        if isinstance(arg, Function | ConvexSet) or op in ("list", "rows", "subscript", "range"):
            numeric(arg)  # it knows what to say
    has_matrix = any(isinstance(arg, Matrix) for arg in args)
    match op:
        case "subscript":
            text = (
                "a vector where a scalar belongs. Give one index, or a range such as 2:end; "
                "flip(v) reverses."
            )
        case "range" | "span":
            text = "a vector where a scalar belongs. A size or an index is one whole number."
        case "list":
            text = (
                "a function cannot be joined, as its nodes would lose their weights. Give each "
                "part its own name."
            )
        case "inner" if has_matrix:
            text = (
                f"{kinds} have no inner product. A matrix goes first, as in A'*x, or in Python "
                "A.T @ x."
            )
        case "norm_p" if not kind_of(args[1], space) & Kind.NUMBER:
            text = "the order of a norm is one number. For a distance write norm(u - v)."
        case _ if op in _SIZES and has_matrix:
            text = (
                "of a matrix there is only norm(A), the spectral norm. Apply it to a vector first."
            )
        case _ if op in _SIZES:
            text = (
                "a norm, inner product, or min or max of one value needs a vector. Use abs for "
                "scalars."
            )
        case "mul":
            text = f"{kinds} have no product. A matrix goes first, as in A*x or A'*x."
        case "div" if isinstance(args[1], Matrix):
            text = "nothing is divided by a matrix. Write solve(M, v), or ./ for each entry."
        case _ if {kind_of(arg, space) for arg in args} == {Kind.FUNCTION_OF_T, Kind.ROW}:
            text = (
                f"{kinds} meet here. For a kernel such as s − t, write t*one' - one*t', with one "
                "= ones(dim)."
            )
        case "pow" if isinstance(args[1], Matrix):
            text = "the matrix exponential is expm(A). For each entry write exp(A), or 2.^A."
        case _:
            text = (
                f"{kinds} meet here. A matrix combines with numbers and matrices; in a product "
                "A*v, v is a vector."
            )
    return InputError(text)
