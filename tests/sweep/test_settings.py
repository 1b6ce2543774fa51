"""`--set` gives the sweep that the edited file would be."""

import shlex

import fixsweep
import pytest
from fixsweep import InputError
from fixsweep.sweep.document.settings import edited
from fixsweep.sweep.load import load_sweep
from fixsweep.views.report.how_it_was_run import recipe
from support import cli, load, snapshot

TEXT = """
[Problem]
name = "fermat-weber"
anchors = "a.csv"

[grid]
"η" = [3, 10]
algorithm = ["MIMVA", "my method", "3.1"]
Initial-Point = ["far", "rand"]
p = { linspace = [0.5, 1, 2] }
nu = "1/(n+1)^p"

[points]
far = [100, -50]

[algorithm."my method"]
steps = "x_next = x + (a*xi + A)*(T(x) - x)"
xi = "1/n"
a = 0.5
A = 0.25

[algorithm."3.1"]
method = "Mann"
psi = 0.5

[stop]
max_iterations = 5
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "a.csv").write_text("0,0\n4,1\n2,5\n")
    (tmp_path / "b.csv").write_text("0,0\n4,1\n2,6\n")
    (tmp_path / "s.toml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "s.toml"


@pytest.mark.parametrize(
    ("setting", "before", "after"),
    [
        ("grid.eta=[3,4]", "[3, 10]", "[3, 4]"),
        ("Grid.ETA = 4", "[3, 10]", "4"),
        ('grid.νₙ="1/n^p"', "1/(n+1)^p", "1/n^p"),
        ('grid.initial_point=["rand","far"]', '["far", "rand"]', '["rand", "far"]'),
        ("grid.p.Linspace=[.5,1,3]", "1, 2]", "1, 3]"),
        ("grid.p={range=[1,3]}", "linspace = [0.5, 1, 2]", "range = [1, 3]"),
        ("grid.seed=[0,1]", "\n[points]", "seed = [0, 1]\n[points]"),
        ("points.Far=[1,2]", "[100, -50]", "[1, 2]"),
        ('algorithm."My Method".ξ="1/n^2"', '"1/n"', '"1/n^2"'),
        ("algorithm.'my method'.A=0.1", "0.25", "0.1"),
        ('algorithm."3.1".psi=0.1', "psi = 0.5", "psi = 0.1"),
        ("algorithm.MIMVA.psi=0.1", "[stop]", "[algorithm.MIMVA]\npsi = 0.1\n[stop]"),
        ('problem.anchors="b.csv"', "a.csv", "b.csv"),
        ("stop.max-iterations=6", "= 5", "= 6"),
        ('record.layout="tree"', "[stop]", '[record]\nlayout = "tree"\n[stop]'),
    ],
)
def test_it_is_the_sweep_of_the_edited_file(file, setting, before, after):
    by_hand = file.with_name("edited.toml")
    by_hand.write_text(TEXT.replace(before, after), encoding="utf-8")
    found = load_sweep(edited(str(file), [setting])).description.identity
    assert found == load_sweep(by_hand).description.identity != load_sweep(file).description.identity


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (["grid.nu=1/n^2"], """--set 'grid.nu="1/n^2"'"""),
        (["grid.algorithm=[Mann,MIMVA]"], """'grid.algorithm=["Mann","MIMVA"]'"""),
        (["grid.eta=3,4"], "brackets"),
        (["algorithm.my method.xi=1"], "needs quotes"),
        (["algorithm.3.1.psi=1"], "the label 3.1 needs quotes"),
        (["grid.eta=3\nstop.tolerance=1"], "second key"),
        (["grid.eta=3\n[file]"], "second key"),
        (["[stop]\ntolerance=1"], "give a key"),
        (["grid.eta=3", "grid.η=4"], "set twice"),
        (["grid.p.linspace=[1,2,3]", "grid.p=1"], "set twice"),
        (["grid.eta.range=3"], "grid.η is a value"),
        (["grid.eta="], "value is missing"),
        (["eta=3"], "section"),
        (["grid.etaa=3"], "Did you mean 'eta'"),
        (["stop.tol=3"], "stop.tol: unknown key"),
    ],
)
def test_a_bad_setting_names_the_file_the_option_and_the_fix(file, settings, said):
    with pytest.raises(InputError) as caught:
        load_sweep(edited(str(file), settings))
    assert all(part in str(caught.value) for part in ("s.toml", "--set", said))


@pytest.mark.slow
def test_the_hint_of_status_and_the_edited_file_both_resume(file):
    folder, settings = file.parent, ["--set", "grid.eta=[3,4]", "--set", 'grid.nu="1/n^p"']
    assert cli("run", "s.toml", "-o", "s.zarr", *settings, cwd=folder).returncode == 0
    assert load(folder / "s.zarr").eta.values.tolist() == [3, 4]
    next(folder.glob("s.zarr/status/c.*")).unlink()
    hint = cli("status", "s.zarr", cwd=folder).stderr.partition("fixsweep run ")[2]
    assert "Resuming" in cli("run", *shlex.split(hint.replace("--verify", "")), cwd=folder).stderr
    before = snapshot(folder / "s.zarr")
    file.write_text(TEXT.replace("[3, 10]", "[3, 4]").replace("(n+1)^p", "n^p"), encoding="utf-8")
    told = recipe(fixsweep.run(file, folder / "s.zarr", progress=False))
    assert snapshot(folder / "s.zarr") == before
    assert told.file == "s-as-run.toml" and "eta = [3, 4]" in told.toml
