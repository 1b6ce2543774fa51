"""What `fixsweep check` prints."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain

from fixsweep.errors import SweepWarning, counted, shortened
from fixsweep.language.syntax.definitions import parse_definitions
from fixsweep.running.disk_space import disk_shortage, size_text
from fixsweep.running.resuming.donor import Donor
from fixsweep.running.resuming.forecast import Forecast, forecast
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.unsafe_names import unportable
from fixsweep.running.store_contents import coordinates_of, folders_of, layouts_of
from fixsweep.running.work.progress import duration
from fixsweep.sweep.description.sweep_tables import LONE, Table
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.plan.blocks import plans_of
from fixsweep.sweep.plan.engine_choice import choose_engines, usable_here
from fixsweep.sweep.validated import Sweep
from fixsweep.theory.conditions import verdicts
from fixsweep.theory.quick_test import sampled_test
from fixsweep.theory.requirements import borrows_conditions
from fixsweep.views.report import as_typed


def overview(loaded: Loaded, donors: Sequence[Donor] | None = None) -> Iterator[str]:
    """`donors` is None without `--reuse`."""
    sweep = loaded.sweep
    plans = plans_of(sweep)
    layouts = layouts_of(plans)
    layout = layouts[0]
    facts = {
        "grid": " × ".join(f"{size:,} {name}" for name, size in sweep.sizes.items()),
        "layout": f"a tree of {counted(len(layouts), 'group')}" if layout.group else "",
        "cells": f"{sweep.cells:,}",
        "distinct runs": f"{sweep.runs:,}",
        "copies": sweep.advice_on_copies,
        "blocks": f"{sum(map(len, plans)):,}",
        "files": f"{sum(item.files for item in layouts):,}",
        "disk": f"up to {size_text(sweep.cells * layout.bytes_per_run)}",
        "engine": " and ".join(sorted(set(usable_here(choose_engines(sweep)).values()))),
    }
    yield from (f"{'read':<15}{note}" for note in loaded.inputs.notes)
    yield from (f"{name:<15}{fact}" for name, fact in [*_problems(loaded), *facts.items()] if fact)
    yield from (f"{'counted':<15}{line}" for line in _counts(sweep))
    for name, metric in (sweep.record.metrics or {}).items():
        kept = f"{name} and final_{name}" if layout.recorded else f"final_{name}"
        formula = " ".join(metric.formula.split())
        yield f"{'recorded':<15}{kept}: {formula} ({metric.better} is better)"
    if donors is not None:
        found = forecast(plans, donors)
        yield f"{'to compute':<15}{_left(sweep, found)}"
        if found.left:
            yield f"{'time':<15}{_time(sweep, found)}"
        if sweep.record.is_timed_alone:
            yield f"{'':<15}Then every run, reused or not, is timed alone, which takes longer."
    if shortage := disk_shortage(sweep, layout, locate(".")):
        warnings.warn(shortage, SweepWarning, 1)
    coordinates = coordinates_of(sweep)
    clashes = (unportable(folders_of(coordinates, item)).items() for item in layouts)
    for name, cause in dict(chain(*clashes)).items():
        warnings.warn(
            f"grid.{name}: {cause}, so the store cannot be kept there. Rename it.", SweepWarning, 1
        )
    yield "\nDoes the theory cover this sweep?"
    yield textwrap.indent(sampled_test(loaded), "  ")
    yield from _conditions(loaded)


def _left(sweep: Sweep, found: Forecast) -> str:
    runs = counted(sweep.runs, "run")
    if not found.sampled:
        return f"{found.left:,} of {runs}; {sweep.runs - found.left:,} reused"
    return (
        f"about {found.left / sweep.runs:.0%} of {runs}, judging by a random sample of "
        f"{found.sampled:,}"
    )


def _time(sweep: Sweep, found: Forecast) -> str:
    if sweep.code and not found.is_from_times:
        return "not known, as no old run shows how long your Python code takes"
    least, most = found.seconds
    if most < 1:
        time = "under 1 s"
    elif most < 2 * least:
        time = f"about {duration((least + most) / 2)}"
    elif least < 1:
        time = f"up to about {duration(most)}"
    else:
        time = f"about {duration(least)} to {duration(most)}"
    basis = "the old runs' times" if found.is_from_times else "a count of operations"
    return f"{time} on one core (an estimate from {basis}, without starting and writing)"


def _problems(loaded: Loaded) -> Iterator[tuple[str, str]]:
    description = loaded.description
    for part in loaded.parts:
        kind = description.problems[part.label].name
        name = kind if part.label in (LONE, kind) else f"{part.label}: {kind}"
        size = counted(max(item.dim for item in part.problems.values()), "component")
        yield "problem", f"{name}, {'any dimension' if part.algorithms[0].is_worst_case else size}"
        yield from _definitions(description.tables.problems[part.label]).items()
        left_out = (f"{label} (no {lacking.needed})" for label, lacking in part.left_out.items())
        yield "left out", ", ".join(left_out)


def _definitions(problem: Table) -> dict[str, str]:
    defined = parse_definitions(as_typed.text(problem, "define"), None).values()
    data, functions = (problem.get(key, {}).items() for key in ("data", "functions"))
    return {
        "defined": ", ".join(item.heading for item in defined),
        "data": "; ".join(f"{name} = {as_typed.data_text(value)}" for name, value in data),
        "in Python": "; ".join(f"{name} = {value}" for name, value in functions),
    }


def _counts(sweep: Sweep) -> Iterator[str]:
    """A count is 0 for an algorithm that does not use the function, not even through T."""
    made: dict[str, set[str]] = {label: set() for label in sweep.labels}
    for algorithm in sweep.algorithms:
        made[algorithm.label].update(sweep.program(algorithm).recurrence.calls)
    for name in sweep.calls:
        idle = [label for label, calls in made.items() if name not in calls]
        yield f"calls_{name}" + (f" (0 for {', '.join(idle)})" if idle else "")


def _conditions(loaded: Loaded) -> Iterator[str]:
    sweep = loaded.sweep
    coordinates = {
        name: item.values
        for name, item in coordinates_of(sweep).items()
        if item.dimension in sweep.sizes
    }
    paired = {
        member: name for name, dimension in sweep.dimensions.items() for member in dimension.members
    }
    found = verdicts(loaded.description.algorithms, coordinates, paired)
    doubtful = [item for item in found if item.verdict != "holds"]
    if holding := list(dict.fromkeys(item.condition for item in found if item.verdict == "holds")):
        has_exceptions = any(item.condition in holding for item in doubtful)
        exceptions = ", except as listed below" if has_exceptions else ""
        yield f"  {'holds':<9}{'; '.join(holding)}: for every swept value{exceptions}"
    for item in doubtful:
        algorithms = shortened(", ".join(item.algorithms))
        subject = f"{item.values} [{algorithms}]".lstrip()
        yield f"  {item.verdict:<9}{item.condition:<22} {subject}: {item.reason}"
    own = [name for name, item in loaded.description.algorithms.items() if borrows_conditions(item)]
    if judged := [label for label in own if any(label in item.algorithms for item in found)]:
        yield (
            f"  The theorems are about the paper's recurrences; for {', '.join(judged)} only "
            "sequences are judged. State their own in theorem.requires."
        )
    if violated := sum(item.verdict == "violated" for item in found):
        warnings.warn(
            f"violated conditions: {violated}. The sweep can run anyway.", SweepWarning, 1
        )
