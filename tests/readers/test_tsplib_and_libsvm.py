import bz2
import gzip
import lzma
import tarfile

import numpy as np
import pytest
import scipy.sparse
from fixsweep.errors import InputError
from fixsweep.readers.data_files import read_table
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

NAMED = {"weights": ("weight", "w"), "observations": ("observations", "b")}
HEAD = "NAME : three\nCOMMENT : 3 towns, made up\nTYPE : TSP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\n"
NODES = "NODE_COORD_SECTION\n1 0 0.5\n2 4000 -1\n3 0 3\n"
TSP = HEAD + NODES + "EOF\n"
POINTS = [[0, 0.5], [4000, -1], [0, 3]]
DISTANCES = HEAD.replace("EUC_2D", "EXPLICIT") + "EDGE_WEIGHT_FORMAT: UPPER_ROW \nEDGE_WEIGHT_SECTION\n 4 3\n 5\n"
SVM = "+1 1:0.5 2:1 3:2\n-1 1:0.25 3:-1\n+1 2:0.75 3:1\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="data", vector=False, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / name, options, named={} if vector else NAMED, vector=vector)

    return read


TSPLIB_FORMS = {
    "plain": TSP,
    "tight colons": TSP.replace(" : ", ": "),
    "no end": HEAD + NODES.rstrip(),
    "indented": TSP.replace("\n", " \r\n  ") + "\r\n\r\n",
    "tabs": TSP.replace(" ", "\t"),
    "exponents and padding": TSP.replace("2 4000 -1", "0002 4.00000e+03 -1.00000e+00"),
    "colon after the section": TSP.replace("SECTION", "SECTION :"),
    "fixed edges first": HEAD + "FIXED_EDGES_SECTION\n1 3\n-1\n" + NODES,
    "display data": DISTANCES + NODES.replace("NODE_COORD", "DISPLAY_DATA"),
    "both kinds": HEAD + "DISPLAY_DATA_SECTION\n1 9 9\n2 8 8\n3 7 7\n" + NODES,
    "routing": HEAD + NODES + "DEMAND_SECTION\n1 0\n2 5\n3 6\nDEPOT_SECTION\n 1\n -1\nEOF",
    "latin-1": TSP.replace("towns", "Städte").encode("latin-1"),
    "utf-16": TSP.encode("utf-16"),
    **{module.__name__: module.compress(TSP.encode()) for module in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("form", TSPLIB_FORMS)
def test_tsplib_gives_the_coordinates(read, form):
    table = read(TSPLIB_FORMS[form])
    assert (table.values.tolist(), table.named) == (POINTS, {})
    assert "3 rows, columns x, y; TSPLIB" in table.summary


def test_tsplib_with_options_and_other_kinds_of_node(read):
    assert read(TSP, skip_rows=6, skip_footer=1, columns=[2, 3]).values.tolist() == POINTS
    assert read(TSP, columns=[2, 3]).values.tolist() == POINTS
    assert read(TSP + "DEMAND_SECTION\n3 6\n1 0\n2 5\n", weights="demand").named["weights"].tolist() == [0, 5, 6]
    assert read("NODE_COORD_SECTION\n1 5 6 7\n2 8 9 0").values.tolist() == [[5, 6, 7], [8, 9, 0]]
    assert "degrees.minutes taken as written" in read(TSP.replace("EUC_2D", "GEO")).summary


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DISTANCES, "TSPLIB file has no coordinates"),
        ("TYPE : TOUR\nTOUR_SECTION\n1\n3\n2\n-1\n", "TSPLIB file has no coordinates"),
        (TSP.replace("3 0 3\n", ""), "DIMENSION is 3, but 2"),
        (TSP.replace("3 0 3", "3 0"), "row 9: '3 0' is not a TSPLIB node"),
        (TSP.replace("3 0 3", "3 0 3 1"), "row 9"),
        (TSP.replace("4000", "4,000"), "row 8"),
        (TSP.replace("4000", "nan"), "row 8"),
        (TSP.replace("3 0 3", "2 0 3"), "node 2 is listed twice"),
        (TSP + TSP, "a second NODE_COORD_SECTION"),
    ],
)
def test_bad_tsplib_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


LIBSVM_FORMS = {
    "plain": SVM,
    "trailing spaces and Windows line ends": SVM.replace("\n", " \r\n"),
    "comments": "# made up: 1:2\n" + SVM.replace("3:-1", "3:-1 # second, 4:5") + "\n\n",
    "rows of zeros": "2\n0.5 \n" + SVM + "3",
    "from zero": SVM.replace("1:0.25", "0:0.25"),
    "queries": SVM.replace("1 1:", "1 qid:7 1:").replace("1 2:0.75", "1 qid:8 2:0.75"),
    "tabs and exponents": "2.5e1\t1:.5   7:-1E-3\n-3 2:4. 5:0\n",
    "whole numbers like times": "1 1:10 2:20\n2 1:30 2:40\n",
    "one long row": "1 " + " ".join(f"{k}:0.125" for k in range(1, 20_000)),
}


@pytest.mark.parametrize("form", LIBSVM_FORMS)
def test_libsvm_as_scikit_learn_reads_it(read, tmp_path, form):
    table = read(LIBSVM_FORMS[form])
    matrix, labels = load_svmlight_file(tmp_path / "data")
    assert isinstance(table.values, scipy.sparse.csr_array)
    assert table.values.toarray().tolist() == matrix.toarray().tolist()
    assert table.named["observations"].tolist() == labels.tolist()
    for options in ({}, {"columns": [1]}):
        assert read(LIBSVM_FORMS[form], vector=True, **options).values.tolist() == labels.tolist()


@pytest.mark.parametrize("zero_based", [False, True])
def test_libsvm_as_scikit_learn_writes_it(read, tmp_path, zero_based):
    rng = np.random.default_rng(0)
    matrix, labels = rng.integers(-9, 9, (300, 12)) / 8 * (rng.random((300, 12)) < 0.2), rng.integers(9, size=300)
    dump_svmlight_file(matrix, labels, str(tmp_path / "svm"), zero_based=zero_based, comment="made up")
    table = read(bz2.compress((tmp_path / "svm").read_bytes()))
    np.testing.assert_array_equal(table.values.toarray(), matrix)
    np.testing.assert_array_equal(table.named["observations"], labels)


def test_libsvm_options_and_unsorted_indices(read):
    table = read("3 rows\n1 3:2 1:5\n-1 2:7\n", skip_rows=1, observations=False)
    assert (table.values.toarray().tolist(), table.named) == ([[5, 0, 2], [0, 7, 0]], {})
    assert read(SVM, columns=[3]).values.toarray().tolist() == [[2], [-1], [1]]


def test_times_of_day_are_not_libsvm(read):
    assert read("2.5 12:30\n3.5 13:45\n").values.tolist() == [[2.5], [3.5]]
    assert read("2.5 12:30\n3.5 13:45\n", name="a.svm").values.shape == (2, 13)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1 99999999999999999999:1", "row 4: an index is past the limit"),
        ("1 2:1 2:3", "row 4: an index is given twice"),
        ("1,2 1:1", "row 4: .*several labels"),
        ("1:1 2:1", "row 4: '1:1' is not a LIBSVM label"),
        *[(f"1 {pair}", f"row 4: '{pair}' is not a LIBSVM entry") for pair in ("2:", "-2:1", "2:nan", "2:1,5", "7")],
        ("1 2:1e999", "row 4: a value is not a finite"),
    ],
)
def test_bad_libsvm_rows(read, row, message):
    with pytest.raises(InputError, match=message):
        read(SVM + row)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_packed_files_that_are_damaged_or_too_large(read, module, monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        read(module.compress(SVM.encode())[:-9])
    monkeypatch.setattr("fixsweep.readers.compression.MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="when unpacked, the file is larger than the limit"):
        read(module.compress(bytes(10**6)) * 5000)


def test_a_tar_archive_is_named(read, tmp_path):
    read(SVM)
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "data", "data")
    with pytest.raises(InputError, match="tar archive"):
        read_table(tmp_path / "a.tar.gz", {})
