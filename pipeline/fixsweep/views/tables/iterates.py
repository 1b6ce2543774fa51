"""The columns that show a run's iterate: `x`, a component `x[1]`, or a value `x(0.5)`."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, located
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.spaces.interpolation import interpolation, space_with
from fixsweep.language.syntax.formula import parse
from fixsweep.results.dataset.boxes import flat_boxes
from fixsweep.results.dataset.grouping import Rows
from fixsweep.results.dataset.outcomes import finished, require_variables

ITERATE = re.compile(r"(?:x|iterates?)(?:\[(?P<component>\d{1,9})\]|\((?P<place>.{1,50})\))?")
_MOST_COMPONENTS = 8


def iterate_texts(
    ds: xr.Dataset, rows: Rows, word: str, number_text: Callable[[float], str]
) -> dict[int, str]:
    """By row, of those that have a finished run."""
    require_variables(ds, "x_final")
    texts = {}
    for flat in flat_boxes(ds, rows):
        box, done = flat.box, np.flatnonzero(finished(flat.box).values)
        points = _named_part(ds, box["x_final"], word)
        values = points.transpose(*box["status"].dims, "component").values
        frame = pd.DataFrame(values.reshape(len(flat.rows), -1)[done])
        distinct = frame.assign(row=flat.rows[done]).drop_duplicates().set_index("row")
        if not distinct.index.is_unique:
            raise InputError(
                f"columns: {word} is that of one run, and a row has several. Use --select, or "
                "--by seed."
            )
        for row, point in distinct.iterrows():
            texts[row] = _point_text(point.to_numpy(), number_text)
    return texts


def _named_part(ds: xr.Dataset, points: xr.DataArray, word: str) -> xr.DataArray:
    found = ITERATE.fullmatch(word)
    assert found
    if place := found["place"]:
        weights = xr.DataArray(_weights_at(ds, word, place), dims="component")
        return (points * weights).sum("component", skipna=False).expand_dims("component")
    count = points.sizes["component"]
    if component := found["component"]:
        if int(component) not in points["component"].values:
            raise InputError(f"columns: there is no {word}. Components count from 1 to {count}.")
        return points.sel(component=[int(component)])
    if count > _MOST_COMPONENTS:
        raise InputError(f"columns: x has {count:,} components. Name some, as in x[1],x[2].")
    return points


def _weights_at(ds: xr.Dataset, word: str, place: str) -> np.ndarray:
    """Of the nodes' values, in x(place)."""
    if "t" not in ds.coords or (space := space_with(ds["t"].values)) is None:
        raise InputError(
            f"columns: {word} needs functions on one set of nodes. Record it in [record.metrics], "
            "or write x[1] for a component."
        )
    with located("columns"):
        point = parse(place)
    at = constant_value(point) if is_arithmetic(point) else np.full(1, np.nan)
    weights = interpolation(space, at)[0]
    if np.isnan(weights).any():
        raise InputError(f"columns: {word} is at no point of the interval. Give a number in it.")
    return weights


def _point_text(point: np.ndarray, number_text: Callable[[float], str]) -> str:
    # NaN fills the rest of a smaller problem's.
    length = len(np.trim_zeros(~np.isnan(point), "b")) or 1
    texts = [number_text(value) for value in point[:length]]
    return texts[0] if length == 1 else f"({', '.join(texts)})"
