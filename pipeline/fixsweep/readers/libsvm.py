"""LIBSVM (SVMlight) files: on each line a label, then `index:value` for the entries
that are not zero.
"""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.readers.decoding import text_lines
from fixsweep.readers.matrix import Matrix
from fixsweep.readers.options import Options
from fixsweep.readers.size_limits import MAX_LIBSVM_INDEX, check_count

LABELS = "observations"
"""The special column that the labels fill."""

_NUMBER = r"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+"
_QUERY = re.compile(r"\s++qid:\d++")
_LINE = re.compile(rf"{_NUMBER}(?:\s++\d++:{_NUMBER})*+")
_LIKELY_LINE = re.compile(r"(?:[^\s:]++\s++)?+(?:(?:qid|-?\d++):[^\s:;|]*+\s*+)++")
_DATED = re.compile(r"\S*\d([-/.])\d\d?\1\d{2,4} \d\d?:\d\d")  # 2021-09-01 10:30,12.5
_CLOCK_TIMES = re.compile(r"(?:\S++\s++)?(?:[012]?\d:[0-5]\d\s*+)++")


@dataclass(frozen=True)
class _Entries:
    """The file's numbers, in compressed rows."""

    labels: np.ndarray
    indices: np.ndarray
    values: np.ndarray
    starts: np.ndarray
    row_numbers: list[int]

    def refuse(self, wrong: np.ndarray, reason: str) -> None:
        """`wrong` marks entries."""
        if wrong.any():
            row = int(np.searchsorted(self.starts, wrong.argmax(), side="right")) - 1
            raise InputError(f"row {self.row_numbers[row]}: {reason}")


def is_libsvm(first_lines: Sequence[str], suffix: str) -> bool:
    lines = [line for line in map(_without_comment, first_lines) if len(line.split()) > 1]
    likely = [line for line in lines if _LIKELY_LINE.fullmatch(line) and not _DATED.match(line)]
    if not likely or 2 * len(likely) < len(lines):
        return False
    all_have_index_1 = all(" 1:" in line for line in likely)
    are_times = all(map(_CLOCK_TIMES.fullmatch, likely)) and not all_have_index_1
    return suffix in (".svm", ".libsvm") or not are_times


def read_libsvm(data: bytes, options: Options, *, vector: bool) -> Matrix:
    """The sparse matrix with its labels as the observations, or the labels alone if a
    vector is wanted.
    """
    check_count(data.count(b":"))
    entries = _entries(text_lines(data, options.encoding), options.skip_rows)
    if vector:
        return Matrix(entries.labels[:, None], notes=["the labels of a LIBSVM file"])
    notes = ["LIBSVM, indices from 0" if (entries.indices == 0).any() else "LIBSVM"]
    if LABELS not in options.sought:
        return Matrix(_features(entries), notes=[*notes, "labels left out"])
    return Matrix(
        _features(entries),
        named={LABELS: entries.labels},
        notes=[*notes, f"{LABELS} from the labels"],
    )


def _without_comment(line: str) -> str:
    return line.partition("#")[0].strip()


def _entries(lines: Sequence[str], skip_rows: int) -> _Entries:
    labels, pairs, starts, row_numbers = array("d"), array("d"), [0], []
    for row, written in enumerate(lines[skip_rows:], skip_rows + 1):
        if not (line := _without_comment(written).replace("−", "-")):
            continue
        line = _QUERY.sub("", line, count=1) if "qid" in line else line
        if not _LINE.fullmatch(line):
            raise InputError(f"row {row}: {_fault(line, row, is_first=not labels)}")
        label, *numbers = map(float, line.replace(":", " ").split())
        if abs(label) == np.inf:
            raise InputError(f"row {row}: the label is not a finite number. Correct it.")
        labels.append(label)
        pairs.extend(numbers)
        starts.append(len(pairs) // 2)
        row_numbers.append(row)
    if not pairs:
        raise InputError("no row holds index:value pairs. Lower skip_rows.")
    indices, values = np.frombuffer(pairs).reshape(-1, 2).T
    return _Entries(np.array(labels), indices, values, np.array(starts), row_numbers)


def _fault(line: str, row: int, is_first: bool) -> str:
    label, *pairs = _QUERY.sub("", line).split()
    title = (
        f" If the row is not data, set skip_rows = {row}." if is_first and ":" not in line else ""
    )
    if not re.fullmatch(_NUMBER, label):
        several = " Files with several labels in a row are not read." if "," in label else ""
        return (
            f"'{shortened(label, 30)}' is not a LIBSVM label. Start each row with one "
            f"number.{several}{title}"
        )
    wrong = next((pair for pair in pairs if not re.fullmatch(rf"\d+:{_NUMBER}", pair)), line)
    return (
        f"'{shortened(wrong, 30)}' is not a LIBSVM entry. Write an index and a finite number, as "
        f"in 3:0.5.{title}"
    )


def _features(entries: _Entries) -> Any:
    from scipy.sparse import csr_array

    too_large = entries.indices > MAX_LIBSVM_INDEX
    entries.refuse(
        too_large, f"an index is past the limit of {MAX_LIBSVM_INDEX:,}. Renumber the columns."
    )
    entries.refuse(np.isinf(entries.values), "a value is not a finite number. Correct it.")
    columns = entries.indices.astype(np.int32) - int(entries.indices.min() > 0)
    shape = (len(entries.labels), int(columns.max()) + 1)
    matrix = csr_array(
        (entries.values.copy(), columns, entries.starts.astype(np.int32)), shape=shape
    )
    matrix.sum_duplicates()
    if (shrunk := matrix.indptr[1:] != entries.starts[1:]).any():
        raise InputError(
            f"row {entries.row_numbers[shrunk.argmax()]}: an index is given twice. Keep one."
        )
    return matrix
