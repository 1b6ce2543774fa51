"""Tables of the terms that depend on n alone: computed once for all the runs that share them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fixsweep.language.graphs.graph import Expr, N, walk
from fixsweep.language.graphs.interpreter import Interpreter, Values, constant_value


class Table(NamedTuple):
    values: np.ndarray
    """Shape (updates, rows); either may be 1 when nothing varies along it."""
    row: np.ndarray
    """For each run asked about."""


class Sequences:
    def __init__(self, terms: Sequence[Expr], interpreter: Interpreter, values: Values) -> None:
        self.terms = [self._distinct(term, interpreter, values) for term in terms]

    @staticmethod
    def _distinct(
        term: Expr, interpreter: Interpreter, values: Values
    ) -> tuple[Expr, Values, np.ndarray]:
        """The term, the distinct combinations of its n-free parts, and each run's combination."""
        steady = {item for item in walk([term]) if "n" not in item.symbols}
        parts = [item for item in walk([term], stop=steady) if item in steady]
        columns = interpreter.evaluate(parts, values)
        row = first = np.zeros(len(interpreter.instance), int)
        for column in columns:
            if len(column) > 1:
                place = np.unique(column.view(np.int64), return_inverse=True)[1]
                _, first, row = np.unique(
                    row * len(row) + place, return_index=True, return_inverse=True
                )
        distinct = (column[first] if len(column) > 1 else column for column in columns)
        return term, dict(zip(parts, distinct, strict=True)), row

    @property
    def rows(self) -> int:
        return sum(int(row.max()) + 1 for _, _, row in self.terms)

    def tables(self, runs: np.ndarray, first: int, last: int) -> list[Table]:
        """For the updates that follow iterations `first` to `last - 1`; the first
        update has n = 1.
        """
        n = np.arange(first + 1.0, last + 1)[:, None]
        tables = []
        for term, parts, row in self.terms:
            rows = row[runs]
            # Leave out the rows of stopped runs.
            if any(len(column) > 1 for column in parts.values()):
                needed = np.flatnonzero(counts := np.bincount(rows))
                rows = (np.cumsum(counts > 0) - 1)[rows]
                parts = {
                    part: column[needed] if len(column) > 1 else column
                    for part, column in parts.items()
                }
            tables.append(Table(np.atleast_2d(constant_value(term, parts | {N: n})), rows))
        return tables
