"""The iterates of one run of each algorithm, among the anchors."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.dataset import boxes, grid, origin, runs
from fixsweep.results.dataset.attributes import derivation
from fixsweep.results.dataset.case import (
    component_numbers,
    first_case,
    problem_record,
    settings_of,
    shift_of,
)
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.outcomes import finished, require_variables
from fixsweep.results.dataset.traces import by_iteration, thinned
from fixsweep.views.plots.axes import linear_axis
from fixsweep.views.plots.by_problem import by_problem
from fixsweep.views.plots.chart import Chart, Line, Marks, Panel
from fixsweep.views.plots.style import EDGE, INK, MUTED, Style, algorithm_style

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOST_ANCHORS = 5000
_FARTHEST = 1e3  # times the size of the scene; a diverging path is cut there


def path(
    ds: xr.Dataset,
    components: Sequence[int] | None = None,
    zoom: bool = False,
    panels: grid.Names = None,
) -> Chart:
    """The path from the first start of the selection, in two or three components, counted from 1.

    `zoom` leaves out the anchors, so that the paths fill the plot. Each value of `panels` has
    its own first start.
    """
    if "iterates" not in ds:
        raise InputError(
            "There is no variable 'iterates'. Keep it by that name, or run the sweep with "
            "[record] iterates = true."
        )
    ds = by_iteration(loaded(ds))
    require_variables(ds, "iterations")
    if "component" not in ds.dims:
        raise InputError("A path needs the 'component' axis. Select two or more components.")
    return by_problem(ds, partial(_path, components=components, zoom=zoom), panels=panels)


def _path(ds: xr.Dataset, components: Sequence[int] | None, zoom: bool) -> Chart:
    case = first_case(box := boxes.sampled(ds))
    paths = _paths(case)
    finite = np.all([np.isfinite(points[0]) for points in paths.values()], axis=0)
    labels = component_numbers(case).tolist()
    chosen = _components(components, sorted(np.compress(finite, labels).tolist()))
    columns = [labels.index(label) for label in chosen]
    starts = np.unique([points[0, columns] for points in paths.values()], axis=0)
    first = int(case["iteration"][0])
    try:
        marks, notes = _landmarks(case, chosen, with_anchors=not zoom), []
    except InputError as error:
        marks, notes = [], [str(error)]
    marks.append(Marks(f"n = {first}" if first else "start", Style(INK, marker="square"), starts))
    reach = _FARTHEST * max(1.0, *(np.abs(mark.points).max() for mark in marks))
    lines = []
    for name, points in paths.items():
        near = np.abs(points[:, columns]).max(axis=1) <= reach
        lines.append(Line(name, algorithm_style(ds, name), points[near][:, columns]))
        notes.append("" if near.all() else f"{name} leaves the scene, and is cut there.")
    shown = settings_of(box, case)
    notes.append(f"One run of each algorithm: {shown}." if shown else "")
    if finite.sum() > len(chosen):
        notes.append(f"Components {listed(map(str, chosen))} of {finite.sum()}.")
    panel = _panel([*lines, *marks], chosen)
    return Chart("Path of the iterates", [panel], [*notes, *runs.caveats(ds)])


def anchors(ds: xr.Dataset, components: Sequence[int] | None = None) -> Chart:
    """The anchors of the problem, and its solution if that is known."""
    return by_problem(loaded(ds), partial(_anchors, components=components))


def _anchors(ds: xr.Dataset, components: Sequence[int] | None) -> Chart:
    rows = problem_record(ds).anchors
    if rows is None:
        raise InputError("The dataset records no anchors. Use the 'path' plot for its iterates.")
    chosen = _components(components, list(range(1, len(rows[0]) + 1)))
    notes = [*origin.notes(ds), *(derivation(ds) if origin.joined(ds) else [])]
    marks = _landmarks(first_case(boxes.sampled(ds)), chosen)
    return Chart("Anchors", [_panel(marks, chosen)], notes)


def _paths(case: xr.Dataset) -> dict[str, np.ndarray]:
    paths, iteration = {}, case["iteration"].values
    for position in np.flatnonzero(finished(case)):
        run = case.isel(algorithm=position)
        points = run["iterates"].transpose("iteration", "component").values
        made = run["iterations"].item()
        recorded = (iteration <= made) & ~np.isnan(points).all(axis=1)  # a join leaves gaps
        if recorded.any():
            points = points[recorded]
            if "x_final" in run and iteration[recorded][-1] < made <= iteration[-1]:
                points = np.vstack([points, run["x_final"].values])
            paths[run["algorithm"].item()] = points[thinned(len(points))]
    if not paths:
        raise InputError(
            "The first selected runs have no recorded iterates. Select other runs or iterations."
        )
    return paths


def _components(wanted: Sequence[int] | None, available: list[int]) -> list[int]:
    if len(available) < 2:
        raise InputError("A path needs two or more finite components. Use the 'convergence' plot.")
    if wanted is None:
        return available if len(available) == 3 else available[:2]
    if len(set(wanted)) not in (2, 3) or not set(wanted) <= set(available):
        raise InputError(
            f"components: give two or three different numbers from {available[0]} to "
            f"{available[-1]}."
        )
    return list(dict.fromkeys(wanted))


def _landmarks(
    case: xr.Dataset, components: list[int], with_anchors: bool = True
) -> list[Line | Marks]:
    problem, columns = problem_record(case), [component - 1 for component in components]
    rows, solution = problem.anchors if with_anchors else None, problem.solution
    if (rows or solution) and not origin.described(case, origin.PROBLEM):
        raise InputError(
            "The anchors and the solution are not drawn: the attributes hold those of another "
            "problem."
        )
    marks: list[Line | Marks] = []
    if rows is not None and len(rows[0]) > max(columns):
        points = np.array(rows, dtype=float)[:, columns] + _shift(case)
        step = -(-len(points) // _MOST_ANCHORS)
        label = "anchors" if step == 1 else f"1 in {step} anchors"
        marks += [*_box_edges(points), Marks(label, Style(MUTED), points[::step])]
    if solution is not None and len(solution) > max(columns):
        point = np.array([solution], dtype=float)[:, columns] + _shift(case)
        marks.append(Marks("solution", Style(INK, marker="star"), point))
    return marks


def _box_edges(rows: np.ndarray) -> list[Line]:
    """Edges give depth to anchors that are the corners of a box, as the paper's are."""
    if rows.shape != (8, 3) or any(len(np.unique(column)) != 2 for column in rows.T):
        return []
    edges = [(a, b, np.full(3, np.nan)) for a, b in combinations(rows, 2) if (a != b).sum() == 1]
    return [Line("", Style(EDGE, width=0.5), np.concatenate(edges))] if edges else []


def _shift(case: xr.Dataset) -> float:
    if (shift := shift_of(case)) is None:
        raise InputError(
            "The anchors and the solution are not drawn: the dataset does not give these runs' "
            "shift as one number."
        )
    return shift


def _panel(layers: Sequence[Line | Marks], components: list[int]) -> Panel:
    x, y, *z = (
        linear_axis(
            f"x{component}".translate(_SUBSCRIPTS),
            [layer.points[:, at] for layer in layers],
            margin=0.06,
        )
        for at, component in enumerate(components)
    )
    return Panel("", x, y, layers, z[0] if z else None)
