"""CSV, TSV and whitespace text: from lines to cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fixsweep.errors import InputError, shortened
from fixsweep.readers.cells import Cells, sorted_cells
from fixsweep.readers.decoding import decode
from fixsweep.readers.numerals import Row, decimal_mark, is_number, stands_for_number
from fixsweep.readers.options import WHITESPACE, Options
from fixsweep.readers.size_limits import MAX_TEXT_ROWS, check_count

_DELIMITERS = "\t;|,"
_USUAL_DECIMAL = {";": ","}  # spreadsheets use semicolons where the comma is the decimal mark
# Not the header "#", nor a spreadsheet's error.
_COMMENT = re.compile(r"\s*(#+|%+|//)(?![,;|\t]|N/A|[A-Z/0]+[!?])")
# A unit in brackets stays with its header.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s\d]*[)\]])?)')
_RULE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*")


def read_delimited(data: bytes, options: Options, *, vector: bool) -> tuple[Cells, list[str]]:
    """The file's cells, and notes on what was assumed."""
    decoded = decode(data, options.encoding)
    lines, declared = _lines(decoded.text, options.skip_rows)
    comments = _take_comments(lines, options.comment)
    sample = _sample(lines)
    delimiter = options.delimiter or declared or _delimiter(sample, options.decimal, vector=vector)
    _check_size(lines, delimiter)
    if options.comment is None:
        _refuse_doubtful_comments(comments, sample, delimiter)
    if options.header is not False:
        _restore_header(lines, comments, delimiter)
    decimal = options.decimal or _decimal(lines, delimiter)
    notes = [f"text read as {decoded.assumed}"] if decoded.assumed else []
    if decimal == ",":
        notes.append("decimal commas")
    if comments:
        notes.append(f"{len(comments)} comment line{'s' * (len(comments) > 1)} skipped")
    cells = sorted_cells(_rows(lines, delimiter), decimal)
    if cells.numbers.shape[1] == 1:
        _refuse_empty_cells(lines)
    return replace(cells, comment_rows={index + 1 for index in comments}), notes


def _refuse_empty_cells(lines: Sequence[str]) -> None:
    """In a single column they are written in quotes, to tell them from blank rows."""
    for row, line in enumerate(lines, 1):
        if line.strip() == '""':
            raise InputError(f"row {row}, column 1 is empty. Fill it in, or remove the row.")


def _lines(text: str, skip_rows: int) -> tuple[list[str], str | None]:
    """The lines, with skipped ones blanked to keep their numbers, and the delimiter that Excel's
    `sep=` declares.
    """
    check_count(text.count("\n"), "rows", MAX_TEXT_ROWS)
    if text.startswith("# Created by Octave") and (
        text.count("# name:") > 1 or "# type: matrix" not in text
    ):
        raise InputError(
            "Octave's text format is read only for one full matrix. Save it with save -v7."
        )
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0], re.IGNORECASE)
    skipped = max(skip_rows, bool(declared))
    kept = [
        "" if index < skipped or _RULE.fullmatch(line[:200]) else line
        for index, line in enumerate(lines)
    ]
    return kept, declared[1] if declared else None


def _check_size(lines: Sequence[str], delimiter: str) -> None:
    """Refuse an oversized table before converting any of it."""
    if delimiter != WHITESPACE:
        check_count(sum(line.count(delimiter) for line in lines))
    elif filled := [line for line in lines if line.strip()]:
        check_count(len(filled) * len(filled[len(filled) // 2].split()))


def _take_comments(lines: list[str], mark: str | None) -> dict[int, str]:
    """Blank the comment lines, and return what follows the mark by line index."""
    if mark == "":
        return {}
    pattern = _COMMENT if mark is None else re.compile(r"\s*" + re.escape(mark))
    comments = {
        index: line[start.end() :]
        for index, line in enumerate(lines)
        if (start := pattern.match(line))
    }
    for index in comments:
        lines[index] = ""
    return comments


def _refuse_doubtful_comments(
    comments: dict[int, str], sample: Sequence[str], delimiter: str
) -> None:
    """`#3,1.5,2` may be a row named #3 as well as a row that was commented out."""
    width = len(_split(sample[-1], delimiter)) if sample else 0
    for index, comment in comments.items():
        cells = _split(comment, delimiter)
        if comment[:1].strip() and len(cells) == width and any(map(is_number, cells[1:])):
            raise InputError(
                f"row {index + 1}, column 1: the row of '{shortened(cells[0], 30)}' could be data "
                'or a comment. Add comment = "#" (the sign it starts with) to skip such rows, or '
                'comment = "" to read them.'
            )


def _restore_header(lines: list[str], comments: dict[int, str], delimiter: str) -> None:
    """Bring back a header written as a comment just above the numbers, as
    `numpy.savetxt` writes it.
    """
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    above = max((index for index in comments if index < first), default=None)
    if above is None:
        return
    cells = _split(lines[first], delimiter)
    for names in (_split(comments[above], delimiter), comments[above].replace(",", " ").split()):
        if (
            len(names) == len(cells)
            and any(map(is_number, cells))
            and not any(map(is_number, names))
        ):
            lines[above] = delimiter.join(
                '"' + name.strip().replace('"', "") + '"' for name in names
            )
            del comments[above]
            return


def _sample(lines: Sequence[str]) -> list[str]:
    """The first line, and up to about 50 lines with digits from all over the file."""
    filled = [line for line in lines if line.strip(" \t,;")]
    spread = [line for line in filled[1 :: len(filled) // 50 + 1] if re.search(r"\d", line)]
    return [line[:2000] for line in filled[:1] + spread]


def _delimiter(sample: Sequence[str], decimal: str | None, *, vector: bool) -> str:
    rows = sample[1:] or sample
    candidates = [
        sign for sign in _DELIMITERS if 2 * sum(sign in line for line in rows) >= max(len(rows), 1)
    ]
    if "," in candidates and _commas_are_decimal(sample, decimal, vector=vector):
        candidates.remove(",")
    if "\t" in candidates and _tabs_only_align(rows):
        return WHITESPACE
    for sign in candidates:
        if 2 * sum(_is_clean(_split(line, sign)) for line in rows) >= len(rows):
            return sign
    if not candidates or any(is_number(word) for line in rows for word in line.split()):
        return WHITESPACE
    return candidates[0]


def _commas_are_decimal(sample: Sequence[str], decimal: str | None, *, vector: bool) -> bool:
    """Whether the file is one column of numbers like 1,5."""
    if not all(is_number(line) for line in sample[1:]):
        return False
    return decimal == "," or (vector and any("," not in line for line in sample))


def _tabs_only_align(rows: Sequence[str]) -> bool:
    return (
        any("\t\t" in line.strip() for line in rows)
        and len({line.count("\t") for line in rows}) > 1
        and len({len(_words(line)) for line in rows}) == 1
    )


def _is_clean(cells: Sequence[str]) -> bool:
    """Whether a split found a number, and left no cell that is still several numbers."""
    unread = [re.split(r"[\s,;|]+", cell.strip(" \t,;|")) for cell in cells if not is_number(cell)]
    return len(unread) < len(cells) and not any(
        len(parts) > 1 and all(map(is_number, parts)) for parts in unread
    )


def _decimal(lines: Sequence[str], delimiter: str) -> str:
    signs = Counter(sign for line in lines for sign in '.,"' if sign in line)
    commas_in_cells = signs[","] and (delimiter != "," or signs['"'])
    if not commas_in_cells and not (delimiter == ";" and signs["."]):
        return "."
    return decimal_mark(_rows(lines, delimiter), _USUAL_DECIMAL.get(delimiter, "."))


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    if delimiter == WHITESPACE:
        yield from enumerate(map(_words, lines), 1)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start or (cells and cells[-1].endswith("\n")):
                _check_quotes(lines[start - 1 : reader.line_num], start, delimiter)
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"row {start}: a cell is too long. Close its quote, or set delimiter."
        ) from None


def _check_quotes(lines: Sequence[str], row: int, delimiter: str) -> None:
    """A cell may span lines, but a stray quote must not swallow the rows below it."""
    swallowed = any(
        is_number(cell) for line in lines[1:] for cell in line.split('"')[0].split(delimiter)[1:]
    )
    if swallowed or sum(line.count('"') for line in lines) % 2:
        raise InputError(f'row {row}: a quote (") is opened and not closed. Close or remove it.')


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return _words(line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _words(line: str) -> list[str]:
    """Split at white space.

    In a row of data, neighbouring words are one name: New York 40.7 -74.0.
    """
    if not re.search(r"[^-+\d.,eE\s]", line):
        return line.split()
    words = [quoted or bare for quoted, bare in _WORD.findall(re.sub(r"\s#\s.*", "", line))]
    if not any(map(is_number, words)):
        return words
    cells: list[str] = []
    in_name = False
    for word in words:
        continues, in_name = in_name, not (is_number(word) or stands_for_number(word))
        cells.append(f"{cells.pop()} {word}" if continues and in_name else word)
    return cells
