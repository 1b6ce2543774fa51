"""Step sizes that are typed into a method as numbers, given names so that a search
can reach them.
"""

import math
import re
from dataclasses import replace

from fixsweep.studies.variation import Variation
from fixsweep.sweep.description.sweep_tables import SweepValue

_DECIMAL = r"(?<![\w.^])(\d*\.\d+(?:e-?\d+)?|\d+e-\d+)(?!\d)"
_TIMES = r"[ \t]*[*·]?[ \t]*"
_TERM = r"\w+(?:\(\w+\))?"
_DIRECTION = rf"F\w*\(|\({_TERM} *[-−] *{_TERM}\)"
_STEP_SIZES = (
    rf"{_DECIMAL}(?=(?:/L)?{_TIMES}(?:{_DIRECTION}))",  # 0.1F(x), 0.1*(T(x) - x)
    rf"(?:^|;)[ \t]*\w+ *= *{_DECIMAL}(?=(?:/L)?[ \t]*(?:$|;|#))",  # lambda = 0.1
)
_AVERAGE = rf"{_DECIMAL}{_TIMES}({_TERM}) *\+ *{_DECIMAL}{_TIMES}({_TERM})"


def with_named_numbers(variation: Variation, label: str) -> tuple[Variation, dict[str, float]]:
    """The same method, and the new entries.

    Other numbers stay: without the 0.5 of 0.5(x + Tx) it is another one.
    """
    definition, named = dict(variation.definitions[label]), dict[float, str]()

    def name(number: SweepValue) -> str:
        return named.setdefault(float(number), f"typed_number_{len(named) + 1}")

    def average(match: re.Match[str]) -> str:
        first, point, second, other = match.groups()
        if not math.isclose(float(first) + float(second), 1):
            return match[0]
        return f"(1 - {name(second)})*{point} + {name(second)}*{other}"

    def step_size(match: re.Match[str]) -> str:
        if not float(match[1]):
            return match[0]
        times = "*" * bool(re.match(r"[ \t]*[F(]", match.string[match.end() :]))
        return match[0].removesuffix(match[1]) + name(match[1]) + times

    if isinstance(steps := definition.get("steps"), str):
        steps = re.sub(_AVERAGE, average, steps)
        for pattern in _STEP_SIZES:
            steps = re.sub(pattern, step_size, steps, flags=re.MULTILINE)
        # The step of a resolvent goes with that of F.
        definition["steps"] = re.sub(
            rf"(?<=, ){_DECIMAL}(?=\))", lambda at: named.get(float(at[1]), at[1]), steps
        )
    if isinstance(state := definition.get("state"), dict):
        is_step = {
            key: isinstance(value, float) and not value.is_integer() for key, value in state.items()
        }
        definition["state"] = {
            key: name(value) if is_step[key] else value for key, value in state.items()
        }
    numbers = {entry: number for number, entry in named.items()}
    renamed = replace(variation, definitions=variation.definitions | {label: definition})
    return renamed.with_own(label, {entry: [number] for entry, number in numbers.items()}), numbers
