"""Counting calls of the problem's functions as a careful loop would make them: equal calls in an
update count once.
"""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, ZERO, Expr, N


class Call(NamedTuple):
    name: str
    result: Expr
    """Equal calls have one result."""
    made: Expr
    """The condition under which a run makes it."""
    by_name: bool
    """False for what a built-in T does inside."""

    @property
    def times(self) -> Expr:
        return _times(self.result)


def repeated(call: Call, results: Expr, times: Expr) -> Call:
    """The calls that a binder makes. `results` tells them from others, and is never computed."""
    return Call(call.name, graph.node("repeated", results, times), ONE, call.by_name)


def _times(result: Expr) -> Expr:
    return result.args[1] if result.op == "repeated" else ONE


Key = tuple[str, Expr]


def _unguarded(result: Expr) -> Expr:
    """A call of Python is the same call, whichever runs get to it."""
    if not any(item.op == "only_if" for item in graph.walk([result])):
        return result
    return graph.rewrite([result], lambda item: item.args[1] if item.op == "only_if" else item)[0]


def _decided(result: Expr, condition: Expr, side: int) -> Expr:
    def taken(item: Expr) -> Expr:
        return item.args[side] if item.op == "where" and item.args[0] is condition else item

    return graph.rewrite([result], taken)[0]


def _plus(a: Expr, b: Expr) -> Expr:
    if a.op == b.op == "constant":
        return graph.as_expr(a.value + b.value)
    return b if a is ZERO else a if b is ZERO else a + b


@dataclass
class Tally:
    """The calls of one update, or of one pass of a loop.

    `outer` holds those made before it began.
    """

    outer: "Tally | None" = None
    made: dict[Key, Expr] = field(default_factory=dict)
    repeated: dict[Key, Expr] = field(default_factory=dict)
    """Where a call only repeats one of the pass before."""
    earlier: dict[str, Expr] = field(default_factory=dict)
    """Counts from the earlier passes of its loops."""
    branches: deque[Expr] = field(default_factory=lambda: deque(maxlen=4))
    """The conditions of the last few `if`s."""

    def add(self, calls: Iterable[Call], reached: Expr = ONE) -> None:
        for call in calls:
            key = call.name, _unguarded(call.result)
            for case, made in self._cases(key, graph.both(reached, call.made)):
                self._add(case, made)

    def _cases(self, key: Key, made: Expr) -> list[tuple[Key, Expr]]:
        """A call on a value that an `if` chose is split in two, if it may repeat a call made inside
        that `if`.
        """
        name, result = key
        for holds in reversed(self.branches) if key not in self.made else ():
            sides = [(name, _decided(result, holds, side)) for side in (1, 2)]
            if sides[0][1] is not result and any(
                self.made.get(side, ONE) is not ONE for side in sides
            ):
                return [(sides[0], graph.both(made, holds)), (sides[1], graph.both(made, ~holds))]
        return [(key, made)]

    def _add(self, key: Key, made: Expr) -> None:
        self.made[key] = graph.either(self.made.get(key, ZERO), made)

    def merge(self, other: "Tally") -> None:
        for key, made in other.made.items():
            self._add(key, made)
        self.repeated |= other.repeated
        for name, count in other.earlier.items():
            self.earlier[name] = _plus(self.earlier.get(name, ZERO), count)

    def so_far(self, key: Key) -> Expr:
        return graph.either(
            self.made.get(key, ZERO), self.outer.so_far(key) if self.outer else ZERO
        )

    def counts(self, keys: Iterable[Key]) -> dict[str, Expr]:
        counts = dict(self.earlier)
        for key in keys:
            fresh = self.made[key]
            if key in self.repeated:
                fresh = graph.both(fresh, ~self.repeated[key])
            if (times := _times(key[1])) is not ONE:
                fresh = graph.where(fresh, times, 0)
            counts[key[0]] = _plus(counts.get(key[0], ZERO), fresh)
        return counts


@dataclass
class Counters:
    """Scalars that count along with a loop's passes or a run's updates: each one's
    first and next value.
    """

    prefix: str
    start: dict[Expr, Expr] = field(default_factory=dict)
    update: dict[Expr, Expr] = field(default_factory=dict)

    def new(self, first: Expr) -> Expr:
        self.start[counter := graph.symbol(f"{self.prefix}calls{len(self.start)}")] = first
        return counter

    def summing(self, count: Expr) -> Expr:
        counter = self.new(ZERO)
        self.update[counter] = counter + count
        return counter

    def ever(self, made: Expr) -> Expr:
        counter = self.new(ZERO)
        self.update[counter] = graph.either(counter, made)
        return counter


def count_passes(
    test: Tally,
    body: Tally,
    start: Mapping[Expr, Expr],
    update: Mapping[Expr, Expr],
    inner: frozenset[str],
    prefix: str,
) -> Counters:
    """Count a loop's calls into the tally around it. `inner` names the variables of the loops in
    it.

    The last test's calls go there one by one, since the steps that follow may repeat them.
    """
    counters, outer, whole = Counters(prefix), test.outer, Tally()
    assert outer is not None
    whole.merge(test)
    whole.merge(body)
    own = {variable.value for variable in start}
    changing = [key for key in whole.made if key[1].symbols & (own | inner)]
    for key in changing:
        if not key[1].symbols & inner:
            first, following = ((key[0], _at(key[1], values)) for values in (start, update))
            if following in whole.made or outer.so_far(first) is not ZERO:
                test.repeated[key] = whole.repeated[key] = counters.new(outer.so_far(first))
                counters.update[test.repeated[key]] = whole.made.get(following, ZERO)
    outer.merge(test)
    earlier = {name: counters.summing(count) for name, count in whole.counts(changing).items()}
    outer.merge(Tally(earlier=earlier))
    for key, made in whole.made.items():
        if not key[1].symbols & (own | inner) and outer.made.get(key) is not ONE:
            outer.merge(Tally(made={key: counters.ever(made)}))
    return counters


def _at(result: Expr, values: Mapping[Expr, Expr]) -> Expr:
    by_name = {variable.value: value for variable, value in values.items()}
    return _unguarded(graph.substitute(result, by_name))


def count_updates(first: Tally, each: Tally) -> tuple[dict[str, Expr], Counters]:
    """Each function's calls in the first values of state and in the n − 1 updates so far."""
    counters, once = Counters("@"), Tally(made=dict(first.made))
    for key, made in each.made.items():
        if graph.is_steady(key[1]):
            once.merge(Tally(made={key: made if graph.is_steady(made) else counters.ever(made)}))
    totals = once.counts(once.made)
    for name, count in each.counts(key for key in each.made if not graph.is_steady(key[1])).items():
        so_far = count * (N - 1) if graph.is_steady(count) else counters.summing(count)
        totals[name] = _plus(totals.get(name, ZERO), so_far)
    return totals, counters
