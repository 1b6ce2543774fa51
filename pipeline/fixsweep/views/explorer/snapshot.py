"""The runs at one moment, with the last results that needed their traces."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, WorkError
from fixsweep.results.cautions.on_rankings import tuned
from fixsweep.results.dataset import copies, metrics, outline
from fixsweep.results.dataset.asked import with_asked
from fixsweep.results.dataset.effort import cost_named
from fixsweep.results.dataset.loading import loaded, with_numbers_read
from fixsweep.results.dataset.selection import select
from fixsweep.results.dataset.traces import Traces, sample_traces
from fixsweep.results.dataset.variables import STAMPS
from fixsweep.results.statistics.best import best
from fixsweep.results.statistics.tolerance import at_tolerance
from fixsweep.status import Status
from fixsweep.views.explorer.answers import Answer, answer, chart_answer
from fixsweep.views.explorer.troubles import READING_ERRORS, explained
from fixsweep.views.explorer.view import View
from fixsweep.views.plots.arrangement import arrange
from fixsweep.views.plots.convergence import convergence_of
from fixsweep.views.tables.statistics_tables import best_table

Result = TypeVar("Result")
_MOST_RUNS, _MOST_CURVES, _MOST_KEPT_VALUES = 10_000_000, 12, 5_000_000


class Snapshot:
    """Its labels and numbers are in memory, and its traces in the store of this `identity`.

    `require_store` raises if that is no longer there.
    """

    def __init__(
        self, ds: xr.Dataset, identity: Hashable, require_store: Callable[[Hashable], None]
    ) -> None:
        if (cells := outline.cells_in_parts(ds)) > _MOST_RUNS:
            raise InputError(
                f"The explorer holds each run's numbers in memory, and {cells:,} "
                f"cells are more than its {_MOST_RUNS:,}. Explore a part in a notebook: "
                "ds.fixsweep.select(…).fixsweep.explore()."
            )
        self.identity, self._require_store = identity, require_store
        self.is_spoilt = False
        """Whether it may remember what it read from another store."""
        self.ds, self.trouble = ds, ""
        self.counts: dict[Status, int] = {}
        try:
            self.ds = loaded(ds) if outline.is_outline(ds) else _compact(with_numbers_read(ds))
            self.counts = dict(zip(Status, copies.outcomes(self.ds).tolist(), strict=True))
        except READING_ERRORS as error:  # selections that avoid the damage can still be shown
            self.trouble = explained(error)
        self._derived: dict[tuple[object, ...], xr.Dataset] = {}
        self._samples: dict[View, list[Traces]] = {}
        self._curves: dict[View, Answer] = {}

    def answer(self, view: View) -> Answer:
        found = self._checked(partial(self._answer, view))
        files = {suffix: partial(self._checked, make) for suffix, make in found.files.items()}
        return found._replace(files=files)

    def _checked(self, read: Callable[[], Result]) -> Result:
        """Afterwards too, when it also explains why reading another store's chunks failed."""
        self._require_store(self.identity)
        if self.is_spoilt:
            raise WorkError("The store changed while it was read. The page will read it again.")
        try:
            return read()
        finally:
            self.is_spoilt = True
            self._require_store(self.identity)
            self.is_spoilt = False

    def _answer(self, view: View) -> Answer:
        # The others are quick, and their files keep the runs in memory.
        if view.kind != "convergence" or view.metric == metrics.CONVERGED:
            return self._made(view, answer)
        curves = partial(self._made, view, self._convergence)
        return _remembered(self._curves, view, curves, _MOST_CURVES)

    def _made(self, view: View, make: Callable[[xr.Dataset, View], Answer]) -> Answer:
        ds = self._runs(view)
        if not view.tuned:
            return make(ds, view)
        found = make(tuned(ds, view.metric), view)
        return found._replace(best=best_table(ds, best(ds, view.metric)))

    def _convergence(self, ds: xr.Dataset, view: View) -> Answer:
        """The same sample serves every axis across."""
        ds = loaded(ds)
        cost = cost_named(ds, view.x)
        arrangement = arrange(ds, view.by or None, view.panels or None)
        read = partial(sample_traces, ds, arrangement.names, metric=metrics.traced(ds, view.metric))
        samples = _remembered(self._samples, replace(view, x=None, log_x=False), read, _MOST_CURVES)
        while self._kept_values() > _MOST_KEPT_VALUES:
            del self._samples[next(iter(self._samples))]
        chart = convergence_of(ds, arrangement, samples, log_x=view.log_x, cost=cost)
        return chart_answer(ds, view, chart)

    def _kept_values(self) -> int:
        return sum(traces.values.size for own in self._samples.values() for traces in own)

    def _runs(self, view: View) -> xr.Dataset:
        ds, tolerance = select(self.ds, dict(view.selection)), view.tolerance
        if tolerance is not None:
            ds = _remembered(
                self._derived, (view.selection, tolerance), partial(at_tolerance, ds, tolerance)
            )
        return with_asked(ds, view.metric)


def _compact(ds: xr.Dataset) -> xr.Dataset:
    """The stamps are half of a run's numbers, and in one store the same for all."""
    stamps = {name: ds[name].variable for name in STAMPS if name in ds}
    return ds.assign(
        {
            name: stamp.copy(deep=False, data=np.broadcast_to(stamp.values.flat[0], stamp.shape))
            for name, stamp in stamps.items()
            if (stamp.values == stamp.values.flat[0]).all()
        }
    )


def _remembered(
    memory: dict[Any, Result], key: Any, make: Callable[[], Result], most: int = 1
) -> Result:
    if key not in memory:
        if len(memory) >= most:
            del memory[next(iter(memory))]
        memory[key] = make()
    return memory[key]
