"""The report believes the runs, and not the attributes of the first sweep of a join."""

import html
import re
import shutil

import pandas as pd
import pytest
import xarray as xr
from fixsweep import InputError
from fixsweep.results.dataset.loading import loaded
from fixsweep.views.plots.kinds import chart
from fixsweep.views.report import how_it_was_run, parameters_and_theory
from support import ROOT, results, sweep

STOP = {"max_iterations": 20, "tolerance": 1e-2}


def run(problem="fermat-weber", stop=STOP, **grid):
    return results(sweep(problem, stop, {"iterates": True}, **grid))


def violations(ds):
    return [
        (row.algorithms, row.values)
        for row in parameters_and_theory.theory(loaded(ds)).doubtful
        if row.verdict == "violated"
    ]


@pytest.fixture(scope="module")
def first():
    return run(psi=0.5)


@pytest.mark.slow
def test_a_constant_that_a_join_made_an_axis_is_judged_at_every_value(first):
    joined = xr.concat([first, run(psi=1.5)], pd.Index([0.5, 1.5], name="psi"))
    whole = run(psi=[0.5, 1.5])
    assert violations(joined) == violations(whole.rename(psi="relax")) != []
    assert violations(whole.where(whole["psi"] < 1)) == []
    assert dict(how_it_was_run.setup(loaded(joined))) == dict(how_it_was_run.setup(loaded(whole)))
    assert (
        how_it_was_run.recipe(loaded(joined)).partial and not how_it_was_run.recipe(loaded(whole.isel(psi=[1]))).partial
    )
    for unknown in (whole.sel(psi=1.5, drop=True), whole.drop_vars("psi"), joined.sel(psi=1.5, drop=True)):
        theory = parameters_and_theory.theory(loaded(unknown))
        assert (theory.holding, theory.undescribed) == ([], ["MIMVA"])


def test_another_sweeps_runs_are_not_described_by_the_first(first, tmp_path):
    other = run(
        {"name": "fermat-weber", "anchors": [[0, 0, 0], [9, 1, 0], [2, 7, 3]]},
        STOP | {"tolerance": 0.5},
        algorithm="MMVA",
    )
    second = xr.concat([first, other], "algorithm").sel(algorithm="MMVA")
    page = second.fixsweep.report(tmp_path / "report.html").read_text(encoding="utf-8")
    text = html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", page, flags=re.DOTALL))
    for said in (
        "when error < 0.5",
        "not recorded for all of these runs",
        "does not give all their parameters: MMVA",
        "only the first of the sweeps",
        "The anchors and the solution are not drawn",
    ):
        assert said in text
    assert "the whole sweep" not in text and "sampled pairs" not in text
    with pytest.raises(InputError, match="another problem"):
        chart(second, "anchors")


def test_a_version_1_store_is_described_by_its_attributes(tmp_path):
    shutil.unpack_archive(ROOT / "tests/fixtures/version1.zarr.zip", tmp_path)
    ds = loaded(xr.open_zarr(tmp_path).isel(schedule=[1]).fixsweep.at_tolerance(0.5))
    assert not how_it_was_run.recipe(ds).partial
    assert dict(how_it_was_run.setup(ds))["problem"] == "fermat-weber"
    assert "η swept" in dict(parameters_and_theory.algorithm_values(ds))["MIMVA"]


def test_anchors_follow_a_renamed_shift_and_are_not_drawn_without_it():
    ds = run(shift=[0, 10]).isel(shift=[1])
    points = [chart(item, "anchors").panels[0].layers[-1].points for item in (ds, ds.rename(shift="offset"))]
    assert points[0].tolist() == points[1].tolist() == [[15, 15, 15]]
    with pytest.raises(InputError, match="shift"):
        chart(ds.squeeze("shift", drop=True), "anchors")
