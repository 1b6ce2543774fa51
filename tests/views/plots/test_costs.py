"""Convergence against calls and time, and metrics of either sign."""

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.views.plots.kinds import chart
from results.handmade import from_traces, geometric
from views.plots.test_charts import layers


def with_calls(ds, totals):
    return ds.assign(calls_F=(ds["status"].dims, np.reshape(totals, ds["status"].shape), {"role": "calls"}))


def test_calls_at_the_start_are_not_spread_and_an_idle_algorithm_is_named():
    ds = from_traces(geometric, limit=10, algorithm=["A", "carries", "blind", "once"])
    plot = chart(with_calls(ds, [20.0, 11, 0, 1]), "convergence", x="calls_F")
    n = np.arange(11)
    assert list(layers(plot)) == ["A", "carries"] and plot.panels[0].x.label == "calls of F"
    np.testing.assert_allclose(layers(plot)["A"].points, np.column_stack([2 * n, 0.5**n]))
    np.testing.assert_allclose(layers(plot)["carries"].points, np.column_stack([n + (n > 0), 0.5 ** (n / 2)]))
    for said in ("pro rata", "For carries, a remainder", "never called by blind", "only at the start by once"):
        assert said in plot.caption
    assert "estimate" not in plot.caption


def test_the_median_is_at_equal_cost_and_ends_where_a_run_does():
    speed, rate = np.array([1, 2, 4]), np.array([1.5, 8, 4.5])  # the order by n is not the order by calls
    ds = from_traces(lambda n, seed, **_: 0.9 ** (speed[seed] * n), limit=20, seed=range(3))
    plot = chart(with_calls(ds, 20 * rate), "convergence", x="calls_F", band=1)
    calls, median = layers(plot)["A"].points.T
    assert (calls[0], calls[-1]) == (0, 30)
    np.testing.assert_allclose(median, 0.9 ** (calls / 1.5))
    np.testing.assert_allclose(layers(plot)["A"].band, 0.9 ** np.outer(calls, [4 / 4.5, 2 / 8]))
    assert "For A it is an estimate" in plot.caption and "at equal calls of F" in plot.caption


def test_runs_that_stop_keep_their_last_value_or_count_as_infinite():
    def trace(n, seed, **_):
        return np.where(n < 2, 1, np.inf) if seed == 2 else 0.5 ** (n / (1 + seed))

    ds = from_traces(trace, 1e-3, seed=range(3))  # they stop after 10, 20 and 2 updates
    line = layers(chart(with_calls(ds, [50.0, 30, 9]), "convergence", x="calls_F"))["A"]
    calls, median = line.points[line.points[:, 0] >= 9].T
    assert calls[-1] == 50
    np.testing.assert_allclose(median, 0.5 ** (calls / 5))


def test_time_on_a_logarithmic_axis_keeps_what_is_below_one_second():
    plot = chart(from_traces(geometric, limit=10), "convergence", x="time", log_x=True)
    np.testing.assert_allclose(layers(plot)["A"].points[:, 0], np.arange(1, 11) / 1000)
    assert plot.panels[0].x.limits[1] < 0.02 and "Time is an estimate" in plot.caption


@pytest.mark.parametrize(
    ("x", "message"), [("calls_G", "Did you mean 'calls_F'"), ("error", "not a cost"), ("calls_F", "never called by A")]
)
def test_a_cost_that_the_runs_lack_is_refused(x, message):
    with pytest.raises(InputError, match=message):
        chart(with_calls(from_traces(geometric, limit=3), [0.0]), "convergence", x=x)


@pytest.mark.parametrize("x", [None, "evaluations"])
@pytest.mark.parametrize("offset", [-2, -1, -0.25])
def test_a_negative_error_is_drawn_as_it_is(offset, x):
    ds = from_traces(geometric, limit=8)
    ds = ds.assign(error=ds["error"] + offset, final_error=ds["final_error"] + offset)
    plot = chart(ds, "convergence", x=x)
    np.testing.assert_allclose(layers(plot)["A"].points[:, 1], offset + 0.5 ** np.arange(9))
    assert not plot.panels[0].y.log and plot.panels[0].y.limits[0] < offset + 2**-8 and "Exactly 0" not in plot.caption
