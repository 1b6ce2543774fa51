"""The arrays that the runs of one instance share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fixsweep.language.graphs.graph import Held
from fixsweep.language.graphs.interpreter import Interpreter, Values
from fixsweep.language.spaces.linear_algebra import DenseOrSparse


class Instance(dict[str | Held, Any]):
    """The problem's own arrays by name; those that formulas describe are computed when they are
    first read.
    """

    def __init__(self, arrays: Mapping[str, DenseOrSparse], columns: Values) -> None:
        """`columns` holds one run's values."""
        super().__init__(arrays.items())
        self._columns = columns

    def __missing__(self, key: Held) -> Any:
        (value,) = Interpreter([self], np.zeros(1, int)).evaluate([key.owner], dict(self._columns))
        self[key] = value[0] if value.dtype == object else value[..., 0]
        return self[key]
