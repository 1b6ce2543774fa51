"""Each method takes a number of updates that its problem states, so every ranking is known."""

import numpy as np
import pytest
from fixsweep import SweepWarning
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.thinning import thinned
from support import results


def stopping_after(count):
    return {"steps": f"x_next = where(n >= {count}, 0, x)"}


@pytest.fixture(scope="module")
def ds():
    """a wins on `many`, which has four starts; b wins on the two others; c runs only where it is best."""
    problem = {"dim": 1, "solution": 0, "initial_point": 1}
    source = {
        "problems": {
            "many": problem | {"define": "na = 2; nb = 8; best = 1", "initial_point": [1, 2, 3, 4]},
            "easy": problem | {"define": "na = 4; nb = 2; nc = 1; best = 2"},
            "hard": problem | {"define": "na = 40; nb = 20; best = 2"},
        },
        "grid": {"p": [1, 2]},
        "algorithm": {name: stopping_after(f"n{name}") for name in "abc"}
        | {"tuned": stopping_after("50 + abs(p - best)")},
        "stop": {"tolerance": 0.5, "max_iterations": 60},
    }
    with pytest.warns(SweepWarning, match="leaves out c"):
        return results(source)


@pytest.mark.slow
def test_compare_weighs_problems_equally_and_counts_no_absence_as_a_loss(ds):
    table = ds.fixsweep.compare()
    assert table.loc[("a", "b"), ["problems", "wins", "ratio"]].tolist() == pytest.approx([3, 1 / 3, 1])
    assert table.loc[("b", "c"), ["problems", "wins", "ratio"]].tolist() == pytest.approx([1, 0, 2])
    assert "Left out of many and hard, for want of nc: c." in table.attrs["notes"]
    assert not any("Masked" in note for note in table.attrs["notes"])


def test_the_profile_does_too(ds):
    profile = ds.sel(algorithm=["a", "b", "c"]).fixsweep.profile()
    assert profile.index.tolist() == [1, 2, 4]
    np.testing.assert_allclose(profile.values.T, [[1 / 3, 2 / 3, 1], [1 / 3, 2 / 3, 1], [1, 1, 1]])


def test_tuning_goes_by_places_on_the_problems(ds):
    one = ds.sel(algorithm=["tuned"])
    assert one.fixsweep.best().loc["tuned", "p"] == 2
    assert one.fixsweep.best(by="problem")["p"].tolist() == [1, 2, 2]


def test_a_selected_problem_names_what_it_left_out(ds):
    table = ds.sel(problem="hard").fixsweep.summary()
    assert "c" not in table.index.get_level_values("algorithm")
    assert "Left out of hard, for want of nc: c." in table.attrs["notes"]


def test_the_table_keeps_problems_apart_or_ranks_across_them(ds):
    three = ds.sel(algorithm=["a", "b", "c"], p=1)
    apart = three.fixsweep.table("problem", algorithms="rows", columns="iterations")
    assert apart.to_numpy().tolist() == [["2", "4", "40"], ["8", "2", "20"], ["–", "1", "–"]]
    pooled = three.fixsweep.table("algorithm")
    assert pooled[["Problems", "Leads", "Beats"]].to_numpy().tolist() == [
        ["3", "1", "33%"],
        ["3", "1", "50%"],
        ["1", "1", "100%"],
    ]
    assert float(pooled.loc["a", "Iter."]) > 3  # four of its six runs took 2


@pytest.mark.parametrize("name", ["problem", "test"])
def test_a_sample_of_the_cases_keeps_every_problem_under_any_name(ds, name):
    assert thinned(loaded(ds.rename(problem=name)), 1).sizes[name] == 3
