"""The keys of `[problem]` that name Python code, and the arguments of that code."""

import inspect

import numpy as np

from fixsweep.errors import InputError, located
from fixsweep.language.problems.custom import Custom
from fixsweep.language.problems.problem import Parameter
from fixsweep.language.problems.python_calls import keywords
from fixsweep.language.syntax.names import ascii_name
from fixsweep.readers.data_files import is_in_memory
from fixsweep.readers.labelled import has_fields
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.containers import source_and_options
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.sections import is_number
from fixsweep.sweep.usercode.functions import split_reference


def code_options(given: dict[str, SweepValue]) -> tuple[list[str], bool]:
    needs, batched = given.pop("files", []), given.pop("batched", False)
    if not isinstance(needs, list):
        raise InputError('problem.files: this must be a list. Write files = ["helpers.py"].')
    if not isinstance(batched, bool):
        raise InputError("problem.batched: write true or false.")
    return needs, batched


def read_code(
    given: dict[str, SweepValue],
    inputs: Inputs,
    needs: list[str],
    parameters: dict[str, Parameter],
    data: dict[str, SweepValue],
) -> None:
    """Move the functions from `given` to `data`, and make their arguments parameters."""
    del data["files"]
    if "operator" not in given:
        raise InputError(
            'problem.operator: it is missing. Name a function, as in operator = "ops.py:T".'
        )
    arguments: dict[str, SweepValue] = {}
    for role in ("solution", "error", "operator"):
        if role in given and (
            role != "solution" or callable(given[role]) or split_reference(given[role])
        ):
            with located(f"problem.{role}"):
                data[role] = inputs.problem_function(given.pop(role), needs)
                accepted = keywords(data[role].load(), positional=role != "solution")
                if taken := accepted.keys() & (Custom.parameters.keys() - {"dim"}):
                    raise InputError(
                        f"its argument '{min(taken)}' is also a key of [problem]. Rename the "
                        "argument."
                    )
                arguments |= accepted
    for argument, default in arguments.items():
        name = ascii_name(argument)
        value = given.get(name, default)
        # The update's number.
        if name == "dim" or (name == "n" and value is inspect.Parameter.empty):
            continue
        if value is inspect.Parameter.empty or is_number(value) or isinstance(value, bool):
            numeric = is_number(default) or isinstance(default, bool)
            parameters[name] = Parameter(
                "run", default + 0 if numeric else None, "an argument of your function"
            )
        elif name in given:
            with located(f"problem.{name}"):
                word = isinstance(given.pop(name), str)
                data[argument] = (
                    value if word else inputs.table(value, vector=_is_flat(value)).values
                )


def _is_flat(value: SweepValue) -> bool:
    """A function gets its arrays in the shape that they were given in."""
    source, _ = source_and_options(value)
    if is_in_memory(source):
        return len(source.shape) == 1 and not has_fields(source)
    return (
        isinstance(value, list) and len(value) > 0 and not isinstance(value[0], list | np.ndarray)
    )
