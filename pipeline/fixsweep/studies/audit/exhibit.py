"""What a failed check leaves for `evidence.py` to draw."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from fixsweep.results.cautions.verdict import Grounds, Verdict
from fixsweep.studies.audit.bench import Trial
from fixsweep.studies.variation import Variation
from fixsweep.sweep.batches import Runs
from fixsweep.theory.properties import Sample


class Finding(NamedTuple):
    """The sampled pairs of one map, at one setting of its problem."""

    sample: Sample
    run: Runs
    where: str


@dataclass(frozen=True)
class Exhibit(Grounds):
    """The grounds of a failure, with the runs that the audit made to find it."""

    trial: Trial | None = None
    panels: str | None = None
    """The dimension of the trial that gets a panel for each value."""
    stalled: Variation | None = None
    """The one under which the claim stops short of a solution."""
    finding: Finding | None = None


def exhibit_of(verdict: Verdict) -> Exhibit:
    return Exhibit(**vars(verdict.grounds))


def shown_by(verdict: Verdict, trials: Mapping[str, Trial]) -> Verdict:
    """With the runs of the change that it fails under."""
    if not verdict.fails:
        return verdict
    return replace(
        verdict, grounds=replace(exhibit_of(verdict), trial=trials[verdict.grounds.change])
    )
