import os
import re
import subprocess
from pathlib import Path

import pytest
from fixsweep import InputError
from fixsweep.running.clusters.batch_queue import DIALECTS
from fixsweep.running.clusters.cluster_file import read_cluster_file
from fixsweep.running.clusters.jobqueue import cluster_options
from harness import RUN
from support import assert_same_bits

CLUSTER = (
    'type = "slurm"\nworkers = 2\nwalltime = "00:10:00"\nmemory = "1GB"\ninterface = "lo"\nlog_directory = "logs"\n'
)
CANCEL_MIDWAY = """
"$@" --cluster refused.toml; echo "refused $?"
"$@" --cluster broken.toml; echo "broken $?"
"$@" --cluster cluster.toml &
until [ "$(ls s.zarr/status | grep -c '^c')" -ge 4 ] || ! kill -0 $!; do sleep 0.1; done
scancel "$(squeue -h -t R -o %i | sort -n | head -n 1)"
echo "cancelled at $(ls s.zarr/status | grep -c '^c')"
wait $!; echo "exit $?"
for _ in $(seq 40); do [ -z "$(squeue -h -t PD,R)" ] && echo "no job left" && break; sleep 0.5; done
"""


@pytest.mark.slow
def test_a_real_slurm_with_jobs_refused_broken_and_cancelled(slow, undisturbed, require_program):
    unshare, *_ = map(require_program, ("unshare", "slurmctld", "slurmd", "sbatch", "munged", "ip"))
    if os.geteuid():
        pytest.skip("a private SLURM needs root")
    (slow / "cluster.toml").write_text(CLUSTER)
    (slow / "refused.toml").write_text(CLUSTER + 'queue = "absent"\n')
    (slow / "broken.toml").write_text(CLUSTER.replace("= 2", "= 1") + 'prologue = ["set -e", "modul load python"]')
    namespaces = [unshare, "--net", "--pid", "--fork", "--mount-proc", "--kill-child"]
    script = Path(__file__).with_name("one_node_slurm.sh")
    command = [*namespaces, "bash", script, "bash", "-c", CANCEL_MIDWAY, "bash", *RUN]
    done = subprocess.run(command, cwd=slow, capture_output=True, text=True, timeout=400)
    lines = done.stdout.splitlines()
    assert {"refused 1", "broken 1", "exit 0", "no job left"} <= set(lines), done.stdout + done.stderr
    assert "invalid partition" in done.stderr
    assert re.search(r"3 jobs in a row ended before .*\n.*modul: command not found", done.stderr), done.stderr
    assert "Traceback" not in done.stderr
    assert int(lines[2].removeprefix("cancelled at ")) < 40
    logs = "".join(path.read_text() for path in (slow / "logs").iterdir())
    assert "CANCELLED" in logs
    assert "tls://127.0.0.1" in logs
    assert_same_bits(slow / "s.zarr", undisturbed)
    assert not list(slow.glob(".fixsweep-tls-*"))


LOOK_AT_THE_JOB = r"""
"$@" --cluster refused.toml; echo "refused $?"
"$@" --cluster broken.toml; echo "broken $?"
"$@" --cluster cluster.toml &
until ls s.zarr/status/c.* >/dev/null 2>&1 || ! kill -0 $!; do sleep 0.1; done
kill -STOP $!
exec 3<>"/dev/tcp/127.0.0.1/$(grep -hoP 'dashboard at: .*:\K\d+' logs/*)"
printf 'GET /health HTTP/1.0\r\n\r\n' >&3; head -n 1 <&3
nanny=$(grep -la 'cli[.]dask_worker' /proc/[0-9]*/cmdline | cut -d/ -f3)
grep -z OPENBLAS "/proc/$nanny/environ" | tr '\0' '\n'
awk '/address space/ {print "limit", $4}' "/proc/$nanny/limits"
kill -CONT $!; wait $!; echo "exit $?"
for _ in $(seq 120); do [ -z "$(qstat)" ] && echo "no job left" && break; sleep 0.5; done
"""


@pytest.mark.slow
def test_a_real_grid_engine_with_jobs_refused_broken_and_sound(slow, undisturbed, require_program):
    unshare, *_ = map(require_program, ("unshare", "sge_qmaster", "sge_execd", "qconf", "ip"))
    if os.geteuid():
        pytest.skip("a private Grid Engine needs root")
    cluster = CLUSTER.replace("slurm", "sge").replace("= 2", "= 1")
    (slow / "cluster.toml").write_text(cluster + 'queue = "main"\n')
    (slow / "refused.toml").write_text(cluster + 'queue = "absent"\n')
    (slow / "broken.toml").write_text(cluster + 'prologue = ["set -e", "sleep 4", "modul load python"]')
    namespaces = [unshare, "--net", "--pid", "--uts", "--fork", "--mount-proc", "--kill-child"]
    script = Path(__file__).with_name("one_node_sge.sh")
    command = [*namespaces, "bash", script, "bash", "-c", LOOK_AT_THE_JOB, "bash", *RUN]
    done = subprocess.run(command, cwd=slow, capture_output=True, text=True, timeout=800)
    expected = {"refused 1", "broken 1", "exit 0", "no job left", "HTTP/1.1 404 Not Found"}
    expected |= {"OPENBLAS_NUM_THREADS=1", f"limit {953 * 2**20}"}
    assert expected <= set(done.stdout.splitlines()), done.stdout + done.stderr
    assert re.search('refused the job: .*unknown queue "absent"', done.stderr)
    # The queue's own shell would word it otherwise.
    assert re.search(r"3 jobs in a row ended before .*\n(.*\n)*.*modul: command not found", done.stderr), done.stderr
    assert "Traceback" not in done.stderr
    assert_same_bits(slow / "s.zarr", undisturbed)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("SLURM", ["#SBATCH -p short", "#SBATCH -A lab", "#SBATCH -t 26:30:00"]),
        ("PBS", ["#PBS -q short", "#PBS -A lab", "walltime=26:30:00"]),
        ("SGE", ["#$ -q short", "#$ -P lab", "h_rt=26:30:00", "h_vmem=1907M", "#$ -S /bin/bash"]),
        ("LSF", ["#BSUB -q short", '#BSUB -P "lab"', "#BSUB -W 26:30\n"]),
    ],
)
def test_one_table_makes_each_systems_job_script(tmp_path, kind, expected):
    text = f'type = "{kind}"\nworkers = 9\nwalltime = "1-02:30:00"\n'
    text += 'queue = "short"\naccount = "lab"\nprologue = ["module load python"]'
    (tmp_path / "c.toml").write_text(text)
    options = cluster_options(read_cluster_file(tmp_path / "c.toml"))
    script = options.pop("job_cls")("tcp://127.0.0.1:1", name="w", **options).job_script()
    for part in [*expected, "\nmodule load python\n", "--nthreads 1", "--lifetime 95100s"]:
        assert part in script
    assert script.index("module load") < script.index("export OPENBLAS_NUM_THREADS=1")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('queue = "a\\nrm -rf ~"', "queue: .*letters, digits"),
        ('account = "$(id)"', "account: .*letters, digits"),
        ('directives = ["--x\\necho"]', "directives: .*one line"),
        ('walltime = "2h"', "walltime: .*04:00:00"),
        ('memory = "lots"', "memory: .*2GB"),
        ('waltime = "02:00:00"', "waltime: .*Did you mean 'walltime'"),
        ("min_workers = 3", "min_workers: it is more than workers"),
        ('tls_cert = "c.toml"', "go together"),
    ],
)
def test_bad_cluster_files_are_refused(tmp_path, line, message):
    (tmp_path / "c.toml").write_text(f'type = "slurm"\nworkers = 2\n{line}')
    with pytest.raises(InputError, match=f"c.toml: .*{message}"):
        read_cluster_file(tmp_path / "c.toml")


LISTINGS = {
    "slurm": "11|RUNNING|None\n12|PENDING|Priority\n13|FAILED|NonZeroExitCode\n",
    "pbs": """Job id            Name             User              Time Use S Queue
----------------  ---------------- ----------------  -------- - -----
11.head           fixsweep         ann               00:00:01 R workq
12.head           fixsweep         ann                      0 Q workq
13.head           fixsweep         ann               00:00:00 C workq
""",
    "sge": """job-ID  prior   name       user         state submit/start at     queue        slots
-------------------------------------------------------------------------------------
     11 0.55500 fixsweep   ann          r     01/02/2026 10:00:00 all.q@node1      1
     12 0.00000 fixsweep   ann          qw    01/02/2026 10:00:00                  1
     13 0.00000 fixsweep   ann          Eqw   01/02/2026 10:00:00                  1
""",
    "lsf": """JOBID   USER    STAT  QUEUE      FROM_HOST   EXEC_HOST   JOB_NAME   SUBMIT_TIME
11      ann     RUN   normal     head        node1       fixsweep   Jan  2 10:00
12      ann     PEND  normal     head           -        fixsweep   Jan  2 10:00
13      ann     EXIT  normal     head        node1       fixsweep   Jan  2 10:00
""",
}


@pytest.mark.parametrize("kind", LISTINGS)
def test_a_queued_job_is_not_taken_for_a_dead_one(kind):
    phases = {job: state.phase for job, state in DIALECTS[kind].parse(LISTINGS[kind]).items()}
    assert phases == {"11": "running", "12": "queued", "13": "ended"}
