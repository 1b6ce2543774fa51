"""A table as plain text, CSV, Markdown or LaTeX. Whatever a label holds, it stays text."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import pandas as pd

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.results.dataset.labels import as_texts, symbol, value_text
from fixsweep.views.tables import latex
from fixsweep.views.tables.widths import filled, in_letters, width

FORMATS = ("text", "csv", "markdown", "latex")
SUFFIXES = dict(zip((".txt", ".csv", ".md", ".tex"), FORMATS, strict=True))
_GAP = "  "
_NOTE_WIDTH = 100
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?")
_OWN_HEADINGS = (
    "algorithm",
    "problem",
    "tolerance",
    "against",
    "parameter",
    "case",
    "initial_point",
    "previous_point",
    "seed",
    "instance",
)


@dataclass(frozen=True)
class Sheet:
    """A table as rows of text. The first `labels` columns name the row."""

    # Titles over the other columns, with their widths; empty if there are none.
    spans: list[tuple[str, int]]
    header: list[str]
    rows: list[list[str]]
    labels: int
    notes: list[str]
    bold: frozenset[tuple[int, int]] = frozenset()  # rows and columns
    has_sentences: bool = False  # in its last column; the others then hold words

    def merged(self) -> "Sheet":
        """If each title stands over the same single column, the two lines of the head
        change places.
        """
        titles = {*self.header[self.labels :]}
        if len(self.spans) < 2 or len(titles) > 1 or any(count > 1 for _, count in self.spans):
            return self
        header = [*self.header[: self.labels], *(title for title, _ in self.spans)]
        return replace(self, spans=[(titles.pop(), len(self.spans))], header=header)


def sheet(table: pd.DataFrame) -> Sheet:
    keys = _keys(table)
    if "parameter" in keys:
        keys["parameter"] = keys["parameter"].map(symbol)
    tops = table.columns.get_level_values(0) if table.columns.nlevels > 1 else []
    keys = keys.assign(**{name: as_texts(keys[name]) for name in keys})
    rows = zip(keys.to_numpy(object), table.itertuples(index=False), strict=True)
    has_sentences = "detail" in table
    return Sheet(
        spans=[(value_text(title), len(list(columns))) for title, columns in groupby(tops)],
        header=[
            *map(_heading, keys.columns),
            *map(str.capitalize if has_sentences else symbol, table.columns.get_level_values(-1)),
        ],
        rows=[[value_text(cell) for cell in (*key, *cells)] for key, cells in rows],
        labels=keys.shape[1],
        notes=[value_text(note) for note in table.attrs.get("notes", [])],
        bold=frozenset(
            (row, keys.shape[1] + column) for row, column in table.attrs.get("best", [])
        ),
        has_sentences=has_sentences,
    )


def _keys(table: pd.DataFrame) -> pd.DataFrame:
    """What names the rows; nothing, if they are only counted."""
    keys = table.index.to_frame(index=False).astype(object)
    return keys[[]] if table.index.names == [None] else keys


def render(table: pd.DataFrame, format: str) -> str:
    """The table with its notes, except in CSV, which has no place for them."""
    require_format(format)
    if format == "csv":
        return _csv(table)
    if format == "markdown":
        return _markdown(sheet(table))
    return {"text": _text, "latex": _latex}[format](sheet(table).merged())


def require_format(format: str) -> None:
    if format not in FORMATS:
        raise InputError(
            f"format: '{shortened(format)}' is not known. {suggestion(format, FORMATS)}"
        )


def _heading(name: str) -> str:
    """A grid entry keeps its case, as in the sweep file."""
    return symbol(name).capitalize() if name in _OWN_HEADINGS else symbol(name)


def _flush_left(table: Sheet) -> int:
    """The number of columns that are set so."""
    return len(table.header) if table.has_sentences else table.labels


def _emphasised(table: Sheet, rows: list[list[str]], bold: Callable[[str], str]) -> list[list[str]]:
    return [
        [bold(cell) if (row, column) in table.bold else cell for column, cell in enumerate(cells)]
        for row, cells in enumerate(rows)
    ]


def _text(table: Sheet) -> str:
    widths = [max(map(width, column)) for column in zip(table.header, *table.rows, strict=True)]
    start, titles = table.labels, [" " * own for own in widths[: table.labels]]
    for title, count in table.spans:
        room = sum(widths[start : start + count]) + len(_GAP) * (count - 1)
        widths[start] += max(0, width(title) - room)
        titles.append(title.center(in_letters(room, title)))
        start += count
    rule = ["-" * own for own in widths]
    lines = [titles] if table.spans else []
    for row in (table.header, rule, *table.rows):
        lines.append(
            [
                (cell.ljust if at < _flush_left(table) else cell.rjust)(
                    in_letters(widths[at], cell)
                )
                for at, cell in enumerate(row)
            ]
        )
    joined = [_GAP.join(line).rstrip() for line in lines]
    if table.has_sentences:
        indent = " " * (sum(widths[:-1]) + len(_GAP) * (len(widths) - 1))
        joined[1] = joined[1][:_NOTE_WIDTH]
        joined = [
            filled(line, _NOTE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
            for line in joined
        ]
    body = "".join(line + "\n" for line in joined)
    notes = "".join(
        filled(note, _NOTE_WIDTH, subsequent_indent=_GAP) + "\n" for note in table.notes
    )
    return f"{body}\n{notes}" if notes else body


def _csv(table: pd.DataFrame) -> str:
    header = [" ".join(name) if isinstance(name, tuple) else name for name in table.columns]
    keys = _keys(table)
    rows = zip(keys.to_numpy(object), table.itertuples(index=False), strict=True)
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(csv_cell, [*keys.columns, *header]))
    writer.writerows(map(csv_cell, (*key, *cells)) for key, cells in rows)
    return output.getvalue()


def csv_cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if pd.isna(cell) else cell
    # A spreadsheet would run such text as a formula; the apostrophe is its mark for "this is text".
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not _NUMBER.fullmatch(cell) else cell


def _markdown(table: Sheet) -> str:
    tops = [""] * table.labels + [title for title, count in table.spans for _ in range(count)]
    header = (
        [f"{top} {name}".strip() for top, name in zip(tops, table.header, strict=True)]
        if table.spans
        else table.header
    )
    rule = [":--"] * _flush_left(table) + ["--:"] * (len(header) - _flush_left(table))
    first, *rows = ([_markdown_text(cell) for cell in row] for row in (header, *table.rows))
    body = "".join(
        f"| {' | '.join(row)} |\n"
        for row in (first, rule, *_emphasised(table, rows, "**{}**".format))
    )
    return f"{body}\n{_markdown_text(' '.join(table.notes))}\n" if table.notes else body


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text).replace("&", "&amp;").replace("<", "&lt;")


def _latex(table: Sheet) -> str:
    lines = [r"% Needs \usepackage{booktabs}.", *(f"% {note}" for note in table.notes)]
    columns = "l" * _flush_left(table) + "r" * (len(table.header) - _flush_left(table))
    if table.has_sentences:
        columns = columns[:-1] + r"p{0.58\linewidth}"
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    if table.spans:
        start, titles, rules = table.labels + 1, [""] * table.labels, []
        for title, count in table.spans:
            titles.append(rf"\multicolumn{{{count}}}{{c}}{{{latex.text(title)}}}")
            rules.append(rf"\cmidrule(lr){{{start}-{start + count - 1}}}")
            start += count
        lines += [latex.row(titles), " ".join(rules)]
    lines += [latex.row(map(latex.text, table.header)), r"\midrule"]
    rows = [
        [*map(latex.text, row[: table.labels]), *map(latex.number, row[table.labels :])]
        for row in table.rows
    ]
    groups = [
        list(group)
        for _, group in groupby(_emphasised(table, rows, latex.bold), key=lambda row: row[0])
    ]
    for group in groups:
        if group is not groups[0] and len(groups) < len(rows):
            lines.append(r"\addlinespace")
        lines += map(latex.row, group)
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
