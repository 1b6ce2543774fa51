"""The table of results in each arrangement, on runs whose errors are closed forms."""

import re
import subprocess

import fixsweep
import numpy as np
import pytest
from fixsweep.cli.answer_options import updates
from fixsweep.errors import InputError
from fixsweep.results.statistics.quantiles import grouped_quantiles
from results.handmade import from_results, from_traces, geometric
from support import results

# x = start·q^n, and each update of `twice` calls F twice.
HALVING = {
    "problem": {"dim": 2, "solution": 0, "define": "F(x) = x/2"},
    "grid": {"algorithm": ["once", "twice"], "initial_point": [[3, -4], [6, 8]]},
    "algorithm": {"once": {"steps": "x_next = F(x)"}, "twice": {"steps": "x_next = 1.5F(F(x))"}},
    "stop": {"tolerance": 1e-3, "max_iterations": 50},
    "record": {"iterates": True, "metrics": {"height": {"formula": "x[2]", "better": "higher"}}},
}


@pytest.fixture(scope="module")
def ds():
    return results(HALVING)


def bold(ds, **options):
    return re.findall(r"\*\*(.*?)\*\*", ds.fixsweep.table(format="markdown", **options))


def test_algorithms_in_rows_or_in_columns_with_chosen_columns(ds):
    rows = ds.fixsweep.table(algorithms="rows", columns="iterations,calls_F")
    assert rows.loc["twice", "initial point = [6, 8]"].to_dict() == {"Iter.": "10", "Calls of F": "20"}
    columns = ds.fixsweep.table(algorithms="columns", columns=["calls_F"])
    assert columns["once", "Calls of F"].tolist() == ["13", "14"]
    pooled = ds.fixsweep.table([], algorithms="columns", columns="iterations,runs")
    assert pooled.to_dict() == {"once": {"Iter.": "13.5", "Runs": "2"}, "twice": {"Iter.": "9.5", "Runs": "2"}}


def test_values_and_iterates_at_chosen_updates(ds):
    table = ds.isel(initial_point=0).fixsweep.table(at=[0, 2, 50], columns="error,x,x[1],height,calls_F", digits=3)
    assert table.loc[0, "once"].tolist() == ["5.00", "(3.00, -4.00)", "3.00", "-4.00", "0"]
    assert table.loc[2, "twice"].tolist() == ["7.03e-01", "(0.422, -0.562)", "0.422", "-0.562", "4"]
    assert table.loc[50, ("once", "Error")] == f"{5 / 2**13:.2e}"
    assert "A run that had stopped keeps its last values." in table.attrs["notes"]


def test_tolerances_side_by_side(ds):
    table = ds.isel(initial_point=0).fixsweep.table(tolerances=[1, 0.01], columns="iterations")
    assert table.columns.unique(0).tolist() == ["tolerance = 1", "tolerance = 0.01"]
    assert table.to_numpy().tolist() == [["3", "9"], ["2", "7"]]


def test_the_default_digits_tell_close_values_apart():
    ds = from_results([9] * 3, 2, [26.68, 27.03, 1.27e-3], None, 9, algorithm=list("ABC"))
    assert ds.fixsweep.table()["Final error"].tolist() == ["26.68", "27.03", "1.27e-03"]
    assert ds.fixsweep.table(digits=2)["Final error"].tolist() == ["27", "27", "1.3e-03"]


@pytest.mark.parametrize("algorithms", ["rows", "columns"])
def test_the_best_of_each_case_is_bold_in_its_own_direction(ds, algorithms):
    assert sorted(bold(ds, algorithms=algorithms, columns="iterations,calls_F,error")) == ["10", "13", "14", "9"]
    assert sorted(bold(ds, algorithms=algorithms, at=[0, 1], columns="height")) == ["-1.500", "4.000"]


def test_a_tie_in_print_is_a_tie_and_a_run_that_missed_is_never_bold():
    ds = from_results([9] * 3, 2, [1.001, 1.002, 3], None, 9, algorithm=list("ABC"))
    assert bold(ds, columns="error") == ["1.001"] and bold(ds, columns="error", digits=2) == ["1.0", "1.0"]
    assert bold(from_traces(geometric, 1e-9, 5, algorithm=["A", "B"]), columns="iterations,time") == []


def test_bold_powers_and_negative_numbers_compile(ds, tmp_path, require_program):
    table = ds.fixsweep.table(format="latex", at=[1, 5], columns="error,height")
    assert r"\textbf{\boldmath $3.71\times10^{-2}$}" in table and "$-$2.000" in table
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}"
    )
    subprocess.run([require_program("pdflatex"), "-halt-on-error", "t"], cwd=tmp_path, check=True, capture_output=True)


def test_a_weighted_median_is_not_moved_by_a_problem_with_many_starts():
    values, weights = np.array([1.0, 1, 1, 1, 5, 9]), np.array([1, 1, 1, 1, 4, 4])
    assert 3 < grouped_quantiles(values, np.zeros(6, int), [0.5], weights).item() <= 5
    even = grouped_quantiles(values, np.zeros(6, int), [0.25, 0.75], np.ones(6))
    np.testing.assert_allclose(even[0], np.quantile(values, [0.25, 0.75]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "itertions"}, "columns: .* Did you mean 'iterations'"),
        ({"columns": "x[3]"}, "count from 1 to 2"),
        ({"columns": "x", "by": []}, "a row has several"),
        ({"columns": "q1"}, "quartile of the first metric"),
        ({"at": 51}, "51 was not recorded. The nearest are 49 and 50"),
        ({"at": 1, "columns": "residual"}, "only for the last iterate"),
        ({"at": 1, "tolerances": [1, 2]}, "not both"),
        ({"tolerances": [1, 1e-9]}, "the runs stopped at 0.001"),
        ({"digits": 0}, "from 1 to 17"),
        ({"algorithms": "row"}, "Did you mean 'rows'"),
    ],
)
def test_mistakes_are_named(ds, options, message):
    with pytest.raises(InputError, match=message):
        ds.fixsweep.table(**options)


def test_a_table_of_iterates_as_printed(ds):
    one = ds.isel(initial_point=0)
    table = one.fixsweep.table(at=range(1, 4), first=1, decimals=3, columns="x[2],error,iterations")["once"]
    assert table.index.tolist() == [1, 2, 3] and "n = 1 is the start." in table.attrs["notes"]
    assert table.to_numpy().tolist() == [["-4.000", "5.000", "0"], ["-2.000", "2.500", "1"], ["-1.000", "1.250", "2"]]
    assert one.fixsweep.table(at=50, decimals=1, columns="x[2]").to_numpy().tolist() == [["0.0", "0.0"]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": [0, 1], "first": 1}, "Begin at 1"),
        ({"first": 1}, "rows of `at`"),
        ({"digits": 3, "decimals": 3}, "one of the two"),
        ({"decimals": -1}, "from 0 to 30"),
        ({"columns": "mean"}, "the mean of the first metric"),
    ],
)
def test_options_that_do_not_go_together(ds, options, words):
    with pytest.raises(fixsweep.InputError, match=words):
        ds.fixsweep.table(**options)


def test_the_notes_on_the_mean_and_quartiles_do_not_depend_on_their_case(ds):
    lower, upper = (ds.fixsweep.table([], columns=f"iterations,{words}") for words in ("mean,q1,q3", "Mean,Q1,Q3"))
    assert {"The mean is of iterations.", "Medians, with quartiles Q1 and Q3."} <= {*lower.attrs["notes"]}
    assert upper.attrs["notes"] == lower.attrs["notes"]


def test_ranges_of_updates():
    assert updates(["0:2,7", "10:5:22"]) == [0, 1, 2, 7, 10, 15, 20]
    assert 100 < len(updates(["0:999999999999"])) < 10_000
    for word in ("5:1", "0:0:9", "0:100:5", "1:", "1:2:3:4"):  # the third is Python's order
        with pytest.raises(fixsweep.InputError, match="--at"):
            updates([word])


@pytest.mark.parametrize("layout", ["box", "tree"])
def test_a_mean_is_numpys_and_is_marked_where_it_is_only_a_bound(tmp_path, layout):
    source = {
        "problem": {"dim": 1, "solution": 0, "define": "T(x) = x/2"},
        "grid": {"algorithm": ["Picard", "Mann"], "psi": [0.5, 0.95], "initial_point": "2^seed", "seed": [0, 1, 5]},
        "stop": {"tolerance": 0.1, "max_iterations": 30},
        "record": {"layout": layout},
    }
    found = fixsweep.run(source, tmp_path, progress=False).fixsweep
    means = {"Picard": f"{np.mean([4, 5, 9]):.3f}", "Mann": f">{np.mean([9, 11, 21, 30, 30, 30]):.2f}"}
    assert found.table([], columns="iterations,mean")["Mean"].to_dict() == means
    errors = found.table([], columns="error,mean", at=1, decimals=4, layout="long")["Mean"]
    assert errors.tolist() == [f"{35 / 3 * rate:.4f}" for rate in (0.5, (0.75 + 0.975) / 2)]
