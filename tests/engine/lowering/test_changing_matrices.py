"""A kernel's forms of matrices that change, against LAPACK one run at a time."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from fixsweep.engine.packing import Packing
from fixsweep.sweep import batches
from typed import image, run

_random = np.random.default_rng(0)
DIM = 11
A, B = _random.normal(size=(2, DIM, DIM))
EYE, POINTS = np.eye(DIM), _random.normal(size=(9, DIM))
PENCILS = {
    "general": A,
    "symmetric": A @ A.T,
    "skew": A - A.T,
    "defective": np.eye(DIM, k=1),
    "triangular": np.tri(DIM),
    "zero": 0 * A,
}


def compiled(formula, points=POINTS, **data):
    return image(formula, points, engine="compiled", problem={"dim": len(points[0]), "data": data})


@pytest.fixture(params=[Packing(), Packing(single=True)], ids=["runs in lanes", "one run"])
def each_packing(request, monkeypatch):
    monkeypatch.setattr(batches, "packing_of", lambda *_: request.param)


@pytest.mark.parametrize("kind", PENCILS)
def test_one_decomposition_serves_every_multiple(kind, careful_calls):
    M = PENCILS[kind]
    expected = [np.linalg.solve(EYE + np.cos(x[0]) * M, x) for x in POINTS]
    np.testing.assert_allclose(compiled("solve(I + cos(x[1])*M, x)", M=M), expected, rtol=1e-10, atol=1e-13)
    assert not careful_calls


FORMS = {
    "solve((x[1]*A - B/x[2])', x)": lambda x: np.linalg.solve((x[0] * A - B / x[1]).T, x),
    "solve(A + n*B + x[1]*I, x)": lambda x: np.linalg.solve(A + B + x[0] * EYE, x),
    "solve(A*diag(x) + diag(x)*B', x)": lambda x: np.linalg.solve(A * x + x[:, None] * B.T, x),
    "solve(A + x*x', B)'*x": lambda x: np.linalg.solve(A + np.outer(x, x), B).T @ x,
    "abs((A + diag(x))*(B + x[1]))'*x": lambda x: abs((A + np.diag(x)) @ (B + x[0])).T @ x,
    "abs([[x]; [cos(x)]])'*[1, 2]": lambda x: abs(x) + 2 * abs(np.cos(x)),
    "solve(A if x[1] > 0 else B', x)": lambda x: np.linalg.solve(A if x[0] > 0 else B.T, x),
    "expm(x[1]*A/9)'*x": lambda x: scipy.linalg.expm(x[0] * A / 9).T @ x,
    "x*norm(A[1:3, :]*diag(x))": lambda x: x * np.linalg.norm(A[:3] * x, 2),
    "project(affine(A[1:3, :]*diag(x), 1), x)": lambda x: x - np.linalg.pinv(A[:3] * x) @ (A[:3] @ x**2 - 1),
    "mean(solve(A + j*B, x) for j in 1:3)": lambda x: sum(np.linalg.solve(A + j * B, x) for j in (1, 2, 3)) / 3,
}


@pytest.mark.parametrize("formula", FORMS)
def test_each_form_agrees_with_lapack(formula, each_packing, careful_calls):
    expected = list(map(FORMS[formula], POINTS))
    np.testing.assert_allclose(compiled(formula, A=A, B=B), expected, rtol=1e-9, atol=1e-11)
    assert not careful_calls


@pytest.mark.filterwarnings("ignore:.*is not used")
@pytest.mark.parametrize("matrix", ["M - x[1]*I", "M - diag(x[1] + 0*x)"])
def test_a_singular_matrix_spoils_its_own_run_alone(matrix, each_packing):
    turn = np.linalg.qr(A)[0]
    M, points = turn @ np.diag(np.arange(1.0, DIM + 1)) @ turn.T, POINTS.copy()
    points[:3, 0] = 2, 3, 3 + 1e-11
    found = compiled(f"solve({matrix}, x)", points, M=M)
    assert np.isnan(found[:2]).all()
    np.testing.assert_allclose(found[2:], [np.linalg.solve(M - x[0] * EYE, x) for x in points[2:]], rtol=1e-3)
    assert (found[3:] == compiled(f"solve({matrix}, x)", M=M)[3:]).all()


@pytest.mark.parametrize("matrix", ["S + x[1]^2*M", "M + S*diag(x)"])
def test_rows_of_any_scale_are_solved_as_well(matrix):
    scales = 10.0 ** np.linspace(-12, 12, DIM)
    found = compiled(f"solve({matrix}, s*x)", M=scales[:, None] * A, S=np.diag(scales), s=scales)
    np.testing.assert_allclose(found, compiled(f"solve({matrix}, x)", M=A, S=EYE), rtol=1e-6)


def test_a_large_system_goes_to_lapack():
    M, points = _random.normal(size=(130, 130)), _random.normal(size=(2, 130))
    expected = [np.linalg.solve(M.T * x @ M + M, x) for x in points]
    np.testing.assert_allclose(compiled("solve(M'*diag(x)*M + M, x)", points, M=M), expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("dim", [400, 2100])
def test_a_sparse_matrix_is_solved_by_its_factors_for_each_swept_value(dim):
    D = scipy.sparse.diags_array([-1.0, 3.0, -2.0], offsets=[-1, 0, 1], shape=(dim, dim)).tocsr()
    keys = {"problem": {"dim": dim, "data": {"D": D}}, "c": [1, 2], "seed": [0, 1], "initial_point": "rand"}
    steps = "x_next = solve(D + c*I, x) + solve(D, x'*x*x)/dim + (x' * D^-1 * x)/dim"
    np.testing.assert_allclose(run(steps, engine="compiled", **keys).x_final, run(steps, **keys).x_final, rtol=1e-9)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_resolvent_whose_step_changes_in_a_search_equals_a_plain_loop(engine):
    M = A @ A.T + B - B.T
    steps = "c = s/n\nrepeat\nc = c/2\ny = solve(I + c*M, x)\nuntil norm(y - x) < norm(x)/3\nx_next = y"
    problem = {"dim": DIM, "data": {"M": M}}
    ds = run(steps, stop=5, problem=problem, engine=engine, s=[1, 9], initial_point=POINTS.tolist())
    for s in (1, 9):
        for x, found in zip(POINTS, ds.x_final.sel(s=s), strict=True):
            for n in range(1, 6):
                trials = (np.linalg.solve(EYE + s / n / 2**k * M, x) for k in range(1, 99))
                x = next(y for y in trials if np.linalg.norm(y - x) < np.linalg.norm(x) / 3)
            np.testing.assert_allclose(found, x, rtol=1e-10)


@pytest.mark.parametrize("seeds", [1, 4])
def test_each_instance_has_its_own_matrices(seeds):
    define = "M = randn(dim, dim); N = randn(2dim, dim)"
    steps = "x_next = project(polyhedron(N, c), solve(I + c*M/n, x) + solve(M + diag(x), x))"
    keys = {"stop": 2, "problem": 6, "instance": [0, 1, 2], "c": [0.1, 0.2], "seed": list(range(seeds))}
    found, expected = (run(steps, define, engine=name, initial_point="rand", **keys) for name in ("compiled", "numpy"))
    np.testing.assert_allclose(found.x_final, expected.x_final, atol=1e-10)
