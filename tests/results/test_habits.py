"""What masks, joins and renaming do to single answers, and what is refused."""

import shutil
from functools import cache

import fixsweep
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fixsweep import InputError
from fixsweep.results.dataset.variables import STAMPS
from fixsweep.views.plots.kinds import chart
from results.answers import answers
from results.handmade import AT_LIMIT, from_results, from_traces, geometric
from support import ROOT, results, sweep

pytestmark = pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning")


@cache
def rotation(algorithm="Mann", tolerance=1e-6, limit=1000, error=None, trace="all", initial_point=1, **grid):
    """Mann's error at psi = 0.5 is 2^((1 - n)/2), so it needs 41 updates for 1e-6 and 8 for 0.1."""
    grid = {name: list(value) if isinstance(value, tuple) else value for name, value in grid.items()}
    stop = {"tolerance": tolerance, "max_iterations": limit, "error": error}
    starts = list(initial_point) if isinstance(initial_point, tuple) else initial_point
    return results(sweep("rotation", stop, {"trace": trace}, algorithm=algorithm.split(), initial_point=starts, **grid))


def as_format_1(ds):
    ds = ds.drop_vars(STAMPS).copy(deep=True)
    for coordinate in ds.coords.values():
        coordinate.attrs = {}
    ds.attrs = {name: value for name, value in ds.attrs.items() if name not in ("stamps", "roles", "swept")}
    return ds


def join(*parts, dim="algorithm"):
    return xr.concat(parts, dim, join="outer", coords="minimal", compat="override")


def notes(answer):
    return " ".join(answer.attrs["notes"])


either_format = pytest.mark.parametrize("form", [xr.Dataset.copy, as_format_1], ids=["format 2", "format 1"])


@pytest.mark.slow
@either_format
def test_a_new_or_renamed_dimension_is_analysed(form):
    def part(psi):
        return form(rotation("Picard Mann", initial_point="10*rand", psi=psi, seed=range(6)))

    joined = join(part(0.1), part(0.5), dim=pd.Index([0.1, 0.5], name="psi"))
    for name, ds in {"psi": joined, "relax": part((0.1, 0.5)).rename(psi="relax")}.items():
        assert ds.fixsweep.sensitivity().loc[("Mann", name), "first_order"] == pytest.approx(0.999, abs=5e-4)
        assert ds.fixsweep.best()[name].tolist() == [None, 0.5]
        assert ds.fixsweep.compare()["pairs"].item() == 12


def test_roles_survive_renaming():
    ds = rotation(initial_point="size*rand", size=(1, 100), angle=(1, 2), psi=(0.1, 0.5), seed=range(4))
    renamed = ds.rename(size="a", angle="b", psi="seed2", seed="psi", algorithm="method").drop_attrs(deep=False)
    best = renamed.fixsweep.best(by="method")
    assert best.attrs["tuned"] == ["seed2"] and "on the first 2 psis" in notes(best)
    np.testing.assert_array_equal(best, ds.fixsweep.best())


def test_a_new_dimension_of_problems_is_not_tuned():
    other = results(sweep("ball-feasibility", {"tolerance": 1e-6}, algorithm="Mann", psi=[0.1, 0.5], initial_point=1))
    best = join(rotation(psi=(0.1, 0.5)), other, dim=pd.Index(["plane", "balls"], name="test")).fixsweep.best()
    assert best.attrs["tuned"] == ["psi"]
    assert "along test: the joined sweeps differ in their problem" in notes(best)


def test_a_dimension_of_unknown_purpose_is_tuned_with_a_note():
    assert "does not say so: trial" in notes(from_results([5, 6], seed=[0, 1]).rename(seed="trial").fixsweep.best())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "dim", "difference"),
    [
        ({}, {"algorithm": "Ishikawa", "angle": 1}, "algorithm", "an unswept start, seed or setting"),
        ({}, {"algorithm": "Ishikawa", "initial_point": 5}, "algorithm", "an unswept start, seed or setting"),
        ({"angle": (1,)}, {"angle": (2,), "psi": 0.1}, "angle", "an unswept parameter"),
    ],
)
def test_other_constants_are_noted(first, second, dim, difference):
    joined = join(rotation(**first), rotation(**second), dim=dim)
    assert f"along {dim}: the joined sweeps differ in {difference}" in notes(joined.fixsweep.table())
    assert "differ" not in notes(joined.isel({dim: [1]}).fixsweep.table())


@pytest.mark.slow
@either_format
@pytest.mark.parametrize("mann", [{"limit": 10}, {"tolerance": 0.1}, {"tolerance": 1e-9}, {"tolerance": None}], ids=str)
def test_different_stopping_rules_are_refused(form, mann, tmp_path):
    joined = join(form(rotation("Ishikawa")), form(rotation(**mann)))
    for answer in ("table", "summary", "best", "compare", "profile"):
        with pytest.raises(InputError, match="The joined sweeps"):
            getattr(joined.fixsweep, answer)()
    with pytest.raises(InputError, match="The joined sweeps"):
        joined.fixsweep.report(tmp_path / "report.html")
    assert "not known to share one stopping rule" in notes(joined.fixsweep.rates())


@either_format
def test_different_tolerances_can_be_recomputed_for_one(form):
    joined = join(form(rotation("Ishikawa")), form(rotation(tolerance=0.1)))
    expected = rotation("Ishikawa Mann", tolerance=0.1)["iterations"].values
    np.testing.assert_array_equal(joined.fixsweep.at_tolerance(0.1).fixsweep.summary()["iterations"], expected)
    with pytest.raises(InputError, match="do not show when"):
        joined.fixsweep.at_tolerance(1e-3)


def test_runs_selected_from_a_join_keep_their_own_rule():
    table = join(rotation("Ishikawa"), rotation(limit=10, tolerance=1e-3)).sel(algorithm="Mann").fixsweep.table()
    assert table["Iter."].item() == ">10" and "below 0.001" in notes(table)


def test_a_limit_that_no_run_reached_makes_no_difference():
    table = join(rotation(limit=50), rotation("Picard")).fixsweep.table()
    assert table["Iter."].tolist() == ["41", ">1000"]


def test_different_errors_are_refused():
    joined = join(rotation("Ishikawa"), rotation(error="norm(x - T(x))"))
    for answer in (joined.fixsweep.table, joined.fixsweep.rates, lambda: joined.fixsweep.at_tolerance(1)):
        with pytest.raises(InputError, match="measure the error differently"):
            answer()


def test_an_assumed_or_contradicted_rule_is_noted():
    mixed = join(rotation("Ishikawa"), as_format_1(rotation())).fixsweep.table()
    assert mixed.loc["Mann", "Iter."] == "41" and "do not carry their own stopping rule" in notes(mixed)
    stale = as_format_1(rotation(limit=10)).assign_attrs(max_iterations=1000)
    assert "1 run hit a limit other than max_iterations = 1000" in notes(stale.fixsweep.table())


@either_format
def test_one_sweep_is_not_taken_for_a_join_however_it_is_spelt(form):
    grid = {"ψ": 0.3, "Initial-Point": ["k*rand", 1], "η": [3, 4.5], "k": [1, 2], "Seed": [0, 1]}
    ds = form(results(sweep("rotation", tables={"MIMVA": {"psi": [0.1, 0.2]}}, **grid)))
    summary = ds.fixsweep.summary()
    assert summary.index.names == ["initial_point", "eta", "k", "psi", "algorithm"]
    assert [note[:9] for note in summary.attrs["notes"]] == ["Times are"]
    assert ds.fixsweep.best().attrs["tuned"] == ["eta", "psi"]


def test_lost_attributes():
    assert rotation(limit=10).drop_attrs().fixsweep.table()["Iter."].item() == ">10"
    bare = as_format_1(rotation()).drop_attrs()
    with pytest.raises(InputError, match="lost its stopping rule"):
        bare.fixsweep.table()
    assert bare.assign_attrs(max_iterations=1000, tolerance=1e-6).fixsweep.table()["Iter."].item() == "41"


@either_format
def test_masked_runs_are_neither_failed_nor_slow(form):
    ds = form(rotation(tolerance=1e-4, limit=20, initial_point=(0.001, 100, 1000)))
    masked = ds.where(ds["status"] == 1)
    assert masked.fixsweep.table(by=[])["Iter."].tolist() == masked.fixsweep.table()["Iter."].tolist() == ["8"]
    assert masked.fixsweep.status_counts().loc["Mann"].tolist() == [0, 1, 0, 0, 0]
    with pytest.raises(InputError, match="all are masked"):
        ds.where(ds["status"] == 3).fixsweep.table()


@pytest.mark.filterwarnings("ignore:saving variable status", "ignore:invalid value encountered in cast")
def test_holes_in_the_grid_are_counted_and_survive_netcdf(tmp_path):
    ds = rotation("iMann Mann", psi=(0.1, 0.5))
    masked = ds.where((ds["algorithm"] == "Mann") | (ds["psi"] == 0.5)).fixsweep.at_tolerance(0.1)
    masked.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding={"status": {"dtype": "int8"}})
    for same in (masked, masked.fillna(0), xr.load_dataset(tmp_path / "a.nc", engine="h5netcdf")):
        table = same.fixsweep.table()
        assert (table.loc[0.1, ("iMann", "Iter.")], table.loc[0.5, ("Mann", "Iter.")]) == ("–", "8")
        assert "Recomputed from the traces" in notes(table) and "1 of the grid's 4 runs" in notes(table)


def test_repeated_labels():
    overlapping = join(rotation(psi=(0.1, 0.3)), rotation(psi=(0.3, 0.5)), dim="psi").fixsweep.summary([])
    assert overlapping["runs"].item() == 3 and "counted once" in notes(overlapping)
    with pytest.raises(InputError, match="Mann occurs 2 times, with different results"):
        join(rotation(), rotation(psi=0.1)).fixsweep.table()


def test_samples_with_other_points_do_not_pair_up():
    def part(algorithm, seed):
        sample = {"sobol": {"psi": [0.1, 0.9]}, "count": 4, "seed": seed}
        return results(sweep("rotation", algorithm=algorithm, sample=sample))

    with pytest.raises(InputError, match="Join them along 'sample'"):
        xr.concat(
            [part("Mann", 0), part("Ishikawa", 1)], "algorithm", coords="different", compat="equals"
        ).fixsweep.table()


@pytest.mark.slow
def test_each_algorithm_is_drawn_and_fitted_at_the_iterations_it_recorded():
    parts = [rotation(psi=0.001, limit=3000, trace="log"), rotation("Ishikawa", psi=0.001, limit=3000)]
    joined = join(*parts, rotation("Picard", psi=0.001, limit=3000, trace="none"))
    rates, lines = joined.fixsweep.rates(), chart(joined, "convergence").panels[0].layers
    for part, line, (_, rate) in zip(parts, lines, rates.iterrows(), strict=False):
        np.testing.assert_array_equal(line.points, chart(part, "convergence").panels[0].layers[0].points)
        assert rate["factor"] == pytest.approx(part.fixsweep.rates()["factor"].item())
    assert len(lines) == 2 and "for want of a trace: 1 run" in notes(rates)
    assert "upper bounds" in notes(joined.fixsweep.at_tolerance(0.5).fixsweep.table())
    assert "upper bounds" not in notes(joined.sel(algorithm="Ishikawa").fixsweep.at_tolerance(0.5).fixsweep.table())


def test_dropped_variables_and_labels():
    ds = rotation(psi=(0.1, 0.5))
    assert ds[["status", "iterations"]].fixsweep.table().loc[0.5, "Mann"].tolist() == ["41", "–"]
    with pytest.raises(InputError, match="'seconds', which was dropped"):
        ds.drop_vars("seconds").fixsweep.best("seconds")
    best = ds.drop_vars("psi").fixsweep.best()
    assert best["psi"].item() == "#1" and "no values" in notes(best)


def test_the_members_of_a_paired_axis():
    ds = results(sweep("rotation", algorithm="Mann", pair={"paired": {"psi": [0.1, 0.5], "angle": [1, 2]}}))
    expected = ds.fixsweep.summary()
    for changed in (
        ds.drop_vars("pair"),
        ds.reset_coords(),
        ds.swap_dims(pair="psi"),
        ds.assign_coords(a=2 * ds["psi"]),
    ):
        assert changed.fixsweep.summary().reorder_levels(expected.index.names).equals(expected)
    best = ds.drop_vars("angle").fixsweep.best()
    assert best.attrs["tuned"] == [] and "members that vary with it were dropped" in notes(best)


def test_what_is_no_longer_a_set_of_runs_is_refused():
    ds = rotation(limit=50, psi=(0.1, 0.5))
    with pytest.raises(InputError, match="'status' varies along 'iteration'"):
        ds.where(ds["error"] < 1).fixsweep.table()
    with pytest.raises(InputError, match="after a mean"):
        ds.mean("psi").fixsweep.table()


def test_a_range_of_an_unsorted_axis():
    ds = from_results(np.ones(4), eta=[3, 50, 10, 4])
    for choice in ("3..10", slice(3, 10)):
        assert ds.fixsweep.select(eta=choice)["eta"].values.tolist() == [3, 10, 4]


def test_single_runs_from_solve_can_be_joined():
    def solved(psi):
        return fixsweep.solve(lambda x: -x[::-1] * [1, -1], [1.0, 1.0], "Mann", tolerance=1e-6, solution=0, psi=psi)

    table = join(solved(0.1), solved(0.5), dim=pd.Index([0.1, 0.5], name="psi")).fixsweep.summary()
    np.testing.assert_array_equal(table["iterations"], rotation(psi=(0.1, 0.5))["iterations"][0])


@pytest.mark.slow
def test_the_version_1_store_is_analysed_as_a_new_one(tmp_path):
    shutil.unpack_archive(ROOT / "tests/fixtures/version1.zarr.zip", tmp_path)
    old, new = answers(fixsweep.open(tmp_path).load()), answers(results(ROOT / "tests/fixtures/version1.toml"))
    for name in ("summary", "best", "compare", "sensitivity", "rates"):
        pd.testing.assert_frame_equal(old[name], new[name])
        assert old[name].attrs == new[name].attrs


def test_a_run_without_an_error_at_iteration_0():
    ds = from_traces(geometric, 1e-6, eta=[1, 2, 3])
    ds["error"][..., 0] = np.nan
    assert ds.fixsweep.rates("eta")["factor"].tolist() == pytest.approx(0.5 ** (1 / np.arange(1, 4)))
    (line,) = chart(ds, "convergence", by=[]).panels[0].layers
    np.testing.assert_allclose(line.points, [[n, 0.5 ** (n / 2)] for n in range(1, 41)])
    looser = ds.fixsweep.at_tolerance(2).fixsweep.summary()
    assert looser["iterations"].tolist() == [1, 1, 1] and "upper bounds" not in notes(looser)


def test_runs_that_made_no_update_have_no_error_and_did_not_diverge(tmp_path):
    ds = from_results(np.zeros(4), AT_LIMIT, np.nan, limit=0, algorithm=["A", "B"], eta=[3, 4])
    ds = ds.assign(error=ds["final_error"].expand_dims(iteration=[0], axis=-1))
    table = ds.fixsweep.table(layout="long")
    assert set(table["Final error"]) == {"–"} and "Without an error" in notes(table)
    for answer in (ds.fixsweep.best, ds.fixsweep.compare, lambda: chart(ds, "distribution")):
        with pytest.raises(InputError, match="none made an update"):
            answer()
    assert set(ds.fixsweep.rates()["model"]) == {"none"}
    assert (ds.fixsweep.at_tolerance(1)["status"] == AT_LIMIT).all()
    page = ds.fixsweep.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "none made an update" in page and "stayed finite" not in page
