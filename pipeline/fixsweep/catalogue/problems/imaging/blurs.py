"""Periodic blurs, applied by FFT. Their weights are positive and sum to 1, so each has norm 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fixsweep.language.graphs.frozen import frozen_as, frozen_text
from fixsweep.language.problems.pixels import Shape, flattened, planes

_GAUSSIAN_REACH = 9  # standard deviations, past which a weight is below rounding


def _gaussian(width: float, size: int | None) -> np.ndarray:
    size = size or 2 * math.ceil(_GAUSSIAN_REACH * width) + 1
    squares = (np.arange(size) - (size - 1) / 2) ** 2
    return np.exp((squares.min() - squares) / (2 * width**2))


def _box(size: int) -> np.ndarray:
    return np.ones(size)


def _motion(length: int, angle: float) -> np.ndarray:
    """A pixel weighs 1 less its distance from a segment, whose ends are `length` − 1 apart."""
    half, cos, sin = (length - 1) / 2, math.cos(math.radians(angle)), math.sin(math.radians(angle))
    right = np.arange(-math.ceil(half) - 1, math.ceil(half) + 2)
    up = -right[:, None]
    beyond = np.maximum(np.abs(right * cos + up * sin) - half, 0)
    return np.maximum(1 - np.hypot(beyond, up * cos - right * sin), 0)


class Kind(NamedTuple):
    weights: Callable[..., np.ndarray]
    """Around the middle. One row of them serves both directions."""
    defaults: dict[str, float | None]


KINDS = {
    "gaussian": Kind(_gaussian, {"width": 1.6, "size": None}),
    "motion": Kind(_motion, {"size": 9, "angle": 0}),
    "box": Kind(_box, {"size": 5}),
}


@dataclass(frozen=True)
class Blur:
    shape: Shape
    kind: str
    settings: tuple[float | None, ...]

    @property
    def frozen_text(self) -> str:
        shape, kind, settings = map(frozen_text, (self.shape, self.kind, self.settings))
        return f"Blur(shape={shape}, kind={kind}, settings={settings})"


def _wrapped(weights: np.ndarray, length: int) -> np.ndarray:
    """The first axis, wound round a circle.

    An even window reaches further back, as in scipy.ndimage's filters.
    """
    wound = np.zeros((length, *weights.shape[1:]))
    np.add.at(wound, (len(weights) // 2 - np.arange(len(weights))) % length, weights)
    return wound


@lru_cache(maxsize=2)
def _spectra(blur: Blur) -> tuple[np.ndarray, np.ndarray]:
    """Of A; and of AᵀA, which is real, with each gain twice: for a real and an imaginary part."""
    from scipy import fft

    weights = KINDS[blur.kind].weights(*blur.settings)
    rows, columns = blur.shape[:2]
    if weights.ndim == 1:
        kernel = np.outer(_wrapped(weights, rows), _wrapped(weights, columns))
    else:
        kernel = _wrapped(_wrapped(weights, rows).T, columns).T
    spectrum = fft.rfft2(kernel / kernel.sum())
    return spectrum, np.repeat(np.abs(spectrum) ** 2, 2, axis=1)


def _filtered(blur: Blur, vector: np.ndarray, gains: np.ndarray) -> np.ndarray:
    from scipy import fft

    spectrum = fft.rfft2(planes(vector, blur.shape))
    parts = spectrum.view(gains.dtype)
    parts *= gains
    spectrum = fft.ifft(spectrum, axis=-2, overwrite_x=True)  # irfft2 would copy it first
    return flattened(fft.irfft(spectrum, blur.shape[1]))


@frozen_as("blurred")
def blurred(blur: Blur, adjoint: bool, vector: np.ndarray) -> np.ndarray:
    spectrum, _ = _spectra(blur)
    return _filtered(blur, vector, spectrum.conj() if adjoint else spectrum)


@frozen_as("blurred_twice")
def blurred_twice(blur: Blur, vector: np.ndarray) -> np.ndarray:
    """AᵀA·v."""
    return _filtered(blur, vector, _spectra(blur)[1])


@frozen_as("unblurred")
def unblurred(blur: Blur, vector: np.ndarray, weight: float) -> np.ndarray:
    """(I + weight·AᵀA)⁻¹·v."""
    return _filtered(blur, vector, 1 / (1 + weight * _spectra(blur)[1]))
