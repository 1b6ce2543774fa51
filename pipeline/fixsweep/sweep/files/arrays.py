"""Files that hold a matrix and no text: NumPy, MATLAB and Matrix Market."""

import io
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.sweep.files.decoding import decode
from fixsweep.sweep.files.headers import is_one_of
from fixsweep.sweep.files.limits import check_count
from fixsweep.sweep.files.options import Options

_MATLAB_NUMBERS = re.compile(r"double|single|logical|sparse|u?int\d+")


@dataclass(frozen=True)
class Matrix:
    values: Any
    """Two-dimensional, float64, dense or sparse."""
    headers: list[str] = field(default_factory=list)
    named: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_npy(data: bytes) -> Matrix:
    file = io.BytesIO(data)
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded. Save array.astype(float) instead.")
    check_count(math.prod(shape))
    if math.prod(shape) * dtype.itemsize > len(data):
        raise InputError("the file is cut short. Save or copy it again.")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if not dtype.names:
        return Matrix(_real_matrix(array))
    fields = [name for name in dtype.names if dtype[name].kind not in "SU"]
    notes = [f"names in '{name}' left out" for name in dtype.names if name not in fields]
    return Matrix(_real_matrix(np.stack([array[name] for name in fields], axis=-1)), fields, notes=notes)


def read_matlab(data: bytes, options: Options) -> Matrix:
    """The chosen variable, or the only matrix. Special columns may be variables of their own."""
    from scipy.io import whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's -v7.3 format is not read. Save it with save(…, '-v7').")
    listing = [
        (name, shape, kind) for name, shape, kind in whosmat(io.BytesIO(data)) if _MATLAB_NUMBERS.fullmatch(kind)
    ]
    for _, shape, kind in listing:
        check_count(max(shape) if kind == "sparse" else math.prod(shape))
    sizes = {name: math.prod(shape) for name, shape, _ in listing}
    special = _special_variables(list(sizes), options)
    main = _main_variable(
        {name: size for name, size in sizes.items() if name not in special.values()} or sizes, options
    )
    named = {key: _variable(data, name) for key, name in special.items() if name != main}
    notes = [f"variable '{main}'", *(f"{key} from variable '{special[key]}'" for key in named)]
    return Matrix(_variable(data, main), named={key: as_vector(value) for key, value in named.items()}, notes=notes)


def _special_variables(names: list[str], options: Options) -> dict[str, str]:
    special = {key: _find(choice, names) for key, choice in options.chosen.items() if isinstance(choice, str)}
    for key, marks in options.sought.items():
        found = [name for name in names if is_one_of(name, marks) and name != options.variable]
        if len(found) > 1:
            raise InputError(f'the {key} could be {" or ".join(found)}. Choose one, as in {key} = "{found[0]}".')
        if found:
            special[key] = found[0]
    return special


def _main_variable(sizes: dict[str, int], options: Options) -> str:
    if not sizes:
        raise InputError("no variable is a numeric matrix. Save the matrix itself, not a struct, cell or table.")
    if options.variable:
        return _find(options.variable, list(sizes))
    matrices = [name for name, size in sizes.items() if size > 1] or list(sizes)
    if len(matrices) > 1:
        names = shortened(", ".join(matrices), 200)
        raise InputError(f'it holds several matrices ({names}). Choose one, as in variable = "{matrices[0]}".')
    return matrices[0]


def _find(wanted: str, names: list[str]) -> str:
    found = [wanted] if wanted in names else [name for name in names if name.casefold() == wanted.casefold()]
    if len(found) != 1:
        raise InputError(f"there is no numeric variable '{shortened(wanted)}'. {suggestion(wanted, names)}")
    return found[0]


def _variable(data: bytes, name: str) -> Any:
    from scipy.io import loadmat

    return _real_matrix(loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name])


def read_matrix_market(data: bytes, options: Options) -> Matrix:
    from scipy.io import mminfo, mmread

    banner, _, rest = decode(data, options.encoding).text.strip().partition("\n")
    body = re.sub(r"(?m)^[ \t]*%.*", "", rest)
    # SciPy reads 1,5 and 1.5D3 as far as it understands them, and ignores the rest.
    if stray := re.search(r"[^-+\d.eE\s]" if "integer" not in banner.lower() else r"[^-+\d\s]", body):
        row = body.count("\n", 0, stray.start()) + 2
        raise InputError(f"row {row}: '{stray.group()}' cannot be part of a number in this Matrix Market file.")
    text = f"%%MatrixMarket{banner[len('%%MatrixMarket') :].lower()}\n{body.strip()}\n".encode()
    rows, columns, entries, *_ = mminfo(io.BytesIO(text))
    check_count(max(rows, columns, entries))
    if min(rows, columns) == 0:
        raise InputError("the matrix is empty.")
    return Matrix(_real_matrix(mmread(io.BytesIO(text), spmatrix=False)))


def _real_matrix(array: Any) -> Any:
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"it holds {'complex numbers' if array.dtype.kind == 'c' else 'text or dates'}, not real numbers."
        )
    if array.ndim > 2 or 0 in array.shape:
        raise InputError(f"its shape is {array.shape}, but a table has rows and columns, at least one of each.")
    if isinstance(array, np.ndarray):
        matrix = np.array(array if array.ndim == 2 else array.reshape(-1, 1), dtype=np.float64, order="C")
        bad = np.argwhere(~np.isfinite(matrix))
    else:
        from scipy.sparse import csr_array

        if array.format == "csc":
            array.check_format()  # converting trusts the indices, which come from the file
        matrix = csr_array(array, dtype=np.float64)
        entries = array.tocoo()
        bad = np.column_stack(entries.coords)[~np.isfinite(entries.data)]
    if len(bad):
        row, column = bad[0]
        raise InputError(
            f"row {row + 1}, column {column + 1}: {matrix[row, column]} is not a finite number. Correct it."
        )
    return matrix


def as_vector(matrix: Any) -> np.ndarray:
    """One row or one column as a dense vector."""
    if 1 not in matrix.shape:
        raise InputError(
            f"one row or one column is needed, but there are {matrix.shape[0]} rows and {matrix.shape[1]} columns. "
            'Choose one, as in columns = [2]; if 1,5 means 1.5 in this file, add decimal = ",".'
        )
    return (matrix if isinstance(matrix, np.ndarray) else matrix.toarray()).ravel()
