"""A loop inside one update, such as a line search.

Its variables are symbols. Outside the loop, a node that depends on them means its value at the
run's last test. So a run that has left the loop only needs its variables frozen, and F(y) in the
loop and after it are one node.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from fixsweep.language.graphs.graph import Expr, walk
from fixsweep.language.graphs.operations import LAZY


@dataclass(frozen=True, eq=False)
class Loop:
    start: Mapping[Expr, Expr]
    update: Mapping[Expr, Expr]
    going: Expr
    """Not 0 for a run that makes another pass. It is 0 after a bounded number."""
    in_test: tuple["Loop", ...]
    """The loops that `going` needs, in order."""
    in_update: tuple["Loop", ...]
    passes: Expr | None = None
    """How many it makes, if that is known when it begins."""

    @cached_property
    def names(self) -> frozenset[str]:
        """Of its variables, and of those of the loops in it."""
        return frozenset(variable.value for loop in nested([self]) for variable in loop.start)

    @cached_property
    def inner_roots(self) -> list[Expr]:
        inner = (root for loop in (*self.in_test, *self.in_update) for root in loop.roots)
        return [self.going, *self.update.values(), *inner]

    @property
    def roots(self) -> list[Expr]:
        return [*self.start.values(), *self.inner_roots]

    @cached_property
    def inputs(self) -> list[Expr]:
        """The largest parts of it that no pass changes."""
        unchanging = {item for item in walk(self.inner_roots) if not item.symbols & self.names}
        return [item for item in walk(self.inner_roots, stop=unchanging) if item in unchanging]

    @cached_property
    def tested(self) -> set[Expr]:
        """What every test computes."""
        roots = [self.going, *self.start]
        for loop in self.in_test:
            roots += [*loop.inputs, *loop.tested]
        return {item for item in walk(roots, lazy=LAZY) if item.symbols & self.names}


def nested(loops: Iterable[Loop]) -> Iterator[Loop]:
    """These loops and all those in them."""
    for loop in loops:
        yield loop
        yield from nested((*loop.in_test, *loop.in_update))


def results_of(loops: tuple[Loop, ...], roots: list[Expr]) -> dict[Loop, list[Expr]]:
    """For each loop, the values of its last test that something outside it uses."""
    results = {}
    for loop in nested(loops):
        inside = set(nested([loop]))
        others = (other for other in nested(loops) if other not in inside)
        outside = [
            *roots,
            *(
                root
                for other in others
                for root in (other.going, *other.start.values(), *other.update.values())
            ),
        ]
        results[loop] = [item for item in walk(outside, stop=loop.tested) if item in loop.tested]
    return results
