"""Does the lead depend on the tolerance, on rounding, or on the quadrature?"""

from dataclasses import replace

import numpy as np

from fixsweep.language.binding.frame import JITTER
from fixsweep.results.cautions.claim import FACTORS
from fixsweep.results.cautions.leads import survival
from fixsweep.results.cautions.verdict import Verdict, fails, holds, skipped
from fixsweep.results.dataset import runs
from fixsweep.results.dataset.loading import loaded
from fixsweep.studies.audit.exhibit import Exhibit, shown_by
from fixsweep.studies.audit.lead_after import lead_after
from fixsweep.studies.audit.subject import Subject

_JITTERS = [0, 1e-15, -2e-15, 3e-15, -4e-15, 5e-15, -6e-15, 7e-15, -8e-15]
_JITTERED_CASES = 10


def check_tolerance(subject: Subject) -> Verdict:
    claim, tolerance = subject.claim, runs.tolerance(subject.claim.whole)
    if tolerance is None:
        return skipped("the sweep has no tolerance: it compares after a fixed number of updates")
    found = {
        factor * tolerance: claim.leads_at(subject.reference.ds, factor * tolerance)
        for factor in FACTORS
    }
    if trial := subject.tightest:
        *between, last = subject.tighter
        found |= {value: claim.leads_at(trial.ds, value) for value in between}
        found[last] = claim.leads_in(trial.ds)
    verdict = claim.tolerance(found, subject.leads)
    if not verdict.fails:
        tried = f"; tried from {max(found):g} to {min(*found, tolerance):g}"
        left = ", since a tighter one is rounding" * (len(subject.tighter) < len(FACTORS))
        return replace(verdict, clause=verdict.clause + tried + left)
    shown = verdict.grounds.tolerance
    variation = subject.variation if shown > tolerance else subject.run_on(shown)
    variation = variation.with_stop(tolerance=float(f"{shown:.12g}"))
    trial = subject.bench.trial("tolerance", variation, f"a tolerance of {shown:g}")
    return fails(verdict.clause, Exhibit(trial=trial))


def check_rounding(subject: Subject) -> Verdict:
    base = subject.above_rounding(subject.variation)
    few = base.thinned(min(_JITTERED_CASES, subject.affordable(6 * len(_JITTERS))))
    trial = subject.bench.trial(
        "rounding", few.with_entry(JITTER, _JITTERS), "starts that differ in their last digits"
    )
    plain, *jittered = (
        subject.claim.leads_in(loaded(trial.ds.sel({JITTER: value}))) for value in _JITTERS
    )
    if base is not subject.variation:
        led = {
            rival: lead
            for rival, lead in plain.items()
            if (was := subject.leads.get(rival)) and was.is_ahead
        }
        change = f"taking errors below {subject.floor(moved=False):g} for rounding"
        if (verdict := survival(subject.leads, {change: led})).fails:
            return shown_by(verdict, {change: subject.reference})
    ahead = [lead for lead in plain.values() if lead.is_ahead]
    if not ahead:
        return skipped("there is no lead over a rival to put to this test")
    change, swings = f"over {len(jittered)} changes of the start in its 15th digit", {}
    for lead in ahead:
        others = [found[lead.rival] for found in jittered if lead.rival in found]
        swings[lead] = np.nanmax(
            [0, *(abs(other.gap - lead.gap) / (abs(lead.gap) or np.nan) for other in others)]
        )
        if lost := [other for other in others if not other.is_ahead]:
            often = "once" if len(lost) == 1 else f"{len(lost)} times"
            clause = (
                f"{change}, the lead over {lead.rival} is lost {often}: as given, {lead}; then "
                f"{lost[0]}"
            )
            return fails(clause, Exhibit(trial=trial, panels=JITTER))
    lead = max(swings, key=swings.__getitem__)
    clause = (
        f"{change}, the lead over {lead.rival} moves by at most {max(swings[lead], 0.01):.0%} of "
        f"itself; {lead}"
    )
    if swings[lead] >= 1:
        return fails(clause, Exhibit(trial=trial, panels=JITTER))
    return holds(clause)


def check_discretisation(subject: Subject) -> Verdict:
    spaces = {
        part.label: [item.space for item in part.problems.values()] for part in subject.loaded.parts
    }
    nodes = {
        label: 2 * max(item.length for item in found)
        for label, found in spaces.items()
        if found[0].interval
    }
    if not nodes:
        return skipped("the problem is not in L², so it has no nodes")
    change = f"with {nodes['']} nodes" if "" in nodes else "with twice the nodes"
    variation = subject.above_rounding(subject.variation).with_problem_key("nodes", nodes)
    trial = subject.bench.trial("discretisation", variation, change)
    return lead_after(subject, {change: trial})
