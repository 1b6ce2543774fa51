"""The sweeps that the explorer's tests share. The first has names and values that need quoting."""

import functools
import shutil
import tempfile
from pathlib import Path

import fixsweep
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.opening import open_dataset
from fixsweep.views.explorer.source import Source
from support import ROOT, sweep

OWN = "<b>it's</b> $HOME"
NUS = ["min(1, 1/(n+1))", "1/(n+1)^0.5"]
SWEEP = sweep(
    stop={"max_iterations": 40, "tolerance": 0.3},
    record={"metrics": {"size": "norm(x)"}},
    tables={OWN: {"steps": "x_next = (1 - lambda*nu)*x + lambda*nu*T(x)"}},
    algorithm=["MIMVA", OWN],
    nu=NUS,
    sample={"sobol": {"eta": [3, 50], "lambda": [0.5, 1]}, "count": 16},
    seed={"range": 2},
)


def _small(tolerance=0.3, record=None, **changes):
    grid = {"algorithm": ["MIMVA", "MMVA"], "eta": [3, 50], "nu": NUS, "seed": [0, 1]} | changes
    return sweep(stop={"max_iterations": 40, "tolerance": tolerance}, record=record, **grid)


SWEEPS = {
    "quoted": SWEEP,
    "small": _small(),
    "other labels": _small(eta=[4, 9], seed=[2, 3]),
    "other tolerance": _small(0.123456123),
    "other grid": _small(algorithm="MIMVA", eta=[3, 7, 50]),
    "tree": _small(record={"layout": "tree"}, eta=[5, 50]),
    "balls": ROOT / "sweeps/balls.toml",
}


@functools.cache
def _original(name):
    folder = tempfile.TemporaryDirectory()
    fixsweep.run(SWEEPS[name], Path(folder.name, "s.zarr"), engine="numpy", progress=False)
    return folder


def original(name):
    """Not to be changed."""
    return Path(_original(name).name, "s.zarr")


def copy_of_store(folder, name="quoted", without=None):
    """In the place of any that is there."""
    store, new, old = (folder / own for own in ("it's a $tore.zarr", "new", "old"))
    shutil.copytree(original(name), new)
    for file in new.glob(without) if without else ():
        file.unlink()
    if store.exists():
        shutil.rmtree(store.rename(old))
    return new.rename(store)


def source_of(store):
    return Source(lambda: as_dataset(open_dataset(locate(store))), str(store))


def damage(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
