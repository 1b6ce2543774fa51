"""The page's controls, and the view that they stand for."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
import xarray as xr

from fixsweep.results.dataset import grid, metrics, problems, variables
from fixsweep.results.dataset.labels import symbol
from fixsweep.results.dataset.loading import loaded
from fixsweep.views.explorer import look, typed
from fixsweep.views.explorer.dimension import COLOUR, PANEL, POOL, Dimension
from fixsweep.views.explorer.troubles import READING_ERRORS
from fixsweep.views.explorer.view import TITLES, View
from fixsweep.views.plots.arrangement import arrange
from fixsweep.views.plots.levels import axis_entries

_AUTOMATIC = "automatic"
_VIEWS_OF = {
    "metric": TITLES.keys(),
    "tolerance": TITLES.keys() - {"solution"},
    "against": {"convergence"},
    "x": {"heatmap"},
    "y": {"heatmap"},
    "groups": {"sensitivity"},
    "log": {"convergence"},
    "best": {"convergence", "table", "profile", "solution"},
}


class Controls:
    """The widgets of one page. `Page` reads `view` from it, and is told of each change."""

    def __init__(self, ds: xr.Dataset) -> None:
        with suppress(*READING_ERRORS):  # a store of format 1 shows its roles only so
            ds = loaded(ds)
        self.on_change: Callable[[], None] = lambda: None
        self._ds, self._is_adjusting = ds, False
        self._tunable, self._recorded = grid.tunable(ds), variables.metrics(ds)
        usual = [
            metric.variable for metric in metrics.USUAL if metric.is_cost and metric.variable in ds
        ]
        self._costs = [*usual, *variables.calls(ds)]
        self._wanted_metric = _AUTOMATIC
        kind, roles = _opening(ds)
        dims = ["algorithm", *grid.varied(ds)]
        self.dimensions = [Dimension(ds, dim, roles.get(dim, POOL)) for dim in dims]
        self.settings = self._settings()
        """Those that this dataset has a use for, by their key in the address."""
        has_axes = "x" in self.settings
        titles = {title: name for name, title in TITLES.items() if has_axes or name != "heatmap"}
        self.kind = pn.widgets.RadioButtonGroup(
            options=titles, value=kind, **look.styled("views", margin=0)
        )
        self._fit_to_view()
        own = [widget for item in self.dimensions for widget in (item.role, *item.pickers.values())]
        for widget in (self.kind, *self.settings.values(), *own):
            widget.param.watch(self._changed, "value")

    def _settings(self) -> dict[str, Any]:
        ds, found = self._ds, {"metric": _menu("Metric", [_AUTOMATIC])}
        if "error" in ds:
            found["tolerance"] = _field("Tolerance", typed.tolerance_hint(ds))
        found["against"] = _menu("Against", self._costs)
        names = [*axis_entries(ds), *grid.entries(ds, grid.repetitions(ds))]
        if len(axes := {symbol(name): name for name in names}) > 1:
            found |= {"x": _menu("Across", axes), "y": _menu("Up", axes)}
            found["y"].value = [*axes.values()][1]
        if hint := typed.groups_hint(ds):
            found["groups"] = _field("Groups", hint, width=260)
        found["log"] = look.switch("Log axis", "log")
        if self._tunable:
            found["best"] = look.switch("Best parameters", "tuned")
        return found

    def view(self) -> View:
        kind = self.kind.value
        options: dict[str, Any] = {}
        if kind == "convergence":
            against = self._value("against")
            options = {
                "by": self._with(COLOUR) or ("algorithm",),
                "panels": self._with(PANEL),
                "x": None if against == "iterations" else against,
                "log_x": bool(self._value("log")),
            }
        elif kind == "table":
            options = {"by": self._with(COLOUR, PANEL)}
        elif kind == "heatmap":
            options = {"x": self._value("x"), "y": self._value("y")}
        return View(
            kind,
            selection=tuple(part for item in self.dimensions for part in item.selection),
            tolerance=typed.tolerance(self._value("tolerance") or "", self._ds),
            tuned=bool(self._value("best")),
            metric=None if (metric := self._value("metric")) == _AUTOMATIC else metric,
            groups=typed.groups(self._value("groups") or ""),
            **options,
        )

    def _value(self, key: str) -> Any:
        """None for a setting that is not on the page."""
        widget = self.settings.get(key)
        return widget.value if widget is not None and widget.visible else None

    def _with(self, *roles: str) -> tuple[str, ...]:
        return tuple(
            name
            for item in self.dimensions
            if item.role.value in roles and not item.role.disabled
            for name in item.entries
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
        self.on_change()

    def _follow(self, event: Any) -> None:
        """Moves the controls that this change would otherwise contradict."""
        algorithm, *others = (item.role for item in self.dimensions)
        x, y = self.settings.get("x"), self.settings.get("y")
        if event.obj is self.settings["metric"]:
            self._wanted_metric = event.new
        elif x and y and event.obj in (x, y) and x.value == y.value:
            (y if event.obj is x else x).value = event.old
        elif event.obj in others and COLOUR in (event.old, event.new):
            algorithm.value = PANEL if any(role.value == COLOUR for role in others) else COLOUR

    def _fit_to_view(self) -> None:
        """Only the controls that bear on the view are offered. The others keep their values."""
        kind, options = self.kind.value, self._metrics()
        self.settings["metric"].param.update(
            options=options,
            value=self._wanted_metric if self._wanted_metric in options else _AUTOMATIC,
        )
        for key, widget in self.settings.items():
            widget.visible = kind in _VIEWS_OF[key]
        if self._value("metric") == metrics.CONVERGED:  # that plot chooses its own axis
            self.settings["log"].visible = False
        # At its best, a parameter has one value for each algorithm.
        chosen = self._tunable if self._value("best") else []
        for item in self.dimensions:
            item.role.disabled = kind not in ("convergence", "table") or item.name in chosen

    def _metrics(self) -> list[str]:
        share = [metrics.CONVERGED]
        offered = {
            "convergence": [*share, *self._recorded],
            "profile": self._costs,
            "solution": [*self._costs, "error", *self._recorded],
        }
        others = [*self._costs, "error", *share, *self._recorded]
        return list(dict.fromkeys([_AUTOMATIC, *offered.get(self.kind.value, others)]))


def _field(name: str, hint: str, **size: int) -> Any:
    return pn.widgets.TextInput(label=name, placeholder=hint, **look.field(name.lower(), **size))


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
