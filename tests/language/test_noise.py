"""Draws in the steps are fresh, have their laws, and depend on the seed, n and the place alone."""

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.sweep.load import load_sweep
from scipy import stats
from typed import next_point, run, typed


def draws(steps, engine="numpy", seeds=range(20), updates=25, dim=8, **keys):
    """By seed, update and component."""
    keys |= {"record": {"iterates": True, "trace": "all"}, "seed": list(seeds), "initial_point": 0}
    return run(steps, stop=updates, problem=dim, engine=engine, **keys).iterates.values[..., 1:, :]


@pytest.mark.parametrize(("formula", "law"), [("rand", "uniform"), ("randn", "norm"), ("(randn + randn)/√(2)", "norm")])
def test_the_law_holds_and_no_neighbours_are_correlated(formula, law):
    found = draws(f"x_next = {formula}", seeds=range(60), updates=60, dim=30)
    assert stats.kstest(found.ravel(), law).pvalue > 1e-3
    for axis in range(3):
        along = np.moveaxis(found, axis, 0)
        assert abs(np.corrcoef(along[1:].ravel(), along[:-1].ravel())[0, 1]) < 4 / np.sqrt(found.size)


def test_two_whole_draws_are_independent_and_uniform():
    found = draws("x_next = [randi(3), randi(3)]", seeds=range(60), updates=60, dim=2).reshape(-1, 2)
    pairs, counts = np.unique(found, axis=0, return_counts=True)
    assert pairs.tolist() == [[a, b] for a in (1, 2, 3) for b in (1, 2, 3)]
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    "steps",
    [
        "x_next = sum(randn for j in 1:4)/2",
        "y = 0\nfor j in 1:2\nfor m in 1:2\ny = y + randn\nend\nend\nx_next = y/2",
        "y = 0; m = 0\nwhile m < 4\ny = y + randn; m = m + 1\nend\nx_next = y/2",
        "y = 0; m = 0\nrepeat\ny = y + randn; m = m + 1\nuntil m == 4\nx_next = y/2",
        "a = randn\nb = randn\nx_next = (a + b)/√(2)",
    ],
)
def test_each_pass_and_each_line_draws_afresh_on_both_engines(steps):
    found = draws(steps)
    assert stats.kstest(found.ravel(), "norm").pvalue > 1e-3
    np.testing.assert_allclose(draws(steps, "compiled"), found, atol=1e-14)


def test_a_draw_does_not_depend_on_the_other_runs_the_spelling_or_the_layout():
    plain = draws("x_next = rand + randi(5)", dim=300)
    others = [
        draws("# a note\ny = 1\nx_{n+1} = y*(rand) + randi( 5 )", dim=300),
        draws("x_next = rand + randi(5)", "compiled", dim=300),
    ]
    assert all((other == plain).all() for other in others)
    assert (draws("x_next = rand + randi(5)", "compiled", seeds=[7, 3], dim=300) == plain[[7, 3]]).all()


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_each_run_takes_the_row_that_it_drew(engine):
    matrix = np.arange(12.0).reshape(4, 3)
    steps = "j = randi(4)\nx_next = [j, A[j, :], b_j, (x + [1:6])[j]] - [0, 0, 0, 0, 0, x[j]]"
    found = draws(steps, engine, dim={"dim": 6, "data": {"A": matrix.tolist(), "b": [5, 6, 7, 8]}}).reshape(-1, 6)
    rows = found[:, 0].astype(int)
    assert (found[:, 1:] == np.c_[matrix[rows - 1], rows + 4, rows]).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"steps": "x_next = x*randi(2.5)"}, "whole number"),
        ({"steps": "x_next = x*randi(2, 3)"}, "1 argument"),
        ({"steps": "x_next = rand(3, 3)*x"}, "data of the problem"),
        ({"steps": "x_next = x", "stop": {"error": "norm(rand)"}}, "only typed steps"),
        ({"steps": "x_next = x + d", "state": {"d": "rand"}}, "only typed steps"),
    ],
)
def test_what_cannot_be_drawn_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_sweep(typed(**keys))


@pytest.mark.parametrize(
    ("formula", "is_doubtful"),
    [("x if rand < 0.5 else 0", True), ("rand*x", True), ("rand(1)*x + rand.*x + 2randn", False)],
)
def test_a_draw_that_matlab_takes_for_one_number_gets_a_warning(formula, is_doubtful):
    assert bool(next_point(f"x_next = {formula}")[1]) == is_doubtful
