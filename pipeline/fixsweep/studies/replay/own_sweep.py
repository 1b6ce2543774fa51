"""The sweep that made a dataset, loaded again from files that match their recorded hashes."""

import hashlib
import json
import os
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath

from fixsweep.errors import InputError, SweepWarning, shortened
from fixsweep.readers.images import is_image_file
from fixsweep.readers.paths import read_bytes, resolve_path
from fixsweep.readers.size_limits import MAX_BYTES
from fixsweep.running.old_stores import first_release, on_resume
from fixsweep.running.store.archive import Archive
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.kept import kept_data
from fixsweep.running.store.location import Location
from fixsweep.running.store.root import ROOT
from fixsweep.sweep.description.records import Description
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.containers import source_and_options
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.load import Source, load_sweep
from fixsweep.sweep.old_stores import FirstReleaseInputs
from fixsweep.sweep.sweep_identity import differences
from fixsweep.sweep.usercode.functions import FileFunction, LiveFunction
from fixsweep.sweep.validated import Sweep

_NOT_KEPT = {'"<Python function ': "a Python function", '"<array of shape ': "a large array"}
_GIVE = "Give the sweep file or dict that made the store, as replay(sweep=…)."


def own_sweep(description: Description, store: Location | None, given: Source | None) -> Sweep:
    """From the description, unless the user has `given` the sweep."""
    source = description.tables.as_sweep() if given is None else given
    if given is None:
        _require_all_kept(json.dumps(source))
    kind = _FirstReleaseInputs if first_release.began(description.history) else _CheckedInputs
    with (
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(action="ignore", category=SweepWarning),  # they were given once
    ):
        inputs = partial(kind, _Lookup(description, store, given is not None), Path(scratch))
        loaded = load_sweep(source, inputs)  # type: ignore[arg-type]
    stored = description.identity
    now = on_resume.without_later_keys(loaded.description.identity, description.history)
    if given is None:  # the text is the store's own, but its code may import other modules now
        now = {**stored, **{key: now[key] for key in {*now} & {*stored} if "problem" in key}}
    if changes := differences(stored, now):
        raise InputError(f"This is not the store's sweep: {'; '.join(changes[:3])}. {_GIVE}")
    return loaded.sweep


def _require_all_kept(text: str) -> None:
    for sign, what in _NOT_KEPT.items():
        if sign in text:
            raise InputError(f"The sweep had {what}, which a store does not keep. {_GIVE}")


@dataclass(frozen=True)
class _Lookup:
    """The recorded hashes, and the store beside which files are looked for.

    `_CheckedInputs` asks it for every file. `folder` is that of a sweep that the user gave.
    """

    description: Description
    store: Location | None
    is_given: bool
    """Whether the user names the files, and not just the store."""

    def digests(self, text: str) -> set[str]:
        """Of the files of this name. Namesakes in other folders were recorded with primes."""
        files = self.description.files.items()
        wanted = _file_name(text).casefold()
        return {digest for name, digest in files if name.rstrip("′").casefold() == wanted}

    def data_bytes(self, text: str, folder: Path) -> bytes:
        """Of a data file. They are parsed and never run, so they may come from anywhere."""
        digests = self.digests(text)
        # Namesakes can be told apart only by their place.
        if self.store and len(digests) == 1 and (data := kept_data(self.store, *digests)):
            return data
        return self._matching(text, self._candidates(text, folder))[1]

    def code_file(self, text: str, folder: Path) -> tuple[Path, bytes]:
        """A Python file, or one that it needs. A store can forge its hashes, so place counts."""
        paths = self._candidates(text, folder)
        if not self.is_given and (beside := self._beside()):
            paths = [path for path in paths if Path(os.path.normpath(path)).is_relative_to(beside)]
        return self._matching(text, [path for path in paths if not _is_in_a_store(path)])

    def _beside(self) -> Path | None:
        if not isinstance(self.store, Folder | Archive):
            return None
        # xarray may have opened a group by its own path.
        return next((up for up in self.store.path.parents if not (up / ROOT).exists()), None)

    def _candidates(self, text: str, folder: Path) -> list[Path]:
        places = [(text, folder)] if self.is_given else []
        if beside := self._beside():
            places += [(text, beside), (_file_name(text), beside)]
        found = []
        for name, place in places:
            with suppress(InputError):
                found.append(resolve_path(name, place))
        return [path for path in found if path.is_file()]

    def _matching(self, text: str, paths: Sequence[Path]) -> tuple[Path, bytes]:
        for path in paths:
            data = read_bytes(path, MAX_BYTES)
            if hashlib.sha256(data).hexdigest() in self.digests(text):
                return path, data
        if paths:
            raise InputError(
                f"{paths[0]} is not the file that made the store: its SHA-256 differs. Put the "
                "original back."
            )
        if self.store is None and not self.is_given:
            raise InputError(
                f"{shortened(text)} is needed, and this dataset no longer knows its store, as "
                f"after `where`. {_GIVE}"
            )
        fix = "Put it beside the store." if self.is_given else _GIVE
        raise InputError(f"{shortened(text)} is not found beside the store. {fix}")


def _file_name(text: str) -> str:
    return PureWindowsPath(text.strip().strip('"')).name  # which knows both separators


def _is_in_a_store(path: Path) -> bool:
    return any((folder / ROOT).exists() for folder in (*path.parents, *path.resolve().parents))


class _CheckedInputs(Inputs):
    """Hands the loader only files that `_Lookup` has matched."""

    def __init__(self, lookup: _Lookup, scratch: Path, folder: Path) -> None:
        super().__init__(folder)
        self.hashes = dict(lookup.description.files)
        self._lookup, self._scratch, self._is_code = lookup, scratch, False

    def function(self, value: SweepValue, needs: Sequence[str] = ()) -> FileFunction | LiveFunction:
        self._is_code = True
        try:
            return super().function(value, needs)
        finally:
            self._is_code = False

    def _file(self, text: SweepValue) -> tuple[Path, bytes]:
        if not isinstance(text, str):
            return super()._file(text)  # which refuses it
        if self._is_code:
            return self._lookup.code_file(text, self.folder)
        data = self._lookup.data_bytes(text, self.folder)
        copy = self._scratch / _file_name(text)  # the readers of tables take a path
        copy.write_bytes(data)
        return copy, data

    def has_file(self, text: str) -> bool:
        return bool(self._lookup.digests(text))

    def names_an_image(self, value: SweepValue) -> bool:
        source, _ = source_and_options(value)
        if not isinstance(source, str) or not self.has_file(source):
            return False
        return is_image_file(self._file(source)[0])


class _FirstReleaseInputs(_CheckedInputs, FirstReleaseInputs):
    """For a store that 0.1.0 began."""
