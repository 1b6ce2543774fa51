"""Problems have no common scale, so each gets panels of its own."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import problems, runs
from fixsweep.results.dataset.labels import listed, value_text
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.metrics import Metric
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
    ds: xr.Dataset, build: Callable[[xr.Dataset], Chart], metric: Metric | None = None
) -> Chart:
    """The charts of all the problems as one. A problem that has none is named, with the reason."""
    if (dim := problems.dimension(ds)) is None:
        return build(ds)
    charts: list[Chart] = []
    panels: list[Panel] = []
    notes: dict[str, list[str]] = {}
    for label, part in each_problem(ds):
        try:
            if metric and part[metric.variable].isnull().all():
                raise InputError(f"No run has a {metric.label}.")
            charts.append(build(part))
        except InputError as error:
            notes.setdefault(str(error), []).append(label)
            continue
        for panel in charts[-1].panels:
            title = ", ".join(filter(None, (label, panel.title)))
            panels.append(
                replace(panel, title=title, key={dim: problems.labels(part)[0], **panel.key})
            )
        if len(panels) > MOST_PANELS:
            raise too_many_problems(ds, f"more than {MOST_PANELS}")
        history = runs.history(part)
        for note in dict.fromkeys(charts[-1].notes):
            if note and note not in history:
                notes.setdefault(note, []).append(label)
    total = len(problems.labels(ds))
    # What holds for all comes first, or it would be read as part of a note on some.
    common = [note for note, labels in notes.items() if len(labels) == total]
    own = [f"On {listed(labels)}: {note}" for note, labels in notes.items() if len(labels) < total]
    if not charts:
        raise InputError(" ".join([*common, *own]))
    return Chart(charts[0].title, panels, [*common, *runs.history(ds), *own])
