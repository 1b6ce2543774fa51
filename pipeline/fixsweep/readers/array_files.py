"""NumPy and Matrix Market files."""

import io
import math
import re

import numpy as np

from fixsweep.errors import InputError
from fixsweep.readers.decoding import decode
from fixsweep.readers.matrix import Matrix, real_matrix
from fixsweep.readers.options import Options
from fixsweep.readers.size_limits import check_count


def load_npy(data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0
        if is_first_version
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded. Save array.astype(float) "
            "instead."
        )
    check_count(math.prod(shape))
    if math.prod(shape) * dtype.itemsize > len(data):
        raise InputError("the file is cut short. Save or copy it again.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def read_matrix_market(data: bytes, options: Options) -> Matrix:
    from scipy.io import mminfo, mmread

    banner, _, rest = decode(data, options.encoding).text.strip().partition("\n")
    body = re.sub(r"(?m)^[ \t]*%.*", "", rest)
    # SciPy reads 1,5 and 1.5D3 as far as it understands them, and ignores the rest.
    foreign = r"[^-+\d\s]" if "integer" in banner.lower() else r"[^-+\d.eE\s]"
    if stray := re.search(foreign, body):
        row = body.count("\n", 0, stray.start()) + 2
        raise InputError(
            f"row {row}: '{stray.group()}' cannot be part of a number in this Matrix Market file."
        )
    text = f"%%MatrixMarket{banner[len('%%MatrixMarket') :].lower()}\n{body.strip()}\n".encode()
    rows, columns, entries, *_ = mminfo(io.BytesIO(text))
    check_count(max(rows, columns, entries))
    if min(rows, columns) == 0:
        raise InputError("the matrix is empty.")
    return Matrix(real_matrix(mmread(io.BytesIO(text), spmatrix=False)))
