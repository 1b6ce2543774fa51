import shutil

import fixsweep
import numpy as np
import pandas as pd
import pytest
from fixsweep.studies.search.optimiser import Search
from fixsweep.studies.search.ranges import Choice, Range
from scipy.stats import rankdata
from studies.quadratics import GRADIENT, HEAVY, counts, quadratic
from support import cli, results, rounds, snapshot, sweep, write_sweep

slow = pytest.mark.slow


def tuned(source, folder, tries=24, **options):
    return fixsweep.tune(source, folder, tries, progress=False, **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


@slow
def test_both_methods_come_near_a_fine_grid_with_equal_tries(tmp_path):
    source = quadratic({"gradient": GRADIENT, "heavy": HEAVY | {"beta": [0, 0.99]}}, c=[1e-3, 10])
    best = tuned(source, tmp_path, 256)
    fine = (
        counts(np.linspace(0.4, 0.5, 400), 0),
        counts(*np.meshgrid(np.linspace(0.5, 1, 80), np.linspace(0.55, 0.8, 80)), 200),
    )
    assert (best["score"] <= 1.1 * np.array([grid.min() for grid in fine])).all()
    assert best.loc["heavy", "score"] == counts(*best.loc["heavy", ["c", "beta"]].astype(float))
    tree = fixsweep.open(tmp_path / "tries.zarr")
    assert [group.sizes["try_number"] for group in tree.children.values()] == [256, 256]
    pd.testing.assert_frame_equal(pd.DataFrame(best), pd.DataFrame(tree.fixsweep.best()))
    assert results(tmp_path / "tuned.toml").iterations.values.tolist() == best["score"].tolist()
    assert (tmp_path / "tries.png").read_bytes().startswith(b"\x89PNG") and "bound" not in notes(best)


@slow
def test_errors_lead_the_way_where_nothing_converges_at_first(tmp_path):
    source = quadratic({"heavy": HEAVY}, limit=105, c=[0.01, 2], beta=[0, 0.99])
    best = tuned(source, tmp_path, 128)
    assert not (fixsweep.open(tmp_path / "generation-1.zarr").status == 1).any()
    assert best["converged"].item() == 1


@slow
def test_it_chooses_on_half_of_the_seeds_and_says_what_lies_on_a_bound_or_outside_the_theorem(tmp_path):
    grid = {"eta": [3, 40], "nu": ["1/(n+1)", "1/(n+1)^2"], "c": [0.5, 0.9], "seed": [5, 1, 3, 2]}
    source = sweep("fermat-weber", {"tolerance": 1e-3}, contraction="c*x", algorithm=["MIMVA", "Picard"], **grid)
    best = tuned(source, tmp_path, 48)
    assert fixsweep.open(tmp_path / "generation-2.zarr").seed.values.tolist() == [1, 2]
    assert best["runs"].tolist() == [2, 2] and isinstance(best.loc["MIMVA", "eta"], int)
    assert best.loc["MIMVA", "nu"] == "1/(n+1)^2"
    assert "MIMVA is outside its theorem, which needs sum nu_n = inf" in notes(best)
    assert "MIMVA's best c lies on its upper bound, 0.9" in notes(best)


@slow
def test_a_search_resumes_and_does_not_depend_on_the_order_of_the_file_or_on_workers(tmp_path):
    grid = {"c": [0.01, 2], "beta": [0, 0.9], "initial_point": "randn", "seed": {"range": 4}}
    file = write_sweep(tmp_path / "s.toml", quadratic({"heavy": HEAVY}, **grid))
    first = cli("tune", file, "-o", tmp_path / "a", "--tries", 24)
    assert first.returncode == 0 and "on the first 2 seeds" in first.stdout, first.stderr
    kept = snapshot(tmp_path / "a/generation-1.zarr")
    for name in ("generation-3", "tries"):
        shutil.rmtree(tmp_path / f"a/{name}.zarr")
    assert cli("tune", file, "-o", tmp_path / "a", "--tries", 24).stdout == first.stdout
    refused = cli("tune", file, "-o", tmp_path / "a", "--tries", 24, "--seed", 1)
    assert refused.returncode == 2 and "--overwrite" in refused.stderr
    assert snapshot(tmp_path / "a/generation-1.zarr") == kept

    turned = grid | {"c": [2, 0.01]}
    other = write_sweep(tmp_path / "t.toml", quadratic({"heavy": HEAVY}, **dict(reversed(turned.items()))))
    assert cli("tune", other, "-o", tmp_path / "b", "--tries", 24, "--workers", 1).stdout == first.stdout


@slow
def test_few_settings_are_all_tried_and_pairs_stay_together(tmp_path):
    pairs = {"paired": {"c": [0.1, 0.4, 0.8], "beta": [0.9, 0.1, 0.7]}}
    best = tuned(quadratic({"heavy": HEAVY}, pair=pairs), tmp_path)
    assert best.loc["heavy", ["c", "beta"]].tolist() == [0.8, 0.7] and "only 3 settings" in notes(best)


@slow
def test_the_notes_do_not_count_one_methods_tries_crossed_with_the_others(tmp_path):
    best = tuned(quadratic(dict.fromkeys("abcdef", HEAVY), c=[0.05, 0.45], beta=0.7), tmp_path, 12)
    assert best["converged"].all() and "evenly spaced" not in notes(best)


@slow
def test_a_metric_that_is_better_when_higher(tmp_path):
    source = quadratic({"gradient": GRADIENT}, c=[0.01, 0.4]) | {"stop": {"max_iterations": 1}}
    source["record"] = {"metrics": {"near": {"formula": "-(x[1] - s[1])^2", "better": "higher"}}}
    assert tuned(source, tmp_path, 48, metric="near")["c"].item() == pytest.approx(1 / 4, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"grid": {"c": 0.1, "initial_point": [0, 1]}}, {}, "nothing to tune"),
        ({}, {"tries": 2}, "tries: 2 is out of range"),
        ({}, {"metric": "seconds"}, "cannot go by 'seconds'"),
        ({"stop": {}}, {"metric": "iterations"}, "without stop.tolerance"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, changes, options, words):
    with pytest.raises(fixsweep.InputError, match=words):
        tuned(quadratic({"gradient": GRADIENT}, c=[0.1, 1]) | changes, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_a_file_of_the_users_is_not_replaced(tmp_path):
    file = write_sweep(tmp_path / "tuned.toml", quadratic({"gradient": GRADIENT}, c=[0.1, 1]))
    with pytest.raises(fixsweep.InputError, match="would be replaced"):
        tuned(file, tmp_path)


def test_wide_ranges_have_a_log_scale():
    middles = [Range.of(np.array(swept)).at(0.5) for swept in ([1e-4, 1], [1.0, 3], [0, 1e-4, 1e-2, 1], [-1.0, 100])]
    assert middles == pytest.approx([1e-2, 2, 1e-2, 49.5], rel=0.01)


def test_any_search_makes_its_number_of_different_tries_within_the_ranges():
    kinds = [Range(0.999, 0.9991), Range(1e-9, 1e3, offset=0), Range(1, 200, True, 0), Range(0, 1, True), Choice(5)]
    for random in rounds(30):
        ranges = [kinds[at] for at in random.choice(5, random.integers(1, 4))]
        tries, aim = int(random.integers(4, 150)), random.random(len(ranges))
        search = Search(ranges, tries, seed=0)
        tried = asked = search.first()
        while asked:
            distances = [
                np.abs(np.subtract(setting, [at.at(p) for at, p in zip(ranges, aim, strict=True)])).sum()
                for setting in tried
            ]
            tried = tried + (asked := search.after(rankdata(distances)))
        assert len(tried) == len({*tried}) == min(tries, np.prod([item.count for item in ranges]))
        for item, values in zip(ranges, zip(*tried, strict=True), strict=True):
            assert (
                {*values} <= {*item.every}
                if item.count < np.inf
                else item.low <= min(values) <= max(values) <= item.high
            )


@slow
def test_the_sensitivity_of_the_tries_has_no_zero_for_what_a_method_reads(tmp_path):
    source = quadratic({"gradient": GRADIENT, "heavy": HEAVY}, c=[0.05, 0.45], beta=[0.0, 0.9])
    fixsweep.tune(source, tmp_path, 12, progress=False)
    indices = fixsweep.open(tmp_path / "tries.zarr").fixsweep.sensitivity()["total"]
    assert indices["gradient", "c"] == indices["heavy", "beta+c"] == pytest.approx(1)
    assert (indices > 0).all()
