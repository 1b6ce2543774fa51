"""How a formula finds its names.

Entries and definitions are formulas in turn, so each asks through this.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from fixsweep.errors import InputError
from fixsweep.language.binding.frame import Frame, Names
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.resolution import Resolver
from fixsweep.language.binding.sealed import SealedProblem
from fixsweep.language.binding.values import Function, LocatedError, Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, Expr


class Lookup(Ledger, ABC):
    def __init__(self, names: Names, sealed: SealedProblem, pinned: Mapping[str, Any]) -> None:
        super().__init__(sealed.problem.space, pinned)
        self.names, self.sealed, self.resolver = names, sealed, Resolver(names, sealed)
        self.x, self.x_prev = (graph.symbol(name, sealed.problem.dim) for name in ("x", "x_prev"))

    @property
    def python_guard(self) -> Expr:
        """Where the problem runs Python, a value holds only for the runs that got to it."""
        return self.reached if self.sealed.runs_python else ONE

    @abstractmethod
    def find(self, name: str, frame: Frame) -> Value | None: ...

    @abstractmethod
    def lookup(self, name: str, frame: Frame) -> Value: ...

    @abstractmethod
    def callee(self, name: str, frame: Frame) -> Value:
        """As `lookup`, with other advice if there is none."""

    @abstractmethod
    def function(self, name: str, frame: Frame) -> Function | None: ...

    @abstractmethod
    def random(self, draw: str, shape: list[int], frame: Frame) -> Value: ...

    @abstractmethod
    def applied_entry(self, name: str, point: Value, frame: Frame) -> Value:
        """f(v): the problem's f, or else an entry's formula with v for x."""

    def value_for_function(self, name: str) -> InputError:
        return LocatedError(
            f"{self.sealed.own.place(name)}: {name} is a value, and is called. Write {name}(x) = …."
        )
