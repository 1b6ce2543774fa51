"""Workers from SLURM, PBS, SGE or LSF, through dask-jobqueue."""

import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import Client, Security

from fixsweep.errors import InputError, WorkError, shortened
from fixsweep.running.clusters.batch_jobs import BatchJobs
from fixsweep.running.clusters.batch_queue import refusal
from fixsweep.running.clusters.cluster_file import ClusterFile
from fixsweep.running.clusters.connection import LOOPBACK, closing, quiet_dask
from fixsweep.running.work.progress import Reporter

_SUBMIT = {"slurm": "sbatch", "pbs": "qsub", "sge": "qsub", "lsf": "bsub"}


def cluster_options(spec: ClusterFile) -> dict[str, Any]:
    """Arguments for dask-jobqueue: one single-threaded worker a job, which retires
    before its walltime.
    """
    from dask.utils import parse_bytes

    seconds, margin = spec.walltime_seconds, spec.margin
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    lifetime = ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 2}s"]
    options = {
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
        "job_script_prologue": spec.prologue,
        "worker_extra_args": [*lifetime, "--no-dashboard", "--dashboard-address", LOOPBACK],
    }
    if spec.type == "sge":  # dask-jobqueue asks SGE for no memory by itself
        options["resource_spec"] = f"h_vmem={parse_bytes(spec.memory) // 2**20}M"
    return options


def _security(spec: ClusterFile, stack: ExitStack) -> Security | None:
    """Whoever reaches an open scheduler can run code as the user, so TLS is on unless
    it is turned off.
    """
    if not spec.tls:
        return None
    authority, cert, key = (
        (spec.tls_ca_file, spec.tls_cert, spec.tls_key) if spec.tls_cert else _temporary_keys(stack)
    )
    roles: dict[str, str | None] = {}
    for role in ("client", "scheduler", "worker"):
        roles |= {f"tls_{role}_cert": cert, f"tls_{role}_key": key}
    return Security(tls_ca_file=authority, require_encryption=True, **roles)


def _temporary_keys(stack: ExitStack) -> tuple[str, str, str]:
    """In a folder that only the user can read, and whose path can stand unquoted in a
    job script.
    """
    places = [path for path in (Path.cwd(), Path.home()) if shlex.quote(str(path)) == str(path)]
    if not places:
        raise InputError(
            "tls: the working folder's path has spaces or signs. Work in another, or give "
            "certificates."
        )
    folder = Path(
        stack.enter_context(tempfile.TemporaryDirectory(prefix=".fixsweep-tls-", dir=places[0]))
    )
    made = Security.temporary()
    (folder / "cert.pem").write_text(made.tls_worker_cert)
    (folder / "key.pem").write_text(made.tls_worker_key)
    return str(folder / "cert.pem"), str(folder / "cert.pem"), str(folder / "key.pem")


def check_available(spec: ClusterFile) -> None:
    try:
        import cryptography  # noqa: F401
        import dask_jobqueue  # noqa: F401
    except ImportError:
        raise InputError(
            "--cluster needs an extra. Install it with pip install dask-jobqueue cryptography."
        ) from None
    if shutil.which(_SUBMIT[spec.type]) is None:
        raise InputError(
            f"type: {_SUBMIT[spec.type]} is not on the PATH. Run on a node that can submit "
            f"{spec.type} jobs."
        )


@contextmanager
def jobqueue_client(
    spec: ClusterFile, blocks: int, reporter: Reporter
) -> Iterator[tuple[Client, BatchJobs]]:
    import dask_jobqueue

    scheduler: dict[str, Any] = {"dashboard": False, "dashboard_address": LOOPBACK}
    scheduler |= {"interface": spec.scheduler_interface} if spec.scheduler_interface else {}
    with quiet_dask, ExitStack() as stack:
        security = _security(spec, stack)
        try:
            cluster = getattr(dask_jobqueue, f"{spec.type.upper()}Cluster")(
                **cluster_options(spec),
                security=security,
                protocol="tls://" if spec.tls else "tcp://",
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
