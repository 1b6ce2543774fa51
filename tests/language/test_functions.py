"""The functions that are not reserved, against Python's own, on both engines."""

import math
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from fixsweep.errors import InputError
from numpy.testing import assert_allclose
from typed import image, in_memory, next_point, typed

engines = pytest.mark.parametrize("engine", ["numpy", "compiled"])
ANY = [-2.5, -0.49999999999999994, 0.3, 0.5, 1.5, 2.5, 7.25]
UNIT, ABOVE_ONE = np.linspace(-0.9, 0.95, len(ANY)), np.linspace(1, 9, len(ANY))
OF_COMPONENTS = {
    **{name: (getattr(math, name), ANY) for name in ("sinh", "cosh", "asinh", "cbrt", "erf", "ceil")},
    **{name: (getattr(math, name), UNIT) for name in ("asin", "acos", "atanh")},
    "acosh": (math.acosh, ABOVE_ONE),
    "arccos": (math.acos, UNIT),
    "gammafn": (math.gamma, ANY),
    "round": (lambda value: float(Decimal(value).quantize(1, ROUND_HALF_UP)), ANY),
}


@engines
@pytest.mark.parametrize("name", OF_COMPONENTS)
def test_of_each_component(name, engine):
    function, points = OF_COMPONENTS[name]
    found, _ = next_point(f"x_next = {name}(x)", engine=engine, problem=len(points), initial_point=[list(points)])
    assert_allclose(found, list(map(function, points)), rtol=1e-14)


@engines
@pytest.mark.parametrize(("runs", "length"), [(9, 3), (1, 1003)])
def test_of_a_vector_however_the_lanes_are_filled(engine, runs, length):
    points = np.random.default_rng(0).uniform(0.8, 1.25, (runs, length)) * (-1) ** np.arange(length)
    found = image(
        "[prod(x), mean(x), norm(x, 3), diff(x)[3:end]]" if length > 3 else "[prod(x), mean(x), norm(x, 3)]",
        points,
        engine=engine,
    )
    truth = [points.prod(axis=1), points.mean(axis=1), np.linalg.norm(points, 3, axis=1), np.diff(points)[:, 2:]]
    assert_allclose(found.reshape(runs, -1), np.column_stack(truth), rtol=1e-11)


@engines
@pytest.mark.parametrize("scale", [0, 1e-200, 1, 1e200])
def test_a_norm_of_any_order_and_size(engine, scale):
    formula = "x_next = [norm(x, p), norm(x, p/6), norm(x, p*inf)]"
    found, _ = next_point(formula, engine=engine, p=3, initial_point=[[3 * scale, -4 * scale, 0]])
    assert_allclose(found, scale * np.array([91 ** (1 / 3), (3**0.5 + 2) ** 2, 4]))


def test_a_mean_and_a_norm_of_a_function_are_integrals():
    for formula, truth in {"mean(t^2)": 13 / 3, "norm(t, 3)": 20 ** (1 / 3)}.items():
        found, _ = next_point(f"x_next = {formula} + 0t", problem={"space": "L2[1,3]"})
        assert_allclose(found, truth)


@pytest.mark.parametrize(
    ("formula", "problem", "words"),
    [
        ("norm(x, 0)", 3, "above 0"),
        ("norm(x, -inf)", 3, "above 0"),
        ("norm(x, x0)", 3, r"write norm\(u - v\)"),
        ("norm(eye(3), 3)", 3, "spectral"),
        ("mean(eye(3))", 3, "matrix"),
        ("diff(x)", 1, "no derivative"),
        ("diff(x)", {"space": "L2[0,1]"}, "act on the nodes"),
        ("prod(x)", {"space": "L2[0,1]"}, "act on the nodes"),
        ("gamma(x)", 3, "gammafn"),
    ],
)
def test_refusals(formula, problem, words):
    with pytest.raises(InputError, match=words):
        next_point(f"x_next = x + {formula}", problem=problem)


@pytest.mark.parametrize("name", [*OF_COMPONENTS, "mean", "prod", "diff"])
def test_a_users_own_name_keeps_its_meaning_wherever_it_is_given(name):
    steps, read = f"x_next = {name}*x", f"T(x) = {name}*x"
    lending = typed("x_next = T(x) + 0*" + name, read, initial_point=1)
    lending["algorithm"]["own"][name] = 2
    sources = [
        typed(steps, initial_point=1, **{name: 2}),
        typed(steps, f"{name} = 2", initial_point=1),
        typed(f"{name} = 2\n{steps}", initial_point=1),
        typed(f"x_next = {name}(x)", f"{name}(v) = 2v", initial_point=1),
        typed(steps, state={name: 2}, initial_point=1),
        lending,
    ]
    assert [in_memory(source)[0]["own"]["x_final"][0] for source in sources] == [2] * len(sources)
