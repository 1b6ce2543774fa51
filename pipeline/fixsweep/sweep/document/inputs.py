"""The data and code that a sweep names: read once, hashed, and described."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from fixsweep.errors import InputError, located, shortened
from fixsweep.readers.data_files import Table, is_in_memory, read_in_memory, read_table
from fixsweep.readers.images import image_in_memory, is_image_file, read_image
from fixsweep.readers.labelled import is_frame
from fixsweep.readers.paths import read_bytes, resolve_path
from fixsweep.readers.size_limits import MAX_BYTES
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.containers import source_and_options
from fixsweep.sweep.document.ranges import without_noise
from fixsweep.sweep.usercode.functions import (
    FileFunction,
    LiveFunction,
    relative_name,
    split_reference,
)
from fixsweep.sweep.usercode.workspace import Workspace


class Inputs:
    """The folder of a sweep file, and the files read from it so far.

    The readers of its tables ask it for arrays and code.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.workspaces: dict[tuple[str, ...], Workspace] = {}
        self.hashes: dict[str, str] = {}
        self.paths: dict[str, Path] = {}
        self.digests: dict[str, str] = {}
        self.code: dict[str, str] = {}
        """These three are by the path as typed. Code, and a file that it needs, has its name as
        the code sees it.
        """
        self.notes: list[str] = []
        """What was read from each data file and labelled table."""

    def _file(self, text: SweepValue) -> tuple[Path, bytes]:
        if text is None:
            raise InputError(
                'file is missing. Write, say, file = "points.csv"; give named columns as a '
                "DataFrame."
            )
        if not isinstance(text, str):
            raise InputError(
                f'{shortened(text)} is not a file name. Write, say, file = "points.csv".'
            )
        path = self.paths[text] = resolve_path(text, self.folder)
        with located(path.name):
            data = read_bytes(path, MAX_BYTES)
        name, digest = path.name, hashlib.sha256(data).hexdigest()
        self.digests[text] = digest
        while self.hashes.setdefault(name, digest) != digest:  # the same name in another folder
            name += "′"
        return path, data

    def has_read(self, text: str) -> bool:
        """Of a path, or of a function in a file."""
        return (split_reference(text) or [text])[0] in self.paths

    def has_file(self, text: str) -> bool:
        with suppress(InputError):
            return resolve_path(text, self.folder).is_file()
        return False

    def table(
        self,
        value: SweepValue,
        vector: bool,
        named: Mapping[str, Sequence[str]] = {},
        finite: bool = True,
    ) -> Table:
        """A matrix or vector, inline, in memory or from a file, with any `named` columns."""
        source, options = source_and_options(value)
        if is_in_memory(source):
            table = read_in_memory(source, options, named=named, vector=vector, finite=finite)
        elif isinstance(value, dict) or (isinstance(value, str) and value not in ("inf", "-inf")):
            table = read_table(self._file(source)[0], options, named=named, vector=vector)
        else:
            return Table(_inline(value, vector, finite), {}, "", {})
        if options or is_frame(source) or not is_in_memory(source):  # a bare array has one reading
            self.notes.append(table.summary)
        return table

    def names_an_image(self, value: SweepValue) -> bool:
        source, _ = source_and_options(value)
        with suppress(OSError):
            return (
                isinstance(source, str)
                and self.has_file(source)
                and is_image_file(resolve_path(source, self.folder))
            )
        return False

    def image(self, value: SweepValue) -> np.ndarray:
        """Grey or RGB, with white at 1: inline, in memory or from a file."""
        source, options = source_and_options(value)
        if is_in_memory(source) or isinstance(source, list):
            picture = image_in_memory(source, options)
        else:
            picture = read_image(*self._file(source), options)
        self.notes.append(picture.summary)
        return picture.values

    def numbers(self, listed: list[SweepValue] | np.ndarray) -> list[SweepValue] | np.ndarray:
        """Those of a swept entry, as they are run."""
        return without_noise(np.asarray(listed))

    def live_function(self, function: Callable[..., object], files: list[bytes]) -> LiveFunction:
        return LiveFunction(function, files)

    def function(self, value: SweepValue, needs: Sequence[str] = ()) -> FileFunction | LiveFunction:
        if callable(value):
            contents = [data for _, data in map(self._file, needs)]
            self.code |= {text: self.paths[text].name for text in needs}
            return self.live_function(value, contents)
        reference = split_reference(value)
        if reference is None:
            raise InputError(
                f"'{shortened(value)}' names no function. Write the file and the name, as in "
                '"ops.py:T".'
            )
        path, source = self._file(reference[0])
        files = {relative_name(other, path): data for other, data in map(self._file, needs)}
        self.code |= {text: relative_name(self.paths[text], path) for text in needs}
        self.code[reference[0]] = path.name
        workspace = self.workspaces.setdefault((str(path.parent), *files), Workspace(files))
        return FileFunction(path.name, reference[1], source, workspace)

    def problem_function(
        self, value: SweepValue, needs: Sequence[str]
    ) -> FileFunction | LiveFunction:
        """Unlike a method, it must be callable."""
        function = self.function(value, needs)
        if not callable(function.load()):
            raise InputError(f"{function.name} is not a function. Name one.")
        return function


def _inline(value: SweepValue, vector: bool, finite: bool) -> np.ndarray:
    """A number, or lists of numbers."""
    example = "[1, 2, 3]" if vector else "[[0, 0], [4, 3]], with rows of one length"
    wrong = InputError(
        f"{shortened(value)} is not a {'vector' if vector else 'matrix'}. Write {example}."
    )
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise wrong from None
    if vector and array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim not in ((0, 1) if vector else (2,)) or not array.size:
        raise wrong
    if np.isnan(array).any() or (finite and np.isinf(array).any()):
        raise InputError("it holds nan or inf. Give finite numbers.")
    return array
