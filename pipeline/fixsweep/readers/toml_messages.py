"""TOML syntax errors in plain words: the line, the cause and the fix."""

import re

from fixsweep.errors import shortened

_UNCLOSED_TEXT = (
    "a quote is not closed. Close it; text of several lines goes between triple quotes."
)
_UNCLOSED_LIST = (
    "a list is not closed, or lacks a comma. Write it as [1, 2, 3], with formulas and names in "
    "quotes."
)

# Patterns on the offending line, for slips that the parser describes badly.
_BY_LINE = (
    (
        r"""^[^"'#]*[“”„‘’]|["'][^"'#]*[“”’]\W*$""",
        'curly quotes are not quotes here. Type straight ones: "…".',
    ),
    (r"^(%|//|;)", "a comment starts with #."),
    (r"^[^=\"']*=\s*(#|$)", "the value is missing. Put it after the = on the same line."),
    (
        r"^[^=\"']*=\s*[-+]?\d+,\d+\s*(#|$)",
        "use a decimal point (0.5), or brackets for a list ([1, 2]).",
    ),
    (r"^[^=#]*=[^#]*;\s*$", "remove the semicolon at the end."),
    (r"^[\w-]+\s*:", "write key = value, with = in place of the colon."),
    (r"^[\w-]+( [\w-]+)+\s*=", "a key cannot contain spaces. Use _ in their place."),
)
# Patterns on the parser's own message.
_BY_CAUSE = (
    ("Cannot declare|Cannot redefine", "this table appears twice. Merge the two."),
    (
        "Cannot overwrite|Duplicate|Cannot mutate",
        "this key is repeated. Keep one; to sweep values, list them: [1, 2].",
    ),
    (
        "Unescaped|Invalid hex|Escaped char",
        "a backslash in double quotes starts an escape. Use single quotes: '…'.",
    ),
    (
        "Unterminated|Illegal character '.n'|Found invalid character '.n'|Expected \"'",
        _UNCLOSED_TEXT,
    ),
    ("Unclosed array", _UNCLOSED_LIST),
    (
        "Unclosed inline table",
        "write { key = value, … } on one line, with formulas and names in quotes.",
    ),
    (
        "Expected ']",
        'a table header is written [name], or [algorithm."my name"] if it has spaces or signs.',
    ),
    (
        "Invalid initial character",
        "write { key = value, … } on one line, with no comma before the }.",
    ),
    ("Expected '='|Invalid statement", "expected key = value, a [table] header or a # comment."),
)


def explained(parser_message: str, text: str) -> str:
    """A short message for the error that tomllib found in `text`."""
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", parser_message)
    number = int(place[1]) if place else _line_left_open(parser_message, lines)
    line = lines[number - 1].strip()[:1000]
    return f"line {number} ({shortened(line)}): {_cause(parser_message, line)}"


def _line_left_open(parser_message: str, lines: list[str]) -> int:
    """The line to blame when the parser ran into the end of the file."""
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    quoted = [
        number for number in filled if '"""' in lines[number - 1] or "'''" in lines[number - 1]
    ]
    if parser_message.startswith('Expected "\'"'):
        return next(
            (number for number in filled if lines[number - 1].split("#")[0].count("'") % 2),
            filled[-1],
        )
    return (quoted if len(quoted) % 2 else filled)[-1]


def _cause(parser_message: str, line: str) -> str:
    for patterns, subject in ((_BY_LINE, line), (_BY_CAUSE, parser_message)):
        for pattern, cause in patterns:
            if re.search(pattern, subject):
                return cause
    key, _, value = (part.strip() for part in line.split("#")[0].partition("="))
    if not value or value[0] in "[{":
        return (
            'formulas and names need quotes, as in ["1/(n+1)", "MIMVA"], and brackets must be '
            "closed."
        )
    if value[0] in "\"'" or re.fullmatch(r"[-+\d.eE]+([,\s]+[-+\d.eE]+)+", value):
        return (
            "several values need brackets and commas: [1, 2]. Each key goes on a line of its own."
        )
    if re.fullmatch(r"[-+]?0[\d.]+", value):
        return "a number cannot start with a spare zero. Remove it."
    return f'a formula or a name needs quotes: {shortened(key)} = "{shortened(value)}".'
