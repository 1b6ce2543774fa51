import re

import pytest
from fixsweep.studies.audit.whole_audit import verdict_of
from studies.audit.planted import contest

pytestmark = pytest.mark.slow
DEFINE = """
s = 2 + sin(i)
d = 0.1 + 0.3(i - 1)
b = d.*s
L = max(d)
ridge = 0
F(x) = d.*x - b + ridge*(x - s)
T(x) = x - step*F(x)
step = 1
far = norm(s)
w = 1/d
G(v) = d.*v - b
twice(v) = T(T(v))
here = d.*x - b
u = i
"""
PLAIN = "x_next = T(x)"
SAME = "x_next = T(x)\nE = norm(x - T(x))"


def judged(subject, mine, rival=PLAIN, **stop):
    problem = {"dim": 3, "solution": "s", "define": DEFINE}
    source = contest(problem, {"mine": mine, "rival": rival}, {"tolerance": 1e-4} | stop, initial_point=9)
    return verdict_of(subject(source, "mine"), "fairness")


@pytest.mark.parametrize(
    ("mine", "words"),
    [
        ("x_next = (T(x) + solution)/2", "mine reads the solution, in line 1"),
        ("y = T(x)\nx_next = (y + s)/2", "reads the solution, as s, in line 2"),
        ("s = (T(x) + s)/2\nx_next = s", "reads the solution, as s"),
        ({"method": "Halpern", "anchor": "z", "z": "solution"}, "reads the solution, in its z"),
        ({"steps": "x_next = (T(x) + z)/2", "state": {"z": "s"}}, "in the first z"),
        ({"steps": "x_next = T(x_prev)", "previous_point": "solution"}, "reads the solution"),
        ("x_next = T(x)*far/norm(T(x))", "reads the solution, as s"),
        ("x_next = x - w.*F(x)", "uses the problem's d in place of its operator"),
        ("y = T(x)\nx_next = y - G(y)", "uses the problem's b and d"),
        ("x_next = T(x - here)", "uses the problem's b and d"),
        ({"steps": PLAIN, "ridge": 0.5}, "different problems: ridge is 0.5 for mine and not given for rival"),
        ({"steps": PLAIN, "step": 2}, "different problems"),
        ({"steps": PLAIN, "initial_point": 2}, "different starts: .* is 2 for mine and 9 for rival"),
    ],
)
def test_an_advantage_is_found_however_it_is_typed(subject, mine, words):
    verdict = judged(subject, mine)
    assert verdict.fails and re.search(words, verdict.detail), verdict.detail


@pytest.mark.parametrize(
    ("mine", "rival"),
    [
        ("x_next = x - 1.5F(x)/L", PLAIN),
        ("x_next = twice(x)", PLAIN),
        ("s = T(x)\nd = s - x\nx_next = x + 2d", PLAIN),
        ("x_next = T(x) + (u - x)/(n + 9)^9", PLAIN),
        ("x_next = x - 2G(x)", "x_next = x - G(x)"),
        ("x_next = x - 2F(x)", {"method": "Picard", "step": 0.5}),
        ("x_next = x - 2F(x)", "x_next = x - (d.*x - b)"),
    ],
)
def test_what_any_method_may_know_is_no_advantage(subject, mine, rival):
    verdict = judged(subject, mine, rival)
    assert verdict.outcome == "holds", verdict.detail


@pytest.mark.parametrize(
    ("mine", "rival", "words"),
    [
        (f"{SAME}/norm(x)", SAME, "different rules: mine has E = norm.*/norm"),
        (f"{SAME}^2", SAME, "different rules"),
        ("x_next = T(x)\nE = norm((x - x_next)/50)", SAME, "own E, and when all stop at .* mine ties with rival"),
        ("y = T(x)\nx_next = T(y)\nE = ‖y - x‖", SAME, None),
        ("x_next = twice(x)\nE = norm(x - solution)", "x_next = T(x)\nE = sqrt(sum((s - x)^2))", None),
    ],
)
def test_rules_for_stopping(subject, mine, rival, words):
    verdict = judged(subject, mine, rival, error="E")
    assert verdict.outcome == ("fails" if words else "holds") and re.search(words or "own E", verdict.detail), verdict


@pytest.mark.parametrize("rule", ["norm(F(x)/100)", "norm(F(x))/100", "norm(F(x).*F(x))"])
def test_a_slightly_better_method_does_not_hide_a_looser_rule(subject, rule):
    mine, rival = f"x_next = x - 0.102F(x)\nE = {rule}", "x_next = x - 0.1F(x)\nE = norm(F(x))"
    verdict = judged(subject, mine, rival, error="E", max_iterations=3000)
    assert verdict.fails, verdict.detail
