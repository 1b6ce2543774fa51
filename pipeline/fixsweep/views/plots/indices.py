"""Sobol indices as bars."""

import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import grid, runs
from fixsweep.results.dataset.labels import symbol
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.factors import Groups
from fixsweep.results.statistics.sensitivity import without_aliases
from fixsweep.views.plots.axes import category_axis
from fixsweep.views.plots.by_problem import by_problem
from fixsweep.views.plots.chart import Axis, Bars, Chart, Panel
from fixsweep.views.plots.style import algorithm_style
from fixsweep.views.sequences import with_sequences


def sensitivity(
    ds: xr.Dataset,
    metric: str | None = None,
    groups: Groups | None = None,
    by: grid.Names = None,
    panels: grid.Names = None,
) -> Chart:
    """First-order and total Sobol indices, with a panel for each problem and algorithm, and for
    each value of `by` or `panels`.
    """
    ds = per_run(ds)
    runs.require_results(ds)
    chosen = runs.chosen_metric(ds, metric)

    def of(part: xr.Dataset) -> Chart:
        return sensitivity_of(part, with_sequences(part, chosen.variable, groups))

    return by_problem(ds, of, chosen, [*grid.resolved_all(ds, by), *grid.resolved_all(ds, panels)])


def sensitivity_of(ds: xr.Dataset, indices: pd.DataFrame) -> Chart:
    indices = answer(without_aliases(indices), indices.attrs["notes"])
    if indices.isna().all(axis=None):
        raise InputError(" ".join(["There are no indices to draw.", *indices.attrs["notes"]]))
    names = indices.index.unique("parameter")[::-1]
    x = Axis("share of variance", (0, 1.02), ticks={at / 4: f"{at / 4:g}" for at in range(5)})
    y = category_axis("", [symbol(name) for name in names], most=len(names))
    panels = []
    for algorithm, own in indices.groupby("algorithm", sort=False):
        if own.notna().any(axis=None):
            own = own.droplevel("algorithm").reindex(names)
            colour = algorithm_style(ds, algorithm).colour
            total = Bars("total", colour, own["total"].to_numpy(), pale=True)
            first = Bars("first order", colour, own["first_order"].to_numpy(), pale=False)
            panels.append(Panel(algorithm, x, y, [total, first]))
    notes = [
        "Dark: first order, the parameter alone. Pale: total, with its interactions.",
        *indices.attrs["notes"],
    ]
    return Chart("Sobol indices", panels, notes)
