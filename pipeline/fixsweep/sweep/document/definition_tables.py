"""Reading `define`, `[problem.data]` and `[problem.functions]`."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from fixsweep.errors import InputError, located, shortened
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.spaces.linear_algebra import dense
from fixsweep.language.spaces.vectors import Given
from fixsweep.language.syntax.definitions import (
    Definition,
    check_no_recursion,
    definable,
    parse_definitions,
)
from fixsweep.language.syntax.formula import parse, parse_formula
from fixsweep.language.syntax.vocabulary import Vocabulary
from fixsweep.readers.labelled import has_fields
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.containers import source_and_options
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.sections import is_number
from fixsweep.sweep.usercode.functions import FileFunction, LiveFunction

KEYS = ("define", "data", "functions")
MAX_NAMES = 2_000


def read_definitions(
    given: Mapping[str, SweepValue],
    single: Mapping[str, SweepValue],
    inputs: Inputs,
    needs: Sequence[str],
    batched: bool,
    vocabulary: Vocabulary,
) -> OwnDefinitions:
    """`given` holds the three keys.

    `single` holds keys of `[problem]` that each define one value.
    """
    with located("problem.define"):
        formulas = parse_definitions(
            text_of(given.get("define", ""), 'define = "F(x) = 2x"'), "problem.define", vocabulary
        )
    data: dict[str, Given] = {}
    images: dict[str, np.ndarray] = {}
    functions: dict[str, FileFunction | LiveFunction] = {}
    tables = {
        "problem": single,
        **{f"problem.{key}": _table(key, given.get(key, {})) for key in KEYS[1:]},
    }
    for key, table in tables.items():
        for written, value in table.items():
            with located(place := f"{key}.{shortened(written)}"):
                if (name := definable(written)) in (*formulas, *data, *functions):
                    raise InputError(f"{name} is defined twice. Keep one.")
                if key == "problem.functions":
                    functions[name] = inputs.problem_function(value, needs)
                elif key == "problem.data" and inputs.names_an_image(value):
                    images[name], array = _image(value, inputs)
                    data[name] = Given(array)
                elif key == "problem" or isinstance(value := _array(value, inputs), float):
                    formulas[name] = Definition(name, None, parse_formula(str(value)), place)
                else:
                    data[name] = Given(value)
    check_no_recursion(formulas)
    return OwnDefinitions(formulas, data, functions, batched, images)


def text_of(value: SweepValue, example: str) -> str:
    """Lines come as one text, or as a list."""
    lines = value if isinstance(value, list) else [value]
    if not all(isinstance(line, str) for line in lines):
        raise InputError(f"this must be text. Write {example}.")
    return "\n".join(lines)


def _table(key: str, value: SweepValue) -> dict[str, SweepValue]:
    if not isinstance(value, dict) or len(value) > MAX_NAMES:
        raise InputError(
            f"problem.{key}: give up to {MAX_NAMES:,} names, on the lines below [problem.{key}]."
        )
    return value


def _image(value: SweepValue, inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The picture, and what formulas see: its pixels row by row, or with `matrix` its rows."""
    source, options = source_and_options(value)
    if not isinstance(as_matrix := options.pop("matrix", False), bool):
        raise InputError("matrix must be true or false.")
    image = inputs.image({"file": source, **options})
    if as_matrix and image.ndim > 2:
        raise InputError("a colour image is not a matrix. Add grey = true, or remove matrix.")
    return image, image if as_matrix else image.reshape(-1)


def _array(value: SweepValue, inputs: Inputs) -> SweepValue:
    """A table of one row or one column is a vector, and of one cell a number.

    A list of lists stays a matrix.
    """
    if is_number(value):
        return float(value)
    source, _ = source_and_options(value)
    if isinstance(source, str) and not isinstance(value, dict) and not names_a_file(source, inputs):
        raise InputError(
            f"there is no file '{shortened(source)}'. A formula goes in problem.define."
        )
    if isinstance(source, list):
        is_flat = not source or not isinstance(source[0], list | np.ndarray)
        return inputs.table(value, is_flat, finite=False).values
    is_flat = hasattr(source, "shape") and len(source.shape) < 2 and not has_fields(source)
    array = inputs.table(value, is_flat, finite=False).values
    if array.ndim == 2 and 1 in array.shape:
        array = dense(array).ravel()
    return array.item() if array.shape in ((), (1,)) else array


def names_a_file(text: str, inputs: Inputs) -> bool:
    """And not a formula, which never ends in a dot and letters."""
    return bool(re.search(r"\.[A-Za-z]{2}\w*\"?\s*$", text)) or inputs.has_file(text)


def read_space(text: SweepValue) -> int | tuple[float, float]:
    """The n of Rⁿ, or the ends of L²[a, b] or C[a, b]."""
    plain = re.sub(r"[\s^{}_]", "", unicodedata.normalize("NFKC", str(text)))
    if found := re.fullmatch(r"[Rr](\d{0,9})", plain):
        return int(found[1] or 1)
    if found := re.fullmatch(
        r"(?:L2|C\s*)(?:\(?\[(.+),(.+)\]\)?|\((.+),(.+)\))",
        re.sub(r"^L[\s^{_]*[2²]\}?\s*", "L2", str(text).strip()),
    ):
        ends = [parse(end) for end in found.groups() if end]
        start, end = (
            constant_value(item).item() if is_arithmetic(item) else math.nan for item in ends
        )
        if -math.inf < start < end < math.inf:
            return start, end
    raise InputError(
        f'\'{shortened(text)}\' is not a space. Write "R^4", or "L2[0,1]" or "C[0,1]" '
        "with finite ends in order."
    )
