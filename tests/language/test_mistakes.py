"""A mistake gets its line, its cause and a mend, before any work."""

import fixsweep
import pytest
from fixsweep import InputError, SweepWarning
from typed import run, typed

A = "A = [[1, 2, 0], [0, 1, -1]]"
DOUBLING = "\n".join(["g0(v) = sin(v)", *(f"g{k + 1}(v) = g{k}(v + 1) + g{k}(2v)" for k in range(40))])
SQUARING = "\n".join(["M0 = eye(3)*n", *(f"M{k + 1} = M{k}*M{k} + M{k}" for k in range(40))])
JOINING = "\n".join(["v0 = [1, 2]", *(f"v{k + 1} = [v{k}, v{k}]" for k in range(40))])
CHAIN = "\n".join(["c0 = 1", *(f"c{k + 1} = c{k} + 1" for k in range(1000))])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("steps", "define", "message"),
    [
        ("y = x\nx_next = y - F(y)", "", r"steps: line 2: the function F is not defined.*F\(x\) = … to problem.define"),
        ("x_next = P_C(x)", "", r"line 1: P_C needs the set C. Add a line such as C = ball"),
        ("x_next = P_C(x)", "C = [0, 1]", r"C is not one. Write C = box"),
        ("x_next = T(x)", "", r"T is not defined. Add the line T\(x\) = …"),
        ("x_next = T(x)", "c = 1\nT = x/2", r"define: line 2: T is a value.*T\(x\) = …"),
        ("x_next = F(x)", "F = x/2", r"define: line 1: F is a value.*F\(x\) = …"),
        ("x_next = J(x)", "J(v, s) = v/(1 + s)", r"steps: line 1: J takes 2 arguments, not 1"),
        ("x_next = x", "C = ball(1)", r"define: line 1: ball takes 2 arguments, not 1.*centre, radius"),
        ("x_next = T(x)", "c = 1\nT(x) = x + [1, 2]", r"define: line 2: vectors of (3 and 2|2 and 3) components"),
        ("x_next = x[1:2]", "", r"line 1: x_next has 2 components, the problem 3"),
        ("x_next = A'*x", A, r"line 1: a 3 × 2 matrix takes 2 components, and this vector has 3"),
        ("x_next = x*x[4]", "", r"line 1: .*4.*1 to 3"),
        ("x_next = x*x[0]", "", r"line 1: .*from 1"),
        ("x_next = x*sum(x[2:7])", "", r"line 1: .*7.*1 to 3"),
        ("x_next = P_C(x)", "c = 1\nC = ball(0, -c)", r"define: line 2: .*empty"),
        ("x_next = P_C(x)", "C = box(1, 0)", r"define: line 1: .*empty"),
        ("x_next = P_C(x)", "C = affine([[1, 0, 0], [2, 0, 0]], [1, 1])", r"line 1: .*empty"),
        ("x_next = P_C(x)", "C = halfspace([1, 0, 0], -1) & halfspace([-1, 0, 0], -1)", r"line 1: .*empty"),
        ("x_next = P_C(x)", "C = polyhedron([[1, 0, 0], [-1, 0, 0]], -1)", r"line 1: .*empty"),
        ("x_next = solve(A'*A, x)", A, r"steps: line 1: .*singular"),
        ("x_next = solve(A, x)", A, r"steps: line 1: .*square"),
        ("y = x\nif n > 1\n y = 2x\nx_next = y", "", r"line 2: this if is never closed. Add a line with end"),
        ("repeat\n x_next = x\nend", "", r"line 3: .*a repeat closes with until"),
        (
            "repeat\n s = s/2\nuntil s < 1\nx_next = s*x",
            "",
            r"line 2: 's' is used before.*above this line and its loop",
        ),
        ("if n > 1\n y = x\nend\nx_next = y", "", r"line 4: y is not assigned in every branch"),
        ("x_next = F(x)", "F(x) = G(x)\nG(x) = F(x)/2", r"define: line \d: .*recursion is not allowed"),
        ("x_next = x if n > 1 if n > 2 else 2x", "", "line 1: .*an else is missing"),
        ("s = 1\ns /= 2\nx_next = s*x", "", r"line 2: .*a = a/2"),
        ("x[n+1] = x", "", r"line 1: .*x_\{n\+1\}"),
        ("x_next = I - P_C", "C = ball(0, 1)", r"is a function"),
        ("x_next = A\\x", A, r"solve\(M, v\)"),
        ("x_next = x - x^*", "", r"write solution"),
        ("q = 0.5\nx^{k+1} = q^k*x^k", "", r"line 2: .*q\^k is ambiguous"),
        ("x_next = F(x/2)", "a = x[1]\nb = 2a\nF(x) = b*x", r"line 3: F\(x\) uses b, whose x is the iterate"),
        ("x_next = F(x/2)", "C = ball(x, 1)\nF(x) = P_C(2x)", r"line 2: F\(x\) uses C, whose x is the iterate"),
        ("x_next = x", "unused(v) = v + slip", r"define: line 1: the name 'slip' is unknown"),
        ("x_next = T(x, stride = 1)", "step = 1; T(x) = step*x", r"T reads no scalar stride"),
        # Limits
        ("x_next = g40(x)", DOUBLING, "more than 5,000 different calls"),
        ("x_next = M40*x", SQUARING, "more than 100 parts"),
        ("x_next = x*sum(v40)", JOINING, "10,000,000|10⁷"),
        ("x_next = c1000*x", CHAIN, "more than 50 deep"),
        ("x_next = x*sum(ones(10^12))", "", "10,000,000|10⁷"),
        ("x_next = x*norm(M)", "M = rand(10^6, 10^6)", "limit"),
        ("while n < 0\n" * 5 + "y = 1\n" + "end\n" * 5 + "x_next = x", "", "line 5: nested too deep"),
        ("if n < 0\n" * 500 + "y = 1\n" + "end\n" * 500 + "x_next = x", "", "line 33: nested too deep"),
        ("x_next = " + "[" * 500 + "x" + "]" * 500, "", "nested more than 64 deep"),
        # Not code
        ("x_next = x", "F(x) = __import__('os').getcwd()", "line 1: .*cannot hold code"),
        ("x_next = x*open(1)", "", "the function open is not defined"),
        ("x_next = x", "c = (1).__class__", "line 1: .*cannot hold code"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_is_named_before_any_work(steps, define, message, tmp_path):
    with pytest.raises(InputError, match=message) as caught:
        fixsweep.run(typed(steps, define), tmp_path / "s.zarr")
    assert len(str(caught.value)) < 400
    assert not list(tmp_path.iterdir())


def test_a_swept_value_that_empties_a_set_is_named():
    with pytest.raises(InputError, match=r"line 1: .*empty.*With r = -1"):
        run("x_next = P_C(x)", "C = ball(0, r)", r=[1, 2, -1])


@pytest.mark.parametrize(
    ("define", "message"),
    [("F(x) = x; C = ball(0, 1)", r"Add a line T\(x\) = P_C\(x - 0.5F\(x\)\)"), ("c = 1", r"Add a line T\(x\) = …")],
)
def test_a_built_in_method_is_told_the_line_that_it_needs(define, message):
    with pytest.raises(InputError, match=message):
        run(None, define, algorithm="MIMVA")


def test_a_condition_as_the_error_is_warned_of():
    with pytest.warns(SweepWarning, match=r"stop.error: a condition"):
        run("x_next = x/2", stop={"error": "norm(x_next - x) < 1e-3", "tolerance": 1e-3})


def test_an_earlier_value_in_the_error_is_told_its_state():
    with pytest.raises(InputError, match=r'state = \{ y_prev = "x" \}'):
        run("y = x/2; x_next = y", stop={"error": "norm(y - y_{n-1})"})


def test_a_contraction_that_a_built_in_method_cannot_see_is_warned_of():
    define = "T(x) = x/2; f(x) = 0.1x"
    with pytest.warns(SweepWarning, match=r'MIMVA does not take f from here.*contraction = "f\(x\)"'):
        run(None, define, algorithm="MIMVA")
    mended = run(None, define, 5, algorithm="MIMVA", contraction="f(x)")
    assert mended.x_final.equals(run(None, "T(x) = x/2", 5, algorithm="MIMVA", contraction="0.1x").x_final)


@pytest.mark.parametrize("name", ["error", "Status", "eta", "a b", "iterations"])
def test_a_metric_cannot_take_a_name_of_the_store(name):
    with pytest.raises(InputError, match=f"record.metrics.{name}"):
        run("x_next = x/eta", metrics={name: "norm(x)"}, eta=[2, 3])


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("λ_n = λ/n\nx_{n+1} = λ_n*λ*x_n", "line 2: lambda here is the steps' lambda_n"),
        ("x_next = x_n + λ*(x_n - x_n-1)", "line 1: x_n-1 is x_n - 1"),
    ],
)
def test_an_index_that_may_be_misread_is_warned_of(steps, message):
    with pytest.warns(SweepWarning, match=message):
        run(steps, **{"lambda": 0.5})


def test_a_function_cannot_be_flipped():
    with pytest.raises(InputError, match="flip does not reflect"):
        run("x_next = flip(x)", problem={"space": "L2[0,1]"})
