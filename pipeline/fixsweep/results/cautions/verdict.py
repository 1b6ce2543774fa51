"""The outcome of one check."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from fixsweep.results.dataset.labels import capitalised


class Outcome(StrEnum):
    FAILS = "fails"
    HOLDS = "holds"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Grounds:
    """Where a check failed. Each check sets the parts that it has."""

    change: str = ""
    """The phrase that tells the change under which the lead is lost."""
    rivals: Sequence[str] = ()
    """Those that it is lost to, the worst loss first."""
    algorithm: str = ""
    x: str | None = None
    """The count of calls, or the parameter, along which the failure shows."""
    tolerance: float = 0
    stalled_share: float = 0


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    clause: str
    """What was found, as it would stand in the middle of a sentence."""
    grounds: Grounds = Grounds()
    opens_with_name: bool = False

    @property
    def fails(self) -> bool:
        return self.outcome is Outcome.FAILS

    @property
    def detail(self) -> str:
        """As a sentence of its own, without the full stop."""
        return self.clause if self.opens_with_name else capitalised(self.clause)


def holds(clause: str) -> Verdict:
    return Verdict(Outcome.HOLDS, clause)


def fails(clause: str, grounds: Grounds, opens_with_name: bool = False) -> Verdict:
    return Verdict(Outcome.FAILS, clause, grounds, opens_with_name)


def skipped(clause: str, opens_with_name: bool = False) -> Verdict:
    return Verdict(Outcome.SKIPPED, clause, opens_with_name=opens_with_name)
