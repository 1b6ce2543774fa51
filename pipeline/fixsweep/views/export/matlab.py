"""A .mat file: each array and coordinate as a variable, and structs that describe them."""

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.language.syntax.names import ascii_name
from fixsweep.status import Status
from fixsweep.views.export import mat_file
from fixsweep.views.export.in_pieces import read
from fixsweep.views.export.target import gigabytes, require_disk

_OWN = ("dimensions", "attributes", "status_codes")
_KEYWORDS = re.compile(  # of MATLAB and of Octave
    "break|case|catch|classdef|continue|do|else|elseif|global|otherwise|persistent|return|try"
    "|until|end|end_try_catch|(end_)?unwind_protect|unwind_protect_cleanup"
    "|(end)?(for|function|if|parfor|spmd|switch|while)"
    "|end(arguments|classdef|enumeration|events|methods|properties)"
)
_WORKING_MEMORY = 1 << 28  # for the chunks on their way into an array


def check(boxes: Sequence[xr.Dataset], target: Path) -> None:
    sizes = {name: _size(variable) for name, variable in boxes[0].variables.items()}
    if len(boxes) > 1:  # each is one struct
        sizes = {ds["algorithm"].item(): sum(map(_size, ds.variables.values())) for ds in boxes}
    largest = max(sizes, key=sizes.__getitem__)
    start = f"{target}: '{largest}' takes {gigabytes(sizes[largest])}"
    fix = "Keep fewer runs with --select, or export to .nc, which MATLAB reads with ncread."
    if sizes[largest] > mat_file.MOST_BYTES:
        raise InputError(
            f"{start}, and a .mat file holds at most {gigabytes(mat_file.MOST_BYTES)} in one "
            f"array. {fix}"
        )
    free = psutil.virtual_memory().available
    if sizes[largest] + min(sizes[largest], _WORKING_MEMORY) > free:
        raise InputError(
            f"{start}, which is too much for the {gigabytes(free)} of free memory. {fix}"
        )
    require_disk(target, sum(sizes.values()))


def write(runs: xr.Dataset | xr.DataTree, path: Path) -> list[str]:
    """A tree has a struct for each group, with the arrays that a box has at the top."""
    renamed: dict[Hashable, str] = {}

    def arrays(ds: xr.Dataset) -> Iterator[tuple[str, object]]:
        renamed.update(names := _valid_names([*ds.variables, *ds.dims], _OWN))
        # A sweep writes status last, so reading it first is safe while the sweep is still running.
        for name in dict.fromkeys(["status", *ds.variables]):
            yield names[name], _values(ds, name)
        dimensions = {
            names[name]: np.array([[names[dim] for dim in variable.dims]], dtype=object)
            for name, variable in ds.variables.items()
        }
        yield "dimensions", dimensions

    def groups(tree: xr.DataTree) -> Iterator[tuple[str, object]]:
        renamed.update(names := _valid_names(tree.children, _OWN))
        return (
            (valid, dict(arrays(tree.children[str(name)].to_dataset())))
            for name, valid in names.items()
        )

    fields = _valid_names(runs.attrs).items()
    described = {
        "attributes": {field: _as_double(np.asarray(runs.attrs[key])) for key, field in fields},
        "status_codes": {status.name.lower(): float(status) for status in Status},
    }
    with path.open("wb") as file:
        file.write(mat_file.HEADER)
        contents = arrays(runs) if isinstance(runs, xr.Dataset) else groups(runs)
        for name, value in chain(contents, described.items()):
            file.writelines(mat_file.encoded(value, name))
            del value  # or two arrays would be held at once
    changes = [f"'{name}' is called {valid}" for name, valid in renamed.items() if name != valid]
    return [f"To suit MATLAB, {listed(changes)}."] if changes else []


def _size(variable: xr.Variable) -> int:
    return math.prod(variable.shape) * variable.dtype.itemsize


def _values(ds: xr.Dataset, name: Hashable) -> Any:
    values = read(ds.variables[name], order="F")
    return _as_double(values) if name in ds.coords else values


def _as_double(values: np.ndarray) -> np.ndarray:
    """MATLAB rounds all arithmetic with integers: eta/3 would be whole.

    A single text needs no cell around it.
    """
    if values.dtype.kind in "iu" and ((values >= -(2**53)) & (values <= 2**53)).all():
        return values.astype(float)
    return values.item() if values.ndim == 0 and isinstance(values.item(), str) else values


def _valid_names(names: Iterable[Hashable], reserved: Iterable[str] = ()) -> Mapping[Hashable, str]:
    """A different MATLAB name for each.

    Those that are valid already come first, and so stay as they are.
    """
    plain = {name: _plain(str(name)) for name in names}
    taken, valid = {*reserved}, {}
    for name in sorted(plain, key=lambda name: plain[name] != name):
        choice, number = plain[name], 1
        while choice in taken:
            number += 1
            choice = f"{plain[name][: mat_file.LONGEST_NAME - len(str(number)) - 1]}_{number}"
        taken.add(choice)
        valid[name] = choice
    return {name: valid[name] for name in plain}


def _plain(name: str) -> str:
    plain = re.sub(r"\W", "_", name if name.isascii() else ascii_name(name), flags=re.ASCII)
    plain = plain if plain[:1].isalpha() else f"x{plain}"
    return f"{plain}_" if _KEYWORDS.fullmatch(plain) else plain[: mat_file.LONGEST_NAME]
