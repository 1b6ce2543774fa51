"""What a `[problem]` defines for formulas."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fixsweep.language.graphs.interpreter import is_arithmetic
from fixsweep.language.problems.python_calls import UserFunction
from fixsweep.language.spaces.vectors import Given
from fixsweep.language.syntax.definitions import Definition
from fixsweep.language.syntax.vocabulary import stem_and_index


@dataclass(frozen=True, eq=False)
class OwnDefinitions:
    formulas: Mapping[str, Definition] = field(default_factory=dict)
    """Numbers among the data are here too."""
    data: Mapping[str, Given] = field(default_factory=dict)
    functions: Mapping[str, UserFunction] = field(default_factory=dict)
    batched: bool = False
    images: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Those of the data that are pictures, in their own shapes."""

    @property
    def names(self) -> list[str]:
        return [*self.formulas, *self.data, *self.functions]

    @cached_property
    def families(self) -> dict[str, Definition]:
        """By stem, those whose index stands below."""
        found = (item for item in self.formulas.values() if item.is_family)
        return {stem_and_index(item.name)[0]: item for item in found}

    def __contains__(self, name: str) -> bool:
        return name in self.formulas or name in self.data or name in self.functions

    def place(self, name: str) -> str:
        if name in self.formulas:
            return str(self.formulas[name].place)
        return f"problem.{'data' if name in self.data else 'functions'}.{name}"

    def is_number(self, name: str) -> bool:
        """Such a definition is a default, which an entry of the grid may replace."""
        item = self.formulas.get(name)
        return item is not None and item.parameters is None and is_arithmetic(item.formula.expr)
