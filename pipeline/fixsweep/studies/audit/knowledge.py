"""What a method knows of its problem beyond the operators: the solution, or the data."""

from collections.abc import Iterator, Set
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from fixsweep.errors import InputError
from fixsweep.language.binding.binder import Binder
from fixsweep.language.binding.columns import SizeIsSwept
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.names_read import reached
from fixsweep.language.binding.resolution import Source
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.studies.audit.update_reads import reads_of

_OPERATORS = ("T", "F", "P", "J", "C", "P_C", "J_F", "J_G")


class Known(NamedTuple):
    is_solution: bool
    name: str
    place: str


class Knowledge:
    """Of one method on one problem.

    `shared` are the functions that every method calls, which count as operators too.
    """

    def __init__(self, binder: Binder, shared: Set[str]) -> None:
        self.binder, self.sealed, self.shared = binder, binder.scope.sealed, shared

    def found(self) -> list[Known]:
        named = (Source.RUN, Source.DEFINITION, Source.PIECE)
        return [
            Known(*item, read.place)
            for read in reads_of(self.binder)
            if read.meaning.source in named and not read.is_built_in
            for item in self._behind(read.meaning.name, in_scalar=False)
        ]

    def read_by(self, name: str) -> set[str]:
        return reached(name, self._names_in)

    def _names_in(self, name: str) -> Set[str]:
        definition = self.sealed.own.formulas.get(name) or self.sealed.pieces.get(name)
        return definition.names if definition else set()

    @cached_property
    def _of_operators(self) -> set[str]:
        """The operators, and all that they read."""
        names = {*_OPERATORS, *self.shared}
        return names.union(self.sealed.data, *map(self.read_by, names))

    @cached_property
    def _solution(self) -> set[str]:
        """Its names."""
        found, name = {"solution", "signal"}, "solution"
        while (item := self.sealed.own.formulas.get(name)) and item.formula.tree.op == "name":
            found.add(name := item.formula.tree.value)
        return found

    def _behind(self, name: str, in_scalar: bool) -> Iterator[tuple[bool, str]]:
        """A fixed number, such as L, may be made of the data."""
        if name in self._solution:
            yield True, name
            return
        if name not in self.sealed.known:
            return
        value = self._value(name)
        is_fixed = isinstance(value, Expr) and graph.is_steady(value)
        is_vector = isinstance(value, Expr) and value.axis
        is_array = isinstance(value, Matrix) or (is_fixed and is_vector)
        is_of_iterate = isinstance(value, Expr) and not is_fixed
        if name in self._of_operators and (is_array or not isinstance(value, Expr)):
            if is_array and not in_scalar and name not in _OPERATORS:
                yield False, name
            return
        in_scalar |= isinstance(value, Expr) and not is_array and not is_of_iterate
        for other in sorted(self._names_in(name)):
            yield from self._behind(other, in_scalar)

    def _value(self, name: str) -> Value | None:
        scope = self.binder.scope
        with suppress(InputError, SizeIsSwept), scope.at("problem"), scope.recording():
            return scope.lookup(name, Frame(unshifted=True))
        return None
