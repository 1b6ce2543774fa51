import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.results.statistics.quantiles import grouped_quantiles
from results.handmade import (
    AT_LIMIT,
    CONVERGED,
    DIVERGED,
    FAILED,
    PENDING,
    from_results,
    from_traces,
    geometric,
    with_members,
    with_status,
)


def test_quartiles_match_numpy_for_any_grouping():
    counts = np.random.default_rng(0).integers(1, 500, (2, 3, 2, 7))
    ds = from_results(counts, algorithm=["B", "A"], eta=[10, 3, 4], xi=["1/n", "1/n^2"], seed=range(7))
    for by, axes in ((["eta", "xi"], (3,)), ("η", (2, 3)), ([], (1, 2, 3))):
        found = ds.fixsweep.summary(by)[["iterations_q1", "iterations", "iterations_q3"]].to_numpy().T
        expected = np.moveaxis(np.quantile(counts, [0.25, 0.5, 0.75], axis=axes), 1, -1)
        np.testing.assert_allclose(found, expected.reshape(3, -1))
    assert ds.fixsweep.summary("eta").index[:3].tolist() == [(10, "B"), (10, "A"), (3, "B")]
    assert "Pooled over ξₙ." in ds.fixsweep.summary("eta").attrs["notes"]


def test_quantiles_skip_nan_and_are_infinite_only_when_they_touch_infinity():
    values = np.array([1, np.inf, 3, np.nan, np.nan, np.inf, np.inf])
    found = grouped_quantiles(values, np.array([0, 0, 0, 0, 1, 2, 2]), [0.25, 0.5, 0.75])
    np.testing.assert_equal(found, [[2, 3, np.inf], [np.nan] * 3, [np.inf] * 3])


def test_a_run_that_diverged_early_does_not_pass_for_a_fast_one():
    status = [CONVERGED, CONVERGED, CONVERGED, DIVERGED, AT_LIMIT]
    ds = from_results([10, 20, 30, 2, 1000], status, seed=range(5))
    row = ds.fixsweep.summary().loc["A"]
    assert row[["iterations", "iterations_q3", "converged", "diverged", "runs"]].tolist() == [30, np.inf, 0.6, 1, 5]
    assert ds.fixsweep.table().loc["A", ["Converged", "Iter.", "Q3"]].tolist() == ["60%", "30", ">1000"]


def test_pending_and_failed_runs_are_counted_but_their_data_is_ignored():
    ds = from_results([10, 20, 1, np.nan], [CONVERGED, CONVERGED, PENDING, FAILED], seed=range(4))
    table = ds.fixsweep.table()
    assert table.loc["A", ["Runs", "Converged", "Iter.", "Pending", "Failed"]].tolist() == ["2", "100%", "15", "1", "1"]
    assert "Left out: 1 pending and 1 failed of 4 runs." in repr(table)
    assert ds.fixsweep.status_counts().loc["A"].tolist() == [1, 2, 0, 0, 1]


def test_single_runs_say_how_they_ended():
    ds = from_results([5, 1000, 3, 7, np.nan], [CONVERGED, AT_LIMIT, DIVERGED, PENDING, FAILED], eta=[1, 2, 3, 4, 5])
    table = ds.fixsweep.table()
    assert table["A", "Iter."].tolist() == ["5", ">1000", "diverged", "pending", "failed"]
    assert table["A", "Time (s)"].tolist() == ["0.00500", ">1.00", "–", "–", "–"]


def test_one_failure_in_a_thousand_is_not_rounded_away():
    ds = with_status(from_results(np.ones(1000), seed=range(1000)), AT_LIMIT, seed=5)
    assert ds.fixsweep.table().loc["A", "Converged"] == ">99%"


def test_without_a_tolerance_the_table_shows_errors():
    table = from_traces(geometric, limit=10, seed=range(3)).fixsweep.table()
    assert table.loc["A", "Final error"] == f"{2 / 1024:.2e}"
    assert not {"Iter.", "Converged"} & set(table)


def test_a_selection_down_to_one_run_still_has_a_summary():
    ds = from_traces(geometric, 1e-3, algorithm=["A", "B"], eta=[1, 2]).sel(algorithm="B", eta=2)
    assert ds.fixsweep.summary()["iterations"].to_dict() == {"B": 40}


def test_members_of_a_paired_axis_are_shown_grouped_and_selected():
    ds = with_members(from_results([10, 20, 40], pair=range(3)), "pair", "paired", eta=[3, 3, 4], xi=["a", "b", "b"])
    assert ds.fixsweep.summary().index.tolist() == [(3, "a", "A"), (3, "b", "A"), (4, "b", "A")]
    assert ds.fixsweep.summary("eta")["iterations"].tolist() == [15, 40]
    assert ds.fixsweep.select(xi="b")["iterations"].values.tolist() == [[20, 40]]


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ({"eta": "4,10"}, [4, 10]),
        ({"eta": "1..4"}, [3, 4]),
        ({"eta": "4.."}, [4, 10]),
        ({"eta": slice(None, 3)}, [0.1 + 0.2, 3]),
        ({"eta": 0.3}, [0.1 + 0.2]),
        ({"xi": "min(1,n)"}, ["min(1, n)"]),
        ({"algorithm": "mimva"}, ["MIMVA"]),
    ],
)
def test_selection(wanted, expected):
    ds = from_results(np.ones(16), algorithm=["MIMVA", "CQ"], eta=[0.1 + 0.2, 3, 4, 10], xi=["min(1, n)", "1"])
    assert ds.fixsweep.select(**wanted)[next(iter(wanted))].values.tolist() == expected


def test_mistakes_are_named():
    ds = from_results([1, 2], eta=[3, 4])
    with pytest.raises(InputError, match="Did you mean 'eta'"):
        ds.fixsweep.summary("etta")
    with pytest.raises(InputError, match=r"eta: no swept value matches '5'\. Choose from: 3, 4"):
        ds.fixsweep.select(eta="3,5")
    with pytest.raises(InputError, match="no runs"):
        ds.isel(eta=[]).fixsweep.table()
