"""The ways in which a search may change a method's numbers, so that it stays the same method.

In `0.9x + 0.1T(x)` neither number may change alone: the method would have other fixed points, and
on a problem whose solution is 0 it would even gain by that. Such a change is told by what it does
when the problem is shifted.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fixsweep.catalogue.methods.anderson import LEAST_COMPILED, MAX_MEMORY
from fixsweep.errors import InputError
from fixsweep.language.binding.recurrence import Recurrence
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.loops import Loop
from fixsweep.studies.audit.subject import Subject
from fixsweep.studies.audit.typed_numbers import Number, TypedNumbers
from fixsweep.studies.search.generations import with_tries
from fixsweep.studies.search.outcomes import DIMENSION
from fixsweep.studies.variation import Variation
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.load import Loaded

Group = tuple[int, ...]
"""The places of some equal numbers."""

_NUDGE = math.log(1.1)
_MOST_PAIRED = 24
_UPDATES = 4
# By the first update's number: the drift that counts as none. A viscosity term has died away later.
_STILL = {0: 1e-7, 1e12: 1e-3}
_LIMITS = {"memory": (1, MAX_MEMORY), "regularization": (LEAST_COMPILED, math.inf)}


class Move(NamedTuple):
    """A factor on some numbers. Others may follow, and keep their sum or their difference."""

    scaled: Group
    following: Group = ()
    sign: int = 0


def moved(
    numbers: Sequence[Number], start: Sequence[float], moves: Sequence[Move], logs: Sequence[float]
) -> tuple[float, ...]:
    """`logs` are the logarithms of the moves' factors."""
    values = list(start)
    for move, log in zip(moves, logs, strict=True):
        before = values[move.scaled[0]]
        for at in move.scaled if log else ():
            values[at] = _tidy(numbers[at], values[at] * math.exp(log))
        for at in move.following:
            values[at] = float(f"{values[at] + move.sign * (values[move.scaled[0]] - before):.12g}")
    return tuple(values)


def _tidy(number: Number, value: float) -> float:
    low, high = _LIMITS.get(number.name, (1, 10**9) if number.is_whole else (-math.inf, math.inf))
    value = min(max(value, low), high)
    return round(value) if number.is_whole else float(f"{value:.4g}")


def free_numbers(subject: Subject, variation: Variation, typed: TypedNumbers) -> TypedNumbers:
    """Without those that turn out to be sizes, or to stand where a name cannot."""

    def can_vary(numbers: Sequence[Number]) -> bool:
        part = replace(typed, numbers=numbers)
        others = [at.value + 1 if at.is_whole else 1.1 * at.value for at in numbers]
        with suppress(InputError):
            tries = {typed.label: [part.row(part.given), part.row(others)]}
            sweep = subject.bench.load("search", with_tries(part.named(variation), tries)).sweep
            shapes = (column for item in sweep.algorithms for column in item.shape.values())
            return all(column.dimension != DIMENSION for column in shapes)
        return False

    if not typed.numbers or can_vary(typed.numbers):
        return typed
    return replace(typed, numbers=[number for number in typed.numbers if can_vary([number])])


def moves_of(subject: Subject, named: Variation, typed: TypedNumbers) -> list[Move]:
    """Equal numbers move together and apart. `named` has this method alone."""
    by_value: dict[float, list[int]] = {}
    for at, number in enumerate(typed.numbers):
        if not number.is_unwritten:
            by_value.setdefault(number.value, []).append(at)
    together = [tuple(places) for places in by_value.values() if len(places) > 1]
    plain = [Move(group) for group in (*together, *((at,) for at in range(len(typed.numbers))))]
    if (kept := _harmless(subject, named, typed, plain)) is None:
        pairs = _pairs([move.scaled for move in plain], typed.given)
        return [*plain, *(move for move in pairs if _are_weights(move, typed.given))]
    rigid = [move.scaled for move in plain if move not in kept][:_MOST_PAIRED]
    pairs = (move for move in _pairs(rigid, typed.given) if not _repeats(move, kept))
    return [*kept, *(_harmless(subject, named, typed, list(pairs)) or [])]


def _pairs(groups: Sequence[Group], values: Sequence[float]) -> Iterator[Move]:
    for pair in combinations(groups, 2):
        small, large = sorted(pair, key=lambda group: values[group[0]])
        if not {*small} & {*large}:
            yield from (Move(small, large, sign) for sign in (1, -1))


def _are_weights(move: Move, values: Sequence[float]) -> bool:
    """As in 0.9x + 0.1T(x), and in 1.3x − 0.3x_prev."""
    return math.isclose(values[move.following[0]] - move.sign * values[move.scaled[0]], 1)


def _repeats(move: Move, others: Sequence[Move]) -> bool:
    return move.sign == 1 and Move(tuple(sorted(move.scaled + move.following))) in others


def _harmless(
    subject: Subject, named: Variation, typed: TypedNumbers, moves: list[Move]
) -> list[Move] | None:
    """Those after which the method moves with the problem as well as before.

    None if it never does, or the problem cannot be shifted.
    """
    nudged = [moved(typed.numbers, typed.given, [move], [_NUDGE]) for move in moves]
    distinct = list(dict.fromkeys([typed.given, *nudged]))
    if len(distinct) == 1:
        return moves
    shift = next(iter(subject.scales.values())).travel
    short = replace(
        named.thinned(1), stop=named.stop | {"max_iterations": _UPDATES, "tolerance": None}
    )
    tries = {typed.label: list(map(typed.row, distinct))}
    try:
        loaded = subject.bench.load(
            "search", with_tries(short.with_entry("shift", [0, shift]), tries)
        )
    except InputError:
        return None
    tests = [_drifts(loaded, later, shift) <= most for later, most in _STILL.items()]
    if not (tests := [still for still in tests if still[0]]):
        return None
    passed = dict(zip(distinct, np.all(tests, axis=0), strict=True))
    return [move for move, values in zip(moves, nudged, strict=True) if passed[values]]


def _drifts(loaded: Loaded, later: float, shift: float) -> np.ndarray:
    """Of each try: how far its iterate is from having moved with the problem, beside the shift."""
    sweep, algorithm = replace(loaded.sweep, _programs={}), loaded.sweep.algorithms[0]
    recurrences = {size: _later(item, later) for size, item in algorithm.recurrences.items()}
    count = sweep.sizes[DIMENSION]
    places = {
        name: np.full(2 * count, algorithm.places.get(name, [0])[0]) for name in algorithm.reads
    }
    places |= {"shift": np.repeat([0, 1], count), DIMENSION: np.tile(np.arange(count), 2)}
    runs = Runs(sweep, replace(algorithm, recurrences=recurrences), places, 2 * count)
    length = next(runs.by_program())[0].problem.dim
    plain, shifted = runs.compute("numpy").arrays["x_final"][:, :length].reshape(2, count, -1)
    with np.errstate(all="ignore"):
        return abs(shifted - shift - plain).max(axis=1) / shift


def _later(recurrence: Recurrence, updates: float) -> Recurrence:
    def at(value: Expr) -> Expr:
        return graph.substitute(value, {"n": graph.N + updates})

    def loop(item: Loop) -> Loop:
        start, update = ({key: at(own[key]) for key in own} for own in (item.start, item.update))
        in_test, in_update = (tuple(map(loop, own)) for own in (item.in_test, item.in_update))
        return Loop(start, update, at(item.going), in_test, in_update, item.passes)

    update = {state: at(value) for state, value in recurrence.update.items()}
    return replace(recurrence, update=update, loops=tuple(map(loop, recurrence.loops)))
