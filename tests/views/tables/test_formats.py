import csv
import html
import io
import re
import subprocess
from unicodedata import combining, east_asian_width

import numpy as np
import pandas as pd
import pytest
from fixsweep.errors import InputError
from fixsweep.views.tables.formats import render
from markdown_it import MarkdownIt
from results.handmade import AT_LIMIT, CONVERGED, HOSTILE, from_results

LABELS = [*HOSTILE, "*a*|`b`", "-1"]


@pytest.fixture
def ds():
    return from_results(np.arange(49), [CONVERGED, AT_LIMIT], algorithm=LABELS, xi=LABELS)


def test_csv_labels_are_not_spreadsheet_formulas(ds):
    header, *rows = csv.reader(io.StringIO(ds.fixsweep.table(format="csv")))
    assert [row[0] for row in rows] == [label.replace("=1+1", "'=1+1") for label in LABELS]
    assert header[0] == "xi" and "'=1+1 Iter." in header


def test_markdown_renders_labels_as_typed(ds):
    page = MarkdownIt("commonmark").enable("table").render(ds.fixsweep.table(format="markdown"))
    cells = re.findall(r'<td style="text-align:left">(.*?)</td>', page)
    assert [html.unescape(cell) for cell in cells] == LABELS
    assert not any("<" in cell for cell in cells)


def test_a_notebook_shows_labels_and_notes_as_text(ds):
    page = ds.fixsweep.table()._repr_html_()
    assert "<script>" not in page and "share of its batch" in page


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_latex_compiles_and_prints_labels_as_typed(ds, layout, tmp_path, require_program):
    table = ds.isel(algorithm=slice(0, 7 if layout == "wide" else 2)).fixsweep.table(format="latex", layout=layout)
    start = r"\documentclass{article}\usepackage{booktabs}\pdfpagewidth=60cm\begin{document}"
    (tmp_path / "table.tex").write_text(f"{start}\n{table}\\end{{document}}")
    command = [require_program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "table.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert "Missing character" not in (tmp_path / "table.log").read_text()
    for expected in (r"a\_b \& 50\%", "$<$/script$>$", "$>$1000", r"$\xi {}_n$", "(U+4E2D)"):
        assert expected in table
    assert (r"$1.00\times10^{-7}$" in table) == (layout == "long")


def test_text_columns_line_up():
    text = from_results([5, 123], algorithm=["a rather long method name", "B"], eta=[3]).fixsweep.table("eta", "text")
    assert text.splitlines()[:4] == [
        "   a rather long method name         B",
        "η            Iter.  Time (s)  Iter.  Time (s)",
        "-  ---------------  --------  -----  --------",
        "3                5   0.00500    123     0.123",
    ]


def test_unknown_format(ds):
    with pytest.raises(InputError, match="Did you mean 'latex'"):
        ds.fixsweep.table(format="latx")


def test_columns_align_in_a_terminal_whatever_the_script():
    def columns(line):
        return sum(0 if combining(letter) else 1 + (east_asian_width(letter) in "WF") for letter in line)

    header = pd.MultiIndex.from_product([["带有惯性项的算法", "Mann"], ["次数"]])
    table = pd.DataFrame([[1, 22]] * 3, pd.Index(["中文", "e\u0301", "plain"], name="起点"), header)
    table.attrs["notes"] = ["很长的说明" * 30]
    titles, *lines, _, first, second, third, fourth = render(table, "text").splitlines()
    assert len(lines) == 5 and {*map(columns, lines)} == {29}
    assert columns(titles) - 2 == (7 + 29) / 2  # the middle of its two columns
    assert max(map(columns, (first, second, third, fourth))) <= 101
