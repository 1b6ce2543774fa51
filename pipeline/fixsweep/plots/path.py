"""The iterates of one run of each algorithm, among the anchors."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import xarray as xr

from fixsweep.analysis import grid, runs
from fixsweep.analysis.labels import listed, settings
from fixsweep.analysis.traces import thinned
from fixsweep.errors import InputError
from fixsweep.plots.chart import Chart, Line, Marks, Panel, linear_axis
from fixsweep.plots.style import INK, MUTED, Style, algorithm_style

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOST_ANCHORS = 5000
_FARTHEST = 1e3  # times the size of the scene; a diverging path is cut there


def path(ds: xr.Dataset, components: Sequence[int] | None = None, zoom: bool = False) -> Chart:
    """The path from the first start of the selection, in two or three components, counted from 1.

    `zoom` leaves out the anchors, so that the paths fill the plot.
    """
    if "iterates" not in ds or not ds.sizes.get("iteration"):
        raise InputError("The store has no iterates. Run the sweep with [record] iterates = true.")
    case = _first_case(runs.loaded(ds))
    paths = _paths(case)
    size = min(int(np.isfinite(points[0]).sum()) for points in paths.values())
    columns = _columns(components, size)
    starts = np.unique([points[0, columns] for points in paths.values()], axis=0)
    marks: list[Line | Marks] = [
        *([] if zoom else _anchors(case, columns)),
        *_solution(case, columns),
        Marks("start", Style(INK, marker="square"), starts),
    ]
    reach = _FARTHEST * max(1.0, *(np.abs(mark.points).max() for mark in marks))
    lines, notes = [], []
    for name, points in paths.items():
        near = np.abs(points[:, columns]).max(axis=1) <= reach
        lines.append(Line(name, algorithm_style(ds, name), points[near][:, columns]))
        notes.append("" if near.all() else f"{name} leaves the scene, and is cut there.")
    shown = settings(
        {name: grid.values_of(case, name)[0] for name in grid.entries(ds, grid.dimensions(ds)) if name != "algorithm"}
    )
    notes.append(f"One run of each algorithm: {shown}." if shown else "")
    notes.append(f"Components {listed(str(at + 1) for at in columns)} of {size}." if size > len(columns) else "")
    return Chart("Path of the iterates", [_panel([*lines, *marks], columns)], [*notes, *runs.caveats(ds)])


def anchors(ds: xr.Dataset, components: Sequence[int] | None = None) -> Chart:
    """The anchors of the problem, and its solution if that is known."""
    rows = grid.attribute(ds, "problem", {}).get("anchors")
    if rows is None:
        raise InputError("The problem of this sweep has no anchors. Use the 'path' plot for its iterates.")
    columns = _columns(components, len(rows[0]))
    case = _first_case(runs.loaded(ds))
    return Chart("Anchors", [_panel([*_anchors(case, columns), *_solution(case, columns)], columns)], [])


def _first_case(ds: xr.Dataset) -> xr.Dataset:
    """The first point of the grid among those that the most algorithms have finished."""
    runs.require_results(ds)
    done = runs.finished(ds).sum("algorithm")
    return ds.isel(dict(zip(done.dims, np.unravel_index(done.values.argmax(), done.shape), strict=True)))


def _paths(case: xr.Dataset) -> dict[str, np.ndarray]:
    paths = {}
    for position in np.flatnonzero(runs.finished(case)):
        run = case.isel(algorithm=position)
        points = run["iterates"].transpose("iteration", "component").values
        points = points[run["iteration"].values <= run["iterations"].item()]
        if "x_final" in run and run["iterations"].item() not in run["iteration"].values:
            points = np.vstack([points, run["x_final"].values])
        paths[run["algorithm"].item()] = points[thinned(len(points))]
    return paths


def _columns(components: Sequence[int] | None, size: int) -> list[int]:
    if size < 2:
        raise InputError("A path needs two or more finite components. Use the 'convergence' plot.")
    if components is None:
        return [0, 1, 2] if size == 3 else [0, 1]
    if len(set(components)) not in (2, 3) or not all(1 <= component <= size for component in components):
        raise InputError(f"components: give two or three different numbers from 1 to {size}.")
    return [component - 1 for component in dict.fromkeys(components)]


def _anchors(case: xr.Dataset, columns: list[int]) -> list[Line | Marks]:
    rows = grid.attribute(case, "problem", {}).get("anchors")
    if rows is None:
        return []
    points = np.array(rows, dtype=float)[:, columns] + _shift(case)
    step = -(-len(points) // _MOST_ANCHORS)
    return [
        *_box_edges(points),
        Marks("anchors" if step == 1 else f"1 in {step} anchors", Style(MUTED), points[::step]),
    ]


def _solution(case: xr.Dataset, columns: list[int]) -> list[Marks]:
    solution = grid.attribute(case, "problem", {}).get("solution")
    if solution is None or len(solution) <= max(columns):
        return []
    return [Marks("solution", Style(INK, marker="star"), np.array([solution], dtype=float)[:, columns] + _shift(case))]


def _box_edges(rows: np.ndarray) -> list[Line]:
    """Edges give depth to anchors that are the corners of a box, as the paper's are."""
    if rows.shape != (8, 3) or any(len(np.unique(column)) != 2 for column in rows.T):
        return []
    edges = [(a, b, np.full(3, np.nan)) for a, b in combinations(rows, 2) if (a != b).sum() == 1]
    return [Line("", Style(MUTED), np.concatenate(edges))] if edges else []


def _shift(case: xr.Dataset) -> float:
    if "shift" in case.coords:
        return float(case["shift"])
    sweep = grid.attribute(case, "sweep", {})
    return float(sweep.get("grid", {}).get("shift", sweep.get("problem", {}).get("shift", 0)))


def _panel(layers: Sequence[Line | Marks], columns: list[int]) -> Panel:
    x, y, *z = (
        linear_axis(f"x{column + 1}".translate(_SUBSCRIPTS), [layer.points[:, at] for layer in layers], margin=0.06)
        for at, column in enumerate(columns)
    )
    return Panel("", x, y, layers, z[0] if z else None)
