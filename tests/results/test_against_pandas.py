"""Each answer equals a plain computation on the distinct runs, which a plain loop made."""

import itertools
import math

import numpy as np
import pytest
from fixsweep.results.statistics.best import best as best_of
from fixsweep.results.statistics.comparison import compare
from fixsweep.views.plots.kinds import chart
from results.random_sweeps import LIMIT, dataset, distinct_runs, random_sweep

each_sweep = pytest.mark.parametrize("number", range(6))
CASE = ["problem", "initial_point"]
HUGE = 1e300


def quantile(runs, level, name="cost"):
    """With each problem's runs repeated until all have as many."""
    sizes = runs.groupby("problem")[name].transform("size")
    values = np.repeat(runs[name].to_numpy(float), math.lcm(*sizes) // sizes)
    found = np.quantile(values.clip(max=HUGE), level)
    return found if found < 1e200 else np.inf


def pairs_of(number, first, second):
    runs, source = distinct_runs(number), random_sweep(number)
    one, other = (runs[runs["algorithm"] == label] for label in (first, second))
    sweep_w = all(
        label != "plain" and not np.isscalar(source["algorithm"][label].get("w")) for label in (first, second)
    )
    shares_w = sweep_w and bool({*one["w"]} & {*other["w"]})
    return one.merge(other, on=[*CASE, "seed", *["w"] * shares_w])


@pytest.mark.slow
@each_sweep
def test_counts_shares_and_quartiles(number):
    ds, runs = dataset(number), distinct_runs(number)
    counts = ds.fixsweep.status_counts()
    assert counts.sum(axis=1).to_dict() == runs.groupby("algorithm").size().to_dict()
    assert counts["converged"].to_dict() == runs.groupby("algorithm")["converged"].sum().to_dict()
    for by in ([], ["w"], ["problem", "initial_point"]):
        summary, groups = ds.fixsweep.summary(by), runs.groupby([*by, "algorithm"])
        assert len(summary.drop("plain", level="algorithm" if by else None)) == sum(
            "plain" not in key for key, _ in groups
        )
        for key, own in groups:
            row = summary.loc[key if by else key[0]]
            expected = [len(own), own.groupby("problem")["converged"].mean().mean()]
            expected += [*(quantile(own, level) for level in (0.25, 0.5, 0.75)), quantile(own, 0.5, "final_error")]
            found = row[["runs", "converged", "iterations_q1", "iterations", "iterations_q3", "final_error"]]
            assert found.tolist() == pytest.approx(expected), (by, key)


@pytest.mark.slow
@each_sweep
def test_a_selection_keeps_the_runs_made_with_that_value(number):
    runs = distinct_runs(number)
    for w in runs["w"].dropna().unique():
        expected = runs[(runs["w"] == w) | runs["w"].isna()].groupby("algorithm")
        found = dataset(number).fixsweep.select(w=w).fixsweep.summary([])
        assert found["runs"].to_dict() == expected.size().to_dict()
        assert found["iterations"].to_dict() == {label: quantile(own, 0.5) for label, own in expected}


@each_sweep
def test_wins_and_ratios(number):
    for (first, second), row in compare(dataset(number)).iterrows():
        pairs = pairs_of(number, first, second)
        decided, both = (pairs[getattr(pairs[["converged_x", "converged_y"]], how)(axis=1)] for how in ("any", "all"))
        wins = (decided["cost_x"] < decided["cost_y"]) + 0.5 * (decided["cost_x"] == decided["cost_y"])
        ratio = np.exp(np.log(both["cost_x"] / both["cost_y"]).groupby(both["problem"]).mean().mean())
        expected = [
            len(decided),
            len(pairs) - len(decided),
            wins.groupby(decided["problem"]).mean().mean(),
            len(both),
            ratio,
        ]
        assert row[["pairs", "neither", "wins", "ratio_pairs", "ratio"]].tolist() == pytest.approx(
            expected, nan_ok=True
        )


@each_sweep
def test_the_profile(number):
    pairs = pairs_of(number, "first", "double")
    profile = dataset(number).sel(algorithm=["first", "double"]).fixsweep.profile()
    assert f"Over {len(pairs)} cases" in repr(profile)
    best = pairs[["cost_x", "cost_y"]].min(axis=1)
    for tau, share in profile["first"].items():
        within = pairs["converged_x"] & (pairs["cost_x"] / best <= tau)
        assert share == pytest.approx(within.groupby(pairs["problem"]).mean().mean())


@pytest.mark.slow
@each_sweep
def test_the_best_value_and_its_score(number):
    runs = distinct_runs(number).query("problem == 'turn'")
    best = best_of(dataset(number).fixsweep.select(problem="turn"))
    for label, own in runs.groupby("algorithm"):
        scores = {
            w: (-part["converged"].mean(), quantile(part, 0.5), quantile(part, 0.5, "final_error"))
            for w, part in own[own["seed"] < 3].groupby("w")
        }
        w = min(scores, key=scores.get, default=None)
        held_out = own[(own["seed"] >= 3) & ((own["w"] == w) | own["w"].isna())]
        assert best.loc[label, ["w", "score", "runs"]].tolist() == [w, quantile(held_out, 0.5), len(held_out)]


@each_sweep
def test_sobol_indices(number):
    runs = distinct_runs(number).query("problem == 'turn'")
    indices = dataset(number).fixsweep.select(problem="turn").fixsweep.sensitivity()
    for (label, own), name in itertools.product(runs.groupby("algorithm"), ["w", "seed", "initial_point"]):
        variance, others = own["iterations"].var(ddof=0), list({"w", "seed", "initial_point"} - {name})
        first = own.groupby(name, dropna=False)["iterations"].mean().var(ddof=0)
        total = own.groupby(others, dropna=False)["iterations"].var(ddof=0).mean()
        expected = [first / variance, total / variance] if variance else [np.nan] * 2
        assert indices.loc[label, name].tolist() == pytest.approx(expected, nan_ok=True, abs=1e-12)
    if at_limit := (~runs["converged"]).sum():
        assert f"updates: {at_limit} run" in repr(indices)


@pytest.mark.slow
@each_sweep
def test_what_the_plots_draw(number):
    ds, runs = dataset(number).fixsweep.select(problem="turn"), distinct_runs(number).query("problem == 'turn'")
    curves = chart(ds, "convergence", by="algorithm", panels=[])
    lines = {
        kind: chart(ds, kind, **options).panels[0].layers
        for kind, options in {"parameter": {"x": "w"}, "distribution": {"by": "algorithm", "panels": []}}.items()
    }
    cells = {panel.title: panel for panel in chart(ds, "heatmap", x="w", y="initial_point").panels}
    for curve, along_w, shares in zip(curves.panels[0].layers, *lines.values(), strict=True):
        own = runs[runs["algorithm"] == curve.label]
        held = np.array([errors + errors[-1:] * (LIMIT + 1 - len(errors)) for errors in own["errors"]])
        n, median = curve.points[np.isfinite(curve.points[:, 1])].T
        np.testing.assert_allclose(median, np.median(held, axis=0)[n.astype(int)], rtol=1e-9)
        if 0 < (missed := 1 - own["converged"].mean()) < 1:
            assert f"{missed:.0%} of the runs of {curve.label}" in curves.caption
        assert (curve.points[-1, 0] == LIMIT) >= (missed > 0.25)
        for x, share in shares.points:
            assert share == pytest.approx((own["cost"] <= x).mean())
        medians = {w: quantile(part, 0.5) for w, part in own.groupby("w")}
        medians = medians or dict.fromkeys(along_w.points[:, 0], quantile(own, 0.5))
        assert {x: y if np.isfinite(y) else np.inf for x, y in along_w.points} == medians
        panel = cells[curve.label]
        for (row, column), value in np.ndenumerate(panel.layers[0].values):
            w, start = float(panel.x.ticks[column]), panel.y.ticks[row]
            part = own[(own["initial_point"] == start) & ((own["w"] == w) | own["w"].isna())]
            is_shown = len(part) and w in medians
            assert value == pytest.approx(quantile(part, 0.5) if is_shown else np.nan, nan_ok=True)
