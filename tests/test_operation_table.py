"""The benchmark has a row for every operation, and each row's two sides agree."""

import sys
from functools import partial

import pytest
from fixsweep.language.binding import algebra
from fixsweep.language.graphs.graph import held_nodes, within
from fixsweep.language.graphs.operations import OPERATIONS, Kind
from support import ROOT

sys.path.append(str(ROOT / "benchmarks"))
from operation_table import ROWS
from operations import Contest
from workloads import check_agreement

EVERY_ROW = [item for items in ROWS.values() for item in items]
# No formula names these: they come of a sweep's entries, of Python's methods, or of guarding a call.
UNNAMED = {"parameter", "setting", "choice", "only_if", "binade", "hashed", "larger", "smaller", "outside", "rarely"}
OF_BUILT_IN_PROBLEMS = {"squared_distances", "pull"}  # which benchmarks/engine.py times


def test_every_operation_and_every_rule_has_a_row(monkeypatch):
    used, names = set(), set()

    def noted(rule, ledger, op, *args):
        used.add(id(rule))
        names.add(op)
        return rule.value(ledger, op, *args)

    for op, rules in algebra._BY_OPERATION.items():
        monkeypatch.setitem(algebra._BY_OPERATION, op, [rule._replace(value=partial(noted, rule)) for rule in rules])
    for item in EVERY_ROW:
        (runs,) = Contest(item, item.sizes["small"], 1).work(0, "numpy").blocks
        program = runs.sweep.program(runs.algorithm).on("compiled")
        names |= {node.op for node in (*within(program.nodes), *held_nodes(program.nodes))}
    assert [(rule.operations, rule.kinds) for rule in algebra.TABLE if id(rule) not in used] == []
    bound = {name for name, operation in OPERATIONS.items() if operation.kind is not Kind.UNBOUND}
    assert {*algebra._BY_OPERATION, *bound} - names - UNNAMED - OF_BUILT_IN_PROBLEMS == set()


@pytest.mark.slow
@pytest.mark.parametrize("group", ROWS)
def test_both_engines_agree_with_each_rows_numpy(group):
    for item in ROWS[group]:
        contest = Contest(item, item.sizes["small"], 3)
        works = [contest.work(4, engine) for engine in ["numpy", "compiled"][: 1 if item.shrinking else 2]]
        expected = contest.peer(works[0].starts(), 4)
        for work in works:
            check_agreement(item.peer, expected, work())
