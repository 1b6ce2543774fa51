"""Runs the pages' examples. A block that starts with a file name in a comment is saved as that file."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import fixsweep
import pytest
from support import ROOT, cli, load

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(page, folder, start=""):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    said = ""
    text = (ROOT / page).read_text(encoding="utf-8")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text[text.index(start) :], re.DOTALL):
        if file := re.match(r"# ([\w-]+\.(?:toml|py))\n", code):
            (folder / file[1]).write_text(code, encoding="utf-8")
        elif language == "sh" and all(line.startswith("fixsweep ") and ">" not in line for line in code.splitlines()):
            for line in code.splitlines():
                done = cli(*shlex.split(line, comments=True)[1:], cwd=folder)
                assert done.returncode == 0, line + done.stderr
                said += done.stdout + done.stderr
        elif language not in ("toml", "text") and not code.startswith(("make", "python -m pip")):
            command = [sys.executable, "-c", code] if language == "python" else ["bash", "-ec", code]
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, code + done.stderr
            said += done.stdout + done.stderr
    return said


def assert_shows_its_table(page, said):
    """The table that the page shows is the one that its commands print, times aside."""

    def rows(text):
        return [re.split(r" {2,}", line) for line in text.splitlines() if re.match(r"[IV]+ {2,}", line)]

    shown = rows((ROOT / page).read_text(encoding="utf-8"))
    assert len(shown) >= 3
    assert [row[:3] + row[4:5] for row in shown] == [row[:3] + row[4:5] for row in rows(said)]


@pytest.mark.slow
def test_the_tutorial(tmp_path, require_program):
    said = follow("docs/tutorial.md", tmp_path)
    assert_shows_its_table("docs/tutorial.md", said)
    ds = load(tmp_path / "volterra.zarr").squeeze()
    assert ds.iterations.values.tolist() == [[13, 20, 26, 20], [16, 24, 34, 26]]
    assert ds.calls_A.values[:, 0].tolist() == [31, 32]
    assert "Computed 88 distinct runs and reused 8" in said
    assert re.search(r"3\.1 +μ +0\.75", said) and re.search(r"3\.1 +cap +0\.01", said)
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "heatmap.png").read_bytes().startswith(b"\x89PNG")
    assert "3.4" in (tmp_path / "table.tex").read_text()
    paper = (
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{table}\includegraphics{figure}"
    )
    (tmp_path / "paper.tex").write_text(paper + r"\end{document}")
    subprocess.run(
        [require_program("pdflatex"), "-halt-on-error", "paper"], cwd=tmp_path, check=True, capture_output=True
    )


@pytest.mark.slow
def test_the_study(tmp_path):
    cells = re.findall(r"```python\n(.*?)```", (ROOT / "docs/study.md").read_text(encoding="utf-8"), re.DOTALL)
    done = subprocess.run([sys.executable, "-c", "\n".join(cells)], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "('seed', 'delta')" in done.stdout and "as stored: True" in done.stdout
    assert "Computed 1,580 distinct runs and reused 360" in done.stderr
    totals = dict(re.findall(r"(eta|xi|nu) +\d\.\d+ +(\d\.\d+)", done.stdout))
    assert max(totals, key=totals.get) == "xi"
    assert (tmp_path / "share.png").read_bytes().startswith(b"\x89PNG")
    assert b"/MediaBox [ 0 0 244.8 187.2 ]" in (tmp_path / "figure.pdf").read_bytes()


@pytest.mark.slow
def test_own_code(tmp_path):
    follow("docs/own-code.md", tmp_path)
    assert (load(tmp_path / "custom.zarr").status == 1).all()
    for store in ("mixed.zarr", "heavy.zarr"):
        assert (load(tmp_path / store).final_error < 1e-5).all()


@pytest.mark.slow
def test_the_language(tmp_path):
    assert "MIMVA" in follow("docs/language.md", tmp_path)
    assert (load(tmp_path / "search.zarr").status == 1).all()


@pytest.mark.slow
def test_families_and_integrals(tmp_path):
    said = follow("docs/families.md", tmp_path)
    assert (load(tmp_path / "cuts.zarr").status.sel(algorithm=["cyclic", "farthest"]) == 1).all()
    assert "0.1405392" in said


@pytest.mark.slow
def test_theory_and_the_worst_case(tmp_path):
    said = follow("docs/theory.md", tmp_path)
    assert "0.3 against 0.28" in said and "violated sum(nu) = inf" in said
    assert "need not be attained" in follow("docs/worst-case.md", tmp_path)
    said = follow("docs/findings.md", tmp_path, "## The worst case of inertia")
    assert "1.713" in said and said.count("26.64") == 3
    bounds = load(tmp_path / "worst-case.zarr").final_error
    assert bounds.min() == pytest.approx(2 / 11, rel=1e-5)
    text, paper = (ROOT / "docs/findings.md").read_text(encoding="utf-8"), bounds.isel(psi=0, nu=0)
    for plain, inertial in (("MMHA", "MIMHA"), ("MMVA", "MIMVA")):
        row = [paper.sel(algorithm=plain, eta=3), *paper.sel(algorithm=inertial)[::-1]]
        assert f"| {plain}, {inertial} | {' | '.join(f'{value.item():.3g}' for value in row)} |" in text


def test_how_a_sweep_is_read(tmp_path):
    said = {" ".join(line.split()) for line in follow("docs/meaning.md", tmp_path).splitlines()}
    shown = (ROOT / "docs/meaning.md").read_text(encoding="utf-8").partition("damped: steps")[2].partition("```")[0]
    assert {" ".join(line.split()) for line in shown.splitlines()} <= said


@pytest.mark.slow
def test_the_readme(tmp_path):
    assert_shows_its_table("README.md", follow("README.md", tmp_path))
    assert load(tmp_path / "study.zarr").status.dims == ("algorithm", "eta", "xi", "nu", "initial_point", "seed")
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_querying_and_exporting(tmp_path):
    follow("docs/querying.md", tmp_path)
    assert (load(tmp_path / "starter.zarr").status == 1).any()
    follow("docs/export.md", tmp_path)
    assert all((tmp_path / name).exists() for name in ("runs.csv", "mimva.mat", "runs.nc"))


def test_the_recipes_for_xarray_hold_for_early_stops_and_several_problems(tmp_path):
    problems = {
        "halving": {"dim": 1, "solution": 0, "define": "T(x) = x/2^(1 + seed)", "initial_point": [1, 8]},
        "growing": {"dim": 1, "solution": 0, "define": "T(x) = x*where(seed < 2, 1e200, 0.01)", "initial_point": 3},
    }
    grid = {"algorithm": "Picard", "seed": [0, 1, 2]}
    fixsweep.run({"problems": problems, "grid": grid, "stop": {"tolerance": 0.1, "max_iterations": 9}}, tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/querying.md").read_text(encoding="utf-8"), re.DOTALL)
    code = re.sub(r"^print.*", "", code.replace("starter.zarr", tmp_path.as_posix()), flags=re.MULTILINE)
    exec(code, found := {})
    cases = ["algorithm", "initial_point", "seed"]
    assert found["converged"].mean(cases).values.tolist() == [1, 1 / 3]
    assert found["worst"].max(cases[:2]).values.tolist() == [7, float("inf")]
    medians = found["held"].sel(iteration=[0, 9]).median("seed").sel(algorithm="Picard")
    assert medians.sel(problem="halving", initial_point=1).values.tolist() == [1, 1 / 16]
    assert medians.sel(problem="growing", initial_point=3).values.tolist() == [3, float("inf")]


@pytest.mark.slow
def test_the_published_experiments(tmp_path):
    said = follow("docs/reproducing.md", tmp_path, start="## Other published experiments")
    assert re.search(r"1\.5 +t\^4 +6\.(6[5-9]|7[0-4])e-19 ", said)


@pytest.mark.slow
def test_tables_and_the_library(tmp_path):
    assert "noise = 0.02" in follow("docs/tables.md", tmp_path)
    assert r"\textbf{28.10}" in (tmp_path / "psnr.tex").read_text()
    assert "ProjectionContractionArmijo" in follow("docs/methods.md", tmp_path)


@pytest.mark.slow
def test_the_sweep_file_and_its_repair(tmp_path):
    assert "550 runs" in follow("docs/sweep-file.md", tmp_path)
    assert "Every chunk is intact" in follow("docs/failures.md", tmp_path)


@pytest.mark.slow
def test_searching(tmp_path):
    said = follow("docs/searching.md", tmp_path)
    assert re.search(r"heavy +0\.9 +3\.8 +below +diverge", said) and (tmp_path / "tuned/tuned.toml").exists()


def test_the_reference_is_that_of_the_code():
    for file, page in runpy.run_path(ROOT / "docs/reference.py")["PAGES"].items():
        assert (ROOT / "docs" / file).read_text(encoding="utf-8") == page(), "run python docs/reference.py"


def test_the_contents_list_every_page():
    listed = re.findall(r"\]\(([\w-]+\.md)\)", (ROOT / "docs/README.md").read_text(encoding="utf-8"))
    assert sorted([*listed, "README.md"]) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_files_that_a_page_names_exist(page):
    folders = ("pipeline", "tests", "docs", "benchmarks")
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*")]
    names = re.findall(r"`([a-z_/]+\.py|[a-z_/]+/[a-z_]+)/?`", (ROOT / page).read_text(encoding="utf-8"))
    assert names and [name for name in names if not any(file.endswith(f"/{name}") for file in files)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
