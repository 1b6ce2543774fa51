"""The multi-step schemes: their rates on a linear map, and the simpler ones that they reduce to."""

import numpy as np
import pytest
from catalogue.methods.library_runs import computed
from fixsweep.catalogue.methods import named_method
from numpy.testing import assert_allclose

ALPHA, BETA, GAMMA = 0.3, 0.6, 0.8
Q = 1j  # the rotation by a right angle
GAP = 1 - Q
# The factor of one update, and the calls of T.
SCHEMES = {
    "KrasnoselskiiMann": (1 - ALPHA * GAP, 1),
    "PicardMann": (Q * (1 - ALPHA * GAP), 2),
    "M": (Q**2 * (1 - ALPHA * GAP), 3),
    "SIteration": (Q * (1 - ALPHA * BETA * GAP), 2),
    "PicardS": (Q**2 * (1 - ALPHA * BETA * GAP), 3),
    "Thakur": (Q**2 * (1 - ALPHA * BETA * GAP), 3),
    "K": (Q**3 * (1 - ALPHA * BETA * GAP), 4),
    "Noor": (1 - ALPHA * GAP * (1 + BETA * Q * (1 + GAMMA * Q)), 3),
    "SP": ((1 - ALPHA * GAP) * (1 - BETA * GAP) * (1 - GAMMA * GAP), 3),
    "CR": (Q * (1 - ALPHA * GAP) * (1 - BETA * GAMMA * GAP), 3),
    "AbbasNazir": (Q * ((1 - ALPHA) * Q * (1 - BETA * GAMMA * GAP) + ALPHA * (1 - GAMMA * GAP)), 3),
}
BENT = {"dim": 2, "define": "T(x) = [cos(x[2]), x[1]^2/3 - sin(x[2])]"}


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_the_closed_forms(engine):
    problem = {"dim": 2, "solution": 0, "define": "T(x) = [-x[2], x[1]]"}
    weights = {"alpha": ALPHA, "beta": BETA, "gamma": GAMMA}
    found = computed(problem, 5, engine, algorithm=[*SCHEMES], initial_point=[[1, 0]], **weights)
    for name, (factor, calls) in SCHEMES.items():
        assert_allclose(found[name]["iterates"][0] @ [1, 1j], factor ** np.arange(6), err_msg=name)
        assert found[name]["evaluations"] == 5 * calls, name


@pytest.mark.parametrize(
    ("name", "weights", "simpler"),
    [
        ("Noor", {"gamma": 0}, "x_next = 0.7x + 0.3T(0.4x + 0.6T(x))"),
        ("SP", {"beta": 0, "gamma": 0}, "x_next = 0.7x + 0.3T(x)"),
        ("CR", {"alpha": 0}, {"method": "SIteration", "alpha": BETA, "beta": GAMMA}),
        ("AbbasNazir", {"alpha": 0}, {"method": "PicardS", "alpha": BETA, "beta": GAMMA}),
        ("AbbasNazir", {"alpha": 1}, {"method": "PicardMann", "alpha": GAMMA}),
        ("PicardS", {"alpha": 1}, {"method": "M", "alpha": BETA}),
        ("Thakur", {}, {"method": "M", "alpha": ALPHA * BETA}),
        ("K", {"alpha": 0}, "x_next = T(T(T(x)))"),
        ("KrasnoselskiiMann", {}, {"method": "Mann", "psi": 1 - ALPHA}),
    ],
)
def test_each_reduces_to_a_simpler_one_on_a_map_that_is_not_linear(name, weights, simpler):
    given = {"alpha": ALPHA, "beta": BETA, "gamma": GAMMA} | weights
    tables = {
        "own": {"method": name} | {key: given[key] for key in named_method(name).defaults},
        "simpler": {"steps": simpler} if isinstance(simpler, str) else simpler,
    }
    found = computed(BENT, 4, tables=tables, algorithm=[*tables], initial_point=[[2, -1]])
    assert_allclose(found["own"]["iterates"], found["simpler"]["iterates"], atol=1e-14)


def test_m_on_suzukis_map_agrees_with_a_loop_at_50_digits():
    problem = {"dim": 1, "solution": 1, "define": "T(x) = where(x < 1/5, 1 - x, (x + 4)/5)"}
    run = computed(problem, 2, algorithm="M", alpha="2n/sqrt(7n + 9)", initial_point=0.9)["M"]
    assert_allclose(run["iterates"][1:, 0], [0.9976, 0.999968055627998], rtol=1e-15)
