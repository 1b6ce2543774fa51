"""The page's controls, and the view that they stand for."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
import xarray as xr

from fixsweep.errors import InputError, shortened
from fixsweep.results.dataset import grid, metrics, problems, variables
from fixsweep.results.dataset.labels import symbol
from fixsweep.results.dataset.loading import loaded
from fixsweep.views.explorer import look
from fixsweep.views.explorer.dimension import COLOUR, PANEL, POOL, Dimension
from fixsweep.views.explorer.troubles import READING_ERRORS
from fixsweep.views.explorer.view import TITLES, View
from fixsweep.views.plots.arrangement import arrange
from fixsweep.views.plots.levels import axis_entries

_AUTOMATIC = "automatic"
_TUNABLE_VIEWS = ("convergence", "table", "profile", "solution")


class Controls:
    """The widgets of one page. `Page` reads `view` from it, and is told of each change."""

    def __init__(self, ds: xr.Dataset, on_change: Callable[[], None]) -> None:
        with suppress(*READING_ERRORS):  # a store of format 1 shows its roles only so
            ds = loaded(ds)
        self._on_change, self._is_adjusting = on_change, False
        self._can_tune, self._has_traces = bool(grid.tunable(ds)), "error" in ds
        self._recorded = variables.metrics(ds)
        usual = [
            metric.variable for metric in metrics.USUAL if metric.is_cost and metric.variable in ds
        ]
        self._costs = [*usual, *variables.calls(ds)]
        self._wanted_metric = _AUTOMATIC
        kind, roles = _opening(ds)
        dims = ["algorithm", *grid.varied(ds)]
        self.dimensions = [Dimension(ds, dim, roles.get(dim, POOL)) for dim in dims]
        titles = {title: name for name, title in TITLES.items()}
        self.kind = pn.widgets.RadioButtonGroup(
            options=titles, value=kind, **look.styled("views", margin=0)
        )
        self.metric = _menu("Metric", [_AUTOMATIC])
        as_run = f"as run: {ds.attrs['tolerance']:g}" if ds.attrs.get("tolerance") else "as run"
        self.tolerance = pn.widgets.TextInput(
            label="Tolerance", placeholder=as_run, **look.field("tolerance")
        )
        self.against = _menu("Against", self._costs)
        axes = {
            symbol(name): name
            for name in [*axis_entries(ds), *grid.entries(ds, grid.repetitions(ds))]
        }
        self.x, self.y = _menu("Across", axes), _menu("Up", axes)
        self.y.value = [*axes.values()][1] if len(axes) > 1 else self.y.value
        self._has_axes = len(axes) > 1
        self.log_x = pn.widgets.Checkbox(label="Log axis", **look.switch("log"))
        self.tuned = pn.widgets.Checkbox(label="Best parameters", **look.switch("tuned"))
        self.settings = [
            self.metric,
            self.tolerance,
            self.against,
            self.x,
            self.y,
            self.log_x,
            self.tuned,
        ]
        self._fit_to_view()
        own = [widget for item in self.dimensions for widget in (item.role, *item.pickers.values())]
        for widget in (self.kind, *self.settings, *own):
            widget.param.watch(self._changed, "value")

    def view(self) -> View:
        kind = self.kind.value
        options: dict[str, Any] = {}
        if kind == "convergence":
            against = None if self.against.value == "iterations" else self.against.value
            by, panels = self._with(COLOUR) or ("algorithm",), self._with(PANEL)
            options = {"by": by, "panels": panels, "x": against, "log_x": self.log_x.value}
        elif kind == "table":
            options = {"by": self._with(COLOUR, PANEL)}
        elif kind == "heatmap" and self._has_axes:
            options = {"x": self.x.value, "y": self.y.value}
        selection = tuple(part for item in self.dimensions for part in item.selection)
        metric = None if self.metric.value == _AUTOMATIC else self.metric.value
        return View(
            kind,
            selection,
            self._tolerance(),
            self.tuned.visible and self.tuned.value,
            metric,
            **options,
        )

    def _with(self, *roles: str) -> tuple[str, ...]:
        return tuple(
            name for item in self.dimensions if item.role.value in roles for name in item.entries
        )

    def _tolerance(self) -> float | None:
        if not self.tolerance.visible or not (typed := (self.tolerance.value or "").strip()):
            return None
        with suppress(ValueError):
            if 0 < float(typed) < math.inf:
                return float(typed)
        raise InputError(
            f"Tolerance: '{shortened(typed)}' is not a positive number. Give one such as 1e-6."
        )

    def _changed(self, event: Any) -> None:
        if self._is_adjusting:
            return
        self._is_adjusting = True
        try:
            self._follow(event)
            self._fit_to_view()
        finally:
            self._is_adjusting = False
        self._on_change()

    def _follow(self, event: Any) -> None:
        """Moves the controls that this change would otherwise contradict."""
        algorithm = self.dimensions[0].role
        if event.obj is self.metric:
            self._wanted_metric = event.new
        elif event.obj in (self.x, self.y) and self.x.value == self.y.value:
            (self.y if event.obj is self.x else self.x).value = event.old
        elif any(event.obj is item.role for item in self.dimensions[1:]) and COLOUR in (
            event.old,
            event.new,
        ):
            algorithm.value = (
                PANEL if any(item.role.value == COLOUR for item in self.dimensions[1:]) else COLOUR
            )

    def _fit_to_view(self) -> None:
        """Only the controls that bear on the view are offered. The others keep their values."""
        kind = self.kind.value
        costs = [] if kind == "convergence" else self._costs
        values = {"profile": [], "convergence": self._recorded}.get(
            kind, ["error", *self._recorded]
        )
        options = [_AUTOMATIC, *costs, *values]
        self.metric.param.update(
            options=options,
            value=self._wanted_metric if self._wanted_metric in options else _AUTOMATIC,
        )
        self.tolerance.visible = self._has_traces and kind != "solution"
        self.against.visible = self.log_x.visible = kind == "convergence"
        self.x.visible = self.y.visible = kind == "heatmap" and self._has_axes
        self.tuned.visible = self._can_tune and kind in _TUNABLE_VIEWS
        for item in self.dimensions:
            item.role.disabled = kind not in ("convergence", "table")


def _menu(name: str, options: Any) -> Any:
    return pn.widgets.Select(label=name, options=options, **look.field(name.lower()))


def _opening(ds: xr.Dataset) -> tuple[str, dict[str, str]]:
    """The first view, and each dimension's role in it: the curves as `fixsweep plot` arranges them,
    if it can.
    """
    roles = {"algorithm": COLOUR} | dict.fromkeys(filter(None, [problems.dimension(ds)]), PANEL)
    try:
        arrangement = arrange(ds, None, None)
    except READING_ERRORS:
        return "table", roles
    for role, names in ((PANEL, arrangement.panels), (COLOUR, arrangement.lines)):
        roles |= {str(dim): role for name in names for dim in ds[name].dims}
    return "convergence" if "error" in ds else "table", roles
