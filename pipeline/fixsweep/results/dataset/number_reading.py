"""Reading the few numbers of each run into memory."""

import math
from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np

from fixsweep.results.dataset.outline import Part
from fixsweep.results.dataset.tasks import of_each_chunk, whole
from fixsweep.status import Status

_FEW_CHUNKS = 16

Arrays = dict[str, Any]
"""Of NumPy, or of Dask until they are read."""


def read(parts: Sequence[Part]) -> list[Part]:
    # Status is written last, so reading it first is safe while the sweep is still running.
    statuses = _values([{"status": part["status"]} for part in parts], [None] * len(parts))
    rest = [{name: item for name, item in part.items() if name != "status"} for part in parts]
    others = _values(rest, [own["status"] for own in statuses])
    return [
        {name: part[name].copy(deep=False, data=values) for name, values in (status | own).items()}
        for part, status, own in zip(parts, statuses, others, strict=True)
    ]


def _values(parts: Sequence[Part], statuses: Sequence[np.ndarray | None]) -> list[Arrays]:
    """Those with few chunks are read together, as a tree may have hundreds."""
    found = [
        _by_chunks(part, status)
        if _has_many_chunks(part)
        else {name: item.data for name, item in part.items()}
        for part, status in zip(parts, statuses, strict=True)
    ]
    lazy = [
        (own, name) for own in found for name, item in own.items() if isinstance(item, da.Array)
    ]
    arrays = [own[name] for own, name in lazy]
    for (own, name), values in zip(lazy, whole(arrays), strict=True):
        own[name] = values
    return found


def _has_many_chunks(part: Part) -> bool:
    """And all its variables the same ones."""
    first, *others = {item.chunks for item in part.values()} or [None]
    return not others and first is not None and math.prod(map(len, first)) > _FEW_CHUNKS


def _by_chunks(part: Part, status: np.ndarray | None) -> Arrays:
    """Of the chunks in which every run is pending, one stands for all."""
    lazy = [item.data for item in part.values()]
    boxes, indices = da.core.slices_from_chunks(lazy[0].chunks), list(np.ndindex(lazy[0].numblocks))
    is_blank = [status is not None and (status[box] == Status.PENDING).all() for box in boxes]
    wanted = [int(np.argmax(is_blank)), *np.flatnonzero(~np.array(is_blank)).tolist()]
    # Copied, as a selection is a view, which would keep the whole of its stored chunk.
    found = of_each_chunk(np.array, lazy, [indices[at] for at in wanted])
    arrays = {}
    for (name, item), values in zip(part.items(), found, strict=True):
        arrays[name] = np.full(item.shape, values[0], item.dtype)
        pieces = [arrays[name][boxes[at]] for at in wanted]
        cuts = np.cumsum([piece.size for piece in pieces])[:-1]
        for piece, own in zip(pieces, np.split(values, cuts), strict=True):
            piece[...] = own.reshape(piece.shape)
    return arrays
