"""From findings, one for each case, to few enough rows to read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fixsweep.theory.families import Family, number_text
from fixsweep.theory.findings import Finding

MAX_LISTED = 100
"""Up to this many cases get a row each."""
MAX_SHORT_RUN = 5
MAX_RUNS = 20


class Row(NamedTuple):
    values: str
    finding: Finding
    cases: int = 1


def family_rows(
    family: Family, cases: Mapping[str, np.ndarray], findings: Sequence[Finding], choice: np.ndarray
) -> list[Row]:
    """The rows of a family whose k-th case has the finding `findings[choice[k]]`."""

    def single(case: int) -> Row:
        values = family.described({name: number_text(cases[name][case]) for name in cases})
        return Row(values, findings[choice[case]])

    if len(choice) == family.count <= MAX_LISTED:
        return [single(case) for case in range(len(choice))]
    outcomes = np.unique([finding.outcome for finding in findings], return_inverse=True)[1][choice]
    rows = []
    for group in _groups(cases, outcomes):
        if len(group) <= MAX_SHORT_RUN:
            rows += [single(case) for case in group]
            continue
        first = findings[choice[group[0]]]
        if len({findings[index] for index in np.unique(choice[group])}) > 1:
            example = ", ".join(f"{name} = {number_text(cases[name][group[0]])}" for name in cases)
            first = Finding(first.outcome, f"for example at {example}: {first.reason}")
        of_group = {name: numbers[group] for name, numbers in cases.items()}
        rows.append(_span(family, of_group, first, len(group)))
    if left := family.count - len(choice):
        reason = f"{left:,} of {family.count:,} were not examined, as there are too many"
        whole = {
            name: family.axes.coordinates[coordinate] for name, coordinate in family.swept.items()
        }
        rows.append(_span(family, whole, Finding("unknown", reason), left))
    return rows


def _groups(cases: Mapping[str, np.ndarray], outcomes: np.ndarray) -> list[np.ndarray]:
    """Runs of one outcome along a single swept number; otherwise all the cases of each outcome."""
    if len(cases) == 1:
        order = np.argsort(next(iter(cases.values())), kind="stable")
        changes = np.flatnonzero(np.diff(outcomes[order])) + 1
        if len(changes) < MAX_RUNS:
            return np.split(order, changes)
    return [np.flatnonzero(outcomes == outcome) for outcome in np.unique(outcomes)]


def _span(family: Family, numbers: Mapping[str, np.ndarray], finding: Finding, count: int) -> Row:
    ranges = {
        name: f"{number_text(np.min(some))} … {number_text(np.max(some))}"
        for name, some in numbers.items()
    }
    what = "values" if len(numbers) == 1 else "of the combinations"
    return Row(f"{family.described(ranges)} ({count:,} {what})", finding, count)


def condensed(rows: Sequence[Row]) -> list[Row]:
    """The rows of one condition; of an outcome that fills too many, the first stands
    for the rest.
    """
    kept = []
    by_outcome: dict[str, list[Row]] = {}
    for row in rows:
        by_outcome.setdefault(row.finding.outcome, []).append(row)
    for row in rows:
        alike = by_outcome[row.finding.outcome]
        if len(alike) <= MAX_LISTED:
            kept.append(row)
        elif row is alike[0]:
            others = sum(other.cases for other in alike[1:])
            finding = Finding(row.finding.outcome, f"for the first: {row.finding.reason}")
            kept.append(Row(f"{row.values}, and {others:,} more", finding, row.cases + others))
    return kept
