"""`ds.fixsweep.replay`, against plain loops and against sweeps that kept their iterates."""

import hashlib
import json
import shutil

import fixsweep
import numpy as np
import pytest
import xarray as xr
from fixsweep import InputError, SweepWarning
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.layout import FINGERPRINT
from fixsweep.running.store.metadata import open_store
from support import ROOT, both_engines, results, snapshot, sweep, write_sweep

pytestmark = pytest.mark.filterwarnings("error::fixsweep.SweepWarning")

STOP = {"max_iterations": 40, "tolerance": 1e-3}
GRID = {"algorithm": ["MIMVA", "Picard"], "eta": [3, 4, 5], "initial_point": "10*rand", "seed": [0, 1, 2]}
OPERATOR = "import numpy as np\nopen({mark!r}, 'w').close()\ndef T(x, rate):\n    return rate*np.cos(x)\n"
# A map that makes a difference of rounding one of order 1.
CHAOS = {"dim": 40, "define": "T(x) = cos(A*x)", "data": {"A": np.random.default_rng(0).normal(size=(40, 40))}}


def run(source, store, engine="numpy", **options):
    return fixsweep.run(source, store, engine=engine, progress=False, **options)


def with_iterates(source, engine="numpy"):
    return results(source | {"record": source.get("record", {}) | {"trace": "all", "iterates": True}}, engine)


def assert_replays(replayed, truth):
    assert replayed.iteration.values.tolist() == list(range(int(truth.iterations.max()) + 1))
    assert replayed.status.dims == truth.status.dims and not replayed.chunks
    truth = truth.isel(iteration=slice(replayed.iteration.size))
    for name in ("iterates", "error", "x_final", "iterations", "evaluations", "status"):
        np.testing.assert_array_equal(replayed[name], truth[name].transpose(*replayed[name].dims), name)
    np.testing.assert_array_equal(replayed.matches_, truth.status.isin([1, 2, 3]))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return run(sweep(stop=STOP, record={"runs_per_block": 4}, **GRID), tmp_path_factory.mktemp("replay"))


@pytest.fixture(scope="module")
def truth():
    return with_iterates(sweep(stop=STOP, record={"runs_per_block": 4}, **GRID))


@both_engines
@pytest.mark.parametrize("record", [{"trace": "none"}, {"trace": "log", "dtype": "float32"}])
def test_a_run_gets_the_iterates_that_its_store_did_not_keep(engine, record, tmp_path):
    source, one = sweep(stop=STOP, **GRID), {"algorithm": "MIMVA", "eta": 4, "seed": 2}
    ds = run(source | {"record": record}, tmp_path, engine)
    before = snapshot(tmp_path)
    assert_replays(ds.sel(one).fixsweep.replay(iterates=True), with_iterates(source, engine).sel(one))
    assert snapshot(tmp_path) == before


SELECTIONS = {
    "all": lambda ds: ds,
    "reordered": lambda ds: ds.sel(eta=[5, 3], seed=[2, 0]).transpose("seed", "eta", ...),
    "renamed": lambda ds: ds.isel(eta=[2]).rename(eta="seed", seed="eta", algorithm="method"),
    "points": lambda ds: ds.isel(algorithm=xr.Variable("run", [1, 0]), eta=xr.Variable("run", [0, 2]), seed=1),
    "stacked": lambda ds: ds.stack(run=["eta", "seed"]).isel(run=[7, 2]),
    "masked": lambda ds: ds.where((ds.eta > 3) & (ds.seed != 1)),
    "unread": lambda ds: ds.sel(algorithm="Picard").isel(eta=1, drop=True),
}


@pytest.mark.parametrize("name", SELECTIONS)
def test_the_result_has_the_shape_of_any_selection(name, stored, truth):
    selected = SELECTIONS[name](stored)
    replayed = selected.fixsweep.replay()
    assert_replays(replayed, SELECTIONS[name](truth))
    xr.testing.assert_identical(replayed.status.coords.to_dataset(), selected.status.coords.to_dataset())


def test_a_part_of_a_trace_comes_back_whole_and_can_be_analysed(stored, truth):
    replayed = stored.sel(iteration=3, component=[2]).fixsweep.replay()
    assert_replays(replayed, truth)
    assert replayed.fixsweep.summary().equals(stored.fixsweep.summary())
    assert "iterates" not in stored.fixsweep.replay(iterates=False)


@pytest.mark.parametrize("trace", ["all", "log"])
def test_runs_at_another_tolerance_stop_there(trace, tmp_path):
    ds = run(sweep(stop=STOP, record={"trace": trace}, **GRID), tmp_path).fixsweep.at_tolerance(0.05)
    assert_replays(ds.fixsweep.replay(), with_iterates(sweep(stop=STOP | {"tolerance": 0.05}, **GRID)))


def test_paired_and_sampled_axes_are_found_by_their_members(tmp_path):
    pairs = {"paired": {"eta": [3, 10, 3], "nu": ["1/(n+1)", "1/(n+1)^2", "1/(n+1)^2"]}}
    draws = {"sobol": {"c": [0.1, 0.9]}, "count": 4}
    source = sweep(schedule=pairs, draw=draws, xi="c/(n+1)^2")

    def select(ds):
        return ds.isel(schedule=[2, 1], draw=[3, 1]).assign_coords(schedule=[0, 1]).rename(draw="d")

    assert_replays(select(run(source, tmp_path)).fixsweep.replay(), select(with_iterates(source)))


def test_several_problems_leave_their_left_out_cells_blank(tmp_path):
    problems = {
        "line": {"dim": 1, "define": "T(x) = x/2", "initial_point": [[1], [8]]},
        "space": {"dim": 3, "define": "T(x) = cos(x)", "initial_point": 3},
    }
    source = {"problems": problems, "grid": {"algorithm": ["Picard", "Mann"]}, "stop": STOP}
    replayed = run(source, tmp_path).fixsweep.replay()
    assert (replayed.status == 5).any()
    assert_replays(replayed, with_iterates(source))
    halved = replayed.sel(problem="line", algorithm="Picard", initial_point="[8]", component=1)
    assert halved.iterates.values[:4].tolist() == [8, 4, 2, 1]


def test_a_group_of_a_tree_knows_its_coordinates_by_their_plain_names(tmp_path):
    tables = {"variant": {"method": "MIMVA", "eta": [6, 7]}}
    source = sweep(stop=STOP, tables=tables, **GRID | {"algorithm": ["MIMVA", "variant"]})
    tree = run(source | {"record": {"layout": "tree"}}, tmp_path)
    group = tree["variant"].to_dataset().assign_attrs(tree.attrs)
    truth = with_iterates(source).sel(algorithm="variant", eta=3, variant_eta=7)
    assert_replays(group.sel(eta=7).fixsweep.replay(), truth)


def test_a_chaotic_run_is_repeated_in_its_own_batch(tmp_path):
    source = sweep(CHAOS, 150, {"runs_per_block": 4}, algorithm="Picard", initial_point="rand", seed=[*range(8)])
    replayed = run(source, tmp_path).sel(seed=6).fixsweep.replay()
    assert_replays(replayed, with_iterates(source).sel(seed=6))


def chaotic_batch(x):
    return np.cos(x @ CHAOS["data"]["A"])


def test_so_is_one_whose_kernel_gave_python_a_batch(tmp_path):
    problem = {"name": "custom", "operator": chaotic_batch, "dim": 40, "batched": True}
    source = sweep(problem, 150, algorithm="Picard", initial_point="rand", seed=[*range(70)])
    replayed = run(source, tmp_path, "compiled").sel(seed=6).fixsweep.replay(sweep=source)
    assert_replays(replayed, with_iterates(source, "compiled").sel(seed=6))


def test_a_reused_run_is_repeated_on_the_engine_that_made_it(tmp_path):
    old, new = (sweep(CHAOS, 150, algorithm="Picard", initial_point="rand", seed=[*range(n)]) for n in (4, 8))
    run(old, tmp_path / "old", "compiled")
    ds = run(new, tmp_path / "new", "numpy", reuse=tmp_path / "old").sel(seed=[1])
    assert_replays(ds.fixsweep.replay(), with_iterates(old, "compiled").sel(seed=[1]))


@pytest.mark.parametrize("name", ["iterations", "final_error", "x_final", "error"])
def test_a_run_that_does_not_match_is_marked(name, stored, truth):
    edited = stored.assign({name: stored[name].where(stored.seed != 1, stored[name] // 2)})
    with pytest.warns(SweepWarning, match="1 of 3 replayed runs did not come out as stored") as caught:
        replayed = edited.sel(algorithm="Picard", eta=3).fixsweep.replay()
    assert replayed.matches_.values.tolist() == [True, False, True] and caught[0].filename == __file__
    assert_replays(replayed.assign(matches_=replayed.status > 0), truth.sel(algorithm="Picard", eta=3))


def test_other_fingerprints_are_refused(tmp_path):
    ds = run(sweep({"dim": 1, "define": "T(x) = x/2"}, algorithm="Picard", initial_point=1), tmp_path)
    (store,) = open_store(locate(tmp_path)).stores
    store.write([(0,)], {name: store.read(name, (0,)) + (name == FINGERPRINT) for name in (FINGERPRINT, "status")})
    with pytest.raises(InputError, match="fingerprints differ"):
        ds.fixsweep.replay()


def test_pending_runs_stay_blank(tmp_path):
    ds = run(sweep(record={"runs_per_block": 1}, eta=[3, 4]), tmp_path)
    open_store(locate(tmp_path)).stores[0].reset((0, 1))
    (tmp_path / "status/complete").unlink()
    with pytest.warns(SweepWarning, match="left blank: 1 pending"):
        replayed = ds.fixsweep.replay().squeeze()
    assert replayed.status.values.tolist() == [2, 0] and replayed.iterates[1].isnull().all()
    with pytest.raises(InputError, match="no finished run"):
        ds.sel(eta=4).fixsweep.replay()


def test_runs_of_another_sweep_in_a_join_are_refused(stored, truth, tmp_path):
    wider = run(sweep(stop=STOP, **GRID | {"eta": [6, 7]}), tmp_path / "wider")
    joined = xr.concat([stored, wider], "eta")
    assert_replays(joined.sel(eta=4).fixsweep.replay(), truth.sel(eta=4))
    with pytest.raises(InputError, match=r"eta = 7\S* is not in the sweep"):
        joined.sel(eta=7).fixsweep.replay()
    other = run(sweep(stop=STOP, **GRID | {"initial_point": "5*rand"}), tmp_path / "other")
    with pytest.raises(InputError, match="origin_case_ differs"):
        xr.concat([stored, other], "start").isel(start=1).fixsweep.replay()
    with pytest.raises(InputError, match="lost its coordinate 'seed'"):
        stored.isel(seed=1, drop=True).fixsweep.replay()


def test_too_large_a_selection_is_refused_with_the_limit(stored):
    with pytest.raises(InputError, match="at most 100,000"):
        stored.expand_dims(copy=10_000).fixsweep.replay()
    with pytest.raises(InputError, match="limit is 100,000,000"):
        stored.assign(iterations=stored.iterations + 10**7).fixsweep.replay()


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_format(version):
    ds = fixsweep.open(ROOT / f"tests/fixtures/version{version}.zarr.zip")
    replayed = ds.fixsweep.replay()
    np.testing.assert_array_equal(replayed.matches_, ds.status.isin([1, 2, 3]))
    if "iterates" in ds:
        np.testing.assert_allclose(replayed.iterates, ds.iterates.sel(iteration=replayed.iteration), 1e-6, 1e-9)


def test_runs_that_a_release_has_corrected_do_not_match():
    with pytest.warns(SweepWarning, match=r"5 of 6 .* fixsweep 0\.3\.0"):
        replayed = fixsweep.open(ROOT / "tests/fixtures/old_arithmetic.zarr.zip").fixsweep.replay()
    assert replayed.matches_.sel(algorithm="sound")


def of_operator(operator):
    problem = {"name": "custom", "operator": operator, "dim": 1}
    return sweep(problem, 3, algorithm="Picard", initial_point=1, rate=[0.5, 0.7])


def assert_follows_the_cosine(replayed):
    points = [1.0]
    for _ in range(3):
        points.append(0.7 * np.cos(points[-1]))
    np.testing.assert_allclose(replayed.sel(rate=0.7).iterates.squeeze(), points, rtol=1e-14)


@pytest.fixture
def coded(tmp_path):
    """A folder with a store and the ops.py that made it, which leaves `mark` whenever it is run."""
    (folder := tmp_path / "work").mkdir()
    (folder / "ops.py").write_text(OPERATOR.format(mark=str(tmp_path / "mark")))
    run(write_sweep(folder / "s.toml", of_operator("ops.py:T")), folder / "s.zarr")
    (tmp_path / "mark").unlink()
    return folder


def test_an_operator_is_found_beside_the_store_or_given(coded, tmp_path):
    assert_follows_the_cosine(fixsweep.open(coded / "s.zarr").fixsweep.replay())
    masked = fixsweep.open(coded / "s.zarr").pipe(lambda ds: ds.where(ds.rate > 0.6))
    with pytest.raises(InputError, match=r"no longer knows its store.*sweep="):
        masked.fixsweep.replay()
    moved = fixsweep.open(shutil.move(coded / "s.zarr", tmp_path))
    with pytest.raises(InputError, match=r"ops.py is not found beside the store.*sweep="):
        moved.fixsweep.replay()
    assert_follows_the_cosine(moved.fixsweep.replay(sweep=coded / "s.toml"))


def test_an_edited_file_is_not_run(coded, tmp_path):
    (coded / "ops.py").write_text((coded / "ops.py").read_text() + "# edited\n")
    for given in (None, coded / "s.toml"):
        with pytest.raises(InputError, match="SHA-256 differs"):
            fixsweep.open(coded / "s.zarr").fixsweep.replay(sweep=given)
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize("place", ["s.zarr/ops.py", "s.zarr/status/ops.py", "../ops.py", "link/ops.py"])
def test_code_in_a_store_or_far_from_it_is_not_run_though_its_hash_matches(place, coded, tmp_path):
    (coded / "link").symlink_to(coded / "s.zarr")
    digest = hashlib.sha256((coded / "ops.py").read_bytes()).hexdigest()
    shutil.move(coded / "ops.py", coded / place)
    ds = fixsweep.open(coded / "s.zarr")
    assert json.loads(ds.attrs["files"]) == {"ops.py": digest}
    with pytest.raises(InputError, match="not found beside the store"):
        ds.assign_attrs(sweep=ds.attrs["sweep"].replace("ops.py", place)).fixsweep.replay()
    assert not (tmp_path / "mark").exists()


def test_a_function_of_a_dict_must_be_given_again(tmp_path):
    source = of_operator(lambda x, rate: rate * np.cos(x))
    ds = run(source, tmp_path)
    with pytest.raises(InputError, match=r"Python function.*sweep="):
        ds.fixsweep.replay()
    with pytest.raises(InputError, match=r"problem\.operator has changed"):
        ds.fixsweep.replay(sweep=of_operator(lambda x, rate: rate * np.sin(x)))
    assert_follows_the_cosine(ds.fixsweep.replay(sweep=source))


def test_a_data_file_is_the_stores_own_or_else_beside_it_and_unchanged(tmp_path):
    (tmp_path / "towns.csv").write_text("0,0\n10,0\n3,8\n")
    source = sweep({"name": "fermat-weber", "anchors": str(tmp_path / "towns.csv")})
    ds = run(source, tmp_path / "s.zarr")
    expected, original = with_iterates(source), (tmp_path / "towns.csv").rename(tmp_path / "original")
    assert_replays(ds.fixsweep.replay(), expected)
    next((tmp_path / "s.zarr/status").glob("data-*")).write_text("damaged")
    original.rename(tmp_path / "towns.csv")
    assert_replays(ds.fixsweep.replay(), expected)
    (tmp_path / "towns.csv").write_text("0,0\n10,0\n3,9\n")
    with pytest.raises(InputError, match=r"towns\.csv is not the file that made the store"):
        ds.fixsweep.replay()
