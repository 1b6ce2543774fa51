"""Sweep and cluster files."""

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from fixsweep.errors import InputError, SweepWarning
from fixsweep.readers.decoding import decode
from fixsweep.readers.paths import MEGABYTE, read_bytes
from fixsweep.readers.toml_messages import explained
from fixsweep.readers.toml_repair import standard_toml

MAX_BYTES = 10 * MEGABYTE
_GREEK_CODE_PAGES = ("cp1253", "gbk", "cp932", "cp949")
_GREEK_PARAMETER = re.compile(
    r"(?<![A-Za-z\x80-\U0010ffff])[αβγδηλμνξπψ](?![A-Za-z\x80-\U0010ffff])"
)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, with keys as typed. Messages leave the file's name to the caller."""
    return parse_toml(read_text(path))


def read_text(path: Path) -> str:
    return _text(read_bytes(path, MAX_BYTES), path.name)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(standard_toml(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(explained(str(error), text)) from None


def _text(data: bytes, name: str) -> str:
    """The decoded file, with a warning if anything but its comments depends on an
    assumed code page.
    """
    decoded = decode(data)
    if not decoded.assumed or _without_comments(decoded.text).isascii():
        return decoded.text
    code_page = next((page for page in _GREEK_CODE_PAGES if _has_greek_parameter(data, page)), None)
    warnings.warn(
        f"{name} is not UTF-8 and was read as {code_page or decoded.assumed}. If letters look "
        "wrong, save it as UTF-8.",
        SweepWarning,
        stacklevel=3,
    )
    return decode(data, code_page).text


def _has_greek_parameter(data: bytes, code_page: str) -> bool:
    try:
        return bool(_GREEK_PARAMETER.search(_without_comments(data.decode(code_page))))
    except UnicodeDecodeError:
        return False


def _without_comments(text: str) -> str:
    return re.sub(r"""("[^"\r\n]*"|'[^'\r\n]*')|#[^\r\n]*""", r"\1", text)
