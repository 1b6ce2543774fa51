"""How large a data file may be."""

from fixsweep.errors import InputError
from fixsweep.readers.paths import MEGABYTE

MAX_BYTES = 500 * MEGABYTE
MAX_WORKBOOK_BYTES = 250 * MEGABYTE  # unpacked; about five million cells
MAX_VALUES = 50_000_000
MAX_IMAGE_VALUES = 10_000_000
MAX_LIBSVM_INDEX = 10_000_000
MAX_VARIABLES = 10_000
MAX_TEXT_ROWS = 2_000_000
MAX_TEXT_CELLS = 5_000_000  # cells that are not numbers


def check_count(count: int, what: str = "values", limit: int = MAX_VALUES) -> None:
    if count > limit:
        raise InputError(f"the table has more than the limit of {limit:,} {what}.")
