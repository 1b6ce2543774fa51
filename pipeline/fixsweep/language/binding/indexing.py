"""Components of vectors, parts of matrices, and matrices from parts."""

from collections.abc import Sequence

from fixsweep.errors import InputError
from fixsweep.language.binding import values
from fixsweep.language.binding.families import EMPTY_RANGE, count_of
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.values import Value, scalar
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr, where
from fixsweep.language.spaces import matrices, vectors
from fixsweep.language.spaces.matrices import Holds, Matrix
from fixsweep.status import Cause


def span(ledger: Ledger, *ends: Expr) -> Expr:
    """a:b as a vector."""
    first, step, last = map(scalar, ends)
    if (length := ledger.whole(count_of(first, step, last))) < 1:
        raise InputError(EMPTY_RANGE)
    return first + step * (vectors.numbering(vectors.checked_length(length)) - 1)


def component(ledger: Ledger, vector: Expr, index: Expr) -> Expr:
    if graph.is_steady(place := scalar(index)) and not _is_computed(place):
        return vectors.element(vector, ledger.whole(place))
    is_counted = any(terms is not None for _, terms in ledger.counters)
    if is_counted or _is_computed(place):
        place, doubt = _checked(ledger, place, vector.axis or 1)
        return values.spoiled(vectors.part(vector, place), doubt)
    # Slower, but released stores know it so. Out of range it is nowhere, and the result is 0/0.
    here = vectors.numbering(vector.axis or 1) == place
    found = graph.total(where(here, vector, 0)) / graph.total(here)
    return ledger.may_fail(found, graph.total(here) == 0, Cause.INDEX)


def _is_computed(place: Expr) -> bool:
    """By a family or by a draw in the steps."""
    return any(item.op in ("binder", "hashed") for item in graph.walk([place]))


def _checked(ledger: Ledger, index: Expr, length: int) -> tuple[Expr, Expr]:
    """A place from 0 that is safe to read, and NaN if it is not the index's."""
    safe = graph.minimum(graph.maximum(graph.elementwise("floor", index), 1), length)
    message = f"an index is out of range. Keep it a whole number from 1 to {length:,}."
    return safe - 1, ledger.require(safe == index, message, Cause.INDEX)


def _indexed_twice(a: Value) -> Matrix:
    if not isinstance(a, Matrix):
        raise InputError(f"{values.described(a)} takes no two indices. Write v[j] for a component.")
    return a


def block(ledger: Ledger, a: Value, rows: Sequence[Value], columns: Sequence[Value]) -> Value:
    """Each side is nothing for a colon, an index, or a range's first, step and last."""
    a = _indexed_twice(a)
    if a.holds is not Holds.ENTRIES:
        raise InputError("an operator on functions has no rows or columns. Apply it to a function.")
    if len(rows) != 1 and len(columns) == 1:
        a, rows, columns = matrices.transposed(a), columns, rows
    if len(rows) != 1:
        return matrices.submatrix(
            a, _places(ledger, rows, a.rows), _places(ledger, columns, a.columns)
        )
    place, doubt = _checked(ledger, scalar(rows[0]), a.rows)
    row = values.spoiled(matrices.row_at(a, place), doubt)
    if len(columns) == 1:
        return component(ledger, row, values.numeric(columns[0]))
    return vectors.sliced(row, *map(ledger.whole, columns)) if columns else row


def _places(ledger: Ledger, ends: Sequence[Value], length: int) -> range:
    first, step, last = map(ledger.whole, ends) if ends else (1, 1, length)
    return vectors.places(length, first, step, last)


def size(a: Value, side: int) -> Expr:
    """For `end`."""
    a = _indexed_twice(a)
    return graph.as_expr((a.rows, a.columns)[side])


def beside(*parts: Expr | Matrix) -> Matrix:
    """[A, B]; a vector is a column."""
    return matrices.transposed(
        _stacked([matrices.transposed(_block(part)) for part in parts], "rows")
    )


def above(_: Ledger, op: str, *parts: Expr | Matrix) -> Matrix:
    """[A; B]; only a list that is written out there is a row."""
    blocks = [
        matrices.of_rows([part]) if op == "rows" and isinstance(part, Expr) else _block(part)
        for part in parts
    ]
    return _stacked(blocks, "columns")


def _block(part: Expr | Matrix) -> Matrix:
    if isinstance(part, Expr):
        return matrices.transposed(matrices.of_rows([graph.fill(part, 1)]))
    if part.holds is not Holds.ENTRIES:
        raise InputError("operators on functions form no block matrix. Give each its own name.")
    return part


def _stacked(parts: Sequence[Matrix], side: str) -> Matrix:
    if len(sizes := list(dict.fromkeys(part.columns for part in parts))) > 1:
        raise InputError(
            f"blocks of {sizes[0]:,} and {sizes[1]:,} {side} meet here. Make them agree: a block "
            "of zeros is zeros(m, k), and a row is v'."
        )
    return matrices.above(parts)
