"""A sweep in the store's terms: layout, coordinates, folders and history."""

import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from fixsweep.engine.names import EngineName
from fixsweep.running.store.layout import Layout
from fixsweep.running.store.store import Store
from fixsweep.running.store.unsafe_names import group_names
from fixsweep.running.store.zarr_metadata import Coordinate
from fixsweep.sweep.description.records import History
from fixsweep.sweep.entry_roles import coordinate_roles
from fixsweep.sweep.explanation import explanation
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.plan.blocks import Plan
from fixsweep.sweep.validated import Sweep
from fixsweep.version import __version__

_LIBRARIES = ("numpy", "scipy", "llvmlite", "dask", "distributed", "zarr", "xarray")
_version = cache(version)  # the one that was imported, and slow to look up
_LONGEST_EXPLANATION = 30_000


def layouts_of(plans: Sequence[Plan]) -> list[Layout]:
    """Of the boxes of a new store."""
    sweep = plans[0].sweep
    record, groups = sweep.record, group_names(sweep.labels)
    metrics = {name: metric.model_dump() for name, metric in (record.metrics or {}).items()}
    return [
        Layout(
            plan.sizes,
            plan.chunks,
            len(sweep.rules.recorded),
            sweep.components,
            record.iterates,
            record.dtype,
            sweep.calls,
            metrics,
            sweep.rules.references,
            has_causes=True,
            label=plan.label,
            group="" if plan.label is None else groups[plan.label],
            plain_names={} if plan.label is None else _plain_names(plan),
        )
        for plan in plans
    ]


def plan_in(sweep: Sweep, store: Store) -> Plan:
    """With the chunks that the box was made with."""
    return Plan(sweep, store.layout.chunks, store.layout.label)


def _plain_names(plan: Plan) -> dict[str, str]:
    """With `eta` for `variant_eta`, unless the algorithm reads the grid's η too."""
    dimensions = plan.sweep.dimensions
    own = {member for name in plan.sizes for member in (name, *dimensions[name].members)}
    typed = {name: dimensions[name].typed_name or name for name in plan.sizes}
    typed |= {
        entry.coordinate: entry.name
        for algorithm in plan.algorithms
        for entry in algorithm.entries.values()
        if entry.coordinate
    }
    return {name: plain for name, plain in typed.items() if plain not in own}


def coordinates_of(sweep: Sweep) -> dict[str, Coordinate]:
    """Each says what it is for, since a user may rename it."""
    roles = coordinate_roles(sweep)
    described = {name: {"entry": name, "role": role.value} for name, role in roles.items()}
    described["algorithm"] = {"role": "algorithm"}
    coordinates = {}
    for name, dimension in sweep.dimensions.items():
        design = {"design": dimension.design} if dimension.design else {}
        if shared := {roles[member].value for member in dimension.members}:
            described[name] = {"role": shared.pop() if len(shared) == 1 else "mixed"}
        for member, values in {name: dimension.values, **dimension.members}.items():
            coordinates[member] = Coordinate(name, values, described[member] | design)
    if len(sweep.rules.recorded):
        coordinates["iteration"] = Coordinate(
            "iteration", sweep.rules.recorded, {"role": "iteration"}
        )
    coordinates["component"] = Coordinate(
        "component", np.arange(1, sweep.components + 1), {"role": "component"}
    )
    first, *others = sweep.problems.values()
    if first.space.interval and all(other.space == first.space for other in others):
        coordinates["t"] = Coordinate("component", first.space.arrays()["t"], {})
    return coordinates


def folders_of(coordinates: Mapping[str, Coordinate], layout: Layout) -> list[str]:
    """Of one box. The store's own names come first, so that a clash is laid at the user's."""
    own = [path.removeprefix(layout.path("")).partition("/")[0] for path in layout.folders.values()]
    named = [
        layout.plain_names.get(name, name)
        for name, item in coordinates.items()
        if item.dimension in (*layout.sizes, "component")
    ]
    return list(dict.fromkeys([*own, "algorithm", "iteration", "component", *named]))


def history_of(engines: Mapping[str, EngineName]) -> History:
    """Of a sweep that begins now."""
    versions = {"fixsweep": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):  # llvmlite has no wheel for some systems
            versions[name] = _version(name)
    return History(versions=versions, engines=engines)


def stored_explanation(loaded: Loaded) -> str:
    """What `check --explain` prints, for the report.

    A user's code is called for runs alone, so then without values.
    """
    text = ""
    for section in explanation(loaded, with_values=not loaded.sweep.code):
        if len(text) + len(section) > _LONGEST_EXPLANATION:
            return text + "For the rest, run fixsweep check --explain on the sweep file.\n"
        text += section + "\n"
    return text
