"""A search as a plot: its progress, and each try along each parameter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import counted
from fixsweep.results.dataset.labels import symbol, value_text
from fixsweep.results.dataset.metrics import Metric
from fixsweep.studies.search.optimiser import Setting
from fixsweep.studies.search.ranges import Choice
from fixsweep.studies.tune.knobs import Knob, Row, row_of
from fixsweep.views.plots.axes import category_axis, linear_axis, log_axis
from fixsweep.views.plots.chart import Axis, Chart, Line, Marks, Panel
from fixsweep.views.plots.style import INK, Style, algorithm_style

_MOST_PANELS = 12


@dataclass(frozen=True)
class Tries:
    """Of one method, in order."""

    knobs: list[Knob]
    settings: list[Setting]
    costs: np.ndarray
    """(try, case), on the repetitions that choose."""

    @property
    def rows(self) -> list[Row]:
        return [row_of(self.knobs, setting) for setting in self.settings]

    @property
    def medians(self) -> np.ndarray:
        """NaN for a try with a run that ranks last."""
        frame = pd.DataFrame(np.where(np.isinf(self.costs), np.nan, self.costs))
        return np.where(np.isinf(self.costs).any(axis=1), np.nan, frame.median(axis=1))


def search_chart(
    ds: xr.Dataset, found: Mapping[str, Tries], chosen: Mapping[str, int], metric: Metric
) -> Chart:
    scores = {label: metric.sign * own.medians for label, own in found.items()}
    progress, panels = [], []
    for label, own in found.items():
        style, numbers = algorithm_style(ds, label), np.arange(len(own.settings)) + 1
        so_far = metric.sign * np.fmin.accumulate(own.medians)
        progress.append(Line(label, style, np.column_stack([numbers, so_far]), steps=True))
        for knob, values in zip(own.knobs, np.array(own.settings).T, strict=True):
            points = np.column_stack([values, scores[label]])
            layers = [
                Marks(label, style, points[np.isfinite(scores[label])], hollow=True),
                Marks("chosen", Style(INK, marker="star"), points[[chosen[label]]]),
            ]
            panels.append(Panel(label, _along(knob), _scale(metric, [scores[label]]), layers))
    tries = linear_axis("tries", [line.points[:, 0] for line in progress], whole=True)
    first = Panel(
        "The best so far", tries, _scale(metric, [at.points[:, 1] for at in progress]), progress
    )
    missing = sum(int(np.isnan(own).sum()) for own in scores.values())
    notes = [
        f"Each try's median {metric.label} on the repetitions that choose.",
        f"Not drawn, as a run did not converge or has no value: {missing:,} of the tries."
        * bool(missing),
        f"Left out: {counted(len(panels) + 1 - _MOST_PANELS, 'panel')}."
        * (len(panels) >= _MOST_PANELS),
    ]
    return Chart("The search", [first, *panels][:_MOST_PANELS], notes)


def _along(knob: Knob) -> Axis:
    if isinstance(knob.range, Choice):
        names = [", ".join(value_text(str(value)) for value in row.values()) for row in knob.rows]
        return category_axis(symbol(knob.name), names)
    ends = [np.array([knob.range.low, knob.range.high])]
    if knob.range.offset == 0:
        return log_axis(symbol(knob.name), ends)
    return linear_axis(symbol(knob.name), ends, whole=knob.range.is_whole)


def _scale(metric: Metric, scores: list[np.ndarray]) -> Axis:
    has_log = not metric.has_any_scale and not any((own <= 0).any() for own in scores)
    return (log_axis if has_log else linear_axis)(metric.label, scores)
