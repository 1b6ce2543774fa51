import math
import pickle

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import substitute, symbol
from fixsweep.language.graphs.interpreter import constant_value
from fixsweep.language.syntax.cursor import MAX_LENGTH
from fixsweep.language.syntax.formula import parse, parse_formula
from fixsweep.language.syntax.statements import Step, parse_steps
from fixsweep.language.syntax.steps_text import steps_text
from hypothesis import given, settings
from hypothesis import strategies as st

quick = settings(derandomize=True, max_examples=300, deadline=None, database=None)


def value(text, n=3.0):
    return constant_value(parse(text), {symbol("n"): np.array([n]), symbol("t"): np.array([0.25])}).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("100(n+1)^2", 1600),
        ("1/(100(n+1)^2)", 1 / 1600),
        ("3sin(2t)", 3 * math.sin(0.5)),
        ("1./(n+1).^2 .* 2", 1 / 8),
        ("2·n − 1", 5),
        ("n² + n⁻¹", 9 + 1 / 3),
        ("2πn", 6 * math.pi),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2**3**2", 512),
        ("(n+1)^{0.5}", 2),
        ("n(n+1)", 12),
        ("(n+1)(n+2)", 20),
        ("1/2*n", 1.5),
        ("1e-3n", 0.003),
        ("7/2", 3.5),
        ("where(n ≥ 3, 1, 2) + (n < 3) + (n != 2)", 2),
        ("min(0/0, 2) + max(1, 0/0) + min(5, 4, 3)", 6),
        ("sign(-n)*abs(-2) + SQRT(4) + log(exp(1))", 1),
        ("9^9^9", math.inf),
    ],
)
def test_reads_what_people_type(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ("ν_n·ξₙ + η + xi_n + Psi + δ_{n}", "nu*xi + eta + xi + psi + delta"),
        ("‖xₙ − x_{n-1}‖² + ⟨x, x₀⟩", "norm(x - x_prev)^2 + inner(x, x0)"),
        ("||x||", "norm(x, 2)"),
    ],
)
def test_spellings_give_one_graph(pasted, plain):
    assert parse(pasted) is parse(plain)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1/2n", ["1/(2*n)", "(1/2)*n"]),
        ("1/100(n+1)^2", ["1/(100*(n+1)^2)", "(1/100)*(n+1)^2"]),
        ("1/(n+1)(n+2)", ["1/((n+1)*(n+2))", "(1/(n+1))*(n+2)"]),
        ("2^3n", ["2^(3*n)", "(2^3)*n"]),
    ],
)
def test_an_ambiguous_form_shows_both_readings(text, readings):
    with pytest.raises(InputError, match="ambiguous") as refusal:
        parse(text)
    assert all(reading in str(refusal.value) for reading in readings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').system('true')", "cannot hold code"),
        ("x.real", "cannot hold code"),
        ("(1+n", "closing"),
        ("1+", "missing"),
        ("0,5", "point"),
        ("1 2", "operator"),
        ("1 < n > 2", "chain"),
        ("sin n", "function"),
        ("where(1, 2)", "3 arguments"),
        ("norm(x, 3, 4)", "bracket|comma|unexpected"),
        ("1e999", "too large"),
        (" ", "empty"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("-" * 500 + "1", "nested"),
        ("2^" * 500 + "2", "nested"),
        ("1+" * MAX_LENGTH + "1", "limit"),
    ],
)
def test_refuses_with_the_cause(text, words):
    with pytest.raises(InputError, match=words) as refusal:
        parse(text)
    assert len(str(refusal.value)) < 250


def test_formulas_that_differ_in_numbers_share_a_template():
    assert parse_formula("0.1*x + 0.1").template is parse_formula("0.9 x + 5").template


def test_a_sum_of_the_greatest_length_is_evaluated_and_pickled():
    text = "+".join(["n"] * (MAX_LENGTH // 2))
    assert value(text, 1.0) == MAX_LENGTH // 2
    assert pickle.loads(pickle.dumps(parse(text))) is parse(text)


arithmetic = st.recursive(
    st.sampled_from(["n", "1.0", "2.0", "0.5", "3e-1"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from([" + ", "-", "*", " / ", "**"]), inner).map("".join),
        st.tuples(st.sampled_from(["(", "-(", "abs(", "sin("]), inner).map(lambda pair: "".join(pair) + ")"),
    ),
    max_leaves=8,
)


@quick
@given(arithmetic)
def test_precedence_is_pythons(text):
    try:
        expected = eval(text, {"n": 3.0, "sin": math.sin, "abs": math.fabs})
    except (ArithmeticError, TypeError, ValueError):
        return
    if not isinstance(expected, complex):
        assert value(text) == pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)


@quick
@given(arithmetic)
def test_printed_steps_parse_back_to_the_same_graph(text):
    names = {}
    for step in parse_steps(steps_text((Step("x_next", parse_formula(text), ""),)))[0]:
        names[step.target] = substitute(step.formula.expr, names)
    assert names["x_next"] is parse(text)


pieces = [*"nx0123.,()^*/+-e ‖⟨⟩²⁻πξₙ{}_<=|", "norm(", "min(", "rand", "T(", "inf", "f("]


@pytest.mark.slow
@settings(quick, max_examples=1500)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(pieces), max_size=12).map("".join)))
def test_any_text_parses_or_is_refused_in_one_line(text):
    try:
        assert parse(text) is parse(f" {text} ")
    except InputError as refusal:
        assert "\n" not in str(refusal)
