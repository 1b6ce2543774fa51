"""Workers from SLURM, PBS, SGE or LSF, through dask-jobqueue."""

import os
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import Client

from fixsweep.errors import InputError, WorkError, shortened
from fixsweep.running.clusters.batch_jobs import BatchJobs
from fixsweep.running.clusters.batch_queue import DIALECTS, plain_environment, refusal
from fixsweep.running.clusters.cluster_file import ClusterFile
from fixsweep.running.clusters.connection import LOOPBACK, closing, quiet_dask
from fixsweep.running.clusters.privacy import Keys, Scheduler, new_keys, scratch_folder
from fixsweep.running.work.process_wide import ONE_THREAD
from fixsweep.running.work.progress import Reporter

# Dask imports from its scratch folder, and other users share the node's /tmp. A killed job cannot
# clean up, so all of a user's jobs take one folder, from which Dask clears what the dead have left.
_BEFORE_PROLOGUE = [
    'fixsweep_scratch="${TMPDIR:-/tmp}/fixsweep-$(id -u)"',
    'mkdir -m 700 "$fixsweep_scratch" 2>/dev/null',
    '[ -O "$fixsweep_scratch" ] && [ ! -L "$fixsweep_scratch" ] || fixsweep_scratch=$(mktemp -d)',
    'export DASK_TEMPORARY_DIRECTORY="$fixsweep_scratch"',
]
_WORKER_ENVIRONMENT = {
    # For the nanny too. SGE limits address space, of which BLAS takes 40 MB for each core that it
    # sees, and malloc 64 MB for each arena.
    **ONE_THREAD,
    "MALLOC_ARENA_MAX": "2",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",  # pages ask for no keys
}


def cluster_options(spec: ClusterFile) -> dict[str, Any]:
    """For dask-jobqueue: one single-threaded worker a job, which retires before its walltime."""
    from dask.utils import parse_bytes

    seconds, margin = spec.walltime_seconds, spec.margin
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    lifetime = ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 2}s"]
    exports = [f"export {name}={shlex.quote(text)}" for name, text in _WORKER_ENVIRONMENT.items()]
    options = {
        "job_cls": _job_class(spec.type),
        "cores": 1,
        "processes": 1,
        "memory": spec.memory,
        "walltime": clock if spec.type == "lsf" else f"{clock}:{seconds % 60:02}",
        "queue": spec.queue,
        "account" if spec.type in ("slurm", "pbs") else "project": spec.account,
        "job_name": "fixsweep",
        "interface": spec.interface,
        "python": shlex.quote(spec.python or sys.executable),
        "log_directory": spec.log_directory,
        "job_extra_directives": spec.directives,
        "job_script_prologue": [*_BEFORE_PROLOGUE, *spec.prologue, *exports],
        "worker_extra_args": [*lifetime, "--no-dashboard", "--dashboard-address", LOOPBACK],
    }
    if spec.type == "sge":  # dask-jobqueue asks SGE for no memory by itself
        options["resource_spec"] = f"h_vmem={parse_bytes(spec.memory) // 2**20}M"
        if not any(re.search(r"(^|\s)-S\s", line) for line in spec.directives):
            # SGE ignores the script's first line, and a queue's own shell is often csh.
            options["job_extra_directives"] = ["-S /bin/bash", *spec.directives]
    return options


def _job_class(kind: str) -> type:
    import dask_jobqueue

    base: Any = getattr(dask_jobqueue, f"{kind.upper()}Cluster").job_cls

    class Job(base):
        async def _submit_job(self, script: str) -> str:
            """dask-jobqueue's own throws away what bsub says."""
            command = shlex.split(self.submit_command)
            if not getattr(self, "use_stdin", False):
                return await self._call([*command, script], env=plain_environment())
            with open(script, "rb") as file:
                return await self._call(command, env=plain_environment(), stdin=file)

        def _job_id_from_submit_output(self, output: str) -> str:
            """Its own takes the first digits, even from a site's greeting."""
            found = re.search(DIALECTS[kind].receipt, output, re.MULTILINE)
            return found["id"] if found else super()._job_id_from_submit_output(output)

    return Job


def _keys(spec: ClusterFile, stack: ExitStack) -> Keys:
    if spec.tls_ca_file and spec.tls_cert and spec.tls_key:
        return Keys(spec.tls_ca_file, spec.tls_cert, spec.tls_key)
    return _temporary_keys(stack)


def _temporary_keys(stack: ExitStack) -> Keys:
    """In a folder that only the user can read, whose path can stand unquoted in a job script."""
    wanted = os.getcwd(), os.path.expanduser("~")  # without a home it stays ~, which needs quotes
    places = [path for path in wanted if shlex.quote(path) == path]
    if not places:
        raise InputError(
            "tls: the working folder's path has spaces or signs. Work in another, or give "
            "certificates."
        )
    folder = Path(
        stack.enter_context(tempfile.TemporaryDirectory(prefix=".fixsweep-tls-", dir=places[0]))
    )
    made, cert, key = new_keys(), folder / "cert.pem", folder / "key.pem"
    cert.write_text(made.cert)
    key.write_text(made.key)
    return Keys(str(cert), str(cert), str(key))


def check_available(spec: ClusterFile) -> None:
    try:
        import dask_jobqueue  # noqa: F401
    except ImportError:
        raise InputError(
            "--cluster needs an extra. Install it with pip install dask-jobqueue."
        ) from None
    if shutil.which(submit := DIALECTS[spec.type].submit) is None:
        raise InputError(
            f"type: {submit} is not on the PATH. Run on a node that can submit {spec.type} jobs."
        )


@contextmanager
def jobqueue_client(
    spec: ClusterFile, blocks: int, reporter: Reporter
) -> Iterator[tuple[Client, BatchJobs]]:
    import dask_jobqueue

    scheduler: dict[str, Any] = {"dashboard": False, "dashboard_address": LOOPBACK}
    if spec.scheduler_interface:
        scheduler["interface"] = spec.scheduler_interface
    with quiet_dask, ExitStack() as stack:
        security = _keys(spec, stack).security() if spec.tls else None
        scheduler["local_directory"] = stack.enter_context(scratch_folder())
        try:
            cluster = getattr(dask_jobqueue, f"{spec.type.upper()}Cluster")(
                **cluster_options(spec),
                security=security,
                protocol="tls://" if spec.tls else "tcp://",
                scheduler_cls=Scheduler,
                scheduler_options=scheduler,
                silence_logs=None,
            )
        except (ValueError, OSError, RuntimeError) as error:
            raise InputError(
                f"the cluster cannot start: {shortened(error, 300)}. Check the cluster file."
            ) from None
        closing(stack, cluster)
        client = closing(stack, Client(cluster, set_as_default=False))
        jobs = stack.enter_context(BatchJobs(cluster, spec, reporter))
        _submit_first_job(cluster)
        jobs.watch()
        most = min(spec.workers, blocks)
        cluster.adapt(
            minimum=min(max(spec.min_workers, 1), most),
            maximum=most,
            target_duration="100ms",
            wait_count=10,
        )
        yield client, jobs


def _submit_first_job(cluster: Any) -> None:
    """Here, because adaptive scaling would swallow the batch system's refusal."""

    async def submit() -> None:
        cluster.scale(1)
        await cluster

    try:
        cluster.sync(submit)
    except Exception as error:
        raise WorkError(
            f"The batch system refused the job: {refusal(error)}. Check the cluster file."
        ) from None
