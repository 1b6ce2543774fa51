"""Boxes in memory that are cut from a loaded dataset, for what cannot be reduced chunk by chunk."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from fixsweep.errors import counted
from fixsweep.results.dataset import copies, grouping, outline
from fixsweep.results.dataset.attributes import derivation, with_notes
from fixsweep.results.dataset.loading import in_memory
from fixsweep.results.dataset.memory import require_memory
from fixsweep.results.dataset.thinning import thinned

_SAMPLED_CELLS, _SAMPLED_CASES_ON_DISK = 200_000, 5_000


def whole(ds: xr.Dataset) -> xr.Dataset:
    """All the algorithms on all the cases."""
    return in_memory(ds) if outline.is_outline(ds) else ds


def only(ds: xr.Dataset, labels: list[str], along: Iterable[str] = ()) -> xr.Dataset:
    """Of an outline: these algorithms, over what they read and `along`, with nothing pruned."""
    return in_memory(outline.narrowed(ds, labels, along), is_pruned=False)


def sampled(ds: xr.Dataset) -> xr.Dataset:
    """All the algorithms, on evenly spaced cases if the box is large."""
    if not is_sampled(ds):
        return whole(ds)
    in_memory_already = _SAMPLED_CELLS // ds.sizes["algorithm"]
    cases = _SAMPLED_CASES_ON_DISK if outline.is_left_on_disk(ds) else in_memory_already
    sample = outline.remembered(
        ds, ("sample", *ds.data_vars), lambda: in_memory(thinned(ds, cases))
    )
    return sample.assign_attrs(ds.attrs)


def is_sampled(ds: xr.Dataset) -> bool:
    return outline.is_outline(ds) and outline.cells(ds) > outline.MOST_IN_MEMORY


def sample_note(ds: xr.Dataset, what: str) -> str:
    if not is_sampled(ds):
        return ""
    cases, every = (outline.cells(item) // item.sizes["algorithm"] for item in (sampled(ds), ds))
    return f"{what} among {counted(cases, 'evenly spaced case')} of {every:,}." * (cases < every)


class Flat(NamedTuple):
    """A box, with arrays over its flattened grid."""

    box: xr.Dataset
    rows: np.ndarray
    is_original: np.ndarray
    """True for one cell of each run in each group."""
    numbers: np.ndarray
    """Which a run shares only with its copies."""


def flat_boxes(ds: xr.Dataset, rows: grouping.Rows) -> Iterator[Flat]:
    """That hold every group whole: the box itself, or one for each algorithm of an outline."""
    found: Iterable[tuple[xr.Dataset, grouping.Rows]]
    if outline.is_outline(ds):
        require_memory(outline.cells_in_parts(ds))
        pairs = zip(outline.labels(ds), rows, strict=True)
        found = ((only(ds, [label], map(str, own.dims)), [own]) for label, own in pairs)
    else:
        found = [(ds, rows)]
    first = 0
    for box, own in found:
        flat = grouping.flat(box, own)
        yield Flat(box, flat, copies.originals(box, flat), first + copies.run_numbers(box))
        first += len(flat)


def with_each_changed(ds: xr.Dataset, change: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """`change` takes a box in memory, and gives one over the same grid."""
    if not outline.is_outline(ds):
        return change(ds)
    require_memory(outline.cells_in_parts(ds))
    changed = {label: change(only(ds, [label])) for label in outline.labels(ds)}
    parts = {label: outline.part(box, label) for label, box in changed.items()}
    shared = set.intersection(*({*own} for own in parts.values()))
    parts = {
        label: {name: item for name, item in own.items() if name in shared}
        for label, own in parts.items()
    }
    result = outline.with_parts(ds, parts)
    return with_notes(result, *(note for box in changed.values() for note in derivation(box)))
