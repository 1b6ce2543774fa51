"""The audit as a user meets it, and the cautions that need only a store."""

import csv
import html
import re

import fixsweep
import pytest
from fixsweep.cli.main import app
from fixsweep.views.report.sections import sections
from fixsweep.views.tables import latex
from studies.audit import planted
from support import results, snapshot, write_sweep
from typer.testing import CliRunner

pytestmark = pytest.mark.slow


def test_the_command_writes_stores_that_resume_and_files_that_repeat_them(tmp_path, capsys):
    (tmp_path / "A.csv").write_text("0.5,0\n0,0.8\n")
    (tmp_path / "ops.py").write_text("def G(x):\n    return x / 2\n")
    problem = {
        "dim": 2,
        "solution": 0,
        "define": "T(x) = A*G(x)",
        "data": {"A": "A.csv"},
        "functions": {"G": "ops.py:G"},
    }
    source = planted.contest(problem, {"Picard": None, "<b>": "x_next = T(x)/10"}, 1e-4, seed=planted.SEEDS)
    folder = tmp_path / "out"
    command = ["audit", str(write_sweep(tmp_path / "s.toml", source)), "-o", str(folder), "--format", "csv"]
    first = CliRunner().invoke(app, command, catch_exceptions=False)
    rows = {row["check"]: row for row in csv.DictReader(first.stdout.splitlines())}
    assert first.exit_code == 0 and len(rows) == 11 and list(rows["shift"]) == ["check", "verdict", "detail"]
    assert [name for name, row in rows.items() if row["verdict"] == "fails"] == ["shift"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert rows["shift"]["detail"] in html.unescape(page) and "<b> wins" not in page
    assert (folder / "shift.png").read_bytes().startswith(b"\x89PNG")

    stores = {path: snapshot(path) for path in folder.glob("*.zarr")}
    assert CliRunner().invoke(app, command).stdout == first.stdout
    assert stores == {path: snapshot(path) for path in folder.glob("*.zarr")}
    file, store = re.search(r"fixsweep run (\S+) -o ([\w.-]+)", page).groups()
    fixsweep.run(folder / file, folder / store)
    assert "already complete" in capsys.readouterr().err


def test_bad_options_are_refused_before_anything_is_written(tmp_path):
    for options, words in [({"claim": "Picrd"}, "Did you mean 'Picard'"), ({"budget": 0}, "not a time")]:
        with pytest.raises(fixsweep.InputError, match=words):
            fixsweep.audit(planted.COST, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def cautions(frame):
    return [note for note in frame.attrs["notes"] if note.startswith("Caution")]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (planted.STALL, "lazy stalls"),
        (planted.COST, "counting calls of T"),
        (planted.EDGE, "on the edge of the grid"),
        (planted.LOOSE, "at a tolerance of 0.01"),
    ],
)
def test_a_store_alone_qualifies_best_compare_and_the_findings(source, words):
    ds = results(source)
    for frame in (ds.fixsweep.best(), ds.fixsweep.compare(), ds.fixsweep.tuned().fixsweep.compare()):
        assert any(words in note for note in cautions(frame))
    findings = " ".join(finding for section in sections(ds) for finding in section.findings)
    assert words in findings and not re.search("beats every|the lowest median|closest rival", findings)


def test_the_table_notes_a_stall_and_does_not_set_it_in_bold():
    ds = results(planted.STALL)
    for one in (ds, ds.fixsweep.at_tolerance(1e-4)):
        text = one.fixsweep.table(format="markdown", columns="iterations")
        assert "lazy stalls" in text and not re.search(r"lazy \| \*\*", text)


def test_a_store_shows_that_all_its_methods_stall():
    methods = {name: f"x_next = x + (T(x) - x)/n^{power}" for name, power in {"a": 3, "b": 4}.items()}
    ds = results(planted.contest(planted.contraction(), methods, planted.BY_STEP, initial_point=3))
    assert [note.split(":")[1] for note in cautions(ds.fixsweep.compare())] == [" a stalls", " b stalls"]


def test_no_check_says_that_a_stalled_method_wins(tmp_path):
    table = fixsweep.audit(planted.STALL, tmp_path, budget=0.2, progress=False)
    assert set(table["verdict"]) == {"fails", "skipped"} and table["detail"].str.contains("is no lead").any()


def test_latex_has_the_dots_of_a_long_witness():
    assert latex.text("(1, …)") == r"(1, $\ldots$)"


def test_an_honest_win_has_no_caution():
    assert cautions(results(planted.ANDERSON).fixsweep.compare()) == []
