"""kill -9 drivers, workers and schedulers at random moments; every resumed store must equal an undisturbed one.

python benchmarks/kills.py [KILLS] [SEED]
"""

import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import forked
import psutil
from measure import heading, row, sweep_file
from workloads import typed_sweep

SOURCE = typed_sweep(seeds=1280, runs_per_block=64)
CREATING = "the driver, while it creates the store"
# Local workers cannot be forked, as the driver starts them. That takes seconds, so they get few of the kills.
WEIGHTS = {
    "the driver": 36,
    "a worker": 36,
    "the scheduler": 8,
    "the driver, the scheduler and the workers at once": 8,
    "a driver that computes by itself": 8,
    "a driver with local workers": 2,
    "a local worker": 2,
}
PATIENCE = 900  # seconds; generous, so that this can run behind other work


def finished(store):
    return {path.name for path in store.glob("status/c.*") if path.suffix != ".partial"}


def contents(store):
    """Every file, by name. Times, and what identifies one store, differ by right and count only as present."""
    files = (path for path in store.glob("*/**/*") if path.is_file() and path.suffix != ".partial")
    varies = ("seconds/c.", "status/store.id", "status/root.json", "status/driver.lock")
    names = (path.relative_to(store).as_posix() for path in files)
    return {name: b"" if name.startswith(varies) else (store / name).read_bytes() for name in names}


class Trial:
    def __init__(self, folder, seed):
        self.folder, self.draw, self.sweep = folder, random.Random(seed), sweep_file(folder, SOURCE)
        self.store, self.stores = folder / "calm.zarr", 0
        self.cluster, self.file, self.driver = [], None, None
        self.finish("--workers", 1)
        self.expected, self.chunks = contents(self.store), finished(self.store)
        self.files = {chunk: [name for name in self.expected if f"/{chunk}." in f"{name}."] for chunk in self.chunks}
        for names in self.files.values():
            assert {"calls_F", "distance", "gap", "x_final"} <= {name.partition("/")[0] for name in names}
        self.store, self.checked = folder / "0.zarr", set()

    def start(self, *place):
        self.driver = forked.driver(self.folder, "run", self.sweep, "-o", self.store, "--engine", "compiled", *place)

    def finish(self, *place):
        if not self.driver:
            self.start(*place)
        self.expect_exit(0)

    def expect_exit(self, *codes):
        self.driver.join(PATIENCE)
        code, said = self.driver.exitcode, self.driver.log.read_text()
        assert code in codes and "Traceback" not in said, f"exit {code}: {said}"
        forked.end(self.driver)
        self.driver = None
        return code

    def on_the_cluster(self):
        if not self.cluster:
            scheduler, self.file = forked.scheduler(self.folder)
            self.cluster = [scheduler, *(forked.worker(self.folder, self.file) for _ in range(2))]
        return "--scheduler-file", self.file

    def reaches(self, condition):
        """False if the driver ends first."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"stuck: {self.driver.log.read_text()}"
            if not self.driver.is_alive():
                return False
            time.sleep(0.002)
        return True

    def choose(self):
        if not self.store.exists():
            return CREATING
        if self.driver:  # it runs on the cluster, and has outlived a worker
            return self.draw.choices(list(WEIGHTS)[:4], list(WEIGHTS.values())[:4])[0]
        return self.draw.choices(list(WEIGHTS), list(WEIGHTS.values()))[0]

    def disturb(self, victim):
        """Returns whether the kill landed on a sweep that was under way."""
        alone = victim in (CREATING, "a driver that computes by itself")
        if not self.driver:
            self.start(*(() if alone else ("--workers", 2) if "local" in victim else self.on_the_cluster()))
        # More than the two that a dead driver's workers may still finish.
        goal = len(finished(self.store)) + self.draw.randint(3, 6)
        ready = (self.store / "zarr.json").exists if victim == CREATING else lambda: len(finished(self.store)) >= goal
        if not self.reaches(ready):
            self.expect_exit(0)
            return False
        time.sleep(self.draw.random() * 0.03)
        if finished(self.store) == self.chunks:
            self.expect_exit(0)
            return False
        return self.kill(victim)

    def kill(self, victim):
        if victim == "a worker":
            place = self.draw.choice([1, 2])
            forked.end(target := self.cluster[place])
            self.cluster[place] = forked.worker(self.folder, self.file)
            return target.exitcode == -signal.SIGKILL
        if victim == "a local worker":
            workers = [
                item for item in psutil.Process(self.driver.pid).children() if "spawn_main" in str(item.cmdline())
            ]
            early = len(finished(self.store)) < len(self.chunks) - 4
            if early:
                self.draw.choice(workers).kill()
            self.expect_exit(0)
            return early
        if victim == "the scheduler":
            self.cluster[0].kill()
            code = self.expect_exit(0, 1)
            self.end_cluster()
            return code == 1
        self.driver.kill()
        if victim.endswith("at once"):
            self.end_cluster()
        return self.expect_exit(0, -signal.SIGKILL) != 0

    def end_cluster(self):
        for process in self.cluster:
            process.kill()
        forked.end(*self.cluster)
        self.cluster = []

    def check(self):
        """No finished chunk is lost, and whatever reads as finished is right. Moves on from a complete store."""
        now = finished(self.store)
        assert self.checked <= now, "a finished chunk was lost"
        for chunk in now - self.checked:
            for name in self.files[chunk]:
                found = (self.store / name).read_bytes()
                assert found == self.expected[name] or name.startswith("seconds/"), f"{name} is wrong, but finished"
        self.checked = now
        if now == self.chunks:
            self.finish()
            assert contents(self.store) == self.expected, "the store differs from the undisturbed one"
            shutil.rmtree(self.store, ignore_errors=True)  # a dead driver's workers may still be writing
            self.stores += 1
            self.store, self.checked = self.folder / f"{self.stores}.zarr", set()


def main(folder, kills, seed):
    trial, done, started = Trial(folder, seed), Counter(), time.monotonic()
    try:
        while done.total() < kills:
            victim = trial.choose()
            landed = trial.disturb(victim)
            done[victim] += landed
            trial.check()
            if landed and done.total() % 10 == 0:
                print(
                    f"{done.total()} kills, {trial.stores} stores, {time.monotonic() - started:.0f} s", file=sys.stderr
                )
        if trial.store.exists():
            trial.finish()
            trial.check()
    finally:
        forked.end(*trial.cluster, *filter(None, [trial.driver]))
    heading(f"{kills:,} kills, seed {seed}")
    for victim, count in done.most_common():
        row(victim, count)
    row("stores finished, each equal to the undisturbed one bit for bit", trial.stores)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *map(int, [*sys.argv[1:], *["1000", "0"][len(sys.argv) - 1 :]]))
