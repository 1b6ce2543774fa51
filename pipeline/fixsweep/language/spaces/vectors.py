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
    _check_place(vector, place)
    return graph.node("element", vector, value=place - 1)


def sliced(vector: Expr, first: int, step: int, last: int) -> Expr:
    """Counted from 1, with both ends."""
    places = range(first, last + (1 if step > 0 else -1), step) if step else range(0)
    if not places:
        raise InputError(
            f"the range from {first} to {last} in steps of {step} is empty. Check its ends."
        )
    _check_place(vector, first)
    _check_place(vector, places[-1])
    return graph.node("slice", vector, value=(first - 1, step), axis=len(places))


def _check_place(vector: Expr, place: int) -> None:
    if not 1 <= place <= (vector.axis or 0):
        raise InputError(
            f"the index {place:,} is out of range. Give one from 1 to {vector.axis:,}, or end."
        )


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
