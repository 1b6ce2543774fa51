"""Recurrences that could end with the wrong status, on both engines."""

import fixsweep
import numpy as np
import pytest
import support
from storeless import results
from support import both_engines, sweep


def typed(steps, engine, problem="rotation", stop=1, state=None, **grid):
    tables = {"own": {"steps": steps} | ({"state": state} if state else {})}
    return results(sweep(problem, stop, tables=tables, algorithm="own", **grid), engine).isel(algorithm=0)


@both_engines
@pytest.mark.parametrize("seeds", [1, 16])
def test_equal_products_cancel_exactly(seeds, engine):
    differences = [
        "x_prev^2 - x^2",
        "x0*x0 - x*x",  # the first product is computed once, outside the loop
        "0.3*x - x_prev*0.3",
        "inner(x0, x0) - inner(x, x_prev)",
        "norm(x)^2 - norm(x0)^2",
        "-x*x_prev + x^2",
    ]
    steps = "x_next = " + " + ".join(f"abs({difference})" for difference in differences)
    ds = typed(steps, engine, {"name": "rotation", "dim": 40}, seed={"range": seeds})
    assert (ds.x_final == 0).all()


@both_engines
def test_a_nan_in_a_vector_passes_through_min_and_max(engine):
    clipped = [
        "max(0, x - sqrt(x - 2))",
        "min(sqrt(x - 2), 0)",
        "max(0, min(0*x, 1, sqrt(x - 2)))",
        "max(0*x, where(i == 2, 0/0, 0))",
        "min(0, T(sqrt(-x)))",
    ]
    stop = {"max_iterations": 5, "tolerance": 1e-6}
    ds = typed("x_next = contraction", engine, stop=stop, contraction=clipped, initial_point=1)
    assert (ds.status == 3).all()
    assert (ds.iterations == 1).all()


def test_a_python_method_and_a_start_pass_it_too():
    def clipping(x):
        return np.maximum(max(np.sqrt(x - 2), 0), 0)

    assert results(sweep("rotation", algorithm=clipping, initial_point=1)).status.item() == 3
    assert results(sweep("rotation", initial_point="max(log(-i), 0)")).status.item() == 3


@both_engines
def test_scalars_still_skip_a_nan(engine):
    ds = typed("x_next = min(0/norm(x - x_prev), 0.5)*x + max(x, 0/0)", engine, initial_point=2)
    assert ds.x_final.values.tolist() == [3, 3]


@both_engines
@pytest.mark.parametrize("error", ["norm(x - x_prev)", "n*norm(x - x_prev)/n", "norm(x - x_prev)/(n > 1)"])
def test_a_difference_of_iterates_is_first_tested_after_an_update(error, engine):
    stop = {"max_iterations": 60, "tolerance": 1e-3, "error": error}
    ds = typed("x_next = x/2", engine, stop=stop, initial_point=[0, 1, "0/0"])
    assert ds.status.values.tolist() == [1, 1, 3]
    assert ds.iterations.values.tolist() == [1, 11, 0]  # √2/2¹¹ is the first step below 10⁻³
    np.testing.assert_allclose(ds.error[1, :4], [np.nan, *(2**0.5 / np.array([2, 4, 8]))])


@both_engines
def test_only_runs_with_equal_starts_skip_the_first_test(engine):
    stop = {"tolerance": 1e-3, "error": "norm(x - x_prev)"}
    ds = typed("x_next = x/2", engine, stop=stop, initial_point=1, previous_point=[1.0001, 1, 2])
    assert ds.iterations.values.tolist() == [0, 11, 11]
    np.testing.assert_allclose(ds.error[:, 0], [1e-4 * 2**0.5, np.nan, 2**0.5])


def test_a_guarded_difference_keeps_its_first_value():
    ds = typed("x_next = x/2", "numpy", stop={"error": "where(n > 1, norm(x - x_prev), 7)", "max_iterations": 1})
    assert ds.error[0] == 7


def test_a_run_without_an_error_is_not_reused_as_diverged(tmp_path):
    def limited(updates):
        return sweep("rotation", {"max_iterations": updates, "tolerance": 1e-9, "error": "norm(x - x_prev)"})

    first = fixsweep.run(limited(0), tmp_path / "s.zarr").load()
    assert first.status.item() == 2
    assert np.isnan(first.final_error.item())
    assert support.results(limited(0), reuse=tmp_path / "s.zarr").status.item() == 2
    assert support.results(limited(3), reuse=tmp_path / "s.zarr").iterations.item() == 3


@both_engines
def test_popovs_method_as_printed_equals_a_plain_loop(engine):
    steps = "y_n = x_n − 0.3 T(y_{n-1})\nx_{n+1} = x_n − 0.3 T(y_n)"
    ds = typed(steps, engine, stop={"tolerance": 1e-6}, state={"y_prev": "x"}, initial_point=1)
    x = y = 1 + 1j
    for _ in range(270):
        assert abs(x) >= 1e-6
        y = x - 0.3j * y
        x = x - 0.3j * y
    assert ds.iterations == 270
    np.testing.assert_allclose(ds.x_final, [x.real, x.imag], rtol=1e-9)


@pytest.mark.parametrize(
    ("steps", "state", "terms"),
    [
        ("x_next = x + nu_prev", {"nu_prev": 100}, [100, 1, 2, 3]),
        ("a_next = 2a; x_next = x + a_prev", {"a": 1, "a_prev": 100}, [100, 1, 2, 4]),
        ("a = n; x_next = x + a_prev_prev", {"a_prev": 100, "a_prev_prev": 1000}, [1000, 100, 1, 2]),
        ("a = n; x_next = x + a_prev; a_prev = 2a", {"a_prev": 100}, [100, 2, 4, 6]),
        ("x_next = x + 1 + x_prev_prev", {"x_prev_prev": 100}, [101, 1, 1, 102]),
        ("x_next = x + mod(n, 3) + mod(-n, 2) + mod(n, -4)", {}, [-1, 0, 0, 1]),
    ],
)
def test_earlier_values_and_remainders(steps, state, terms):
    grid = {"nu": "n"} if "nu" in steps else {}
    assert typed(steps, "numpy", stop=4, state=state, initial_point=0, **grid).x_final[0] == sum(terms)
