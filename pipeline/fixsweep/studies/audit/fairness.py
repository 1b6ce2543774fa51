"""Do the methods know the same, stop by one rule, and run on one problem?"""

from collections.abc import Iterator
from dataclasses import replace

from fixsweep.errors import InputError, as_clause, listed
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import JITTER, STARTS, Side
from fixsweep.results.cautions.verdict import Outcome, Verdict, fails, holds, skipped
from fixsweep.results.dataset.labels import symbol, value_text
from fixsweep.studies.audit.exhibit import Exhibit
from fixsweep.studies.audit.knowledge import Knowledge, Known
from fixsweep.studies.audit.stop_rules import own_names, under_one_rule, unlike_rules
from fixsweep.studies.audit.subject import Subject
from fixsweep.studies.audit.update_reads import binder_of
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.validated import Algorithm


def check_fairness(subject: Subject) -> Verdict:
    known = _known(subject.reference.loaded)
    faults = [
        *_unfair_knowledge(known, subject.claim.algorithm),
        *filter(None, [unlike_rules(subject)]),
        *_unlike_problems(subject.loaded),
    ]
    if faults := list(dict.fromkeys(faults)):
        return fails("; ".join(faults), Exhibit(), opens_with_name=not faults[0].startswith("the "))
    found = f"no method reads the solution{_data_used(known)}; all run on one problem"
    left = "; what Python functions do inside was not examined" * bool(subject.loaded.sweep.code)
    if not (names := own_names(subject)):
        return holds(f"{found}, and stop by one rule{left}")
    own = f"each method stops by its own {listed(sorted(names))}"
    try:
        common = under_one_rule(subject) or skipped("the problem has no error that all could share")
    except InputError as error:
        common = skipped(f"one rule for all could not be run: {as_clause(error)}")
    clause = f"{own}, and {common.clause}"
    if common.fails:
        return replace(common, clause=clause)
    return replace(common, clause=f"{found}; {clause}{left * (common.outcome is Outcome.HOLDS)}")


def _known(loaded: Loaded) -> dict[Algorithm, list[Known]]:
    found: dict[Algorithm, list[Known]] = {}
    for part in loaded.parts:
        shared = frozenset.intersection(*(item.calls for item in part.algorithms))
        found |= {
            item: Knowledge(binder_of(loaded, item), shared).found() for item in part.algorithms
        }
    return found


def _unfair_knowledge(known: dict[Algorithm, list[Known]], claim: str) -> Iterator[str]:
    """Data that all read is how the problem was typed. A rival's is no help to the claim."""
    for algorithm, own in known.items():
        others = (at for item, at in known.items() if item.problem == algorithm.problem)
        shared = set.intersection(*({item.name for item in found} for found in others))
        unfair = [item for item in own if item.name == "solution" or item.name not in shared]
        if solution := next((item for item in unfair if item.is_solution), None):
            alias = f", as {solution.name}" * (solution.name != "solution")
            yield f"{algorithm.label} reads the solution{alias}, in {solution.place}"
        if (data := [item for item in unfair if not item.is_solution]) and algorithm.label == claim:
            names = listed(dict.fromkeys(item.name for item in data))
            yield (
                f"{claim} uses the problem's {names} in place of its operator, in {data[0].place}, "
                "and no count of calls has that work"
            )


def _data_used(known: dict[Algorithm, list[Known]]) -> str:
    users = dict.fromkeys(item.label for item, own in known.items() if own)
    names = dict.fromkeys(item.name for own in known.values() for item in own)
    if not names:
        return " or the data behind the operators"
    return f" by that name, though {listed(users)} read {listed(names)} without an operator"


def _unlike_problems(loaded: Loaded) -> Iterator[str]:
    for part in loaded.parts:
        passed = {entry.name for item in part.algorithms for entry in item.in_problem}
        for name in (*STARTS, JITTER, "seed", *sorted(passed)):
            given = {
                item.label: entry
                for item in part.algorithms
                if (entry := _given(loaded, item, name)) or name in (JITTER, *passed)
                if _bears_on(loaded, item, name)
            }
            if len({entry and entry.digest for entry in given.values()}) > 1:
                values = listed(f"{_text(entry)} for {label}" for label, entry in given.items())
                what = "on different problems" if name in passed else "from different starts"
                yield f"the methods run {what}: {symbol(name)} is {values}"


def _given(loaded: Loaded, algorithm: Algorithm, name: str) -> Entry | None:
    """As its problem or its start has it."""
    scope = binder_of(loaded, algorithm).scope
    entry = scope.names.seen_from(Side.PROBLEM).get(name)
    return entry if entry in algorithm.entries.values() else None


def _bears_on(loaded: Loaded, algorithm: Algorithm, name: str) -> bool:
    """The step inside T is nothing to a method that calls only F."""
    algorithms = loaded.sweep.algorithms
    kinds = [
        measured
        for item in algorithms
        for at, measured in item.in_problem.items()
        if at.name == name
    ]
    of_f = Knowledge(binder_of(loaded, algorithm), frozenset()).read_by("F")
    return not kinds or any(kinds) or "T" in algorithm.calls or name in of_f


def _text(entry: Entry | None) -> str:
    if entry is None:
        return "not given"
    return "swept" if len(entry.values) > 1 else value_text(entry.values.tolist()[0])
