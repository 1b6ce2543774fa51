import itertools
import json
import warnings

import fixsweep
import numpy as np
import pytest
from fixsweep import SweepWarning
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.blocks import plans_of
from fixsweep.sweep.plan.engine_choice import choose_engines
from fixsweep.views.report.how_it_was_run import recipe
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import qmc
from support import ROOT, assert_same_bits, results, sweep, write_sweep


def test_dimensions_and_coordinates_follow_the_file():
    grid = {
        "η": [3, 4.5],
        "algorithm": ["mimva", "MMVA"],
        "ν_n": ["a / (n+1)^p", 0.5],
        "p": {"linspace": [0.1, 0.5, 5]},
        "a": {"logspace": [-3, 0, 4]},
        "seed": {"range": [2, 9, 3]},
        "psi": 0.1,
        "initial_point": ["rand", "far away", [1, 2, 3]],
    }
    ds = results(
        {
            "problem": {"name": "fermat-weber"},
            "grid": grid,
            "points": {"far away": "100"},
            "stop": {"max_iterations": 1},
        }
    )
    assert {name: ds[name].values.tolist() for name in ds.status.dims} == {
        "eta": [3, 4.5],
        "algorithm": ["MIMVA", "MMVA"],
        "nu": ["a / (n+1)^p", "0.5"],
        "p": [0.1, 0.2, 0.3, 0.4, 0.5],
        "a": [0.001, 0.01, 0.1, 1],
        "seed": [2, 5, 8],
        "initial_point": ["rand", "far away", "[1, 2, 3]"],
    }
    assert ds.status.dims == ("eta", "algorithm", "nu", "p", "a", "seed", "initial_point")
    np.testing.assert_allclose(ds.error[0, 0, 0, 0, 0, 0, 1:, 0], [95 * 3**0.5, 29**0.5])


@pytest.mark.slow
@pytest.mark.parametrize("runs_per_block", [1, 5, 1000])
def test_every_cell_holds_its_own_run(runs_per_block):
    grid = {"algorithm": ["Halpern", "Mann", "Picard"], "psi": [0.2, 0.4, 0.7], "nu": ["1/(n+1)", "0.25"]}
    grid |= {"initial_point": [1, 2, 5], "angle": [0.5, 1.0]}
    ds = results(sweep("rotation", 3, {"runs_per_block": runs_per_block}, **grid))
    for values in itertools.product(*grid.values()):
        algorithm, psi, nu, start, angle = values
        z = z0 = start * (1 + 1j)
        for n in (1, 2, 3):
            weight, toward = {"Halpern": (1 / (n + 1) if "n" in nu else 0.25, z0), "Mann": (psi, z)}.get(
                algorithm, (0, 0)
            )
            z = weight * toward + (1 - weight) * z * np.exp(1j * angle)
        np.testing.assert_allclose(ds.x_final.sel(dict(zip(grid, values, strict=True))), [z.real, z.imag], atol=1e-12)


def test_an_algorithm_is_computed_once_along_what_it_does_not_read(tmp_path, capsys):
    source = sweep(record={"runs_per_block": 4}, algorithm=["Picard", "MIMVA"], eta=[3, 4, 5, 6, 7], seed=[0, 1, 2])
    ds = fixsweep.run(source, tmp_path / "s.zarr").load()
    assert "Computed 18 distinct runs" in capsys.readouterr().err
    assert (ds.seconds[0] == ds.seconds[0, 0]).all()
    assert json.loads(ds.attrs["algorithms"])["Picard"]["reads"] == ["seed"]


def test_own_values_win_over_the_grid_and_the_grid_over_defaults():
    tables = {"slow": {"method": "Mann", "psi": 0.9}, "iMann": {"delta": [0, 0.5]}}
    ds = results(sweep(tables=tables, algorithm=["Mann", "slow", "iMann"], psi=[0.2, 0.9]))
    final = ds.final_error
    np.testing.assert_allclose(final.sel(algorithm="slow"), final.sel(algorithm="Mann", psi=0.9, delta=0).item(), 1e-13)
    np.testing.assert_allclose(final.sel(algorithm="iMann", delta=0), final.sel(algorithm="Mann", delta=0))
    assert len(np.unique(final.sel(algorithm="iMann"))) == 4


def test_random_starts_depend_on_the_seed_alone():
    first = results(
        sweep("lasso", 0, algorithm=["Mann", "CQ"], seed=[7, 3], initial_point=["rand", "10*rand", "randn"])
    )
    second = results(sweep("lasso", 0, initial_point="10*rand", instance=[5, 0], seed=[3]))
    starts = first.x_final.sel(seed=3)
    assert (starts == starts[0]).all()
    assert (second.x_final.squeeze() == starts[0, 1].values).all()
    np.testing.assert_allclose(starts[0, 1], 10 * starts[0, 0])
    assert 0 <= starts[0, 0].min() < 0.1 < 0.9 < starts[0, 0].max() < 1
    assert 0.8 < starts[0, 2].std() < 1.2
    assert (first.x_final.sel(seed=7) != starts).all()
    assert results(sweep("lasso", 0, initial_point="rand - rand")).x_final.all()


def test_a_start_beside_the_solution_is_shifted_once():
    ds = results(sweep(stop=0, initial_point="solution + 1", shift=[0, 10]))
    np.testing.assert_allclose(ds.x_final[0], [[6] * 3, [16] * 3])


def test_a_swept_size_pads_the_last_iterate():
    ds = results(sweep("rotation", algorithm="Mann", dim=[4, 2], initial_point=["1/dim", "i"]))
    assert ds.x_final.notnull().sum("component")[0].values.tolist() == [[4, 4], [2, 2]]
    np.testing.assert_allclose(ds.error[0, :, 0, 0], [0.5, 0.5**0.5])


def test_paired_values_vary_together():
    pairs = {"eta": [3, 10, 3], "xi": ["1/n^2", "5/n^2", "1/n^3"]}
    ds, full = (
        results(sweep(pair={"paired": pairs}, seed=[0, 1])),
        results(sweep(eta=[3, 10], xi=pairs["xi"], seed=[0, 1])),
    )
    assert ds.status.dims == ("algorithm", "pair", "seed")
    assert ds.pair.attrs["design"] == "paired"
    for place, (eta, xi) in enumerate(zip(ds.eta.values, ds.xi.values, strict=True)):
        assert (eta, xi) == (pairs["eta"][place], pairs["xi"][place])
        np.testing.assert_allclose(ds.error.sel(pair=place), full.error.sel(eta=eta, xi=xi), rtol=1e-12)


@pytest.mark.parametrize(("design", "sampler"), [("sobol", qmc.Sobol), ("latin_hypercube", qmc.LatinHypercube)])
def test_samples_are_scipys_and_cross_the_grid(design, sampler):
    sample = {design: {"psi": [0.2, 0.6], "angle": {"log": [0.01, 1]}}, "count": 16, "seed": 4}
    ds = results(sweep("rotation", 5, algorithm="Mann", sample=sample, initial_point=[1, 2, 3]))
    unit = sampler(2, rng=4).random(16)
    np.testing.assert_allclose([ds.psi, np.log10(ds.angle)], [0.2 + 0.4 * unit[:, 0], 2 * unit[:, 1] - 2])
    expected = abs(ds.psi + (1 - ds.psi) * np.exp(1j * ds.angle)) ** 5 * ds.initial_point * 2**0.5
    np.testing.assert_allclose(ds.final_error[0], expected)


def test_letter_case_and_greek_keys_change_nothing(tmp_path):
    text = '[Problem]\nName = "Fermat_Weber"\n[GRID]\nAlgorithm = "mimva"\n'
    text += 'η = [3, 5]\nNu = "1/(n+Eta)"\n[Stop]\nMax_Iterations = 2e1\n'
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert_same_bits(results(tmp_path / "s.toml"), results(sweep(eta=[3, 5], nu="1/(n+eta)")))


@pytest.mark.slow
def test_the_stored_sweep_reruns_to_the_same_bits(tmp_path):
    ds = results(ROOT / "sweeps/starter.toml")
    assert_same_bits(results(write_sweep(tmp_path / "again.toml", json.loads(ds.attrs["sweep"]))), ds)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (sweep(algorithm="Picard", eta=[3, 4]), "grid.eta: the chosen algorithms and problem ignore it"),
        (sweep(initial_point=1, seed=[0, 1]), "grid.seed: .*ignore it"),
        (sweep(tables={"Mann": {"psi": 0.1}}), "algorithm.Mann: it is not in grid.algorithm"),
        (sweep(initial_point=[1, 8.5, 3]), r"3 points with equal components. For one, write \[\["),
    ],
)
def test_likely_slips_warn(source, message):
    with pytest.warns(SweepWarning, match=message):
        load_sweep(source)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "sweeps").glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_sweeps_load_without_a_warning(path):
    with warnings.catch_warnings(action="error"):
        assert load_sweep(path).sweep.runs >= (100_000 if path.stem == "large" else 1)


def test_auto_compiles_only_where_that_saves_time():
    sources = {"tiny": sweep(), "starter": ROOT / "sweeps/starter.toml", "large": ROOT / "sweeps/large.toml"}
    sources["two runs"] = sweep({"name": "lasso", "rows": 256, "dim": 2048}, 500, algorithm="Picard", seed=[0, 1])
    engines = {name: set(choose_engines(load_sweep(source).sweep).values()) for name, source in sources.items()}
    assert engines == {"tiny": {"numpy"}, "starter": {"compiled"}, "two runs": {"compiled"}, "large": {"compiled"}}


def test_a_trillion_runs_are_planned_without_listing_them():
    huge = load_sweep(
        sweep(stop=1000, eta={"range": [3, 10_003]}, seed={"range": 10**4}, psi={"linspace": [0, 1, 10**4]})
    ).sweep
    (plan,) = plans_of(huge)
    assert huge.runs == 10**12
    assert [span.stop for span in plan.block(len(plan) - 1).box.values()] == [1, 10**4, 10**4, 10**4]


@pytest.mark.slow
@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.tuples(*[st.integers(1, 7)] * 3), st.integers(1, 60))
def test_blocks_own_every_chunk_exactly_once(sizes, runs_per_block):
    grid = {name: {"range": size} for name, size in zip(("eta", "psi", "seed"), sizes, strict=True)}
    loaded = load_sweep(
        sweep(record={"runs_per_block": runs_per_block}, algorithm=["Picard", "Mann", "MIMVA"], **grid)
    ).sweep
    (plan,) = plans_of(loaded)
    blocks = [plan.block(number) for number in range(len(plan))]
    assert sorted(chunk for block in blocks for chunk in block.chunks()) == list(
        np.ndindex(*plan.chunk_counts.values())
    )
    assert sum(block.cells for block in blocks) == loaded.cells
    assert sum(block.runs for block in blocks) == loaded.runs == sizes[2] * (1 + sizes[1] + sizes[0] * sizes[1])
    assert np.prod(list(plan.chunks.values())) <= runs_per_block


def test_the_reports_sweep_file_resumes_its_store(tmp_path, capsys):
    own = {'a "b"': {"steps": "y = T(x)\nx_next = y"}}
    ds = fixsweep.run(sweep(seed={"range": 2}, η=[3, 4], algorithm=["MIMVA", 'a "b"'], tables=own), tmp_path / "s.zarr")
    (tmp_path / "again.toml").write_text(recipe(ds).toml, encoding="utf-8")
    fixsweep.run(tmp_path / "again.toml", tmp_path / "s.zarr")
    assert "already complete" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (np.linspace(0, 1, 11), [k / 10 for k in range(11)]),
        (np.arange(-1, 1, 0.1), [k / 10 for k in range(-10, 10)]),
        (np.arange(1, -0.05, -0.1), [k / 10 for k in range(10, -1, -1)]),
        (np.arange(1, 2, 0.001), [k / 1000 for k in range(1000, 2000)]),
        (np.logspace(-30, 0, 31), [float(f"1e{k}") for k in range(-30, 1)]),
        ([0.1 * 3, 0.7 + 0.1, 5], [0.3, 0.8, 5]),
        (np.float32([0.1, 0.3]), [0.1, 0.3]),
        *((kept, kept) for kept in ([np.pi, 1 / 3], [1e-20, 0.5, 1], [1, 1 + 2**-52], [0.5, 1 - 1e-12])),
    ],
)
def test_rounding_noise_is_taken_off_a_list_and_nothing_else(given, expected):
    ds = results(sweep(stop=0, algorithm="iMann", psi=given, both={"paired": {"delta": given[:2]}}))
    assert ds.psi.values.tolist() == expected
    assert ds.delta.values.tolist() == pytest.approx(expected[:2], abs=1e-15)
