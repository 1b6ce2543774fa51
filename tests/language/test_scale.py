"""Each norm and set at sizes from 1e-150 to 1e150 and beyond, against mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from fixsweep.language.spaces.linear_algebra import spectral_norm
from storeless import results
from support import rounds
from typed import image, run, typed

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])
POWERS = [-150, -80, -17, 0, 17, 80, 150]
NORMAL, OTHER, ROWS = [1, -2, 0.5], [-1, 0.25, 3], [[1, 2, 0], [0, 1, -3]]


def column(values, size=1):
    return mp.matrix([mp.mpf(float(value * size)) for value in values])


def onto_simplex(v, total):
    ordered = sorted(v, reverse=True)
    threshold = max((sum(ordered[:k]) - total) / k for k in range(1, len(ordered) + 1))
    return v.apply(lambda value: max(value - threshold, 0))


def onto_l1_ball(v, radius):
    if mp.norm(v, 1) <= radius:
        return v
    return mp.matrix([mp.sign(a) * b for a, b in zip(v, onto_simplex(v.apply(abs), radius), strict=True)])


def onto_planes(v, planes):
    if not planes:
        return v
    matrix = mp.matrix([list(normal / mp.norm(normal)) for normal, _ in planes])
    bounds = mp.matrix([bound / mp.norm(normal) for normal, bound in planes])
    return v - matrix.T * mp.lu_solve(matrix * matrix.T, matrix * v - bounds)


def onto_half_spaces(v, planes):
    """The nearest feasible point among the projections onto each choice of active planes."""
    choices = (chosen for k in range(len(planes) + 1) for chosen in itertools.combinations(planes, k))
    points = [onto_planes(v, chosen) for chosen in choices]
    slack = mp.mpf(10) ** -600
    feasible = [p for p in points if all((mp.fdot(a, p) - b) / mp.norm(a) <= slack for a, b in planes)]
    return min(feasible, key=lambda point: mp.norm(point - v))


def rows(s):
    return [(column(ROWS[0], s), mp.mpf(s)), (column(ROWS[1]), mp.mpf(1))]


def pair(s):
    return [(column(NORMAL, s), 0), (column(OTHER, 1 / s), 0)]


# For each formula in x and a size s: its value, and whether that is accurate relative to itself or only to x.
TRUTHS = {
    "norm(s*x) + 0*x": (lambda v, s: mp.ones(3, 1) * mp.norm(s * v), True),
    "norm(s*x, 1) + 0*x": (lambda v, s: mp.ones(3, 1) * mp.norm(s * v, 1), True),
    "norm(s*x, inf) + 0*x": (lambda v, s: mp.ones(3, 1) * mp.norm(s * v, mp.inf), True),
    "project(ball(0, s), x)": (lambda v, s: v * min(1, s / mp.norm(v)), True),
    "project(box(-s, s), x)": (lambda v, s: v.apply(lambda value: max(-s, min(s, value))), True),
    "project(simplex(s), x)": (onto_simplex, True),
    "project(l1ball(0, s), x)": (onto_l1_ball, True),
    "project(halfspace(s*a, 0), x)": (lambda v, s: onto_half_spaces(v, pair(s)[:1]), False),
    "project(hyperplane(s*a, 0), x)": (lambda v, s: onto_planes(v, pair(s)[:1]), False),
    "project(halfspace(s*a, 0) & halfspace(b/s, 0), x)": (lambda v, s: onto_half_spaces(v, pair(s)), False),
    "project(affine([s, 2s, 0; 0, 1, -3], [s, 1]), x)": (lambda v, s: onto_planes(v, rows(s)), False),
    "project(polyhedron([s, 2s, 0; 0, 1, -3], [s, 1]), x)": (lambda v, s: onto_half_spaces(v, rows(s)), False),
    "project(ball(0, s) & box(0, inf), x)": (
        lambda v, s: (w := v.apply(lambda value: max(value, 0))) * min(1, s / (mp.norm(w) or s)),
        False,
    ),
}


COMPILED = [formula for formula in TRUTHS if "polyhedron" not in formula and "& box" not in formula]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "engine"), [*itertools.product(TRUTHS, ["numpy"]), *itertools.product(COMPILED, ["compiled"])]
)
def test_each_norm_and_set_is_right_at_every_scale(formula, engine):
    truth, relative = TRUTHS[formula]
    for random in rounds(1):
        sizes = [float(random.uniform(1, 2) * 10.0**power) for power in POWERS]
        points = [random.standard_normal(3) * 10.0**power for power in POWERS for _ in range(2)]
        starts = [point.tolist() for point in points]
        found = run(f"x_next = {formula}", f"a = {NORMAL}\nb = {OTHER}", s=sizes, initial_point=starts, engine=engine)
        found = found.x_final.transpose("s", "initial_point", ...).values
        for (j, s), (k, point) in itertools.product(enumerate(sizes), enumerate(points)):
            with mp.workdps(1000):
                expected = np.array([float(value) for value in truth(column(point), mp.mpf(s))])
            size = max(abs(expected).max(), 0 if relative else abs(point).max())
            # A threshold is rescued once it has lost half the digits.
            tolerance = 1e-7 if "simplex" in formula or "l1ball" in formula else 1e-12
            assert abs(found[j, k] - expected).max() <= tolerance * size, (s, point)


@ENGINES
@pytest.mark.parametrize("size", [1e-300, 1e-170, 1e170, 1e300])
def test_a_norm_is_right_where_its_square_is_no_float(size, engine):
    found = image("norm(x) + 0*x", [[3 * size, 4 * size], [3, 4], [0, 0]], engine=engine)
    np.testing.assert_allclose(found[:, 0], [5 * size, 5, 0], rtol=1e-15)
    found = image(f"project(halfspace({size}*x, 0), x)", [[3, 4]], engine=engine)
    np.testing.assert_allclose(found, 0, atol=1e-14)


@ENGINES
def test_a_norm_in_l2_is_right_where_its_square_is_no_float(engine):
    problem = {"space": "L2[0, 1]"}
    found = run("x_next = norm(1e200*x)/1e200 + 0*x", problem=problem, initial_point="t", engine=engine)
    np.testing.assert_allclose(found.x_final, 3**-0.5, rtol=1e-12)


@ENGINES
def test_a_tolerance_below_the_root_of_the_smallest_float_is_met(engine):
    stop, problem = {"tolerance": 1e-200, "max_iterations": 900}, {"dim": 2, "solution": 0}
    found = run("x_next = x/2", stop=stop, problem=problem, initial_point=[[1, 0]], engine=engine)
    assert found.iterations.item() == np.ceil(200 * np.log2(10))


@ENGINES
@pytest.mark.parametrize("angle", [1e-3, 1e-5, 1e-6, 1e-7, 1e-9, 1e-12])
def test_two_half_spaces_that_nearly_face_each_other_meet_at_their_edge(angle, engine):
    formula = f"project(halfspace([1, 0], 0) & halfspace([-1, {angle}], 0), x)"
    found = image(formula, [[0, 1], [0.5, 2], [3, -1]], engine=engine)
    np.testing.assert_allclose(found, [[0, 0], [0, 0], [0, -1]], atol=1e-14 / angle + 1e-9)


@ENGINES
@pytest.mark.parametrize(
    ("given", "typed_set"),
    [
        ({"set": "ball", "radius": 2}, "ball(0, 2)"),
        ({"set": "l1-ball", "radius": 2}, "l1ball(0, 2)"),
        ({"set": "half-space", "normal": [1e170, 2e170, 0]}, "halfspace([1, 2, 0], 0)"),
        ({"set": "affine", "matrix": [[1e9, 0, 0], [0, 1e-9, 0]], "rhs": [1e9, 1e-9]}, "affine([1,0,0; 0,1,0], 1)"),
    ],
)
def test_the_sets_of_a_built_in_problem_agree_with_typed_ones_at_every_scale(given, typed_set, engine):
    points = [[size, -2 * size, 3 * size] for size in (1, -1, 1e17, 1e170)]
    problem = {"name": "split-feasibility", "matrix": np.eye(3).tolist(), "C": given, "Q": {"set": "box"}}
    found = results(typed("x_next = T(x)", problem=problem, initial_point=points), engine).x_final.values
    expected = image(f"project({typed_set}, x)", points)
    assert (abs(found[0] - expected).max(axis=1) <= 1e-12 * abs(expected).max(axis=1)).all()


@ENGINES
@pytest.mark.parametrize("matrix", ["A/(n - 1)", "A*log(n - 2)", "(A + A')/(n - 1)"])
def test_a_matrix_that_is_not_taken_leaves_no_trace(matrix, engine):
    whole = "solve(M, x) + norm(M)" if engine == "numpy" else "0"  # no kernel does these for a matrix that changes
    steps = f"M = where(n > 1, {matrix}, A)\nx_next = M*x + 0*(M'*x + {whole})"
    found = run(steps, "A = [1, 2; 3, 4]", problem=2, initial_point=[[1, 1]], engine=engine)
    np.testing.assert_array_equal(found.x_final.squeeze(), [3, 7])


@pytest.mark.parametrize("size", [1e-150, 2, 1e150])
def test_the_spectral_norm_of_matrices_whose_singular_values_repeat(size):
    from scipy import sparse

    for length in range(2, 60, 3):
        identity = sparse.eye_array(length, format="csr")
        mask = sparse.diags_array(np.arange(length) % 2.0, format="csr")
        for matrix in (identity, identity[::-1], identity[: length // 2], mask):
            assert spectral_norm(size * matrix) == pytest.approx(size, rel=1e-12, abs=0)
    assert spectral_norm(size * np.eye(512)) == pytest.approx(size, rel=1e-12, abs=0)
