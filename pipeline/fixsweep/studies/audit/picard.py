"""Does plain Picard, with nothing to tune, beat the claim?"""

from itertools import count

from fixsweep.errors import InputError, as_clause
from fixsweep.results.cautions.verdict import Verdict, fails, holds, skipped
from fixsweep.studies.audit.exhibit import Exhibit
from fixsweep.studies.audit.subject import Subject
from fixsweep.sweep.entry_roles import Role, entry_roles


def against_picard(subject: Subject) -> Verdict:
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
