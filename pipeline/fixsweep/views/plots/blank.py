"""A plot whose lines have no point says why, also where its caption is left out."""

from dataclasses import replace

import numpy as np

from fixsweep.views.plots.chart import Chart, Line, Panel


def explained_if_blank(chart: Chart, reason: str, advice: str) -> Chart:
    if not any(map(_is_blank, chart.panels)):
        return chart
    panels = [
        replace(
            panel, title=": ".join(filter(None, (panel.title, f"nothing to draw, as {reason}")))
        )
        if _is_blank(panel)
        else panel
        for panel in chart.panels
    ]
    is_all_blank = all(map(_is_blank, chart.panels))
    first = [f"Nothing to draw, as {reason}. {advice}".rstrip()] * is_all_blank
    return replace(chart, panels=panels, notes=[*first, *chart.notes])


def _is_blank(panel: Panel) -> bool:
    lines = [layer for layer in panel.layers if isinstance(layer, Line)]
    has_point = any(np.isfinite(line.points).all(axis=1).any() for line in lines)
    return bool(lines) and not has_point and all(line.band is None for line in lines)
