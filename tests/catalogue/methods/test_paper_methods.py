import json
import re

import fixsweep
import numpy as np
import pytest
from fixsweep.catalogue.methods import METHODS
from fixsweep.catalogue.methods.method_files import CORE_FILES, method_text
from scipy.optimize import minimize
from storeless import image, results
from support import ROOT, both_engines, sweep
from typed import in_memory

REFERENCE = json.loads((ROOT / "tests/fixtures/traces.json").read_text())["cases"]
BALLS = {"name": "ball-feasibility", "dim": 6, "balls": 5}


@pytest.mark.slow
@both_engines
@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["problem"]["name"])
def test_reference_traces(case, engine):
    grid = {"algorithm": list(case["error"]), "initial_point": "start", **case["grid"]}
    ds = results(sweep(case["problem"], 100, points={"start": case["initial_point"]}, **grid), engine)
    for algorithm, errors in case["error"].items():
        found = ds.error.sel(algorithm=algorithm, iteration=list(map(int, errors)))
        np.testing.assert_allclose(found, list(errors.values()), rtol=1e-8, atol=1e-12, err_msg=algorithm)


@pytest.mark.parametrize(
    ("general", "values", "special", "its_values"),
    [
        ("MIMHA", {"delta": 0}, "MMHA", {}),
        ("MIMVA", {"delta": 0}, "MMVA", {}),
        ("MIMVA", {"contraction": "0.9*x0"}, "MIMHA", {}),
        ("MIMVA", {"nu": 0, "delta": 0.5, "psi": "1/(n+1)"}, "iMann", {}),
        ("MMHA", {"psi": 0, "anchor": "x0"}, "Halpern", {}),
        ("MMVA", {"psi": 0}, "Viscosity", {}),
        ("Viscosity", {"contraction": "x0"}, "Halpern", {}),
        ("iMann", {"delta": 0, "psi": 0.5}, "Mann", {}),
        ("Mann", {"psi": 0}, "Picard", {}),
        ("MIMA", {"beta": 0, "alpha": 0.3}, "iMann", {"delta": 0.3, "psi": 0.1}),
        ("Ishikawa", {"beta": 0, "alpha": 0.3}, "Mann", {"psi": 0.7}),
        ("TikhonovMann", {"beta": 1}, "Mann", {"psi": 0.1}),
        ("RestartedHalpern", {"decay": 0}, "Halpern", {}),
    ],
)
def test_one_method_reduces_to_another(general, values, special, its_values):
    tables = {general: values, special: its_values}
    ds = results(sweep(BALLS, 40, {"iterates": True}, tables=tables, algorithm=[general, special], seed=[0, 1]))
    assert (ds.iterations == 40).all()
    np.testing.assert_allclose(ds.iterates[0], ds.iterates[1], rtol=1e-11, atol=1e-13)


@both_engines
def test_cq_is_the_projection_that_a_qp_solver_finds(engine):
    ds = results(sweep(BALLS, 12, {"iterates": True}, algorithm="CQ", seed=[0, 1, 2]), engine)
    for path in ds.iterates.values[0]:
        for n, (x, tx, x_next) in enumerate(zip(path, image(BALLS, path[:-1]), path[1:], strict=False), start=1):
            y = x / (n + 1) + (1 - 1 / (n + 1)) * tx
            normals, offsets = np.array([x - y, path[0] - x]), np.array([(x @ x - y @ y) / 2, (path[0] - x) @ x])
            solved = minimize(
                lambda u, start=path[0]: ((u - start) @ (u - start) / 2, u - start),
                y,
                jac=True,
                method="SLSQP",
                constraints={"type": "ineq", "fun": lambda u, a=normals, b=offsets: b - a @ u},
                options={"ftol": 1e-14},
            )
            np.testing.assert_allclose(x_next, solved.x, atol=1e-5)


@both_engines
def test_cq_survives_parallel_half_spaces_and_a_start_at_the_solution(engine):
    line = {"name": "ball-feasibility", "centres": [[0.5, 0.5]]}
    ds = results(sweep(line, 200, algorithm="CQ", initial_point=[7.3, 0.1]), engine)
    np.testing.assert_allclose(ds.x_final[0], [[0.5**0.5] * 2, [0.1] * 2], atol=1e-7)


def test_evaluations_count_the_algorithms_own_calls():
    calls = []

    def T(x):
        calls.append(x)
        return np.cos(x)

    for algorithm, expected in {"Mann": 10, "Ishikawa": 20, "MIMA": 11, "AdaptiveHalpern": 10, "FastKM": 11}.items():
        calls.clear()
        fixsweep.solve(T, [1.0, 2.0], algorithm, max_iterations=20, error="norm(x)")
        longer = len(calls)
        calls.clear()
        run = fixsweep.solve(T, [1.0, 2.0], algorithm, max_iterations=10, error="norm(x)")
        assert run.evaluations == expected
        assert longer - len(calls) == expected // 10 * 10


@pytest.mark.parametrize("name", CORE_FILES)
def test_the_names_in_a_core_methods_file_are_not_the_sweeps(name):
    """Each is defined as 0 here, and the error adds them all up."""
    assigned = re.findall(r"^(\w+) = ", method_text(name).partition("steps = ")[2], re.MULTILINE)
    own = {*assigned, "w"} - {*METHODS[name].assigned}

    def errors(names):
        define = ["T(x) = cos(x)", *(f"{item} = 0" for item in names)]
        stop = {"max_iterations": 5, "error": " + ".join(["norm(x)", *names])}
        found, _ = in_memory(sweep({"dim": 2, "define": define}, stop, algorithm=name))
        return found[name]["error"]

    np.testing.assert_array_equal(errors(sorted(own)), errors([]))
