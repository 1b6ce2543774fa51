"""Is each map named as a projection idempotent and firmly nonexpansive, and each operator what
`problem.assume` says? By default T is nonexpansive, and F monotone.
"""

import re
from collections.abc import Iterator

from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.errors import listed
from fixsweep.language.binding.scope import Scope
from fixsweep.language.problems.assumptions import Property
from fixsweep.results.cautions.verdict import Verdict, fails, holds, skipped
from fixsweep.studies.audit.exhibit import Exhibit, Finding
from fixsweep.studies.audit.subject import Subject
from fixsweep.sweep.problem_part import Part
from fixsweep.theory.probes import assumed_samples, samples, settings
from fixsweep.theory.properties import FIRM, IDEMPOTENT, MONOTONE, NONEXPANSIVE

_ROUNDS = 12


def check_operators(subject: Subject) -> Verdict:
    every = [finding for part in subject.loaded.parts for finding in _of_problem(subject, part)]
    findings = [item for item in every if item.sample.judged or item.sample.wanted is IDEMPOTENT]
    said = {name for part in subject.loaded.parts for name in part.table.assumed.operators}
    untested = dict.fromkeys(
        item.sample.untested
        for item in every
        if not item.sample.judged and item.sample.name in said
    )
    if not findings:
        nothing = "the problem has no T, no F and no map named P or P_… that takes one point"
        return skipped("; ".join(untested) or nothing)
    if broken := [item for item in findings if item.sample.violated.any()]:
        first = broken[0].sample
        places = {
            f"{item.sample.name} is not {item.sample.wanted}": item.where
            for item in reversed(broken)
        }
        del places[f"{first.name} is not {first.wanted}"]
        others = [
            fault + where * (where != broken[0].where) for fault, where in reversed(places.items())
        ]
        also = f"; also {listed(others)}" if others else ""
        clause = f"{first.name} is not {first.wanted}{broken[0].where}: {first.witness()}{also}"
        return fails(clause, Exhibit(finding=broken[0]), opens_with_name=True)
    tested = dict.fromkeys(f"{item.sample.name} {item.sample.wanted}" for item in findings)
    pairs = sum(len(item.sample.ratios) for item in findings)
    return holds(
        f"none of {pairs:,} sampled pairs contradicts {listed(tested)}, which is evidence and not "
        f"proof{''.join(f'; {item}' for item in untested)}"
    )


def _of_problem(subject: Subject, part: Part) -> Iterator[Finding]:
    algorithm = next(
        (item for item in part.algorithms if item.label == subject.claim.algorithm),
        part.algorithms[0],
    )
    for at in settings(subject.loaded.sweep, part, algorithm):
        found = [*assumed_samples(at, part.table.assumed, _ROUNDS)]
        for name, wanted in _promises(at.scope, part):
            found += samples(at, name, wanted, _ROUNDS)
        where = f" on {part.label}" * bool(part.label) + at.text
        yield from (Finding(sample, at.run, where) for sample in found)


def _promises(scope: Scope, part: Part) -> Iterator[tuple[str, tuple[Property, ...]]]:
    """Of the maps that `assume` does not name. The language's own projections need no test.

    Nor does a T or F that no method calls, where the library or `assume` describes the problem.
    """
    said = part.table.assumed.operators
    called = {name for item in part.algorithms for name in item.calls}
    for name in dict.fromkeys(scope.sealed.known):
        if re.fullmatch(r"P(\d+|_\w+)?", name) and name not in said:
            yield name, (IDEMPOTENT, FIRM)
    is_spare = {"T": said or issubclass(part.table.kind, Standard), "F": said}
    for name, wanted in (("T", NONEXPANSIVE), ("F", MONOTONE)):
        if name not in said and (name in called or not is_spare[name]):
            yield name, (wanted,)
