"""The problem's names, gathered once before any method is bound.

Every method reads them, and none can change them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from types import MappingProxyType

from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.problems.custom import Custom
from fixsweep.language.problems.problem import Problem
from fixsweep.language.problems.typed import Typed
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.syntax.definitions import Definition, parse_definitions


@dataclass(frozen=True, eq=False)
class SealedProblem:
    """One problem of one size. `own` is the user's; the rest is what a built-in problem offers."""

    problem: Problem
    own: OwnDefinitions
    pieces: Mapping[str, Definition]
    data: Mapping[str, Expr | Matrix | ConvexSet]
    functions: Mapping[str, Callable[..., Expr]]
    settings: Sequence[str]
    """The entries that a built-in T reads."""

    @cached_property
    def offered(self) -> frozenset[str]:
        return frozenset((*self.pieces, *self.data, *self.functions))

    @cached_property
    def known(self) -> tuple[str, ...]:
        return (*self.own.names, *self.pieces, *self.data, *self.functions)

    @property
    def is_typed(self) -> bool:
        """If not, T is built in."""
        return isinstance(self.problem, Typed)

    @property
    def runs_python(self) -> bool:
        return bool(self.own.functions) or isinstance(self.problem, Custom)


def seal(problem: Problem, own: OwnDefinitions, settings: Sequence[str]) -> SealedProblem:
    data = MappingProxyType(problem.offered())
    functions = MappingProxyType(problem.offered_functions())
    return SealedProblem(problem, own, _pieces(problem.pieces), data, functions, tuple(settings))


@cache
def _pieces(text: str) -> Mapping[str, Definition]:
    return MappingProxyType(parse_definitions(text, None))
