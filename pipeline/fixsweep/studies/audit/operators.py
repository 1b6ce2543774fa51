"""Is each map named as a projection idempotent and firmly nonexpansive, T
nonexpansive, and F monotone?
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.errors import InputError, listed
from fixsweep.language.binding import values
from fixsweep.language.binding.columns import SizeIsSwept
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.scope import Scope
from fixsweep.language.binding.values import Function
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.results.cautions.verdict import Verdict, fails, holds, skipped
from fixsweep.studies.audit.exhibit import Exhibit, Finding
from fixsweep.studies.audit.subject import Subject
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.problem_part import Part
from fixsweep.theory.nonexpansive import settings
from fixsweep.theory.witnesses import Probe, Property

_ROUNDS = 12
_POINT = "the point"


def check_operators(subject: Subject) -> Verdict:
    findings = [finding for part in subject.loaded.parts for finding in _of_problem(subject, part)]
    findings = [
        item
        for item in findings
        if np.isfinite(item.sample.ratios).any() or item.sample.wanted is Property.IDEMPOTENT
    ]
    if not findings:
        return skipped("the problem has no T, no F and no map named P or P_… that takes one point")
    if broken := [item for item in findings if item.sample.violated.any()]:
        first = broken[0].sample
        places = {
            f"{item.sample.name} is not {item.sample.wanted}": item.where
            for item in reversed(broken)
        }
        del places[f"{first.name} is not {first.wanted}"]
        others = [
            fault + where * (where != broken[0].where) for fault, where in reversed(places.items())
        ]
        also = f"; also {listed(others)}" if others else ""
        clause = f"{first.name} is not {first.wanted}{broken[0].where}: {first.witness()}{also}"
        return fails(clause, Exhibit(finding=broken[0]), opens_with_name=True)
    tested = dict.fromkeys(f"{item.sample.name} {item.sample.wanted}" for item in findings)
    pairs = sum(len(item.sample.ratios) for item in findings)
    return holds(
        f"none of {pairs:,} sampled pairs contradicts {listed(tested)}, which is evidence and not "
        "proof"
    )


def _of_problem(subject: Subject, part: Part) -> Iterator[Finding]:
    algorithm = next(
        (item for item in part.algorithms if item.label == subject.claim.algorithm),
        part.algorithms[0],
    )
    called = {name for item in part.algorithms for name in item.calls}
    for run, text in settings(subject.loaded.sweep, algorithm):
        ((program, _),) = run.by_program()
        size = next(
            size for size, item in algorithm.recurrences.items() if item is program.recurrence
        )
        scope = part.bound[algorithm.label][size].scope
        for name, wanted in _promises(
            scope, issubclass(part.table.kind, Standard) and "T" not in called
        ):
            if probe := _probe(run, scope, name):
                where = f" on {part.label}" * bool(part.label) + text
                yield from (Finding(probe.sample(item, _ROUNDS), run, where) for item in wanted)


def _promises(scope: Scope, spare_t: bool) -> Iterator[tuple[str, tuple[Property, ...]]]:
    """The language's own projections need no test, and neither does a library's T that the sweep
    does not use.
    """
    for name in dict.fromkeys(scope.sealed.known):
        if re.fullmatch(r"P(\d+|_\w+)?", name):
            yield name, (Property.IDEMPOTENT, Property.FIRM)
    yield from () if spare_t else [("T", (Property.NONEXPANSIVE,))]
    yield "F", (Property.MONOTONE,)


def _probe(run: Runs, scope: Scope, name: str) -> Probe | None:
    """None unless the name is a map of a space to itself.

    A projection may act on the range of a matrix.
    """
    for length in _lengths(scope, name):
        point = graph.symbol(_POINT, length)
        if (image := _applied(scope, name, point)) is None:
            continue
        inside = _applied(scope, "P_C", point) if name == "F" else None
        # As references, they bring the columns and arrays that they read into the batch.
        needs = {
            str(at): graph.substitute(item, {_POINT: graph.fill(0, length)})
            for at, item in enumerate((image, inside))
            if item is not None
        }
        recurrences = {
            size: replace(item, references=needs)
            for size, item in run.algorithm.recurrences.items()
        }
        algorithm = replace(
            run.algorithm, recurrences=recurrences, columns=run.algorithm.columns | scope.columns
        )
        ((_, batch),) = replace(
            run, sweep=replace(run.sweep, _programs={}), algorithm=algorithm
        ).batches("numpy")
        return Probe(name, batch, point, image, inside)
    return None


def _lengths(scope: Scope, name: str) -> Iterator[int]:
    yield scope.space.length
    for other in scope.sealed.known if name.startswith("P") else ():
        with suppress(InputError, SizeIsSwept), scope.at("problem"):
            if isinstance(matrix := scope.lookup(other, Frame(unshifted=True)), Matrix):
                yield matrix.rows


def _applied(scope: Scope, name: str, point: Expr) -> Expr | None:
    with suppress(InputError, SizeIsSwept), scope.at("problem"), scope.recording():
        found = scope.lookup(name, Frame())
        if isinstance(found, Function) or (name == "F" and isinstance(found, Matrix)):
            image = values.numeric(
                found.call([point], {}) if isinstance(found, Function) else found.times(point)
            )
            return image if image.axis == point.axis else None
    return None
