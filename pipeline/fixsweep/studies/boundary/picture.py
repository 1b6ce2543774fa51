"""A boundary as a plot, and as a table."""

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset.labels import NOTHING, as_texts, listed, settings, symbol
from fixsweep.results.statistics.answer import answer
from fixsweep.views.plots.chart import (
    Axis,
    Chart,
    Line,
    Marks,
    Panel,
    category_axis,
    linear_axis,
    log_axis,
)
from fixsweep.views.plots.style import algorithm_style, value_styles

_MOST_LINES, _MOST_PANELS = 8, 12
_WIDE = 30  # times


def boundary_table(found: xr.DataArray) -> pd.DataFrame:
    """A row for each setting that an algorithm reads; a paired dimension shows its members."""
    frame, keys = found.to_dataframe("value").reset_index(), pd.DataFrame()
    for dim in map(str, found.dims):
        is_unread = frame["algorithm"].map(found.attrs["unread"]).map(lambda own, at=dim: at in own)
        for name in _entries(found, dim):
            keys[name] = pd.Series(as_texts(frame[name])).where(~is_unread, NOTHING)
    frame, index = frame[~keys.duplicated()], pd.MultiIndex.from_frame(keys.drop_duplicates())
    columns = {
        symbol(str(found.name)): [NOTHING if np.isnan(at) else f"{at:g}" for at in frame["value"]],
        "Converges": frame["converges"].tolist(),
        "Runs beyond it": frame["beyond"].tolist(),
        "Why there is none": frame["reason"].tolist(),
    }
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    return answer(pd.DataFrame(kept, index), found.attrs["notes"])


def boundary_chart(found: xr.DataArray, ds: xr.Dataset) -> Chart:
    """Along the longest other dimension. The lines are the algorithms, or else the next longest."""
    others = [str(dim) for dim in found.dims if dim != "algorithm" and found.sizes[dim] > 1]
    along, *rest = sorted(others, key=lambda dim: -found.sizes[dim]) or ["algorithm"]
    shown = found.dropna("algorithm", how="all") if found.notnull().any() else found
    by = (
        "algorithm" if along != "algorithm" and (shown.sizes["algorithm"] > 1 or not rest) else None
    )
    by = by or (rest.pop(0) if rest else None)
    (x, across), y = _across(shown, along), _axis(str(found.name), shown.values)
    lines = range(min(shown.sizes[by], _MOST_LINES) if by else 1)
    panels, order = [], np.argsort(across)
    for at, _ in zip(
        np.ndindex(*(shown.sizes[dim] for dim in rest)), range(_MOST_PANELS), strict=False
    ):
        part, layers = shown.isel(dict(zip(rest, at, strict=True))), list[Line | Marks]()
        for number, style in zip(lines, value_styles(len(lines)), strict=True):
            own = part.isel({by: number}) if by else part
            label = _setting(own, [by]) if by else ""
            style = algorithm_style(ds, own["algorithm"].item()) if by == "algorithm" else style
            points = np.column_stack([across, own.values.ravel()])[order]
            layers.append(
                Marks(label, style, points)
                if x.ticks
                else Line(label, style, points, mark_every_point=True)
            )
        panels.append(Panel(_setting(part, rest), x, y, layers))
    left = shown.size - len(panels) * len(lines) * len(across)
    return Chart(f"The boundary in {symbol(str(found.name))}", panels, _notes(found, left))


def _notes(found: xr.DataArray, left: int) -> list[str]:
    sides, kinds = (
        sorted({*found[name].values.ravel()} - {""}) for name in ("converges", "beyond")
    )
    missing = int(found.isnull().sum())
    return [
        *found.attrs["notes"],
        f"Runs converge {' or '.join(sides)} it; beyond it they {'; or '.join(kinds)}."
        * bool(sides),
        f"There is none for {missing:,} of {found.size:,} settings." * bool(missing),
        f"Not drawn, for lack of room: {left:,} settings." * bool(left),
    ]


def _entries(found: xr.DataArray, dim: str) -> list[str]:
    own = ("converges", "beyond", "reason", dim)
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
