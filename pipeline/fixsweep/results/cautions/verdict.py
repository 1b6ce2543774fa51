"""The outcome of one check."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any


class Outcome(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    detail: str
    """One sentence, without its full stop."""
    evidence: dict[str, Any] = field(default_factory=dict)
    """Of a failure: what to draw."""

    @property
    def fails(self) -> bool:
        return self.outcome is Outcome.FAILS

    def shown_by(self, trials: Mapping[str, object]) -> "Verdict":
        """With the runs of the change that it fails under."""
        if not self.fails:
            return self
        return replace(self, evidence=self.evidence | {"trial": trials[self.evidence["change"]]})


def holds(detail: str) -> Verdict:
    return Verdict(Outcome.HOLDS, detail)


def fails(detail: str, **evidence: Any) -> Verdict:
    return Verdict(Outcome.FAILS, detail, evidence)


def skipped(detail: str) -> Verdict:
    return Verdict(Outcome.SKIPPED, detail)
