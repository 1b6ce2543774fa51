"""The sweep that the explorer's tests share, with names and values that need quoting."""

import functools
import shutil
import tempfile
from pathlib import Path

import fixsweep
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.opening import open_dataset
from fixsweep.views.explorer.source import Source
from support import sweep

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


@functools.cache
def _original():
    folder = tempfile.TemporaryDirectory()
    fixsweep.run(SWEEP, Path(folder.name, "s.zarr"), engine="numpy", progress=False)
    return folder


def copy_of_store(folder):
    return shutil.copytree(Path(_original().name, "s.zarr"), folder / "it's a $tore.zarr")


def source_of(store):
    return Source(lambda: open_dataset(locate(store)), str(store))


def damage(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
