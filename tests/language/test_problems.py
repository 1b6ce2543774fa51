"""Typed problems, the pieces of built-in ones, and shifts."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from fixsweep import InputError
from numpy.linalg import norm
from storeless import results
from support import assert_same_bits, both_engines, sweep, write_sweep
from typed import image, run, typed

EXAMPLE_31 = """
C = halfspace(1, 1)
Q = ball(sin(t), 4)
T(x) = P_C(x - 0.25(x - P_Q(x)))
"""
RANDOM = np.random.default_rng(0)
A, B = RANDOM.normal(size=(5, 8)), RANDOM.normal(size=5)
LASSO = {"dim": 8, "data": {"A": A, "b": B}, "define": "s = 1/norm(A)^2; T(x) = soft(x - s*A'*(A*x - b), 0.05s)"}
BUILT_IN_LASSO = {"name": "lasso", "matrix": A, "observations": B}
METHODS = ["MIMHA", "MIMVA", "FastKM"]


def assert_agree(first, second):
    for name in ("error", "iterations", "evaluations", "residual", "x_final"):
        np.testing.assert_allclose(first[name], second[name], rtol=1e-8, atol=1e-11, err_msg=name)


@both_engines
def test_typed_example_31_equals_the_built_in(engine):
    grid = {"algorithm": METHODS, "initial_point": ["t^2/10", "exp(t/2)/3", "3sin(2t)"]}
    stop = {"max_iterations": 100, "tolerance": 1e-3}
    error = "(norm(x - P_C(x))^2 + norm(x - P_Q(x))^2)/2"
    own = results(sweep({"space": "L2[0, 2pi]", "define": EXAMPLE_31}, stop | {"error": error}, **grid), engine)
    built_in = results(sweep("split-feasibility-l2", stop, **grid), engine)
    # The two have different nodes, and a polynomial through one's values gives the other's.
    curves = [np.polynomial.Legendre.fit(built_in.t.values, x, 40) for x in built_in.x_final.values.reshape(9, -1)]
    built_in["x_final"].values = np.reshape([curve(own.t.values) for curve in curves], own.x_final.shape)
    assert_agree(own, built_in)


@both_engines
def test_typed_lasso_equals_the_built_in(engine):
    grid = {"algorithm": [*METHODS, *["Anderson"] * (engine == "numpy")], "seed": [0, 1]}
    assert_agree(*(results(sweep(problem, 6, **grid), engine) for problem in (LASSO, BUILT_IN_LASSO)))


@pytest.mark.parametrize(
    ("problem", "steps"),
    [
        (BUILT_IN_LASSO, "x_next = J(x - A'*(A*x - b)/L, 1/L)"),
        ({"name": "lasso"}, "x_next = J(x - F(x)/L, 1/L)"),
        ({"name": "split-feasibility-l2"}, "x_next = P_C(x - 0.25F(x))"),
        ({"name": "split-feasibility-l2", "projection": "paper"}, "x_next = P_C(x - 0.25A'*(A*x - P_Q(A*x)))"),
        (
            {"name": "split-feasibility", "matrix": A, "C": {"set": "ball"}, "Q": {"set": "box", "lower": 0.3}},
            "x_next = P_C(x - A'*(A*x - P_Q(A*x))/L)",
        ),
    ],
)
def test_a_built_ins_pieces_make_its_operator(problem, steps):
    source = sweep(problem, 5, algorithm=["own", "Picard"], tables={"own": {"steps": steps}})
    own, picard = results(source).x_final
    np.testing.assert_allclose(own, picard, atol=1e-12)


def test_the_signal_of_a_random_lasso_gives_its_observations():
    ds = run("x_next = signal", problem={"name": "lasso", "noise": 0}, metrics={"misfit": "norm(A*x - b)"})
    assert ds.final_misfit < 1e-13
    assert np.abs(ds.x_final).sum() == 8


@both_engines
def test_a_call_gives_a_scalar_another_value(engine):
    x = np.ones(8)
    for n in range(1, 4):
        step = 1 / n / norm(A, 2) ** 2
        v = x - step * A.T @ (A @ x - B)
        x = np.sign(v) * np.maximum(abs(v) - 0.05 * step, 0)
    ds = run("x_next = T(x, step = 1/n)", stop=3, problem=BUILT_IN_LASSO, initial_point=1, engine=engine)
    np.testing.assert_allclose(ds.x_final, x)


@pytest.mark.parametrize(
    ("define", "residual"),
    [
        ("T(x) = x/4", 1.5),
        ("F(x) = 3x; C = box(-1, 5)", 3),
        ("F(x) = 3x; J(v, s) = v/(1 + s)", 4),
        ("F(x) = 3x", 6),
    ],
)
def test_the_error_is_the_residual_unless_there_is_a_solution(define, residual):
    keys = {"stop": {"max_iterations": 1}, "initial_point": 4}
    ds = run("x_next = x/2", define, problem=1, **keys)
    assert ds.final_error == ds.residual == residual
    assert run("x_next = x/2", define, problem={"dim": 1, "solution": -5}, **keys).final_error == 7


def test_data_and_the_solution_come_from_files_or_formulas(tmp_path):
    scipy.io.mmwrite(tmp_path / "A.mtx", scipy.sparse.coo_array(A[:, :5]))
    np.savetxt(tmp_path / "b.csv", B)
    np.save(tmp_path / "solution.npy", solution := np.linalg.solve(A[:, :5], B))
    for given in ("solution.npy", "solve(A, b)", solution.tolist()):
        problem = {"dim": 5, "solution": given, "data": {"A": "A.mtx", "b": {"file": "b.csv"}, "c": 2}}
        source = typed("x_next = solve(A, c*b)", problem=problem)
        source |= {
            "algorithm": {"own": {"steps": "x_next = solve(A, c*b)"}},
            "stop": {"max_iterations": 1},
            "record": {},
        }
        np.testing.assert_allclose(results(write_sweep(tmp_path / "sweep.toml", source)).final_error, norm(solution))


SHIFTABLE = """
F(x) = [[1, 2, 0], [-2, 1, 0], [0, 0, 1]]*x + 1
C = ball([1, 0, 0], 2) & halfspace([1, 1, 1], 1)
Q = simplex(2)
J(v, s) = soft(v, s)
T(x) = P_Q(x - 0.1F(x))
gap(x) = x - P_Q(x)
cost(x) = sum(x^2)
"""


@pytest.mark.parametrize(
    "formula", ["T(x)", "P_C(x - 0.1F(x))", "J(x - 0.1F(x), 0.1)", "x - gap(x)/2", "(x + solution + x0)/3"]
)
def test_a_shift_moves_the_runs_and_changes_no_measure(formula):
    keys = {"problem": {"dim": 3, "solution": [1, 2, 3]}, "metrics": {"value": "cost(x)"}, "shift": [0, 7.5]}
    ds = run(f"x_next = {formula}", SHIFTABLE, {"max_iterations": 4}, **keys)
    np.testing.assert_allclose(ds.x_final[1], ds.x_final[0] + 7.5, atol=1e-9)
    for name in ("error", "value", "residual"):
        np.testing.assert_allclose(ds[name][1], ds[name][0], atol=1e-8)


@pytest.mark.parametrize(("formula", "define"), [("g(x)", "g(x) = x/2"), ("M*x", "M = eye(3)/2")])
def test_what_cannot_be_shifted_is_refused(formula, define):
    with pytest.raises(InputError, match=r"grid.shift: the problem cannot be translated"):
        run(f"x_next = {formula}", define, shift=[0, 1])


NEW_WORDS = "F A e k sum end P_C L if and not until repeat ball solve dim mod length volterra eye"


@pytest.mark.slow
@pytest.mark.parametrize("name", NEW_WORDS.split())
def test_a_new_word_is_still_the_users_own_name(name):
    keys = {"problem": {"name": "fermat-weber"}, "initial_point": 1, "stop": 2}
    uses = f"x_next = {name}(1 + 1)*x/{name} + {name}"
    assert (run(f"{name} = 3\n{uses}", **keys).x_final == 13).all()
    assert (run(f"{uses}\n{name}_next = 1", state={name: 3}, **keys).x_final == 11).all()
    if name != "dim":  # which is a key of other problems
        assert (run(uses, **keys, **{name: 3}).x_final == 13).all()
        assert (run(uses, f"{name} = 3", **keys).x_final == 13).all()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("T(x)", lambda x: A[:, :3].T @ (A[:, :3] @ x)),
        ("A^⊤*A*x", lambda x: A[:, :3].T @ (A[:, :3] @ x)),
        ("2^T(x/9)", lambda x: 2 ** (A[:, :3].T @ (A[:, :3] @ x) / 9)),
        ("[‖x‖₁, ‖x‖_∞, ‖x‖_2]", lambda x: [6, 3, 14**0.5]),
    ],
)
def test_formulas_as_printed(formula, expected):
    x, problem = np.array([1.0, -2, 3]), {"dim": 3, "data": {"A": A[:, :3]}}
    np.testing.assert_allclose(image(formula, [x], "T(x) = A^T(A*x)", problem=problem)[0], expected(x))


@both_engines
def test_the_neighbours_of_a_sequence(engine):
    steps = "xᵏ⁺¹ = xᵏ + α_{k-1} + 10α_{k+1} + 100β_{k-1}"
    ds = run(steps, "beta = n^2", 3, initial_point=0, alpha=["1/(n+1)", 2], engine=engine)
    expected = [sum(1 / n + 10 / (n + 2) + 100 * (n - 1) ** 2 for n in (1, 2, 3)), 66 + 500]
    np.testing.assert_allclose(ds.x_final[:, 0], expected)


def test_a_variant_takes_the_steps_state_and_values_of_another_table():
    base = {"steps": "d = d/2 + b\nx_next = a*T(x) + d", "state": {"d": 1}, "a": 0.9, "b": 0.1}
    changes = {"b": 0.2, "state": {"d": 3}}
    variants = {"2.1": base, "2.3": {"method": "2.1", **changes}, "2.4": {"method": "2.3", "a": 0.5}}
    pasted = {"2.3": base | changes, "2.4": base | changes | {"a": 0.5}}
    varied, whole = (results(sweep(algorithm=["2.3", "2.4"], tables=tables)) for tables in (variants, pasted))
    assert_same_bits(varied, whole)
    assert_same_bits(results(json.loads(varied.attrs["sweep"])), whole)
    with pytest.raises(InputError, match="leads back to itself"):
        results(sweep(algorithm="a", tables={"a": {"method": "b"}, "b": {"method": "a"}}))


def test_a_built_ins_default_and_the_problems_value_of_that_name_stay_apart():
    problem = {"dim": 1, "define": "T(x) = x/eta; eta = 5"}
    ds = results(sweep(problem))
    np.testing.assert_allclose(ds.x_final, results(sweep({"dim": 1, "define": "T(x) = x/5"})).x_final)
    assert_same_bits(results(json.loads(ds.attrs["sweep"])), ds)
    np.testing.assert_array_equal(results(sweep(problem, tables={"MIMVA": {"eta": 4}})).x_final, ds.x_final)
