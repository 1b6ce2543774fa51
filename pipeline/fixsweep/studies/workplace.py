"""A study's folder, in which each of its sweeps is an ordinary sweep file with a store."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import xarray as xr

from fixsweep.errors import InputError, SweepWarning, WorkError
from fixsweep.running.clusters.placement import Placement
from fixsweep.running.runner import Runner
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.location import Location
from fixsweep.running.store.metadata import find_store
from fixsweep.running.store.opening import open_dataset
from fixsweep.running.work.progress import Reporter
from fixsweep.status import Status
from fixsweep.studies.variation import Variation
from fixsweep.sweep.load import Loaded, load_as_file
from fixsweep.sweep.sweep_identity import differences
from fixsweep.views.plots.output import require_writable, write
from fixsweep.views.report.sweep_file import sweep_text

Stored = xr.Dataset | xr.DataTree


def local_folder(folder: str | os.PathLike[str]) -> Path:
    if "://" in str(folder):
        raise InputError(f"{folder}: files are written beside the stores. Give a local folder.")
    return Path(os.path.expanduser(folder))


@dataclass
class Workplace:
    """Where a study writes, and where its sweeps run. Each study has a subclass."""

    command: ClassVar[str]
    names: ClassVar[str]
    """A pattern for the stems of its sweep files."""

    folder: Path
    placement: Placement
    reporter: Reporter

    @property
    def _head(self) -> str:
        return f"# Written by `fixsweep {self.command}`"

    def prepare(self) -> None:
        """Refuse a folder in which a file of the user's could be replaced."""
        require_writable(self.folder)
        for file in sorted(self.folder.glob("*.toml")):
            is_ours = file.read_bytes().startswith(self._head.encode())
            if re.fullmatch(self.names, file.stem) and not is_ours:
                raise InputError(
                    f"{file} would be replaced by one that {self.command} writes. Give -o another "
                    "folder."
                )
        if (self.folder / "zarr.json").exists():
            raise InputError(
                f"{self.folder} is a store, and {self.command} needs a folder of its own. Give -o "
                "another."
            )
        self.folder.mkdir(parents=True, exist_ok=True)

    def store(self, name: str) -> Location:
        return locate(self.folder / f"{name}.zarr")

    def load(self, name: str, variation: Variation) -> Loaded:
        # The sweep itself gave those that matter.
        with warnings.catch_warnings(action="ignore", category=SweepWarning):
            return load_as_file(variation.as_sweep(), self.folder / f"{name}.toml")

    def describe(self, name: str, loaded: Loaded, about: str) -> None:
        heading = f"{self._head}: {' '.join(about.split())}"
        write(self.folder / f"{name}.toml", f"{heading}\n\n{sweep_text(loaded.description.tables)}")

    def is_stale(self, name: str, loaded: Loaded) -> bool:
        """Whether the store of this name holds another sweep."""
        found = find_store(self.store(name))
        return bool(found and differences(found.description.identity, loaded.description.identity))

    def derive(self, name: str, loaded: Loaded, about: str, reuse: Sequence[str] = ()) -> Stored:
        """Run a sweep that the study made, in place of any other of its name."""
        self.describe(name, loaded, about)
        donors = list(map(self.store, reuse))
        return self.run(name, loaded, self.is_stale(name, loaded), Reporter(quiet=True), donors)

    def run(
        self,
        name: str,
        loaded: Loaded,
        overwrite: bool,
        reporter: Reporter,
        reuse: Sequence[Location] = (),
    ) -> Stored:
        location = self.store(name)
        summary = Runner(
            loaded, location, self.placement, reporter, overwrite=overwrite, reuse=reuse
        ).run()
        if summary.counts[Status.FAILED] == sum(summary.counts.values()):
            raise WorkError(f"{summary}. {' '.join(summary.failures[:1])}")
        return open_dataset(location)
