"""Steps that run, but probably not as their author meant."""

import re
from collections.abc import Collection, Iterator

from fixsweep.errors import InputError, nearest, shortened
from fixsweep.language.binding.binder import Binder
from fixsweep.language.binding.state import EVALUATIONS
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.methods.method import Method, Origin
from fixsweep.language.syntax import tree
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.names import RUN_VALUES, is_indexed
from fixsweep.language.syntax.statements import Step, flattened


def step_warnings(bound: Binder, measured: Collection[str]) -> Iterator[str]:
    """`measured` are the names that the error and the metrics read."""
    key, method, names, own = bound.key, bound.method, bound.scope.names, bound.scope.sealed.own
    known = {*names.entries, *own.names, *method.state, *RUN_VALUES, *method.assigned}
    of_problem = {
        *bound.scope.sealed.settings,
        *bound.scope.entries.of_problem,
        *filter(own.is_number, own.names),
    }
    for item in flattened(method.steps):
        yield from remainder_warnings(f"{key}.steps: {item.place}", item.comment, known)
        if (
            isinstance(item, Step)
            and item not in bound.tracer.liveness.read
            and method.origin is Origin.TYPED
        ):
            advice = _meant(item.target, method, names.entries, of_problem)
            yield (
                f"{key}.steps: {item.place}: {item.target} is assigned, but nothing reads it. "
                f"{advice}"
            )
    yield from _index_warnings(key, method, names.entries)
    read = {*method.names, *measured} | {
        source for name in method.state if (source := method.source_of(name)) != name
    }
    for name in sorted(method.state.keys() - {EVALUATIONS}):
        if bound.state.following[name] is bound.state.present[name]:
            starts = {bound.x: "write x0", bound.scope.x_prev: "write previous_point"}
            first = bound.state.first[name]
            instead = "define it"
            if isinstance(first, Expr):
                instead = starts.get(first, "make it a parameter")
            yield (
                f"{key}.state.{name}: it never changes from its first value. Assign {name}_next "
                f"in the steps, or {instead}."
            )
        elif name not in read:
            yield f"{key}.state.{name}: no step reads it. Use it, or remove it."


def _index_warnings(key: str, method: Method, entries: Collection[str]) -> Iterator[str]:
    hiding = {*method.state}
    for step in (item for item in flattened(method.steps) if isinstance(item, Step)):
        place = f"{key}.steps: {step.place}"
        bare = {name.removeprefix("P_") for name in _bare_names(step.formula.tree)}
        for name in sorted(bare & hiding & method.notation.only_indexed & {*entries}):
            yield (
                f"{place}: {name} here is the steps' {name}_n, and not the grid's {name}. Rename "
                "one of them."
            )
        hiding.add(step.target)


def _bare_names(root: tree.Node) -> set[str]:
    """Those that it reads without an index."""
    nodes = (item for item in tree.walk(root) if item.op in ("name", "call", "bracket"))
    return {tree.name_of(item) for item in nodes if not is_indexed(item.written)}


def remainder_warnings(place: str, comment: str, known: Collection[str]) -> Iterator[str]:
    """If what follows a % reads as the rest of a formula, and not as words or as an
    equation's number.
    """
    text = re.split("[;%]", comment)[0].strip().rstrip(",.")
    try:
        is_formula = not re.fullmatch(r"[(\[][\d.]+[)\]]", text) and all(
            name in known for name in parse_formula(text).names
        )
    except InputError:
        return
    if is_formula:
        yield (
            f"{place}: % starts a comment, so '%{shortened(comment, 30)}' is ignored. For a "
            "remainder write mod(a, b); for a comment, # avoids this warning."
        )


def _meant(name: str, method: Method, entries: Collection[str], of_problem: Collection[str]) -> str:
    stem = re.sub("_(next|prev)$", "", name)
    if sum(isinstance(item, Step) and item.target == name for item in flattened(method.steps)) > 1:
        return "A later line replaces it."
    if name in of_problem:
        return (
            f"It does not change the problem's {name}. For that write, say, T(x, {name} = {name})."
        )
    if name in entries:
        return f"To replace the parameter {name}, assign it above the lines that use it."
    if stem != name and stem != "x":
        carried = stem if name.endswith("_next") else name
        return f"To carry it to the next update, give its first value: state = {{ {carried} = … }}."
    similar = nearest(name, sorted(method.names - {*method.assigned, *RUN_VALUES}))
    return f"Did you mean {similar[0]}?" if similar else "Use it, or remove the line."
