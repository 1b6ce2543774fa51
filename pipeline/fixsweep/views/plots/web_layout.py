"""A chart's Bokeh figures as one block: one legend, over as many panels abreast as fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fixsweep.views.plots import screen, screen_fit
from fixsweep.views.plots.chart import Chart, Line, Marks
from fixsweep.views.plots.web import models

_GAP, _TITLE_LINE = 12, 16
_GALLERY = ":host { flex-flow: row wrap !important; }"
_GRID = """:host {{
  display: grid !important;
  grid-template-columns: repeat(auto-fill, minmax(min(100%, max({least}px, {share})), 1fr));
}}"""


def laid_out(chart: Chart, figures: Sequence[Any]) -> Any:
    """Of a flat chart and its `bokeh_figures`, which give up their own legends."""
    look = {"spacing": _GAP, "sizing_mode": "stretch_width"}
    if chart.is_gallery:
        for figure in figures:
            figure.update(frame_align=False, styles={"flex": "none"})
        return models.Column(children=list(figures), stylesheets=[_GALLERY], **look)
    title_lines = max(len(figure.title.text.splitlines()) for figure in figures)
    for figure in figures:
        # Bokeh would align them as if they stood in one column.
        figure.update(frame_align=False, min_border_top=10 + _TITLE_LINE * title_lines)
    grid = _GRID.format(
        least=max(map(screen_fit.least_width, chart.panels)),
        share=f"{100 // screen.screen_columns(chart)}% - {_GAP}px",
    )
    key = [_shared_legend(figures)] if _can_share_a_legend(chart) else []
    return models.Column(children=[*key, *figures], stylesheets=[grid], **look)


def _can_share_a_legend(chart: Chart) -> bool:
    """A label must look the same wherever it is."""
    looks = {
        (layer.label, layer.style)
        for panel in chart.panels
        for layer in panel.layers
        if isinstance(layer, Line | Marks) and layer.label
    }
    return len(chart.panels) > 1 and 0 < len(looks) == len({label for label, _ in looks})


def _shared_legend(figures: Sequence[Any]) -> Any:
    """A plot with no frame. A legend draws only the glyphs of its own plot, so it has copies."""
    key = models.Plot(frame_height=0, width_policy="max", height_policy="fit", frame_align=False)
    key.update(toolbar_location=None, outline_line_color=None, min_border=0, title=None)
    key.update(x_range=models.Range1d(), y_range=models.Range1d(), styles={"grid-column": "1 / -1"})
    nowhere = models.ColumnDataSource({"x": [np.nan], "y": [np.nan]})
    renderers: dict[str, list[Any]] = {}
    for figure in figures:
        for legend in figure.legend:
            figure.below.remove(legend)
            for item in legend.items:
                if (label := item.label.value) not in renderers:
                    renderers[label] = [
                        models.GlyphRenderer(data_source=nowhere, glyph=own.glyph)
                        for own in item.renderers
                    ]
                    key.renderers += renderers[label]
                renderers[label] += item.renderers
    key.add_layout(screen.legend(renderers), "below")
    return key
