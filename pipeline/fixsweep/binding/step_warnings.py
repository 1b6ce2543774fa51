"""Steps that run, but probably not as their author meant."""

import re
from collections.abc import Collection, Iterator

from fixsweep.algorithms.method import Method, Step
from fixsweep.engine.program import EVALUATIONS, Recurrence
from fixsweep.errors import InputError, nearest, shortened
from fixsweep.formula.names import RUN_VALUES
from fixsweep.formula.parser import parse_formula


def step_warnings(
    key: str, method: Method, recurrence: Recurrence, entries: Collection[str], of_problem: Collection[str]
) -> Iterator[str]:
    """`key` is the algorithm's table; `entries` are the names that the sweep gives values, some `of_problem`."""
    known = {*entries, *method.state, *RUN_VALUES, *(step.target for step in method.steps)}
    for step in method.steps:
        if _is_remainder(step.comment, known):
            yield (
                f"{key}.steps: {step.place}: % starts a comment, so '%{shortened(step.comment, 30)}' is ignored. "
                "For a remainder write mod(a, b); for a comment, # avoids this warning."
            )
    for step in _unread(method):
        advice = _meant(step.target, method, entries, of_problem)
        yield f"{key}.steps: {step.place}: {step.target} is assigned, but nothing reads it. {advice}"
    for state, following in recurrence.update.items():
        if following is state and state.value in method.state:
            yield (
                f"{key}.state.{state.value}: it never changes from its first value. Assign {state.value}_next in the "
                "steps, or make it a parameter."
            )
    read = {name for step in method.steps for name in step.formula.names}
    read |= {source for name in method.state if (source := method.source_of(name)) != name}
    for name in sorted(method.state.keys() - read - {EVALUATIONS.value}):
        yield f"{key}.state.{name}: no step reads it. Use it, or remove it."


def _is_remainder(comment: str, known: Collection[str]) -> bool:
    """Whether the comment reads as the rest of a formula, and not as words or as an equation's number."""
    text = re.split("[;%]", comment)[0].strip().rstrip(",.")
    try:
        return not re.fullmatch(r"\([\d.]+\)", text) and all(name in known for name in parse_formula(text).names)
    except InputError:
        return False


def _unread(method: Method) -> list[Step]:
    """Assignments whose value is replaced or dropped before anything reads it."""
    wanted, unread = {"x_next", *map(method.source_of, method.state)}, []
    for step in reversed(method.steps):
        if step.target not in wanted:
            unread.append(step)
        wanted = wanted - {step.target} | step.formula.names
    return unread[::-1]


def _meant(name: str, method: Method, entries: Collection[str], of_problem: Collection[str]) -> str:
    targets = [step.target for step in method.steps]
    stem = re.sub("_(next|prev)$", "", name)
    if targets.count(name) > 1:
        return "A later line replaces it."
    if name in of_problem:
        return f"It does not change the problem's {name}, which is fixed for a run: set that in [problem] or [grid]."
    if name in entries:
        return f"To replace the parameter {name}, assign it above the lines that use it."
    if stem != name and stem != "x":
        carried = stem if name.endswith("_next") else name
        return f"To carry it to the next update, give its first value: state = {{ {carried} = … }}."
    read = {used for step in method.steps for used in step.formula.names} - {name, *RUN_VALUES}
    similar = [other for other in nearest(name, sorted(read)) if other not in targets]
    return f"Did you mean {similar[0]}?" if similar else "Use it, or remove the line."
