"""What was run, whether the theory covers it, and how to run it again."""

import shlex
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from fixsweep.analysis import grid, origin, roles, stopping
from fixsweep.analysis.attributes import attribute, entry_name
from fixsweep.analysis.labels import counted, symbol, value_text
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.outcomes import present
from fixsweep.theory.conditions import Verdict, verdicts

_MOST_VALUES = 8


@dataclass(frozen=True)
class Recipe:
    file: str
    toml: str
    commands: str
    files: dict[str, str]
    versions: dict[str, str]
    partial: bool  # the dataset has runs of other sweeps too


@dataclass(frozen=True)
class Theory:
    holding: list[Verdict]
    doubtful: list[Verdict]
    unjudged: list[str]  # algorithms with no known conditions
    undescribed: list[str]  # algorithms whose parameters the dataset does not give


def setup(ds: xr.Dataset) -> list[tuple[str, str]]:
    """The problem, the grid and the stopping rule, as (name, description)."""
    sweep, shown = attribute(ds, "sweep", {}), _entries(ds)
    swept = {entry_name(ds, name) for name in shown}
    constants = {
        name: value for name, value in sweep.get("grid", {}).items() if name not in swept and _holds(ds, name, value)
    }
    rows = [("problem", _problem(ds, swept)), *((symbol(name), _values(ds, name)) for name in shown)]
    rows += [(symbol(name), value_text(value)) for name, value in constants.items()]
    error = sweep.get("stop", {}).get("error", "error") if origin.described(ds, origin.ERROR) else "error"
    tolerance, limit = stopping.rule(ds)
    stop = "" if tolerance is None else f"when {error} < {tolerance:g}, or "
    return [*rows, ("stop", f"{stop}after {counted(limit, 'update')}")]


def _problem(ds: xr.Dataset, swept: set[str]) -> str:
    if not origin.described(ds, origin.PROBLEM):
        return "not recorded for all of these runs"
    table = attribute(ds, "sweep", {}).get("problem", {})
    details = [
        f"{key} = {value_text(value)}"
        for key, value in table.items()
        if key not in ("name", *swept) and _holds(ds, key, value)
    ]
    return ", ".join([attribute(ds, "problem", {}).get("name", "unknown"), *details])


def _holds(ds: xr.Dataset, name: str, value: Any) -> bool:
    """Whether an entry of the attributes' sweep is a constant of all the runs."""
    of_method = _is_methods(ds, name) or name == "previous_point"
    return np.isscalar(value) and origin.described(ds, origin.METHOD if of_method else origin.CASE)


def _is_methods(ds: xr.Dataset, name: str) -> bool:
    return roles.role_by_name(ds, name) in (roles.METHOD, None)


def _entries(ds: xr.Dataset) -> list[str]:
    """The swept entries, and those that a selection has fixed."""
    fixed = [
        str(name)
        for name, coordinate in ds["status"].coords.items()
        if not coordinate.dims and name not in ("iteration", "component", "t")
    ]
    return [*grid.entries(ds, grid.dimensions(ds)), *fixed]


def _values(ds: xr.Dataset, name: str) -> str:
    values = grid.values_of(ds, name)
    if grid.is_sampled(ds, name) and not isinstance(values[0], str):
        kind = str(grid.design(ds, str(ds[name].dims[0]))).replace("_", " ").capitalize()
        return f"{kind} sample of {len(values):,} values from {min(values):.3g} to {max(values):.3g}"
    texts = [value_text(value) for value in values]
    if len(texts) > _MOST_VALUES and name != "algorithm":
        texts = [*texts[:3], "…", f"{texts[-1]} ({len(texts):,} values)"]
    paired = any(grid.design(ds, str(dim)) for dim in ds[name].dims)
    return ",  ".join(texts) + (" (paired)" if paired else "")


def algorithm_values(ds: xr.Dataset) -> list[tuple[str, str]]:
    """Each algorithm's parameters, defaults included."""
    rows = []
    for label, algorithm in _algorithms(ds).items():
        parts = [
            f"{symbol(name)} swept" if isinstance(value, dict) else f"{symbol(name)} = {value_text(value)}"
            for name, value in algorithm.get("values", {}).items()
            if _is_methods(ds, name)
        ]
        rows.append((label, ";  ".join(parts) or "no parameters"))
    described = dict(rows)
    return [(label, described.get(label, "not recorded")) for label in grid.values_of(ds, "algorithm")]


def _algorithms(ds: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The records that hold for all of an algorithm's runs. An entry that a join made an axis counts as swept."""
    records, found = attribute(ds, "algorithms", {}), {}
    made_axes = [dim for dim in grid.dimensions(ds) if entry_name(ds, dim) not in origin.swept_sizes(ds)]
    for position, label in enumerate(grid.values_of(ds, "algorithm")):
        if label in records:
            values = records[label].get("values", {})
            axes = [dim for dim in made_axes if dim in values and not isinstance(values[dim], dict)]
            if origin.described_apart_from(ds.isel(algorithm=[position]), axes, origin.METHOD):
                found[label] = records[label] | {"values": values | {dim: {"coordinate": dim} for dim in axes}}
    return found


def theory(ds: xr.Dataset) -> Theory:
    """The verdict on each condition of the convergence theorems; violations first."""
    records, labels = _algorithms(ds), grid.values_of(ds, "algorithm")
    found: dict[Verdict, list[str]] = {}
    undescribed = [label for label in labels if label not in records]
    for group, part in _by_values_run(ds, list(records)):
        names = {entry_name(part, name): name for name in _entries(part) if not grid.is_unlabelled(part, name)}
        coordinates = {entry: np.ravel(part[name].values) for entry, name in names.items()}
        paired = {entry: str(dim) for entry, name in names.items() for dim in part[name].dims}
        known = {
            label: _with_known_values(records[label], coordinates)
            for label in group
            if _swept_by(ds, records[label]) <= coordinates.keys()
        }
        undescribed += [label for label in group if label not in known]
        for row in verdicts(known, coordinates, paired):
            found.setdefault(replace(row, algorithms=()), []).extend(row.algorithms)
    rows = [replace(row, algorithms=tuple(algorithms)) for row, algorithms in found.items()]
    rows.sort(key=lambda row: row.verdict != "violated")
    judged = {name for row in rows for name in row.algorithms}
    return Theory(
        holding=[row for row in rows if row.verdict == "holds"],
        doubtful=[row for row in rows if row.verdict != "holds"],
        unjudged=[label for label in labels if label not in judged and label not in undescribed],
        undescribed=undescribed,
    )


def _by_values_run(ds: xr.Dataset, labels: list[str]) -> list[tuple[list[str], xr.Dataset]]:
    """The algorithms that ran the same values, and their runs: after a mask or a join they need not all have."""
    groups: dict[bytes, list[str]] = {}
    for label in labels:
        groups.setdefault(np.packbits(present(ds).sel(algorithm=label)).tobytes(), []).append(label)
    return [(group, per_run(ds.sel(algorithm=group))) for group in groups.values()]


def _with_known_values(record: dict[str, Any], coordinates: dict[str, np.ndarray]) -> dict[str, Any]:
    values = record.get("values", {}).items()
    known = {name: value for name, value in values if not isinstance(value, dict) or value["coordinate"] in coordinates}
    return record | {"values": known}


def _swept_by(ds: xr.Dataset, record: dict[str, Any]) -> set[str]:
    """The coordinates that an algorithm's own parameters take their values from."""
    values = record.get("values", {}).items()
    return {value["coordinate"] for name, value in values if isinstance(value, dict) and _is_methods(ds, name)}


def _sweep_text(sweep: dict[str, Any]) -> str:
    """One line an entry. tomli_w alone would move ranges to the end of [grid], and so reorder the dimensions."""
    tables: dict[tuple[str, ...], Any] = {(name,): table for name, table in sweep.items() if name != "algorithm"}
    tables |= {("algorithm", label): table for label, table in sweep.get("algorithm", {}).items()}
    lines = []
    for path, table in tables.items():
        lines += [f"[{'.'.join(map(_key, path))}]", *(_pair(*item) for item in table.items()), ""]
    return "\n".join(lines)


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _pair(name: str, value: Any) -> str:
    return f"{_key(name)} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}, multiline_strings=True).removeprefix("v = ").removesuffix("\n")


def recipe(ds: xr.Dataset) -> Recipe:
    file = ds.attrs.get("sweep_file", "sweep.toml")
    store = shlex.quote(f"{file.removesuffix('.toml')}.zarr")
    return Recipe(
        file=file,
        toml=_sweep_text(attribute(ds, "sweep", {})),
        commands=f"fixsweep run {shlex.quote(file)} -o {store}\nfixsweep report {store} -o report.html",
        files=attribute(ds, "files", {}),
        versions=attribute(ds, "versions", {}),
        partial=origin.joined(ds),
    )
