"""Text of several lines -> its statements, each with the line that it starts on."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fixsweep.errors import InputError
from fixsweep.language.syntax.cursor import MAX_LENGTH

MAX_STATEMENTS = 2_000
_ASSIGNS = re.compile(r"(?!.*\bfor\s+\w+\s*=)[^=<>!~,\[\]]*:?=(?!=)")


class Statement(NamedTuple):
    text: str
    place: str
    comment: str
    """What follows it after a `%`."""


def statements(text: str) -> Iterator[Statement]:
    """One a line, or separated by `;`.

    `#` and `%` start a comment. A line goes on while a bracket is open.
    """
    count = 0
    for number, code, comment in _joined_lines(text):
        parts = _split(code)
        for place, part in enumerate(parts, start=1):
            if part.strip():
                if (count := count + 1) > MAX_STATEMENTS:
                    raise InputError(
                        f"more than {MAX_STATEMENTS:,} statements. Move the heavy part into Python."
                    )
                yield Statement(
                    part.strip(), f"line {number}", comment if place == len(parts) else ""
                )


def _open_brackets(code: str, brackets: tuple[str, ...] = ("()", "[]")) -> int:
    return sum(
        code.count(opening) - code.count(closing) for opening, closing in map(tuple, brackets)
    )


def _joined_lines(text: str) -> Iterator[tuple[int, str, str]]:
    first, pending, comment, space = 1, "", "", " "
    for number, line in enumerate(text.splitlines(), start=1):
        code, _, remark = line.partition("#")[0].partition("%")
        goes_on, code = code.rstrip().endswith("..."), code.rstrip().removesuffix("...")
        # After a forgotten bracket, the next assignment is not the rest of the formula.
        if _open_brackets(pending) > 0 and len(pending) <= MAX_LENGTH and not _ASSIGNS.match(code):
            pending += f"{';' * _starts_a_row(pending, code)}{space}{code}"
        else:
            yield first, pending, comment
            first, pending, comment = number, code, remark
        space = " " if goes_on else "\n"
    yield first, pending, comment


def _starts_a_row(pending: str, code: str) -> bool:
    """Between square brackets a new line is a new row, as in MATLAB, unless a comma or an operator
    joins the two.
    """
    in_list = not _open_brackets(pending, ("()",))
    return bool(
        in_list and re.search(r"[\w)\]]$", pending.rstrip()) and re.match(r"\s*[-+]?[\w(\[.]", code)
    )


def _split(code: str) -> list[str]:
    """At each `;` outside square brackets."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(r"[][;]", code):
        depth += (mark[0] == "[") - (mark[0] == "]")
        if mark[0] == ";" and depth <= 0:
            parts.append(code[start : mark.start()])
            start = mark.end()
    return [*parts, code[start:]]
