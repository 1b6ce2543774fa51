"""Calls and signs as printed are their plain spellings, and whatever could mean something else is refused."""

import pytest
from fixsweep.errors import InputError
from fixsweep.language.syntax.explicit import explicit
from fixsweep.language.syntax.formula import parse, parse_formula
from typed import in_memory, next_point, typed

PAIRS = [
    ("½x + ⅓", "0.5*x + 0.3333333333333333"),
    ("n^½", "n^0.5"),
    ("min{a, b/2, 1} + max{0, n}", "min(a, b/2, 1) + max(0, n)"),
    ("1 > a >= b", "1 > a and a >= b"),
    ("1 - x if x < 1/5 else (x + 4)/5", "where(x < 1/5, 1 - x, (x + 4)/5)"),
    ("a if n < 2 or b else -b if not a else 0", "where(n < 2 or b, a, where(not a, -b, 0))"),
    ("[a if b else n, 1]", "[where(b, a, n), 1]"),
    ("2|a - b|² + |n|/|a|", "2*abs(a - b)^2 + abs(n)/abs(a)"),
    ("|a| |b| + |‖x‖ - 1| + ‖|a|*x‖", "abs(a)*abs(b) + abs(norm(x) - 1) + norm(abs(a)*x)"),
    ("(1 - a)x_n + a T x_n", "(1 - a)*x + a*T(x)"),
    ("T²x - T^3(x - a)/2", "T(T(x)) - T(T(T(x - a)))/2"),
    ("‖x - T x‖", "norm(x - T(x))"),
    ("[1 2; 3 -4]", "[1, 2; 3, -4]"),
    ("[-1e-3 +.5]", "[-1e-3, .5]"),
    # As released
    ("[1 - 2]", "[(1 - 2)]"),
    ("x[3 -1]", "x[3 - 1]"),
    ("2if + a else", "2*if + a*else"),
]


@pytest.mark.parametrize(("printed", "plain"), PAIRS)
def test_it_is_the_plain_spelling_and_is_explained_as_such(printed, plain):
    formula = parse_formula(printed)
    assert formula.expr is parse(plain) and not formula.doubts
    assert parse(explicit(formula.read_with(frozenset()))) is formula.expr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2½", "operator"),
        ("1/½x", "ambiguous"),
        ("a == b == 1", "chain"),
        ("a if b < c if d else e", "else is missing"),
        ("|a - (|b|)|", "inside another"),
        ("a | b | c", "Write or"),
        ("|x|_1", "unexpected"),
        ("T a x", "unclear"),
        ("T a*x", "unclear"),
        ("T x²", "unclear"),
        ("T x[1]", "unclear"),
        ("T P_C(x)", "unclear"),
        ("T⁻¹x", "from 1 to 16"),
        ("T^n(x)", "from 1 to 16"),
        ("T^" + "9" * 5000 + "(x)", "from 1 to 16"),
        ("[1 2\n3 4]", "comma"),
        ("[1 2*3]", "comma"),
        ("[1 2, 3]", "comma"),
        ("[a b]", "commas"),
        ("1 if n else " * 200 + "0", "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


def test_bars_around_a_vector_or_a_matrix_could_be_a_norm():
    found, said = next_point("x_next = |x - 2|", initial_point=1)
    assert found.tolist() == [1, 1, 1] and "for a length" in said[0]
    assert next_point("x_next = |x - 2|", problem=1, initial_point=1)[1] == []
    with pytest.raises(InputError, match="ambiguous"):
        next_point("x_next = |eye(3)|*x")


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_only_the_calls_that_a_careful_loop_makes_count(engine):
    source = typed(
        "x_next = T²x if 1 < n <= 3 else T(x/2)", "T(x) = x/2 if 0 <= x < 99 else x", 5, initial_point=[[1, 2**20, -1]]
    )
    run = in_memory(source, engine)[0]["own"]
    assert run["evaluations"] == 7 and run["x_final"].tolist() == [2**-10, 2**17, -(2**-3)]


def test_a_matrix_over_several_lines():
    found, said = next_point("x_next = A*x", "A = [1 2\n  -3 4]", problem=2, initial_point=[[1, 10]])
    assert found.tolist() == [21, 37] and not said
