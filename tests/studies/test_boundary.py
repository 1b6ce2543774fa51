from itertools import pairwise

import fixsweep
import numpy as np
import pytest
from fixsweep.studies.boundary.brackets import Brackets
from fixsweep.studies.boundary.picture import boundary_chart, boundary_table
from studies.quadratics import GRADIENT, HEAVY, PROBLEM, L, quadratic
from support import cli, rounds, snapshot, write_sweep

slow = pytest.mark.slow
SEEDS = {"initial_point": "randn", "seed": {"range": 4}}


def boundary(source, folder, name="c", **options):
    return fixsweep.boundary(source, folder, name, progress=False, **options)


@slow
@pytest.mark.parametrize("layout", ["box", "tree"])
def test_the_closed_forms(tmp_path, layout):
    methods = {
        "gradient": GRADIENT,
        "heavy": HEAVY | {"beta": [0.2, 0.5, 0.9]},
        "fixed": {"steps": "x_next = x - F(x)/L"},
    }
    source = quadratic(methods, 100_000, c=[30, 0.01, 3], L=[2, 4], **SEEDS)
    source["record"]["layout"] = layout
    found = boundary(source, tmp_path)
    assert found.dims == ("algorithm", "L", "beta")
    assert abs(found.sel(algorithm="gradient") * found.L / 2 - 1).max() < 5e-4
    assert abs(found.sel(algorithm="heavy") * found.L / (2 + 2 * found.beta) - 1).max() < 5e-4
    assert {*found.beyond[:2].values.ravel()} == {"diverge"} and {*found.converges[:2].values.ravel()} == {"below"}
    assert found[2].isnull().all() and "reads a swept c" in found.reason[2, 0, 0].item()
    assert (tmp_path / "boundary.png").read_bytes().startswith(b"\x89PNG")


@slow
def test_each_methods_own_entry_on_each_problem_with_its_own_starts(tmp_path):
    """The problems have a c of their own, which the methods' must not replace."""
    methods = {"gradient": GRADIENT | {"c": [0.05, 9]}, "half": {"steps": "x_next = x - c*F(x)/2", "c": [0.1, 20]}}
    source = quadratic(methods, 50_000) | {"grid": {}}
    del source["problem"]
    steep = {"dim": 2, "define": "c = 8; F(x) = c*x", "solution": 0, "initial_point": [1, 2]}
    source["problems"] = {"flat": PROBLEM | {"initial_point": 2}, "steep": steep}
    found = boundary(source, tmp_path).transpose("problem", "algorithm", "initial_point").sel(initial_point=[2, 1])
    np.testing.assert_allclose(found[:, :, 0], [[2 / L, 4 / L], [2 / 8, 4 / 8]], rtol=1e-3)
    assert found[0, :, 1].isnull().all() and found[1].notnull().all()


@slow
def test_no_crossing_several_and_one_that_is_only_the_limit(tmp_path):
    scaled = {"steps": "x_next = x - c*scale*F(x)"}
    problem = {"dim": 1, "define": "F(x) = x", "solution": 0}
    source = quadratic({"scaled": scaled}, 100, c=[1e-3, 0.3, 1], scale=[1e-3, 1, 3, 200], initial_point=1)
    source["problem"] = problem
    found = boundary(source, tmp_path).squeeze()
    assert found[1].item() == pytest.approx(1 - 1e-6 ** (1 / 100), rel=5e-4)
    assert (found.converges[1], found.beyond[1]) == ("above", "only hit the limit")
    assert np.isnan(found[[0, 2]]).all() and found.beyond[3] == "diverge"
    assert "under half" in found.reason[0].item() and "several" in found.reason[2].item()


@slow
def test_a_size_stays_whole_and_the_command_resumes(tmp_path):
    problem = {"define": "F(x) = i*x/10", "solution": 0}
    source = quadratic({"gradient": GRADIENT | {"c": 0.55}}, initial_point=1, dim=[2, 100]) | {"problem": problem}
    file = write_sweep(tmp_path / "s.toml", source)
    done = cli("boundary", file, "dim", "-o", tmp_path / "out", "--format", "csv")
    assert done.stdout.splitlines()[1] == "gradient,36,below,diverge", done.stderr  # the last below 2/0.055
    kept = snapshot(tmp_path / "out/round-1-1.zarr")
    assert cli("boundary", file, "dim", "-o", tmp_path / "out", "--format", "csv").stdout == done.stdout
    assert snapshot(tmp_path / "out/round-1-1.zarr") == kept


@pytest.mark.parametrize(
    ("grid", "name", "words"),
    [
        ({"c": [0.1, 1]}, "k", "'k' is not a swept parameter"),
        ({"c": [0.1, 1], **SEEDS}, "seed", "not a swept parameter"),
        ({"c": ["1/L", "3/L"]}, "c", "formulas have no values between"),
        ({"both": {"paired": {"c": [0.1, 1], "L": [1, 2]}}}, "c", "varies together"),
        ({"c": [0.1, 1], "L": {"linspace": [1, 2, 20_000]}}, "c", "the limit is 14,285"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, grid, name, words):
    with pytest.raises(fixsweep.InputError, match=words):
        boundary(quadratic({"gradient": GRADIENT}, **grid), tmp_path / "out", name)
    assert not list(tmp_path.iterdir())


def test_brackets_close_on_any_threshold():
    for random in rounds(20):
        values = np.sort(random.choice([-1, 0, 1], 4) * 10 ** random.uniform(-6, 6, 4) + np.arange(4) * 1e-9)
        truth = np.array([random.uniform(*pair) for pair in pairwise(values)])[:, None]
        side = random.choice([-1, 1], (3, 1))
        brackets = Brackets.of(values, 1.0 * (side * values < side * truth), is_whole=False)
        while len(at := brackets.open):
            probes = brackets.probes(at)
            brackets.narrow(at, probes, 1.0 * (side[at] * probes < side[at] * truth[at]))
        np.testing.assert_allclose(brackets.values, truth.ravel(), rtol=7e-4)


@slow
@pytest.mark.parametrize(("other", "panels"), [([0.2, 0.6], 1), ([0.1, 0.4, 0.7], 2)])
def test_each_method_is_shown_over_its_own_values(tmp_path, other, panels):
    methods = {"one": HEAVY | {"beta": [0.2, 0.6]}, "two": HEAVY | {"beta": other}}
    found = boundary(quadratic(methods, 50_000, c=[0.1, 3]), tmp_path)
    table = boundary_table(found)
    assert table.index.names == ["algorithm", "beta"] and len(table) == 2 + len(other)
    chart = boundary_chart(found, fixsweep.open(tmp_path / "sweep.zarr"))
    points = np.concatenate([line.points for panel in chart.panels for line in panel.layers])
    assert len(chart.panels) == panels and points[:, 0].tolist() == [0.2, 0.6, *other]
    np.testing.assert_allclose(points[:, 1], 2 * (1 + points[:, 0]) / L, rtol=1e-3)
