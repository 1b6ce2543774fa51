"""The search of one method's numbers: each move alone, then the search of `tune` over the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fixsweep.results.dataset.metrics import Metric
from fixsweep.status import Status
from fixsweep.studies.audit.moves import Move, moved
from fixsweep.studies.audit.typed_numbers import TypedNumbers
from fixsweep.studies.search.optimiser import Search, Setting
from fixsweep.studies.search.outcomes import Outcomes, ranks_of
from fixsweep.studies.search.ranges import Range
from fixsweep.theory.screening import Screen

Values = tuple[float, ...]
"""One for each of the method's numbers."""

GENERATIONS = 6
_FACTORS = (2, 20, 1.2, 500, 6, 1e4, 100, 1.05)  # and their inverses; the most telling first
_WIDTH = 24  # of the logarithms of a move's factors
_MOST_MOVES = 5
_SPREAD = 0.05
_SLIGHT = 0.005  # of a logarithm
_FURTHER = 10  # times the residual at which the method stopped as it was given


@dataclass
class Tuner:
    """The check asks it for a generation, and tells it how that fared, until it has none."""

    typed: TypedNumbers
    moves: Sequence[Move]
    screens: Sequence[Screen]
    tries: int
    metric: Metric
    tolerance: float | None
    has_own_error: bool
    tried: list[Values] = field(default_factory=list)
    unreached: int = 0
    """The moves for which there were too few tries."""
    _search: Search | None = None
    _residuals: np.ndarray | None = None
    """Of the method as it was given."""

    def first(self) -> list[Values]:
        """As given, or the best of the search before; and from there each move alone."""
        self._centre = self.best if self.tried else self.typed.given
        self._alone: dict[Values, tuple[int, float]] = {self._centre: (-1, 0)}
        logs = [sign * math.log(factor) for factor in _FACTORS for sign in (1, -1)]
        for log in logs:
            for at, move in enumerate(self.moves):
                values = moved(self.typed.numbers, self._centre, [move], [log])
                if len(self._alone) < self.tries // 2 and self._meets_conditions(values):
                    self._alone.setdefault(values, (at, log))
        self.unreached = max(0, len(self.moves) - (self.tries // 2 - 1) // 2)
        self.tried, self._search = list(self._alone), None
        return list(self.tried)

    def after(self, latest: Outcomes) -> list[Values]:
        self._outcomes: Outcomes = self._outcomes + latest if self._search else latest
        self._residuals = latest.residual[0] if self._residuals is None else self._residuals
        merits = self._merits()
        self._search = self._search or self._begun(merits)
        if not self._leading:
            return []
        places = [*self._known, *range(len(self._alone), len(self.tried))]
        return list(map(self._values, self._search.after(ranks_of(merits)[places])))

    @property
    def best(self) -> Values:
        """Where the search began, unless another is clearly better."""
        merits = self._merits()
        at = int(ranks_of(merits).argmin())
        return self.tried[at] if _differ(merits, 0, at, 2 * _SLIGHT) else self._centre

    @property
    def least_cost(self) -> float:
        """The mean logarithm, among the tries with no run that ranks last; else NaN."""
        merits = self._merits()
        return float(merits["cost"].where(merits["last"] == 0).min())

    def _merits(self) -> pd.DataFrame:
        found = self._outcomes
        if self.has_own_error and self.tolerance and self._residuals is not None:
            # Shorter steps may meet such a rule sooner, and get less far.
            allowed = _FURTHER * np.fmax(self._residuals, self.tolerance)
            is_hollow = (found.status == Status.CONVERGED) & (found.residual > allowed)
            found = replace(found, status=np.where(is_hollow, Status.FAILED, found.status))
        return found.merits(self.metric, self.tolerance is not None)

    def _begun(self, merits: pd.DataFrame) -> Search:
        """Over the moves that gained most, and that made any difference."""
        alone, order = list(self._alone.values()), np.argsort(ranks_of(merits), kind="stable")
        telling = (alone[at][0] for at in order if _differ(merits, 0, int(at), _SLIGHT))
        effects = {move: _effect(merits, alone, move) for move in dict.fromkeys(telling)}
        first_with = {effect: move for move, effect in reversed(effects.items())}
        self._leading = [move for move in effects if move in first_with.values()][:_MOST_MOVES]
        self._known = [at for at, (move, _) in enumerate(alone) if move in (-1, *self._leading)]
        points = [
            np.array([0.5 + log / _WIDTH * (move == own) for own in self._leading])
            for move, log in map(alone.__getitem__, self._known)
        ]
        return Search(
            [Range(0, 1)] * len(self._leading),
            tries=self.tries - len(alone) + len(points),
            seed=0,
            generations=GENERATIONS,
            spread=_SPREAD,
            allows=self._admit,
            tried={tuple(point): point for point in points},
        )

    def _values(self, setting: Setting) -> Values:
        moves = [self.moves[at] for at in self._leading]
        return moved(
            self.typed.numbers, self._centre, moves, [_WIDTH * (at - 0.5) for at in setting]
        )

    def _admit(self, setting: Setting) -> bool:
        """Two settings may round to the same numbers."""
        values = self._values(setting)
        if is_new := values not in self.tried and self._meets_conditions(values):
            self.tried.append(values)
        return is_new

    def _meets_conditions(self, values: Values) -> bool:
        return all(screen.passes(self.typed.row(values)) for screen in self.screens)


def _effect(merits: pd.DataFrame, alone: list[tuple[int, float]], move: int) -> object:
    """Equal for two moves that do the same, as those of the 1 and the 20 in 1/(20L)."""
    first = [at for at, (own, _) in enumerate(alone) if own == move][:4]
    rows = merits.iloc[first].fillna(0).round(2).to_numpy().tolist()
    return str(sorted(rows)) if any(row[2] or row[3] for row in rows) else move


def _differ(merits: pd.DataFrame, one: int, other: int, least: float) -> bool:
    first, second = merits.iloc[one], merits.iloc[other]
    measure = "error" if np.isnan(first["cost"]) else "cost"
    ends_otherwise = any(first[name] != second[name] for name in ("last", "broken", "lasting"))
    return bool(ends_otherwise or abs(first[measure] - second[measure]) > least)
