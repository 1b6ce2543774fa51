"""`ds.fixsweep`: every analysis and plot, on a store or on any selection of it.

Each method imports what it needs, so that opening a store does not wait for the plotting libraries.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, Literal, Never, ParamSpec, TypeAlias, TypeVar

import xarray as xr

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd
    from holoviews.core import Dimensioned
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from panel.viewable import Viewable

    from fixsweep.results.dataset.grid import Names
    from fixsweep.sweep.load import Source


PlotKind = Literal[
    "convergence",
    "heatmap",
    "parameter",
    "sensitivity",
    "distribution",
    "profile",
    "solution",
    "path",
    "anchors",
]
Runs: TypeAlias = xr.Dataset | xr.DataTree
Options = ParamSpec("Options")
Result = TypeVar("Result")


def _of_whole_store(
    method: Callable[Concatenate[SweepAccessor, Options], Result],
) -> Callable[Concatenate[SweepAccessor, Options], Result]:
    """Refuses, naming the file, where the dataset's store is damaged."""

    @wraps(method)
    def guarded(
        self: SweepAccessor, /, *arguments: Options.args, **options: Options.kwargs
    ) -> Result:
        from fixsweep.running.clusters.current import past_asynchronous_client
        from fixsweep.running.store.guards import naming_damage, require_whole

        with past_asynchronous_client(), naming_damage(ds := self._ds):
            require_whole(ds)
            # So that its attributes are not looked up again.
            checked = SweepAccessor(self._runs)
            checked._checked = ds
            return method(checked, *arguments, **options)

    return guarded


def _plot_options(arguments: Mapping[str, Any]) -> dict[str, object]:
    """Of a plotting method's arguments, the options that were given.

    `chart` suggests a name for an unknown one.
    """
    others = ("self", "kind", "file", "caption", "size", "ax", "unknown")
    given = {
        name: value for name, value in arguments.items() if name not in others and value is not None
    }
    return given | arguments["unknown"]


@xr.register_datatree_accessor("fixsweep")
@xr.register_dataset_accessor("fixsweep")
class SweepAccessor:
    """What `ds.fixsweep` and `tree.fixsweep` are.

    An editor completes its methods after `SweepAccessor(ds).`.

    Tables are DataFrames whose `attrs["notes"]` say how unconverged and unfinished runs entered.
    """

    def __init__(self, ds: Runs) -> None:
        self._runs: Runs = ds
        self._checked: xr.Dataset | None = None

    @property
    def _given(self) -> Runs:
        from fixsweep.running.store.opening import with_root_attributes

        return with_root_attributes(self._runs)

    @property
    def _ds(self) -> xr.Dataset:
        from fixsweep.results.dataset.trees import as_dataset
        from fixsweep.running.store.opening import with_own_attributes

        if self._checked is not None:
            return self._checked
        return with_own_attributes(as_dataset(self._given))

    def _with(self, *metrics: str | None) -> xr.Dataset:
        from fixsweep.results.dataset.asked import with_asked

        return with_asked(self._ds, *metrics)

    def _as_given(self, ds: xr.Dataset) -> Runs:
        from fixsweep.results.dataset.trees import in_form_of

        return in_form_of(self._given, ds)

    def select(self, /, **values: object) -> Runs:
        """Like `.sel`, but keeps dimensions, and takes members of a paired or sampled axis too."""
        from fixsweep.results.dataset.selection import select
        from fixsweep.running.clusters.current import past_asynchronous_client

        with past_asynchronous_client():
            return self._as_given(select(self._ds, values))

    @_of_whole_store
    def at_tolerance(self, tolerance: float) -> Runs:
        """The sweep as if it had stopped at this tolerance, recomputed from the traces."""
        from fixsweep.results.statistics.tolerance import at_tolerance

        return self._as_given(at_tolerance(self._ds, tolerance))

    @_of_whole_store
    def tuned(self, metric: str | None = None, tune: Names = None) -> Runs:
        """The held-out runs of each algorithm at its best parameters."""
        from fixsweep.results.cautions.on_rankings import tuned

        return self._as_given(tuned(self._with(metric), metric, tune))

    @_of_whole_store
    def runs(self) -> pd.DataFrame:
        """A row for each run, with its entries and results. One that it does not read is blank."""
        from fixsweep.results.dataset.run_table import run_table

        return run_table(self._ds)

    @_of_whole_store
    def curves(
        self, by: Names = None, metric: str | None = None, band: float = 0.5, sample: int = 1000
    ) -> xr.Dataset:
        """The `median`, `lower` and `upper` that the convergence plot draws."""
        from fixsweep.results.statistics.curve_dataset import curves

        return curves(self._with(metric), by, metric, band, sample)

    @_of_whole_store
    def status_counts(self) -> pd.DataFrame:
        """How many runs of each algorithm ended in each way."""
        from fixsweep.results.statistics.summary import status_counts

        return status_counts(self._ds)

    @_of_whole_store
    def summary(self, by: Names = None, metric: str | None = None) -> pd.DataFrame:
        """Share converged, medians and quartiles, as numbers.

        A quantile among unconverged runs is infinite.
        """
        from fixsweep.results.statistics.summary import summary

        return summary(self._with(metric), by, metric)

    @_of_whole_store
    def table(
        self,
        by: Names = None,
        format: Literal["text", "csv", "markdown", "latex"] | None = None,
        layout: Literal["auto", "wide", "long"] = "auto",
        metric: str | None = None,
        *,
        algorithms: Literal["auto", "rows", "columns"] = "auto",
        columns: Names = None,
        at: int | Iterable[int] = (),
        tolerances: float | Iterable[float] = (),
        digits: int | None = None,
        decimals: int | None = None,
        first: int = 0,
    ) -> pd.DataFrame | str:
        """The summary as it is printed; with a `format`, the text itself."""
        from fixsweep.views.tables.formats import render
        from fixsweep.views.tables.results_table import Request, results_table

        words = (
            columns.replace(",", " ").split() if isinstance(columns, str) else list(columns or ())
        )
        updates = list(at) if isinstance(at, Iterable) else [at]
        several = list(tolerances) if isinstance(tolerances, Iterable) else [tolerances]
        ds = self._with(metric, *(word for word in words if word != "converged"))
        request = Request(
            by, layout, metric, algorithms, words, updates, several, digits, decimals, first
        )
        table = results_table(ds, request)
        return table if format is None else render(table, format)

    @_of_whole_store
    def sensitivity(
        self,
        metric: str | None = None,
        groups: Mapping[str, Names] | None = None,
        by: Names = None,
    ) -> pd.DataFrame:
        """First-order and total Sobol indices of each algorithm, for each value of `by`.

        Each of `groups`, such as `{"xi": ["c", "q"]}`, is one factor in place of its members.
        """
        from fixsweep.results.statistics.sensitivity import sensitivity

        return sensitivity(self._with(metric), metric, groups, by)

    @_of_whole_store
    def best(self, metric: str | None = None, by: Names = None, tune: Names = None) -> pd.DataFrame:
        """Each algorithm's best parameters, chosen on half of the seeds and scored on the rest."""
        from fixsweep.results.cautions.on_rankings import with_cautions
        from fixsweep.results.dataset.loading import loaded
        from fixsweep.results.statistics.best import best

        ds = loaded(self._with(metric))
        return with_cautions(best(ds, metric, by, tune), ds, tune)

    @_of_whole_store
    def compare(
        self, metric: str | None = None, baseline: str | None = None, confidence: float = 0.95
    ) -> pd.DataFrame:
        """Paired comparisons of the algorithms, with confidence intervals."""
        from fixsweep.results.cautions.on_rankings import with_cautions
        from fixsweep.results.dataset.loading import loaded
        from fixsweep.results.statistics.comparison import compare

        ds = loaded(self._with(metric))
        return with_cautions(compare(ds, metric, baseline, confidence), ds)

    @_of_whole_store
    def profile(self, metric: str = "iterations") -> pd.DataFrame:
        """The Dolan–Moré profile, by iterations, evaluations, seconds or a count of calls."""
        from fixsweep.results.statistics.profiles import performance_profile

        return performance_profile(self._with(metric), metric)

    @_of_whole_store
    def rates(
        self, by: Names = None, sample: int = 1000, metric: str | None = None
    ) -> pd.DataFrame:
        """Empirical convergence rates, power, linear or superlinear, from at most `sample` traces
        of each group.
        """
        from fixsweep.results.statistics.rates import rates

        return rates(self._with(metric), by, sample, metric)

    @_of_whole_store
    def plot(
        self,
        kind: PlotKind = "convergence",
        *,
        metric: str | None = None,
        by: Names = None,
        panels: Names = None,
        x: str | None = None,
        y: str | None = None,
        band: float | None = None,
        log_x: bool | None = None,
        sample: int | None = None,
        components: Sequence[int] | None = None,
        zoom: bool | None = None,
        groups: Mapping[str, Names] | None = None,
        **unknown: Never,
    ) -> Dimensioned:
        """A HoloViews plot. Each kind takes some of the options, and refuses the others."""
        options = _plot_options(locals())
        from fixsweep.views.plots.interactive import to_holoviews
        from fixsweep.views.plots.kinds import chart

        return to_holoviews(chart(self._with(metric), kind, **options))

    @_of_whole_store
    def figure(
        self,
        kind: PlotKind = "convergence",
        caption: bool = True,
        size: float | tuple[float, float] | None = None,
        ax: Axes | Iterable[Axes] | None = None,
        *,
        metric: str | None = None,
        by: Names = None,
        panels: Names = None,
        x: str | None = None,
        y: str | None = None,
        band: float | None = None,
        log_x: bool | None = None,
        sample: int | None = None,
        components: Sequence[int] | None = None,
        zoom: bool | None = None,
        groups: Mapping[str, Names] | None = None,
        **unknown: Never,
    ) -> Figure:
        """The same plot as a Matplotlib figure, to adjust before saving.

        `size` is its width, or its width and height, in inches. `ax` is your own axes to draw
        into, one for each panel.
        """
        options = _plot_options(locals())
        from fixsweep.views.plots.kinds import chart
        from fixsweep.views.plots.printed import figure

        return figure(chart(self._with(metric), kind, **options), caption, size, ax)

    @_of_whole_store
    def save_plot(
        self,
        kind: PlotKind,
        file: str | Path,
        caption: bool = True,
        size: float | tuple[float, float] | None = None,
        *,
        metric: str | None = None,
        by: Names = None,
        panels: Names = None,
        x: str | None = None,
        y: str | None = None,
        band: float | None = None,
        log_x: bool | None = None,
        sample: int | None = None,
        components: Sequence[int] | None = None,
        zoom: bool | None = None,
        groups: Mapping[str, Names] | None = None,
        **unknown: Never,
    ) -> Path:
        """Writes a plot as .html, .png, .pdf or .svg."""
        options = _plot_options(locals())
        from fixsweep.views.plots.kinds import SUFFIXES, chart, save
        from fixsweep.views.plots.output import checked_output

        target = checked_output(file, SUFFIXES)
        return save(chart(self._with(metric), kind, **options), target, caption, size)

    @_of_whole_store
    def explore(self) -> Viewable:
        """The page of `fixsweep explore`, as a Panel object for a notebook."""
        from fixsweep.views.explorer.notebook import notebook_page

        return notebook_page(self._ds)

    @_of_whole_store
    def report(self, file: str | Path, metric: str | None = None) -> Path:
        """Writes the report: one HTML file that works offline."""
        from fixsweep.views.report.whole_report import write_report

        return write_report(self._with(metric), file, metric)

    def export(self, path: str | Path) -> Path:
        """Writes a .csv file with a row for each run, or a .mat or .nc file with every array."""
        from fixsweep.running.store.guards import naming_damage, require_whole
        from fixsweep.views.export.exporting import export

        with naming_damage(ds := self._ds):
            require_whole(ds, pending_will_do=True)  # an export shows each run's status
            return export(ds, path, self._given)

    @_of_whole_store
    def replay(self, iterates: bool = True, *, sweep: Source | None = None) -> Runs:
        """The selected runs computed again, in memory, with every error and iterate, and checked
        against the store.

        `sweep` is the file or dict that made them. It is needed if its code or data is not beside
        the store.
        """
        from fixsweep.studies.replay.of_tree import replay_tree
        from fixsweep.studies.replay.whole_replay import replay

        given = self._given
        if isinstance(given, xr.DataTree) and "status" not in given.data_vars:
            return replay_tree(given, iterates, sweep)
        return replay(self._ds, iterates, sweep)
