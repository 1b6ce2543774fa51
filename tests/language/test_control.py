"""Loops, branches, earlier values, stopping and counting."""

import json

import fixsweep
import numpy as np
import pytest
import support
from numpy.linalg import norm
from storeless import results
from support import assert_same_bits, both_engines
from typed import run, typed

DEFINE = "F(x) = x^3 + [x[2], -x[1], 0]\nC = box(-4, 4)"
SEARCHES = {
    "repeat": """
        lambda = 2
        repeat
            lambda = lambda/2
            y = P_C(x - lambda*F(x))
        until lambda*norm(F(x) - F(y)) <= 0.7norm(x - y)
        x_next = P_C(x - lambda*F(y))""",
    "while": """
        lambda = 1; y = P_C(x - F(x))
        while lambda*norm(F(x) - F(y)) > 0.7norm(x - y)
            lambda = lambda/2; y = P_C(x - lambda*F(x))
        end
        x_next = P_C(x - lambda*F(y))""",
    "in the condition": """
        lambda = 1
        while lambda*norm(F(x) - F(P_C(x - lambda*F(x)))) > 0.7norm(x - P_C(x - lambda*F(x)))
            lambda = lambda/2
        end
        x_next = P_C(x - lambda*F(P_C(x - lambda*F(x))))""",
    "called before the test too": """
        lambda = 1; y = P_C(x - F(x)); g = F(y)
        while lambda*norm(F(x) - F(y)) > 0.7norm(x - y)
            lambda = lambda/2; y = P_C(x - lambda*F(x)); g = F(y)
        end
        x_next = P_C(x - lambda*g)""",
    "with a flag": """
        lambda = 2; found = 0
        while not found
            lambda = lambda/2; y = P_C(x - lambda*F(x)); g = F(y)
            if lambda*norm(F(x) - g) <= 0.7norm(x - y): ; found = 1; end
        end
        x_next = P_C(x - lambda*g)""",
}
STARTS = np.random.default_rng(1).normal(size=(19, 3)) * np.logspace(-1, 0.6, 19)[:, None]


def extragradient(x, updates):
    def F(v):
        return v**3 + [v[1], -v[0], 0]

    trials = 0
    for _ in range(updates):
        step = 2
        while True:
            step, trials = step / 2, trials + 1
            y = np.clip(x - step * F(x), -4, 4)
            if step * norm(F(x) - F(y)) <= 0.7 * norm(x - y):
                break
        x = np.clip(x - step * F(y), -4, 4)
    return x, updates + trials


@both_engines
@pytest.mark.parametrize("form", SEARCHES)
def test_a_line_search_equals_a_plain_loop(form, engine):
    ds = run(SEARCHES[form], DEFINE, 30, initial_point=STARTS.tolist(), engine=engine)
    expected, calls = zip(*(extragradient(start, 30) for start in STARTS), strict=True)
    assert len(set(calls)) > 5
    np.testing.assert_allclose(ds.x_final, expected, rtol=1e-9, atol=1e-13)
    assert ds.calls_F.values.tolist() == ds.calls_P_C.values.tolist() == list(calls)
    assert (ds.evaluations == 0).all()


@pytest.mark.slow
def test_the_number_of_workers_changes_no_bit():
    stop, record = {"tolerance": 1e-5, "error": "norm(x - y)"}, {"runs_per_block": 5}
    source = typed(SEARCHES["repeat"], DEFINE, stop, metrics={"step": "lambda"}, record=record, seed={"range": 23})
    assert_same_bits(support.results(source, "compiled"), support.results(source, "compiled", workers=2))


@both_engines
def test_a_loop_that_never_ends_stops_and_disturbs_no_other_run(engine):
    steps = "k = 0\nrepeat\n k = k + 1\nuntil k >= wanted\nj = 0\nwhile j < more\n j = j + 1\nend\nx_next = x + k + j"
    ds = run(steps, stop=2, initial_point=0, wanted=[3, 1000, 1001, "0/0"], more=[0, 997, 998], engine=engine)
    assert ds.status.values.tolist() == [[2, 2, 3], [2, 3, 3], [3, 3, 3], [3, 3, 3]]
    assert ds.x_final[0, :2, 0].values.tolist() == [6, 2000]
    nested = "y = x\nwhile 1\n while 1\n  repeat\n   y = y/2\n  until 0\n end\nend\nx_next = y"
    assert run(nested, stop=5, engine=engine).status == 3


@both_engines
@pytest.mark.parametrize(
    ("condition", "status"),
    [("u < 1", 3), ("not u >= 1", 3), ("(u < 1)*(n > 0)", 3), ("u", 3), ("n > 0 or u < 1", 2), ("u < 1 and n < 0", 2)],
)
def test_a_nan_condition_is_divergence_unless_the_rest_settles_it(condition, status, engine):
    steps = f"u = sqrt(-norm(x))\nif {condition}\n x_next = x\nelse\n x_next = 2x\nend"
    assert run(steps, engine=engine).status == status


@both_engines
def test_a_branch_that_is_not_taken_does_no_harm(engine):
    steps = "y = x\nif x[1] > 1\n while sqrt(y[1] - 1) < 3\n  y = 2y\n end\nend\nx_next = y"
    assert run(steps, initial_point=[0, 2, 20], engine=engine).x_final[:, 0].values.tolist() == [0, 16, 20]


@pytest.mark.parametrize(
    ("steps", "state", "calls"),
    [
        ("x_next = F(x) + F(x) + T(x)", {}, {"F": 5, "T": 5, "P_C": 5}),
        ("x_next = x + F(x0)", {}, {"F": 1}),
        ("x_next = x + g; g = F(x_next)", {"g": "F(x) + P_C(x)"}, {"F": 6, "P_C": 1}),
        ("x_next = F(x) - F(x_prev)", {}, {"F": 10}),
        ("x_next = x\nif mod(n, 2) == 0\n x_next = F(x)\nend", {}, {"F": 2}),
        ("y = x\nif n > 3\n y = F(x)\nend\nx_next = y + F(x)", {}, {"F": 5}),
        ("y = x\nif n > 3\n y = F(x0)\nend\nx_next = y", {}, {"F": 1}),
        ("y = x; k = 0\nwhile k < n - 3\n y = y + F(x); k = k + 1\nend\nx_next = y", {}, {"F": 2}),
        ("x_next = x*(n > 1 or norm(F(x)) > 0)", {}, {"F": 1}),
        ("x_next = where(n > 1, F(x), F(2x))", {}, {"F": 10}),
        ("H = halfspace(1, 0); x_next = P_H(x) + u", {}, {}),
        ("r = norm(F(2x)); x_next = F(x)", {}, {"F": 5}),
    ],
)
def test_calls_are_those_of_a_careful_loop(steps, state, calls):
    define = "F(x) = sin(x); C = ball(0, 1); T(x) = P_C(x - F(x)); u = F([1, 2, 3])"
    metrics = {"size": "norm(F(3x))" + " + r" * steps.startswith("r =")}
    ds = run(steps, define, 5, state, metrics, initial_point="P_C(rand)")
    assert {name[6:]: ds[name].item() for name in ds.data_vars if name.startswith("calls_")} == calls
    assert ds.evaluations == calls.get("T", 0)


@both_engines
def test_a_test_on_an_intermediate_follows_its_update(engine):
    stop = {"tolerance": 0.1, "error": "norm(x - y, inf)"}
    ds = run("y = x/2; x_next = y/2", stop=stop, initial_point=[8, 0], metrics={"at": "n + 0*y[1]"}, engine=engine)
    assert ds.iterations.values.tolist() == [4, 1]
    np.testing.assert_array_equal(ds.error[0, :6], [np.nan, 4, 1, 0.25, 0.0625, np.nan])
    np.testing.assert_array_equal(ds["at"][0, :6], [np.nan, 1, 2, 3, 4, np.nan])
    assert ds.x_final[0, 0] == 8 / 4**4


@both_engines
def test_zero_over_zero_at_the_solution_is_convergence_at_x(engine):
    steps = "y = max(x - 1, 2); d = x - y; x_next = x - d*norm(d)/norm(d) + 0*sqrt(x)"
    ds = run(steps, stop={"tolerance": 1e-9, "error": "norm(d)"}, initial_point=[4, -1], engine=engine)
    assert ds.status.values.tolist() == [1, 3]
    assert (ds.iterations[0], *ds.x_final[0].values) == (3, 2, 2, 2)


@both_engines
def test_a_carried_value_equals_the_same_value_computed_again(engine):
    steps = "x_next = x + norm(F(x) - g); g = F(x)"
    ds = run(
        steps, "A = randn(40, 40); F(x) = exp(A*x/90)", state={"g": "F(x)"}, problem=40, initial_point=1, engine=engine
    )
    assert (ds.x_final == 1).all()


@pytest.mark.parametrize(
    ("steps", "state", "error"),
    [
        ("y = x/2 + y_prev/n\nx_next = y - x_prev_prev/4", {"y_prev": "x"}, "norm(x_next - y)"),
        ("y_n = x_n/2 + y_{n-1}/n\nx_{n+1} = y_n - x_{n-2}/4", {"y_{n-1}": "x"}, "‖xₙ₊₁ − yₙ‖"),
        ("y_k = x_k/2 + y_{k-1}/k\nx_{k+1} = y_k - x_{k−2}/4", {"y_{k-1}": "x_k"}, "norm(x_{k+1} - y_k)"),
        ("y^k = x^k/2 + y^{k-1}/k\nx^{k+1} = y^{k} - x^{k-2}/2^2", {"y^{k-1}": "x^0"}, "norm(x^{k+1} - y^k)"),
        ("y^(n) = x^(n)/2 + y^(n-1)/n\nx^(n+1) = y^n - x^{(n-2)}/4", {"y_prev": "x"}, "norm(x^(n+1) - y^n)"),
    ],
)
def test_indices_as_printed(steps, state, error):
    ds = run(steps, stop={"max_iterations": 5, "error": error}, state=state, initial_point=1, previous_point=3)
    x, x_prev, before, y = 1, 3, 3, 1
    for n in range(1, 6):
        y = x / 2 + y / n
        x, x_prev, before = y - before / 4, x, x_prev
    np.testing.assert_allclose([ds.x_final[0], ds.final_error], [x, abs(x - y) * 3**0.5])


@both_engines
def test_a_dual_variable_of_another_length(engine):
    A, b = np.array([[1.0, 2, 0], [0, 1, -1]]), np.array([1.0, 2])
    steps = "x_next = x - 0.2A'*y\ny_next = y + 0.2(A*(2x_next - x) - b)"
    for first in ([0, 0], 0):
        keys = {"problem": {"dim": 3, "data": {"A": A, "b": b}}, "initial_point": 0, "engine": engine}
        np.testing.assert_allclose(run(steps, stop=2000, state={"y": first}, **keys).x_final, np.linalg.pinv(A) @ b)


def searching(x, F, P_C, norm, repeat_, while_, if_, form):
    def trial(step):
        return P_C(x - step * F(x))

    def fits(step, y):
        return step * norm(F(x) - F(y)) <= 0.7 * norm(x - y)

    def by_repeat():
        return repeat_(lambda step, _: (step / 2, trial(step / 2)), fits, 2, x)

    def by_while():
        step = while_(lambda step: ~fits(step, trial(step)), lambda step: step / 2, 1)
        return step, trial(step)

    step, y = if_(form == 1, by_repeat, by_while)
    return P_C(x - step * F(y))


def test_a_python_method_reaches_loops_and_is_stored_as_steps():
    source = typed(None, DEFINE, 30, algorithm=fixsweep.method(searching), form=[1, 2], initial_point=STARTS.tolist())
    ds = results(source)
    expected, calls = zip(*(extragradient(start, 30) for start in STARTS), strict=True)
    np.testing.assert_allclose(ds.x_final[0], [expected] * 2, rtol=1e-9, atol=1e-13)
    assert ds.calls_F[0, 0].values.tolist() == list(calls)
    again = results(json.loads(ds.attrs["sweep"]))
    np.testing.assert_array_equal(again.x_final, ds.x_final)
    np.testing.assert_array_equal(again.calls_F, ds.calls_F)


def test_a_python_method_reaches_vectors_matrices_and_sets():
    def method(x, A, T, halfspace, project, solve, eye):
        y = np.concatenate([x[1:], [x[0]]]) + x[::-1] * x[-1] + np.sum(np.tanh(x)) % 1 + A.T @ (A @ x)
        return project(halfspace([1, 0, 0], 0) & halfspace([0, 1, 0], 0), solve(2 * eye(3), y)) + T(x, c=3)

    x, A = np.array([1.0, 2, 3]), np.array([[1.0, 2, 0], [0, 1, -1]])
    problem = {"dim": 3, "data": {"A": A}}
    ds = results(typed(None, "T(x) = c*x; c = 1", problem=problem, algorithm=method, initial_point=[x.tolist()]))
    y = (np.roll(x, -1) + x[::-1] * x[-1] + np.tanh(x).sum() % 1 + A.T @ A @ x) / 2
    np.testing.assert_allclose(ds.x_final[0, 0], np.minimum(y, [0, 0, np.inf]) + 3 * x)
    np.testing.assert_array_equal(results(json.loads(ds.attrs["sweep"])).x_final, ds.x_final)


def test_a_call_after_a_branch_repeats_the_one_made_in_it():
    steps = "if mod(n, 2) == 0\n y = x/2; y = y + 0*F(y)\n z = x/2\nelse\n y = x; z = x/3\nend\nx_next = y - F(z)/9"
    assert run(steps, DEFINE, 6, initial_point=0.5).calls_F == 6


def test_the_earlier_start_has_a_name():
    ds = run("x_next = x + previous_point + 10x0", stop=2, initial_point=1, previous_point=3)
    np.testing.assert_array_equal(ds.x_final, 27)
    with pytest.warns(fixsweep.SweepWarning, match="never changes.*write previous_point"):
        run("x_next = x + first", state={"first": "x_prev"})


def test_raised_indices_in_the_error():
    stop = {"error": "‖xᵏ⁺¹ − xᵏ‖", "tolerance": 0.2}
    assert run("xᵏ⁺¹ = xᵏ/2", stop=stop, problem=1, initial_point=1).iterations == 3


def test_functions_that_differ_in_case_get_folders_that_differ_everywhere(tmp_path):
    source = typed("x_next = f(x) - F(F(x))", "f(x) = x/2; F(x) = x/9", 3)
    for _ in range(2):
        ds = fixsweep.run(source, tmp_path, verify=True).load()
        assert (ds.calls_f.item(), ds.calls_F.item()) == (3, 6)
    folders = [path.name.casefold() for path in tmp_path.iterdir()]
    assert len(set(folders)) == len(folders)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("C_n = box(3, 4)\nx_{n+1} = P_C(P_{C_n}(x_n)) + 10P_{C_n}(x_n)", 32),
        ("C_{n+1} = C_n ∩ box(0, 0.5)\nx_{n+1} = P_C(9x_n) + 10P_{C_{n+1}}(9x_n)", 7),
        ("c_n = c/2\nx_{n+1} = c_n + 10c", 63),
        ("T_n = halfspace(1, 0.25)\nx_{n+1} = T(P_{T_n}(x_n))", 0.75),
        ("D_n = box(0.25, 9); Q_n = box(-9, 0.5)\nx_{n+1} = P_{D_n ∩ Q_n}(x_0)", 0.5),
        ("C^k = box(3, 4)\nx^{k+1} = P_C(9x^k) + 10project(C^k, x^k)", 32),
    ],
)
def test_an_indexed_name_and_the_problems_stay_apart(steps, expected):
    ds = run(steps, "C = box(0, 2); c = 6; T(x) = 3x", problem=1, initial_point=1)
    np.testing.assert_allclose(ds.x_final, expected)
