import dask.array as da
import numpy as np
import pytest
import xarray as xr
from fixsweep.errors import InputError
from fixsweep.results.dataset.traces import sample_traces, sampling_note
from fixsweep.results.statistics.best import best
from fixsweep.results.statistics.comparison import compare
from fixsweep.results.statistics.curves import median_curve
from results.handmade import CONVERGED, PENDING, from_traces, geometric, with_status

GRID = {"algorithm": ["A", "B"], "eta": [1, 3, 9], "seed": range(6)}


def test_another_tolerance_gives_what_a_run_with_it_gives():
    found = from_traces(geometric, 1e-9, **GRID).chunk(algorithm=1, seed=4).fixsweep.at_tolerance(1e-3)
    expected = from_traces(geometric, 1e-3, **GRID)
    names = ["status", "iterations", "evaluations", "seconds", "final_error"]
    xr.testing.assert_allclose(found[names], expected[names])
    assert 0 < (found["status"] == CONVERGED).mean() < 1


def test_a_sparse_trace_gives_upper_bounds_and_says_so():
    ds = from_traces(geometric, 1e-6, eta=[1, 2]).sel(iteration=[0, 1, 10, 30, 100]).fixsweep.at_tolerance(1e-3)
    assert ds["iterations"].values.tolist() == [[10, 30]]
    assert ds.fixsweep.at_tolerance(1e-3)["iterations"].values.tolist() == [[10, 30]]
    assert "upper bounds" in repr(ds.fixsweep.table())


def test_a_pending_run_stays_pending_whatever_its_trace_holds():
    ds = with_status(from_traces(geometric, seed=range(2)), PENDING, seed=1)
    assert ds.fixsweep.at_tolerance(0.1)["status"].values.tolist() == [[CONVERGED, PENDING]]


@pytest.mark.parametrize(("tolerance", "message"), [(1e-9, "stopped at 1e-06"), (0, "positive"), (np.nan, "positive")])
def test_tolerances_that_the_traces_cannot_answer(tolerance, message):
    with pytest.raises(InputError, match=message):
        from_traces(geometric, 1e-6).fixsweep.at_tolerance(tolerance)


def test_summaries_never_read_traces():
    def refuse(block):
        raise AssertionError("a trace was read")

    ds = from_traces(geometric, 1e-3, **GRID).chunk(algorithm=1)
    ds["error"].data = da.map_blocks(refuse, ds["error"].data, dtype=float, meta=np.empty((0,) * 4))
    for method in ("summary", "table", "sensitivity", "profile", "status_counts"):
        assert len(getattr(ds.fixsweep, method)())
    assert len(best(ds)) and len(compare(ds))  # only their cautions read a sample
    with pytest.raises(AssertionError, match="a trace was read"):
        ds.fixsweep.rates()


def test_a_sample_holds_the_right_traces_across_uneven_chunks():
    ds = from_traces(geometric, **GRID).chunk(algorithm=1, eta=2, seed=4)
    samples = sample_traces(ds, ["algorithm"], size=7)
    for traces in samples:
        everyone = ds["error"].sel(traces.key).values.reshape(18, -1).tolist()
        assert len({everyone.index(trace) for trace in traces.values.tolist()}) == 7
        np.testing.assert_array_equal(traces.values[:, -1], traces.last)
    assert "sample of 7 runs" in sampling_note(samples)
    assert sampling_note(sample_traces(ds, ["algorithm"])) == ""


def test_runs_that_stop_early_do_not_bend_the_median():
    (traces,) = sample_traces(from_traces(geometric, 1e-3, eta=[1, 2, 4, 8, 16]), ["algorithm"])
    curve = median_curve(traces)
    assert curve.iteration[-1] == 40
    np.testing.assert_allclose(curve.median, 0.5 ** (curve.iteration / 4))


def test_diverged_runs_stay_in_the_median():
    def trace(n, seed, **_):
        return np.where((seed < 2) & (n >= 5), np.nan, seed + 1 + 0 * n)

    curve = median_curve(sample_traces(from_traces(trace, seed=range(5)), ["algorithm"])[0])
    assert (curve.median[4], curve.median[5], curve.high[5]) == (3, 5, np.inf)


def test_rates_recover_closed_forms():
    forms = {
        "power": lambda n: 7 * np.maximum(n, 1) ** -1.5,
        "linear": lambda n: np.maximum(3 * 0.8**n, 1e-16),  # levels off at rounding
        "zero": lambda n: 1.0 * (n < 2),
        "overflow": lambda n: 10 ** (5 * n),
    }
    rates = from_traces(lambda n, algorithm: forms[algorithm](n), limit=1000, algorithm=list(forms)).fixsweep.rates()
    assert rates["model"].tolist() == ["power", "linear", "none", "none"]
    assert rates.loc["power", "order"] == pytest.approx(1.5)
    assert rates.loc["linear", "factor"] == pytest.approx(0.8)


def test_without_traces_the_message_says_how_to_get_them():
    with pytest.raises(InputError, match='trace = "all"'):
        from_traces(geometric).drop_vars("error").fixsweep.rates()
