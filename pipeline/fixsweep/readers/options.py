"""The options that settle how a data file is read."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fixsweep.errors import InputError, shortened, suggestion

Column = str | int
"""A header, or a position counted from 1."""

WHITESPACE = " "
_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "comma": ",",
    "semicolon": ";",
}


@dataclass(frozen=True)
class Options:
    columns: Sequence[Column] | None = None
    all_columns: bool = False
    header: bool | None = None
    sheet: str | int | None = None
    variable: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comment: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    skip_footer: int = 0
    transpose: bool = False
    chosen: Mapping[str, Column] = field(default_factory=dict)
    """The special columns that the user pointed out."""
    sought: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The other special columns, with the headers that mark each."""

    @property
    def wanted_headers(self) -> list[str]:
        listed = [
            name for name in (*(self.columns or ()), *self.chosen.values()) if isinstance(name, str)
        ]
        return [*listed, *(name for names in self.sought.values() for name in names)]


def _is_column(value: object) -> bool:
    return (type(value) is int and value >= 1) or (isinstance(value, str) and bool(value.strip()))


def _are_columns(value: object) -> bool:
    return _is_column(value) or (
        isinstance(value, list | tuple) and bool(value) and all(map(_is_column, value))
    )


def _is_delimiter(value: object) -> bool:
    return isinstance(value, str) and (
        value.lower() in _DELIMITER_NAMES or (len(value) == 1 and value not in '"\r\n')
    )


_Rule = tuple[Callable[[object], bool], str]
_FLAG: _Rule = (lambda value: isinstance(value, bool), "true or false")
_COUNT: _Rule = (lambda value: type(value) is int and value >= 0, "a number of rows")
_NAME: _Rule = (lambda value: isinstance(value, str) and bool(value), "a name in quotes")
_SPECIAL: _Rule = (
    lambda value: value is False or _is_column(value),
    "a header, a column number from 1, or false",
)
_RULES: dict[str, _Rule] = {
    "columns": (_are_columns, 'a list of headers or of column numbers from 1, or "all"'),
    "header": _FLAG,
    "sheet": (_is_column, "a sheet's name, or its number from 1"),
    "variable": _NAME,
    "delimiter": (_is_delimiter, 'one character, "tab" or "whitespace"'),
    "decimal": (lambda value: value in (".", ","), '"." or ","'),
    "comment": (
        lambda value: isinstance(value, str),
        'the text that starts a comment line, or "" for none',
    ),
    "encoding": _NAME,
    "skip_rows": _COUNT,
    "skip_footer": _COUNT,
    "transpose": _FLAG,
}
_COMMON = ("columns", "transpose")


def option_name(typed: object) -> str:
    return str(typed).strip().lower().replace("-", "_")


def checked_options(
    typed: Mapping[str, Any], named: Mapping[str, Sequence[str]], own: Sequence[str]
) -> Options:
    """Validate the user's keys.

    `own` are those that apply to the format, besides the common ones.
    """
    given = {option_name(key): value for key, value in typed.items()}
    _validate(
        given, _RULES | dict.fromkeys(named, _SPECIAL), unused=_RULES.keys() - {*_COMMON, *own}
    )
    special = {name: given.pop(name) for name in named if name in given}
    if "delimiter" in given:
        given["delimiter"] = _DELIMITER_NAMES.get(given["delimiter"].lower(), given["delimiter"])
    if given.get("columns") == "all":
        given |= {"columns": None, "all_columns": True}
    elif _is_column(given.get("columns")):
        given["columns"] = [given["columns"]]
    return Options(
        **given,
        chosen={name: column for name, column in special.items() if column is not False},
        sought={name: headers for name, headers in named.items() if name not in special},
    )


def _validate(
    given: Mapping[str, object], rules: Mapping[str, _Rule], unused: Collection[str]
) -> None:
    for key, value in given.items():
        if key not in rules:
            raise InputError(f"unknown option '{shortened(key)}'. {suggestion(key, rules)}")
        if key in unused:
            raise InputError(f"the option '{key}' does not apply to this kind of data. Remove it.")
        is_valid, expected = rules[key]
        if not is_valid(value):
            raise InputError(f"{key} must be {expected}, not {shortened(repr(value))}.")
