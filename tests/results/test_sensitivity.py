import re

import numpy as np
import pytest
from fixsweep.errors import InputError
from results.handmade import AT_LIMIT, CONVERGED, DIVERGED, PENDING, from_results, with_members, with_status
from scipy.stats import qmc
from support import results, sweep

# Ishigami and Homma's function with a = 7 and b = 0.1, and its variances in closed form.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
FIRST, TOTAL = np.array([[V1, V2, 0], [V1 + V13, V2, V13]]) / (V1 + V2 + V13)


def ishigami(x1, x2, x3):
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["iterations", "final_error"])
def test_ishigami(metric):
    x = np.pi * ((np.arange(80) + 0.5) / 40 - 1)
    y = ishigami(*np.meshgrid(x, x, x, indexing="ij"))
    indices = from_results(y + 20, final_error=10**y, x1=x, x2=x, x3=x).fixsweep.sensitivity(metric)
    np.testing.assert_allclose(indices.to_numpy().T, [FIRST, TOTAL], atol=1e-3)


@pytest.mark.slow
def test_members_of_a_sample_get_estimated_first_order_indices():
    x1, x2, x3 = qmc.scale(qmc.Sobol(3, rng=0).random(4096), [-np.pi] * 3, [np.pi] * 3).T
    ds = with_members(from_results(ishigami(x1, x2, x3), sample=range(4096)), "sample", "sobol", x1=x1, x2=x2, x3=x3)
    indices = ds.fixsweep.sensitivity().loc["A"]
    np.testing.assert_allclose(indices.loc["x1+x2+x3"], 1)
    np.testing.assert_allclose(indices.loc[["x1", "x2", "x3"], "first_order"], FIRST, atol=0.02)
    assert indices["total"].isna().sum() == 3


def sampled(response, members, count=64, kind="sobol", seed=0, **others):
    unit = (qmc.Sobol if kind == "sobol" else qmc.LatinHypercube)(members, rng=seed).random(count).T
    ds = from_results(response(*unit), sample=range(count), **others)
    return with_members(ds, "sample", kind, **{f"u{at}": values for at, values in enumerate(unit)})


def own_indices(ds):
    indices = ds.fixsweep.sensitivity()
    own = indices.loc["A", "first_order"].filter(regex=r"^u\d$").to_numpy()
    return own, " ".join(indices.attrs["notes"])


def margin(notes):
    return float(re.search(r"±(\d\.\d+)", notes)[1])


SMOOTH = {
    "linear": (lambda a, b: 3 * a + b, [0.9, 0.1]),
    "product": (lambda a, b, unused: a * b, [3 / 7, 3 / 7, 0]),
    "six members": (lambda *u: np.arange(1, 7) @ u, np.arange(1, 7) ** 2 / 91),
    "waves": (lambda a, b: np.sin(2 * np.pi * a) + 0.5 * np.cos(4 * np.pi * b), [0.8, 0.2]),
    "ishigami": (lambda *u: ishigami(*np.pi * (2 * np.array(u) - 1)), FIRST),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sobol", "latin_hypercube"])
@pytest.mark.parametrize("name", SMOOTH)
def test_64_points_suffice_for_a_smooth_response(name, kind):
    response, exact = SMOOTH[name]
    for seed in range(3):
        found, notes = own_indices(sampled(response, len(exact), kind=kind, seed=seed))
        np.testing.assert_allclose(found, exact, atol=min(0.04, margin(notes)))


@pytest.mark.parametrize("count", [16, 64])
def test_a_sample_with_logarithmic_bounds_in_a_real_store(count):
    def operator(x, a=1.0, b=0.0):
        return 0 * x + a**3 * 10**b

    problem = {"name": "custom", "operator": operator, "dim": 1, "solution": 0}
    sample = {"sobol": {"a": {"log": [1, 10]}, "b": [0, 1]}, "count": count}
    indices = results(sweep(problem, 1, algorithm="Picard", initial_point=0, sample=sample)).fixsweep.sensitivity()
    np.testing.assert_allclose(indices.loc["Picard"].loc[["a", "b"], "first_order"], [0.9, 0.1], atol=0.02)


def test_a_sample_beside_another_dimension():
    ds = sampled(lambda a, b: np.add.outer(3 * a + b, [0, 1]), 2, c=[0, 1])
    np.testing.assert_allclose(own_indices(ds)[0], [9 / 13, 1 / 13], atol=0.01)


def test_parts_of_a_sample():
    ds = sampled(lambda a, b: 3 * a + b, 2, 128)
    half = own_indices(ds.fixsweep.select(u0="0..0.5"))[0]
    np.testing.assert_allclose(half, [9 / 13, 4 / 13], atol=0.02)
    np.testing.assert_allclose(own_indices(ds.where(ds["u0"] < 0.5).sortby("u1"))[0], half)
    np.testing.assert_allclose(own_indices(ds.isel(sample=slice(7, 57)))[0], [0.9, 0.1], atol=0.02)
    found, notes = own_indices(ds.where(ds["u0"] < ds["u1"]))
    assert np.isnan(found).all() and "do not vary independently" in notes
    assert "16 points or more" in own_indices(ds.isel(sample=slice(8)))[1]


def test_a_rough_response_says_how_far_to_trust_it():
    found, notes = own_indices(sampled(lambda a, b: (a > 0.5) + b, 2))
    assert np.abs(found - [0.75, 0.25]).max() < margin(notes) and 0.1 < margin(notes) < 0.3
    found, notes = own_indices(sampled(lambda a, b: np.random.default_rng(0).random(64), 2))
    assert np.isnan(found).all() and "too little" in notes


def test_a_diverged_run_counts_as_the_limit():
    diverged = from_results([10, 20, 30, 2], [CONVERGED] * 3 + [DIVERGED], a=[0, 1], b=[0, 1]).fixsweep.sensitivity()
    at_limit = from_results([10, 20, 30, 1000], [CONVERGED] * 3 + [AT_LIMIT], a=[0, 1], b=[0, 1]).fixsweep.sensitivity()
    np.testing.assert_allclose(diverged, at_limit)
    assert "Diverged: 1 run" in repr(diverged)


def test_zeros_and_overflow_take_the_stated_values():
    grid, status = {"a": [0, 1], "b": [0, 1]}, [AT_LIMIT] * 3 + [DIVERGED]
    extreme = from_results(np.ones(4), status, [0, 1e-3, 100, np.nan], **grid).fixsweep.sensitivity()
    plain = from_results(np.ones(4), AT_LIMIT, [1e-16, 1e-3, 100, 1000], **grid).fixsweep.sensitivity()
    np.testing.assert_allclose(extreme, plain)
    assert "taken as 10^-16" in repr(extreme) and "taken as 10^3" in repr(extreme)


def test_a_half_finished_store_uses_a_finished_sub_grid():
    ds = from_results(np.random.default_rng(0).integers(1, 99, 48), algorithm=["A", "B"], a=range(4), b=range(6))
    half = with_status(with_status(ds, PENDING, algorithm="B"), PENDING, a=3, b=slice(1, None))
    indices = half.fixsweep.sensitivity()
    np.testing.assert_allclose(indices.loc["A"], ds.sel(a=[0, 1, 2]).fixsweep.sensitivity().loc["A"])
    assert indices.loc["B"].isna().all(axis=None)
    assert "18 of its 24 runs" in repr(indices) and "B has no indices" in repr(indices)


def test_a_constant_result_has_no_indices():
    indices = from_results([7, 7], a=[0, 1]).fixsweep.sensitivity()
    assert indices.isna().all(axis=None) and "the same in all 2 runs" in repr(indices)
    with pytest.raises(InputError, match="two or more values"):
        from_results([7]).fixsweep.sensitivity()
