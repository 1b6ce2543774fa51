import numpy as np
import pytest
from fixsweep.errors import InputError
from results.handmade import AT_LIMIT, CONVERGED, DIVERGED, PENDING, from_results, with_members, with_status


def test_best_is_chosen_on_some_seeds_and_scored_on_the_others():
    lucky, steady = [5, 5, 90, 70], [10, 10, 10, 10]
    row = from_results([steady, lucky], eta=[3, 4], seed=range(4)).fixsweep.best().loc["A"]
    assert row[["eta", "training", "score", "runs"]].tolist() == [4, 5, 80, 2]


def test_best_prefers_converging_to_being_fast_sometimes():
    ds = with_status(from_results([[1] * 6, [50] * 6], eta=[3, 4], seed=range(6)), DIVERGED, eta=3, seed=0)
    assert ds.fixsweep.best().loc["A", "eta"] == 4


def test_best_does_not_choose_the_easiest_start_or_an_unread_parameter():
    counts = [[[1, 99], [20, 30]], [[7, 9], [7, 9]]]
    ds = from_results(
        counts, reads={"B": ["initial_point"]}, algorithm=["A", "B"], eta=[3, 4], initial_point=["0", "1"]
    )
    best = ds.fixsweep.best()
    assert (best["eta"].tolist(), best["score"].tolist()) == ([4, None], [25, 8])
    assert "flatters" in repr(best)
    assert ds.fixsweep.best(by="initial_point").xs("A", level="algorithm")["eta"].tolist() == [3, 4]


def test_a_setting_that_has_met_only_easy_cases_does_not_win():
    ds = from_results([[5, 99], [10, 20]], eta=[3, 4], initial_point=["easy", "hard"])
    assert with_status(ds, PENDING, eta=3, initial_point="hard").fixsweep.best().loc["A", "eta"] == 4


def test_tuned_holds_each_algorithms_own_best_on_held_out_seeds():
    counts = [[[1, 2], [5, 6]], [[9, 8], [3, 4]]]
    ds = from_results(counts, algorithm=["A", "B"], pair=range(2), seed=range(2))
    ds = with_members(ds, "pair", "paired", eta=[3, 4], xi=["a", "b"])
    assert ds.fixsweep.tuned()["iterations"].values.tolist() == [[2], [4]]
    assert ds.fixsweep.best()[["eta", "xi"]].values.tolist() == [[3, "a"], [4, "b"]]


def test_pairing_finds_a_difference_that_the_spread_of_seeds_hides():
    rng = np.random.default_rng(0)
    base, log_ratio = 10 ** rng.uniform(1, 2.5, 200), rng.normal(-0.1, 0.1, 200)
    row = (
        from_results([base * np.exp(log_ratio), base], algorithm=["A", "B"], seed=range(200)).fixsweep.compare().iloc[0]
    )
    normal_theory = log_ratio.mean() + np.array([-1.96, 0, 1.96]) * log_ratio.std() / 200**0.5
    np.testing.assert_allclose(np.log(row[["ratio_low", "ratio", "ratio_high"]]), normal_theory, atol=0.001)
    assert 0.5 < row["wins_low"] < row["wins"] == np.mean(log_ratio < 0)


def test_repeating_a_seeds_runs_does_not_narrow_the_interval():
    counts = np.random.default_rng(1).integers(10, 99, (2, 1, 12))
    once = from_results(counts, algorithm=["A", "B"], eta=[0], seed=range(12))
    often = from_results(counts.repeat(30, axis=1), algorithm=["A", "B"], eta=range(30), seed=range(12))
    np.testing.assert_allclose(*(ds.fixsweep.compare()[["ratio_low", "ratio_high"]] for ds in (once, often)))


def test_winning_a_few_times_out_of_a_few_is_not_certainty():
    row = from_results([[5] * 6, [7] * 6], algorithm=["A", "B"], seed=range(6)).fixsweep.compare().iloc[0]
    assert row[["wins_low", "wins", "wins_high"]].tolist() == pytest.approx([0.025 ** (1 / 6), 1, 1])


def test_seeds_that_nothing_reads_give_no_interval():
    ds = from_results([[5] * 9, [7] * 9], reads={"A": [], "B": []}, algorithm=["A", "B"], seed=range(9))
    row = ds.fixsweep.compare(baseline="a").loc["B", "A"]
    assert (row["pairs"], row["wins"], row["ratio"]) == (1, 0, pytest.approx(1.4))
    assert np.isnan(row["ratio_low"])


@pytest.fixture
def contest():
    """Five cases: A is faster, B is faster, A diverges, neither converges, B has not run."""
    status = [[CONVERGED, CONVERGED, DIVERGED, AT_LIMIT, CONVERGED], [CONVERGED] * 3 + [AT_LIMIT, PENDING]]
    return from_results([[10, 80, 1, 1000, 5], [20, 10, 30, 1000, 1]], status, algorithm=["A", "B"], seed=range(5))


def test_unconverged_runs_lose_and_stay_out_of_the_ratio(contest):
    row = contest.fixsweep.compare().iloc[0]
    assert row[["pairs", "neither", "wins", "ratio_pairs", "ratio"]].tolist() == pytest.approx([3, 1, 1 / 3, 2, 2])


def test_profile_by_hand(contest):
    expected = {1: [0.25, 0.5], 2: [0.25, 0.75], 8: [0.5, 0.75]}
    assert contest.fixsweep.profile().T.to_dict("list") == expected
    contest["evaluations"][0] *= 2
    assert contest.fixsweep.profile("evaluations").T.to_dict("list") == {1: [0.25, 0.75], 16: [0.5, 0.75]}


def test_what_cannot_be_ranked(contest):
    with pytest.raises(InputError, match="two or more algorithms"):
        contest.sel(algorithm="A").fixsweep.compare()
    del contest.attrs["tolerance"]
    with pytest.raises(InputError, match="--tolerance"):
        contest.fixsweep.profile()
