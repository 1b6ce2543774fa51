"""A sweep in the store's terms: layout, coordinates and attributes."""

import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from fixsweep.engine.driver import EngineName
from fixsweep.store.layout import Layout
from fixsweep.store.metadata import Coordinate
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.plan import chunk_sizes
from fixsweep.sweep.sweep import Sweep
from fixsweep.version import __version__

_LIBRARIES = ("numpy", "scipy", "llvmlite", "dask", "distributed", "zarr", "xarray")


def layout_of(sweep: Sweep) -> Layout:
    record = sweep.record
    return Layout(
        sweep.sizes, chunk_sizes(sweep), len(sweep.rules.recorded), sweep.components, record.iterates, record.dtype
    )


def coordinates_of(sweep: Sweep) -> dict[str, Coordinate]:
    coordinates = {}
    for name, dimension in sweep.dimensions.items():
        coordinates[name] = Coordinate(name, dimension.values, {"design": dimension.design} if dimension.design else {})
        coordinates |= {member: Coordinate(name, values, {}) for member, values in dimension.members.items()}
    if len(sweep.rules.recorded):
        coordinates["iteration"] = Coordinate("iteration", sweep.rules.recorded, {})
    coordinates["component"] = Coordinate("component", np.arange(1, sweep.components + 1), {})
    first, *others = sweep.problems.values()
    if first.nodes is not None and all(other.sizes == first.sizes for other in others):
        coordinates["t"] = Coordinate("component", first.arrays({})["t"], {})
    return coordinates


def attributes_of(loaded: Loaded, engines: Mapping[str, EngineName]) -> dict[str, Any]:
    """Structured values are JSON text, which survives any format that xarray writes."""
    provenance, stop = loaded.provenance, loaded.sweep.stop
    versions = {"fixsweep": __version__, "python": platform.python_version()}
    structured = {
        "sweep": provenance.sweep,
        "problem": provenance.problem,
        "algorithms": {label: item | {"engine": engines[label]} for label, item in provenance.algorithms.items()},
        "files": provenance.files,
        "identity": provenance.identity,
        "versions": versions | {name: version(name) for name in _LIBRARIES},
    }
    plain = {"sweep_file": provenance.sweep_file, "max_iterations": stop.max_iterations, "tolerance": stop.tolerance}
    attributes = {name: json.dumps(value, ensure_ascii=False, allow_nan=False) for name, value in structured.items()}
    return {name: value for name, value in plain.items() if value is not None} | attributes
