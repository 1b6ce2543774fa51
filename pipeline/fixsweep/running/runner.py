"""Take a sweep to a complete store: create it or resume it, run what is missing, and sum up."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

from fixsweep.engine.compiled.availability import require_kernels
from fixsweep.engine.names import EngineName
from fixsweep.errors import InputError, counted, located
from fixsweep.running.clusters.placement import Placement
from fixsweep.running.disk_space import disk_shortage
from fixsweep.running.old_stores import on_resume
from fixsweep.running.resuming.donor import Donor
from fixsweep.running.resuming.offers import donors_for, names_of
from fixsweep.running.resuming.resume import Resume
from fixsweep.running.store import creating, metadata
from fixsweep.running.store.archive import Archive
from fixsweep.running.store.kept import kept_files
from fixsweep.running.store.layout import Layout
from fixsweep.running.store.location import Location, StorageError
from fixsweep.running.store.lock import locked
from fixsweep.running.store.metadata import Found
from fixsweep.running.store.root import update_attributes
from fixsweep.running.store.survey import lacks_times, status_counts
from fixsweep.running.store.unsafe_names import check_folders, warn_of_file_name
from fixsweep.running.store_contents import (
    coordinates_of,
    folders_of,
    history_of,
    layouts_of,
    plan_in,
    stored_explanation,
)
from fixsweep.running.work.block_ledger import Ledger
from fixsweep.running.work.job import Job
from fixsweep.running.work.jobs import Jobs
from fixsweep.running.work.process_wide import one_blas_thread
from fixsweep.running.work.progress import Reporter
from fixsweep.running.work.timing import time_alone
from fixsweep.running.work.watchdog import Watchdog
from fixsweep.status import Status, causes_in_words
from fixsweep.sweep.description.attributes import json_text
from fixsweep.sweep.handover import handover_of, private_setting
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.plan.blocks import plans_of
from fixsweep.sweep.plan.engine_choice import choose_engines, usable_here
from fixsweep.theory.quick_test import sampled_test


@dataclass(frozen=True)
class Summary:
    counts: dict[Status, int]
    causes: dict[int, int]
    failures: list[str]

    @property
    def complete(self) -> bool:
        return not self.counts[Status.PENDING] and not self.counts[Status.FAILED]

    def __str__(self) -> str:
        parts = [
            f"{count:,} {status.name.lower()}" for status, count in self.counts.items() if count
        ]
        total = f"{counted(sum(self.counts.values()), 'run')}: {', '.join(parts)}"
        return "\n  ".join([total, *causes_in_words(self.causes)])


@dataclass(frozen=True)
class Runner:
    """One sweep, its store and its workers.

    `fixsweep.run`, `submit`, the command and the studies each make one and run it.
    """

    loaded: Loaded
    location: Location
    placement: Placement
    reporter: Reporter
    engine: str = "auto"
    overwrite: bool = False
    verify: bool = False
    reuse: Sequence[Location] = ()
    before_work: Callable[[Ledger], None] = lambda ledger: None

    def run(self) -> Summary:
        with Watchdog(self.reporter) as watchdog:
            loaded = self.loaded
            with suppress(StorageError):  # `_run` reports it
                if found := self._existing():
                    loaded = on_resume.as_its_release_read(loaded, found.description.history)
            return replace(self, loaded=loaded)._run(watchdog)

    def _existing(self) -> Found | None:
        return None if self.overwrite else metadata.find_store(self.location)

    def _run(self, watchdog: Watchdog) -> Summary:
        started = time.monotonic()
        for note in self.loaded.inputs.notes:
            self.reporter.say(f"Read {note}")
        if isinstance(self.location, Archive):
            raise InputError(
                f"{self.location}: a zip file can only be read. Unpack it to resume it, or give "
                "it to --reuse."
            )
        engines = choose_engines(self.loaded.sweep, self.engine)
        donors = donors_for(self.loaded, self.reuse, self.location)
        held = ExitStack()
        try:
            metadata.check_usable(self.location)
            if not (found := self._existing()):
                self._check_new_store()
                if self.engine == "compiled":
                    self._require_kernels()
            elif summary := self._summary_if_complete(found):
                self.reporter.say(f"{self.location} is already complete.")
                return summary
            elif _begun_on(found) == "compiled":
                self._require_kernels()
            check_lock = held.enter_context(locked(self.location))
        except StorageError as error:
            raise InputError(str(error)) from None
        with held:
            found = self._open(engines)
            ledger = Ledger(self._jobs(found, donors), watchdog, check_lock)
            if donors and ledger.count:  # before the work, which may be killed
                reused_stores = {**found.description.history.reused, **names_of(donors)}
                update_attributes(self.location, {"reused": json_text(reused_stores)})
            self.before_work(ledger)
            self._work(ledger)
            self._time_alone(ledger)
            summary = Summary(*status_counts(*found), list(ledger.failures))
            found.stores[0].mark_complete(not summary.counts[Status.PENDING])
        reused = f" and reused {ledger.reused:,}" if ledger.reused or self.reuse else ""
        self.reporter.say(
            f"Computed {ledger.computed:,} distinct runs{reused} in "
            f"{time.monotonic() - started:.1f} s."
        )
        return summary

    def _require_kernels(self) -> None:
        """A cluster's workers may have them where this machine has not."""
        if not self.placement.is_remote:
            require_kernels()

    def _jobs(self, found: Found, donors: Sequence[Donor]) -> Jobs:
        engines, is_alone = found.description.history.engines, found.description.is_timed_alone
        jobs = []
        for store in found.stores:
            plan = plan_in(self.loaded.sweep, store)
            store.mark(plan.left_out_chunks(), Status.LEFT_OUT)
            jobs.append(Job(plan, engines, store, donors, is_alone))
        return Jobs(jobs)

    def _summary_if_complete(self, found: Found) -> Summary | None:
        """None if there is anything to compute or to mend."""
        resume = Resume(self.loaded, found)
        on_resume.warn_of_kept_times(self.loaded.sweep, found)
        if self.verify:
            return None
        summary = Summary(*status_counts(*found), [])
        return summary if summary.complete and resume.has_nothing_to_mend() else None

    def _time_alone(self, ledger: Ledger) -> None:
        jobs = ledger.jobs
        if jobs.first.is_timed_alone and any(lacks_times(job.store) for job in jobs.each):
            (engine,) = set(jobs.first.engines.values())
            self.reporter.say("Timing each run alone.")
            with one_blas_thread():
                time_alone(jobs, engine, ledger.still_at_work)

    def _work(self, ledger: Ledger) -> None:
        if not ledger.count:
            return
        runs = self.loaded.sweep.runs
        engines = " and ".join(sorted(set(ledger.jobs.first.engines.values())))
        if ledger.runs == runs:
            what = f"Running {counted(runs, 'run')}"
        else:
            what = f"Resuming: {ledger.runs:,} of {runs:,} runs remain,"
        self.reporter.say(f"{what} in {counted(ledger.count, 'block')} on the {engines} engine.")
        try:
            self.placement.run(ledger)
        finally:
            with suppress(StorageError):
                update_attributes(self.location, _account(ledger))

    def _check_new_store(self) -> None:
        sweep, layouts = self.loaded.sweep, self._layouts
        coordinates = coordinates_of(sweep)
        with located(str(self.loaded.description.file_name or self.location)):
            for layout in layouts:
                check_folders(folders := folders_of(coordinates, layout), self.location)
            if shortage := disk_shortage(sweep, layouts[0], self.location):
                raise InputError(shortage)
        at_root = [layout.group for layout in layouts if layout.group] or folders
        creating.check_replaceable(self.location, at_root)
        warn_of_file_name(self.location)
        if advice := sweep.advice_on_copies:
            self.reporter.say(advice)

    @cached_property
    def _layouts(self) -> list[Layout]:
        return layouts_of(plans_of(self.loaded.sweep))

    def _open(self, engines: Mapping[str, EngineName]) -> Found:
        """Under the lock, since another driver may have got here first."""
        if not (found := self._existing()):
            return self._create(usable_here(engines) if self.engine == "auto" else engines)
        resume = Resume(self.loaded, found)
        if self.engine not in ("auto", _begun_on(found)):
            raise InputError(
                f"{self.location} was begun on the other engine, which rounds differently. Drop "
                "--engine."
            )
        resume.prepare(self.verify, self.reporter.say)
        return found

    def _create(self, engines: Mapping[str, EngineName]) -> Found:
        # A user's operator may be slow, or unsafe at arbitrary points, so only `check` samples it.
        sweep = self.loaded.sweep
        verdict = (
            "`fixsweep check` tests whether your own T is nonexpansive."
            if sweep.code
            else sampled_test(self.loaded)
        )
        kept, digest = kept_files(handover_of(self.loaded))
        history = replace(
            history_of(engines),
            nonexpansive=verdict,
            explanation=stored_explanation(self.loaded),
            begun_at=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
            settings=list(map(private_setting, self.loaded.settings)),
            kept=digest,
        )
        description = replace(self.loaded.description, history=history)
        return creating.create_store(
            self.location, self._layouts, coordinates_of(sweep), description, kept
        )


def _begun_on(found: Found) -> EngineName:
    """The `--engine` that fits it. Methods on NumPy beside compiled ones stay where they began."""
    return "compiled" if "compiled" in found.description.history.engines.values() else "numpy"


def _account(ledger: Ledger) -> dict[str, object]:
    """The attributes that the work has changed."""
    changes: dict[str, object] = {}
    if ledger.failures or not ledger.runs:  # an interrupted resume keeps the earlier messages
        changes["failures"] = json_text(list(ledger.failures)) if ledger.failures else None
    if ledger.reused and not ledger.jobs.first.is_timed_alone and ledger.jobs.first.donors:
        changes["has_reused_times"] = 1
    return changes
