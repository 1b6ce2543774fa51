"""The audit from start to end: the sweep, the checks, and the report."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import pandas as pd

from fixsweep.errors import (
    InputError,
    WorkError,
    as_clause,
    counted,
    listed,
    shortened,
    suggestion,
)
from fixsweep.results.cautions.claim import ALONE, Claim
from fixsweep.results.cautions.verdict import Outcome, Verdict, skipped
from fixsweep.results.dataset import boxes
from fixsweep.results.dataset.loading import loaded as with_numbers
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.results.statistics.answer import answer
from fixsweep.running.store.location import Location
from fixsweep.studies.asked_metric import check_metric
from fixsweep.studies.audit.bench import Bench, seconds, seconds_a_case
from fixsweep.studies.audit.evidence import Evidence, evidence
from fixsweep.studies.audit.fairness import check_fairness
from fixsweep.studies.audit.headlines import headed
from fixsweep.studies.audit.numerics import check_discretisation, check_rounding, check_tolerance
from fixsweep.studies.audit.operators import check_operators
from fixsweep.studies.audit.page import write_page
from fixsweep.studies.audit.shift import check_shift
from fixsweep.studies.audit.stall import check_stall
from fixsweep.studies.audit.starts import check_starts
from fixsweep.studies.audit.subject import Subject
from fixsweep.studies.audit.tuning import check_tuning
from fixsweep.studies.variation import variation_of
from fixsweep.sweep.load import Loaded

# By whether the problem is in Python, whose cost is not known beforehand.
_MOST_RUNS = {False: 10_000, True: 1_000}
_SWEEPS_SHARE = 0.25


def _cost(subject: Subject) -> Verdict:
    claim = subject.claim
    if "error" not in claim.whole:  # the check needs traces
        claim = Claim(subject.reference.ds, claim.metric.variable, claim.algorithm)
    return claim.cost()


CHECKS: dict[str, Callable[[Subject], Verdict]] = {
    "stall": check_stall,
    "fairness": check_fairness,
    "starts": check_starts,
    "shift": check_shift,
    "cost": _cost,
    "tuning": check_tuning,
    "edge": lambda subject: subject.claim.edge(),
    "tolerance": check_tolerance,
    "rounding": check_rounding,
    "discretisation": check_discretisation,
    "operators": check_operators,
}
_NEED_A_RIVAL = ("fairness", "starts", "shift", "cost", "tolerance", "rounding", "discretisation")


def run_audit(
    loaded: Loaded,
    bench: Bench,
    claimed: str | None,
    metric: str | None,
    overwrite: bool,
    reuse: Sequence[Location],
) -> pd.DataFrame:
    subject = subject_of(loaded, bench, claimed, metric, overwrite, reuse)
    verdicts, shown = {}, dict[str, Evidence]()
    for name in CHECKS:
        bench.reporter.say(f"Checking {name}")
        verdicts[name] = verdict_of(subject, name)
    if verdicts["stall"].grounds.stalled_share > 0.5:
        hollow = skipped(
            f"{subject.claim.algorithm} stalls, so stopping sooner than a rival is no lead",
            opens_with_name=True,
        )
        verdicts |= {
            name: hollow
            for name in (*_NEED_A_RIVAL, "tuning")
            if verdicts[name].outcome is Outcome.HOLDS and name != "fairness"
        }
    for name in (name for name, verdict in verdicts.items() if verdict.fails):
        with suppress(InputError, WorkError):  # the page says that there is no plot
            shown[name] = evidence(subject, name, verdicts[name])
    rows = [
        (name, str(verdict.outcome), headed(name, verdict)) for name, verdict in verdicts.items()
    ]
    table = answer(
        pd.DataFrame(rows, columns=["check", "verdict", "detail"]),
        _notes(subject, loaded.sweep.runs),
        claim=subject.claim.algorithm,
    )
    write_page(table, shown, bench.folder, loaded.description.file_name)
    return table


def subject_of(
    loaded: Loaded,
    bench: Bench,
    claimed: str | None = None,
    metric: str | None = None,
    overwrite: bool = False,
    reuse: Sequence[Location] = (),
) -> Subject:
    """Run the sweep, or a sample of it."""
    labels = loaded.sweep.labels
    if claimed is not None and claimed.strip().casefold() not in map(str.casefold, labels):
        raise InputError(
            f"claim: the sweep has no algorithm '{shortened(claimed)}'. "
            f"{suggestion(claimed, labels)}"
        )
    if any(item.is_worst_case for item in loaded.sweep.algorithms):
        raise InputError(
            "problem.name: a worst case is over every operator and start already, so there is "
            "nothing to vary. Use `fixsweep run`."
        )
    check_metric(loaded.sweep, metric, "the audit")
    bench.prepare()
    loaded = _within_budget(loaded, bench)
    ds = with_numbers(as_dataset(bench.run("sweep", loaded, overwrite, bench.reporter, reuse)))
    sweep = loaded.sweep
    bench.spent = seconds(sweep)
    if sweep.code:
        measured = float(boxes.sampled(ds)["seconds"].mean()) * len(sweep.algorithms)
        bench.slowness = max(1, measured / seconds_a_case(sweep))
    return Subject(loaded, Claim(ds, metric, claimed), bench)


def _within_budget(loaded: Loaded, bench: Bench) -> Loaded:
    """The sweep itself, or evenly spaced values of it."""
    sweep, allowed = loaded.sweep, _SWEEPS_SHARE * bench.budget
    most = _MOST_RUNS[bool(sweep.code)]
    if sweep.cells <= most and seconds(sweep) <= allowed:
        return loaded
    if (needed := seconds_a_case(sweep)) > allowed:
        raise InputError(
            f"budget: one run of each algorithm takes about {needed:.3g} s, so {bench.budget:g} s "
            f"will not do. Give --budget {20 * needed:.0f} or more, or lower stop.max_iterations."
        )
    variation = variation_of(loaded, bench.folder)
    thinned = variation.thinned(min(most / len(sweep.algorithms), allowed / needed))
    if thinned.cases == variation.cases:
        return loaded
    sample = bench.load("sample", thinned)
    bench.describe("sample", sample, "evenly spaced values of the sweep")
    return sample


def verdict_of(subject: Subject, name: str) -> Verdict:
    if name in _NEED_A_RIVAL and not subject.claim.has_rivals:
        return ALONE
    try:
        return CHECKS[name](subject)
    except (InputError, WorkError) as error:
        return skipped(f"it could not be run: {as_clause(error)}")


def _notes(subject: Subject, runs: int) -> list[str]:
    claim, sampled = subject.claim, subject.loaded.sweep.runs
    at_best = ", each at its best swept parameters" * bool(claim.choices)
    ahead = [rival for rival, lead in claim.leads.items() if lead.is_behind]
    return [
        f"The claim: {claim.algorithm} beats the others in {claim.metric.label}{at_best}.",
        f"In the sweep itself it is behind {listed(ahead)}." if ahead else "",
        f"The audit sampled {sampled:,} of the sweep's {runs:,} runs, at evenly spaced values."
        if sampled < runs
        else "",
        f"The variations ran on {counted(subject.variation.cases, 'case')} of each problem, "
        f"within a budget of {subject.bench.budget:g} s of estimated computing.",
    ]
