"""A boundary as a plot, and as a table."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import listed
from fixsweep.results.dataset.labels import NOTHING, as_texts, settings, symbol
from fixsweep.results.statistics.answer import answer
from fixsweep.views.plots.axes import category_axis, linear_axis, log_axis
from fixsweep.views.plots.chart import Axis, Chart, Line, Marks, Panel
from fixsweep.views.plots.style import algorithm_style, value_styles

_MOST_LINES, _MOST_PANELS = 8, 12
_FINDINGS = ["converges", "beyond", "reason"]
_WIDE = 30  # times


def boundary_table(found: xr.DataArray) -> pd.DataFrame:
    """A row for each setting that an algorithm reads; a paired dimension shows its members."""
    frames, settings_of_each = [], []
    for part in _own_parts(found):
        frames.append(own := part.to_dataframe("value").reset_index())
        names = [name for dim in part.dims for name in _entries(part, str(dim))]
        settings_of_each.append(pd.DataFrame({name: as_texts(own[name]) for name in names}))
    frame = pd.concat(frames)
    index = pd.MultiIndex.from_frame(pd.concat(settings_of_each).fillna(NOTHING))
    columns = {
        symbol(str(found.name)): [NOTHING if np.isnan(at) else f"{at:g}" for at in frame["value"]],
        "Converges": frame["converges"].tolist(),
        "Runs beyond it": frame["beyond"].tolist(),
        "Why there is none": frame["reason"].tolist(),
    }
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    return answer(pd.DataFrame(kept, index), found.attrs["notes"])


def boundary_chart(found: xr.DataArray, ds: xr.Dataset) -> Chart:
    """Algorithms share their panels if they have the same settings."""
    parts = _own_parts(found)
    parts = [part for part in parts if part.notnull().any()] or parts
    grids = [part.coords.to_dataset().drop_vars([*_FINDINGS, "algorithm"]) for part in parts]
    if is_shared := all(grid.equals(grids[0]) for grid in grids):
        parts = [xr.concat(parts, "algorithm", coords=_FINDINGS, compat="equals")]
    y = _axis(str(found.name), found.values)
    every = (item for part in parts for item in _panels(part, y, ds, is_shared))
    panels, drawn = zip(*islice(every, _MOST_PANELS), strict=True)
    notes = _notes(found, sum(part.size for part in parts) - sum(drawn))
    return Chart(f"The boundary in {symbol(str(found.name))}", list(panels), notes)


def _own_parts(found: xr.DataArray) -> list[xr.DataArray]:
    """Each algorithm's, over the dimensions that it reads, with the names that were typed."""
    parts = []
    for label, unread in found.attrs["unread"].items():
        part = found.sel(algorithm=[label]).isel(dict.fromkeys(unread, 0), drop=True)
        typed = {name: item.attrs.get("entry", name) for name, item in part.coords.items()}
        parts.append(part.rename({name: at for name, at in typed.items() if at not in typed}))
    return parts


def _panels(
    shown: xr.DataArray, y: Axis, ds: xr.Dataset, is_shared: bool
) -> Iterator[tuple[Panel, int]]:
    """Along the longest other dimension, each with the number of settings in it.

    The lines are the algorithms, or else the next longest.
    """
    others = [str(dim) for dim in shown.dims if dim != "algorithm" and shown.sizes[dim] > 1]
    along, *rest = sorted(others, key=lambda dim: -shown.sizes[dim]) or ["algorithm"]
    by = None
    if along != "algorithm":
        by = rest.pop(0) if rest and shown.sizes["algorithm"] == 1 else "algorithm"
    x, across = _across(shown, along)
    lines = range(min(shown.sizes[by], _MOST_LINES) if by else 1)
    for at in np.ndindex(*(shown.sizes[dim] for dim in rest)):
        part = shown.isel(dict(zip(rest, at, strict=True)))
        layers: list[Line | Marks] = []
        for number, style in zip(lines, value_styles(len(lines)), strict=True):
            own = part.isel({by: number}) if by else part
            label = _setting(own, [by]) if by else ""
            style = algorithm_style(ds, own["algorithm"].item()) if by == "algorithm" else style
            points = np.column_stack([across, own.values.ravel()])[np.argsort(across)]
            if x.ticks:
                layers.append(Marks(label, style, points))
            else:
                layers.append(Line(label, style, points, mark_every_point=True))
        title = _setting(part, rest if is_shared else ["algorithm", *rest])
        yield Panel(title, x, y, layers), len(lines) * len(across)


def _notes(found: xr.DataArray, left: int) -> list[str]:
    sides, kinds = (
        sorted({*found[name].values.ravel()} - {""}) for name in ("converges", "beyond")
    )
    is_missing = np.concatenate([part.isnull().values.ravel() for part in _own_parts(found)])
    missing = int(is_missing.sum())
    return [
        *found.attrs["notes"],
        f"Runs converge {' or '.join(sides)} it; beyond it they {'; or '.join(kinds)}."
        * bool(sides),
        f"There is none for {missing:,} of {is_missing.size:,} settings." * bool(missing),
        f"Not drawn, for lack of room: {left:,} settings." * bool(left),
    ]


def _entries(found: xr.DataArray, dim: str) -> list[str]:
    own = (*_FINDINGS, dim)
    members = [name for name, item in found.coords.items() if item.dims == (dim,)]
    return [str(name) for name in members if name not in own] or [dim]


def _setting(part: xr.DataArray, dims: list[str]) -> str:
    return settings({dim: part[dim].item() for dim in dims})


def _across(found: xr.DataArray, dim: str) -> tuple[Axis, np.ndarray]:
    names = _entries(found, dim)
    if len(names) == 1 and found[names[0]].dtype.kind in "if":
        return _axis(names[0], found[names[0]].values), found[names[0]].values
    texts = [
        ", ".join(row) for row in zip(*(as_texts(found[at].values) for at in names), strict=True)
    ]
    return category_axis(listed(map(symbol, names)), texts), np.arange(len(texts))


def _axis(name: str, values: np.ndarray) -> Axis:
    finite = values[np.isfinite(values)]
    is_wide = finite.size and 0 < _WIDE * finite.min() <= finite.max()
    return (log_axis if is_wide else linear_axis)(symbol(name), [values])
