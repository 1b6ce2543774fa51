"""A named value of a sweep, swept or not."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.syntax.formula import Formula

Option = Formula | np.ndarray
"""A formula, or a vector given by its components."""


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    key: str
    """Where it was given, such as `grid.eta`."""
    values: np.ndarray
    """Numbers, or the text as typed; one value if it is not swept."""
    options: tuple[Option, ...]
    """The meaning of each text; empty for numbers."""
    dimension: str | None = None
    coordinate: str | None = None
    labels: tuple[str, ...] = ()
    """Those of its texts that name a point."""

    @cached_property
    def digest(self) -> str:
        meanings = (
            b"".join(map(meaning, self.options))
            if self.options
            else self.values.astype(float).tobytes()
        )
        return hashlib.sha256(meanings + frozen_text(self.labels).encode()).hexdigest()[:16]

    @property
    def names(self) -> set[str]:
        """The names that its formulas use."""
        formulas = {
            option.template: option for option in self.options if isinstance(option, Formula)
        }
        return {name for formula in formulas.values() for name in formula.names}


def meaning(option: Option) -> bytes:
    """Equal for options that differ only in spelling."""
    if isinstance(option, Formula):
        return option.template.digest + np.array(option.numbers, float).tobytes()
    return hashlib.sha256(option.tobytes()).digest()
