import json

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError, SweepWarning
from fixsweep.sweep.load import load_sweep
from support import assert_same_bits, results

PROBLEMS = {
    "cube": {"name": "fermat-weber"},
    "box": {"name": "hphard", "dim": 4},
    "my L²": {"space": "L2[0,1]", "nodes": 8, "define": "F(x) = x - t\nC = ball(0, 1)", "initial_point": ["t^2", 1]},
}
GRADIENT = {"gradient": {"steps": "x_next = P_C(x - 0.05F(x))"}}
SUITE = {
    "problems": PROBLEMS,
    "grid": {"algorithm": ["Mann", "gradient"], "seed": [0, 1], "psi": [0.2, 0.6]},
    "algorithm": GRADIENT,
    "stop": {"max_iterations": 15},
    "record": {"metrics": {"gap": "norm(F(x))"}},
}
pytestmark = pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("suite") / "s.zarr"
    with pytest.warns(SweepWarning) as caught:
        fixsweep.run(SUITE, path, progress=False)
    assert [str(item.message) for item in caught] == [
        "problems.cube: it has no F, so it leaves out gradient.",
        "problems.cube: it has no F, so its gap is NaN.",
        "problems.my L²: it has no T, so it leaves out Mann.",
    ]
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("label", "algorithms", "starts"),
    [("cube", ["Mann"], ["10*rand"]), ("box", ["Mann", "gradient"], ["5rand"]), ("my L²", ["gradient"], ["t^2", "1"])],
)
def test_each_problem_has_the_runs_of_a_sweep_of_its_own(store, label, algorithms, starts):
    part = fixsweep.open(store).load().sel(problem=label)
    grid = SUITE["grid"] | {"algorithm": algorithms, "initial_point": starts}
    alone = results({"problem": PROBLEMS[label], "grid": grid, "algorithm": GRADIENT, "stop": SUITE["stop"]})
    own = part.sel(algorithm=algorithms, initial_point=starts, component=alone.component)
    for name in ("error", "x_final", "status", "evaluations"):
        np.testing.assert_allclose(own[name], alone[name], rtol=1e-13)
    assert (part.status == 5).sum() == part.status.size - alone.status.size
    assert part.final_error.where(part.status == 5).isnull().all()


@pytest.mark.slow
def test_it_resumes_verifies_reruns_and_is_reused(store, tmp_path, capsys):
    whole = fixsweep.open(store).load()
    again = fixsweep.run(json.loads(whole.attrs["sweep"]), tmp_path / "a.zarr", reuse=store).load()
    assert "Computed 0 distinct runs" in capsys.readouterr().err
    assert_same_bits(whole, again)
    for file in list((tmp_path / "a.zarr").glob("status/c.*"))[::2]:
        file.unlink()
    assert_same_bits(whole, fixsweep.run(SUITE, tmp_path / "a.zarr", verify=True).load())
    single = {"problem": PROBLEMS["box"], "grid": {"algorithm": "Mann", "psi": 0.6}, "stop": SUITE["stop"]}
    capsys.readouterr()
    fixsweep.run(single, tmp_path / "b.zarr", reuse=store)
    assert "Computed 0 distinct runs" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"box": {"name": "hphard", "dim": 5}}, "problems.box.dim was 4"),
        ({"my L²": PROBLEMS["my L²"] | {"define": "F(x) = x\nC = ball(0, 1)"}}, "problems.my L².define.F"),
        ({"cube": {"name": "fermat-weber", "initial_point": ["10*rand", "5rand"]}}, "problems.cube.initial_point"),
    ],
)
def test_a_changed_problem_is_another_sweep(store, change, named):
    with pytest.raises(InputError, match=named):
        fixsweep.run(SUITE | {"problems": PROBLEMS | change}, store)


def test_a_tables_own_key_wins_and_a_size_applies_where_there_is_one():
    problems = {"own": {"name": "sun", "dim": 2}, "sun": {}, "radial": {"nodes": 5}, "fermat-weber": {}}
    source = {"problems": problems, "grid": {"algorithm": "Picard", "dim": [4, 6]}, "stop": {"max_iterations": 1}}
    with pytest.warns(SweepWarning, match="problems.own.dim: it wins over grid.dim"):
        lengths = results(source).x_final.count("component").isel(algorithm=0)
    assert lengths.values.tolist() == [[2, 2], [4, 6], [5, 5], [3, 3]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problem": {"name": "lasso"}}, r"problem: the sweep has \[problems\] too"),
        ({"problems": {"name": "lasso"}}, "problems.name: each problem is a table"),
        ({"problems": {"a": {"name": "laso"}}}, "problems.a.name: there is no problem 'laso'"),
        ({"problems": {"a": {"dim": 2, "define": "T(x) = y"}, "sun": {}}}, "problems.a.define: line 1: the name 'y'"),
        ({"problems": {"a": {"dim": 2, "define": "G(x) = x"}, "sun": {}}}, "problems.a: algorithm.Mann: it calls T"),
        ({"algorithm": {"gradient": {"steps": "x_next = G(x)"}}}, "the function G is not defined"),
        ({"record": {"metrics": {"gap": "norm(G(x))"}}}, "record.metrics.gap.*the function G is not defined"),
        ({"record": {"metrics": {"gap": False}}}, "record.metrics.gap: false turns off"),
        ({"grid": {"problem": ["box", "cub"]}}, "grid.problem: there is no problem 'cub'. Did you mean 'cube'"),
        ({"grid": {"algorithm": "Mann", "initial_point": "t"}, "algorithm": {}}, "problems.cube: grid.initial_point"),
    ],
)
def test_mistakes_name_their_problem(change, message):
    source = SUITE | {"problems": {label: PROBLEMS[label] for label in ("cube", "box")}} | change
    with pytest.raises(InputError, match=message):
        load_sweep(source)


def test_an_entry_called_problem_keeps_its_meaning():
    ds = results(
        {"problem": {"dim": 1, "define": "T(x) = problem"}, "grid": {"algorithm": "Picard", "problem": [2, 3]}}
    )
    assert ds.x_final.values.ravel().tolist() == [2, 3]
