"""The standard problems, against their definitions written out in NumPy."""

import tomllib

import numpy as np
import pytest
from fixsweep import InputError
from fixsweep.catalogue.problems import PROBLEMS
from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.sweep.load import load_sweep
from storeless import results

LIBRARY = [name for name, kind in PROBLEMS.items() if issubclass(kind, Standard)]


def operator(name, points, **keys):
    """F at each point."""
    source = {
        "problem": {"name": name, **keys},
        "grid": {"initial_point": np.asarray(points).tolist()},
        "algorithm": {"F": {"steps": "x_next = F(x)"}},
        "stop": {"max_iterations": 1, "error": "0"},
    }
    return results(source).x_final.values[0]


@pytest.mark.slow
def test_each_problem_is_its_file_and_runs_the_papers_methods():
    tables = {f"{name} typed": tomllib.loads(PROBLEMS[name].text)["problem"] for name in LIBRARY}
    source = {"grid": {"algorithm": "MIMVA", "problem": [*LIBRARY, *tables]}, "problems": tables}
    ds = results(source | {"stop": {"max_iterations": 30}}).isel(algorithm=0)
    for name in LIBRARY:
        named, typed = ds.sel(problem=name), ds.sel(problem=f"{name} typed")
        np.testing.assert_allclose(named.x_final, typed.x_final, rtol=1e-12, err_msg=name)
        assert named.final_error < named.error[0] and named.status == 2, name


def test_picard_finds_the_known_solutions():
    names = ["antidiagonal", "bang-bang-oscillator", "integral-operator", "non-lipschitz", "plane-sines", "radial"]
    problems = {name: {} for name in (*names, "radial-box", "nash-cournot", "kojima-shindo")}
    problems |= {"hphard": {"dim": 5}, "bang-bang": {"dim": 10}, "odd": {"name": "bang-bang", "dim": 13}}
    stop = {"tolerance": 1e-9, "max_iterations": 3000}
    ds = results({"problems": problems, "grid": {"algorithm": "Picard"}, "stop": stop}).isel(algorithm=0)
    assert (ds.status == 1).all()
    found = {name: ds.x_final.sel(problem=name).dropna("component").values for name in problems}
    np.testing.assert_allclose(found["nash-cournot"], [36.9325, 41.8181, 43.7066, 42.6592, 39.1790], atol=5e-5)
    np.testing.assert_allclose(found["kojima-shindo"], [6**0.5 / 2, 0, 0, 4 - 6**0.5 / 2], atol=1e-6)
    np.testing.assert_allclose(found["bang-bang"], [1] * 6 + [-1] * 4, atol=1e-8)
    assert (found["bang-bang-oscillator"] == np.sign(np.cos(np.linspace(0, 3 * np.pi, 101)[1:]))).mean() > 0.96


@pytest.mark.parametrize(
    ("name", "end", "spring", "cost"),
    [("bang-bang", 2, 0, lambda a, b: b * b - a), ("bang-bang-oscillator", 3 * np.pi, 1, lambda a, b: b)],
)
def test_the_control_problems_give_the_gradient_of_the_terminal_cost(name, end, spring, cost):
    def terminal(control):
        a = b = 0
        for p in control:
            a, b = a + end / 12 * b, b + end / 12 * (p - spring * a)
        return cost(a, b)

    p = np.random.default_rng(0).uniform(-1, 1, 12)
    gradient = [terminal(p + 1e-20j * unit).imag * 1e20 for unit in np.eye(12)]
    np.testing.assert_allclose(operator(name, [p], dim=12)[0], np.array(gradient) * 12 / end, rtol=1e-12)


def test_the_operators_are_those_that_the_field_uses():
    x = np.random.default_rng(1).uniform(0.5, 2, 6)
    before, after, size = np.r_[0, x[:-1]], np.r_[x[1:], 0], np.linalg.norm(x)
    a, b = x[:2]
    expected = {
        "sun": before**2 + x**2 + before * x + x * after + before + 4 * x - 2 * after - 1,
        "antidiagonal": np.r_[-x[:2:-1], x[2::-1]],
        "non-lipschitz": (size + 1 / (size + 0.5)) * x,
        "radial-box": (5 - size) * x,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(operator(name, [x], dim=6)[0], value, err_msg=name)
    np.testing.assert_allclose(operator("plane-sines", [x[:2]])[0], np.sin(x[:2]) + np.array([a + b, b - a]) * 2)
    for solution in ([1, 0, 3, 0], [6**0.5 / 2, 0, 0, 0.5]):  # of the complementarity problem
        value = operator("kojima-shindo", [solution])[0]
        assert value.min() > -1e-12 and abs(value @ solution) < 1e-12


def test_hphard_has_a_uniform_skew_part():
    matrix = operator("hphard", np.eye(60), dim=60, instance=3).T
    skew = (matrix - matrix.T)[np.triu_indices(60, 1)] / 2
    assert np.histogram(skew, 4, (-2, 2))[0] / skew.size == pytest.approx([0.25] * 4, abs=0.035)
    assert np.linalg.eigvalsh(matrix + matrix.T).min() > 0
    assert (matrix + matrix.T)[np.triu_indices(60, 1)].mean() / 2 == pytest.approx(60, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"name": "hphard", "define": "C = ball(0, 1)"}, "hphard has its own C.*fixsweep show hphard"),
        ({"name": "kojima-shindo", "dim": 5}, "problem.dim: kojima-shindo has no such key"),
        ({"name": "antidiagonal", "dim": 5}, "^problem.dim: 5 does not suit antidiagonal.*not a whole number.*even"),
        ({"name": "hphard", "dim": 50_000}, "^problem.dim: 50,000 does not suit hphard.*past the limit"),
        ({"name": "hphard", "step": 0}, "problem.step: 0 is out of range"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError, match=message):
        load_sweep({"problem": keys, "grid": {"algorithm": "Picard"}})


def test_a_swept_size_that_does_not_suit_is_named():
    with pytest.raises(InputError, match=r"^grid.dim: 5 does not suit antidiagonal"):
        load_sweep({"problem": {"name": "antidiagonal"}, "grid": {"algorithm": "Picard", "dim": [4, 5]}})


@pytest.mark.parametrize("name", ["lasso", *(name for name, kind in PROBLEMS.items() if issubclass(kind, Standard))])
def test_a_wrong_argument_of_a_piece_is_named(name):
    record = {"metrics": {"m": "norm(F(ball(0, 1)))"}}
    with pytest.raises(InputError, match=f"^record.metrics.m.*: F of {name} takes a vector of .*, not a set. Give"):
        load_sweep({"problem": {"name": name}, "grid": {"algorithm": "Picard"}, "record": record})


def test_a_problems_names_leave_the_users_alone_and_it_shifts():
    source = {"problem": {"name": "hphard", "dim": 4}, "stop": {"max_iterations": 10}}
    plain = results(source | {"grid": {"algorithm": "Mann", "psi": 0.25, "instance": [0, 1]}})
    moved = results(source | {"grid": {"algorithm": "Mann", "psi": "M", "M": 0.25, "instance": [0, 1], "shift": 3}})
    np.testing.assert_allclose(moved.x_final, plain.x_final + 3)
    assert len(np.unique(plain.final_error)) == 2


def test_lasso_records_its_objective_and_error_and_keeps_its_signal():
    source = {"problem": {"name": "lasso", "dim": 12, "rows": 8, "nonzeros": 2}, "grid": {"algorithm": "Picard"}}
    source["grid"]["shift"] = [0, 2]
    source |= {"record": {"metrics": ["objective", "mse"]}, "stop": {"max_iterations": 9}}
    (problem,) = load_sweep(source).sweep.problems.values()
    data = problem.arrays({"nonzeros": 2, "instance": 0, "noise": 0.01})
    for shift, run in results(source).isel(algorithm=0).groupby("shift"):
        x = run.x_final.values.ravel() - shift
        assert run.final_objective == pytest.approx(((data["A"] @ x - data["b"]) ** 2).sum() / 2 + 0.05 * abs(x).sum())
        assert run.final_mse == pytest.approx(((x - data["signal"]) ** 2).mean())
        np.testing.assert_allclose(run.x_true.values.ravel(), data["signal"] + shift)


def piece(name, formula, points, **keys):
    tables = {"own": {"steps": f"x_next = ({formula}) + 0x"}}
    source = {"problem": {"name": name, **keys}, "grid": {"initial_point": points.tolist()}, "algorithm": tables}
    return results(source | {"stop": {"max_iterations": 1}}).x_final.values[0]


@pytest.mark.parametrize("p", [1.5, 2, 3])
def test_the_duality_map_has_its_defining_properties(p):
    x = np.r_[np.random.default_rng(0).normal(size=(5, 10)), np.zeros((1, 10))]
    dual, size = piece("lp-duality", "Jp(x)", x, p=p), np.linalg.norm(x, p, axis=1)
    np.testing.assert_allclose((x * dual).sum(axis=1), size**2)
    np.testing.assert_allclose(np.linalg.norm(dual, p / (p - 1), axis=1), size)
    np.testing.assert_allclose(piece("lp-duality", "Jq(Jp(x))", x, p=p), x)


def test_the_poincare_disc_has_the_hyperbolic_distance():
    def distance(u, v):
        squares = [(w**2).sum(axis=-1) for w in (u - v, u, v)]
        return np.arccosh(1 + 2 * squares[0] / (1 - squares[1]) / (1 - squares[2]))

    x, y = np.random.default_rng(0).uniform(-0.6, 0.6, (6, 2)), np.array([-0.5, 0.1])
    np.testing.assert_allclose(piece("poincare-ball", "dist(x, [-0.5; 0.1])", x)[:, 0], distance(x, y))
    third, turned = (piece("poincare-ball", text, x) for text in ("geodesic(x, [-0.5; 0.1], 1/3)", "rotation(x)"))
    np.testing.assert_allclose([3 * distance(x, third), 1.5 * distance(third, y)], [distance(x, y)] * 2)
    np.testing.assert_allclose(distance(turned[1:], turned[:-1]), distance(x[1:], x[:-1]))
