"""Views, without a browser."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import fixsweep
import numpy as np
import pytest
import xarray as xr
from bokeh.models import LegendItem
from fixsweep.cli.main import app
from fixsweep.results.dataset import loading
from fixsweep.results.dataset.selection import select
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.views.explorer.cells import cell_at, curves_behind
from fixsweep.views.explorer.controls import Controls
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.troubles import READING_ERRORS, explained
from fixsweep.views.explorer.view import TITLES, View
from fixsweep.views.plots.interactive import to_holoviews
from fixsweep.views.tables.formats import render
from panel.pane import HTML, Bokeh
from support import ROOT, sweep
from typer.testing import CliRunner
from views.explorer.explored import NUS, OWN, copy_of_store, damage, source_of

PICKED = (("algorithm", (OWN,)), ("nu", (NUS[0],)), ("lambda", ("0.6..0.9",)))
VIEWS = [
    View(
        "convergence", PICKED, 0.5, metric="size", panels=("algorithm",), by=("algorithm",), x="evaluations", log_x=True
    ),
    View("heatmap", PICKED, metric="error", x="seed", y="lambda"),
    View("table", (("nu", tuple(NUS)),), 0.5, tuned=True, metric="size", by=("algorithm", "seed")),
]


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return copy_of_store(tmp_path)


def numbers(plot):
    return plot.traverse(lambda item: item.dframe().to_csv(), lambda item: hasattr(item, "interface"))


@pytest.mark.slow
@pytest.mark.parametrize("view", VIEWS, ids=lambda view: view.kind)
def test_the_command_and_the_python_line_give_the_view(view, store):
    snapshot = source_of(store).snapshot
    if view.log_x:
        snapshot.answer(replace(view, x=None, log_x=False))  # whose sample is then used again
    shown = snapshot.answer(view)
    script = 'fixsweep() { printf "%s\\0" "$@"; }; ' + view.command(store.name)
    words = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True).stdout.split("\0")[:-1]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    in_python = eval(view.python(store.name), {"fixsweep": fixsweep})
    if view.kind == "table":
        assert done.stdout == render(in_python, "text") == render(shown.content, "text")
        assert shown.files["tex"]().decode() == render(in_python, "latex")
    else:
        assert Path(f"{view.kind}.pdf").read_bytes() == shown.files["pdf"]()
        assert numbers(in_python) == numbers(to_holoviews(shown.content)) != []


def test_the_runs_behind_a_cell_have_the_median_that_it_shows(store):
    """With ranges of a sampled member, some of whose values the user has left out."""
    ds = fixsweep.open(store).load()
    etas = np.sort(ds["eta"].values).tolist()
    kept = (f"..{etas[1]}", f"{etas[4]}..")
    view = View("heatmap", (("eta", kept),), metric="error", x="eta", y="nu")
    for panel in Source(lambda: ds, None).snapshot.answer(view).content.panels:
        assert panel.layers[0].values.shape == (2, 2) and cell_at(panel, 1.6, 0) is None
        for (row, column), median in np.ndenumerate(panel.layers[0].values):
            runs = select(ds, dict(curves_behind(ds, view, cell_at(panel, column + 0.4, row - 0.4)).selection))
            assert runs["status"].size == 14 and runs["nu"].item() == NUS[row]
            assert float(runs["final_error"].median()) == pytest.approx(median, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_every_view_of_each_format_is_shown(version, tmp_path):
    shutil.unpack_archive(ROOT / f"tests/fixtures/version{version}.zarr.zip", tmp_path)
    source = source_of(tmp_path)
    xr.testing.assert_equal(source.snapshot.ds, fixsweep.open(tmp_path))
    controls = Controls(source.snapshot.ds, lambda: None)
    assert controls.x.values[-1] == "seed" and controls.tuned.visible == (version == 1)
    for kind in TITLES:
        controls.kind.value = kind
        answer = source.snapshot.answer(controls.view())
        assert kind == "solution" or source.snapshot.ds["algorithm"].values[1] in answer.files["csv"]().decode()


def test_a_notebook_gets_its_first_view_at_once(store):
    page = fixsweep.open(store).isel(algorithm=[0], nu=[0]).fixsweep.explore()
    assert [item.label.value for item in page.select(Bokeh)[0].object.select({"type": LegendItem})] == ["MIMVA"]
    assert any("ds.fixsweep.plot(" in pane.object for pane in page.select(HTML))


def test_controls_fit_a_huge_dimension_and_a_store_without_traces(store):
    ds = fixsweep.open(store).drop_vars(["error", "size", "iteration"]).isel(sample=[0], nu=[0]).load()
    ds = ds.isel(seed=np.zeros(100_000, int)).assign_coords(seed=("seed", np.arange(100_000), ds["seed"].attrs))
    source = Source(lambda: ds, None)
    controls = Controls(source.snapshot.ds, lambda: None)
    controls.dimensions[-1].pickers["seed"].value = "10..99"
    assert source.snapshot.answer(controls.view()).content["Runs"].tolist() == ["90", "90"]


@pytest.mark.parametrize("opened", [source_of, lambda store: Source(lambda: fixsweep.open(store), None)])
def test_a_damaged_chunk_is_named_as_such_and_spoils_only_its_own_runs(opened, store):
    damage(min(store.glob("iterations/c.0.*")))
    snapshot, view = opened(store).snapshot, View("table")
    with pytest.raises(READING_ERRORS) as raised:
        snapshot.answer(view)
    assert "damaged" in snapshot.trouble and "--verify" in explained(raised.value)
    assert len(snapshot.answer(replace(view, selection=(("algorithm", (OWN,)),))).content) == 1


@pytest.mark.slow
def test_a_tree_is_explored_without_its_box(tmp_path, monkeypatch):
    tables = {"iMann": {"delta": [0.1, 0.5]}, "FastKM": {"alpha": [3, 10]}}
    grid = {"algorithm": ["MIMVA", *tables], "eta": [3, 4], "nu": NUS, "seed": [0, 1]}
    source = sweep(stop={"max_iterations": 200, "tolerance": 1.0}, record={"layout": "tree"}, tables=tables, **grid)
    fixsweep.run(source, tmp_path / "s.zarr", progress=False)
    monkeypatch.setattr(loading, "_FEW_CELLS", 0)
    monkeypatch.setattr(loading, "_FEW_COPIES", 0)
    explored = Source(lambda: as_dataset(fixsweep.open(tmp_path / "s.zarr")), None)
    explored.refresh()
    assert explored.version == 0 and sum(explored.snapshot.counts.values()) == 4 * len(NUS) + 8
    controls = Controls(explored.snapshot.ds, lambda: None)
    for kind in TITLES:
        controls.kind.value = kind
        assert explored.snapshot.answer(controls.view()).files
    heatmap = View("heatmap", x="eta", y="nu")
    cell = cell_at(explored.snapshot.answer(heatmap).content.panels[0], 0, 0)
    assert explored.snapshot.answer(curves_behind(explored.snapshot.ds, heatmap, cell)).content.panels
