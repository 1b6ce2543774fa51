"""What is asked about a formula, and what is answered."""

from typing import Any, Literal, NamedTuple

from fixsweep.language.graphs.graph import Expr

Outcome = Literal["holds", "violated", "unknown"]


class Question(NamedTuple):
    kind: str
    """A key of `prover.PROOFS`."""
    formulas: tuple[Expr, ...]
    options: tuple[Any, ...] = ()
    """What its proof takes before the formulas."""


class Finding(NamedTuple):
    outcome: Outcome
    reason: str


class Undecided(Exception):
    """No argument at hand settles the question. The message, if any, is the reason shown."""

    @property
    def finding(self) -> Finding:
        return Finding("unknown", str(self) or "no proof and no counter-example was found")
