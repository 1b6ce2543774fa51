"""A report of a part of a sweep says so, and its command makes it again."""

import html
import re
import shlex

import fixsweep
import pytest
from fixsweep.results.dataset import grid, scope
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.selection import parse_selection, select
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.views.report import selection, sentences
from results.handmade import from_results
from support import cli, sweep

pytestmark = pytest.mark.slow

GRID = {"eta": [3, 4, 10, 50], "xi": ["1/(n+1)^2", "min(1, 9/(n+1)^2)"], "seed": {"range": 12}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("selection")
    tables = {"fixed": {"method": "MIMVA", "eta": 7}, "own": {"method": "MIMVA", "eta": [4, 9]}}
    stop = {"max_iterations": 30, "tolerance": 0.02}
    source = sweep(stop=stop, tables=tables, algorithm=["MIMVA", "Mann", "fixed", "own"], **GRID)
    fixsweep.run(source, folder / "sweep.zarr", engine="numpy", progress=False)
    return folder


def without_ids(file):
    return re.sub(r'"p\d+"', "", file.read_text(encoding="utf-8"))


def part(page, name):
    found = re.search(rf'<(\w+) id="{name}".*?>(.*?)</\1>', page, re.DOTALL)
    return html.unescape(found[2]) if found else ""


def test_the_printed_command_makes_the_same_report(folder):
    ds = fixsweep.open(folder / "sweep.zarr").fixsweep.select(algorithm="MIMVA", eta=[4, 3], xi=GRID["xi"][1])
    page = without_ids(ds.fixsweep.at_tolerance(0.5).fixsweep.report(folder / "first.html", "evaluations"))
    findings = part(page, "findings")
    assert "algorithm = MIMVA (1 of 4); η = 4, 3 (2 of 4); ξₙ = min(1, 9/(n+1)^2) (1 of 2)" in findings
    assert "a tolerance of 0.5; the sweep was run to 0.02" in findings and "whole grid" not in findings
    assert cli(*shlex.split(part(page, "commands").splitlines()[1])[1:], cwd=folder).returncode == 0
    again = without_ids(folder / "report.html")
    assert again.splitlines() == re.sub('<p id="proviso".*?</p>', "", page).splitlines()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_command_of_a_saved_part_selects_it_from_the_whole(folder):
    one = {"algorithm": ["Mann"], "eta": [3], "xi": GRID["xi"][:1], "own_eta": [4]}
    fixsweep.open(folder / "sweep.zarr").sel(**one, seed=[1, 2]).load().drop_encoding().to_zarr(folder / "part.zarr")
    assert cli("report", "part.zarr", "-s", "seed=2..", "-o", "part.html", cwd=folder).returncode == 0
    assert re.search("algorithm=Mann .* seed=2 ", part(without_ids(folder / "part.html"), "commands"))


def test_the_options_select_what_python_did_or_say_that_they_cannot(folder):
    whole = fixsweep.open(folder / "sweep.zarr").load()
    plain = whole.sel(algorithm=["Mann", "MIMVA"])

    def coordinates(ds):
        return {name: grid.values_of(ds, name) for name in ("algorithm", "own_eta", *GRID)}

    for ds in (
        whole.sel(seed=slice(1, 10)),
        whole.isel(seed=slice(None, None, -1)),
        whole.isel(seed=[0, 1, 2, 3, 4, 5, 6, 7, 8, 10]),
        whole.sel(algorithm="own", own_eta=9),
        whole.fixsweep.select(eta=[4, 7]),
        whole.sel(eta=[4, 50]),
        plain.sel(eta=10, xi=GRID["xi"][::-1]),
        plain.where(plain.eta < 5, drop=True),
    ):
        words, lacking = selection.options(loaded(ds), None)
        assert not lacking and coordinates(select(whole, parse_selection(words[1::2]))) == coordinates(ds)
    for ds, metric, reason in (
        (whole.sel(eta=[3]), None, "a choice of η"),  # `own` keeps its 4, and MIMVA does not
        (whole.sel(seed=3, drop=True), None, "lost the values of seed"),
        (plain.fixsweep.tuned(), None, "lost the values of η and ξₙ"),
        (whole.where(whole.seed > whole.eta), None, "masks runs"),
        (whole.assign(half=whole.iterations / 2).fixsweep._with("half"), "half", "a metric of its own"),
    ):
        assert reason in " ".join(selection.options(loaded(ds), metric).lacking)
        assert scope.is_selection(loaded(ds)) != bool(metric)
    assert selection.options(loaded(whole), None) == ([], []) and not selection.sentences(loaded(whole))


def test_a_sample_is_selected_by_its_points_also_in_a_tree(tmp_path):
    sample = {"sobol": {"psi": [0.1, 0.9], "delta": [0, 0.9]}, "count": 16}
    source = sweep(stop=3, record={"layout": "tree"}, algorithm=["iMann", "Picard"], sample=sample)
    tree = fixsweep.run(source, tmp_path / "s.zarr", engine="numpy", progress=False)
    assert not selection.sentences(loaded(as_dataset(tree)))
    assert selection.options(loaded(as_dataset(tree["Picard"])), None) == (["--select", "algorithm=Picard"], [])
    ds = loaded(as_dataset(tree.fixsweep.select(psi="..0.7")))
    (_, choice), lacking = selection.options(ds, None)
    assert not lacking and "(12 of 16)" in selection.sentences(ds)[0]
    assert select(as_dataset(tree), parse_selection([choice]))["psi"].equals(ds["psi"])


def test_only_the_sweeps_own_edge_is_an_edge():
    etas = [3, 4, 10, 50]

    def is_on_edge(counts, kept):
        ds = from_results([[count] * 12 for count in counts], eta=etas, seed=range(12)).sel(eta=kept)
        assert ("whole grid" in sentences.medians(ds, "iterations")) == (kept == etas)
        return "on the edge" in " ".join(ds.fixsweep.best().attrs["notes"])

    falling, rising, dipping = [80, 40, 20, 10], [10, 20, 40, 80], [80, 40, 10, 20]
    assert is_on_edge(falling, etas) and is_on_edge(falling, [10, 50]) and is_on_edge(rising, [3, 4])
    assert not is_on_edge(falling, [3, 4]) and not is_on_edge(rising, [4, 10, 50])
    assert not is_on_edge(dipping, etas) and not is_on_edge(dipping, [3, 50])
