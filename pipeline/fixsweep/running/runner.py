"""Take a sweep to a complete store: create it or resume it, run what is missing, and sum up."""

import json
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from fixsweep.engine.driver import EngineName
from fixsweep.errors import InputError, SweepWarning, counted, located, shortened
from fixsweep.running.clusters.placement import Placement
from fixsweep.running.disk_space import disk_shortage
from fixsweep.running.old_stores import first_release, old_arithmetic
from fixsweep.running.resuming.offers import code_doubt, donors_for
from fixsweep.running.resuming.same_meaning import changed_algorithms
from fixsweep.running.store import damage, metadata
from fixsweep.running.store.archive import Archive
from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.location import Location, StorageError
from fixsweep.running.store.lock import locked
from fixsweep.running.store.root import has_own_attributes, update_attributes
from fixsweep.running.store.store import Store
from fixsweep.running.store.survey import lacks_times, status_counts, written_chunks
from fixsweep.running.store.unsafe_names import check_folders, warn_of_file_name
from fixsweep.running.store_contents import attributes_of, coordinates_of, folders_of, layout_of, stored_explanation
from fixsweep.running.work.block_ledger import Ledger
from fixsweep.running.work.job import Job
from fixsweep.running.work.progress import Reporter
from fixsweep.running.work.timing import time_alone
from fixsweep.running.work.watchdog import Watchdog
from fixsweep.status import Status, causes_in_words
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.plan.blocks import Plan
from fixsweep.sweep.plan.costs import choose_engines
from fixsweep.sweep.provenance import differences
from fixsweep.theory.nonexpansive import sampled_test
from fixsweep.version import __version__

_BY_FILES = 'A function named as "ops.py:T", with its modules in problem.files, can always be resumed.'
_KEEPS_ITS_TIMES = (
    'was begun before timing = "alone" existed, and keeps the times of batches. For times alone, write to a new store.'
)


@dataclass(frozen=True)
class Summary:
    counts: dict[Status, int]
    causes: dict[int, int]
    failures: list[str]

    @property
    def complete(self) -> bool:
        return not self.counts[Status.PENDING] and not self.counts[Status.FAILED]

    def __str__(self) -> str:
        parts = [f"{count:,} {status.name.lower()}" for status, count in self.counts.items() if count]
        total = f"{counted(sum(self.counts.values()), 'run')}: {', '.join(parts)}"
        return "\n  ".join([total, *causes_in_words(self.causes)])


@dataclass(frozen=True)
class Runner:
    loaded: Loaded
    location: Location
    placement: Placement
    reporter: Reporter
    engine: str = "auto"
    overwrite: bool = False
    verify: bool = False
    reuse: Sequence[Location] = ()

    def run(self) -> Summary:
        with Watchdog(self.reporter) as watchdog:
            found = None
            with suppress(StorageError):  # `_run` reports it
                found = None if self.overwrite else metadata.find_store(self.location)
            if found and first_release.began(found[1]):
                return replace(self, loaded=first_release.as_named_then(self.loaded))._run(watchdog)
            return self._run(watchdog)

    def _run(self, watchdog: Watchdog) -> Summary:
        started = time.monotonic()
        for note in self.loaded.notes:
            self.reporter.say(f"Read {note}")
        if isinstance(self.location, Archive):
            raise InputError(
                f"{self.location}: a zip file can only be read. Unpack it to resume it, or give it to --reuse."
            )
        engines = choose_engines(self.loaded.sweep, self.engine)
        donors = donors_for(self.loaded, self.reuse, self.location)
        held = ExitStack()
        try:
            metadata.check_usable(self.location)
            if not self.overwrite and (found := metadata.find_store(self.location)):
                self._check_same_sweep(found[1])
                if self.loaded.sweep.record.is_timed_alone and not metadata.is_timed_alone(found[1]):
                    warnings.warn(f"{self.location} {_KEEPS_ITS_TIMES}", SweepWarning, 2)
                if summary := self._summary_if_complete(*found):
                    self.reporter.say(f"{self.location} is already complete.")
                    return summary
            else:
                self._check_new_store()
            check_lock = held.enter_context(locked(self.location))
        except StorageError as error:
            raise InputError(str(error)) from None
        with held:
            store, attributes = self._open(engines)
            engines, is_alone = _stored_engines(attributes), metadata.is_timed_alone(attributes)
            plan = Plan(self.loaded.sweep, store.layout.chunks)
            store.mark(plan.left_out_chunks(), Status.LEFT_OUT)
            ledger = Ledger(Job(plan, engines, store, donors, is_alone), watchdog, check_lock)
            self._work(ledger)
            if is_alone and lacks_times(store):
                (engine,) = set(engines.values())
                self.reporter.say("Timing each run alone.")
                with threadpool_limits(1):
                    time_alone(plan, store, engine, ledger.still_at_work)
            summary = Summary(*status_counts(store, attributes), list(ledger.failures))
            store.mark_complete(not summary.counts[Status.PENDING])
        reused = f" and reused {ledger.reused:,}" if ledger.reused or self.reuse else ""
        self.reporter.say(f"Computed {ledger.computed:,} distinct runs{reused} in {time.monotonic() - started:.1f} s.")
        return summary

    def _summary_if_complete(self, store: Store, attributes: Mapping[str, Any]) -> Summary | None:
        """None if there is anything to compute or to mend."""
        if self.verify or first_release.doubtful(self.loaded.sweep, attributes):
            return None
        summary = Summary(*status_counts(store, attributes), [])
        if not summary.complete or damage.missing_values(store) or _needs_metadata(store):
            return None
        if metadata.is_timed_alone(attributes) and lacks_times(store):
            return None
        self._check_same_meaning(store, attributes, written := set(written_chunks(store)))
        return None if self._of_old_arithmetic(store, attributes, written) else summary

    def _of_old_arithmetic(self, store: Store, attributes: Mapping[str, Any], kept: set[Chunk]) -> set[Chunk]:
        if not old_arithmetic.applies(attributes):
            return set()
        plan = Plan(self.loaded.sweep, store.layout.chunks)
        return old_arithmetic.doubtful_chunks(plan, store, _stored_engines(attributes), kept)

    def _work(self, ledger: Ledger) -> None:
        if not ledger.count:
            return
        sweep, engines = self.loaded.sweep, " and ".join(sorted(set(ledger.job.engines.values())))
        runs = sweep.runs
        what = f"Running {counted(runs, 'run')}"
        what = what if ledger.runs == runs else f"Resuming: {ledger.runs:,} of {runs:,} runs remain,"
        self.reporter.say(f"{what} in {counted(ledger.count, 'block')} on the {engines} engine.")
        try:
            self.placement.run(ledger)
        finally:
            with suppress(StorageError):
                update_attributes(self.location, _account(ledger))

    def _check_new_store(self) -> None:
        sweep, layout = self.loaded.sweep, layout_of(self.loaded.sweep)
        with located(str(self.loaded.provenance.sweep_file or self.location)):
            check_folders(folders := folders_of(sweep, layout), self.location)
            if shortage := disk_shortage(layout, sweep.cells, self.location):
                raise InputError(shortage)
        metadata.check_replaceable(self.location, folders)
        warn_of_file_name(self.location)

    def _check_same_sweep(self, attributes: Mapping[str, Any]) -> None:
        identity = dict(self.loaded.provenance.identity)
        if _predates_timing(attributes):
            identity.pop("record.timing", None)
        if found := differences(json.loads(attributes["identity"]), identity):
            if doubt := code_doubt(self.loaded.sweep, attributes):
                raise InputError(
                    f"{self.location}: fixsweep cannot be sure that it holds the same sweep, as {doubt}. Write to a "
                    f"new store, or replace this one with --overwrite. {_BY_FILES}"
                )
            raise InputError(
                f"{self.location} holds a different sweep: {'; '.join(found[:3])}. Write to a new store, with "
                f"--reuse {self.location} to keep the runs that match, or replace this one with --overwrite."
            )

    def _check_same_meaning(self, store: Store, attributes: Mapping[str, Any], kept: set[Chunk]) -> None:
        plan = Plan(self.loaded.sweep, store.layout.chunks)
        if changed := changed_algorithms(plan, store, _stored_engines(attributes), kept):
            raise InputError(
                f"{self.location}: its runs of {shortened(', '.join(changed))} are not what this sweep computes now, "
                f"though it is written the same; fixsweep {_begun_by(attributes)} began it. Write to a new store, with "
                f"--reuse {self.location} to keep the runs that match, or replace this one with --overwrite."
            )

    def _open(self, engines: dict[str, EngineName]) -> tuple[Store, dict[str, Any]]:
        """Under the lock, since another driver may have got here first."""
        if not self.overwrite and (found := metadata.find_store(self.location)):
            self._prepare_resume(*found, engines)
            return found
        # A user's operator may be slow, or unsafe at arbitrary points, so only `check` samples it.
        sweep = self.loaded.sweep
        verdict = "`fixsweep check` tests whether your own T is nonexpansive." if sweep.code else sampled_test(sweep)
        attributes = attributes_of(self.loaded, engines) | {"nonexpansive": verdict}
        attributes["explanation"] = stored_explanation(self.loaded)
        return metadata.create_store(self.location, layout_of(sweep), coordinates_of(sweep), attributes), attributes

    def _prepare_resume(self, store: Store, attributes: Mapping[str, Any], engines: dict[str, EngineName]) -> None:
        """Nothing is changed before all is checked."""
        sweep = self.loaded.sweep
        self._check_same_sweep(attributes)
        if self.engine != "auto" and _stored_engines(attributes) != engines:
            raise InputError(f"{self.location} was begun on the other engine, which rounds differently. Drop --engine.")
        doubtful, axis = first_release.doubtful(sweep, attributes), list(sweep.sizes).index("algorithm")
        written = set(written_chunks(store))
        damaged = damage.damaged_chunks(store) if self.verify else damage.missing_values(store)
        discarded = {*damaged, *(chunk for chunk in written if sweep.labels[chunk[axis]] in doubtful)}
        self._check_same_meaning(store, attributes, written - discarded)
        if unsound := self._of_old_arithmetic(store, attributes, written - discarded):
            labels = shortened(", ".join(dict.fromkeys(sweep.labels[chunk[axis]] for chunk in sorted(unsound))))
            message = f"{self.location}: some runs of {labels} are computed again, as {old_arithmetic.REASON}."
            warnings.warn(message, SweepWarning, 2)
        if (begun := _begun_by(attributes)) != __version__:
            warnings.warn(f"{self.location} was begun by fixsweep {begun}; rounding may differ.", SweepWarning, 2)
        for label, cause in doubtful.items():
            warnings.warn(f"{self.location}: the runs of {label} are computed again, as {cause}.", SweepWarning, 2)
        if self.verify or damaged:
            self.reporter.say(f"{counted(len(damaged), 'damaged chunk')} to compute again.")
        store.mark_complete(False)
        store.remove_leftovers()
        if self.verify or _needs_metadata(store):
            metadata.restore_metadata(store, coordinates_of(sweep))
        for chunk in discarded | unsound:
            store.reset(chunk)
        marks = [first_release.CORRECTED] * bool(doubtful)
        marks += [old_arithmetic.RECHECKED] * old_arithmetic.applies(attributes)
        update_attributes(self.location, dict.fromkeys(marks, __version__))


def _needs_metadata(store: Store) -> bool:
    is_described = has_own_attributes(store.location) and not damage.undescribed_arrays(store)
    return not (store.visible() and is_described) or bool(damage.damaged_metadata(store))


def _stored_engines(attributes: Mapping[str, Any]) -> dict[str, EngineName]:
    if "engines" in attributes:
        return json.loads(attributes["engines"])
    return {label: item["engine"] for label, item in json.loads(attributes["algorithms"]).items()}


def _begun_by(attributes: Mapping[str, Any]) -> str:
    return json.loads(attributes["versions"])["fixsweep"]


def _predates_timing(attributes: Mapping[str, Any]) -> bool:
    """The shipped sweeps of the papers have since gained the key, and their old stores must still resume."""
    return _begun_by(attributes) in ("0.1.0", "0.2.0", "0.3.0")


def _account(ledger: Ledger) -> dict[str, Any]:
    """The attributes that the work has changed."""
    changes: dict[str, Any] = {}
    if ledger.failures or not ledger.runs:  # an interrupted resume keeps the earlier messages
        changes["failures"] = json.dumps(list(ledger.failures), ensure_ascii=False) if ledger.failures else None
    if ledger.reused and ledger.job.donors and not ledger.job.is_timed_alone:
        changes["has_reused_times"] = 1
    return changes
