"""Whether each swept value meets the conditions of the convergence theorems."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from fixsweep.language.graphs.graph import symbol, walk
from fixsweep.language.graphs.interpreter import constant_value
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.syntax.theorem import Condition, Form
from fixsweep.sweep.description.records import AlgorithmRecord, Value
from fixsweep.theory.deadline import answers
from fixsweep.theory.families import Axes, Family, substituted
from fixsweep.theory.findings import Finding, Outcome
from fixsweep.theory.plain_numbers import judged_as_numbers
from fixsweep.theory.requirements import (
    OWN_METHOD_NOTE,
    Requirement,
    borrows_conditions,
    of_the_paper,
    requirements_of,
)
from fixsweep.theory.rows import Row, condensed, family_rows

MAX_FORMULAS = 250
"""For one condition of one algorithm."""
MAX_NUMBERS = 4_000_000


@dataclass(frozen=True)
class Verdict:
    algorithms: tuple[str, ...]
    condition: str
    values: str
    verdict: Outcome
    reason: str


@dataclass(frozen=True, eq=False)
class _Task:
    """A condition to judge for a family, which several algorithms may share."""

    requirement: Requirement
    family: Family
    limit: int


def verdicts(
    algorithms: Mapping[str, AlgorithmRecord],
    coordinates: Mapping[str, np.ndarray],
    paired: Mapping[str, str],
    *,
    seconds: float = 10,
    seconds_each: float = 2,
) -> list[Verdict]:
    """A verdict for each condition and each combination of the swept values that it reads.

    `paired` maps coordinates that vary together to their dimension. What is not settled within
    `seconds_each` for one formula, or `seconds` in all, is unknown.
    """
    axes = Axes(coordinates, paired)
    shared: dict[object, _Task] = {}
    own = {label: _own_values(label, algorithm.values) for label, algorithm in algorithms.items()}
    plans = {
        (label, item): _plan(item, own[label], axes, shared)
        for label, algorithm in algorithms.items()
        for item in requirements_of(algorithm, own[label])
    }
    judged = _judged(list(shared.values()), seconds_each, seconds)
    order = list(dict.fromkeys(item.condition.text for item in of_the_paper()))
    order += (item.condition.text for _, item in plans)
    labels: dict[tuple[str, str, Outcome, str], dict[str, None]] = {}
    for label, item in sorted(plans, key=lambda key: order.index(key[1].condition.text)):
        tasks, left_out = plans[label, item]
        condition = item.condition
        note = f"; {OWN_METHOD_NOTE}" * borrows_conditions(algorithms[label])
        note += f"; written out, it is {_spelled(condition)}" * condition.is_written_out
        rows = condensed([row for task in tasks for row in judged[task]])
        for values, (outcome, reason), _ in rows + left_out:
            labels.setdefault((condition.text, values, outcome, reason + note), {})[label] = None
    return [Verdict(tuple(names), *fields) for fields, names in labels.items()]


def _spelled(condition: Condition) -> str:
    terms = map(" ".join, zip_longest(condition.limits, condition.formulas, fillvalue=""))
    links = zip_longest(terms, condition.relations, fillvalue="")
    return " ".join(" ".join(chain(*links)).split())


def _plan(
    item: Requirement, values: Mapping[str, Value], axes: Axes, shared: dict[object, _Task]
) -> tuple[list[_Task], list[Row]]:
    """The tasks for one algorithm, and a row for any formulas beyond the limit."""
    if item.condition.obstacle:
        return [], [Row("", Finding("unknown", item.condition.obstacle))]
    found, left = item.families(values, axes)
    limit = max(2, MAX_FORMULAS // max(1, sum(family.count > 1 for family in found)))
    tasks = [shared.setdefault((item, family.key), _Task(item, family, limit)) for family in found]
    finding = Finding(
        "unknown", f"at least {left:,} more formulas were not examined, as there are too many"
    )
    others = [Row(f"other values of {', '.join(item.names)}", finding)]
    return list(dict.fromkeys(tasks)), others * bool(left)


def _judged(tasks: list[_Task], seconds_each: float, seconds: float) -> dict[_Task, list[Row]]:
    judged = {task: rows for task in tasks if (rows := _without_proof(task)) is not None}
    cases = {task: task.family.cases(task.limit) for task in tasks if task not in judged}
    asked = {
        task: [
            task.requirement.question._replace(formulas=formulas)
            for formulas in substituted(task.family, cases[task])
        ]
        for task in cases
    }
    # In turns, so that one long axis does not use up the time of all the others.
    turns = zip_longest(*asked.values())
    questions = list(dict.fromkeys(question for turn in turns for question in turn if question))
    found = dict(zip(questions, answers(questions, seconds_each, seconds), strict=True))
    for task, own in asked.items():
        judged[task] = family_rows(
            task.family, cases[task], [found[question] for question in own], np.arange(len(own))
        )
    return judged


def _without_proof(task: _Task) -> list[Row] | None:
    """The rows of a family that is unreadable, or is plain numbers; None if it needs the prover."""
    family, question = task.family, task.requirement.question
    if family.obstacle:
        values = family.described(dict.fromkeys(family.swept, "any"))
        return [Row(values, Finding("unknown", family.obstacle))]
    nodes = walk(family.formulas)
    if not all(
        item.op == "constant" or item.value in family.swept or item.kind is Kind.ELEMENTWISE
        for item in nodes
    ):
        return None
    are_exact = not any(item.args for item in nodes)
    if not are_exact and (family.count <= task.limit or question.kind != Form.ORDER):
        return None
    cases = family.cases(MAX_NUMBERS if family.count <= MAX_NUMBERS else MAX_NUMBERS // 40)
    known = {symbol(name): column.astype(float) for name, column in cases.items()}
    numbers = [constant_value(item, known) for item in family.formulas]
    return family_rows(family, cases, *judged_as_numbers(question, numbers, are_exact))


def _own_values(label: str, values: Mapping[str, Value]) -> dict[str, Value]:
    """Beside a swept entry of the problem's with its name, a method's own is recorded
    as NAME_parameter.
    """
    return {name: values.get(f"{label}_{name}", value) for name, value in values.items()}
