"""A plot whose lines have no point says why, also where its caption is left out."""

from dataclasses import replace

import numpy as np

from fixsweep.views.plots.chart import Chart, Line, Panel


def explained_if_blank(chart: Chart, reason: str, advice: str) -> Chart:
    if not any(map(_is_blank, chart.panels)):
        return chart

    def explained(panel: Panel) -> Panel:
        parts = filter(None, (panel.title, f"nothing to draw, as {reason}"))
        return replace(panel, title=": ".join(parts))

    panels = [explained(panel) if _is_blank(panel) else panel for panel in chart.panels]
    notes = list(chart.notes)
    if all(map(_is_blank, chart.panels)):
        notes.insert(0, f"Nothing to draw, as {reason}. {advice}".rstrip())
    return replace(chart, panels=panels, notes=notes)


def _is_blank(panel: Panel) -> bool:
    lines = [layer for layer in panel.layers if isinstance(layer, Line)]
    has_point = any(np.isfinite(line.points).all(axis=1).any() for line in lines)
    return bool(lines) and not has_point and all(line.band is None for line in lines)
