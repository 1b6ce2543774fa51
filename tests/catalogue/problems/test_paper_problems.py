import numpy as np
import pytest
from fixsweep import InputError
from fixsweep.catalogue.problems.balls import BallFeasibility
from scipy.optimize import minimize
from storeless import image, results
from support import both_engines, sweep, untimed

RANDOM = np.random.default_rng(5)


@both_engines
def test_table_1_with_either_projection(engine):
    source = untimed("table1")
    source["grid"]["projection"] = [source["problem"].pop("projection"), "exact"]
    counts = results(source, engine).iterations.transpose("projection", "initial_point", "algorithm")
    assert counts[0].values.tolist() == [[58, 56, 14, 8], [195, 194, 16, 10], [47, 43, 13, 8], [98, 95, 8, 5]]
    assert counts[1].values.tolist() == [[59, 59, 4, 4], [197, 196, 10, 6], [47, 47, 4, 4], [98, 95, 8, 5]]


def test_the_exact_l2_projections_are_idempotent_and_the_printed_one_is_not():
    nodes, weights = np.polynomial.legendre.leggauss(16)
    points = RANDOM.normal(size=(20, 16)) * 3 + 2
    for projection, idempotent in (("exact", True), ("paper", False)):
        only_c = {"name": "split-feasibility-l2", "nodes": 16, "projection": projection, "step": 1e-300}
        once = image(only_c, points)
        assert np.allclose(image(only_c, once), once) == np.allclose(once @ weights * np.pi, 1) == idempotent
    inside_c = points - 10
    only_q = {"name": "split-feasibility-l2", "nodes": 16, "step": 1}
    once = image(only_q, inside_c)
    np.testing.assert_allclose((once - np.sin(np.pi * (nodes + 1))) ** 2 @ weights * np.pi, 16)
    np.testing.assert_allclose(image(only_q, once), once, atol=1e-13)


def project(x, centre, radius):
    return centre + (x - centre) * radius / max(np.linalg.norm(x - centre), radius)


@both_engines
def test_random_balls_match_a_plain_loop(engine):
    centres = BallFeasibility(7, 9, None, None, None).arrays({"instance": 3})["centres"]
    assert centres[:2].tolist() == [[1] + [0] * 6, [-1] + [0] * 6]
    assert 0.5 < np.abs(centres[2:]).max() * 7**0.5 < 1
    points = RANDOM.normal(size=(30, 7)) * np.logspace(-3, 2, 30)[:, None]
    expected = [project(np.mean([project(x, centre, 1) for centre in centres], axis=0), 0, 1) for x in points]
    found = image({"name": "ball-feasibility", "dim": 7, "balls": 9, "instance": 3}, points, engine)
    np.testing.assert_allclose(found, expected, atol=1e-14)


@both_engines
def test_balls_at_map_coordinates(engine):
    centres, radii = np.array([[0, 0], [3, 0], [1.5, 2]]) + np.array([4e6, 5e6]), [1.6, 1.6, 1.5]
    problem = {"name": "ball-feasibility", "centres": centres, "radii": radii, "origin_radius": np.inf}
    ds = results(sweep(problem, 3000, algorithm="Picard", seed=[0, 1]), engine)
    assert (np.linalg.norm(ds.x_final.values[0][:, None] - centres, axis=2) <= np.add(radii, 1e-7)).all()


@pytest.mark.parametrize("name", ["split-feasibility-l2", "ball-feasibility", "fermat-weber", "lasso", "rotation"])
def test_shift_translates_the_whole_problem(name):
    ds = results(sweep(name, algorithm=["iMann", "Halpern"], shift=[0, 3]))
    np.testing.assert_allclose(ds.error.sel(shift=3), ds.error.sel(shift=0), rtol=1e-8, atol=1e-12)
    np.testing.assert_allclose(ds.x_final.sel(shift=3) - 3, ds.x_final.sel(shift=0), atol=1e-10)


TOWNS = np.array([[0.0, 0], [10, 0], [3, 8], [7, 5]])


def geometric_median(anchors, weights):
    def cost(x):
        return weights @ np.linalg.norm(anchors - x, axis=1)

    return minimize(cost, anchors.mean(axis=0), method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-14}).x


@pytest.mark.slow
@both_engines
@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize(
    ("anchors", "weights"),
    [
        pytest.param(TOWNS, [1, 2, 1.5, 0.3], id="interior"),
        pytest.param(TOWNS, [1, 1, 5, 1], id="optimum at an anchor"),
        pytest.param(TOWNS[[0, 1, 1, 2]], [1, 0.7, 0.7, 1], id="repeated"),
        pytest.param(TOWNS[[0, 2, 2, 2]], [2.5, 1, 1, 1], id="repeats outweigh"),
        pytest.param(TOWNS[[3, 3, 3, 3]], [1, 1, 1, 1], id="all equal"),
        pytest.param(TOWNS, [1, 1, 1, 0], id="zero weight"),
    ],
)
def test_fermat_weber_finds_the_median_from_every_anchor(anchors, weights, offset, engine):
    problem = {"name": "fermat-weber", "anchors": anchors + offset, "weights": weights}
    starts = (np.vstack([TOWNS, [-50, 20]]) + offset).tolist()
    ds = results(sweep(problem, 400, algorithm="Picard", initial_point=starts), engine)
    np.testing.assert_allclose(ds.x_final[0] - offset, [geometric_median(anchors, np.array(weights))] * 5, atol=1e-6)


@both_engines
def test_weiszfelds_map_is_accurate_beside_an_anchor(engine):
    anchors = TOWNS + 1e6
    points = anchors[0] + np.logspace(-9, -1, 9)[:, None] * [1, 2]
    exact = anchors.astype(np.longdouble) - 1e6, points.astype(np.longdouble) - 1e6
    strengths = 1 / np.sqrt(((exact[1][:, None] - exact[0]) ** 2).sum(axis=2))
    expected = strengths @ exact[0] / strengths.sum(axis=1, keepdims=True)
    found = image({"name": "fermat-weber", "anchors": anchors}, points, engine)
    np.testing.assert_allclose(found - 1e6, expected.astype(float), rtol=0, atol=np.spacing(1e6))


def test_without_a_known_solution_the_error_is_the_residual():
    for problem in (
        {"name": "fermat-weber", "weights": list(range(1, 9))},
        {"name": "ball-feasibility", "radii": 1.01},
    ):
        ds = results(sweep(problem))
        np.testing.assert_allclose(ds.final_error, ds.residual)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"weights": [1, -1, 1, 1]}, "weights: weight 2 is negative"),
        ({"weights": [0, 0, 0, 0]}, "weights: all are zero"),
        ({"weights": [1, 1]}, "weights: 2 values where 4"),
        ({"solution": [1, 2, 3]}, "solution: 3 values where 2"),
        ({"anchors": [[1, 2], [3]]}, "problem.anchors: .*rows of one length"),
    ],
)
def test_bad_anchors_are_refused(problem, message):
    with pytest.raises(InputError, match=message):
        results(sweep({"name": "fermat-weber", "anchors": TOWNS, **problem}))
