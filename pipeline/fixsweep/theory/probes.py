"""Sample a problem's maps for what is promised of them, at a few of its settings."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.binding.assumed import constant_of, image_under
from fixsweep.language.binding.columns import SizeIsSwept
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.scope import Scope
from fixsweep.language.graphs import graph
from fixsweep.language.problems.assumptions import Assumptions, Pairs, Property
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.problem_part import Part
from fixsweep.sweep.validated import Algorithm, Sweep
from fixsweep.theory.properties import Sample
from fixsweep.theory.witnesses import Probe

_SETTINGS = 3
_POINT = "the point"


class Setting(NamedTuple):
    run: Runs
    text: str
    """Such as " with gain = 2"."""
    scope: Scope


def settings(sweep: Sweep, part: Part, algorithm: Algorithm) -> Iterator[Setting]:
    """The lowest, middle and highest values of the problem's parameters."""
    read = {*algorithm.of_problem, *part.table.assumed.names}
    swept = [item for item in algorithm.entries.values() if item.dimension and item.name in read]
    seen = set()
    for share in np.linspace(0, 1, _SETTINGS):
        places = dict(Runs.first(sweep, algorithm).places)
        for entry in swept:
            rank = round(share * (len(entry.values) - 1))
            places[str(entry.dimension)] = np.argsort(entry.values)[[rank]]
        values = ", ".join(
            f"{entry.name} = {entry.values[places[str(entry.dimension)][0]]}" for entry in swept
        )
        if values not in seen:
            seen.add(values)
            run = Runs(sweep, algorithm, places, 1)
            yield Setting(run, f" with {values}" if values else "", part.binder_of(run).scope)


def assumed_samples(at: Setting, assumed: Assumptions, rounds: int) -> Iterator[Sample]:
    for item in assumed.of_maps:
        constant = constant_of(at.scope, item)
        number = at.run.beside(at.scope.columns).steady_value(constant)
        if not item.of_class.allows(number):
            raise InputError(f"{item.key}: {item.out_of_range}")
        wanted = Property.of(item.kind, number)
        yield from samples(at, item.operator, [wanted], rounds, assumed.domain)


def samples(
    at: Setting, name: str, wanted: Iterable[Property], rounds: int, domain: str = ""
) -> Iterator[Sample]:
    """None unless the name is a map of a space to itself.

    A projection may act on the range of a matrix. F is sampled within any set C.
    """
    scope, wanted = at.scope, list(wanted)
    for length in _lengths(scope, name):
        point = graph.symbol(_POINT, length)
        if (image := image_under(scope, name, point)) is None:
            continue
        within = domain or "C" * (name == "F")
        inside = image_under(scope, f"P_{within}", point) if within else None
        solution = None
        if any(item.pairs is Pairs.WITH_SOLUTION for item in wanted):
            with suppress(InputError), scope.at("problem"), scope.recording():
                solution = scope.lookup("solution", Frame())
        assert solution is None or isinstance(solution, graph.Expr)
        # As references, they bring the columns and arrays that they read into the batch.
        needs = {
            str(place): graph.substitute(item, {_POINT: graph.fill(0, length)})
            for place, item in enumerate((image, inside, solution))
            if item is not None
        }
        run = at.run.beside(scope.columns)
        recurrences = {
            size: replace(item, references=needs)
            for size, item in run.algorithm.recurrences.items()
        }
        algorithm = replace(run.algorithm, recurrences=recurrences)
        run = replace(run, sweep=replace(run.sweep, _programs={}), algorithm=algorithm)
        ((_, batch),) = run.batches("numpy")
        probe = Probe(name, batch, point, image, inside, solution)
        yield from (probe.sample(item, rounds) for item in wanted)
        return


def _lengths(scope: Scope, name: str) -> Iterator[int]:
    yield scope.space.length
    for other in scope.sealed.known if name.startswith("P") else ():
        with suppress(InputError, SizeIsSwept), scope.at("problem"):
            if isinstance(matrix := scope.lookup(other, Frame(unshifted=True)), Matrix):
                yield matrix.rows
