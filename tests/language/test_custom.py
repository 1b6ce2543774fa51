import math

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError, SweepWarning, WorkError
from support import assert_same_bits, cli, load, results, sweep, write_sweep

OPS = """
from pathlib import Path

import numpy as np
from helper import OFFSET

TARGET = np.loadtxt(Path(__file__).parent / "target.txt")

def T(x, rate, power=1):
    assert isinstance(power, int)
    x -= TARGET + OFFSET  # in place
    return TARGET + OFFSET + rate**power * x

def solution():
    return TARGET + OFFSET

def fragile(x, limit):
    if x[0] < limit:
        raise ValueError("too small")
    return x / 2
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "ops.py").write_text(OPS)
    (tmp_path / "helper.py").write_text("OFFSET = 1\n")
    (tmp_path / "target.txt").write_text("2 3\n")
    return tmp_path


def custom(operator, **keys):
    return {"name": "custom", "operator": operator, "dim": 2, **keys}


def test_a_file_with_parameters_a_solution_and_files_of_its_own(folder):
    problem = custom("ops.py:T", solution="ops.py:solution", files=["helper.py", "target.txt"])
    source = sweep(problem, 5, algorithm="Picard", rate=[0.5, 0.9], power=[1, 2], initial_point=0)
    ds = results(write_sweep(folder / "s.toml", source))
    expected = 5 * ds.rate ** (ds.power * ds.iteration)
    np.testing.assert_allclose(ds.error[0], expected.transpose(*ds.error.dims[1:]))


def test_an_unlisted_file_is_missed_before_any_work(folder):
    with pytest.raises(InputError, match=r"ops.py, line 5: from helper import OFFSET.*problem.files"):
        results(write_sweep(folder / "s.toml", sweep(custom("ops.py:T", rate=0.5))))


def test_an_exception_fails_only_its_runs_and_shows_the_line(folder):
    problem = custom("ops.py:fragile", files=["helper.py", "target.txt"])
    write_sweep(folder / "s.toml", sweep(problem, 10, algorithm="Picard", limit=[-1, 0.1, 5], initial_point=[1, 900]))
    done = cli("run", "s.toml", "-o", "s.zarr", cwd=folder)
    assert done.returncode == 1
    assert 'ops.py, line 19: raise ValueError("too small"): ValueError: too small' in done.stderr
    assert "Traceback" not in done.stderr
    ds = load(folder / "s.zarr").isel(algorithm=0)
    assert ds.status.values.tolist() == [[2, 2], [4, 2], [4, 4]]
    assert (ds.error.isnull().all("iteration") == (ds.status == 4)).all()
    np.testing.assert_allclose(ds.x_final[0, :, 0], [2**-10, 900 * 2**-10])
    assert "too small" in cli("status", "s.zarr", cwd=folder).stdout


def test_a_batched_operator_gives_the_same_and_isolates_failures():
    def plain(x, rate):
        if np.any(rate == 0.7):
            raise ArithmeticError("unlucky")
        return rate * np.cos(x)

    grid = {"rate": [0.5, 0.7, 0.9], "seed": [0, 1]}
    with pytest.warns(SweepWarning, match="2 failed.*unlucky"):
        one, many = (results(sweep(custom(plain, batched=batched), **grid)) for batched in (False, True))
    assert_same_bits(one, many)
    assert one.status[0, :, 0].values.tolist() == [2, 4, 2]


def test_an_own_error_and_fixed_arguments():
    def T(x, matrix, mode="none"):
        return matrix @ x if mode == "apply" else x

    problem = custom(T, matrix=[[0.5, 0], [0, 0.25]], mode="apply", error=lambda x: x.sum())
    ds = results(sweep(problem, 2, algorithm="Picard", initial_point=16))
    assert ds.error[0].values.tolist() == [32, 12, 5]


@pytest.mark.parametrize(
    ("operator", "keys", "message"),
    [
        (lambda x: x[:1], {}, r"returned shape \(1,\). Return shape \(2,\)"),
        (lambda x: 1.0, {}, r"returned shape \(\)"),
        (lambda x: None, {}, "returned None"),
        (lambda x: x * 1j, {}, "returned complex128"),
        (lambda x: x.T, {"batched": True}, r"returned shape \(2, 3\)"),
        (lambda x: x, {"error": lambda x: x}, r"returned shape \(2,\). Return shape \(\)"),
        (lambda x, rate: x, {}, "problem.rate: your function needs it"),
        (lambda x, rate=1: x, {"rte": 2}, "problem.rte: .*Did you mean 'rate'"),
        ("ops.T", {}, "problem.operator: .*ops.py:T"),
    ],
)
def test_a_wrong_function_is_caught_before_the_sweep(operator, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fixsweep.run(sweep(custom(operator, **keys)), tmp_path / "s.zarr")
    assert not (tmp_path / "s.zarr").exists()


def test_code_and_what_it_refers_to_are_part_of_the_stores_identity(tmp_path):
    def scaling(factor):
        return sweep(custom(lambda x: factor * x))

    fixsweep.run(scaling(np.full(2, 0.5)), tmp_path / "s.zarr")
    assert (fixsweep.run(scaling(np.full(2, 0.5)), tmp_path / "s.zarr").status == 2).all()
    with pytest.raises(InputError, match=r"problem\.operator has changed"):
        fixsweep.run(scaling(np.full(2, 0.6)), tmp_path / "s.zarr")


def test_solve_matches_a_plain_loop():
    run = fixsweep.solve(np.cos, [1.0, 2.0], "Halpern", anchor=[0.5, 0.0], nu="1/(n+2)", tolerance=1e-2)
    x, n = np.array([1.0, 2.0]), 1
    while np.linalg.norm(x - np.cos(x)) >= 1e-2:
        x, n = np.array([0.5, 0]) / (n + 2) + (1 - 1 / (n + 2)) * np.cos(x), n + 1
    np.testing.assert_allclose(run.x_final, x, rtol=1e-13)
    assert (run.iterations, run.status, run.sizes["iteration"]) == (n - 1, 1, n)
    with pytest.raises(WorkError, match="ZeroDivisionError"):
        fixsweep.solve(lambda x: 1 // 0, [1.0])


@pytest.mark.parametrize(
    "T", [math.cos, np.cos, lambda x: [math.cos(x[0])], lambda x, a=1: round(x, 12) * 0 + math.cos(a * x)]
)
def test_solve_takes_a_scalar_start_and_a_scalar_function(T):
    run = fixsweep.solve(T, 1.0, "Picard", tolerance=1e-9, error=lambda x: abs(x - math.cos(x)))
    assert run.x_final.item() == pytest.approx(0.7390851332, abs=1e-8)


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        ((np.cos, [1.0]), {"tol": 1e-8}, r"^tol: here it is called tolerance\.$"),
        ((np.cos, [1.0]), {"xtol": 1e-8}, "tolerance"),
        ((np.cos, [1.0]), {"maxiter": 5}, "^maxiter: .*max_iterations"),
        ((np.cos, [1.0]), {"method": "Picard"}, "^method: .*algorithm"),
        ((lambda x, a: a * x, [1.0]), {"args": (2,)}, "by name"),
        ((np.cos, [1 + 1j]), {}, "complex numbers"),
        (([1.0], np.cos), {}, r"solve\(T, x0\)"),
        ((np.cos, np.eye(2)), {}, r"shape \(2, 2\).*Flatten"),
        ((np.cos, [1.0], "Halpern"), {"nu": lambda n: 1 / (n + 1)}, r'^nu: .*"1/\(n\+1\)"'),
        ((np.cos, [1.0], "MIVMA"), {}, "Did you mean 'MIMVA'"),
        ((math.cos, [1.0, 2.0]), {}, "use NumPy's functions"),
    ],
)
def test_solve_answers_in_its_own_terms(arguments, keys, message):
    with pytest.raises((InputError, WorkError), match=message):
        fixsweep.solve(*arguments, **keys)


def test_scipys_names_are_free_for_ones_own_arguments():
    assert fixsweep.solve(lambda x, tol: tol + 0 * x, 1, "Picard", tol=3, max_iterations=1).x_final == 3
    with pytest.raises(InputError, match=r"stop.maxiter: .*'max_iterations'"):
        results(sweep(stop={"maxiter": 3}))
