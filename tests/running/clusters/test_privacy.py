"""What another user of the machine gets from a local cluster."""

import json
import os
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import pytest
from fixsweep.running.clusters.host import Host
from fixsweep.running.clusters.privacy import new_keys

pytestmark = pytest.mark.slow

# It takes another user id only after its imports, since that user may not be able to read this Python.
VISITOR = """
import asyncio, json, os, sys
import distributed
from distributed.comm.core import connect
from fixsweep.running.clusters.privacy import Keys

addresses, owners, own = json.load(sys.stdin)

async def is_admitted(address, security, seconds):
    try:
        comm = await connect(address, timeout=seconds, **security.get_connection_args("client"))
    except (OSError, distributed.comm.core.FatalCommClosedError) as error:
        if isinstance(error.__cause__, TimeoutError) and seconds < 60:  # no answer is no refusal
            return await is_admitted(address, security, 4 * seconds)
        return False
    await comm.write({"op": "identity"})
    return "type" in await comm.read()

async def visit(scheme, security, seconds):
    tries = (is_admitted(address.replace("tls", scheme), security, seconds) for address in addresses)
    return await asyncio.gather(*tries)

async def main():
    await visit("tls", Keys(*owners).security(), 60)
    os.setgid(65534)
    os.setuid(65534)
    return {
        "no keys": await visit("tcp", distributed.Security(), 0.3),
        "keys of their own": await visit("tls", Keys(owners[0], *own[1:]).security(), 0.3),
        "the owner's keys": await visit("tls", Keys(*owners).security(), 60),
    }

found = asyncio.run(main())
try:
    distributed.Client(addresses[0].replace("tls", "tcp"), timeout=1)
except OSError as error:
    found["client"] = str(error)
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def client():
    """A background job's, which is `local_client` in a process of its own."""
    with Host().client(1) as client:
        yield client


def dask_addresses(client):
    ((worker, facts),) = client.scheduler_info()["workers"].items()
    return [client.scheduler.address, worker, facts["nanny"]]


def test_the_scheduler_the_worker_and_its_nanny_refuse_another_user(client):
    if os.geteuid():
        pytest.skip("acting as another user needs root")
    security = client.security
    owners = [security.tls_ca_file, security.tls_client_cert, security.tls_client_key]
    given = json.dumps([dask_addresses(client), owners, new_keys()])
    done = subprocess.run([sys.executable, "-c", VISITOR], input=given, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert "tcp://127.0.0.1" in found.pop("client")
    assert found == {"no keys": [False] * 3, "keys of their own": [False] * 3, "the owner's keys": [True] * 3}
    assert client.submit(abs, -1).result() == 1


def test_no_other_port_has_a_page_and_no_process_shows_the_key(client):
    host = psutil.Process(client.run_on_scheduler(os.getpid))
    processes = [host, *host.children(True)]
    ports = {item.laddr.port for process in processes for item in process.net_connections() if item.status == "LISTEN"}
    others = ports - {int(address.rpartition(":")[2]) for address in dask_addresses(client)}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    pages = [json.load(direct.open(f"http://127.0.0.1:{port}/sitemap.json", timeout=60)) for port in others]
    assert pages == [{"paths": ["/sitemap.json"]}] * 2
    secret = client.security.tls_client_key.splitlines()[2]
    assert not any(secret in str([process.cmdline(), process.environ()]) for process in processes)


def test_dask_imports_from_no_folder_that_another_user_could_have_made(client):
    def import_path():
        return sys.path

    paths = [*client.run_on_scheduler(import_path), *next(iter(client.run(import_path).values()))]
    added = {Path(path) for path in paths if "dask-scratch-space" in path and path not in sys.path}
    assert len(added) >= 2
    for path in added:
        scratch = next(folder for folder in (path, *path.parents) if folder.name == "dask-scratch-space")
        assert scratch.parent.stat().st_mode & 0o777 == 0o700


def test_a_local_worker_starts_with_one_thread_for_each_kind_of_blas(client):
    names = ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
    at_start = psutil.Process(client.submit(os.getpid).result()).environ()
    assert [at_start.get(name) for name in names] == ["1"] * 4
