"""What Chromium draws of crowded charts, at several widths."""

from dataclasses import replace

import holoviews as hv
import numpy as np
from bokeh.embed import json_item
from fixsweep.views.plots.axes import category_axis
from fixsweep.views.plots.chart import Axis, Cells, Chart, Panel, Picture
from fixsweep.views.plots.kinds import chart, save
from fixsweep.views.plots.style import Style
from views.plots.browser import faults, panels, settled
from views.plots.crowded import FORMULAS, SEVEN, traced

WIDTHS = (1366, 1024, 700, 560)  # the last two are the explorer's room for a view and for a cell
HIDDEN = """() => [...Bokeh.documents[0].all_models].filter(model => model.type == 'Figure')
    .map(plot => [...new Set(plot.renderers.filter(own => !own.visible).map(own => own.name))])"""


def at_each_width(page, widths=WIDTHS):
    for width in widths:
        page.set_viewport_size({"width": width, "height": 720})
        assert faults(page) == [], width
        yield panels(page)


def test_a_long_legend_and_title_take_nothing_from_the_frame(visit, tmp_path):
    plot = chart(traced(1).isel(eta=[0, 1, 2]), "convergence", by=["eta", "xi", "seed"])
    (panel,) = plot.panels
    lines = [replace(panel.layers[0], label="a name wider than any page, " * 8), *panel.layers[1:]]
    crowded = replace(panel, title=", ".join(FORMULAS * 2), layers=lines)
    with visit(save(replace(plot, panels=[crowded]), tmp_path / "plot.html")) as page:
        for (drawn,) in at_each_width(page, (1024, 560)):
            assert len(drawn["legend"]) == 24 and drawn["frame"][1] >= 300


def test_panels_share_one_legend_which_hides_a_line_in_all(visit, tmp_path):
    plot = chart(traced(7).isel(eta=0), "convergence", panels="xi")
    with visit(save(plot, tmp_path / "plot.html")) as page:
        abreast = [len({panel["box"][0] for panel in drawn}) for drawn in at_each_width(page, (1366, 700, 560))]
        assert abreast == [2, 2, 1]
        assert [label for plot in settled(page) for label, _ in plot["legend"]] == SEVEN
        page.get_by_text("Picard", exact=True).click()
        assert page.evaluate(HIDDEN) == [["Picard"]] * 4


def test_a_label_that_looks_different_in_two_panels_is_in_the_legend_of_each(visit, tmp_path):
    plot = chart(traced(1).isel(eta=0, xi=0), "convergence")
    first = plot.panels[0]
    second = replace(first, layers=[replace(first.layers[0], style=Style("black"))])
    with visit(save(replace(plot, panels=[first, second]), tmp_path / "plot.html")) as page:
        assert [len(panel["legend"]) for panel in panels(page)] == [1, 1]


def test_the_numbers_and_names_of_a_heat_map_never_overprint(visit, tmp_path):
    values = 1000.5 + np.arange(24).reshape(4, 6)
    cells = Cells(values, values.astype(str), Axis("median iterations", (1000, 1025)))
    across = category_axis("η", [f"{at}.25 to {at + 1}.25" for at in range(6)])
    panel = Panel("MIMVA", across, category_axis("ξ", FORMULAS), [cells])

    def numbers(drawn):
        return {*cells.texts.ravel()} & {text for text, _ in drawn[0]["texts"]}

    with visit(save(Chart("Map", [panel] * 2, []), tmp_path / "map.html")) as page:
        assert [len(numbers(drawn)) for drawn in at_each_width(page)] == [24] * 4
        page.set_viewport_size({"width": 440, "height": 720})
        assert not numbers(panels(page)) and not [fault for fault in faults(page) if "meets" in fault]
        page.evaluate("() => Bokeh.documents[0].roots()[0].children[0].x_range.setv({end: 1.5})")
        assert numbers(panels(page))


def test_pictures_keep_their_shape(visit, tmp_path):
    panel = Panel("FISTA\nPSNR 28.12 dB", Axis("", (0, 4)), Axis("", (0, 3)), [Picture(np.eye(3, 4))])
    with visit(save(Chart("Images", [panel] * 5, []), tmp_path / "plot.html")) as page:
        for drawn in at_each_width(page, (1366, 1024)):
            assert [picture["frame"] for picture in drawn] == [[240, 180]] * 5


def test_a_notebook_plot_keeps_its_frame_too(visit, tmp_path):
    plot = traced(1).isel(eta=0).fixsweep.plot(by=["xi", "seed"])
    file = save(chart(traced(1).isel(eta=0, xi=0), "convergence"), tmp_path / "host.html")
    with visit(file) as page:
        embed = "item => Bokeh.embed.embed_item(item, document.body.appendChild(document.createElement('div'))) && 0"
        page.evaluate(embed, json_item(hv.render(plot, backend="bokeh")))
        page.wait_for_function("() => Bokeh.documents[1]?.is_idle")
        host, drawn = panels(page)
        assert faults(page) == [] and len(drawn["legend"]) == 8 and drawn["frame"][1] == host["frame"][1]
