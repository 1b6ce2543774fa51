"""What is left of the claim's leads in the variations that a check has run."""

from collections.abc import Collection, Mapping

import numpy as np

from fixsweep.results.cautions.leads import Lead, is_logarithmic, survival
from fixsweep.results.cautions.verdict import Grounds, Verdict, fails
from fixsweep.studies.audit.bench import Trial
from fixsweep.studies.audit.exhibit import shown_by
from fixsweep.studies.audit.subject import Subject

_RESOLUTION = 0.25
"""One method, typed or tuned in two ways, may end this far from itself."""
ALL_BUT_GONE = f"the gap is under {_RESOLUTION:.0%}, and under a quarter of what it was"


def lead_after(
    subject: Subject, trials: Mapping[str, Trial], left_out: Collection[str] = ()
) -> Verdict:
    """`trials` are by the phrase that tells the change."""

    def kept(leads: Mapping[str, Lead]) -> dict[str, Lead]:
        return {rival: lead for rival, lead in leads.items() if rival not in left_out}

    after = {change: kept(subject.claim.leads_in(trial.ds)) for change, trial in trials.items()}
    verdict = survival(kept(subject.leads), after)
    # Winning every pair by one iteration is not the lead that was claimed.
    shrunk = (
        fails(f"{change}, {ALL_BUT_GONE}: {lead}", Grounds(change, [rival]))
        for change, leads in after.items()
        for rival, lead in leads.items()
        if is_all_but_gone(subject, rival, abs(lead.gap))
        and lead.measure == subject.leads[rival].measure
        and 2 * lead.pairs_in_gap > lead.pairs
    )
    return shown_by(verdict if verdict.fails else next(shrunk, verdict), trials)


def is_all_but_gone(subject: Subject, rival: str, gap: float) -> bool:
    """`gap` is of logarithms."""
    before, claim = subject.leads.get(rival), subject.claim
    if not (before and before.is_ahead and is_logarithmic(claim.whole, claim.metric)):
        return False
    return gap < min(np.log1p(_RESOLUTION), before.gap / 4)
