import json
import os
import random
import signal
import subprocess
import time

import fixsweep
import numpy as np
import psutil
import pytest
from harness import RUN, await_chunks, start_scheduler, start_worker, workers_of
from support import FIXSWEEP, NOT_RESULTS, assert_same_bits, cli, finished_chunks, load, sweep, wait_until, write_sweep

pytestmark = pytest.mark.slow


def assert_nothing_wrong_reads_as_finished(store, undisturbed):
    ds = load(store)
    finished = ds.status.values != 0
    for name in set(ds.data_vars) - NOT_RESULTS:
        np.testing.assert_array_equal(ds[name].values[finished], undisturbed[name].values[finished])
    return finished.mean()


def assert_resumes(folder, undisturbed):
    done = cli(*RUN[3:], cwd=folder)
    assert done.returncode == 0, done.stderr
    assert_same_bits(folder / "s.zarr", undisturbed)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_killed_driver_loses_nothing_and_blocks_nobody(slow, start, undisturbed, seed):
    draw = random.Random(seed)
    driver = start(*RUN, "--workers", 2)
    await_chunks(slow / "s.zarr", draw.randint(1, 20))
    time.sleep(draw.random() / 10)
    workers, kept = workers_of(driver), len(finished_chunks(slow / "s.zarr"))
    driver.kill()
    assert len(workers) == 2
    wait_until(lambda: all(not worker.is_running() or worker.status() == "zombie" for worker in workers))
    assert kept / 40 <= assert_nothing_wrong_reads_as_finished(slow / "s.zarr", undisturbed) < 1
    assert_resumes(slow, undisturbed)


DIE_AT_CALL = """
import os, sys
import fixsweep

calls = int(sys.argv[1])
def die(event, args):
    global calls
    if event in ("os.rename", "os.mkdir", "os.remove", "os.rmdir") and ("s.zarr" in str(args) or event == "os.remove"):
        calls -= 1
        if not calls:
            os.kill(os.getpid(), 9)

run = fixsweep.run
import zarr
sys.addaudithook(die)
run("s.toml", "s.zarr", overwrite=sys.argv[2] == "True")
"""


@pytest.mark.parametrize(("calls", "overwrite"), [(2, False), (5, False), (30, False), (4, True), (20, True)])
def test_a_kill_while_the_store_is_created_or_replaced(tmp_path, calls, overwrite):
    source = write_sweep(tmp_path / "s.toml", sweep(seed=[0, 1]))
    if overwrite:
        fixsweep.run(sweep(eta=[3, 4, 5]), tmp_path / "s.zarr")
    killed = subprocess.run([FIXSWEEP[0], "-c", DIE_AT_CALL, str(calls), str(overwrite)], cwd=tmp_path)
    assert killed.returncode == -signal.SIGKILL
    with pytest.raises(fixsweep.InputError):
        fixsweep.open(tmp_path / "s.zarr")
    assert_same_bits(fixsweep.run(source, tmp_path / "s.zarr"), fixsweep.run(source, tmp_path / "clean.zarr"))
    assert not (tmp_path / "s.zarr/eta").exists()


def test_a_killed_workers_blocks_are_retried(slow, start, undisturbed):
    driver = start(*RUN, "--workers", 2)
    await_chunks(slow / "s.zarr", random.Random(2).randint(1, 20))
    workers_of(driver)[0].kill()
    assert driver.wait(120) == 0, driver.log.read_text()
    assert "Traceback" not in driver.log.read_text()
    assert_same_bits(slow / "s.zarr", undisturbed)


def test_a_killed_scheduler_stops_the_sweep_with_one_message(slow, start, undisturbed):
    scheduler, file = start_scheduler(start, slow)
    worker = start_worker(start, file)
    driver = start(*RUN, "--scheduler-file", file)
    await_chunks(slow / "s.zarr", random.Random(3).randint(1, 20))
    scheduler.kill()
    assert driver.wait(120) == 1
    assert "scheduler was lost" in driver.log.read_text()
    assert "Traceback" not in driver.log.read_text()
    worker.kill()
    assert 0 < assert_nothing_wrong_reads_as_finished(slow / "s.zarr", undisturbed) < 1
    assert_resumes(slow, undisturbed)


def test_a_block_that_kills_workers_fails_alone_and_is_tried_again(slow, undisturbed):
    source = (slow / "s.toml").read_text()
    (slow / "s.toml").write_text(source.replace('"Picard",', "").replace("    4,\n", ""))
    done = cli(*RUN[3:], "--workers", 2, cwd=slow, env={"DEADLY": "0.5"})
    assert done.returncode == 1
    assert "worker died" in done.stderr
    assert "Traceback" not in done.stderr
    ds = load(slow / "s.zarr")
    assert ((ds.status == 4) == (ds.rate == 0.5)).all()
    assert (ds.status != 0).all()
    assert "worker died" in json.loads(ds.attrs["failures"])[0]
    assert_resumes(slow, undisturbed.isel(algorithm=[0], eta=[0]))


def test_when_every_block_kills_its_worker_the_sweep_stops(slow):
    done = cli(*RUN[3:], "--workers", 2, cwd=slow, env={"DEADLY": "all"})
    assert done.returncode == 1
    assert done.stderr.count("Every block fails") == done.stderr.count("worker died") == 1


@pytest.mark.parametrize(
    ("stop", "code", "placement"),
    [(signal.SIGINT, 130, ["--workers", 2]), (signal.SIGTERM, 143, ["--workers", 2]), (signal.SIGINT, 130, [])],
)
def test_a_signal_stops_cleanly_and_says_how_to_resume(slow, start, undisturbed, stop, code, placement):
    driver = start(*RUN, "--overwrite", *placement)
    await_chunks(slow / "s.zarr", 3)
    workers = workers_of(driver)
    os.killpg(driver.pid, stop)  # as a terminal or a batch system does
    assert driver.wait(120) == code
    lines = driver.log.read_text().splitlines()
    assert lines[-1].endswith(" ".join(["To resume: fixsweep run s.toml -o s.zarr", *map(str, placement)]))
    assert len(lines) <= 5, lines
    assert not psutil.wait_procs(workers, 10)[1]
    assert 0 < assert_nothing_wrong_reads_as_finished(slow / "s.zarr", undisturbed) < 1


def test_a_running_sweep_can_be_read_but_not_driven_twice(slow, start, undisturbed):
    driver = start(*RUN)
    await_chunks(slow / "s.zarr", 4)
    driver.send_signal(signal.SIGSTOP)
    assert 0 < assert_nothing_wrong_reads_as_finished(slow / "s.zarr", undisturbed) < 1
    assert cli("status", "s.zarr", "--verify", cwd=slow).stdout.endswith("Every chunk is intact.\n")
    assert "pending" in cli("table", "s.zarr", cwd=slow).stdout
    for flags in ([], ["--overwrite"]):
        second = cli(*RUN[3:], *flags, cwd=slow)
        assert (second.returncode, "another fixsweep run is using" in second.stderr) == (2, True)
    driver.send_signal(signal.SIGCONT)
    assert driver.wait(120) == 0
    assert_same_bits(slow / "s.zarr", undisturbed)


FILL_THE_DISK = """
mount -t tmpfs -o size=3m tmpfs disk || exit 77
"$@" & until ls disk/s.zarr/status/c.* >/dev/null 2>&1; do sleep 0.05; done
cat /dev/zero > disk/filler 2>/dev/null; wait $!; echo "exit $?"
rm disk/filler; "$@" && cp -r disk/s.zarr .
"""


def test_a_full_disk_is_named_and_the_sweep_resumes(slow, undisturbed, require_program):
    (slow / "disk").mkdir()
    command = [require_program("unshare"), "-rm", "sh", "-c", FILL_THE_DISK, "sh", *RUN[:-1], "disk/s.zarr"]
    done = subprocess.run(command, cwd=slow, capture_output=True, text=True, timeout=200)
    if done.returncode == 77 or done.stderr.startswith("unshare"):
        pytest.skip("this user cannot mount a small file system")
    assert "exit 1" in done.stdout
    assert "disk/s.zarr: the disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert_same_bits(slow / "s.zarr", undisturbed)
