"""The address of a view, without a browser."""

from functools import cache
from urllib.parse import urlsplit

import panel as pn
import pytest
from fixsweep.errors import InputError
from fixsweep.views.explorer.address import choices_of, from_request, query, restored
from fixsweep.views.explorer.cells import cell_at, named_cell, span_word
from fixsweep.views.explorer.view import View
from support import rounds
from tornado.escape import parse_qs_bytes
from views.explorer.explored import original, source_of

TYPED = {"Tolerance": "0.5", "Groups": "é & #% = nu, seed", "η": "4..30, 31..", "λ": "..0.9"}


@cache
def snapshot_of(name):
    return source_of(original(name)).snapshot


def arriving(address):
    return from_request(parse_qs_bytes(urlsplit(address).query, keep_blank_values=True))


def widgets_of(controls):
    own = [widget for item in controls.dimensions for widget in (item.role, *item.pickers.values())]
    return [controls.kind, *controls.settings.values(), *own]


@pytest.mark.parametrize("name", ["quoted", "tree"])
def test_any_choices_come_back_from_their_address(name):
    ds = snapshot_of(name).ds
    controls, _, opening = restored(ds, {})
    assert choices_of(controls, {}, opening) == {}
    for random in rounds(8):
        for widget in widgets_of(controls):
            if isinstance(widget, pn.widgets.TextInput):
                widget.value = TYPED[widget.label] * int(random.integers(2))
            elif isinstance(widget.value, list):
                widget.value = [value for value in widget.values if random.integers(2)]
            else:
                widget.value = widget.values[random.integers(len(widget.values))]
        cell = {"token": "a&b=c"} if controls.kind.value == "heatmap" else {}
        again = restored(ds, arriving(query(choices_of(controls, cell, opening))))
        assert [item.value for item in widgets_of(again.controls)] == [item.value for item in widgets_of(controls)]
        assert again.controls.view() == controls.view() and again.cell == cell


@pytest.mark.parametrize(
    "address",
    [
        *("?view=pie", "?view=table&view=profile", "?view=", "?%ff=%ff", "?just words", "?keep.xi=1"),
        *("?keep.eta=4", "?keep.eta=3&keep.eta=3", "?keep.eta=0", "?colour=xi", "?colour=eta&panel=eta"),
        *("?view=heatmap&x=eta&y=eta", "?view=heatmap&x=xi", "?metric=size", "?view=profile&metric=error"),
        *("?tolerance=nan", "?tolerance=-1", "?tolerance=1&tolerance=2", "?best=off", "?log=1", "?against=eta"),
        *("?view=sensitivity&groups=g=c,q", "?view=sensitivity&groups=eta", "?view=sensitivity&groups=g=,"),
        *("?view=table&cell.eta=3", "?view=heatmap&cell.eta=3&cell.eta=50", "?view=heatmap&cell.eta="),
    ],
)
def test_an_address_that_cannot_be_met_is_refused(address):
    with pytest.raises(InputError):
        restored(snapshot_of("small").ds, arriving(address))


def test_an_address_names_values_and_not_their_places():
    controls = restored(snapshot_of("other grid").ds, arriving("?keep.eta=50&token=0f")).controls
    assert controls.view().selection == (("eta", (50,)),)
    with pytest.raises(InputError, match="eta: no swept value matches"):
        restored(snapshot_of("quoted").ds, arriving("?keep.eta=900..1000"))


def test_each_cell_has_a_name_of_its_own():
    heatmap = snapshot_of("quoted").answer(View("heatmap", x="eta", y="nu")).content
    for cell in (cell_at(panel, column, row) for panel in heatmap.panels for column in (0, 1) for row in (0, 1)):
        words = {name: span_word(values) for name, values in cell.items()}
        assert named_cell(heatmap, words) == cell
        for wrong in (words | {"eta": "3..50"}, words | {"seed": "0"}, {"algorithm": words["algorithm"]}):
            assert named_cell(heatmap, wrong) is None
