"""The boundary from start to end: the sweep itself, rounds that narrow it, and the answer."""

import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, counted, shortened, suggestion
from fixsweep.language.syntax.names import ascii_name
from fixsweep.results.dataset.labels import symbol
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.status import FINISHED, Status
from fixsweep.studies.boundary.brackets import PROBES, UNKNOWN, Brackets
from fixsweep.studies.boundary.contest import PROBE, Contest
from fixsweep.studies.boundary.picture import boundary_chart
from fixsweep.studies.own_runs import own_runs
from fixsweep.studies.variation import Variation, variation_of
from fixsweep.studies.workplace import Stored, Workplace
from fixsweep.sweep.document.entry_reader import MAX_FORMULAS
from fixsweep.sweep.entry_roles import Role, dimensions_with
from fixsweep.sweep.load import Loaded, in_source
from fixsweep.views.plots.kinds import save

PLOT = "boundary.png"
MOST_SETTINGS = MAX_FORMULAS // PROBES
MOST_CELLS = 1_000_000


@dataclass
class Boundary(Workplace):
    command = "boundary"
    names = r"round-\d+-\d+"

    loaded: Loaded
    overwrite: bool

    def find(self, typed: str) -> xr.DataArray:
        with in_source(self.loaded.source):
            contests = self._contests(typed)
        found = self._blank(contests)
        self.prepare()
        stored = self.run("sweep", self._traced(), self.overwrite, self.reporter)
        whole = variation_of(self.loaded, self.folder)
        for number, contest in enumerate(contests, start=1):
            self._fill(found, contest, self._columns(f"round-{number}", contest, stored, whole))
        name = contests[0].entry.name
        result = found.set_coords(["converges", "beyond", "reason"])["value"].rename(name)
        result.attrs = {"notes": self._notes(contests[0]), "unread": self._unread(found, contests)}
        save(boundary_chart(result, as_dataset(stored)), self.folder / PLOT)
        return result

    def _contests(self, typed: str) -> list[Contest]:
        sweep, name = self.loaded.sweep, ascii_name(str(typed).strip())
        if sweep.stop.tolerance is None:
            raise InputError("stop.tolerance: without it no run converges. Give one.")
        repetitions = frozenset(dimensions_with(sweep, Role.REPETITION))
        found, swept = [], set()
        for algorithm in sweep.algorithms:
            entries = [item for item in algorithm.entries.values() if len(item.values) > 1]
            swept |= {item.name for item in entries if item.dimension not in repetitions}
            named = [item for item in entries if name in (item.name, item.coordinate)]
            if named and named[0].dimension not in repetitions:
                # Of the grid's and the method's own, the name alone means the grid's.
                entry = min(named, key=lambda item: item.coordinate != name)
                found.append(Contest(self.loaded, algorithm, entry, repetitions))
        if not found:
            raise InputError(
                f"'{shortened(typed)}' is not a swept parameter. "
                f"{suggestion(name, sorted(swept), 'Give it a list of values.')}"
            )
        for contest in found:
            _check(contest)
        return found

    def _traced(self) -> Loaded:
        """A first error tells growth from slowness."""
        tables = self.loaded.tables
        if self.loaded.sweep.record.trace != "none":
            return self.loaded
        whole = variation_of(self.loaded, self.folder)
        return self.load("sweep", replace(whole, record={**tables.record, "trace": "log"}))

    def _columns(
        self, stem: str, contest: Contest, stored: Stored, whole: Variation
    ) -> dict[str, np.ndarray]:
        """Over its settings."""
        own = own_runs(stored, contest.algorithm.label, in_box_names=True)
        shares = _shares(contest.arranged(own["status"]))
        brackets = Brackets.of(np.sort(contest.entry.values), shares, contest.is_whole)
        for number in count(1):
            if not len(settings := brackets.open):
                break
            name = contest.algorithm.name
            self.reporter.say(f"{name}, round {number}: {counted(len(settings), 'setting')}.")
            probes = brackets.probes(settings)
            found = self._probed(f"{stem}-{number}", contest, whole, settings, probes)
            brackets.narrow(settings, probes, found)
        is_found = brackets.reason == ""
        side = np.where(brackets.converges_below, "below", "above")
        return {
            "value": brackets.values,
            "converges": np.where(is_found, side, ""),
            "beyond": np.where(is_found, contest.beyond(own, shares >= 0.5), ""),
            "reason": brackets.reason,
        }

    def _probed(
        self,
        name: str,
        contest: Contest,
        whole: Variation,
        settings: np.ndarray,
        probes: np.ndarray,
    ) -> np.ndarray:
        """The share converged at each probe. A sweep may hold no pair of values twice."""
        rows = contest.distinct(np.repeat(settings, PROBES), probes.ravel())
        loaded = self.load(name, contest.probing(whole, rows.settings, rows.values))
        about = f"{contest.algorithm.name} near its boundary in {contest.entry.name}"
        status = self.derive(name, loaded, about)["status"].transpose(PROBE, ...).values
        return _shares(status.reshape(len(status), -1))[rows.places].reshape(probes.shape)

    def _blank(self, contests: list[Contest]) -> xr.Dataset:
        sweep = self.loaded.sweep
        read = {"algorithm", *(name for item in contests for name in item.places)}
        read |= {"problem"} if sweep.algorithms[0].problem else set()
        dims = {name: item for name, item in sweep.dimensions.items() if name in read}
        shape = [len(item.values) for item in dims.values()]
        if math.prod(shape) > MOST_CELLS:
            raise InputError(
                f"the boundary would have {math.prod(shape):,} values; the limit is "
                f"{MOST_CELLS:,}. Sweep fewer algorithms at a time."
            )
        typed = {
            at.coordinate: at.name for item in sweep.algorithms for at in item.entries.values()
        }
        coordinates = {
            member: (name, values, {"entry": typed.get(member, member)})
            for name, item in dims.items()
            for member, values in {name: item.values, **item.members}.items()
        }
        unread = f"no run of this algorithm reads a swept {contests[0].entry.name}"
        texts = {"converges": "", "beyond": "", "reason": unread}
        arrays = {name: np.full(shape, text, object) for name, text in texts.items()}
        arrays["value"] = np.full(shape, np.nan)
        return xr.Dataset({name: ([*dims], item) for name, item in arrays.items()}, coordinates)

    def _fill(self, found: xr.Dataset, contest: Contest, columns: dict[str, np.ndarray]) -> None:
        own = {
            name: at for name, at in contest.algorithm.places.items() if name not in contest.places
        }
        owner = {name: own[name] for name in ("algorithm", "problem") if name in own}
        found["reason"][owner] = UNKNOWN
        places = {name: at for name, at in (own | contest.places).items() if name in found.dims}
        for name, column in columns.items():
            found.variables[name][places] = xr.Variable(
                [*contest.places], column.reshape(contest.shape)
            )

    def _unread(self, found: xr.Dataset, contests: list[Contest]) -> dict[str, list[str]]:
        """By algorithm, the dimensions along which its values only repeat."""
        read = {label: {"algorithm", "problem"} for label in self.loaded.sweep.labels}
        for contest in contests:
            read[contest.algorithm.label] |= {*contest.places}
        return {label: [str(at) for at in found.dims if at not in read[label]] for label in read}

    def _notes(self, contest: Contest) -> list[str]:
        stop, name = self.loaded.sweep.stop, symbol(contest.entry.name)
        what = f"The last whole {name}" if contest.is_whole else f"The {name}, to three digits,"
        return [
            f"{what} at which half of the runs reach {stop.tolerance:g} within "
            f"{counted(stop.max_iterations, 'update')}. A higher limit may move it."
        ]


def _check(contest: Contest) -> None:
    entry, dimensions = contest.entry, contest.loaded.sweep.dimensions
    if entry.options:
        raise InputError(
            f"{entry.key}: formulas have no values between them. Sweep a number inside one, as in "
            '"c/(n+1)" with c = [0.1, 1, 10].'
        )
    if dimensions[str(entry.dimension)].design:
        raise InputError(f"{entry.key}: it varies together with others. Give it a list of its own.")
    if (settings := math.prod(contest.shape)) > MOST_SETTINGS:
        raise InputError(
            f"{contest.algorithm.name} has {settings:,} settings beside {entry.name}; the limit is "
            f"{MOST_SETTINGS:,}. Sweep fewer values."
        )


def _shares(status: np.ndarray) -> np.ndarray:
    """Converged, over the last axis; NaN unless every run has a result."""
    is_finished = np.isin(status, FINISHED).all(axis=-1)
    return np.where(is_finished, (status == Status.CONVERGED).mean(axis=-1), np.nan)
