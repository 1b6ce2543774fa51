"""Views, without a browser."""

import csv
import io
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
from fixsweep.errors import InputError
from fixsweep.results.dataset import loading
from fixsweep.results.dataset.selection import select
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.status import Status
from fixsweep.views.explorer import content
from fixsweep.views.explorer.address import restored
from fixsweep.views.explorer.cells import cell_at, curves_behind
from fixsweep.views.explorer.controls import Controls
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.troubles import READING_ERRORS, explained
from fixsweep.views.explorer.view import TITLES, View
from fixsweep.views.plots.interactive import to_holoviews
from fixsweep.views.tables.formats import render
from matplotlib.axes import Axes
from panel.pane import HTML, Bokeh
from support import ROOT, sweep
from typer.testing import CliRunner
from views.explorer.explored import NUS, OWN, copy_of_store, damage, original, source_of

PICKED = (("algorithm", (OWN,)), ("nu", (NUS[0],)), ("lambda", ("0.6..0.9",)))
VIEWS = [
    View(
        "convergence", PICKED, 0.5, metric="size", panels=("algorithm",), by=("algorithm",), x="evaluations", log_x=True
    ),
    View("heatmap", PICKED, metric="error", x="seed", y="lambda"),
    View("table", (("nu", tuple(NUS)),), 0.5, tuned=True, metric="size", by=("algorithm", "seed")),
    View("sensitivity", metric="size", groups=(("both", ("nu", "seed")),)),
    View("heatmap", tolerance=0.5, metric="converged", x="eta", y="nu"),
]


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return copy_of_store(tmp_path)


def numbers(plot):
    return plot.traverse(lambda item: item.dframe().to_csv(), lambda item: hasattr(item, "interface"))


@pytest.mark.slow
@pytest.mark.parametrize("view", VIEWS, ids=lambda view: f"{view.kind}-{view.metric}")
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
        assert panel.layers[0].values.shape == (2, 2)
        for (row, column), median in np.ndenumerate(panel.layers[0].values):
            runs = select(ds, dict(curves_behind(ds, view, cell_at(panel, column, row)).selection))
            assert runs["status"].size == 14 and runs["nu"].item() == NUS[row]
            assert float(runs["final_error"].median()) == pytest.approx(median, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_every_view_of_each_format_is_shown(version, tmp_path):
    shutil.unpack_archive(ROOT / f"tests/fixtures/version{version}.zarr.zip", tmp_path)
    source = source_of(tmp_path)
    xr.testing.assert_equal(source.snapshot.ds, fixsweep.open(tmp_path))
    controls = Controls(source.snapshot.ds)
    assert controls.settings["x"].values[-1] == "seed" and ("best" in controls.settings) == (version == 1)
    for kind in TITLES:
        controls.kind.value = kind
        answer = source.snapshot.answer(controls.view())
        # A heat map leaves out an algorithm that reads neither axis.
        drawn = answer.content.panels[-1].title if kind == "heatmap" else source.snapshot.ds["algorithm"].values[1]
        assert kind == "solution" or drawn in answer.files["csv"]().decode()


def test_a_notebook_gets_its_first_view_at_once(store):
    page = fixsweep.open(store).isel(algorithm=[0], nu=[0]).fixsweep.explore()
    assert [item.label.value for item in page.select(Bokeh)[0].object.select({"type": LegendItem})] == ["MIMVA"]
    assert any("ds.fixsweep.plot(" in pane.object for pane in page.select(HTML))


def test_controls_fit_a_huge_dimension_and_a_store_without_traces(store):
    ds = fixsweep.open(store).drop_vars(["error", "size", "iteration"]).isel(sample=[0], nu=[0]).load()
    ds = ds.isel(seed=np.zeros(100_000, int)).assign_coords(seed=("seed", np.arange(100_000), ds["seed"].attrs))
    source = Source(lambda: ds, None)
    controls = Controls(source.snapshot.ds)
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
    first = explored.snapshot
    explored.refresh()
    assert (
        explored.snapshot is first
        and not explored.trouble
        and sum(explored.snapshot.counts.values()) == 4 * len(NUS) + 8
    )
    controls = Controls(explored.snapshot.ds)
    for kind in TITLES:
        controls.kind.value = kind
        assert explored.snapshot.answer(controls.view()).files
    heatmap = View("heatmap", x="eta", y="nu")
    cell = cell_at(explored.snapshot.answer(heatmap).content.panels[0], 0, 0)
    assert explored.snapshot.answer(curves_behind(explored.snapshot.ds, heatmap, cell)).content.panels


@pytest.mark.slow
def test_a_tree_whose_box_would_fit_in_no_memory_gives_every_view(tmp_path):
    """Four methods with two parameters each: 12⁸ cells for each algorithm, and 576 runs."""
    values = np.linspace(0.1, 0.9, 12).tolist()
    tables = {
        f"M{at}": {"steps": f"x_next = (1 - a{at}*b{at})*x + a{at}*b{at}*T(x)", f"a{at}": values, f"b{at}": values}
        for at in range(4)
    }
    stop, record = {"max_iterations": 20, "tolerance": 1.0}, {"layout": "tree"}
    tree = fixsweep.run(
        sweep(stop=stop, record=record, tables=tables, algorithm=[*tables]), tmp_path / "s.zarr", engine="numpy"
    )
    snapshot = source_of(tmp_path / "s.zarr").snapshot
    with pytest.raises(InputError, match="1,719,926,784 cells"):  # it pairs each setting with all the others'
        snapshot.answer(View("profile"))
    controls = Controls(snapshot.ds)
    for kind in ("convergence", "table", "sensitivity", "solution", "profile"):
        controls.kind.value, controls.settings["best"].value = kind, ["on"] * (kind == "profile")
        assert snapshot.answer(controls.view()).files
    heatmap = View("heatmap", metric="converged", x="a2", y="b2")
    (panel,) = snapshot.answer(heatmap).content.panels
    curves = snapshot.answer(curves_behind(snapshot.ds, heatmap, cell_at(panel, 11, 3))).content
    runs = tree["M2"].to_dataset()
    shares = (runs["status"] == Status.CONVERGED).transpose("b2", "a2").values
    assert 0 < shares.mean() < 1 and (panel.layers[0].values == shares).all()
    (line,) = curves.panels[0].layers
    assert line.points[:2, 1] == pytest.approx(runs["error"].isel(a2=11, b2=3).values[:2])


def test_a_heat_map_downloads_as_its_cells():
    ds = fixsweep.open(original("balls")).load()
    files = Source(lambda: ds, None).snapshot.answer(View("heatmap", x="delta", y="psi")).files
    rows = list(csv.DictReader(io.StringIO(files["csv"]().decode())))
    assert len(rows) == len({(row["algorithm"], row["delta"], row["psi"]) for row in rows}) == 32
    for row in rows:
        inside = True
        for name in ("delta", "psi"):
            low, high = map(float, row[name].split(".."))
            inside = inside & (low <= ds[name]) & (ds[name] <= high)
        counts = ds["iterations"].sel(algorithm=row["algorithm"]).where(inside)
        assert float(row["median iterations"]) == counts.median()
    assert files["tex"]().decode().count(r"\\") == 1 + 32


def test_a_cells_files_say_which_it_is(monkeypatch):
    titles = []
    monkeypatch.setattr(Axes, "set_title", lambda axes, title, **_: titles.append(title))
    snapshot, heatmap = source_of(original("small")).snapshot, View("heatmap", (("seed", (1,)),), x="eta", y="nu")
    cell = cell_at(snapshot.answer(heatmap).content.panels[0], 1, 1)
    shown = content.of_cell(snapshot, heatmap, cell, "s.zarr")
    assert shown.name == "convergence_MIMVA_eta=50_nu=1-n+1-0.5_seed=1"
    assert shown.files["png"]().startswith(b"\x89PNG") and "Selected: seed = 1." in shown.notes[0].object
    assert [title.replace("\n", " ") for title in titles] == [f"MIMVA, η = 50, νₙ = {NUS[1]}"]


@pytest.mark.parametrize(("kind", "role"), [("convergence", "colour"), ("table", "panel")])
def test_the_best_parameters_are_shown_whatever_tells_them_apart(kind, role):
    ds = fixsweep.open(original("small")).load()
    choices = {"view": [kind], role: ["eta", "nu"], "best": ["on"], "metric": ["error"] * (kind == "table")}
    choices = {key: words for key, words in choices.items() if words} | {"keep.algorithm": ["MIMVA"]}
    view = restored(ds, choices).controls.view()
    found = Source(lambda: ds, None).snapshot.answer(view)
    # The first seed chooses.
    runs = ds.sel(algorithm="MIMVA", seed=0)[["iterations", "final_error"]].to_dataframe().reset_index()
    winner = runs.sort_values(["iterations"] * (kind != "table") + ["final_error"]).iloc[0]
    assert found.best.loc["MIMVA", ["eta", "nu"]].tolist() == [f"{winner.eta:g}", winner.nu]
