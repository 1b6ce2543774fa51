"""`[problems.LABEL]` and `grid.problem`: which problems a sweep has, and messages that name the
right one.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from fixsweep.catalogue.problems import PROBLEMS, built_in_problem
from fixsweep.errors import InputError, SweepWarning, shortened, suggestion
from fixsweep.sweep.description.sweep_tables import LONE, SweepValue

MAX_PROBLEMS = 200


def problem_tables(
    sections: Mapping[str, dict[str, SweepValue]],
) -> dict[str, dict[str, SweepValue]]:
    """In the order of `grid.problem`, which defaults to the tables, and may name
    built-in problems too.
    """
    if "problem" in sections:
        if "problems" in sections:
            raise InputError(
                "problem: the sweep has [problems] too. Rename [problem] to [problems.LABEL]."
            )
        return {LONE: sections["problem"]}
    tables = sections.get("problems", {})
    for label, table in tables.items():
        if not isinstance(table, dict) or not label.strip():
            raise InputError(
                f"problems.{shortened(label)}: each problem is a table with a label. Write "
                "[problems.first] and its keys on the lines below, or [problem] for a single one."
            )
    listed = next(
        (value for key, value in sections.get("grid", {}).items() if key.lower() == "problem"), None
    )
    if listed is None and not tables:
        raise InputError(
            'problem: the section is missing. Add [problem] with, say, name = "fermat-weber".'
        )
    labels = list(tables) if listed is None else listed if isinstance(listed, list) else [listed]
    if not 1 <= len(labels) <= MAX_PROBLEMS or not all(isinstance(label, str) for label in labels):
        raise InputError(
            f"{'problems' if listed is None else 'grid.problem'}: give 1 to {MAX_PROBLEMS} labels."
        )
    chosen: dict[str, dict[str, SweepValue]] = {}
    for label in labels:
        if label.casefold() in map(str.casefold, chosen):
            raise InputError(f"problems: {shortened(label)} is repeated. Give each problem once.")
        chosen[label] = _table(label, tables)
    for label in tables:
        if label not in chosen:
            warnings.warn(
                f"problems.{label}: it is not in grid.problem, so it does not run.", SweepWarning, 2
            )
    return chosen


def _table(label: str, tables: Mapping[str, dict[str, SweepValue]]) -> dict[str, SweepValue]:
    """A label that is a built-in problem's name needs no `name`, unless its table
    types a problem.
    """
    table = tables.get(label, {})
    typing_keys = {"name", "define", "space", "operator", "functions"}
    if built_in_problem(label) and typing_keys.isdisjoint(map(str.lower, table)):
        return {"name": label, **table}
    if label not in tables:
        hint = suggestion(label, [*tables, *PROBLEMS])
        raise InputError(f"grid.problem: there is no problem '{shortened(label)}'. {hint}")
    return table


def relabelled(text: str, label: str) -> str:
    """A key or a message about `[problem]`, for the table with this label."""
    key = r"(?<![\w'./])problem(?=\.[^\W\d])|(?<=\[)problem(?=\])|^problem(?=:)"
    return re.sub(key, lambda _: f"problems.{label}", text) if label else text


@contextmanager
def in_problem(label: str) -> Iterator[None]:
    """Name the problem in any error, and in the warnings that speak of it."""
    if not label:
        yield
        return
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except InputError as error:
        message = relabelled(str(error), label)
        raise InputError(
            message if message.startswith("problems.") else f"problems.{label}: {message}"
        ) from None
    for item in caught or ():
        warnings.warn(relabelled(str(item.message), label), item.category, 3)
