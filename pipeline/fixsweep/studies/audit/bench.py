"""The audit's folder: each variation is an ordinary sweep file and store there, and is paid for
from a budget.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from fixsweep.errors import InputError, SweepWarning, WorkError
from fixsweep.results.dataset.loading import loaded as with_numbers
from fixsweep.results.dataset.trees import as_dataset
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
from fixsweep.sweep.plan import costs
from fixsweep.sweep.sweep_identity import differences
from fixsweep.sweep.validated import Sweep
from fixsweep.views.plots.output import require_writable, write
from fixsweep.views.report.sweep_file import sweep_text

_HEAD = "# Written by `fixsweep audit`"
_NAMES = re.compile(
    r"(sample|reference|stall|shift|tuning|search|edge|tolerance|rounding|discretisation|operators)(-.+)?"
)
_TRACED_VALUES = 20_000_000


class Trial(NamedTuple):
    name: str
    loaded: Loaded
    ds: xr.Dataset
    about: str


def seconds(sweep: Sweep) -> float:
    """An estimate, for one core."""
    engines = costs.choose_engines(sweep)
    return sum(
        costs.seconds(sweep, algorithm, engines[algorithm.name]) for algorithm in sweep.algorithms
    )


def seconds_a_case(sweep: Sweep) -> float:
    """Of one run of each algorithm on each problem, among many."""
    return sum(
        costs.run_seconds(sweep, item, "compiled" if sweep.program(item).compilable else "numpy")
        for item in sweep.algorithms
    )


@dataclass
class Bench:
    """The folder, and how much of the budget is spent.

    The checks run their variations through `trial`.
    """

    folder: Path
    budget: float
    workers: int | None
    reporter: Reporter
    spent: float = 0
    slowness: float = 1
    """How much longer than estimated the user's Python takes."""

    def prepare(self) -> None:
        """Refuse a folder in which a file of the user's could be replaced."""
        require_writable(self.folder)
        for file in sorted(self.folder.glob("*.toml")):
            if _NAMES.fullmatch(file.stem) and not file.read_bytes().startswith(_HEAD.encode()):
                raise InputError(
                    f"{file} would be replaced by the audit's own. Give -o another folder."
                )
        if (self.folder / "zarr.json").exists():
            raise InputError(
                f"{self.folder} is a store, and the audit needs a folder of its own. Give -o "
                "another."
            )
        self.folder.mkdir(parents=True, exist_ok=True)

    def load(self, name: str, variation: Variation) -> Loaded:
        # The sweep itself gave those that matter.
        with warnings.catch_warnings(action="ignore", category=SweepWarning):
            return load_as_file(variation.as_sweep(), self.folder / f"{name}.toml")

    def describe(self, name: str, loaded: Loaded, about: str) -> None:
        file = self.folder / f"{name}.toml"
        heading = f"{_HEAD}: {' '.join(about.split())}"
        write(file, f"{heading}\n\n{sweep_text(loaded.description.tables)}")

    def trial(self, name: str, variation: Variation, about: str, traced: bool = True) -> Trial:
        """Raises InputError if it cannot be run, or not within the budget."""
        cells = len(variation.algorithms) * len(variation.problems) * variation.cases
        fits = cells * variation.stop["max_iterations"] <= _TRACED_VALUES
        trace = "none" if not traced else "all" if fits else "log"
        loaded = self.load(
            name,
            replace(variation, record={"metrics": variation.record["metrics"], "trace": trace}),
        )
        needed = self.slowness * seconds(loaded.sweep)
        if self.spent + needed > self.budget:
            raise InputError(f"it would pass the budget of {self.budget:g} s. Raise --budget")
        self.spent += needed
        self.describe(name, loaded, about)
        location = locate(self.folder / f"{name}.zarr")
        found = find_store(location)
        is_stale = bool(
            found and differences(found.description.identity, loaded.description.identity)
        )
        return Trial(
            name, loaded, self.run(loaded, location, overwrite=is_stale, quiet=True), about
        )

    def run(
        self,
        loaded: Loaded,
        location: Location,
        overwrite: bool,
        quiet: bool,
        reuse: Sequence[Location] = (),
    ) -> xr.Dataset:
        placement, reporter = (
            Placement(workers=self.workers),
            Reporter(quiet=True) if quiet else self.reporter,
        )
        summary = Runner(
            loaded, location, placement, reporter, overwrite=overwrite, reuse=reuse
        ).run()
        if summary.counts[Status.FAILED] == sum(summary.counts.values()):
            raise WorkError(f"{summary}. {' '.join(summary.failures[:1])}")
        return with_numbers(as_dataset(open_dataset(location)))
