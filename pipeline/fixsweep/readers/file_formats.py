"""Telling a data file's format, and the options that apply to each."""

import re
from collections.abc import Collection
from enum import StrEnum

from fixsweep.errors import InputError
from fixsweep.readers.libsvm import is_libsvm
from fixsweep.readers.tsplib import is_tsplib
from fixsweep.readers.workbooks import OLD_EXCEL, ZIP


class Format(StrEnum):
    TEXT = "text"
    WORKBOOK = "workbook"
    NUMPY = "NumPy"
    MATLAB = "MATLAB"
    MATRIX_MARKET = "Matrix Market"
    TSPLIB = "TSPLIB"
    LIBSVM = "LIBSVM"
    FRAME = "labelled table in memory"


_CELL_OPTIONS = ("header", "decimal", "skip_rows", "skip_footer")
_TEXT_LAYOUT_OPTIONS = ("delimiter", "comment", *_CELL_OPTIONS)
OWN_OPTIONS = {
    Format.TEXT: ("encoding", *_TEXT_LAYOUT_OPTIONS),
    Format.WORKBOOK: ("sheet", *_CELL_OPTIONS),
    Format.NUMPY: (),
    Format.MATLAB: ("variable",),
    Format.MATRIX_MARKET: ("encoding",),
    Format.TSPLIB: ("encoding",),
    Format.LIBSVM: ("encoding", "skip_rows"),
    Format.FRAME: _CELL_OPTIONS,
}
"""Besides `columns`, `transpose` and the special columns, which apply to all."""

NPY = b"\x93NUMPY"
_SIGNATURES = {
    re.escape(ZIP): Format.WORKBOOK,
    re.escape(OLD_EXCEL): Format.WORKBOOK,
    re.escape(NPY): Format.NUMPY,
    rb"MATLAB [57]\.\d MAT": Format.MATLAB,
}
IMAGE_SIGNATURE = rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|GIF8[79]a|(?s:BM.{4}\0{4}|RIFF.{4}WEBP)"
_REFUSED = {
    IMAGE_SIGNATURE: (
        "this is an image, where a table belongs. Name it in [problem.data], or as the image of "
        "deblur."
    ),
    rb"\x89HDF": "HDF5 files are not read. Save the matrix as .npy, or as .mat with -v7.",
    rb"\x80[\x02-\x05]": "this is a pickle, which is never loaded, as it could run code. "
    "Save the table as .csv or .npy.",
    rb"(?s).{257}ustar(\0|  \0)": "this is a tar archive. Unpack it, and name a file in it.",
}
_HEAD_BYTES = 100_000


def format_of(data: bytes, suffix: str, options: Collection[str]) -> Format:
    """By content, since files are often saved under another format's extension.

    `options` are the keys given.
    """
    for signature, reason in _REFUSED.items():
        if re.match(signature, data):
            raise InputError(reason)
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, data):
            return kind
    lines = _first_lines(data)
    if b"%matrixmarket" in data[:100].replace(b"\0", b"").lower():
        return Format.MATRIX_MARKET
    if suffix == ".mtx":
        raise InputError(
            "row 1: a Matrix Market file starts with %%MatrixMarket. Add that line, or rename it "
            "to .txt."
        )
    if suffix == ".mat" and b"\0" in data[:128]:
        return Format.MATLAB  # version 4 has no signature
    # Whoever says where the table lies in the text means it to be read as text.
    if is_tsplib(lines) and not any(key in _TEXT_LAYOUT_OPTIONS for key in options):
        return Format.TSPLIB
    return Format.LIBSVM if is_libsvm(lines, suffix) and "delimiter" not in options else Format.TEXT


def _first_lines(data: bytes) -> list[str]:
    """Their ASCII characters, whatever the encoding, up to the last whole word."""
    head = data[:_HEAD_BYTES].replace(b"\0", b"").decode("ascii", errors="ignore")
    if len(data) > _HEAD_BYTES:
        head = head[: max(map(head.rfind, " \t\r\n"))]
    return [line.strip() for line in head.splitlines() if line.strip()][:200]
