"""`[problem.functions]`, and the update's number in a Python operator."""

import fixsweep
import numpy as np
import pytest
import support
from fixsweep import InputError, SweepWarning
from fixsweep.status import Status
from storeless import results
from support import assert_same_bits, sweep, write_sweep
from typed import run, typed

OPS = """
import numpy as np

def J(v, step, weight):
    return np.sign(v) * np.maximum(abs(v) - step * weight, 0)

def cost(v, A):
    return np.linalg.norm(A @ v)
"""


@pytest.mark.slow
def test_functions_in_a_file_equal_their_typed_twins_on_workers(tmp_path):
    (tmp_path / "ops.py").write_text(OPS)
    source = {
        "problem": {"dim": 3, "data": {"A": [[1, 2, 0], [0, 1, -1]]}, "solution": 0},
        "grid": {"weight": [0.1, 0.3], "seed": [0, 1, 2]},
        "algorithm": {"own": {"steps": "s = 1\nwhile cost(J(x, s)) > 0.9cost(x)\n s = 2s\nend\nx_next = J(x, s)"}},
        "stop": {"max_iterations": 5},
    }
    found = []
    for keys, workers in [
        ({"functions": {"J": "ops.py:J", "cost": "ops.py:cost"}}, 2),
        ({"define": "J(v, s) = soft(v, s*weight); cost(v) = norm(A*v)"}, None),
    ]:
        file = write_sweep(tmp_path / "sweep.toml", source | {"problem": source["problem"] | keys})
        found.append(support.results(file, workers=workers))
    for name in ("x_final", "calls_J", "calls_cost", "status"):
        np.testing.assert_allclose(found[0][name], found[1][name], err_msg=name)
    assert len(np.unique(found[0].calls_J)) > 1


def test_a_function_is_called_only_by_the_runs_that_get_to_it():
    def G(v):
        if v[0] < 0:
            raise ValueError("outside the domain")
        return np.sqrt(v)

    steps = "if x[1] > 0\n x_next = G(x)\nelse\n x_next = x - 1\nend"
    ds = run(steps, stop=2, problem={"dim": 2, "functions": {"G": G}}, initial_point=[16, -1, 81])
    np.testing.assert_allclose(ds.x_final[:, 0], [2, -3, 3])
    assert ds.calls_G.values.tolist() == [2, 0, 2]


def test_an_exception_fails_only_its_run():
    def G(v):
        if v[0] == 3:
            raise ValueError("three")
        return v - 1

    source = typed("x_next = G(x)", stop=3, problem={"dim": 2, "functions": {"G": G}}, initial_point=[9, 4, 8])
    with pytest.warns(SweepWarning, match="three"):
        ds = support.results(source).isel(algorithm=0)
    assert (ds.status == Status.FAILED).values.tolist() == [False, True, False]


def test_a_batched_function_equals_a_plain_one():
    problems = [{"dim": 3, "functions": {"G": lambda v, s: np.cos(s * v)}, "batched": flag} for flag in (False, True)]
    assert_same_bits(*(run("x_next = G(x, norm(x))", stop=3, problem=keys, seed=[0, 1, 2]) for keys in problems))


@pytest.mark.parametrize(
    ("operator", "formula", "expected"),
    [
        (lambda x, n: x + n, "T(x)", 6),
        (lambda x, n=10: x + n, "T(x)", 30),
        (lambda x, n=10: x + n, "T_n(x)", 6),
    ],
)
def test_a_python_operator_gets_the_updates_number(operator, formula, expected):
    for problem in ({"name": "custom", "operator": operator}, {"functions": {"T": operator}}):
        assert run(f"x_next = {formula}", stop=3, problem={"dim": 1} | problem, initial_point=0).x_final == expected


def test_a_built_in_method_runs_on_a_python_function():
    own = sweep({"dim": 3, "functions": {"G": np.cos}, "define": "T(x) = G(x)/2"})
    np.testing.assert_allclose(results(own).error, results(sweep({"dim": 3, "define": "T(x) = cos(x)/2"})).error)


@pytest.mark.parametrize(
    ("function", "formula", "message"),
    [
        (lambda v: v, "G(x, 1)", "line 1: G cannot be called with 2 arguments"),
        (lambda v, gain: v, "G(x)", "gain"),
        (lambda v: v[:2], "G(x)", "x_next has 2 components"),
        (lambda v: np.eye(3), "G(x)", "returned shape"),
    ],
)
def test_a_function_that_does_not_fit_is_refused_before_any_work(function, formula, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fixsweep.run(typed(f"x_next = {formula}", problem={"dim": 3, "functions": {"G": function}}), tmp_path / "s")
    assert not list(tmp_path.iterdir())
