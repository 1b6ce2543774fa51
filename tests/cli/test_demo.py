"""The commands that run shipped sweeps, end to end."""

import csv
import re

import pytest
from fixsweep.cli.main import app
from support import ROOT
from typer.testing import CliRunner

pytestmark = pytest.mark.slow

# Tan, Zhou and Li (2020), Table 1: iterations of MMHA, MIMHA, MMVA and MIMVA.
PUBLISHED = {"I": [58, 56, 14, 8], "II": [195, 194, 16, 10], "III": [47, 43, 13, 8], "IV": [98, 95, 8, 5]}


def invoke(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_demo_prints_table_1_and_ends_with_the_verdicts_that_the_readme_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output = invoke("demo")
    rows = [line.split() for line in output.splitlines() if re.match(r"I[IV]* ", line)]
    assert {row[0]: [int(cell) for cell in row[-8::2]] for row in rows} == PUBLISHED
    report = (tmp_path / re.search("Open the report: (.*)", output)[1]).read_text(encoding="utf-8")
    assert "Which parameters matter" in report and "on the edge of the grid" in report and "beats every" not in report
    verdicts = re.findall(r"^(\w+) +(holds|fails|skipped) ", output, re.MULTILINE)
    assert [check for check, verdict in verdicts if verdict == "fails"] == ["shift", "tuning", "edge"]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| (\w+) \| \**(holds|fails|skipped)", readme, re.MULTILINE) == verdicts
    assert invoke("demo") == output


def test_paper_writes_the_table_and_every_figure(tmp_path):
    files = invoke("paper", "-o", tmp_path).splitlines()
    for figure in ("1", "2a", "2b", "3", "4a", "4b"):
        assert str(tmp_path / f"figure{figure}.pdf") in files
        assert (tmp_path / f"figure{figure}.pdf").read_bytes().startswith(b"%PDF")
    rows = csv.DictReader((tmp_path / "table1.csv").read_text(encoding="utf-8").splitlines())
    names = ("MMHA", "MIMHA", "MMVA", "MIMVA")
    assert {row["case"]: [int(row[f"{name} Iter."]) for name in names] for row in rows} == PUBLISHED
    assert r"\multicolumn{2}{c}{MIMVA}" in (tmp_path / "table1.tex").read_text(encoding="utf-8")
