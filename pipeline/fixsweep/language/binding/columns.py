"""The numbers that a sweep gives each run, as the graph's symbols stand for them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Column:
    """A symbol's value at each place of a dimension; one value if `dimension` is None."""

    dimension: str | None
    values: np.ndarray
    random: bool = False
    """The values are seeds, and the symbol is a random vector drawn from them."""


class SizeIsSwept(Exception):
    """These columns decide a length or an index, so each of their values needs a
    graph of its own.
    """

    def __init__(self, columns: dict[str, Column]) -> None:
        self.columns = columns
