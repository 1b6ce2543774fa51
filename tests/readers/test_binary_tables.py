import gzip
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from fixsweep.errors import InputError
from fixsweep.readers.data_files import read_table

NAMED = {"weights": ("weight", "weights", "w")}
MATRIX = np.array([[1.5, 0], [0, -4], [0.125, 7]])
SPARSE = scipy.sparse.csc_array(MATRIX)


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


WRITERS = {
    "a.npy": lambda path: np.save(path, MATRIX),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(MATRIX, dtype=">f4")),
    "a.mat": lambda path: scipy.io.savemat(path, {"A": MATRIX, "m": 3, "note": "text"}, do_compression=True),
    "old.mat": lambda path: scipy.io.savemat(path, {"A": MATRIX}, format="4"),
    "ascii.mat": lambda path: np.savetxt(path, MATRIX),
    "sparse.mat": lambda path: scipy.io.savemat(path, {"A": SPARSE}),
    "a.mtx": lambda path: scipy.io.mmwrite(path, MATRIX),
    "sparse.mtx": lambda path: scipy.io.mmwrite(path, SPARSE),
    "a.xlsx": lambda path: save_workbook(path, data=MATRIX.tolist()),
    "workbook.csv": lambda path: save_workbook(path, data=MATRIX.tolist()),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_matrix(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    values = read_table(path, {}, named=NAMED).values
    is_sparse = name.startswith("sparse")
    assert type(values) is (scipy.sparse.csr_array if is_sparse else np.ndarray)
    assert values.dtype == np.float64
    assert (values.toarray() if is_sparse else values).tolist() == MATRIX.tolist()
    assert read_table(path, {"weights": 2}, named=NAMED).named["weights"].tolist() == [0, -4, 7]
    assert read_table(path, {"columns": [1]}, vector=True).values.tolist() == [1.5, 0, 0.125]
    assert read_table(path, {"transpose": True}).values.shape == (2, 3)


@pytest.mark.parametrize("name", ["a.npy", "a.mat", "sparse.mat", "sparse.mtx", "a.xlsx"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: -20 if name != "a.mat" else 150])
    with pytest.raises(InputError, match=f"^{name}: .*(damaged|cut short)"):
        read_table(path, {})


def test_a_workbook_as_people_lay_it_out(tmp_path):
    rows = [["Towns"], [], [None, "Town", "X", "Y", "Weight"], [None, "A", 1.5, "2,5", 1], [], [None, "B", 3, 4, 0]]
    table = read_table(save_workbook(tmp_path / "a.xlsx", notes=[["Read me"]], towns=rows), {}, named=NAMED)
    assert (table.values.tolist(), table.named["weights"].tolist()) == ([[1.5, 2.5], [3, 4]], [1, 0])
    assert "sheet 'towns'" in table.summary


def test_a_sheet_is_never_guessed(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", Old=[[1, 2]], New=[[3, 4]], Gap=[[5, 6], [], [7, "=A1"], [8, 9]])
    assert read_table(path, {"sheet": "new"}).values.tolist() == [[3, 4]]
    assert read_table(path, {"sheet": 2}).values.tolist() == [[1, 2]]
    for options, message in [({}, 'sheet = "Old"'), ({"sheet": "Neu"}, "New"), ({"sheet": "Gap"}, "row 3, column 2")]:
        with pytest.raises(InputError, match=message):
            read_table(path, options)


def test_matlab_variables(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"A": MATRIX, "B": MATRIX.T, "W": [1, 2, 3]})
    assert read_table(path, {"variable": "a"}, named=NAMED).named["weights"].tolist() == [1, 2, 3]
    assert read_table(path, {"variable": "B", "transpose": True}, named=NAMED).values.tolist() == MATRIX.tolist()
    assert read_table(path, {"variable": "W"}, vector=True).values.tolist() == [1, 2, 3]
    for options, message in [({}, 'variable = "A"'), ({"variable": "B"}, "3 weights for 2 rows")]:
        with pytest.raises(InputError, match=message):
            read_table(path, options, named=NAMED)


def test_the_fields_of_a_structured_array_are_headers(tmp_path):
    np.save(tmp_path / "a.npy", np.array([("A", 1, 2.5)], dtype=[("town", "U4"), ("x", "i4"), ("Weight", "f8")]))
    table = read_table(tmp_path / "a.npy", {}, named=NAMED)
    assert (table.values.tolist(), table.named["weights"].tolist()) == ([[1]], [2.5])


@pytest.mark.parametrize(
    "pack", [str.encode, lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode())]
)
def test_a_symmetric_matrix_market_file(tmp_path, pack):
    text = "%%MatrixMarket matrix coordinate real symmetric\r\n% für\r\n\r\n2 2 2\r\n1 1 1.5\r\n2 1 -3e0"
    (tmp_path / "a.mtx").write_bytes(pack(text))
    assert read_table(tmp_path / "a.mtx", {}).values.toarray().tolist() == [[1.5, -3], [-3, 0]]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("real general\n2 2 1\n1 1 1,5", "row 3: ','"),
        ("integer general\n2 2 1\n1 1 1.5", r"row 3: '\.'"),
        ("real general\n2 2 1\n2 1 1e999", "row 2, column 1"),
        ("real general\n2 2 1\n3 1 1", "damaged"),
        ("real general\n99999999999 2 1\n1 1 1", "limit"),
        ("complex general\n2 2 1\n1 1 1 1", "complex"),
    ],
)
def test_bad_matrix_market_files(tmp_path, rest, message):
    (tmp_path / "a.mtx").write_text(f"%%MatrixMarket matrix coordinate {rest}\n")
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.mtx", {})


@pytest.mark.parametrize(
    ("array", "message"),
    [([[1, 2], [np.nan, 3]], "row 2, column 1"), ([1j], "complex"), (["1"], "text"), ([[[1]]], "shape"), ([], "shape")],
)
def test_arrays_that_are_no_table(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.npy", {})


def test_the_size_is_checked_before_anything_is_allocated(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with pytest.raises(InputError, match="limit"):
        read_table(tmp_path / "a.npy", {})


class TouchesWhenLoaded:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = TouchesWhenLoaded(tmp_path / "loaded")
    np.save(tmp_path / "objects.npy", np.array([trap]))
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(trap))
    for name in ("objects.npy", "pickle.npy"):
        with pytest.raises(InputError, match="pickle"):
            read_table(tmp_path / name, {})
    assert not trap.path.exists()


@pytest.mark.parametrize(
    ("start", "message"), [(b"\xd0\xcf\x11\xe0", r"as \.xlsx"), (b"MATLAB 7.3 MAT-file", "-v7"), (b"\x89HDF", "HDF5")]
)
def test_other_formats_say_how_to_save(tmp_path, start, message):
    (tmp_path / "data").write_bytes(start + bytes(200))
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "data", {})
