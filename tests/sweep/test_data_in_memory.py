"""Tables and arrays in a sweep dict, against the same data in a file."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr
from fixsweep.errors import InputError, SweepWarning
from fixsweep.readers.data_files import read_in_memory, read_table
from fixsweep.sweep.load import load_sweep
from support import results, sweep

NAMED = {"weights": ("weight", "weights", "w")}
SITES = pd.DataFrame({"x": [0, 4, 0], "y": [0, 0, 3.0], "weight": [1, 1, 5]})
POINTS = [[0, 0], [4, 0], [0, 3]]
NAMES = ["Aa", "Bb", "Cc"]


class OtherFrame:
    """As Polars has it: names in `columns`, which `__array__` drops."""

    columns = tuple(SITES)

    def __array__(self, dtype=None, copy=None):
        return SITES.to_numpy()

    def __getitem__(self, name):
        return SITES[name].tolist()


def problem_of(**keys):
    (problem,) = load_sweep(sweep(keys)).sweep.problems.values()
    return problem


SAME_SITES = {
    "plain": SITES,
    "other order and case": SITES[["weight", "y", "x"]].rename(columns=str.upper),
    "filtered index": SITES.set_axis([7, 3, 9]),
    "named index": SITES.rename_axis("id"),
    "index of names": SITES.set_axis(NAMES),
    "coordinates in the index": SITES.set_index(["x", "y"]),
    "one coordinate in the index": SITES.set_index("x"),
    "weights in the index": SITES.set_index("weight"),
    "saved index": pd.read_csv(io.StringIO(SITES.to_csv())),
    "names with a gap": SITES.assign(town=["Aa", None, None]),
    "categories, dates, flags": SITES.assign(kind=pd.Categorical(NAMES), on=pd.Timestamp("2024-05-01"), open=True),
    "nullable": SITES.convert_dtypes(),
    "objects": SITES.astype(object),
    "text": SITES.astype(str).replace(r"\.", ",", regex=True),
    "empty column": SITES.assign(**{"Unnamed: 3": np.nan}),
    "total": pd.concat([SITES, SITES.sum().to_frame("Total").T]),
    "records": SITES.assign(town=NAMES).to_records(index=False),
    "data array": xr.DataArray(SITES.to_numpy(), {"x": [5, 6, 7], "field": list(SITES)}, ["x", "field"]),
    "another library": OtherFrame(),
}


@pytest.mark.parametrize("form", SAME_SITES)
def test_a_weight_column_is_never_a_coordinate(form):
    problem = problem_of(name="fermat-weber", anchors=SAME_SITES[form])
    assert (problem.anchors.tolist(), problem.masses.tolist()) == (POINTS, [0.2, 0.2, 1])


def test_the_median_of_a_frame_and_the_record_that_repeats_it():
    """A weight above the sum of the others makes its anchor the median."""
    ds = results(sweep({"name": "fermat-weber", "Anchors": SITES}, {"tolerance": 1e-9}, algorithm="Picard"))
    np.testing.assert_allclose(ds.x_final[0], [0, 3], atol=1e-7)
    recorded = ds.attrs["sweep"]
    again = results(json.loads(recorded) if isinstance(recorded, str) else recorded)
    np.testing.assert_array_equal(again.error, ds.error)


def outcome(read, source):
    try:
        table = read(source, {"header": True}, named=NAMED)  # a file cannot tell that 2020 is a header
    except InputError:
        return None
    return table.values.tolist(), {name: values.tolist() for name, values in table.named.items()}


@pytest.mark.slow
def test_random_frames_read_as_their_files(tmp_path):
    rng = np.random.default_rng(0)
    headers = ["x", "y", "z", "Weight (kg)", "w", "id", "label", "town", "a", "c", "Unnamed: 0", "2020", "population"]
    contents = [
        *[lambda: rng.normal(size=5)] * 6,
        lambda: np.arange(5),
        lambda: pd.array([4, 2, None, 7, 1], "Int64"),
        lambda: [*NAMES, "Dd", None],
        lambda: [1.5, 2, np.inf, 0, 1],
        lambda: ["1.5", "2", "3 km", "0", "1"],
    ]
    accepted = 0
    for _ in range(400):
        names = ["first", *rng.choice(headers, rng.integers(1, 4), replace=False)]
        columns = {name: contents[rng.integers(len(contents)) * (name != "first")]() for name in names}
        frame = pd.DataFrame(columns)[list(rng.permutation(names))]
        frame.to_csv(tmp_path / "a.csv", index=False)
        expected = outcome(read_table, tmp_path / "a.csv")
        assert outcome(read_in_memory, frame) == expected, frame
        accepted += expected is not None
    assert 100 < accepted < 350


def test_the_advice_for_a_frame_works():
    frame = SITES.rename(columns={"weight": "people"})
    with pytest.raises(InputError, match=r'problem.anchors: .*weights = 3.*\{"file": table'):
        problem_of(name="fermat-weber", anchors=frame)
    assert problem_of(name="fermat-weber", anchors={"file": frame, "weights": 3}).masses.tolist() == [0.2, 0.2, 1]


def test_the_other_special_columns():
    assert problem_of(name="ball-feasibility", centres=SITES.rename(columns={"weight": "radius"})).radii[2] == 5
    frame = pd.DataFrame({"a": [1.5, 2], "b": [3, 4], "dummy": [True, False]})
    given = problem_of(name="lasso", matrix=frame).given
    assert (given["A"].tolist(), given["b"].tolist()) == ([[1.5, 1], [2, 0]], [3, 4])
    with pytest.warns(SweepWarning, match="observations = false"):
        problem_of(name="lasso", matrix=frame, observations=[5, 6])
    kept = problem_of(name="lasso", matrix={"file": frame, "observations": False}, observations=[5, 6])
    assert kept.given["A"].shape == (2, 3)


COLUMN = np.array([[1.0], [2.0]])
VECTORS = {
    "column": COLUMN,
    "row": COLUMN.T,
    "nested lists": COLUMN.tolist(),
    "matrix": COLUMN.view(np.matrix),
    "nothing masked": np.ma.masked_invalid(COLUMN),
    "sparse": scipy.sparse.csc_array(COLUMN),
    "series": pd.Series([1, 2], pd.Index([8, 5], name="x"), name="weight", dtype="Int64"),
    "series of named components": pd.Series({"spread": 1, "mean": 2}),
    "frame": pd.DataFrame({"Unnamed: 0": [0, 1], "town": NAMES[:2], "value": [1, 2]}),
    "frame of one row": pd.DataFrame({"y": [2], "x": [1]}),
    "frame without names": pd.DataFrame(COLUMN),
    "data array": xr.DataArray([1, 2], {"x": [0.1, 0.2]}),
    "chosen column": {"file": np.array([[9, 1], [9, 2]]), "columns": [2]},
}


def everywhere(vector):
    sets = {"C": {"set": "ball", "center": vector}, "Q": {"set": "affine", "matrix": np.eye(2), "rhs": vector}}
    return {
        "problem.observations": sweep({"name": "lasso", "matrix": np.eye(2), "observations": vector}),
        "problem.C": sweep({"name": "split-feasibility", "matrix": np.eye(2), **sets}),
        "problem.solution": sweep({"name": "lasso", "dim": 2, "nonzeros": 1, "solution": vector}),
        "points.start": sweep(
            {"name": "lasso", "dim": 2, "nonzeros": 1}, points={"start": vector}, initial_point="start"
        ),
    }


@pytest.mark.slow
@pytest.mark.parametrize("form", VECTORS)
def test_a_vector_in_any_form_and_any_place(form):
    for source, expected in zip(everywhere(VECTORS[form]).values(), everywhere([1, 2]).values(), strict=True):
        description = load_sweep(source).description
        repeated = load_sweep(json.loads(json.dumps(description.tables.as_sweep()))).description
        assert description.identity == load_sweep(expected).description.identity == repeated.identity


@pytest.mark.parametrize(
    ("vector", "message"),
    [
        (np.ma.masked_equal([1.0, -999], -999), "masked"),
        ([1.0, np.ma.masked], "masked"),
        (np.array([1, 2j]), "complex"),
        (pd.Series([1, 2j]), "complex"),
        (scipy.sparse.csr_array([[1, 2j]]), "complex"),
        (np.array([1, 2], "datetime64[ns]"), "dates"),
        (pd.Series([1, None, 2], dtype="Int64"), "row 2"),
        (pd.DataFrame({"a": [1, np.nan, 2]}), "row 2"),
        (pd.DataFrame({"a": []}), "empty"),
        (np.eye(2), "one row or one column|not a value"),
    ],
)
def test_what_is_no_vector_is_refused_in_any_place(vector, message):
    for key, source in everywhere(vector).items():
        with pytest.raises(InputError, match=f"^{key}.*({message})"):
            load_sweep(source)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dok", "lil", "dia", "bsr"])
def test_every_sparse_layout(layout):
    matrix = scipy.sparse.csr_array(POINTS).asformat(layout)
    assert problem_of(name="lasso", matrix=matrix, observations=1).given["A"].toarray().tolist() == POINTS


def test_sets_take_open_bounds_and_matlab_numbers():
    sets = {"C": {"set": "box", "upper": pd.Series([np.inf, 1])}, "Q": {"set": "ball", "radius": np.array([[2.0]])}}
    arrays = problem_of(name="split-feasibility", matrix=np.eye(2), **sets).arrays({})
    assert (arrays["C.upper"].tolist(), arrays["Q.radius"].tolist()) == ([np.inf, 1], 2)


def test_a_function_gets_numbers_in_the_shape_given():
    def T(x, A, a, b, column):
        return A @ x + a * b

    table = pd.DataFrame({"town": NAMES[:2], "p": [0.5, 0], "q": [0, 0.5]})
    keys = {"name": "custom", "operator": T, "dim": 2, "A": table, "a": 2, "b": pd.Series([1, 2]), "column": COLUMN}
    loaded = load_sweep(sweep(keys))
    expected = {"A": [[0.5, 0], [0, 0.5]], "b": [1, 2], "column": [[1], [2]]}
    assert {name: values.tolist() for name, values in problem_of(**keys).fixed.items()} == expected
    assert {name: loaded.description.tables.as_sweep()["problem"][name] for name in expected} == expected
    assert "DataFrame: 2 rows, columns p, q; names in 'town' left out" in loaded.inputs.notes


def test_frames_and_series_in_the_grid():
    starts = pd.read_csv(io.StringIO(SITES[["x", "y"]].to_csv()))
    source = sweep({"name": "fermat-weber", "anchors": SITES}, 0, initial_point=starts, eta=pd.Series([3, 4]))
    source["grid"]["algorithm"] = pd.Series(["MIMVA"])
    ds = results(source)
    assert ds.eta.values.tolist() == [3, 4]
    assert ds.x_final.isel(algorithm=0, eta=0).values.tolist() == POINTS
