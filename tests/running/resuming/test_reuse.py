import re

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError, SweepWarning
from support import assert_same_bits, cli, results, snapshot, sweep, write_sweep


@pytest.fixture
def reused(tmp_path, capsys):
    """How many distinct runs the new sweep takes over, after checking that it equals a fresh one."""

    def run(old, new, tamper=lambda store: None):
        fixsweep.run(old, tmp_path / "old.zarr", overwrite=True, progress=False)
        tamper(tmp_path / "old.zarr")
        before = snapshot(tmp_path / "old.zarr")
        ds = fixsweep.run(new, tmp_path / "new.zarr", reuse=tmp_path / "old.zarr", overwrite=True).load()
        assert snapshot(tmp_path / "old.zarr") == before
        fresh = results(new)
        for name in set(fresh.data_vars) - {"seconds"}:
            np.testing.assert_allclose(ds[name], fresh[name], rtol=1e-9, atol=1e-13, err_msg=name)
        return int(re.search(r"reused (\d+)", capsys.readouterr().err)[1])

    return run


OLD = sweep(record={"runs_per_block": 3}, algorithm=["MIMVA", "Mann"], eta=[3, 4], seed=[0, 1, 2, 3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("new", "expected"),
    [
        pytest.param(sweep(algorithm=["MIMVA", "Mann", "CQ"], eta=[3, 9, 4], seed={"range": 6}), 12, id="grown"),
        pytest.param(sweep(eta=3, seed=[2]), 1, id="shrunk"),
        pytest.param(sweep(seed=[3, 1, 0, 2], algorithm=["Mann", "MIMVA"], eta=[4.0, 3.0]), 12, id="reordered"),
        pytest.param(sweep(nu=["1 / (n+1)", "1/(n+2)"], seed=[0, 1]), 2, id="a default becomes a dimension"),
        pytest.param(sweep(xi="c/(n+1)^p", c=[10, 1], p=[2, 3]), 1, id="numbers become entries"),
        pytest.param(sweep(algorithm="mine", tables={"mine": {"method": "Mann"}}), 1, id="relabelled"),
        pytest.param(sweep(algorithm="m", tables={"m": {"steps": "x_next = 0.5x + (1-0.5)T(x)"}}), 1, id="retyped"),
        pytest.param(sweep(initial_point=["a", "9*rand"], points={"a": "10*rand"}), 1, id="labelled start"),
        pytest.param(sweep(both={"paired": {"eta": [3, 5], "seed": [1, 1]}}), 1, id="paired"),
        pytest.param(sweep(shift=[1, 0]), 1, id="shift"),
        pytest.param(sweep(previous_point=0), 0, id="another second start"),
        pytest.param(sweep({"name": "fermat-weber", "weights": [2] + [1] * 7, "solution": 5}), 0, id="other data"),
        pytest.param(sweep(stop={"max_iterations": 20, "error": "norm(x)"}), 0, id="another error"),
        pytest.param(sweep(record={"trace": "log", "dtype": "float32"}), 1, id="a thinner record"),
        pytest.param(sweep(stop=30), 0, id="longer"),
        pytest.param(sweep(stop=10), 0, id="shorter"),
    ],
)
def test_runs_match_by_what_they_compute(reused, new, expected):
    assert reused(OLD, new) == expected


def test_instances_and_sizes_match_by_value(reused):
    old = sweep("ball-feasibility", dim=[3, 5], instance=[0, 1])
    assert reused(old, sweep("ball-feasibility", dim=[4, 3], instance=[1, 2])) == 1


@pytest.mark.slow
@pytest.mark.parametrize("trace", ["all", "log", "none"])
@pytest.mark.parametrize(("tolerance", "limit"), [(1e-3, 90), (1e-3, 25), (0.9e-3, 40), (1.1e-3, 40), (None, 40)])
def test_a_changed_stopping_rule_keeps_only_what_is_still_right(reused, tolerance, limit, trace):
    grid = {"algorithm": "Mann", "initial_point": np.logspace(-5, 6, 30)}
    old = sweep("rotation", {"max_iterations": 40, "tolerance": 1e-3}, {"trace": trace}, **grid)
    new = sweep("rotation", {"max_iterations": limit, "tolerance": tolerance}, {"trace": trace}, **grid)
    before, after = results(old).iterations, results(new).iterations
    same_stop = (before == after) & ((before == 0) | (trace == "all") | ((tolerance or 0) <= 1e-3))
    if (trace, limit) == ("log", 25):
        same_stop &= after < 25 if 25 not in results(old).iteration else True
    assert reused(old, new) == same_stop.sum() > 0


def test_damaged_and_unfinished_chunks_are_not_taken(reused):
    def tamper(store):
        (store / "error/c.0.0.0.0").write_bytes(b"rubbish" * 9)
        (store / "x_final/c.0.1.0.0").unlink()
        (store / "status/c.0.0.1").unlink()

    assert reused(OLD, OLD, tamper) == 6


def test_a_store_that_kept_too_little_says_so(reused):
    with pytest.warns(SweepWarning, match="no run can be reused, as its traces are float32"):
        assert reused(sweep(record={"dtype": "float32"}), sweep()) == 0


def test_a_store_cannot_be_reused_into_itself(tmp_path):
    fixsweep.run(OLD, tmp_path / "s.zarr")
    with pytest.raises(InputError, match="names the store being written"):
        fixsweep.run(sweep(), tmp_path / "s.zarr", reuse=tmp_path / "." / "s.zarr", overwrite=True)


def typed_sweep(define="F(x) = A*x; C = ball(0, r); T(x) = P_C(x - 0.1F(x))", corner=1, metrics=None, steps="", **grid):
    problem = {"dim": 2, "define": define, "data": {"A": [[corner, 2], [-2, 1]]}}
    search = "s = 1\nrepeat\n s = s/2; y = P_C(x - s*F(x))\nuntil s*norm(F(x) - F(y)) <= 0.5norm(x - y)\nx_next = y"
    record = {"metrics": {"size": "norm(x)"} if metrics is None else metrics}
    grid = {"algorithm": ["MIMVA", "own"], "r": [1, 2]} | grid
    return sweep(problem, 6, record, tables={"own": {"steps": steps or search}}, **grid)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("new", "expected"),
    [
        pytest.param(typed_sweep(r=[3, 2, 1]), 4, id="grown"),
        pytest.param(typed_sweep("T(v) = P_C(v - 0.1*F(v))\nC = ball(0, r)\nF(v) = A(v)"), 4, id="respelled"),
        pytest.param(typed_sweep("F(x) = A*x; C = ball(0, r); T(x) = P_C(x - 0.2F(x))"), 0, id="another T"),
        pytest.param(typed_sweep(corner=1.5), 0, id="other data"),
        pytest.param(typed_sweep(metrics={}), 4, id="a metric less"),
        pytest.param(typed_sweep(metrics={"size": "norm(x, 1)"}), 0, id="another metric of that name"),
        pytest.param(typed_sweep(steps="x_next = P_C(x - F(x)/9)"), 2, id="other steps"),
    ],
)
def test_typed_runs_match_by_what_they_compute(reused, new, expected):
    assert reused(typed_sweep(), new) == expected


def test_a_store_without_a_metric_says_so(reused):
    with pytest.warns(SweepWarning, match="no run can be reused.*size"):
        assert reused(typed_sweep(metrics={}), typed_sweep()) == 0


def test_counts_of_calls_are_not_taken_from_a_run_that_called_otherwise(reused):
    old, new = (typed_sweep(steps=f"x_next = P_C(x - F(x)/9 - {term})") for term in ("A*(x/2)", "F(x/2)"))
    assert reused(old, new) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("new", "message"),
    [
        (typed_sweep("F(x) = A*x; C = ball(0, r); T(x) = P_C(x - 0.2F(x))"), "problem.define"),
        (typed_sweep(corner=3), "problem.data"),
        (typed_sweep(metrics={"size": "norm(x, 1)"}), "record.metrics"),
    ],
)
def test_a_typed_sweep_resumes_unless_it_has_changed(tmp_path, new, message):
    whole = fixsweep.run(typed_sweep(), tmp_path).load()
    (tmp_path / "status/c.1.0").unlink()
    with pytest.raises(InputError, match=message):
        fixsweep.run(new, tmp_path)
    respaced = typed_sweep("F(x)=A*x  # the operator\nC=ball(0,r)\nT(x)=P_C(x-0.1F(x))")
    assert_same_bits(fixsweep.run(respaced, tmp_path).load(), whole)


def tseng(operator):
    define = f"F(x) = x; C = ball(0, 9); D = ball(0, r); T(x) = {operator}"
    return sweep({"dim": 2, "solution": 0, "define": define}, 5, algorithm="Tseng", seed=[0, 1], r=9, **{"lambda": 0.3})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning")
@pytest.mark.parametrize("operator", ["P_C(x - 0.001F(x))", "x/(n + r)", "P_D(x + 20)"])
def test_the_residual_is_that_of_the_new_operator(reused, operator):
    assert reused(tseng("P_C(x - r*F(x))"), tseng(operator)) == 2


@pytest.mark.slow
def test_any_number_of_stores_is_reused(tmp_path, capsys):
    for name, etas in {"a": [3, 4], "b": [4, 5], "c": [6]}.items():
        fixsweep.run(sweep(eta=etas), tmp_path / name)
    source = write_sweep(tmp_path / "s.toml", sweep(eta=[3, 4, 5, 6, 7]))
    ds = fixsweep.run(source, tmp_path / "new", reuse=[tmp_path / name for name in "abca"])
    assert "Computed 1 distinct runs and reused 4" in capsys.readouterr().err
    np.testing.assert_allclose(ds["error"], results(source)["error"], rtol=1e-9)
    assert "reused 3" in cli("run", source, "-o", "again", "--reuse", "a", "--reuse", "c", cwd=tmp_path).stderr
