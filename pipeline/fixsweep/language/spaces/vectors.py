"""Vectors from parts, and parts of vectors."""

import hashlib
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.frozen import frozen_as, frozen_text
from fixsweep.language.graphs.graph import Expr, Held, Routine

MAX_COMPONENTS = 10_000_000


def checked_length(length: int) -> int:
    if not 1 <= length <= MAX_COMPONENTS:
        raise InputError(
            f"a size of {length:,} is out of range. Give one from 1 to {MAX_COMPONENTS:,}."
        )
    return length


def join(parts: Sequence[Expr]) -> Expr:
    if len(parts) == 1 and parts[0].axis:
        return parts[0]
    return graph.node("join", *parts, axis=checked_length(sum(part.axis or 1 for part in parts)))


def element(vector: Expr, place: int) -> Expr:
    """Counted from 1."""
    _check_place(vector.axis or 0, place)
    return graph.node("element", vector, value=place - 1)


def sliced(vector: Expr, first: int, step: int, last: int) -> Expr:
    """Counted from 1, with both ends."""
    length = len(places(vector.axis or 0, first, step, last))
    return graph.node("slice", vector, value=(first - 1, step), axis=length)


def places(length: int, first: int, step: int, last: int) -> range:
    found = range(first, last + (1 if step > 0 else -1), step) if step else range(0)
    if not found:
        raise InputError(
            f"the range from {first} to {last} in steps of {step} is empty. Check its ends."
        )
    _check_place(length, first)
    _check_place(length, found[-1])
    return found


def _check_place(length: int, place: int) -> None:
    if not 1 <= place <= length:
        raise InputError(
            f"the index {place:,} is out of range. Give one from 1 to {length:,}, or end."
        )


def spread(vector: Expr, first: int, step: int, length: int) -> Expr:
    """The reverse of a slice from this place, counted from 0, with zeros elsewhere."""
    count = vector.axis or 1
    if step < 0:
        return spread(sliced(vector, count, -1, 1), first + step * (count - 1), -step, length)
    if step > 1:
        matrix = Routine(_spreading, (count, first, step, length), numeric=False).on()
        return graph.node("product", vector, value=(Held(matrix), False), axis=length)
    before, after = (
        [graph.fill(0, size)] if size else [] for size in (first, length - first - count)
    )
    return join([*before, vector, *after])


@frozen_as("spreading")
def _spreading(count: int, first: int, step: int, length: int) -> Any:
    from scipy.sparse import csr_array

    columns = np.arange(count)
    return csr_array((np.ones(count), (first + step * columns, columns)), shape=(length, count))


def part(vector: Expr, place: Expr, length: int | None = None) -> Expr:
    """One component, or one of its parts of this length, by a place from 0 that may change."""
    if vector.symbols:
        return graph.node("part", vector, place, axis=length)
    key = vector.value if vector.op == "data" else Held(vector)
    return graph.node("part_of_data", place, value=key, axis=length)


def numbering(length: int) -> Expr:
    return graph.node("index", axis=length)


def clip(vector: Expr, lower: Expr, upper: Expr) -> Expr:
    """A NaN in the vector passes through."""
    return graph.elementwise("smaller", upper, graph.elementwise("larger", lower, vector))


def held(value: Expr) -> Expr:
    """A steady number or vector, computed once for each instance and not for each batch."""
    return graph.node("data", value=Held(value), axis=value.axis)


class Given:
    """An array of the user's, as a constant of a routine."""

    def __init__(self, array: Any) -> None:
        self.array, self.digest = array, array_digest(array)

    @property
    def frozen_text(self) -> str:
        return self.digest


@frozen_as("given")
def given(array: Given) -> Any:
    return array.array


def given_vector(array: Given) -> Expr:
    return held(Routine(given, (array,)).on(axis=len(array.array)))


@frozen_as("drawn")
def drawn(name: str, shape: tuple[int, ...], instance: float) -> np.ndarray:
    """From a Philox stream keyed by the instance and by which `rand` of which
    definition this is.
    """
    random = np.random.Generator(np.random.Philox(key=[int(instance), zlib.crc32(name.encode())]))
    return random.standard_normal(shape) if name.startswith("randn") else random.random(shape)


def array_digest(value: Any) -> str:
    """Of an array, dense or sparse, or of a table that holds some."""
    if isinstance(value, dict):
        parts = [
            frozen_text([(key, array_digest(item)) for key, item in sorted(value.items())]).encode()
        ]
    elif hasattr(value, "tocsr"):
        parts = [
            np.asarray(part, float).tobytes()
            for part in (value.shape, value.indptr, value.indices, value.data)
        ]
    elif isinstance(value, np.ndarray):
        parts = [frozen_text(value.shape).encode(), value.tobytes()]
    else:
        parts = [frozen_text(value).encode()]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
