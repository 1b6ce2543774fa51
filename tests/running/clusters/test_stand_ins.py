"""Batch systems that cannot be installed here, and sites' habits, as scripts that answer as the manuals say."""

import os
import urllib.error
import urllib.request
from contextlib import contextmanager

import pytest
from fixsweep import WorkError
from fixsweep.running.clusters import batch_jobs, batch_queue
from fixsweep.running.clusters.cluster_file import ClusterFile
from fixsweep.running.clusters.jobqueue import jobqueue_client
from fixsweep.running.work.progress import Reporter
from support import wait_until

pytestmark = pytest.mark.slow

# The commands that submit, list and cancel; what the first prints for job 101; and that job's line while queued.
SYSTEMS = {
    "slurm": ("sbatch squeue scancel", "Submitted batch job 101", "101|PENDING|Priority"),
    "pbs": ("qsub qstat qdel", "101.far.example", "101.far.exam*  fixsweep  ann  0 Q workq"),
    "sge": ("qsub qstat qdel", 'Your job 101 ("fixsweep") has been submitted', " 101 0.5 fixsweep ann qw 01/02/2026"),
    "lsf": ("bsub bjobs bkill", "Job <101> is submitted to default queue <normal>.", "101 ann PEND normal head"),
}


class Site:
    """Its files say what the commands answer: `listing`, and `known` if a job is found by its id."""

    def __init__(self, folder, kind):
        self.folder, self.kind = folder, kind
        commands, receipt, self.queued = SYSTEMS[kind]
        self.submit, self.lister, self.cancel = commands.split()
        self.write("listing", "")
        self.write("calls", "")
        self.command(self.submit, f"echo 'Welcome to Cluster 7'; echo '{receipt}'")
        self.command(self.lister, 'case "$*" in *101*) test -e known;; *) cat listing;; esac')
        self.command(self.cancel, "")

    def write(self, name, text):
        (self.folder / "draft").write_text(text)
        (self.folder / "draft").replace(self.folder / name)

    def command(self, name, body):
        self.write(name, f'#!/bin/sh\ncd {self.folder}; echo {name} "$@" >> calls\n{body}\n')
        (self.folder / name).chmod(0o755)

    def calls(self, name):
        return [line for line in (self.folder / "calls").read_text().splitlines() if line.split()[0] == name]

    def await_questions(self):
        asked = len(self.calls(self.lister))
        wait_until(lambda: len(self.calls(self.lister)) > asked + 3 or self.calls(self.cancel))

    @contextmanager
    def cluster(self, **keys):
        with jobqueue_client(ClusterFile(type=self.kind, workers=1, interface="lo", **keys), 1, Reporter()) as both:
            yield both


@pytest.fixture
def site(kind, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    for name in ("_FIRST_PAUSE", "_LONGEST_PAUSE"):
        monkeypatch.setattr(batch_jobs, name, 0.02)
    return Site(tmp_path, kind)


@pytest.mark.parametrize("kind", SYSTEMS)
def test_a_job_is_kept_while_the_listing_lags_and_replaced_once_it_has_left_it(site):
    with site.cluster() as (_, jobs):
        site.await_questions()
        assert jobs.describe() == [f"1 job submitted but not listed by `{site.lister}`"]
        site.write("listing", site.queued + "\n")
        wait_until(lambda: "1 job queued" in "".join(jobs.describe()))
        assert (len(site.calls(site.submit)), site.calls(site.cancel)) == (1, [])
        site.write("listing", "")
        wait_until(lambda: len(site.calls(site.submit)) > 1)
    assert site.calls(site.cancel)[0] == f"{site.cancel} {'101.far.example' if site.kind == 'pbs' else 101}"


@pytest.mark.parametrize("kind", ["pbs", "sge"])
def test_a_job_that_is_never_listed_is_given_up_only_if_its_id_is_unknown_too(site, monkeypatch):
    monkeypatch.setattr(batch_queue, "_LAG", 0)
    site.write("known", "")
    with site.cluster(queue="workq@far") as (_, jobs):
        site.await_questions()
        assert not site.calls(site.cancel)
        (site.folder / "known").unlink()
        with pytest.raises(WorkError, match="3 jobs in a row ended"):
            wait_until(jobs.check)
    assert ("qstat @far" in site.calls("qstat")) == (site.kind == "pbs")


@pytest.mark.parametrize("kind", ["sge"])
def test_a_new_job_is_looked_for_before_any_pause(site, monkeypatch):
    for name in ("_FIRST_PAUSE", "_LONGEST_PAUSE"):
        monkeypatch.setattr(batch_jobs, name, 3600)
    site.write("listing", site.queued + "\n")
    with site.cluster() as (_, jobs):
        assert wait_until(jobs.describe) == ["1 job queued"]
        asked = len(site.calls("qstat"))
        (job,) = jobs.cluster.workers.values()
        job.job_id = "9999"  # as when Dask replaces it
        wait_until(lambda: len(site.calls("qstat")) > asked, 30)


@pytest.mark.parametrize(("kind", "stream"), [*((kind, 2) for kind in SYSTEMS), ("lsf", 1)])
def test_a_refusal_is_quoted(site, stream):
    site.command(site.submit, f"echo 'shrot: No such queue.' >&{stream}; exit 255")
    with pytest.raises(WorkError, match=r"refused the job: shrot: No such queue\. Check"), site.cluster():
        pass


@pytest.mark.parametrize("kind", ["lsf"])
def test_lsf_gets_its_script_as_input_and_none_of_the_users_formats(site, monkeypatch):
    monkeypatch.setenv("BSUB_QUIET", "1")
    monkeypatch.setenv("LSB_BJOBS_FORMAT", "stat jobid")
    site.command("bsub", 'grep -q "#BSUB -J fixsweep" && [ -z "$BSUB_QUIET" ] && echo "Job <101> is submitted"')
    site.command("bjobs", 'echo "$LSB_BJOBS_FORMAT" | sed "s/jobid/101/; s/user/ann/; s/stat/PEND/"')
    with site.cluster() as (_, jobs):
        assert wait_until(jobs.describe) == ["1 job queued"]


@pytest.mark.parametrize("kind", ["pbs"])
def test_a_batch_clusters_scheduler_has_keys_no_pages_and_a_private_folder(site):
    with site.cluster() as (client, _):
        scheduler = client.cluster.scheduler
        assert scheduler.address.startswith("tls://")
        (keys,) = site.folder.glob(".fixsweep-tls-*")
        scratch = os.path.dirname(os.path.dirname(scheduler.local_directory))
        assert [os.stat(path).st_mode & 0o777 for path in (keys, scratch)] == [0o700] * 2
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for page in ("health", "json/identity.json", "info/main/logs.html"):
            with pytest.raises(urllib.error.HTTPError, match="404"):
                direct.open(f"http://127.0.0.1:{scheduler.http_server.port}/{page}", timeout=60)
