"""Problems have no common scale, so each gets panels of its own. So may other values."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.dataset import grid, problems, runs
from fixsweep.results.dataset.labels import Level, settings, value_text
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.panels import each_value
from fixsweep.results.dataset.specimens import specimens
from fixsweep.views.plots.arrangement import MOST_PANELS, too_many_problems
from fixsweep.views.plots.chart import Chart, Panel


def each_problem(ds: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each label, with that problem's runs.

    A dataset of one problem comes whole, under the empty label.
    """
    if (dim := problems.dimension(ds)) is None:
        yield "", ds
        return
    for position, label in enumerate(problems.labels(ds)):
        yield value_text(label), loaded(ds.isel({dim: slice(position, position + 1)}))


def by_problem(
    ds: xr.Dataset,
    build: Callable[[xr.Dataset], Chart],
    metric: Metric | None = None,
    panels: grid.Names = None,
) -> Chart:
    """The charts of all the problems, and of each value of `panels`, as one.

    A part that has none is named, with the reason.
    """
    dim = problems.dimension(ds)
    if names := [name for name in grid.resolved_all(ds, panels) if name not in ("algorithm", dim)]:
        return by_problem(ds, lambda part: by_values(part, build, names), metric)
    if dim is None:
        return build(ds)

    def of_problem(part: xr.Dataset) -> Chart:
        if metric and specimens(part)[metric.variable].isnull().all():
            raise InputError(f"No run has a {metric.label}.")
        return build(part)

    parts = ((label, {dim: problems.labels(part)[0]}, part) for label, part in each_problem(ds))
    return _joined(ds, parts, of_problem, "On", too_many_problems(ds, f"more than {MOST_PANELS}"))


def by_values(ds: xr.Dataset, build: Callable[[xr.Dataset], Chart], names: list[str]) -> Chart:
    found = each_value(ds, names, MOST_PANELS, "panels")
    parts = ((settings(grid.shown(ds, key)), key, part) for key, part in found)
    too_many = f"{listed(names)} would give more than {MOST_PANELS} panels. Select fewer values."
    return _joined(ds, parts, build, "At", InputError(too_many))


def _joined(
    ds: xr.Dataset,
    parts: Iterable[tuple[str, dict[str, Level], xr.Dataset]],
    build: Callable[[xr.Dataset], Chart],
    preposition: str,
    too_many: InputError,
) -> Chart:
    charts: list[Chart] = []
    panels: list[Panel] = []
    notes: dict[str, list[str]] = {}
    total = 0
    for label, key, part in parts:
        total += 1
        try:
            charts.append(build(part))
        except InputError as error:
            notes.setdefault(str(error), []).append(label)
            continue
        for panel in charts[-1].panels:
            title = ", ".join(filter(None, (label, panel.title)))
            panels.append(replace(panel, title=title, key={**key, **panel.key}))
        if len(panels) > MOST_PANELS:
            raise too_many
        history = runs.history(part)
        for note in dict.fromkeys(charts[-1].notes):
            if note and note not in history:
                notes.setdefault(note, []).append(label)
    # What holds for all comes first, or it would be read as part of a note on some.
    common = [note for note, labels in notes.items() if len(labels) == total]
    own = [
        f"{preposition} {listed(labels)}: {note}"
        for note, labels in notes.items()
        if len(labels) < total
    ]
    if not charts:
        raise InputError(" ".join([*common, *own]))
    return Chart(charts[0].title, panels, [*common, *runs.history(ds), *own])
