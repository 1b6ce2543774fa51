"""What was run, whether the theory covers it, and how to run it again."""

import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from fixsweep.analysis import grid, runs
from fixsweep.analysis.labels import counted, symbol, value_text
from fixsweep.theory.conditions import Verdict, verdicts

_MOST_VALUES = 8


@dataclass(frozen=True)
class Recipe:
    file: str
    toml: str
    commands: str
    files: dict[str, str]
    versions: dict[str, str]


@dataclass(frozen=True)
class Theory:
    holding: list[Verdict]
    doubtful: list[Verdict]
    unjudged: list[str]  # algorithms with no known conditions


def setup(ds: xr.Dataset) -> list[tuple[str, str]]:
    """The problem, the grid and the stopping rule, as (name, description)."""
    sweep = grid.attribute(ds, "sweep", {})
    problem = {"name": grid.attribute(ds, "problem", {}).get("name", "unknown")} | sweep.get("problem", {})
    details = [f"{key} = {value_text(value)}" for key, value in problem.items() if key != "name" and np.isscalar(value)]
    rows = [("problem", ", ".join([problem["name"], *details]))]
    designs = [dim for dim in grid.dimensions(ds) if grid.design(ds, dim)]
    rows += [(symbol(str(name)), _values(ds, str(name))) for name in _entries(ds) if name not in designs]
    constants = {name: value for name, value in sweep.get("grid", {}).items() if np.isscalar(value)}
    rows += [(symbol(name), value_text(value)) for name, value in constants.items() if name not in ds.coords]
    error = sweep.get("stop", {}).get("error", "error")
    stop = "" if runs.tolerance(ds) is None else f"when {error} < {runs.tolerance(ds):g}, or "
    return [*rows, ("stop", f"{stop}after {counted(ds.attrs['max_iterations'], 'update')}")]


def _entries(ds: xr.Dataset) -> list[str]:
    fixed = [str(name) for name, coordinate in ds["status"].coords.items() if not coordinate.dims]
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
            if name not in grid.GIVEN
        ]
        rows.append((label, ";  ".join(parts) or "no parameters"))
    return rows


def _algorithms(ds: xr.Dataset) -> dict[str, dict]:
    present = grid.values_of(ds, "algorithm")
    return {label: entry for label, entry in grid.attribute(ds, "algorithms", {}).items() if label in present}


def theory(ds: xr.Dataset) -> Theory:
    """The verdict on each condition of the convergence theorems; violations first."""
    coordinates = {str(name): np.ravel(ds[name].values) for name in ds["status"].coords}
    paired = {name: dim for dim in grid.dimensions(ds) for name in grid.members(ds, dim) if name != dim}
    found = sorted(verdicts(_algorithms(ds), coordinates, paired), key=lambda row: row.verdict != "violated")
    judged = {name for row in found for name in row.algorithms}
    return Theory(
        holding=[row for row in found if row.verdict == "holds"],
        doubtful=[row for row in found if row.verdict != "holds"],
        unjudged=[name for name in grid.values_of(ds, "algorithm") if name not in judged],
    )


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
        toml=_sweep_text(grid.attribute(ds, "sweep", {})),
        commands=f"fixsweep run {shlex.quote(file)} -o {store}\nfixsweep report {store} -o report.html",
        files=grid.attribute(ds, "files", {}),
        versions=grid.attribute(ds, "versions", {}),
    )
