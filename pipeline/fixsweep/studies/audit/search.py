"""Does the lead survive an equal search over every method's parameters? And plain Picard?"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from fixsweep.catalogue.methods.anderson import MAX_MEMORY
from fixsweep.errors import InputError, as_clause, cause_of
from fixsweep.language.binding.frame import JITTER
from fixsweep.results.cautions.leads import Lead, Leads, is_logarithmic, scores, survival
from fixsweep.results.cautions.verdict import Outcome, Verdict, fails, holds, skipped
from fixsweep.results.dataset import runs
from fixsweep.results.dataset.labels import listed, settings
from fixsweep.results.dataset.metrics import Kind
from fixsweep.status import Status
from fixsweep.studies.audit.exhibit import Exhibit, shown_by
from fixsweep.studies.audit.literals import with_named_numbers
from fixsweep.studies.audit.subject import Subject
from fixsweep.studies.variation import Variation, values_of
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.entry_roles import Role, entry_roles

_WIDTHS = (30, 6, 2)
"""Of each round: the largest factor by which it changes a value."""
_CANDIDATES, _FEWEST_CANDIDATES = 16, 4
_CASES, _SEEDS = 8, 4
_JITTER = 0.2
_WORTHWHILE = 0.01
_RESOLUTION = 0.05
_DIMENSION = "candidate_number"


@dataclass(frozen=True)
class Parameter:
    """A number is changed itself, and a formula by a factor."""

    name: str
    given: float | str
    is_typed: bool = False
    """A number in the steps, which has no name of its own."""

    @property
    def first(self) -> float:
        return 1.0 if isinstance(self.given, str) else self.given

    @property
    def is_real(self) -> bool:
        """Not a count, and not a formula."""
        return self.name != "memory" and (isinstance(self.given, float) or self.given == 1)

    def written(self, number: float) -> Any:
        return f"{number:g}*({self.given})" if isinstance(self.given, str) else number

    def moved(self, number: float, factor: float, as_weight: bool) -> float:
        if self.name == "memory" or (isinstance(self.given, int) and self.given > 1):
            return min(
                max(round(number * factor), 1), MAX_MEMORY if self.name == "memory" else 10**9
            )
        # 0.99 is as far from 0.9 as 0.01 from 0.1
        if as_weight and 0 < self.first < 1 and number < 1:
            return float(f"{number * factor / (1 - number + number * factor):.6g}")
        return float(f"{number * factor:.3g}")


def check_tuning(subject: Subject) -> Verdict:
    picard = _against_picard(subject)
    try:
        searched = _after_search(subject)
    except InputError as error:
        if not picard.fails:
            raise
        searched = skipped(f"the search could not be run ({cause_of(error)})")
    first, second = sorted((picard, searched), key=lambda item: list(Outcome).index(item.outcome))
    return replace(first, clause=f"{first.clause}; {second.clause}")


def _against_picard(subject: Subject) -> Verdict:
    sweep, name = subject.reference.loaded.sweep, subject.claim.algorithm
    own = [item for item in sweep.algorithms if item.label == name]
    if all(sweep.program(item).recurrence.operator is None for item in own):
        return skipped("there is no T for plain Picard")
    if own[0].method.built_in_name == "Picard":
        return skipped("the claim is plain Picard's own")
    label = next(
        text
        for text in (f"{'plain ' * repeats}Picard" for repeats in count())
        if text.casefold() != name.casefold()
    )
    shared = {entry.name for entry, role in entry_roles(sweep).items() if role is not Role.METHOD}
    shared |= {entry for item in own for entry in item.of_problem}
    variation = subject.variation.only([name]).with_algorithm(
        label, {"method": "Picard"}, name, shared
    )
    try:
        trial = subject.bench.trial(
            "tuning-picard", subject.above_rounding(variation), "the claim beside plain Picard"
        )
    except InputError as error:
        return skipped(f"plain Picard could not be run ({as_clause(error)})")
    if (lead := subject.claim.leads_in(trial.ds).get(label)) is None:
        return skipped("plain Picard has no result to compare")
    if lead.is_behind:
        return fails(f"plain Picard beats {name}: {lead}", Exhibit(trial=trial))
    return holds(f"plain Picard does not beat it: {lead}")


def _after_search(subject: Subject) -> Verdict:
    base, parameters = subject.above_rounding(subject.variation), {}
    for label in base.algorithms:
        base, typed = _with_typed(subject, base, label)
        parameters[label] = [*_parameters(subject, label), *typed]
    if not any(own for label, own in parameters.items() if label != subject.claim.algorithm):
        return skipped(
            "no rival has a parameter to search"
            if subject.claim.has_rivals
            else "there is no rival to tune"
        )
    tries = min(_CANDIDATES, int(subject.affordable(4 * len(_WIDTHS))))
    if tries < _FEWEST_CANDIDATES:
        return skipped(f"a search would pass the budget of {subject.bench.budget:g} s")
    training = _training(subject, base, min(_CASES, subject.affordable(4 * len(_WIDTHS) * tries)))
    changes, hints = {}, list[float]()
    for place, label in sorted(
        enumerate(parameters, start=1), key=lambda item: item[1] != subject.claim.algorithm
    ):
        changes[label] = _searched(
            subject, training.only([label]), f"search-{place}", parameters[label], tries, hints
        )
        if label == subject.claim.algorithm:
            hints = [
                changes[label].get(item.name, item.given)
                for item in parameters[label]
                if item.is_real
            ]
        base = base.with_own(label, {name: [value] for name, value in changes[label].items()})
    trial = subject.bench.trial(
        "tuning", base, "each algorithm at the parameters that an equal search found"
    )
    change = f"after {tries * len(_WIDTHS)} tries each on other starts"
    found = subject.claim.leads_in(trial.ds)
    verdict = shown_by(survival(subject.leads, {change: found}), {change: trial})
    if (
        not verdict.fails
        and changes[subject.claim.algorithm]
        and (lead := _all_but_gone(subject, found))
    ):
        clause = (
            f"{change}, the lead is down to {lead.gap:.1%}, which so small a search cannot "
            f"resolve: {lead}"
        )
        verdict = fails(clause, Exhibit(trial=trial, rivals=[lead.rival]))
    if verdict.fails and changes[rival := verdict.grounds.rivals[0]]:
        values = _settings(parameters[rival], changes[rival])
        return replace(verdict, clause=f"{verdict.clause}, where {rival} has {values}")
    fixed = [label for label, own in parameters.items() if not own]
    bare = (
        f", with no parameter to search in {listed(fixed)}"
        if fixed and verdict.outcome is not Outcome.SKIPPED
        else ""
    )
    return replace(verdict, clause=verdict.clause + bare)


def _all_but_gone(subject: Subject, found: Leads) -> Lead | None:
    """A wide lead of which only the search's own luck is left."""
    if not is_logarithmic(subject.claim.whole, subject.claim.metric):
        return None
    wide = [
        rival
        for rival, lead in subject.leads.items()
        if lead.is_clear and lead.gap > 10 * _RESOLUTION
    ]
    return next(
        (found[rival] for rival in wide if rival in found and 0 <= found[rival].gap < _RESOLUTION),
        None,
    )


def _settings(parameters: list[Parameter], changes: dict[str, SweepValue]) -> str:
    typed = {item.name: item.given for item in parameters if item.is_typed and item.name in changes}
    named = settings({name: value for name, value in changes.items() if name not in typed})
    return ", ".join(
        filter(None, [named, *(f"{changes[name]:g} in place of {typed[name]:g}" for name in typed)])
    )


def _with_typed(
    subject: Subject, variation: Variation, label: str
) -> tuple[Variation, list[Parameter]]:
    named, numbers = with_named_numbers(variation, label)
    if numbers:
        with suppress(InputError):  # the number stood where a name cannot
            subject.bench.load("search", named)
            return named, [
                Parameter(name, number, is_typed=True) for name, number in numbers.items()
            ]
    return variation, []


def _parameters(subject: Subject, label: str) -> Iterator[Parameter]:
    """Not those of T, by which the error may be measured; nor a 0 or a switch, which
    define the method.
    """
    sweep = subject.reference.loaded.sweep
    roles, algorithm = (
        entry_roles(sweep),
        next(item for item in sweep.algorithms if item.label == label),
    )
    for entry in algorithm.entries.values():
        is_own = (
            roles[entry] is Role.METHOD
            and entry.name not in algorithm.of_problem
            and not entry.labels
        )
        value = values_of(entry)[0]
        if (
            is_own
            and not entry.dimension
            and value
            and not isinstance(value, list)
            and entry.name != "safeguard"
        ):
            yield Parameter(entry.name, value)


def _training(subject: Subject, variation: Variation, cases: float) -> Variation:
    """With starts that the sweep does not have: other seeds, or its own with noise."""
    sweep = subject.loaded.sweep
    seeds = [
        entry.values
        for item in sweep.algorithms
        for entry in item.entries.values()
        if entry.name == "seed"
    ]
    first = max((int(values.max()) + 1 for values in seeds), default=0)
    count = int(np.clip(cases, 1, _SEEDS))
    variation = (
        variation.without("seed")
        .thinned(cases / count)
        .with_entry("seed", list(range(first, first + count)))
    )
    return variation if seeds else variation.with_entry(JITTER, [_JITTER])


def _searched(
    subject: Subject,
    training: Variation,
    name: str,
    parameters: list[Parameter],
    tries: int,
    hints: list[float],
) -> dict[str, SweepValue]:
    """The values that the search changed.

    A rival also tries the claim's, which may be ahead by a lucky try alone.
    """
    (label,) = training.algorithms
    parameters = [item for item in parameters if _can_vary(subject, training, item)]
    best = given = tuple(item.first for item in parameters)
    far_off = np.zeros(len(parameters), bool)
    for round, width in enumerate(_WIDTHS if parameters else (), start=1):
        widths, centre = np.where(far_off, width**4, width).tolist(), best
        real = [at for at, item in enumerate(parameters) if item.is_real and round == len(_WIDTHS)]
        borrowed = [(*best[:at], hint, *best[at + 1 :]) for at in real for hint in hints][
            :_FEWEST_CANDIDATES
        ]
        candidates = list(
            dict.fromkeys(
                [given, best, *_around(parameters, best, widths, tries, round), *borrowed]
            )
        )
        columns = {
            item.name: [item.written(row[at]) for row in candidates]
            for at, item in enumerate(parameters)
        }
        variation = training.with_own(label, columns, _DIMENSION)
        trial = subject.bench.trial(
            f"{name}-{round}", variation, f"a round of the search for {label}", traced=False
        )
        found = _scores(subject, trial.ds)
        if (gain := found[candidates.index(best)] - found.min()) > _WORTHWHILE:
            best = candidates[int(found.argmin())]
        # A value that went as far as it could, and still gets nowhere, is sought further afield.
        converges = (
            (trial.ds["status"].isel({_DIMENSION: candidates.index(best)}) == Status.CONVERGED)
            .any()
            .item()
        )
        is_stuck = not converges and (subject.claim.metric.is_cost or gain < 1)
        far_off = (np.abs(np.log(np.divide(best, centre))) > 0.8 * np.log(widths)) & is_stuck
    return {
        item.name: item.written(number)
        for item, number in zip(parameters, best, strict=True)
        if number != item.first
    }


def _can_vary(subject: Subject, training: Variation, parameter: Parameter) -> bool:
    """A size or an index cannot."""
    (label,) = training.algorithms
    ends = {
        parameter.first,
        *(parameter.moved(parameter.first, factor, False) for factor in (1 / 301, 301)),
    }
    try:
        columns = {parameter.name: [parameter.written(number) for number in ends]}
        sweep = subject.bench.load("search", training.with_own(label, columns, _DIMENSION)).sweep
    except InputError:
        return False
    return all(
        column.dimension != _DIMENSION
        for item in sweep.algorithms
        for column in item.shape.values()
    )


def _around(
    parameters: list[Parameter],
    centre: tuple[float, ...],
    widths: list[float],
    tries: int,
    seed: int,
) -> Iterator[tuple[float, ...]]:
    """Two tries in three change one parameter, by factors that are spread evenly; the third changes
    them all.
    """
    random = np.random.default_rng(seed)
    for number, power in enumerate(random.permutation(np.linspace(-1, 1, tries))):
        powers = random.uniform(-0.5, 0.5, len(parameters)) * (number % 3 == 2)
        powers[random.integers(len(parameters))] = power
        yield tuple(
            item.moved(value, width**own, number % 2 == 0) if own else value
            for item, value, width, own in zip(parameters, centre, widths, powers, strict=True)
        )


def _scores(subject: Subject, ds: xr.Dataset) -> np.ndarray:
    """Of each candidate; lower is better.

    One may not meet a stopping rule by taking shorter steps than the first.
    """
    metric = subject.claim.metric
    found = scores(
        ds, runs.chosen_metric(ds, None if metric.kind is Kind.ERROR else metric.variable)
    )
    if "error" in subject.variation.stop and (tolerance := runs.tolerance(ds)):
        allowed = 10 * ds["residual"].isel({_DIMENSION: 0}, drop=True).clip(min=tolerance)
        found = found.where(
            ~((ds["status"] == Status.CONVERGED) & (ds["residual"] > allowed)), np.inf
        )
    failed = (ds["status"] == Status.FAILED) | (found == np.inf)
    worst = float(found.where(~failed).max().fillna(0))
    others = [dim for dim in found.dims if dim != _DIMENSION]
    return found.where(~failed, worst + 10 * (1 + abs(worst))).mean(others).fillna(np.inf).values
