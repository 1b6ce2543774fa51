"""The functions that any formula may call. Their names are not reserved: a user's own name of that spelling wins."""

import inspect
from collections.abc import Callable, Sequence

from fixsweep.binding.algebra import inverse, operate
from fixsweep.binding.ledger import Ledger
from fixsweep.binding.values import Value, alike, described, matrix, numeric, scalar, simplest, vector
from fixsweep.engine.interpreter import is_arithmetic
from fixsweep.errors import InputError
from fixsweep.formula import graph
from fixsweep.formula.graph import ZERO, Expr
from fixsweep.spaces import matrices, sets, vectors
from fixsweep.spaces.matrices import Matrix
from fixsweep.status import Cause


def _elementwise(op: str) -> Callable[..., Value]:
    return lambda ledger, v: operate(ledger, op, [v])


def _spoiled(value: Expr, doubt: Expr) -> Expr:
    return value if doubt is ZERO else value + doubt


def _clip(ledger: Ledger, v: Value, lower: Value, upper: Value) -> Expr:
    v, lower, upper = alike([v, lower, upper])
    doubt = ledger.require(sets.everywhere(lower <= upper), "clip has its lower bound above its upper one. Swap them.")
    return _spoiled(vectors.clip(v, lower, upper), doubt)


def _soft(ledger: Ledger, v: Value, threshold: Value) -> Expr:
    v, threshold = alike([v, threshold])
    doubt = ledger.require(sets.everywhere(threshold >= 0), "the threshold of soft is negative. Give 0 or more.")
    return _spoiled(v - vectors.clip(v, -threshold, threshold), doubt)


def _integral(ledger: Ledger, v: Value) -> Expr:
    space = ledger.space
    if space.weights(numeric(v).axis or space.length) is None:
        raise InputError('integral needs a function. Set space = "L2[0,1]" in [problem], or use sum(v).')
    return graph.total(space.weighted(graph.fill(numeric(v), space.length)))


def _size(ledger: Ledger, length: Value) -> int:
    return vectors.checked_length(ledger.whole(length))


def _solve(ledger: Ledger, M: Value, v: Value) -> Value:
    return operate(ledger, "mul", [inverse(ledger, matrix(M)), v if isinstance(v, Matrix) else vector(v)])


def _shared(value: Expr | Matrix) -> Expr | Matrix:
    """A function of t alone, such as a ball's centre, is kept once and not for each run."""
    if isinstance(value, Expr) and value.axis and value.args and not (value.symbols or is_arithmetic(value)):
        return vectors.held(value)
    return value


def _set(kind: type[sets.Basic], fix: str, *readers: Callable[[Value], Expr | Matrix]) -> Callable[..., Value]:
    def make(ledger: Ledger, *args: Value) -> sets.ConvexSet:
        made = kind(*(_shared(read(arg)) for read, arg in zip(readers, args, strict=True)))  # type: ignore[arg-type]
        doubt = ledger.require(made.has_points(ledger.space), f"this {kind.kind}(…) is empty. {fix}")
        return made if doubt is ZERO else made.translated(doubt)

    names = [name for name in inspect.signature(kind).parameters if name != "origin"]
    make.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in ("ledger", *names)]
    )
    return make


def projection(ledger: Ledger, onto: Value, v: Value) -> Expr:
    if not isinstance(onto, sets.ConvexSet):
        raise InputError(f"{described(onto)} where a set belongs. Give one, such as ball(0, 1).")
    point = numeric(v)
    length = point.axis or onto.length or ledger.space.length
    if onto.length not in (None, length):
        raise InputError(f"the set is of vectors of {onto.length:,} components, and this one has {length:,}.")
    if onto.may_be_empty and graph.is_steady(*onto.nodes):
        found = onto.project(graph.fill(0, length), ledger.space)
        ledger.require(graph.is_finite(found), "this set is empty. Check its inequalities.")
    point = graph.fill(point, length)
    nearest = onto.project(point, ledger.space)
    if onto.may_be_empty and not graph.is_steady(*onto.nodes):
        ledger.may_fail(nearest, onto.proves_empty(point, ledger.space), Cause.EMPTY_SET)
    if gap := onto.gap(point, ledger.space):
        ledger.gaps[point - nearest] = ledger.gaps[gap.vector] = gap
    return nearest


def _flip(ledger: Ledger, v: Value) -> Expr:
    if ledger.space.graded and ledger.space.weights(vector(v).axis) is not None:
        raise InputError("flip does not reflect a function, whose nodes are not symmetric. Use it on vectors only.")
    return vectors.sliced(vector(v), vector(v).axis or 1, -1, 1)


LIBRARY: dict[str, Callable[..., Value]] = {
    **{name: _elementwise(name) for name in ("floor", "log10", "tanh", "atan", "not")},
    "ln": _elementwise("log"),
    "mod": lambda ledger, a, b: operate(ledger, "mod", [a, b]),
    "clip": _clip,
    "soft": _soft,
    "sum": lambda _, v: graph.total(vector(v)),
    "cumsum": lambda _, v: graph.node("cumsum", vector(v), axis=vector(v).axis),
    "flip": _flip,
    "length": lambda _, v: graph.as_expr(vector(v).axis),
    "integral": _integral,
    "zeros": lambda ledger, m: graph.fill(0, _size(ledger, m)),
    "ones": lambda ledger, m: graph.fill(1, _size(ledger, m)),
    "eye": lambda ledger, m: matrices.identity(_size(ledger, m)),
    "diag": lambda _, v: matrices.diagonal(vector(v)),
    "solve": _solve,
    "ball": _set(sets.Ball, "Give a radius of 0 or more.", simplest, scalar),
    "l1ball": _set(sets.L1Ball, "Give a radius of 0 or more.", simplest, scalar),
    "box": _set(sets.Box, "Each lower bound must be at most the upper one.", simplest, simplest),
    "halfspace": _set(sets.HalfSpace, "", simplest, scalar),
    "hyperplane": _set(sets.Hyperplane, "Give a normal that is not 0.", simplest, scalar),
    "affine": _set(sets.Affine, "Its equations contradict each other.", matrix, simplest),
    "simplex": _set(sets.Simplex, "Give a total of 0 or more.", scalar),
    "point": _set(sets.Point, "", simplest),
    "polyhedron": _set(sets.Polyhedron, "", matrix, simplest),
    "project": projection,
}


def library_call(ledger: Ledger, name: str, args: list[Value]) -> Value:
    _, *parameters = inspect.signature(LIBRARY[name]).parameters
    check_count(name, parameters, len(args))
    return LIBRARY[name](ledger, *args)


def check_count(name: str, parameters: Sequence[str], given: int) -> None:
    if given != len(parameters):
        wanted = f"{len(parameters)} argument{'s' * (len(parameters) != 1)}"
        raise InputError(f"{name} takes {wanted}, not {given}. Write {name}({', '.join(parameters)}).")
