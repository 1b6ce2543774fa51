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
    ("Tⁿx + T^{n+1}(x)", "T^(n)(x) + T^(n + 1)(x)"),
    ("sum(j(1 + a) for j = 1:n+1)", "sum(j*(1 + a) for j in 1:(n + 1))"),
    ("argmin(∇g(y)[1] for y ∈ C ∩ Q)", "argmin((∇g(y))[1] for y in C & Q)"),
    ("integral(s(t - s), s, 0, t)", "integral(s*(t - s), s, 0, t)"),
    ("A[j, :] + A[end, 2:n]", "A[(j), :] + A[end, 2:(n)]"),
    ("for in + for", "for*in + for"),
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
        ("T⁻¹x", "counts its calls"),
        ("T^0.5(x)", "counts its calls"),
        ("T^" + "9" * 5000 + "(x)", "too large"),
        ("A[1, 2, 3]", "unexpected"),
        ("A[1:, :]", "an index is"),
        ("x[:]", "an index is"),
        ("1:2:3:4", "unexpected"),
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


DEFINE = "T(x) = cos(x)\nA = [1 2 0; 0 1 -1; 3 0 1]\nQ = ball(1, 0.1)\nF(v) = sin(v)\nb = [2; 1; 4]"


@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        ("(1 − α_n)x_n + α_nTx_n", "(1 - alpha)*x + alpha*T(x)"),
        ("α_nT(Tx_{n-1}) − Tb", "alpha*T(T(x_prev)) - T(b)"),
        ("x − α_n A'(I − P_Q)(A*x)", "x - alpha*A'*(A*x - P_Q(A*x))"),
        ("(I − α F)(I − T)(x)/2", "(x - T(x) - alpha*F(x - T(x)))/2"),
        ("(2P_Q − I)x + (I − P_Q)A*x", "2P_Q(x) - x + A*x - P_Q(A*x)"),
        ("solve(2I + α*A, x) + (I − A)^(-1)*x", "solve(2eye(3) + alpha*A, x) + solve(eye(3) - A, x)"),
        ("x.*(1:3) + (0.3:-0.1:0.1)", "x*i + [0.3; 0.2; 0.1]"),
        ("A[2, :] + A[:, end] + A[3, 1] + A[n, 3:-1:1]", "[0; 1; -1] + [0; -1; 1] + 3 + [0; 2; 1]"),
        ("A[:, 1:2]*(A[1:2:3, :]*x)", "[1 2; 0 1; 3 0]*[1 2 0; 3 0 1]*x"),
        ("(n*A)[2:3, :]'*x[1:2]", "[0 3; 1 0; -1 1]*x[1:2]"),
        ("([A, b; b', 1]*[x, 1])[1:3] + [A; x']'*[x, 2]", "A*x + b + A'*x + 2x"),
        ("[zeros(1, 2), 1; eye(2), ones(2, 1)]*x + ones(3, 3)*x", "[0 0 1; 1 0 1; 0 1 1]*x + sum(x)"),
        ("solve([A[1:2, :]; 1, 1, 5], x) + norm([A, A])", "solve([1 2 0; 0 1 -1; 1 1 5], x) + √(2)*norm(A)"),
        ("x + argmax(b) - argmin([3, 1, 1])", "x + 1"),
    ],
)
@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_what_needs_the_sweeps_names_has_the_value_of_its_plain_spelling(printed, plain, engine):
    keys = {"alpha": 0.3, "initial_point": "sqrt(i)"}
    (found, said), (expected, _) = (
        next_point(f"x_next = {text} + 0α", DEFINE, engine, **keys) for text in (printed, plain)
    )
    assert found == pytest.approx(expected, rel=1e-13) and not said


def test_only_a_name_without_a_meaning_is_taken_apart():
    point, _ = next_point("Tx = 2x\nx_next = Tx + Tb + I", f"{DEFINE}\nI = 1", initial_point=1, Tb=10)
    assert point.tolist() == [13] * 3
    source = typed(
        "x_next = x", "T(x) = x/2\nS(y) = y - Ty", {"max_iterations": 1, "error": "‖S(x) + Tx‖"}, initial_point=2
    )
    assert in_memory(source)[0]["own"]["final_error"] == pytest.approx(12**0.5)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("x_next = gamma(2)*x", "gammafn"),
        ("x_next = Ax", r"Did you mean A\(x\)"),
        ("y = x; x_next = Fy", r"Did you mean F\(y\)"),
        ("x_next = α_n[x - T(x)]", r"takes no index.*\( \)"),
        ("x_next = α_nx_n", r"alpha\*x"),
        ("x_next = ||x| - 1|", "norm|abs"),
        ("x_next = x*|1 - |α||", "norm|abs"),
        ("x_next = [α α α]", "commas"),
        ("x_next = T(y)\ny = x", "used before it is assigned"),
        ("x_next = Tx^2", "unclear"),
        ("x_next = (I − T)(x)^2", "unclear"),
        ("x_next = (I − T)(1 − α)x", "is a function"),
        ("x_next = F*x", "is a function"),
        ("x_next = [A, 0; 0, A]*x", r"zeros\(m, k\)"),
        ("x_next = x[1, :]", "no two indices"),
        ("x_next = A[4, :]", "from 1 to 3"),
        ("x_next = A[:, 2:4]*x", "from 1 to 3"),
        ("x_next = x + (3:1)", "empty"),
        ("x_next = x + (1:n)", "fixed before the run"),
    ],
)
def test_what_is_refused_on_purpose_gets_its_clear_spelling(steps, words):
    with pytest.raises(InputError, match=words):
        next_point(f"z = α\n{steps}", DEFINE, alpha=0.5)


def test_a_range_in_the_grid_could_be_meant_as_a_sweep():
    with pytest.raises(InputError, match="To sweep it"):
        next_point("x_next = a*x", a="1:3")


def test_a_table_with_steps_may_take_a_built_in_name():
    tables = {"Mann": {"steps": "x_next = (1 - a)x + a*T(x)", "a": 0.25}, "half": {"method": "Mann", "a": 0.5}}
    source = typed("", "T(x) = 0x", algorithm=["Mann", "half", "Picard"], initial_point=1) | {"algorithm": tables}
    found, _ = in_memory(source)
    assert [run["x_final"][0] for run in found.values()] == [0.75, 0.5, 0]
