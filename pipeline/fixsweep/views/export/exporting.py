"""An export from start to end: all that can be refused is refused before anything is written."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, SweepWarning, counted
from fixsweep.results.dataset import outline
from fixsweep.results.dataset.attributes import derivation
from fixsweep.results.dataset.dependence import may_hold_copies
from fixsweep.results.dataset.standard_form import standardised
from fixsweep.results.dataset.trees import as_tree
from fixsweep.status import Status
from fixsweep.views.export import matlab, netcdf, rows
from fixsweep.views.export.in_pieces import own_boxes, status_counts
from fixsweep.views.export.target import checked_target, written_aside

_FORMATS = {".csv": rows, ".mat": matlab, ".nc": netcdf}


def export(ds: xr.Dataset, file: str | Path, given: xr.Dataset | xr.DataTree | None = None) -> Path:
    """An outline comes with the tree that was `given`, and each group is written on its own."""
    encodings = [ds.encoding, *(variable.encoding for variable in ds.variables.values())]
    sources = {encoding["source"] for encoding in encodings if "source" in encoding}
    target = checked_target(file, list(_FORMATS), sources)
    format = _FORMATS[target.suffix.lower()]
    ds = standardised(ds)
    tree = as_tree(ds, given) if outline.is_outline(ds) and isinstance(given, xr.DataTree) else None
    boxes = [ds] if tree is None else own_boxes(ds)
    format.check(boxes, target)
    counts = np.sum([status_counts(box) for box in boxes], axis=0)
    if not (runs := int(counts.sum() - counts[Status.LEFT_OUT])):
        raise InputError(
            "The selection holds no runs: all its cells are left out or masked. Select other "
            "values."
        )
    with written_aside(target) as aside:
        notes = format.write(ds if tree is None or format is rows else tree, aside)
    if pending := counts[Status.PENDING]:
        total = counted(runs, "cell" if any(map(may_hold_copies, boxes)) else "run")
        notes.append(
            f"Pending, with no results: {pending:,} of {total}. Run the sweep again to finish."
        )
    for note in (*derivation(ds), *notes):
        warnings.warn(f"{target}: {note}", SweepWarning, 3)
    return target
