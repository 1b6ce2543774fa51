"""Spellings that print or MATLAB read otherwise: each is refused or warned of, and its clear spellings are not."""

import tomllib

import fixsweep
import numpy as np
import pytest
from fixsweep.catalogue.problems import PROBLEMS
from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.errors import InputError
from support import sweep
from typed import in_memory, next_point

DEFINE = "A = [1, 2; 3, 4]\nr = [1, 2]\nb = [3; 4]\nB = rand(dim)\nV = rand(dim, 1)\np = 2"
PLANE = {"problem": 2, "initial_point": [[1, 2]]}
L2 = {"problem": {"space": "L2[0,1]"}, "initial_point": "t"}


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        *((text, "For the point x\\^\\* write solution") for text in ("‖x* − x_n‖*x", "x∗ - b", "x* + b")),
        *((text, "x\\^\\* write solution") for text in ("‖x_n − x*‖*x", "x - (x*)", "inner(x*, b)*x")),
        ("p* - x", "write p_star"),
        *((text, "x\\^\\* write solution") for text in ("x^∗ - b", "x^{∗}")),
        *((text, "For the positive part") for text in ("x^+ - b", "(x - b)^- + b")),
        ("[‖x‖ -1, 2]", "is ambiguous between"),
        ("A∗(A*x)", "For the adjoint write A'"),
        ("x - 0.1A∗A*x", "For the adjoint write A'"),
        ("x*A(2)", "a matrix takes no index"),
        ("A(p)*x", "a matrix takes no index"),
        ("e^A*x", r"exponential is expm\(A\)"),
        ("A^2'*x", "after an exponent"),
        *((f"x + {name}", f"{name} is not defined") for name in ("e_n", "eₙ", "e_k", "i_n")),
        ("π_n*x", "π_n would be 3.14"),
        ("[1, 2 -3; 4, 5 -6]*x", "'2 -3' is ambiguous"),
        ("[x[1] +1, 2]", "is ambiguous between"),
    ],
)
def test_a_spelling_that_the_manual_leaves_open_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        next_point(f"x_next = {formula}", DEFINE, **PLANE)


@pytest.mark.parametrize(
    ("formula", "message", "same", "other"),
    [
        ("[1, 2]*[3; 4]", "multiplies each component", "[1, 2].*[3, 4]", "[[1, 2]]*[3; 4] + 0*x"),
        ("r'*(r*x) + 0*x", "multiplies each component", "inner(r, r.*x) + 0*x", "[[1, 2]]'*([[1, 2]]*x)"),
        ("[1, 2]*[1; 2]", "multiplies each component", "r*r", "x"),
        ("(2r)*x", "multiplies each component", "(2r).*x", "[2; 4]'*x + 0*x"),
        ("x·b", "inner product", "x.*b", "inner(x, b) + 0*x"),
        ("r*r'*x", "as a column", "b/b.*r*inner(r, x)", "[[1, 2]]*[[1, 2]]'*1*[1] + 0*x"),
        ("B*B'*x", "takes rand(m) as a vector", "B*inner(B, x)", "V*V'*x"),
        ("x + 0.6i", "no complex numbers", "x + 0.6*i", "x"),
        ("2^3^p*x", "Write the brackets", "2^(3^p)*x", "(2^3)^p*x"),
        ("A ∗ x", "For the adjoint", "A*x", "A'*x"),
        ("x*-b", "For the point", "x.*(-b)", "x*-1"),
        ("b*-x", "for the point b^*", "b.*-x", "p*-x"),
        ("x^+ p", "positive part", "x^p", "x^+2"),
        *((text, "is a power", "x.^(n + 1)", "x_n^(n + 1)") for text in ("x^{n+1}", "x^{(n + 1)}")),
        *((text, "is a power", "(x)^n", "b^n") for text in ("x^n", "xⁿ")),
        ("x^0", "is a power", "x.^0", "x^0.5"),
        ("p_n+1*x", "For an index write braces", "p + x", "p_n+1/2*x"),
        ("(ones(2)/2)*x", "takes ones(m) as a vector", "(ones(2)/2).*x", "ones(2)*ones(2)'*x"),
        ("[[1; 2], [3; 4]]*x", "each inner list as a row", "A*x", "[[1], [2]]*x[1:1]"),
        ("[‖x‖ p, 1]", "is one entry", "[‖x‖*p, 1]", "[‖x - b‖, ‖ x ‖]"),
        ("[p\n ‖x‖, 1]", "is one entry", "[p*‖x‖, 1]", "[‖p x‖, 1]"),
        ("[p p, 1]", "is one entry", "[p*p, 1]", "[p, p]"),
        ("[x[1] + x[2]\n - x[1] + x[2]]", "goes on the row above", "[x[1] + x[2] ...\n - x[1] + x[2]]", "[1;\n - 2]"),
    ],
)
def test_a_meaning_that_the_manual_fixes_stays_with_a_warning(formula, message, same, other):
    (found, said), (expected, quiet), (_, also_quiet) = (
        next_point(f"x_next = {text}", DEFINE, **PLANE) for text in (formula, same, other)
    )
    assert message in said[0]
    assert quiet == also_quiet == []
    np.testing.assert_allclose(found, expected)


def test_a_power_of_each_entry_may_follow_a_number():
    np.testing.assert_array_equal(next_point("x_next = (2.^A)*x", DEFINE, **PLANE)[0], [10, 40])


@pytest.mark.parametrize(
    ("error", "message"), [("‖x^{n+1} − x^n‖", "is a power"), ("‖x_n+1 − x_n‖", "For an index write braces")]
)
def test_the_error_of_a_built_in_method_is_read_as_carefully_as_steps_are(error, message):
    assert message in in_memory(sweep(stop={"error": error, "max_iterations": 1}))[1][0]


def test_a_sequence_of_ones_own_may_be_called_e():
    found, said = next_point("x_{n+1} = x_n + e_n", e_n="1/(n + 1)", **PLANE)
    assert (found.tolist(), said) == ([1.5, 2.5], [])


@pytest.mark.parametrize("where", [{"ξ_n": "0.5randn"}, {"define": "ξ_n = randn"}])
def test_a_draw_that_is_read_as_a_sequence_gets_a_warning(where):
    assert "same draw at every n" in next_point("x_{n+1} = x_n + ξ_n", **where)[1][0]
    assert next_point("x_{n+1} = x_n + ξ", **where)[1] == []


def test_the_start_with_index_0_gets_a_warning_beside_a_previous_point():
    steps = "x_{n+1} = x_0 + x_{n-1}"
    assert "x_0 is initial_point" in next_point(steps, previous_point=3)[1][0]
    assert next_point(steps)[1] == next_point(steps.replace("x_0", "x0"), previous_point=3)[1] == []


@pytest.mark.parametrize(
    ("kernel", "integral"),
    [
        ("exp(t*t')", 1.3179021514544038),
        ("t*t' + 1", 1.25),
        ("K.*K", 1 / 9),
        ("abs(-K)", 0.25),
        ("max(K, 1)", 1),
        ("exp(K*diag(t))", 1.2070216633553180),
        ("diag(t).^2", 1 / 3),
        ("sqrt(4eye(dim))", 2),
    ],
)
def test_a_function_of_a_kernel_acts_on_the_kernel(kernel, integral):
    found, _ = next_point(f"x_next = integral(({kernel})*(0*t + 1)) + 0*x", "K = t*t'", **L2)
    np.testing.assert_allclose(found, integral, rtol=1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        "x[end:-1:1]",
        "[x[2:end], 0]",
        "[0, x][1:end - 1]",
        "flip(x)",
        "exp(volterra)*x",
        "abs(eye(dim) + t*t')*x",
        "(eye(dim) + 1)*x",
        "exp(diag(t))*x",
        "cos(2eye(dim) + diag(t))*x",
        "(diag(t) + 1/n)*x",
        "exp(diag(t)^-1)*x",
    ],
)
def test_what_would_take_nodes_for_components_is_refused(formula):
    with pytest.raises(InputError, match=r"nodes|no kernel"):
        next_point(f"x_next = {formula}", **L2)


@pytest.mark.parametrize(
    ("formula", "message", "same"),
    [("x'(t)", "has a derivative", "inner(x, t)"), ("[[t]]*x", "without their weights", "sum(t*x)")],
)
def test_what_a_reader_takes_for_calculus_gets_a_warning(formula, message, same):
    (found, said), (expected, quiet) = (next_point(f"x_next = {text} + 0*x", **L2) for text in (formula, same))
    assert (message in said[0], quiet) == (True, [])
    np.testing.assert_allclose(found, expected)


def in_python(function):
    problem = {"dim": 2, "define": "A = [1, 2; 3, 4]", "solution": 0}
    found, _ = in_memory(sweep(problem, 1, algorithm=fixsweep.method(function), initial_point=[[3, 4]]))
    return found["<lambda>"]["x_final"]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x / np.linalg.norm(x, keepdims=True),
        lambda x: x / np.linalg.norm(ord=1, x=x),
        lambda x: x / np.sum(x, keepdims=True),
        lambda x: np.clip(x, a_max=3.5, a_min=3.2),
        lambda x: np.clip(x, None, 3.5),
        lambda x: x / np.maximum.reduce(x) + np.minimum.reduce(x) * np.add.reduce(x),
        lambda x: np.add.accumulate(x),
        lambda x: np.power(x, 2) + np.float64(2) ** x,
    ],
)
def test_numpys_keywords_and_methods_mean_what_they_do_in_numpy(function):
    np.testing.assert_allclose(in_python(function), function(np.array([3.0, 4.0])), rtol=1e-15)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x / np.linalg.norm(x, axis=1),
        lambda x: x / np.linalg.norm(x, "fro"),
        lambda x: np.cumsum(x, dtype=int),
        lambda x: np.add(x, 1, where=False),
        lambda x: np.multiply.outer(x, x),
        lambda x: np.multiply.reduce(x) * x,
        lambda x, A: np.diag(x, 1) @ x,
        lambda x, A: x / np.linalg.norm(A),
        lambda x, A: np.inner(A, A) @ x,
        lambda x, A: np.square(A) @ x,
        lambda x, A: np.multiply(A, A) @ x,
        lambda x: x[[1, 0]],
        lambda x: x[True],
    ],
)
def test_the_others_are_refused(function):
    with pytest.raises(InputError, match=r"(?i)numpy|norm|an index"):
        in_python(function)


@pytest.mark.parametrize("name", [name for name, kind in PROBLEMS.items() if issubclass(kind, Standard)])
def test_a_problem_of_the_library_is_spelled_clearly(name):
    source = tomllib.loads(PROBLEMS[name].text) | {"algorithm": {"own": {"steps": "x_next = x"}}}
    assert in_memory(source | {"stop": {"max_iterations": 0}})[1] == []
