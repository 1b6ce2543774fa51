"""Start or join a Dask cluster for the length of a sweep."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from typing import Any

import dask
from distributed import Client, Nanny, Security, SpecCluster, Status

from fixsweep.errors import InputError, WorkError, shortened
from fixsweep.running.clusters.privacy import Keys, Scheduler, new_keys, scratch_folder
from fixsweep.running.work.process_wide import ONE_THREAD, Shared

LOOPBACK = "127.0.0.1:0"
_SECONDS_TO_START = 120
# Nobody looks at these measurements, and taking them costs a tenth of a core.
UNMONITORED: dict[str, object] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "10s",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
}
_CONFIG: dict[str, object] = {
    "distributed.scheduler.allowed-failures": 0,  # the ledger decides what to try again
    # A user's function may hold the GIL for long; the nanny sees real deaths.
    "distributed.scheduler.worker-ttl": None,
    # Or a nanny caught between two workers is closed for good.
    "distributed.deploy.lost-worker-timeout": "1000d",
    **UNMONITORED,
    "distributed.scheduler.active-memory-manager.start": False,
    # Importing them costs a second, and any user could read the pages.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Dask's own value page-faults every block
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    **{f"distributed.nanny.pre-spawn-environ.{name}": one for name, one in ONE_THREAD.items()},
}
# Not LocalCluster, which binds a worker's HTTP port to loopback only if it also loads Bokeh, for a
# second each.
_PRIVATE = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": LOOPBACK}
_WORKER_OPTIONS = {
    "nthreads": 2,
    "memory_limit": 0,
    "silence_logs": logging.CRITICAL + 1,
    "preload": ["fixsweep.running.clusters.local_worker"],
}


@contextmanager
def _logs_silenced() -> Iterator[None]:
    """The sweep reports lost workers and schedulers itself, in one line."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "dask_jobqueue", "tornado", "asyncio")
    ]
    loggers += [
        logging.getLogger(name)
        for name in list(logging.root.manager.loggerDict)
        if name.startswith(("distributed.", "tornado."))
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            if logger.level > logging.CRITICAL:  # or else the user has set it meanwhile
                logger.setLevel(level)


quiet_dask = Shared(_logs_silenced)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Spawned workers skip a main module named `__main__`, so a script needs no guard."""
    main = sys.modules["__main__"]
    original = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = original


@contextmanager
def _environment_kept() -> Iterator[None]:
    """A nanny passes variables to its worker by setting them in this process."""
    names = [
        "PYTHONHASHSEED",
        "__DASK_PARENT_PID",
        *dask.config.get("distributed.nanny.pre-spawn-environ"),
    ]
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Threads and processes started in here never hear Ctrl-C or SIGTERM: the driver does, and
    stops them in order.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would unblock the signals
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def closing(stack: ExitStack, resource: Any) -> Any:
    """Close a client or cluster on the way out, without hanging on peers that are gone."""

    def close() -> None:
        with suppress(Exception):
            resource.close(timeout=15)

    stack.callback(close)
    return resource


def _first_cause(error: BaseException) -> BaseException:
    return _first_cause(error.__cause__) if error.__cause__ else error


def _local_cluster(workers: int, security: Security, scratch: str) -> SpecCluster:
    shared = _PRIVATE | {"protocol": "tls", "security": security, "local_directory": scratch}
    scheduler = {"cls": Scheduler, "options": shared | {"port": 0}}
    worker = {"cls": Nanny, "options": shared | _WORKER_OPTIONS}
    return SpecCluster(dict.fromkeys(range(workers), worker), scheduler, security=security)


def _wait_for_all(cluster: SpecCluster, workers: int) -> None:
    """A worker that closes as it starts is started again.

    With OpenSSL 3.4 and later, one broken TLS connection can break another on the same thread
    (CPython issue 148594).
    """
    for _ in range(_SECONDS_TO_START):
        with suppress(OSError):  # a timeout, or a connection that is made again
            return cluster.wait_for_workers(workers, timeout=1)
        for name, nanny in list(cluster.workers.items()):
            if nanny.status is Status.closed:
                del cluster.workers[name]
                cluster.scale(workers)
    raise WorkError(
        f"The {workers} local workers did not start in 2 min. Try fewer, with --workers."
    )


@contextmanager
def local_client(workers: int, keys: Keys | None = None) -> Iterator[Client]:
    """A worker's two threads take turns: one computes while the other waits for the disk."""
    with (
        dask.config.set(_CONFIG),
        quiet_dask,
        _main_hidden(),
        _environment_kept(),
        ExitStack() as stack,
    ):
        with _interrupts_held():
            try:
                scratch = stack.enter_context(scratch_folder())
                cluster = _local_cluster(workers, (keys or new_keys()).security(), scratch)
            except (RuntimeError, OSError) as error:
                raise WorkError(
                    f"Local workers cannot start: {shortened(_first_cause(error), 300)}"
                ) from None
            closing(stack, cluster)
            client = closing(stack, Client(cluster, set_as_default=False))
        _wait_for_all(cluster, workers)
        yield client


@contextmanager
def scheduler_client(
    address: str | None, file: str | None, keys: Keys | None = None
) -> Iterator[Client]:
    security = keys.security() if keys else None
    with ExitStack() as stack:
        try:
            client = Client(
                address, scheduler_file=file, security=security, set_as_default=False, timeout=10
            )
        except OSError:
            raise WorkError(
                f"No Dask scheduler answers at {address or file}. Start it, or check the address."
            ) from None
        except (ValueError, TypeError, KeyError, RuntimeError) as error:
            raise InputError(
                f"{address or file}: cannot connect ({shortened(error, 200)}). Give an address "
                "like tcp://host:8786."
            ) from None
        yield closing(stack, client)
