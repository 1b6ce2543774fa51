"""Does the lead survive an equal search over every method's numbers?"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import count

import numpy as np

from fixsweep.errors import InputError, cause_of, counted, listed
from fixsweep.language.binding.frame import JITTER
from fixsweep.language.methods.method import Origin
from fixsweep.results.cautions.verdict import Outcome, Verdict, fails, skipped
from fixsweep.studies.audit.exhibit import Exhibit
from fixsweep.studies.audit.lead_after import ALL_BUT_GONE, is_all_but_gone, lead_after
from fixsweep.studies.audit.moves import free_numbers, moves_of
from fixsweep.studies.audit.picard import against_picard
from fixsweep.studies.audit.subject import Subject
from fixsweep.studies.audit.tuner import Tuner, Values
from fixsweep.studies.audit.typed_numbers import TypedNumbers, typed_numbers
from fixsweep.studies.own_runs import own_runs
from fixsweep.studies.search.generations import with_tries
from fixsweep.studies.search.outcomes import Outcomes
from fixsweep.studies.variation import Variation
from fixsweep.theory.requirements import borrows_conditions
from fixsweep.theory.screening import Screen, screens

_TRIES, _FEWEST_TRIES = 192, 12
_SHARE = 3  # the search takes a third of the budget at most
_CASES, _SEEDS = 8, 4
_JITTER = 0.2
_MOST_SHOWN = 2


def check_tuning(subject: Subject) -> Verdict:
    picard = against_picard(subject)
    try:
        searched = _after_search(subject)
    except InputError as error:
        if not picard.fails:
            raise
        searched = skipped(f"the search could not be run ({cause_of(error)})")
    if searched.fails and not picard.fails:
        return searched
    if picard.fails:
        return replace(picard, clause=f"{picard.clause}; {searched.clause}")
    # Picard alone does not make it hold.
    return replace(searched, clause=f"{searched.clause}; {picard.clause}")


def _after_search(subject: Subject) -> Verdict:
    claim, base = subject.claim, subject.above_rounding(subject.variation)
    if not claim.has_rivals:
        return skipped("there is no rival to tune")
    tries = min(_TRIES, int(subject.affordable(_SHARE)))
    if tries < _FEWEST_TRIES:
        return skipped(f"a search would pass the budget of {subject.bench.budget:g} s")
    training = _training(subject, base, min(_CASES, subject.affordable(_SHARE * tries)))
    tuners = dict(_tuners(subject, training, tries))
    if not tuners.keys() - {claim.algorithm}:
        return skipped(f"no rival has a number to search{_in_python(subject)}")
    rounds = 1
    _search(subject, training, tuners, "search")
    # What is left of a lead that has shrunk so much may be the search's own luck.
    if _has_shrunk(subject, tuners):
        again = {label: copy(at) for label, at in tuners.items()}
        with suppress(InputError):  # the budget has ended
            _search(subject, training, again, "search-again")
            rounds, tuners = 2, again
    best = {label: tuner.best for label, tuner in tuners.items()}
    change = f"after up to {rounds * tries} tries each on other starts"
    verdict = _judged(subject, base, tuners, best, change, "tuning")
    if verdict.fails and (own := tuners.get(claim.algorithm)) and own.best != own.typed.given:
        # What the search chose for the claim may suit only the starts that it saw.
        as_given = best | {claim.algorithm: own.typed.given}
        kept = f"{change}, with {claim.algorithm} as it was given"
        other = _judged(subject, base, tuners, as_given, kept, "tuning-rivals")
        verdict = other if other.outcome is Outcome.HOLDS else verdict
    if verdict.fails:
        return replace(verdict, clause=verdict.clause + _changes(tuners, verdict.grounds.rivals[0]))
    return replace(verdict, clause=verdict.clause + _left(subject, tuners))


def _tuners(subject: Subject, training: Variation, tries: int) -> Iterator[tuple[str, Tuner]]:
    metric = subject.claim.metric
    tolerance, has_own_error = training.stop.get("tolerance"), "error" in training.stop
    for label in training.algorithms:
        alone = training.only([label])
        typed = typed_numbers(subject.reference.loaded, training, label)
        typed = free_numbers(subject, alone, typed)
        if typed.numbers and (moves := moves_of(subject, named := typed.named(alone), typed)):
            conditions = _conditions(subject, named, typed)
            yield label, Tuner(typed, moves, conditions, tries, metric, tolerance, has_own_error)


def _conditions(subject: Subject, named: Variation, typed: TypedNumbers) -> list[Screen]:
    if borrows_conditions(subject.loaded.description.algorithms[typed.label]):
        return []
    record = subject.bench.load("search", named.thinned(1)).description.algorithms[typed.label]
    return screens(record, typed.row(typed.given))


def _search(subject: Subject, training: Variation, tuners: Mapping[str, Tuner], stem: str) -> None:
    training = replace(training, record={"metrics": training.record["metrics"], "trace": "none"})
    for tuner in tuners.values():
        training = tuner.typed.named(training)
    asked = {label: tuner.first() for label, tuner in tuners.items()}
    for number in count(1):
        if not (asked := {label: own for label, own in asked.items() if own}):
            return
        rows = {label: list(map(tuners[label].typed.row, own)) for label, own in asked.items()}
        name = f"{stem}-{number}"
        loaded = subject.bench.load(name, with_tries(training.only(rows), rows))
        subject.bench.pay_for(loaded)
        stored = subject.bench.derive(name, loaded, f"generation {number} of the search")
        for label in asked:
            outcomes = Outcomes.of(own_runs(stored, label), subject.claim.metric)
            asked[label] = tuners[label].after(outcomes)


def _judged(
    subject: Subject,
    base: Variation,
    tuners: Mapping[str, Tuner],
    values: Mapping[str, Values],
    change: str,
    name: str,
) -> Verdict:
    for label, tuner in tuners.items():
        base = tuner.typed.written(base, values[label])
    trial = subject.bench.trial(name, base, f"the methods {change}")
    if (verdict := lead_after(subject, {change: trial})).fails:
        return verdict
    gaps = _gaps(subject, tuners)
    for rival in (rival for rival, gap in gaps.items() if is_all_but_gone(subject, rival, gap)):
        if lead := subject.claim.leads_in(trial.ds).get(rival):
            clause = f"{change}, {ALL_BUT_GONE}; though on the sweep's starts {lead}"
            return fails(clause, Exhibit(trial=trial, rivals=[rival]))
    return verdict


def _gaps(subject: Subject, tuners: Mapping[str, Tuner]) -> dict[str, float]:
    """Between each rival's best try and the claim's. A few held-out cases may hide them."""
    if (own := tuners.get(subject.claim.algorithm)) is None:
        return {}
    rivals = (label for label in tuners if label in subject.leads)
    return {rival: tuners[rival].least_cost - own.least_cost for rival in rivals}


def _has_shrunk(subject: Subject, tuners: Mapping[str, Tuner]) -> bool:
    """To under half, though some of each lead is left."""
    gaps = _gaps(subject, tuners)
    return not any(is_all_but_gone(subject, *item) for item in gaps.items()) and any(
        0 < gap < subject.leads[rival].gap / 2 for rival, gap in gaps.items()
    )


def _changes(tuners: Mapping[str, Tuner], rival: str) -> str:
    changes = tuners[rival].typed.changes(tuners[rival].best) if rival in tuners else []
    if len(changes) > _MOST_SHOWN:
        return f", where {rival} has other values in {len(changes)} places (see tuning.toml)"
    return f", where {rival} has {listed(changes)}" if changes else ""


def _left(subject: Subject, tuners: Mapping[str, Tuner]) -> str:
    bare = [label for label in subject.variation.algorithms if label not in tuners]
    bound = [label for label, tuner in tuners.items() if tuner.screens]
    parts = [f"there was no number to search in {listed(bare)}"] if bare else []
    parts += [f"{listed(bound)} kept to the theorems' conditions"] if bound else []
    parts += [
        f"the search left {counted(tuner.unreached, 'way')} to change {label}"
        for label, tuner in tuners.items()
        if tuner.unreached
    ]
    return "".join(f"; {part}" for part in parts) + _in_python(subject)


def _in_python(subject: Subject) -> str:
    algorithms = subject.loaded.sweep.algorithms
    traced = dict.fromkeys(at.label for at in algorithms if at.method.origin is Origin.TRACED)
    return f"; numbers inside the Python of {listed(traced)} were left" if traced else ""


def _training(subject: Subject, variation: Variation, cases: float) -> Variation:
    """With starts that the sweep does not have: other seeds, or its own with noise."""
    first = subject.first_free_seed
    count = int(np.clip(cases, 1, _SEEDS))
    variation = (
        variation.without("seed")
        .thinned(cases / count)
        .with_entry("seed", list(range(first, first + count)))
    )
    return variation if first else variation.with_entry(JITTER, [_JITTER])
