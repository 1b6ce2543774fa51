"""Between an image's vector and its planes, one for each colour."""

import math

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr

Shape = tuple[int, ...]
"""Rows, columns and any colours."""


def planes(vector: np.ndarray, shape: Shape) -> np.ndarray:
    """As (colours, rows, columns). A grey image is not copied."""
    return np.ascontiguousarray(np.moveaxis(vector.reshape(*shape[:2], -1), -1, 0))


def flattened(image: np.ndarray) -> np.ndarray:
    return np.moveaxis(image, 0, -1).reshape(-1)


def as_image(name: str, value: Expr, shape: Shape) -> Expr:
    """The argument of the function `name`. A number fills it."""
    size = math.prod(shape)
    if value.axis not in (None, size):
        raise InputError(
            f"{name} takes the image's {size:,} values, and this vector has {value.axis:,}. Give "
            "it x."
        )
    return graph.fill(value, size)
