"""Look after batch jobs until their workers connect: dask-jobqueue submits a job and never asks
about it again.
"""

import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import SchedulerPlugin

from fixsweep.errors import WorkError, counted, shortened
from fixsweep.running.clusters.batch_queue import (
    JobState,
    dialect_of,
    end_of_log,
    number_of,
    refusal,
)
from fixsweep.running.clusters.cluster_file import ClusterFile
from fixsweep.running.work.progress import Reporter

_TRIES = 3
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0  # between questions, as the batch system is shared
_GLANCE = 0.25


class BatchJobs(SchedulerPlugin):
    """The jobs that were submitted and have no worker yet.

    The scheduler reports arrivals, and `Dispatcher` calls `check`.
    """

    def __init__(self, cluster: Any, spec: ClusterFile, reporter: Reporter) -> None:
        self.cluster, self.spec, self.reporter = cluster, spec, reporter
        self.dialect = dialect_of(spec.type, spec.queue)
        self.logs = Path(spec.log_directory or Path.cwd())
        self._connected: set[str] = set()
        self._missed_from: dict[str, float] = {}
        """When a job's absence from the listing begins to count."""
        self._deaths: Counter[str] = Counter()
        """By the worker's name, which a replacement keeps, since a worker last connected."""
        self._waiting: list[JobState] | None = []
        self._failure: str | None = None
        self._refusal: str | None = None
        self._stopped = threading.Event()

    def __enter__(self) -> "BatchJobs":
        self.cluster.sync(self._follow_scheduler)
        return self

    def watch(self) -> None:
        """Once the first job is submitted."""
        threading.Thread(target=self._watch, name="fixsweep jobs", daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self._stopped.set()

    async def _follow_scheduler(self) -> None:
        self.cluster.scheduler.add_plugin(self)

    def add_worker(self, scheduler: Any, worker: str) -> None:
        if job := self.cluster.workers.get(scheduler.workers[worker].name):
            self._connected.add(job.job_id)
        self._deaths = Counter()

    def check(self) -> None:
        if self._failure:
            raise WorkError(self._failure)

    def describe(self) -> list[str]:
        found = [f"the batch system refuses more jobs ({self._refusal})"] if self._refusal else []
        lister = self.dialect.command.split()[0]
        if (waiting := self._waiting) is None:
            return [*found, f"`{lister}` does not tell how the jobs fare"]
        if unlisted := sum(state.phase == "unlisted" for state in waiting):
            found.append(f"{counted(unlisted, 'job')} submitted but not listed by `{lister}`")
        if queued := [state for state in waiting if state.phase == "queued"]:
            reasons = ", ".join(sorted({state.reason for state in queued} - {"", "None"}))
            found.append(
                f"{counted(len(queued), 'job')} queued"
                + (f" ({shortened(reasons, 100)})" if reasons else "")
            )
        if running := sum(state.phase == "running" for state in waiting):
            found.append(
                f"{counted(running, 'job')} running but not connected (see the logs in {self.logs})"
            )
        return found

    def _watch(self) -> None:
        pause, due, known = 0.0, 0.0, set[str]()
        while not self._failure and not self._stopped.wait(_GLANCE):
            # A new job is looked for at once: if it dies unseen, it is missed only minutes later.
            submitted = {job.job_id for job in list(self.cluster.workers.values()) if job.job_id}
            if submitted <= known and time.monotonic() < due:
                continue
            pause = min(max(1.2 * pause, _FIRST_PAUSE), _LONGEST_PAUSE)
            due, known = time.monotonic() + pause, submitted
            # The next round tries again, and the watchdog tells of a lasting wait.
            with suppress(Exception):
                self._review(self.cluster.sync(self._submit_missing, callback_timeout=120))

    async def _submit_missing(self) -> dict[str, str]:
        """Returns the jobs whose workers have yet to connect, with those workers' names."""
        try:
            # Dask forgets a retired job, and may not ask for its successor
            await self.cluster._correct_state()
            for job in list(self.cluster.workers.values()):
                if not self._stopped.is_set():
                    await job  # submits one that was refused, as under a limit on queued jobs
            self._refusal = None
        except RuntimeError as error:
            self._refusal = refusal(error)
        jobs = {job.job_id: name for name, job in self.cluster.workers.items() if job.job_id}
        return {job: name for job, name in jobs.items() if job not in self._connected}

    def _review(self, awaited: dict[str, str]) -> None:
        if not awaited:
            self._waiting = []
            return
        if (states := self.dialect.ask()) is None:
            self._waiting = None
            return
        found = {job: self._state(job, states.get(number_of(job))) for job in awaited}
        self._waiting = list(found.values())
        for job, state in found.items():
            if state.phase == "ended" and job not in self._connected and not self._failure:
                self._bury(job, awaited[job], state)

    def _state(self, job: str, listed: JobState | None) -> JobState:
        now, lag = time.monotonic(), self.dialect.lag
        if listed:
            self._missed_from[job] = now
            return listed
        if now >= self._missed_from.setdefault(job, now + lag):
            if not self.dialect.may_exist(job):
                return JobState("ended")
            self._missed_from[job] = now + lag
        return JobState("unlisted")

    def _bury(self, job: str, name: str, state: JobState) -> None:
        if not self.cluster.sync(self._forget, job, name, callback_timeout=120):
            return
        first = not self._deaths
        self._deaths[name] += 1
        how = f" ({state.reason})" if state.reason else ""
        if self._deaths[name] >= _TRIES and not self.cluster.scheduler.workers:
            self._failure = (
                f"{_TRIES} jobs in a row ended before their worker connected{how}. Check "
                f"prologue, python and interface in the cluster file. {end_of_log(job, self.logs)}"
            )
        elif first:
            self.reporter.say(
                f"Job {job} ended before its worker connected{how}; submitting another."
            )

    async def _forget(self, job: str, name: str) -> bool:
        """The cluster still wants a worker of this name, so it submits another.

        False if it had dropped the job.
        """
        if (
            name not in self.cluster.worker_spec
            or getattr(self.cluster.workers.get(name), "job_id", None) != job
        ):
            return False
        await self.cluster.workers.pop(name).close()
        return True
