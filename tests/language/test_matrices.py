"""Vectors, matrices, adjoints and quadrature, beside NumPy and closed forms."""

import numpy as np
import pytest
from numpy.linalg import norm, solve
from scipy import sparse
from storeless import results
from support import both_engines
from typed import image, run, typed

RANDOM = np.random.default_rng(3)
A, B, b = RANDOM.normal(size=(2, 3)), RANDOM.normal(size=(3, 3)), RANDOM.normal(size=2)
POINTS, EYE = RANDOM.normal(size=(9, 3)), np.eye(3)
FORMULAS = {
    "A'*(A*x - b)": lambda x: A.T @ (A @ x - b),
    "Aᵀ(A(x)^2) + A^* A x": lambda x: A.T @ (A @ x) ** 2 + A.T @ A @ x,
    "(B*B' - 2B + eye(3)/4 + diag([1, 2, 3]))*x": lambda x: (B @ B.T - 2 * B + EYE / 4 + np.diag([1, 2, 3])) @ x,
    "(c*B + diag(x))'*x/norm(A) + norm(c*A'*A)": lambda x: (
        (2 * B + np.diag(x)).T @ x / norm(A, 2) + 2 * norm(A, 2) ** 2
    ),
    "solve(eye(3) + c*A'*A, x) + B^-1*x + B^3*x": lambda x: solve(EYE + 2 * A.T @ A, x) + solve(B, x) + B @ B @ B @ x,
    "(abs(B) + 1 - B.*B + B.^2/2)*x": lambda x: (abs(B) + 1 - B**2 / 2) @ x,
    "[1, 2, 0; 0, x[1], 1; n, 0, c]*x + [[1, 0], [0, 1], [1, 1]]*b": lambda x: (
        [[1, 2, 0], [0, x[0], 1], [1, 0, 2]] @ x + [*b, b.sum()]
    ),
    "(x'*B*x)*x + (x*b')*b": lambda x: x @ B @ x * x + x * (b @ b),
    "[x[end], x[1:end-1]] + flip(cumsum(x))*sum(x) + x[c] + x[mod(n + 4, 3) + 1]": lambda x: (
        np.roll(x, 1) + np.cumsum(x)[::-1] * x.sum() + x[1] + x[2]
    ),
    "floor(x) + ln(abs(x)) + log10(e) + tanh(x) - atan(x) + mod(x, -0.3)": lambda x: (
        np.floor(x) + np.log(abs(x)) + np.log10(np.e) + np.tanh(x) - np.arctan(x) + x % -0.3
    ),
    "[zeros(2), 1] + ones(length(x))*(x > 0 and x < 1 or not x > -1)": lambda x: (
        np.array([0, 0, 1]) + ((x > 0) & (x < 1) | (x <= -1))
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_is_numpys_on_both_engines_dense_and_sparse(formula):
    expected, grid = [FORMULAS[formula](x) for x in POINTS], {"c": 2} if "c" in formula.replace("cum", "") else {}
    for engine, kind in [
        ("numpy", np.array),
        ("compiled", np.array),
        ("numpy", sparse.csr_array),
        ("compiled", sparse.csr_array),
    ]:
        problem = {"dim": 3, "data": {"A": kind(A), "B": kind(B), "b": b}}
        np.testing.assert_allclose(
            image(formula, POINTS, "", engine, problem, **grid), expected, rtol=1e-11, atol=1e-12
        )


@both_engines
@pytest.mark.parametrize("starts", [1, 9])
def test_a_solve_with_a_swept_number(starts, engine):
    problem, points = {"dim": 3, "data": {"A": A}}, POINTS[:starts]
    found = image("J(x, c)", points, "J(v, c) = solve(eye(dim) + c*A'*A, v)", engine, problem, c=[0.5, 1, 4])
    np.testing.assert_allclose(found, [solve(EYE + c * A.T @ A, points.T).T for c in (0.5, 1, 4)], rtol=1e-11)


def test_a_fixed_matrix_is_inverted_once_and_a_changing_one_at_each_update(monkeypatch):
    calls, real = [], np.linalg.inv
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: calls.append(1) or real(matrix))
    keys = {"problem": {"dim": 3, "data": {"A": A}}, "initial_point": POINTS.tolist()}
    run("x_next = solve(eye(3) + A'*A, x)", stop=50, **keys)
    assert len(calls) == 1
    found, expected = run("x_next = solve(eye(3) + A'*A/n, x)", stop=3, **keys).x_final, POINTS.T
    for n in (1, 2, 3):
        expected = solve(EYE + A.T @ A / n, expected)
    np.testing.assert_allclose(found, expected.T, rtol=1e-11)


def test_a_large_sparse_solve_is_factorised():
    M = sparse.diags_array([-1.0, 3, -1.5], offsets=[-1, 0, 1], shape=(20_000, 20_000), format="csr")
    ds = run("x_next = solve(M', solve(M, x))", problem={"dim": 20_000, "data": {"M": M}}, initial_point="sin(i)")
    np.testing.assert_allclose(M @ (M.T @ ds.x_final.values), np.sin(np.arange(1, 20_001)), atol=1e-12)


@both_engines
@pytest.mark.parametrize("space", ["R^40", "L2[-1,2]"])
def test_every_adjoint_passes_the_dot_test(space, engine):
    define = "R = randn(7, 40); S = randn(40, 40); u = randn; v = randn; w = randn(7)"
    maps = ["S", "S*S + 2S'", "diag(u)*S", "R'*R + c*eye(40)", "u*v'", "solve(S, eye(40))", "(c*S)'"]
    maps += ["volterra", "c*volterra*S + volterra'"] * space.startswith("L")
    pairs = [(f"inner(({text})*x, v)", f"inner(x, ({text})'*v)") for text in maps] + [
        ("inner(R*x, w)", "inner(x, R'*w)")
    ]
    metrics = {f"{side}{k}": text for k, pair in enumerate(pairs) for side, text in zip("lr", pair, strict=True)}
    problem = {"space": space} | ({"nodes": 40} if space.startswith("L") else {})
    ds = run("x_next = x", define, 0, metrics=metrics, problem=problem, c=1.5, engine=engine)
    for k in range(len(pairs)):
        assert ds[f"final_l{k}"].item() == pytest.approx(ds[f"final_r{k}"].item(), rel=1e-9), pairs[k]
        assert abs(ds[f"final_l{k}"]) > 1e-3


def test_quadrature_and_volterra_follow_closed_forms():
    exact = {
        "integral(log(t))": -1,
        "norm(log(t))^2": 2,
        "integral(t^(-1/3))": 1.5,
        "integral(log(1 - t))": -1,
        "inner(sin(30t), 1)": (1 - np.cos(30)) / 30,
        "norm(volterra)": 2 / np.pi,
        "1 + norm(volterra*exp(t) - exp(t) + 1)": 1,
        "1 + norm(volterra'(cos(t)) - sin(1) + sin(t))": 1,
        "1 + norm(volterra(log(t)) - t*log(t) + t)": 1,
        "1 + norm(solve(eye(dim) - volterra, 1 + 0t) - exp(t))": 1,
    }
    ds = run(
        "x_next = x", stop=0, metrics={f"m{k}": text for k, text in enumerate(exact)}, problem={"space": "L²[0, 1]"}
    )
    for k, (text, value) in enumerate(exact.items()):
        assert ds[f"final_m{k}"].item() == pytest.approx(value, rel=1e-7), text
    assert 0 < ds.t[0] < ds.t[-1] < 1


def test_random_data_follows_the_instance_and_nothing_else():
    define = "u = rand(m); W = randn(m, 3); T(x) = W'*u + [sum(u), norm(W), sum(rand(m) - u)] + 0*x"
    source = typed(None, define, algorithm="Picard", m=[2, 400], instance=[0, 1, 2], seed=[0, 1])
    found = results(source, "compiled").x_final[0]
    assert (found.isel(seed=0) == found.isel(seed=1)).all()
    assert len(np.unique(found.isel(seed=0))) == 18
    alone = results(typed(None, define, algorithm="Picard", m=400, instance=2)).x_final[0]
    np.testing.assert_allclose(found.sel(m=400, instance=2, seed=0), alone, rtol=1e-12)
    moments = {"mean": "sum(u)/4000", "variance": "norm(W*[1, 0])^2/4000"}
    ds = run("x_next = x", "u = rand(4000); W = randn(4000, 2)", 0, metrics=moments)
    assert (ds.final_mean.item(), ds.final_variance.item()) == pytest.approx((0.5, 1), abs=0.06)


@both_engines
def test_an_index_that_leaves_its_range_is_divergence(engine):
    ds = run("x_next = x + x[n]", stop=9, engine=engine)
    assert (ds.status, ds.iterations) == (3, 4)
