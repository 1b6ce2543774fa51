"""Bytes to text, whatever the editor's encoding and line ends."""

import codecs
import re
from dataclasses import dataclass

from fixsweep.errors import InputError, shortened
from fixsweep.readers.size_limits import MAX_TEXT_ROWS, check_count

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x19]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_DIGITS_AROUND_NUL = re.compile(r"\0(?<=[\d.\n]\0)\0*+[\d.]")
_MARKDOWN_FENCE = re.compile(r"\s*```\w*(\n.*\n)```\s*", re.DOTALL)


@dataclass(frozen=True)
class Decoded:
    text: str
    assumed: str | None = None
    """The code page that was assumed, if the bytes do not tell their encoding."""


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Text with `\\n` line ends.

    A file that is not Unicode is read as Windows-1252 unless `encoding` is given.
    """
    known = encoding or _wide_encoding(data)
    if known:
        return Decoded(_tidied(_decoded_as(data, known)))
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return Decoded(_tidied(data.decode("utf-8")))
    except UnicodeDecodeError:
        return Decoded(_tidied(_legacy_text(data)), assumed="cp1252")


def text_lines(data: bytes, encoding: str | None) -> list[str]:
    text = decode(data, encoding).text
    check_count(text.count("\n"), "rows", MAX_TEXT_ROWS)
    return text.split("\n")


def _legacy_text(data: bytes) -> str:
    """All of it as Windows-1252, or only the stray bytes if it is mostly UTF-8."""
    text = data.decode("utf-8", errors="surrogateescape")
    beyond_ascii = re.findall("[^\x00-\x7f]", text[:100_000])
    strays = sum(bool(_STRAY_BYTES.match(character)) for character in beyond_ascii)
    if 2 * strays > len(beyond_ascii):
        return data.decode("cp1252", errors="replace")
    return _STRAY_BYTES.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by where the zero bytes of ASCII
    characters fall.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:4000].rstrip(b"\0")
    zeros = tuple(2 * sample[offset::4].count(0) > len(sample[offset::4]) for offset in range(4))
    patterns: dict[tuple[int, ...], str] = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return patterns.get(zeros)


def _decoded_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"unknown encoding '{shortened(encoding)}'. Examples: utf-8, cp1251, gbk."
        ) from None
    except ValueError:
        raise InputError(f"the file is not valid {encoding} text. Save it as UTF-8.") from None


def _tidied(text: str) -> str:
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if _CONTROL_CHARACTER.search(text, 0, 100_000) or _DIGITS_AROUND_NUL.search(text):
        raise InputError(
            "this is not a text file, or it is damaged. Save it as plain text (UTF-8)."
        )
    # Joined files have byte-order marks in the middle.
    for invisible in "\0\ufeff\u200b\u200e\u200f\u2060":
        text = text.replace(invisible, "")
    for line_end in ("\r\r\n", "\r\n", "\r", "\u2028", "\x85"):
        text = text.replace(line_end, "\n")
    pasted = _MARKDOWN_FENCE.fullmatch(text)
    return "\n" * text.count("\n", 0, pasted.start(1)) + pasted[1] if pasted else text
