"""Counts of calls and recorded metrics, against the closed forms of `typed`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fixsweep import InputError
from fixsweep.views.plots.kinds import chart
from results.typed import LIMIT, METRICS, STARTS, factor, last, run, source, updates
from support import results


@pytest.fixture(scope="module")
def ds():
    return run()


@pytest.fixture(scope="module")
def apart():
    return run(algorithm=["once"]), run(algorithm=["twice"])


def notes(answer):
    return " ".join(answer.attrs["notes"])


def test_summary_keeps_sign_and_the_order_of_quartiles(ds):
    row = ds.fixsweep.summary(by="lambda").loc[0.3, "twice"]
    ends = np.array([last("twice", 0.3, start) for start in STARTS])
    assert row["calls_F"] == np.median([2 * updates("twice", 0.3, start) for start in STARTS])
    for name, values in {"final_gap": ends - 1, "final_digits": -np.log10(ends)}.items():
        np.testing.assert_allclose(row[[f"{name}_q1", name, f"{name}_q3"]], np.quantile(values, [0.25, 0.5, 0.75]))
    pd.testing.assert_frame_equal(ds.fixsweep.summary(metric="gap"), ds.fixsweep.summary(metric="final_gap"))


@pytest.mark.slow
def test_runs_that_grow_never_win_where_higher_is_better(ds):
    assert ds["final_size"].sel(algorithm="once", **{"lambda": 2.1}).min() > 1e4
    for algorithm in ("once", "twice"):
        medians = {step: np.median([last(algorithm, step, start) for start in STARTS]) for step in (0.3, 0.6)}
        row = ds.fixsweep.best("size").loc[algorithm]
        assert (row["lambda"], row["score"]) == (max(medians, key=medians.get), pytest.approx(max(medians.values())))
    assert ds.fixsweep.select(**{"lambda": 2.1}).fixsweep.compare("size").loc[("once", "blind"), "wins"] == 0
    cells = ds.fixsweep.table(by="lambda", metric="size")["Final size"]
    assert cells[2.1, "once"].endswith("(unconverged)") and cells[1e9, "once"] == "diverged"
    grey = np.isinf(chart(ds, "heatmap", x="lambda", y="initial_point", metric="size").panels[0].layers[0].values)
    assert grey.tolist() == [[False, False, True, True]] * 2


def test_without_a_tolerance_the_last_values_rank_and_divergence_loses():
    ds = run(tolerance=None, algorithm=["once"])
    assert ds.fixsweep.best("size").loc["once", "lambda"] == 2.1
    row = ds.fixsweep.best("digits").loc["once"]
    assert row["score"] == pytest.approx(np.median(-np.log10(np.array(STARTS) * 0.4**LIMIT)))
    with pytest.raises(InputError, match="no tolerance"):
        ds.fixsweep.best("calls_F")


def test_nan_counts_as_worst_and_an_infinitely_good_value_as_best():
    metrics = {"root": "sqrt(norm(x) - 1)", "never": "sqrt(-1 - norm(x))", "digits": METRICS["digits"]}
    ds = run(tolerance=None, metrics=metrics, algorithm=["once"], **{"lambda": [0.005, 1.0, 2.001]})
    best = ds.fixsweep.best("root")  # at 0.005 one start ends with NaN, and the other with the lowest value
    assert best.loc["once", "lambda"] == 2.001 and "3 runs that ended with NaN" in notes(best)
    assert ds.fixsweep.best("digits").loc["once", ["lambda", "score"]].tolist() == [1.0, np.inf]
    with pytest.raises(InputError, match="NaN at the end of every run"):
        ds.fixsweep.best("never")


def test_a_signed_metric_is_compared_by_differences(ds):
    row = ds.fixsweep.select(**{"lambda": [0.3, 0.6]}).fixsweep.compare("gap").loc["once", "twice"]
    differences = np.array([last("once", s, x) - last("twice", s, x) for s in (0.3, 0.6) for x in STARTS])
    assert (row["wins"], row["difference"]) == ((differences < 0).mean(), pytest.approx(differences.mean()))
    assert np.isnan(row["ratio"])


def test_sensitivity_of_a_signed_metric_splits_its_own_variance(ds):
    values = np.array([[last("once", step, start) - 1 for start in STARTS] for step in (0.3, 0.6)])
    indices = ds.fixsweep.select(**{"lambda": [0.3, 0.6]}).fixsweep.sensitivity("gap")
    assert indices.loc[("once", "lambda"), "first_order"] == pytest.approx(values.mean(axis=1).var() / values.var())


@pytest.mark.slow
def test_never_calling_a_function_is_no_silent_win(ds):
    for answer in (ds.fixsweep.table(metric="calls_F"), ds.fixsweep.best("calls_F"), ds.fixsweep.compare("calls_F")):
        assert "F is never called by blind" in notes(answer)
    assert np.isnan(ds.fixsweep.compare("calls_F").loc[("once", "blind"), "ratio"])
    assert list(ds.fixsweep.profile("calls_F")) == ["once", "twice"]
    with pytest.raises(InputError, match="no two algorithms"):
        ds.fixsweep.profile("calls_P_C")
    with pytest.raises(InputError, match=r"T is never called.*calls_F"):
        ds.fixsweep.compare("evaluations")


@pytest.mark.slow
def test_a_looser_tolerance_gives_what_that_sweep_gives(ds):
    found, expected = ds.chunk(algorithm=1).fixsweep.at_tolerance(0.1), run(tolerance=0.1)
    for name in ("calls_F", "calls_P_C", *(f"final_{name}" for name in METRICS)):
        np.testing.assert_array_equal(found[name], expected[name], name)
    pd.testing.assert_frame_equal(found.fixsweep.best("digits"), expected.fixsweep.best("digits"))
    with pytest.raises(InputError, match="final_gap"):
        ds.drop_vars("gap").fixsweep.at_tolerance(0.1).fixsweep.best("gap")


def test_rates_of_a_metric_that_has_no_first_value(ds):
    fits = ds.fixsweep.select(**{"lambda": 0.3}).fixsweep.rates(metric="move")
    np.testing.assert_allclose(fits["factor"], [factor(name, 0.3) for name in fits.index])


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda a: a.table(metric="psnr"), "calls_F, calls_P_C, gap, size, digits and move"),
        (lambda a: a.rates(metric="gap"), "negative"),
        (lambda a: a.rates(metric="digits"), "better when higher"),
        (lambda a: a.figure(metric="calls_F"), "one number for each run"),
        (lambda a: a.profile("gap"), "compares costs"),
    ],
)
def test_refusals(ds, ask, cause):
    with pytest.raises(InputError, match=cause):
        ask(ds.fixsweep)


def test_curves_of_metrics(ds):
    one = ds.fixsweep.select(algorithm="once", initial_point=4, **{"lambda": 0.3})
    n = np.arange(updates("once", 0.3, 4) + 1)
    (gap,), (move,) = (chart(one, "convergence", metric=name).panels for name in ("gap", "final_move"))
    np.testing.assert_allclose(gap.layers[0].points[:, 1], 4 * 0.7**n - 1)
    np.testing.assert_allclose(move.layers[0].points[:, 1], np.where(n, 1.2 * 0.7 ** (n - 1), np.nan))
    assert (gap.y.log, move.y.log) == (False, True)
    low, high = chart(ds, "convergence", panels="lambda", metric="gap").panels[0].y.limits
    assert -2 < low < -0.99 and high < 1000


def test_the_distribution_of_a_higher_metric_falls_from_the_share_converged(ds):
    shares = chart(ds, "distribution", metric="size").panels[0].layers[0].points[:, 1]
    assert (shares[0], shares[-1]) == (0.5, 0) and (np.diff(shares) <= 0).all()


def test_a_negative_error_is_drawn():
    negative = source(None, {}, algorithm=["once"], **{"lambda": [0.01, 0.02]})
    ds = results(negative | {"stop": {"max_iterations": 9, "error": "norm(x) - 5"}})
    for kind in ("convergence", "parameter", "distribution"):
        drawn = chart(ds, kind)
        assert np.isfinite(drawn.panels[0].layers[0].points).all() and "xactly" not in drawn.caption
    (panel,) = chart(ds, "parameter").panels
    np.testing.assert_allclose(panel.layers[0].points[:, 1], np.mean(STARTS) * np.array([0.99, 0.98]) ** 9 - 5)
    assert panel.y.limits[1] < 0 and "log10" not in notes(ds.fixsweep.sensitivity())


def through_netcdf(ds, folder):
    ds.assign_coords(algorithm=ds["algorithm"].astype(object)).to_netcdf(folder / "s.nc")
    return xr.load_dataset(folder / "s.nc")


@pytest.mark.slow
def test_joined_sweeps_answer_as_one(ds, apart, tmp_path):
    whole, joined = ds.sel(algorithm=["once", "twice"]), xr.concat(apart, "algorithm")
    habits = (
        joined,
        xr.merge(apart, join="outer", compat="no_conflicts"),
        joined.where(joined["iteration"] >= 0),
        joined.rename(algorithm="method").transpose("iteration", "initial_point", ...),
        through_netcdf(joined, tmp_path),
    )
    for habit in habits:
        for metric in ("calls_F", "digits"):
            pd.testing.assert_frame_equal(habit.fixsweep.compare(metric), whole.fixsweep.compare(metric))
        drawn, wanted = (chart(item, "convergence", metric="gap").panels[0].layers[1] for item in (habit, whole))
        np.testing.assert_array_equal(drawn.points, wanted.points)


def test_a_count_that_one_sweep_lacks_is_refused(apart):
    for joined in (xr.concat(apart, "algorithm"), xr.concat(apart[::-1], "algorithm")):
        with pytest.raises(InputError, match="calls_P_C is missing for 8 runs"):
            joined.fixsweep.compare("calls_P_C")
        summary = joined.fixsweep.summary()
        assert "calls_P_C" not in summary and "calls_P_C is missing" in notes(summary)
        assert len(joined.where(joined["calls_P_C"].notnull()).fixsweep.best("calls_P_C")) == 1


@pytest.mark.slow
def test_one_name_for_two_metrics_is_refused(apart):
    other = run(algorithm=["twice"], metrics={"gap": "norm(x) - 2", "size": "norm(x)", "digits": METRICS["digits"]})
    joined = xr.concat([apart[0], other], "algorithm")
    for metric, cause in {"gap": "different formulas", "size": "or directions", "move": "missing for 8 runs"}.items():
        with pytest.raises(InputError, match=cause):
            joined.fixsweep.compare(metric)
    assert joined.fixsweep.compare("digits")["pairs"].item() == 4
    second = joined.sel(algorithm=["twice"])  # its attributes are the first sweep's
    pd.testing.assert_frame_equal(second.fixsweep.best("size"), other.fixsweep.best("size"))
    assert "norm(x) - 1" not in notes(second.fixsweep.best("gap"))


def test_a_renamed_or_derived_variable_is_not_taken_for_a_metric(ds):
    swapped = ds.rename(final_gap="final_size", final_size="final_gap")
    for changed, metric in ((swapped, "gap"), (ds.drop_vars("calls_F"), "calls_F")):
        with pytest.raises(InputError, match="dropped or renamed"):
            changed.fixsweep.best(metric)
    with pytest.raises(InputError, match="not known"):
        ds.assign(final_loss=-ds["final_digits"]).fixsweep.best("loss")


@pytest.mark.slow
def test_stamps_tell_definitions_and_first_values_apart(apart):
    joined = xr.concat([apart[0], run(algorithm=["twice"], define="F(x) = x/2")], "algorithm")
    assert "differ in their problem" in notes(joined.fixsweep.compare())
    assert "differ" not in notes(xr.concat(apart, "algorithm").fixsweep.compare()).replace("difference", "")
    steps = "x_next = x - lambda*d; d_next = F(x_next)"
    tables = [{"once": {"steps": steps, "state": {"d": first}}} for first in ("F(x)", 0)]
    stamps = {results(source(algorithm=["once"]) | {"algorithm": t})["origin_method_"].max().item() for t in tables}
    assert len(stamps) == 2
