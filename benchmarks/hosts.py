"""A sweep across hosts: two for drivers, a scheduler and two workers that speak TLS, and an S3 server."""

import hashlib
import os
import time
from contextlib import ExitStack

import boto3
import dask
import forked
import s3fs  # noqa: F401  (so that no forked process has to import it)
from distributed import Security
from measure import sweep_file
from moto import server
from network import Network

WORKERS = ["worker 1", "worker 2"]
_VARYING = ("seconds/c.", "status/store.id", "status/root.json", "status/driver.lock", "zarr.json")
_ENGINE = ["--engine", "numpy"]


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.1)


def require_tls(folder):
    made, cert, key = Security.temporary(), folder / "cert.pem", folder / "key.pem"
    cert.write_text(made.tls_worker_cert)
    key.write_text(made.tls_worker_key)
    roles = {role: {"cert": str(cert), "key": str(key)} for role in ("client", "scheduler", "worker")}
    settings = {f"tls.{role}.{name}": path for role, files in roles.items() for name, path in files.items()}
    settings |= {"tls.ca-file": str(cert), "require-encryption": True}
    return dask.config.set({f"distributed.comm.{name}": value for name, value in settings.items()})


class Hosts(ExitStack):
    def __init__(self, folder, source):
        super().__init__()
        self.folder, self.sweep = folder, sweep_file(folder, source)
        self.network = Network(["observer", "driver", "second driver", "scheduler", "store", *WORKERS])
        self.callback(self.network.router.kill)

    def start(self):
        """Makes the undisturbed store, calm.zarr, and starts all but the driver."""
        with self.network.on("store") as address:
            self._own(forked.fork(server.main, ["-H", address, "-p", 9000], self.folder / "store.log"))
        settings = {"ENDPOINT_URL": f"http://{address}:9000", "ACCESS_KEY_ID": "any", "SECRET_ACCESS_KEY": "any"}
        settings |= {"EC2_METADATA_DISABLED": "true", "DEFAULT_REGION": "us-east-1"}
        os.environ |= {f"AWS_{name}": value for name, value in settings.items()}
        self.s3 = boto3.session.Session().client("s3")
        calm = self._own(forked.driver(self.folder, "run", self.sweep, "-o", self.folder / "calm.zarr", *_ENGINE))
        self.enter_context(require_tls(self.folder))
        with self.network.on("scheduler") as address:
            scheduler, self.file = forked.scheduler(self.folder, "--host", address, "--protocol", "tls")
        self._own(scheduler)
        assert f"tls://{address}" in self.file.read_text()
        self.workers = [self.start_worker(name) for name in WORKERS]
        forked.await_workers(scheduler, self.workers)
        self.ends(calm, 0)
        self.blocks = len(list(self.folder.glob("calm.zarr/status/c.*")))
        self.s3.create_bucket(Bucket="sweeps")
        self.s3.put_bucket_versioning(Bucket="sweeps", VersioningConfiguration={"Status": "Enabled"})

    def _own(self, process):
        self.callback(forked.end, process)
        return process

    def start_worker(self, host):
        with self.network.on(host) as address:
            return self._own(forked.worker(self.folder, self.file, "--host", address, "--protocol", "tls"))

    def start_driver(self, host="driver"):
        arguments = ["run", self.sweep, "-o", "s3://sweeps/s.zarr", "--scheduler-file", self.file, *_ENGINE]
        with self.network.on(host):
            return self._own(forked.fork(forked.fixsweep_main, arguments, self.folder / f"{host}.log"))

    def ends(self, driver, code, saying=""):
        driver.join(600)
        said = driver.log.read_text()
        assert driver.exitcode == code and saying in said and "Traceback" not in said, f"{driver.exitcode}: {said}"

    def versions(self, prefix=""):
        """The bucket keeps every write, even one that a later write has covered."""
        pages = self.s3.get_paginator("list_object_versions").paginate(Bucket="sweeps", Prefix=f"s.zarr/{prefix}")
        return [version for page in pages for version in page.get("Versions", [])]

    def finishes(self):
        """How often a chunk has been written to its end."""
        return len(self.versions("status/c."))

    def writes_from(self, host):
        lines = (self.folder / "store.log").read_text().splitlines()
        return sum(line.startswith(f"{self.network.address(host)} ") and "PUT" in line for line in lines)

    def compare(self):
        """Every file of the undisturbed store is there, and no write to it ever held other bytes."""
        calm, versions = self.folder / "calm.zarr", self.versions()
        names = {path.relative_to(calm).as_posix() for path in calm.rglob("*") if path.is_file()}
        stored = {item["Key"].removeprefix("s.zarr/") for item in versions if item["IsLatest"]}
        assert stored ^ names <= {"status/driver.lock"}, stored ^ names
        for version in versions:
            if not (name := version["Key"].removeprefix("s.zarr/")).startswith(_VARYING):
                assert version["ETag"].strip('"') == hashlib.md5((calm / name).read_bytes()).hexdigest(), name
