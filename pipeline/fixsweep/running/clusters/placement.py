"""Where the blocks run: in this process, on a local cluster, or on one that the user names."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fixsweep.errors import InputError, shortened
from fixsweep.running.clusters.cluster_file import ClusterFile, read_cluster_file
from fixsweep.running.clusters.current import current_client
from fixsweep.running.work.block_ledger import Ledger
from fixsweep.running.work.process_wide import one_blas_thread
from fixsweep.sweep.plan import costs
from fixsweep.sweep.plan.blocks import values_per_run

if TYPE_CHECKING:
    from distributed import Client

    from fixsweep.running.clusters.batch_jobs import BatchJobs
    from fixsweep.running.clusters.host import Host

    Connection = tuple[Client, BatchJobs | None]

MAX_WORKERS = 1024
_WORTH_A_CLUSTER = 8.0  # seconds of work on one core
_FIRST_COSTS = 1.0  # seconds in which imports and compiling may make blocks seem slow
_WRITE_SECONDS = 1e-8  # for one value


def _refuse_asynchronous(client: "Client | None", name: str) -> None:
    if getattr(client, "asynchronous", False):
        raise InputError(
            f"{name} is asynchronous, and cannot answer while a sweep waits for it. Pass a Client "
            "made without asynchronous=True, or workers=."
        )


@dataclass
class Placement:
    """The options that say where to run, checked. The runner hands it a ledger of blocks."""

    client: "Client | None" = None
    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: str | None = None
    cluster: str | None = None
    wait: float | None = None
    _spec: ClusterFile | None = None
    _host: "Host | None" = None
    """Only in the background."""
    _keeping: ExitStack | None = None
    _kept: "Connection | None" = None

    def __post_init__(self) -> None:
        given = [
            name
            for name in ("client", "workers", "scheduler", "scheduler_file", "cluster")
            if vars(self)[name] is not None
        ]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each say where to run. Give only one.")
        if self.workers is not None and not (
            isinstance(self.workers, int) and 1 <= self.workers <= MAX_WORKERS
        ):
            raise InputError(
                f"workers: {self.workers} is out of range. Give a whole number from 1 to "
                f"{MAX_WORKERS:,}."
            )
        if self.wait is not None and not self.wait > 0:
            raise InputError(
                f"wait: {self.wait} is out of range. Give a number of seconds above 0."
            )
        _refuse_asynchronous(self.client, "client: it")
        if self.client is not None and getattr(self.client, "status", None) != "running":
            raise InputError(
                "client: this is not a running distributed.Client. Pass one, or leave it out."
            )
        if self.scheduler_file is not None and not Path(self.scheduler_file).is_file():
            raise InputError(
                f"{self.scheduler_file}: there is no such file. Start `dask scheduler "
                "--scheduler-file` first."
            )
        address = r"((tcp|tls|wss?)://)?[\w.:\[\]-]+/?"
        if self.scheduler is not None and not re.fullmatch(address, self.scheduler):
            raise InputError(
                f"scheduler: '{shortened(self.scheduler)}' is no address. Write it like "
                "tcp://host:8786."
            )
        if self.cluster is not None:
            from fixsweep.running.clusters.jobqueue import check_available

            self._spec = read_cluster_file(Path(self.cluster))
            check_available(self._spec)

    @property
    def is_remote(self) -> bool:
        places = (self.client, self.scheduler, self.scheduler_file, self.cluster)
        return any(place is not None for place in places)

    @property
    def is_named(self) -> bool:
        return self.is_remote or self.workers is not None

    def move_to_background(self) -> None:
        """Then no block runs in this process, whose BLAS threads and modules are the user's."""
        # Here, since two threads that import Dask at once may each find it half made.
        from fixsweep.running.clusters import dispatch, jobqueue  # noqa: F401
        from fixsweep.running.clusters.host import Host

        self._host = Host()
        if not self.is_named:
            self.client = current_client()
            _refuse_asynchronous(self.client, "The current Dask client")
        if self.scheduler_file:
            self.scheduler_file = str(Path(self.scheduler_file).absolute())

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Within it, a cluster that one sweep has started or queued for serves the next ones."""
        try:
            with ExitStack() as self._keeping:
                yield
        finally:
            self._keeping = self._kept = None

    def run(self, ledger: Ledger) -> None:
        if self._host:
            self._run_on_dask(ledger)
            return
        with one_blas_thread():  # the same bits here as on a worker
            if self.is_named or _worth_a_cluster(ledger) or not _finished_here(ledger):
                self._run_on_dask(ledger)

    def _run_on_dask(self, ledger: Ledger) -> None:
        from fixsweep.running.clusters.dispatch import Dispatcher

        with (
            ledger.watchdog.asking(lambda: "the cluster is starting or stopping"),
            ExitStack() as stack,
        ):
            client, jobs = self._kept or self._start(ledger, self._keeping or stack)
            self._kept = (client, jobs) if self._keeping else None
            with ledger.reporter.tracking(ledger.runs):
                Dispatcher(client, ledger, not self.is_remote, self.wait, jobs).run()

    def _start(self, ledger: Ledger, stack: ExitStack) -> "Connection":
        from fixsweep.running.clusters.inquiry import dashboard_link
        from fixsweep.running.clusters.jobqueue import jobqueue_client

        # Later sweeps may have more blocks than the first.
        blocks = sys.maxsize if self._keeping else ledger.count
        if self._spec:
            ledger.reporter.say(
                f"Asking {self._spec.type.upper()} for workers, {self._spec.workers} at most."
            )
            client, jobs = stack.enter_context(jobqueue_client(self._spec, blocks, ledger.reporter))
        else:
            client, jobs = self._connect(ledger, blocks, stack), None
        if self.is_remote and (link := dashboard_link(client)):
            ledger.reporter.say(f"Dashboard: {link}")
        return client, jobs

    def _connect(self, ledger: Ledger, blocks: int, stack: ExitStack) -> "Client":
        from dask.system import CPU_COUNT

        from fixsweep.running.clusters.connection import local_client, quiet_dask, scheduler_client

        if self.client is not None:
            return self.client
        if not self._host:  # in the background, the logs may be those of the user's own work
            stack.enter_context(quiet_dask)
        if self.is_remote:
            return stack.enter_context(scheduler_client(self.scheduler, self.scheduler_file))
        workers = self.workers or min(CPU_COUNT, blocks)
        ledger.reporter.say(f"Starting {workers} Dask worker{'s' * (workers > 1)}.")
        start = self._host.client if self._host else local_client
        return stack.enter_context(start(workers))


def _worth_a_cluster(ledger: Ledger) -> bool:
    sweep, engines = ledger.jobs.sweep, ledger.jobs.first.engines
    seconds = sum(
        costs.seconds(sweep, algorithm, engines[algorithm.name]) for algorithm in sweep.algorithms
    )
    seconds += sweep.cells * values_per_run(sweep) * _WRITE_SECONDS
    return ledger.count > 1 and seconds * ledger.runs / sweep.runs > _WORTH_A_CLUSTER


def _finished_here(ledger: Ledger) -> bool:
    """Run blocks in this process, unless they prove so slow that the rest is worth a cluster."""
    started, may_move = time.monotonic(), True
    with ledger.reporter.tracking(ledger.runs):
        for done, number in enumerate(ledger.queue, start=1):
            ledger.record(number, ledger.jobs.attempt(number))
            left, spent = ledger.count - done, time.monotonic() - started
            is_slow = spent > _FIRST_COSTS and spent / done * left > 2 * _WORTH_A_CLUSTER
            if may_move and left > 1 and is_slow:
                with suppress(InputError):
                    ledger.pickled()
                    return False
                may_move = False
        while ledger.suspects:
            number = ledger.suspects.popleft()
            ledger.record(number, ledger.jobs.attempt(number))
    return True
