"""Does the lead survive moving the problem, by a little and by its own scale?"""

from dataclasses import replace

import numpy as np
import xarray as xr

from fixsweep.errors import shortened
from fixsweep.language.binding.builtin_functions import LIBRARY
from fixsweep.language.graphs import graph
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.steps_text import formula_text
from fixsweep.results.cautions.verdict import Outcome, Verdict, fails, skipped
from fixsweep.studies.audit.exhibit import Exhibit
from fixsweep.studies.audit.lead_after import lead_after
from fixsweep.studies.audit.stall import stall_since_reference
from fixsweep.studies.audit.subject import Subject
from fixsweep.studies.audit.unmovable import unmovable_step
from fixsweep.studies.audit.update_reads import binder_of
from fixsweep.studies.variation import Variation
from fixsweep.sweep.load import Loaded

_SHARES = {"shift-small": 0.01, "shift": 1, "shift-back": -1}
_POINTS = ("x", "x_prev", "x_next", "x0")


def check_shift(subject: Subject) -> Verdict:
    base = _measuring_from_the_shift(subject, subject.above_rounding(subject.variation, moved=True))
    records = subject.reference.loaded.description.problems
    stated = {
        label: record.shift
        for label, record in records.items()
        if isinstance(record.shift, int | float)
    }
    was_swept = len(stated) < len(records)
    trials, stalled = {}, {}
    for name, share in _SHARES.items():
        amounts = {
            label: float(f"{share * scale.travel:.3g}") for label, scale in subject.scales.items()
        }
        shifts = {
            label: amount + (0 if was_swept else stated[label]) for label, amount in amounts.items()
        }
        change = (
            f"shifted by {amounts['']:g}"
            if "" in amounts
            else f"shifted by {share:g} times each problem's scale"
        )
        shifted = base.with_problem_key("shift", shifts)
        trials[change] = trial = subject.bench.trial(name, shifted, change)
        if not was_swept and not _starts_alike(subject.reference.ds, trial.ds):
            return skipped(
                "stop.error does not move with the problem; write it with `solution`, T or "
                "differences",
                opens_with_name=True,
            )
        if text := stall_since_reference(subject, trial.ds):
            stalled[f"{change}, {text}"] = shifted
    pinned = _pinned(trial.loaded)
    own = pinned.pop(subject.claim.algorithm, None)
    verdict = lead_after(subject, trials, left_out=pinned)
    if stalled and not verdict.fails:
        clause, variation = next(iter(stalled.items()))
        verdict = fails(clause, Exhibit(stalled=variation))
    if own and verdict.outcome is not Outcome.HOLDS:
        return skipped(f"{own}. Put it in the problem, as a set C", opens_with_name=True)
    if pinned and subject.leads.keys() <= pinned.keys():
        return skipped("; ".join(pinned.values()), opens_with_name=True)
    left = "".join(f"; left out, {cause}" for cause in pinned.values())
    return replace(verdict, clause=verdict.clause + left * (not verdict.fails))


def _pinned(shifted: Loaded) -> dict[str, str]:
    """Why a method solves another problem once this one has moved."""
    return {
        item.label: f"{item.label} has a constant of its own that cannot move with the problem"
        + f", in '{shortened(step.formula.text, 50)}'" * bool(step.formula.text)
        for item in shifted.sweep.algorithms
        if (step := unmovable_step(binder_of(shifted, item)))
    }


def _starts_alike(plain: xr.Dataset, shifted: xr.Dataset) -> bool:
    first, other = (ds["error"].isel(iteration=0).values for ds in (plain, shifted))
    size = np.nanmax(np.abs([*first.ravel(), 1]))
    return bool(np.isclose(first, other, 1e-3, 1e-6 * size, equal_nan=True).mean() > 0.5)


def _measuring_from_the_shift(subject: Subject, variation: Variation) -> Variation:
    """An error such as norm(x) means the distance to a solution that the shift moves."""
    measures = subject.loaded.parts[0].measures
    plain = {*_POINTS, "n", "i", "t", "dim", "e", *LIBRARY}
    plain |= {key.name for key in variation.entries}
    plain -= {"shift", *(name for part in subject.loaded.parts for name in part.table.own.names)}

    def moved(formula: Formula | None) -> str | None:
        if formula is None or not formula.names <= plain:
            return None
        if any(item.op == "T" for item in graph.walk([formula.expr])):
            return None
        points = {name: graph.symbol(name) - graph.symbol("shift") for name in _POINTS}
        return formula_text(
            graph.substitute(formula.read_with(formula.factors.intersection(LIBRARY)).expr, points)
        )

    metrics = dict(variation.record["metrics"])
    metrics |= {
        name: metrics[name] | {"formula": text}
        for name, item in measures.metrics.items()
        if (text := moved(item))
    }
    variation = replace(variation, record=variation.record | {"metrics": metrics})
    return variation.with_stop(error=text) if (text := moved(measures.error)) else variation
