"""How often the audit catches a planted artefact, and how often it fails an honest win.

    python benchmarks/audit.py [CONTESTS] [SEED] [KIND ...]

An honest contest gets every check. One with an artefact gets the check that should fail, and counts only if the
artefact makes the claim win.
"""

import sys
import tempfile
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from contests import ARTEFACTS, contest
from fixsweep.running.clusters.placement import Placement
from fixsweep.running.work.progress import Reporter
from fixsweep.studies.audit.bench import Bench
from fixsweep.studies.audit.whole_audit import CHECKS, subject_of, verdict_of
from fixsweep.sweep.load import load_sweep
from measure import heading, row

CONTESTS, SEED = 200, 2


def judged(case):
    """Whether the claim wins, and the verdicts."""
    kind = case[-1]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        bench = Bench(Path(folder), Placement(), Reporter(quiet=True), 120)
        subject = subject_of(load_sweep(contest(*case)), bench, "mine")
        names = CHECKS if kind == "honest" else [ARTEFACTS[kind]]
        verdicts = {name: verdict_of(subject, name) for name in names}
        wins = all(lead.is_ahead for lead in subject.claim.leads.values())
        return wins, {name: (verdict.outcome, verdict.detail) for name, verdict in verdicts.items()}


def main(count=CONTESTS, seed=SEED, *kinds):
    cases = list(product([int(seed)], range(int(count)), kinds or ["honest", *ARTEFACTS]))
    failing, skipped = defaultdict(list), defaultdict(int)
    with ProcessPoolExecutor() as pool:
        for case, (wins, verdicts) in zip(cases, pool.map(judged, cases), strict=True):
            kind, failed = case[-1], [detail for outcome, detail in verdicts.values() if outcome == "fails"]
            failing[kind] += [bool(failed)] * wins
            for name, (outcome, _) in verdicts.items():
                skipped[name] += kind == "honest" and outcome == "skipped"
            if not wins or bool(failed) == (kind == "honest"):
                print(
                    case, "" if wins else "no win", failed or list(verdicts.values())[:1], file=sys.stderr, flush=True
                )
    heading(f"The audit on {count} generated contests, seed {seed}")
    honest = failing.pop("honest", [])
    for kind, found in failing.items():
        row(f"{kind} fails `{ARTEFACTS[kind]}`", f"{sum(found)} of {len(found)}")
    if planted := [caught for found in failing.values() for caught in found]:
        share = sum(planted) / len(planted)
        row(
            "artefacts that fail the right check",
            f"{sum(planted)} of {len(planted)}, {share:.1%}",
            "95%",
            share >= 0.95,
        )
    if honest:
        share = sum(honest) / len(honest)
        row("honest wins that fail any check", f"{sum(honest)} of {len(honest)}, {share:.1%}", "2%", share <= 0.02)
        row("checks skipped on honest contests", ", ".join(f"{name} {n}" for name, n in skipped.items() if n))


if __name__ == "__main__":
    main(*sys.argv[1:])
