"""The data keys of a built-in problem: its vectors, matrices, images and sets."""

import warnings
from collections.abc import Mapping

import numpy as np

from fixsweep.catalogue.problems.set_tables import SET_KEYS
from fixsweep.errors import InputError, SweepWarning, located, shortened, suggestion
from fixsweep.language.problems.problem import Parameter
from fixsweep.readers.data_files import Table
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.sections import spelled


def read_data(
    name: str,
    value: SweepValue,
    parameters: Mapping[str, Parameter],
    given: dict[str, SweepValue],
    inputs: Inputs,
) -> tuple[SweepValue, dict[str, np.ndarray]]:
    """The value, and those of its special columns that are not given on their own."""
    role = parameters[name].role
    if role == "set":
        return _read_set(name, value, inputs), {}
    if role == "image":
        return inputs.image(value), {}
    if role == "vector" and inputs.names_an_image(value):
        return inputs.image(value).reshape(-1), {}
    named = {
        other: item.columns
        for other, item in parameters.items()
        if item.columns and role == "matrix"
    }
    table = inputs.table(value, role == "vector", named)
    for other in table.named.keys() & given.keys():
        inputs.notes[-1] += f"; problem.{other} is used in their place"
        _warn_of_a_lost_column(name, other, table)
    return table.values, {
        other: column for other, column in table.named.items() if other not in given
    }


def _warn_of_a_lost_column(name: str, other: str, table: Table) -> None:
    """Among columns a, b and c, with observations given apart, b is likely a column
    like the others.
    """
    header = table.recognised.get(other, "")
    if len(header) == 1:
        warnings.warn(
            f"problem.{name}: column '{header}' is taken for the {other} and left out, as "
            f"problem.{other} is given. To keep it, add {other} = false beside file; to confirm, "
            f'add {other} = "{header}".',
            SweepWarning,
            stacklevel=2,
        )


def _read_set(name: str, value: SweepValue, inputs: Inputs) -> dict[str, SweepValue]:
    table = spelled(name, value if isinstance(value, dict) else {"set": value}, ["set"])
    kind = str(table.get("set", "")).lower().replace("_", "-").replace("ℓ", "l").replace(" ", "-")
    if kind not in SET_KEYS:
        raise InputError(
            f'name a set, as in {{ set = "ball", radius = 2 }}. {suggestion(kind, SET_KEYS)}'
        )
    result: dict[str, SweepValue] = {"set": kind}
    for key, item in spelled(name, table, ["set", *SET_KEYS[kind]]).items():
        with located(shortened(key)):
            if key in SET_KEYS[kind]:
                values = inputs.table(item, key != "matrix", finite=kind != "box").values
                # MATLAB's numbers are 1 × 1
                is_one_number = key in ("radius", "offset") and values.size == 1
                result[key] = values.reshape(()) if is_one_number else values
            elif key != "set":
                raise InputError(f"a {kind} set has no such key. {suggestion(key, SET_KEYS[kind])}")
    return result
