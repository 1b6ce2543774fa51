import bz2
import io
import itertools
import struct
import time
import zlib
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from fixsweep.errors import InputError, SweepWarning
from fixsweep.readers.data_files import read_table
from fixsweep.readers.images import image_in_memory, read_image

NAMED = {"observations": ("observations", "b")}
A = np.array([[1.5, 0], [0, -4], [0.125, 7]])
B = np.array([[1.0], [2], [4]])
PROBLEM = {"name": "made/up", "id": 7, "A": scipy.sparse.csc_array(A), "b": B, "aux": {"coord": 2 * A}}
SAVED_BY_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests/data"


def save_hdf5(path, variables):
    """As `save -v7.3` does. hdf5storage writes all but sparse matrices."""
    sparse = {}

    def without_sparse(table, prefix):
        sparse.update({prefix + key: item for key, item in table.items() if scipy.sparse.issparse(item)})
        kept = {key: item for key, item in table.items() if prefix + key not in sparse}
        return {key: without_sparse(x, f"{prefix}{key}/") if type(x) is dict else x for key, x in kept.items()}

    hdf5storage.savemat(str(path), without_sparse(variables, "") | {"note": "text"}, store_python_metadata=False)
    with h5py.File(path, "a") as file:
        for name, matrix in sparse.items():
            group = file.create_group(name)
            group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(matrix.shape[0]))
            group["jc"] = matrix.indptr.astype("u8")
            if matrix.nnz:
                group["data"], group["ir"] = matrix.data, matrix.indices.astype("u8")


SAVERS = {
    "v6": scipy.io.savemat,
    "v7": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "v7.3": save_hdf5,
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    def save(**variables):
        path = tmp_path / "a[1].mat"
        path.unlink(missing_ok=True)
        SAVERS[request.param](path, variables)
        return path

    return save


def dense(table):
    return (table.values if isinstance(table.values, np.ndarray) else table.values.toarray()).tolist()


@pytest.mark.parametrize("options", [{}, {"variable": "Problem.A"}, {"variable": "problem.a"}, {"variable": "Problem"}])
def test_the_suitesparse_layout(save, options):
    table = read_table(save(Problem=PROBLEM, labels=3 * B), options, named=NAMED)
    assert isinstance(table.values, scipy.sparse.csr_array)
    assert (dense(table), table.named["observations"].tolist()) == (A.tolist(), [1, 2, 4])
    assert "variable 'Problem.A'; observations from variable 'Problem.b'" in table.summary
    assert options or "labels" in table.summary


def test_fields_are_found_by_name(save):
    path = save(Problem=PROBLEM | {"c": 5 * B})
    assert dense(read_table(path, {"variable": "Problem.aux.coord"})) == (2 * A).tolist()
    assert dense(read_table(path, {"variable": "Problem.b"}, vector=True)) == [1, 2, 4]
    for choice in ("c", "Problem.c"):
        assert read_table(path, {"observations": choice}, named=NAMED).named["observations"].tolist() == [5, 10, 20]
    with pytest.raises(InputError, match=r"Did you mean 'Problem\.A'"):
        read_table(path, {"variable": "A"})
    with pytest.raises(InputError, match=r'variable = "Problem\.b"'):
        read_table(path, {}, vector=True)


def test_several_right_hand_sides_do_not_stop_the_matrix(save):
    path = save(Problem=PROBLEM | {"b": 3 * A})
    table = read_table(path, {}, named=NAMED)
    assert (dense(table), table.named) == (A.tolist(), {})
    assert dense(read_table(path, {"variable": "Problem.b", "columns": [2]}, vector=True)) == [0, -12, 21]


@pytest.mark.parametrize(
    ("variables", "advised"),
    [
        ({"data": {"X": A}, "labels": B}, "data.X"),
        ({"Problem": PROBLEM, "xy": 2 * A}, "Problem.A"),
        ({"data": {"X": A, "Y": 2 * A}}, "data.X"),
    ],
)
def test_a_rival_is_never_passed_over(save, variables, advised):
    path = save(**variables)
    with pytest.raises(InputError, match=f'several matrices.*variable = "{advised}"'):
        read_table(path, {})
    assert dense(read_table(path, {"variable": advised})) == A.tolist()


def test_what_cannot_be_meant_is_no_rival(save):
    assert dense(read_table(save(A=A, settings={"tol": 1e-6, "x0": B}), {})) == A.tolist()
    assert dense(read_table(save(data={"X": A}, n=3), {})) == A.tolist()
    assert dense(read_table(save(data={"X": A}, labels=B), {}, vector=True)) == [1, 2, 4]


def test_a_vector_beside_a_cell_is_not_taken_for_the_matrix(save):
    cell = np.empty((1, 2), object)
    cell[0, 0], cell[0, 1] = A, 2 * A
    path = save(C=cell, labels=B)
    for options in ({}, {"variable": "C"}, {"variable": "C{1}"}):
        with pytest.raises(InputError, match=r"'C' \(cell\) is not read"):
            read_table(path, options)
    assert dense(read_table(path, {"variable": "labels"})) == B.tolist()


def test_shapes_and_types_are_kept(save):
    zeros = scipy.sparse.csc_array((3, 2))
    path = save(row=B.T, flags=A > 0, small=A.astype("i2"), zeros=zeros, z=1j * A, cube=np.ones((2, 2, 2)))
    for name, expected in {"row": B.T, "flags": A > 0, "small": np.trunc(A), "zeros": 0 * A}.items():
        assert dense(read_table(path, {"variable": name})) == expected.tolist()
    for name, message in {"z": "complex", "cube": "shape"}.items():
        with pytest.raises(InputError, match=f"variable '{name}': .*{message}"):
            read_table(path, {"variable": name})


def test_packed_and_cut_short(save):
    path = save(Problem=PROBLEM)
    data = path.read_bytes()
    path.write_bytes(bz2.compress(data))
    assert dense(read_table(path, {})) == A.tolist()
    path.write_bytes(data[: len(data) * 3 // 4])
    with pytest.raises(InputError, match="damaged"):
        read_table(path, {})


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def packed(variable):
    content = zlib.compress(variable)
    return struct.pack("<II", 15, len(content)) + content


def variable_bytes(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return file.getvalue()[128:]


@pytest.mark.parametrize("pack", [bytes, packed])
def test_objects_and_their_workspace(tmp_path, pack):
    """A table or string is saved as an opaque variable, and its data in a variable without a name."""
    reference = variable_bytes(r=np.uint32([[0xDD000000], [2], [1], [1], [1], [1]]))
    names = b"".join(element(1, name) for name in (b"towns", b"MCOS", b"table"))
    table = element(14, element(6, struct.pack("<II", 17, 0)) + names + reference)
    sizes = element(6, struct.pack("<II", 9, 0)) + element(5, struct.pack("<ii", 1, 64))
    workspace = element(14, sizes + element(1, b"") + element(2, bytes(64)))
    path = tmp_path / "a.mat"

    def save(**variables):
        scipy.io.savemat(path, variables)
        with path.open("ab") as file:
            file.write(pack(table) + pack(workspace))
        assert "__function_workspace__" in scipy.io.loadmat(path)
        return path

    assert dense(read_table(save(A=A), {})) == A.tolist()
    for variables in ({}, {"n": 3}, {"labels": B}):
        with pytest.raises(InputError, match=r"towns.*object"):
            read_table(save(**variables), {})


def test_files_saved_by_matlab_itself():
    for name in ("parabola.mat", "sqr.mat"):
        for options in ({}, {"variable": "__function_workspace__"}):
            with pytest.raises(InputError, match=r"no variable is a numeric|no numeric variable"):
                read_table(SAVED_BY_MATLAB / name, options)
    angles = read_table(SAVED_BY_MATLAB / "testhdf5_7.4_GLNX86.mat", {}).values
    np.testing.assert_allclose(angles, [np.arange(9) * np.pi / 4], rtol=1e-15)
    for name in ("teststruct_7.4_GLNX86.mat", "teststruct_6.1_SOL2.mat"):
        field = read_table(SAVED_BY_MATLAB / name, {"variable": "teststruct.doublefield"}, vector=True).values
        np.testing.assert_allclose(field, [np.sqrt(2), np.e, np.pi], rtol=1e-15)


def test_a_struct_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("fixsweep.readers.matlab_variables.MAX_BYTES", 10**5)
    scipy.io.savemat(tmp_path / "a.mat", {"S": {"A": np.zeros((200, 200))}}, do_compression=True)
    with pytest.raises(InputError, match="S: struct past the limit"):
        read_table(tmp_path / "a.mat", {})


def test_hdf5_sizes_and_links_are_not_trusted(tmp_path):
    path, other = tmp_path / "a.mat", tmp_path / "other.mat"
    save_hdf5(other, {"A": A})
    save_hdf5(path, {})
    with h5py.File(path, "a") as file:
        file["linked"] = h5py.ExternalLink(str(other), "/A")
        file.create_dataset("huge", (10**6, 10**6), "f8", chunks=(9, 9)).attrs["MATLAB_class"] = np.bytes_("double")
    start = time.monotonic()
    for name, message in {"linked": "no numeric variable", "huge": "limit"}.items():
        with pytest.raises(InputError, match=message):
            read_table(path, {"variable": name})
    assert time.monotonic() - start < 10


def picture(path, **options):
    return read_image(path, path.read_bytes(), options).values


def outcome(read, *args, **options):
    try:
        return read(*args, **options).tolist()
    except InputError as error:
        return str(error).removeprefix("a[1].mat: ").removeprefix("array: ")


@pytest.mark.parametrize("dtype", ["?", "u1", "u2", "u4", "i2", "f4", "f8"])
def test_an_image_is_read_as_it_is_in_memory(save, dtype):
    values = np.random.default_rng(0).random((4, 5, 4))
    scaled = values if dtype[0] == "f" else values > 0.5 if dtype == "?" else values * np.iinfo(dtype).max
    full = scaled.astype(dtype)
    arrays = {"grey": full[..., 0], "colour": full[..., :3], "alpha": full}
    path = save(**arrays, s={"inner": arrays})
    for (name, array), options in itertools.product(arrays.items(), [{}, {"white": 300, "grey": True}]):
        expected = outcome(lambda *args: image_in_memory(*args).values, array, options)
        assert isinstance(expected, str) == (dtype in ("u4", "i2") and not options)
        for variable in (name, f"s.inner.{name}"):
            assert outcome(picture, path, variable=variable, **options) == expected


@pytest.mark.parametrize("in_struct", [False, True])
def test_doubles_that_matlab_stores_as_bytes_are_no_uint8(tmp_path, in_struct):
    array = np.arange(6, dtype="u1").reshape(2, 3)
    scipy.io.savemat(path := tmp_path / "a.mat", {"s": {"I": array}} if in_struct else {"I": array})
    np.testing.assert_array_equal(picture(path), array / 255)
    uint8, double = (struct.pack("=3I", 6, 8, code) for code in (9, 6))  # the flags, with the class
    path.write_bytes(path.read_bytes().replace(uint8, double))
    with pytest.raises(InputError, match="from 0 to 5, and their type does not say"):
        picture(path)


def test_the_options_of_a_table_on_an_image(save):
    grey = np.arange(6, dtype="u1").reshape(2, 3)
    np.testing.assert_array_equal(picture(save(I=grey), transpose=True), grey.T / 255)
    np.testing.assert_array_equal(picture(save(I=scipy.sparse.csc_array(A > 0))), A > 0)
    path = save(I=np.dstack([grey] * 3))
    assert picture(path).shape == (2, 3, 3)
    with pytest.raises(InputError, match="transpose do not apply"):
        picture(path, transpose=True)
    with pytest.raises(InputError, match="image of deblur"):
        read_table(path, {})


def test_bytes_of_0_and_1_stay_a_mask(save):
    path = save(I=np.eye(3, dtype="u1"))
    with pytest.warns(SweepWarning, match="white = 1 or white = 255"):
        np.testing.assert_array_equal(picture(path), np.eye(3))
    np.testing.assert_array_equal(picture(path, white=255), np.eye(3) / 255)
