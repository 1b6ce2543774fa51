"""One role has different letters in different methods, so a value in [grid] can pass by a method
unnoticed.
"""

from collections.abc import Iterator, Sequence

from fixsweep.language.binding.entry import Entry
from fixsweep.sweep.validated import Algorithm

_AVERAGE = "weight of the average"
_ANCHOR = "weight of the anchor"
_INERTIA = "inertia"
_STEP = "step"
_LETTERS = {
    _AVERAGE: {
        "Mann": "psi",
        "iMann": "psi",
        "CQ": "psi",
        "Ishikawa": "alpha",
        "TikhonovMann": "lambda",
    },
    _ANCHOR: {"Halpern": "nu", "Viscosity": "nu"},
    _INERTIA: {"iMann": "delta", "MIMA": "alpha"},
}
_IN_PRINT = {"alpha": (_AVERAGE, _ANCHOR), "theta": (_INERTIA,), "tau": (_STEP,), "step": (_STEP,)}
"""What a name most often stands for in a user's own steps."""


def passing_by(algorithms: Sequence[Algorithm], given: Sequence[Entry]) -> Iterator[str]:
    for entry in (entry for entry in given if entry.key.startswith("grid.")):
        readers = [
            item
            for item in algorithms
            if entry.key in item.entries and entry.name in item.method.parameters
        ]
        roles = {role for item in readers for role in _roles(item, entry.name)}
        for item in (item for item in algorithms if item not in readers):
            for role, letter in _letters(item).items():
                if role in roles and letter in item.kept_defaults:
                    yield (
                        f"{entry.key}: it does not reach {item.label}, whose {role} is {letter} "
                        f"and keeps its default, {item.method.defaults[letter]}. Give {letter} "
                        f"too; `fixsweep show {item.method.name}` has its formula."
                    )


def _letters(algorithm: Algorithm) -> dict[str, str]:
    if algorithm.method.from_library:
        return {_STEP: "lambda"}
    name = algorithm.method.built_in_name
    return {role: letters[name] for role, letters in _LETTERS.items() if name in letters}


def _roles(algorithm: Algorithm, name: str) -> Sequence[str]:
    if algorithm.method.built_in_name:
        return [role for role, letter in _letters(algorithm).items() if letter == name]
    return _IN_PRINT.get(name, ())
