"""What to tell a user whose formula names something that does not exist."""

import re
from collections.abc import Collection

from fixsweep.errors import shortened, suggestion
from fixsweep.language.binding.builtin_functions import LIBRARY
from fixsweep.language.syntax.names import CALLABLE, RANDOM, RUN_VALUES, projected_set
from fixsweep.language.syntax.vocabulary import stem_and_index

_INSTEAD = {
    "k": "The update's number is n; k is too, where the steps assign x_{k+1}.",
    "x_1": "The start is x0, and a component is x[1].",
    "x1": "The start is x0, and a component is x[1].",
    "x_next": "Only the steps, stop.error and metrics can read it.",
    "L": "Add the Lipschitz constant L = … to problem.define, or give the step a value.",
    "if": "It needs an else, and in a family goes first: sum(a if c else 0 for j in 1:N).",
    "R": "For the whole space write box(-inf, inf); or else give R a value in [grid].",
    "inv": "Write solve(M, v).",
    "dot": "Write inner(u, v).",
    "transpose": "Write A'.",
    "gamma": "For Γ write gammafn(…); for a product, give gamma a value in [grid].",
}


def _everything(known: Collection[str]) -> list[str]:
    return [*filter(str.isidentifier, known), *RUN_VALUES, *RANDOM, *CALLABLE, *LIBRARY, "pi"]


def unknown_name(name: str, known: Collection[str], labels: Collection[str]) -> str:
    return f"the name '{shortened(name)}' is unknown. {_advice(name, _everything(known), labels)}"


def _advice(name: str, known: list[str], labels: Collection[str]) -> str:
    if name in labels:
        return (
            "A point's label must stand alone. To compute with the point, give it a name in [grid]."
        )
    if name in _INSTEAD:
        return _INSTEAD[name]
    if name.endswith("_prev") and name.removesuffix("_prev") in known:
        return (
            f'To carry it from the last update, give its first value: state = {{ {name} = "x" }}.'
        )
    if stem_and_index(name)[0] in {*known} - {name} or "_{" in name:
        stem = name.rpartition("_")[0]
        return (
            f"For a member of a family write {stem}(x, j); for a component {stem}[j], or a row "
            f"{stem}[j, :]."
        )
    if (glued := re.fullmatch("(.+)_[nk](.+)", name)) and {*glued.groups()} <= {*known}:
        return f"Did you mean {glued[1]}*{glued[2]}?"
    for cut in range(1, min(len(name), 20)):
        if name[:cut] in known and name[cut:] in known and name[:cut] != name[cut:]:
            applied = name[:cut] in (*CALLABLE, *LIBRARY) or name[0].isupper()
            return f"Did you mean {name[:cut]}{'' if applied else '*'}({name[cut:]})?"
    fix = f"Give it a value in [grid], or add {shortened(name)} = … to problem.define."
    return suggestion(name, [*known, *labels], otherwise=fix)


def unknown_function(name: str, known: Collection[str]) -> str:
    name = shortened(name)
    if (set_name := projected_set(name)) and set_name in known:
        return (
            f"{name} needs a set, and {set_name} is not one. Write {set_name} = box(0, 1), say, "
            "for an interval."
        )
    if set_name:
        return (
            f"{name} needs the set {set_name}. Add a line such as {set_name} = ball(0, 1) to "
            "problem.define."
        )
    if "_{" in name:
        stem = name.partition("_{")[0]
        return f"an index below is one letter. Define {stem}(x, j) = …, and write {stem}(x, j + 1)."
    line = f"{name}({'v, lambda' if re.fullmatch('J|J_F|J_G|prox', name) else 'x'}) = …"
    others = [other for other in _everything(known) if other not in (name, *RUN_VALUES)]
    hint = _INSTEAD.get(name) or suggestion(name, others, otherwise="")
    return (
        f"the function {name} is not defined. {hint + ' Or add' if hint else 'Add'} the line "
        f"{line} to problem.define."
    )
