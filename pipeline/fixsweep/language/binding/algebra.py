"""Every operation of a formula, on the kinds for which it is defined.

Whatever is not in the table is refused.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from fixsweep.errors import InputError
from fixsweep.language.binding import builtin_functions, indexing, operators
from fixsweep.language.binding.kinds import Kind, kind_of
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.refusals import misfit, refusal
from fixsweep.language.binding.values import Function, Value, alike, chosen, numeric, scalar
from fixsweep.language.graphs import graph, operations
from fixsweep.language.graphs.graph import ONE, ZERO, Expr
from fixsweep.language.spaces import matrices, vectors
from fixsweep.language.spaces.matrices import Holds, Matrix
from fixsweep.language.spaces.set_intersection import Intersection

MAX_MATRIX_POWER = 16

NUMBER, VECTOR, POINT, NUMERIC = Kind.NUMBER, Kind.VECTOR, Kind.POINT, Kind.NUMERIC
ROW, LINEAR, SET, MAP = Kind.ROW, Kind.LINEAR, Kind.SET, Kind.MAP

_ELEMENTWISE = {
    name for name, item in operations.OPERATIONS.items() if item.kind is operations.Kind.ELEMENTWISE
}
_ALGEBRAIC = {"mul", "div", "pow", "square"}
_DOTTED = {f".{name}" for name in _ALGEBRAIC}
"""MATLAB's .* ./ and .^"""


def _of_components(_: Ledger, op: str, *args: Value) -> Expr:
    result = graph.elementwise(op.lstrip("."), *alike(args))
    return graph.passing_nan(result) if op in ("min", "max") else result


def _of_entries(ledger: Ledger, op: str, *args: Value) -> Matrix:
    op = op.lstrip(".")
    operands = [arg if isinstance(arg, Matrix) else scalar(arg) for arg in args]
    result = matrices.entrywise(op, operands, ledger.space)
    if result.holds is Holds.MULTIPLIER and op != "mul":
        off_diagonal = graph.elementwise(
            op, *(ZERO if isinstance(arg, Matrix) else arg for arg in operands)
        )
        doubt = ledger.require(off_diagonal == 0, matrices.NO_KERNEL)
        if doubt is not ZERO:  # it changes during a run
            raise InputError(matrices.NO_KERNEL)
    return result


def _eye(ledger: Ledger, _: str, size: Expr) -> Matrix:
    length = vectors.checked_length(ledger.whole(size))
    return matrices.in_space(matrices.identity(length), ledger.space)


def _diag(ledger: Ledger, _: str, entries: Expr) -> Matrix:
    return matrices.in_space(matrices.diagonal(entries), ledger.space)


def _scaled(ledger: Ledger, _: str, a: Matrix, factor: Expr) -> Matrix:
    ledger.multiplied[factor] = a.columns
    return matrices.scaled(factor, a)


def _outer(_: Ledger, __: str, column: Expr, row: Matrix) -> Matrix:
    return matrices.multiplied(matrices.transposed(matrices.of_rows([column])), row)


def _matrix_power(ledger: Ledger, _: str, base: Matrix, power: Expr) -> Matrix:
    exponent = ledger.whole(power)
    factor = base if exponent > 0 else builtin_functions.inverse(ledger, base)
    if not 1 <= abs(exponent) <= MAX_MATRIX_POWER:
        raise InputError(
            f"a matrix takes powers up to {MAX_MATRIX_POWER}. Write A' for its adjoint, and "
            "solve(A, v)."
        )
    return reduce(matrices.multiplied, [factor] * abs(exponent))


def _norm(ledger: Ledger, _: str, vector: Expr) -> Expr:
    gap = ledger.gaps.get(vector)
    return abs(gap.share) * ledger.space.norm(gap.direction) if gap else ledger.space.norm(vector)


def _inner(ledger: Ledger, _: str, *args: Expr) -> Expr:
    u, v = alike(args)
    ledger.space.require_inner_product(u.axis or v.axis, "⟨u, v⟩")
    return ledger.space.inner(u, v)


def _matrix_norm(ledger: Ledger, _: str, a: Matrix) -> Expr:
    ledger.space.require_inner_product(a.columns, "the spectral norm")
    return matrices.norm(a, ledger.space)


def _range_of_vector(ledger: Ledger, _: str, vector: Expr, *ends: Expr) -> Expr:
    return vectors.sliced(vector, *map(ledger.whole, ends))


def _range_of_function(ledger: Ledger, _: str, function: Expr, *ends: Expr) -> Expr:
    """All of it, or its reflection where the nodes are symmetric."""
    space = ledger.space
    first, step, last = map(ledger.whole, ends)
    is_reflection = (first, step, last) == (space.length, -1, 1) and not space.graded
    if (first, step, last) != (1, 1, space.length) and not is_reflection:
        raise InputError(
            "a range rearranges the nodes of a function, which are not evenly spaced. For a part "
            "of it, write where(t < 0.5, x, 0)."
        )
    return vectors.sliced(function, first, step, last)


def _length(ledger: Ledger, _: str, vector: Expr) -> Expr:
    if ledger.space.is_abstract and vector.axis == ledger.space.length:
        raise InputError("a point of the worst case has no length, and no components. Remove this.")
    return graph.as_expr(vector.axis)


def _plainly(function: Callable[..., Any]) -> Callable[..., Value]:
    return lambda _, __, *args: function(*args)


def _in_space(function: Callable[..., Any]) -> Callable[..., Value]:
    return lambda ledger, _, *args: function(*args, ledger.space)


def _with_ledger(function: Callable[..., Any], *first: Any) -> Callable[..., Value]:
    return lambda ledger, _, *args: function(*first, ledger, *args)


class Rule(NamedTuple):
    operations: Iterable[str]
    kinds: Kind | tuple[Kind, ...]
    """Of each argument; one alone stands for any number of them."""
    value: Callable[..., Value]
    """From the ledger, the operation and the arguments."""

    def wanted(self, count: int) -> tuple[Kind, ...]:
        return self.kinds if isinstance(self.kinds, tuple) else (self.kinds,) * count


TABLE = (
    Rule(_ELEMENTWISE | _DOTTED, NUMERIC, _of_components),
    Rule(["clip"], (NUMERIC, NUMERIC, NUMERIC), _with_ledger(builtin_functions.clip)),
    Rule(["soft"], (NUMERIC, NUMERIC), _with_ledger(builtin_functions.soft)),
    # Matrices, rows and kernels
    Rule(["neg"], (LINEAR,), _plainly(partial(matrices.scaled, -ONE))),
    Rule(["add"], (LINEAR, LINEAR), _plainly(matrices.added)),
    Rule(["sub"], (LINEAR, LINEAR), _plainly(matrices.subtracted)),
    # Python's @ is traced as inner
    Rule(["mul", "inner"], (LINEAR, LINEAR), _plainly(matrices.multiplied)),
    Rule(["mul", "inner"], (LINEAR, POINT), _plainly(Matrix.times)),
    Rule(["mul"], (LINEAR, NUMBER), _scaled),
    Rule(["mul"], (NUMBER, LINEAR), _plainly(lambda factor, a: matrices.scaled(scalar(factor), a))),
    Rule(["mul"], (POINT, ROW), _outer),
    Rule(
        ["div"],
        (LINEAR, NUMBER),
        _plainly(lambda a, divisor: matrices.scaled(1 / scalar(divisor), a)),
    ),
    Rule(["square"], (LINEAR,), _plainly(lambda a: matrices.multiplied(a, a))),
    Rule(["pow"], (LINEAR, NUMBER), _matrix_power),
    Rule(["where", "rarely"], (NUMBER, LINEAR, LINEAR), _plainly(partial(chosen, "where"))),
    Rule(_ELEMENTWISE - _ALGEBRAIC | _DOTTED, LINEAR | NUMBER, _of_entries),
    Rule(["adjoint"], (LINEAR,), _in_space(matrices.adjoint)),
    Rule(["adjoint"], (POINT,), _in_space(matrices.row)),
    Rule(["adjoint"], (NUMBER,), _plainly(numeric)),
    Rule(["eye"], (NUMBER,), _eye),
    Rule(["diag"], (POINT,), _diag),
    Rule(["expm"], (LINEAR,), _plainly(matrices.exponential)),
    Rule(["solve"], (LINEAR, POINT | LINEAR), _with_ledger(builtin_functions.solve)),
    # Sizes
    Rule(["norm"], (POINT,), _norm),
    Rule(["norm"], (LINEAR,), _matrix_norm),
    Rule(["norm_1"], (POINT,), _in_space(lambda v, space: space.inner(abs(v), ONE))),
    Rule(["norm_inf"], (POINT,), _plainly(lambda v: graph.largest(abs(v)))),
    Rule(["norm_p"], (POINT, NUMBER), _with_ledger(builtin_functions.p_norm)),
    Rule(["greatest"], (POINT,), _plainly(graph.largest)),
    Rule(["least"], (POINT,), _plainly(lambda v: -graph.largest(-v))),
    Rule(["inner"], (POINT, NUMERIC), _inner),
    Rule(["inner"], (NUMBER, POINT), _inner),
    Rule(["sum"], (POINT,), _plainly(graph.total)),
    Rule(["mean"], (POINT,), _with_ledger(builtin_functions.mean)),
    Rule(["prod"], (VECTOR,), _plainly(partial(graph.node, "prod"))),
    Rule(["integral"], (NUMERIC,), _with_ledger(builtin_functions.integral)),
    # Components
    Rule(["zeros", "ones"], NUMBER, builtin_functions.filled),
    Rule(["span"], NUMBER, _with_ledger(indexing.span)),
    Rule(["argmin", "argmax"], (VECTOR,), builtin_functions.place_of_extreme),
    Rule(["cumsum"], (POINT,), _plainly(lambda v: graph.node("cumsum", v, axis=v.axis))),
    Rule(["diff"], (VECTOR,), _plainly(builtin_functions.diff)),
    Rule(["flip"], (POINT,), _with_ledger(builtin_functions.flip)),
    Rule(["list"], NUMBER | VECTOR, _plainly(lambda *parts: vectors.join(parts))),
    Rule(["list"], (POINT,), _plainly(lambda function: vectors.join([function]))),
    Rule(["rows"], NUMERIC, _plainly(lambda *rows: matrices.of_rows(rows))),
    Rule(["beside"], LINEAR | NUMBER | VECTOR, _plainly(indexing.beside)),
    Rule(["above", "rows"], LINEAR | NUMBER | VECTOR, indexing.above),
    Rule(["end", "length"], (POINT,), _length),
    Rule(["subscript"], (POINT, NUMBER), _with_ledger(indexing.component)),
    Rule(["range"], (VECTOR, NUMBER, NUMBER, NUMBER), _range_of_vector),
    Rule(["range"], (POINT, NUMBER, NUMBER, NUMBER), _range_of_function),
    # Functions
    Rule(["add", "sub"], (MAP | LINEAR, MAP | LINEAR), operators.combined),
    Rule(["mul"], (MAP, POINT), _plainly(operators.applied)),
    Rule(["mul"], (NUMBER, MAP), _plainly(operators.scaled)),
    Rule(["neg"], (MAP,), _plainly(partial(operators.scaled, -ONE))),
    Rule(["mul"], (MAP | LINEAR, MAP | LINEAR), _plainly(operators.composed)),
    Rule(["adjoint"], (MAP,), _with_ledger(operators.derivative)),
    Rule(["grad"], (MAP, NUMERIC), _with_ledger(operators.gradient)),
    # Sets
    Rule(
        ["ball", "l1ball", "halfspace", "hyperplane"],
        (NUMERIC, NUMBER),
        builtin_functions.convex_set,
    ),
    Rule(["box"], (NUMERIC, NUMERIC), builtin_functions.convex_set),
    Rule(["interval"], (NUMBER, NUMBER), builtin_functions.convex_set),
    Rule(["affine", "polyhedron"], (LINEAR, NUMERIC), builtin_functions.convex_set),
    Rule(["simplex"], (NUMBER,), builtin_functions.convex_set),
    Rule(["point"], (NUMERIC,), builtin_functions.convex_set),
    Rule(["project"], (SET, NUMERIC), _with_ledger(builtin_functions.projection)),
    Rule(
        ["all"],
        SET,
        _plainly(lambda *sets: Intersection(tuple(part for item in sets for part in item.parts))),
    ),
    Rule(["where", "rarely"], (NUMBER, SET, SET), _plainly(partial(chosen, "where"))),
)

_BY_OPERATION: dict[str, list[Rule]] = defaultdict(list)
for _rule in TABLE:
    for _name in _rule.operations:
        _BY_OPERATION[_name].append(_rule)


def operate(ledger: Ledger, op: str, args: Sequence[Value]) -> Value:
    """By the first rule that fits."""
    kinds = [kind_of(arg, ledger.space) for arg in args]
    for rule in _BY_OPERATION[op]:
        wanted = rule.wanted(len(kinds))
        if len(wanted) == len(kinds) and all(map(Kind.__and__, kinds, wanted)):
            return rule.value(ledger, op, *args)
    if op in builtin_functions.LIBRARY and op not in _ELEMENTWISE:
        (rule,) = _BY_OPERATION[op]
        raise misfit(args, rule.wanted(len(args)), ledger.space)
    raise refusal(op, args, ledger.space)


def library_call(ledger: Ledger, name: str, args: Sequence[Value]) -> Value:
    if name == "randi":  # which `evaluation` draws, where it is called
        raise InputError("randi takes one number. Write randi(N).")
    if name == "grad" and not any(isinstance(arg, Function) for arg in args[:1]):
        raise ledger.lacking(
            name, "grad takes a function's name and a point. Define g(x) = …, and write grad(g, x)."
        )
    if not (name in ("zeros", "ones") and len(args) == 2):
        builtin_functions.check_count(name, builtin_functions.LIBRARY[name], len(args))
    return operate(ledger, builtin_functions.OTHER_NAMES.get(name, name), args)
