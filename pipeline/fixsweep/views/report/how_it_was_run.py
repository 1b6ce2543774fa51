"""What was run, and how to run it again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fixsweep.errors import counted
from fixsweep.results.dataset import grid, origin, problems, roles, stopping
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.case import problem_tables
from fixsweep.results.dataset.labels import as_texts, symbol, value_text, value_texts
from fixsweep.shell import command_line
from fixsweep.sweep.description.sweep_tables import LONE, SweepValue
from fixsweep.views.report import as_typed, selection
from fixsweep.views.report.sweep_file import sweep_text

_MOST_VALUES = 8


@dataclass(frozen=True)
class Recipe:
    file: str
    toml: str
    commands: str
    files: Mapping[str, str]
    versions: Mapping[str, str]
    partial: bool  # the dataset has runs of other sweeps too
    lacking: list[str]  # what else the commands do not repeat
    is_inferred: bool  # the options were read off the dataset, and not typed


def setup(ds: xr.Dataset) -> list[tuple[str, str]]:
    """The problem, the grid and the stopping rule, as (name, description)."""
    tables, shown = description(ds).tables, grid.coordinates(ds)
    swept = {entry_name(ds, name) for name in shown}
    constants = {
        name: value
        for name, value in tables.grid.items()
        if name not in swept and _holds(ds, name, value)
    }
    rows = _problems(ds, swept)
    described = problems.coordinate(ds) if rows[0][0] != "problem" else None
    rows += [(symbol(name), _values(ds, name)) for name in shown if name != described]
    rows += [(symbol(name), value_text(value)) for name, value in constants.items()]
    error = tables.stop.get("error", "error") if origin.described(ds, origin.ERROR) else "error"
    tolerance, limit = stopping.rule(ds)
    if tolerance is None and error != "error":
        rows.append(("error", error))
    stop = "" if tolerance is None else f"when {error} < {tolerance:g}, or "
    return [*rows, ("stop", f"{stop}after {counted(limit, 'update')}")]


def _problems(ds: xr.Dataset, swept: set[str]) -> list[tuple[str, str]]:
    if not origin.described(ds, origin.PROBLEM) or not (records := problems.described(ds)):
        return [("problem", "not recorded for all of these runs")]
    rows = []
    for (label, table), record in zip(problem_tables(ds).items(), records, strict=False):
        # Of several problems each may have starts of its own, which the grid's row lists all
        # together.
        own = {key: value for key, value in table.items() if label and key == "initial_point"}
        details = [
            f"{key} = {value_text(value)}"
            for key, value in table.items()
            if key not in ("name", "define")
            and key not in {*swept, *own}
            and _holds(ds, key, value)
        ]
        details += [f"{key} = {as_typed.data_text(value)}" for key, value in own.items()]
        assumed = table["assume"] if isinstance(table.get("assume"), dict) else {}
        details += [f"assuming {key}: {value}" for key, value in assumed.items()]
        name = record.name or "unknown"
        kind = "built in" if name == label != "typed" else name
        rows.append((f"problem {label}".strip(), ", ".join([kind, *details])))
    return rows or [("problem", "unknown")]


def typed_problems(ds: xr.Dataset) -> list[tuple[str, str]]:
    """Each problem's label, with its definitions and data, if they are those of all the runs."""
    tables = problem_tables(ds) if origin.described(ds, origin.PROBLEM) else {}
    return [
        (label, text) for label, table in tables.items() if (text := as_typed.problem_text(table))
    ]


def nonexpansive(ds: xr.Dataset) -> list[tuple[str, str]]:
    """Each selected problem's label, with its verdict."""
    if origin.joined(ds):
        return []
    stated = description(ds)
    labels = [label for label in stated.problems if label in (LONE, *problems.labels(ds))]
    return [(label, verdict) for label in labels if (verdict := stated.nonexpansive_on(label))]


def _holds(ds: xr.Dataset, name: str, value: SweepValue) -> bool:
    """Whether an entry of the attributes' sweep is a constant of all the runs."""
    of_method = roles.is_methods(ds, name) or name == "previous_point"
    return np.isscalar(value) and origin.described(ds, origin.METHOD if of_method else origin.CASE)


def _values(ds: xr.Dataset, name: str) -> str:
    values = grid.values_of(ds, name)
    if grid.is_sampled(ds, name) and not isinstance(values[0], str):
        kind = str(grid.design(ds, str(ds[name].dims[0]))).replace("_", " ").capitalize()
        ends = value_texts([min(values), max(values)], 3)
        return (
            f"{kind} sample of {len(values):,} values from {ends[min(values)]} to "
            f"{ends[max(values)]}"
        )
    texts = as_texts(values)
    if len(texts) > _MOST_VALUES and name != "algorithm":
        texts = [*texts[:3], "…", f"{texts[-1]} ({len(texts):,} values)"]
    paired = any(grid.design(ds, str(dim)) for dim in ds[name].dims)
    return ",  ".join(texts) + (" (paired)" if paired else "")


def recipe(ds: xr.Dataset, metric: str | None = None, typed: list[str] | None = None) -> Recipe:
    """`typed` are the options that gave the dataset from a store of the whole sweep."""
    stated = description(ds)
    file = stated.name_as_run
    path = f"./{file}" if file.startswith("-") else file
    store = f"{path.removesuffix('.toml')}.zarr"
    options = selection.options(ds, metric) if typed is None else selection.Options(typed, [])
    commands = (["run", path, "-o", store], ["report", store, *options.words, "-o", "report.html"])
    return Recipe(
        file=file,
        toml=sweep_text(stated.tables),
        commands="\n".join(command_line(["fixsweep", *words]) for words in commands),
        lacking=options.lacking,
        is_inferred=typed is None,
        files=stated.files,
        versions=stated.history.versions,
        partial=origin.joined(ds),
    )
