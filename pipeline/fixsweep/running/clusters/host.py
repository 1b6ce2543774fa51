"""A local cluster in a process of its own, for a sweep that runs beside the user's work.

While it lives, a local cluster changes Dask's configuration, logging, `os.environ` and `__main__`.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from distributed import Client

from fixsweep.errors import WorkError
from fixsweep.running.clusters.connection import local_client, scheduler_client
from fixsweep.running.clusters.privacy import Keys, new_keys

_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as host; host.serve()"


class Host:
    """The folder, environment and import path at one moment, which the user may change later.

    `Placement` starts its workers in them.
    """

    def __init__(self) -> None:
        self.folder, self.environment = os.getcwd(), dict(os.environ)
        self.import_path = [*map(str, sys.path)]

    @contextmanager
    def client(self, workers: int) -> Iterator[Client]:
        with ExitStack() as stack:
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(workers), *self.import_path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=self.folder,
                env=self.environment,
                encoding="utf-8",
                # Interrupting a cell signals the kernel's whole group.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            stack.callback(_stop, process)
            assert process.stdout
            answer = process.stdout.readline().strip()
            if not answer.startswith('["tls://'):
                raise WorkError(answer or "Local workers cannot start. Give submit a client.")
            address, *keys = json.loads(answer)
            yield stack.enter_context(scheduler_client(address, None, Keys(*keys)))


def _stop(process: subprocess.Popen[str]) -> None:
    # A line, since a process that the user has forked would keep the pipe from ending.
    with suppress(subprocess.TimeoutExpired):
        process.communicate("\n", timeout=40)
    process.kill()


def serve() -> None:
    """Answers with an address and its keys, or an error, and lives until its input has a line or
    ends. A pipe keeps the keys from other users, who could read a command line.
    """
    answer = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # nobody reads the pipe later, so an operator that prints would fill it
    try:
        with local_client(int(sys.argv[1]), keys := new_keys()) as client:
            print(json.dumps([client.scheduler.address, *keys]), file=answer, flush=True)
            sys.stdin.readline()
    except WorkError as error:
        print(error, file=answer, flush=True)
