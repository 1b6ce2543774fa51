"""Do the methods stop by one rule, where `stop.error` reads what each of them assigns?"""

from collections import Counter

import numpy as np

from fixsweep.errors import listed, shortened
from fixsweep.language.binding.binder import Binder
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.syntax.statements import Step, flattened
from fixsweep.results.cautions.verdict import Verdict
from fixsweep.studies.audit.lead_after import lead_after
from fixsweep.studies.audit.subject import Subject
from fixsweep.studies.audit.update_reads import binder_of


def own_names(subject: Subject) -> set[str]:
    """Those in `stop.error` to which each method gives its own meaning."""
    error = subject.loaded.parts[0].measures.error
    methods = (item.method for item in subject.loaded.sweep.algorithms)
    own = {name for method in methods for name in (*method.assigned, *method.state)}
    return (error.names if error else set()) & own - {"x_next"}


def unlike_rules(subject: Subject) -> str:
    """Empty unless two rules differ both in their form and in their first values."""
    reference, names = subject.reference, own_names(subject)
    binders = {
        item.label: binder_of(reference.loaded, item) for item in reference.loaded.sweep.algorithms
    }
    first = reference.ds["error"].isel(iteration=slice(2)).max("iteration").compute()
    own = binders[claim := subject.claim.algorithm]
    for rival, other in binders.items() if names else ():
        ours, theirs = (first.sel(algorithm=label).values for label in (claim, rival))
        if _form(own) != _form(other) and not np.allclose(ours, theirs, 1e-9, 0, equal_nan=True):
            return (
                f"the methods stop by different rules: {claim} has {_shown(own, names)}, and "
                f"{rival} has {_shown(other, names)}"
            )
    return ""


def _form(binder: Binder) -> Counter[tuple[str, object]]:
    """The arithmetic that makes the error from its vectors, whichever they are."""
    assert binder.typed_error is not None
    vectors = {item for item in graph.walk([binder.typed_error]) if item.axis}
    return Counter(
        (item.op, item.value if item.op == "constant" else None)
        for item in graph.walk([binder.typed_error], stop=vectors)
        if not item.axis and item.op != "symbol" and item.kind is not Kind.MARK
    )


def _shown(binder: Binder, names: set[str]) -> str:
    steps = (item for item in flattened(binder.method.steps) if isinstance(item, Step))
    texts = {step.target: step.formula.text for step in steps}
    return listed(
        f"{name} = {shortened(texts[name], 50)}" if texts.get(name) else f"its own {name}"
        for name in sorted(names)
    )


def under_one_rule(subject: Subject) -> Verdict | None:
    """With the problem's own error, as far as the claim got. None if there is no such error."""
    claim, reference = subject.claim.algorithm, subject.reference.ds
    if "tolerance" not in subject.variation.stop or reference["residual"].isnull().all():
        return None
    plain = subject.variation.with_stop(error=None)
    updates = int(reference["iterations"].sel(algorithm=claim).median())
    short = plain.only([claim]).with_stop(tolerance=None, max_iterations=updates)
    reached = subject.bench.trial("fairness-level", short, f"how far {claim} got", traced=False)
    level = max(float(reached.ds["final_error"].median()), subject.floor(moved=False))
    if not 0 < (level := float(f"{level:.2g}")) < np.inf:
        return None
    change = f"when all stop at {level:g} of the problem's own error"
    trial = subject.bench.trial("fairness", plain.with_stop(tolerance=level), change)
    return lead_after(subject, {change: trial})
