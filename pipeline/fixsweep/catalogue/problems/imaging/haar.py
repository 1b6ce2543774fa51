"""The orthonormal Haar transform of an image of any size.

A level puts the sums of neighbours before their differences, down the rows and then along them, and
the next level works on the corner of sums. An odd row or column has no neighbour, and joins the
sums as it is.
"""

import math

import numpy as np

from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.problems.pixels import Shape, flattened, planes

_ROOT_2 = math.sqrt(2)


@frozen_as("haar")
def haar(shape: Shape, levels: int, inverse: bool, vector: np.ndarray) -> np.ndarray:
    source = planes(vector, shape)
    result = 0.5 * source if inverse else np.empty_like(source)
    between = np.empty_like(source)
    for level in reversed(range(levels)) if inverse else range(levels):
        corner = (slice(None), *(slice(math.ceil(length / 2**level)) for length in shape[:2]))
        part, halfway = result[corner], between[corner]
        if inverse:
            _merge(part.swapaxes(1, 2), halfway.swapaxes(1, 2))
            _merge(halfway, part)
        else:
            _split(part if level else source, halfway)
            _split(halfway.swapaxes(1, 2), part.swapaxes(1, 2))
        if level or not inverse:  # the copy took the last one's share
            part *= 0.5  # for both directions at once
    return flattened(result)


def _split(image: np.ndarray, out: np.ndarray) -> None:
    """√2 times one step down the rows."""
    pairs, odd = divmod(image.shape[1], 2)
    first, second = image[:, : 2 * pairs : 2], image[:, 1::2]
    np.add(first, second, out=out[:, :pairs])
    np.subtract(first, second, out=out[:, pairs + odd :])
    if odd:
        out[:, pairs] = _ROOT_2 * image[:, -1]


def _merge(image: np.ndarray, out: np.ndarray) -> None:
    """The adjoint of `_split`."""
    pairs, odd = divmod(image.shape[1], 2)
    sums, differences = image[:, :pairs], image[:, pairs + odd :]
    np.add(sums, differences, out=out[:, : 2 * pairs : 2])
    np.subtract(sums, differences, out=out[:, 1::2])
    if odd:
        out[:, -1] = _ROOT_2 * image[:, pairs]
