"""Draws a chart with Bokeh alone, for web pages.

Through HoloViews a report takes several times as long.
"""

from collections.abc import Iterator
from typing import Any

import bokeh.models
import numpy as np
from bokeh import palettes
from bokeh.plotting import figure as Figure

from fixsweep.views.plots import screen, screen_fit, style
from fixsweep.views.plots.chart import (
    Bars,
    Cells,
    Chart,
    Layer,
    Line,
    Marks,
    Panel,
    Picture,
    marked_points,
)

models: Any = bokeh.models  # its type stubs are incomplete

_TOOLS = "save,pan,wheel_zoom,box_zoom,reset"
_SIDES = {side: side for side in ("left", "right", "bottom", "top")}

Glyphs = Iterator[tuple[Any, dict[str, Any]]]
"""Each with its data."""


def bokeh_figures(chart: Chart) -> list[Any]:
    """A figure for each panel of a flat chart, as wide as the page lets it be.

    Its height follows from `frame_height`. `web_layout.laid_out` puts the figures together.
    """
    columns = screen.screen_columns(chart)
    return [
        _picture(item, item.picture) if item.picture else _plot(item, columns, chart.strips)
        for item in chart.panels
    ]


def _figure(panel: Panel, **options: Any) -> Any:
    axes = {"x": panel.x, "y": panel.y}
    options |= {f"{name}_axis_type": "log" for name, axis in axes.items() if axis.log}
    options |= {f"{name}_range": axis.limits for name, axis in axes.items()}
    return Figure(tools=_TOOLS, title="", **options)


def _picture(panel: Panel, picture: Picture) -> Any:
    figure = _figure(panel, x_axis_type=None, y_axis_type=None, **screen.picture_frame(panel))
    pixels = np.ascontiguousarray(screen.picture_bytes(picture)[::-1])
    place: dict[str, Any] = {"x": 0, "y": 0, "dw": panel.x.limits[1], "dh": panel.y.limits[1]}
    if pixels.ndim == 3:
        opaque = np.dstack([pixels, np.full(pixels.shape[:2], 255, np.uint8)])
        figure.image_rgba([opaque.view(np.uint32)[..., 0]], **place)
    else:
        figure.image(
            [pixels],
            color_mapper=models.LinearColorMapper(palette=screen.GREYS, low=0, high=255),
            **place,
        )
    screen.finish_picture(figure, panel.title)
    return figure


def _plot(panel: Panel, columns: int, is_strip: bool) -> Any:
    height = screen_fit.frame_height(panel, columns, is_strip)
    figure = _figure(panel, frame_height=height, width_policy="max", height_policy="fit")
    drawn = []
    for order, layer in enumerate(panel.layers):
        for glyph, data in _glyphs(figure, layer, panel, order):
            source = models.ColumnDataSource(data)
            # Nothing is ever selected, and that glyph would be much of the page.
            own = models.GlyphRenderer(
                data_source=source, glyph=glyph, selection_glyph=None, nonselection_glyph=None
            )
            drawn.append((layer, own))
    figure.renderers = [renderer for _, renderer in drawn]
    if is_strip:
        figure.yaxis[0].ticker.desired_num_ticks = 3
    screen.finish(figure, panel, columns, drawn)
    return figure


def _glyphs(figure: Any, layer: Layer, panel: Panel, order: int) -> Glyphs:
    if isinstance(layer, Line):
        yield from _line(layer, marked_points(layer, panel.x, order))
    elif isinstance(layer, Marks):
        look, size = layer.style, screen.mark_size(layer)
        fill = None if layer.hollow else look.colour
        marks = models.Scatter(
            marker=look.marker, size=size, line_color=look.colour, fill_color=fill
        )
        yield marks, _points(layer.points)
    elif isinstance(layer, Bars):
        opacity = style.PALE_OPACITY if layer.pale else 1
        bars = models.Quad(**_SIDES, fill_color=layer.colour, fill_alpha=opacity, line_color=None)
        yield bars, screen.bar_boxes(layer)
    elif isinstance(layer, Cells):
        yield from _cells(figure, layer)


def _points(points: np.ndarray) -> dict[str, Any]:
    return {"x": points[:, 0].astype(float), "y": points[:, 1].astype(float)}


def _line(line: Line, marked: np.ndarray) -> Glyphs:
    look, points = line.style, line.points
    if line.band is not None and line.label:
        low, high = (np.column_stack([points[:, 0], side]) for side in line.band.T)
        stretches = np.ma.clump_unmasked(np.ma.masked_invalid(low[:, 1] - high[:, 1]))
        outlines = [
            part for at in stretches for part in (low[at], high[at][::-1], np.full((1, 2), np.nan))
        ]
        band = models.Patch(fill_color=look.colour, fill_alpha=style.BAND_OPACITY, line_color=None)
        yield band, _points(np.concatenate([np.empty((0, 2)), *outlines[:-1]]))
    corners = points
    if line.steps:
        corners = np.column_stack([points[:, 0].repeat(2)[1:], points[:, 1].repeat(2)[:-1]])
    dashes = [round(2 * dash) for dash in look.dashes] if line.label else []
    stroke = models.Line(line_color=look.colour, line_width=2 * look.width, line_dash=dashes)
    yield stroke, _points(corners)
    if line.label and look.marker:
        ring = models.Scatter(
            marker=look.marker, size=8, line_color=look.colour, fill_color="white", line_width=1.5
        )
        yield ring, _points(points[marked])


def _cells(figure: Any, cells: Cells) -> Glyphs:
    low, high = cells.scale.limits
    kind = models.LogColorMapper if cells.scale.log else models.LinearColorMapper
    palette = getattr(palettes, f"{style.COLOUR_MAP.capitalize()}256")
    colours = kind(palette=palette, low=low, high=high, nan_color=screen.CLEAR)
    if np.isfinite(cells.values).any():
        bar = screen.colour_bar_look(cells.scale)
        figure.add_layout(
            models.ColorBar(color_mapper=colours, title=screen.plain(cells.scale.label), **bar),
            "right",
        )
    return _cell_images(cells, colours) if cells.texts is None else _cell_boxes(cells, colours)


def _cell_images(cells: Cells, colours: Any) -> Glyphs:
    rows, columns = cells.values.shape
    place = {"image": "image", "x": -0.5, "y": -0.5, "dw": columns, "dh": rows}
    yield models.Image(color_mapper=colours, **place), {"image": [screen.cell_pixels(cells)]}
    if (worst := np.isinf(cells.values)).any():
        grey = models.LinearColorMapper(palette=[screen.CLEAR, style.MISSED], low=0, high=1)
        yield models.Image(color_mapper=grey, **place), {"image": [worst.astype(np.uint8)]}


def _cell_boxes(cells: Cells, colours: Any) -> Glyphs:
    boxes, values = screen.cell_boxes(cells), cells.values.ravel()

    def part(kept: np.ndarray) -> dict[str, Any]:
        return {name: column[kept] for name, column in boxes.items()}

    yield models.Quad(**_SIDES, fill_color=style.MISSED, line_color=None), part(np.isinf(values))
    if np.isfinite(values).any():
        fill = {"field": "value", "transform": colours}
        yield models.Quad(**_SIDES, fill_color=fill, line_color=None), part(np.isfinite(values))
    if cells.has_room_for_text:
        centred = {"text_align": "center", "text_baseline": "middle", "text_font_size": "10px"}
        yield models.Text(text="text", text_color="ink", **centred), boxes
