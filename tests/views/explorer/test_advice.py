"""What the page suggests can be done on the page."""

import ast
import re

import fixsweep
import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.results.dataset.selection import select
from fixsweep.views.explorer.controls import Controls
from fixsweep.views.explorer.dimension import POOL, Dimension
from fixsweep.views.explorer.troubles import explained
from fixsweep.views.explorer.view import View
from fixsweep.views.explorer.wording import for_the_page
from support import ROOT, rounds
from views.explorer.explored import original, source_of

ELSEWHERE = re.compile(r"--(?!verify|engine|reuse)[a-z]|'\w+' plot|\(in Python|\w\(s\)")  # but not those of `run`
# They come only from commands and plots that the page lacks.
NEVER_SHOWN = {"rates.py", "path.py", "output.py", "printed_sized.py", "sizes.py", "kinds.py", "parse_selection"}


def hinted(field):
    return field.placeholder.partition("type: ")[2]


def test_the_range_that_a_field_suggests_keeps_every_value():
    whole = fixsweep.open(original("balls"))
    for random in rounds(30):
        values = (random.normal(size=64) + random.choice([0, 1e4])) * 10.0 ** random.integers(-20, 20)
        ds = whole.assign_coords(psi=whole["psi"].copy(data=values))
        field = Dimension(ds, "sample", POOL).pickers["psi"]
        np.testing.assert_array_equal(select(ds, {"psi": hinted(field)})["psi"], values)


@pytest.mark.parametrize("typed", ["abc", "0", "1e-9"])
def test_the_tolerance_that_a_refusal_suggests_is_taken(typed):
    snapshot = source_of(original("other tolerance")).snapshot
    controls = Controls(snapshot.ds)
    field, controls.kind.value = controls.settings["tolerance"], "table"
    field.value = typed
    with pytest.raises(InputError) as raised:
        snapshot.answer(controls.view())
    field.value = re.search(r"Give (?:one such as )?(\S+\d)", explained(raised.value))[1]
    assert field.value == field.placeholder.removeprefix("as run: ")
    assert len(snapshot.answer(controls.view()).content) == 2


def test_the_share_converged_and_the_suggested_group_can_be_drawn():
    snapshot = source_of(original("quoted")).snapshot
    controls = Controls(snapshot.ds)
    controls.settings["groups"].value = hinted(controls.settings["groups"])
    for kind in controls.kind.values:
        controls.kind.value = kind
        if "converged" in controls.settings["metric"].values:
            controls.settings["metric"].value = "converged"
            assert snapshot.answer(controls.view()).files
    controls.kind.value, controls.settings["metric"].value = "sensitivity", "error"
    assert "together" in snapshot.answer(controls.view()).files["csv"]().decode()


def test_a_heat_map_is_offered_only_with_two_axes():
    ds = fixsweep.open(original("small")).isel(nu=[0], seed=[0])
    assert "heatmap" not in Controls(ds).kind.values and "groups" not in Controls(ds).settings


def messages_in(node):
    """The texts of some code, but not its docstrings."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
    elif isinstance(node, ast.Constant):
        yield str(node.value)
    elif getattr(node, "name", "") not in NEVER_SHOWN:
        for child in ast.iter_child_nodes(node):
            if not (isinstance(child, ast.Expr) and isinstance(child.value, ast.Constant)):
                yield from messages_in(child)


def test_no_message_names_an_option_or_a_plot_that_the_page_lacks():
    package = ROOT / "pipeline/fixsweep"
    files = [*package.glob("results/*/*.py"), *package.glob("views/plots/*.py")]
    trees = (ast.parse(file.read_text(encoding="utf-8")) for file in files if file.name not in NEVER_SHOWN)
    naming = [text for tree in trees for text in messages_in(tree) if ELSEWHERE.search(text)]
    assert naming and [text for text in map(for_the_page, naming) if ELSEWHERE.search(text)] == []

    with pytest.raises(InputError, match="'parameter' or 'heatmap' plot") as raised:
        source_of(original("quoted")).snapshot.answer(View("convergence", by=("eta", "seed")))
    assert explained(raised.value).endswith("24 fit. Pick fewer values, or set an entry to Pool.")
