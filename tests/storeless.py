"""A sweep's blocks, computed and encoded as a worker does, but kept in a dict. For tests of formulas and methods.

Zarr's metadata, the lock and Dask's reading take twenty times as long as a small sweep's runs.
"""

import numpy as np
import support
import xarray as xr
from fixsweep.running.store.location import Location
from fixsweep.running.store.store import ID_KEY, Store
from fixsweep.running.store.zarr_metadata import variable_attributes
from fixsweep.running.store_contents import coordinates_of, layouts_of
from fixsweep.running.work.job import Job
from fixsweep.status import Status
from fixsweep.sweep.description.attributes import attributes_of
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.blocks import plans_of
from fixsweep.sweep.plan.engine_choice import choose_engines


class Memory(Location):
    def __init__(self):
        self.files = {ID_KEY: b"id"}

    def read(self, key):
        return self.files.get(key)

    def write(self, files):
        self.files |= {key: b"".join(parts) for key, parts in files.items()}

    remove = names = zarr_store = None


def results(source, engine="numpy"):
    """What `support.results` gives, but for the attributes that running adds."""
    loaded = load_sweep(source)
    sweep, (plan,) = loaded.sweep, plans_of(loaded.sweep)
    (layout,) = layouts_of([plan])
    store = Store(Memory(), layout, "id")
    store.mark(plan.left_out_chunks(), Status.LEFT_OUT)
    job = Job(plan, choose_engines(sweep, engine), store, [])
    for number in range(len(plan)):
        outcome = job.attempt(number)
        assert not outcome.error and not outcome.failed, outcome
    variables = {
        name: ([*layout.sizes, *array.inner], _whole(store, name), variable_attributes(name, layout))
        for name, array in layout.arrays.items()
        if not name.startswith("index/")
    }
    for name, stamp in loaded.description.stamps.items():
        variables[name] = (list(layout.sizes), np.full(list(layout.sizes.values()), stamp))
    return xr.Dataset(variables, coordinates_of(sweep), attributes_of(loaded.description))


def _whole(store, name):
    layout, array = store.layout, store.layout.arrays[name]
    values = np.empty([*layout.sizes.values(), *array.inner.values()], array.dtype)
    for chunk in np.ndindex(layout.chunk_counts):
        extent, first = layout.extent(chunk), np.multiply(chunk, list(layout.chunks.values()))
        values[tuple(map(slice, first, first + extent))] = store.read(name, chunk)[tuple(map(slice, extent))]
    return values


def image(problem, points, engine="numpy", **grid):
    """T at each point, as one step of Picard's iteration."""
    starts = np.asarray(points, float).tolist()
    ds = results(support.sweep(problem, 1, algorithm="Picard", initial_point=starts, **grid), engine)
    return ds.x_final.isel(algorithm=0).values
