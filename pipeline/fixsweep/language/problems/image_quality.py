"""How close an image, clipped to [0, 1], is to the true one.

SSIM is that of Wang, Bovik, Sheikh and Simoncelli (2004), as scikit-image computes it with Gaussian
weights.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from fixsweep.errors import SweepWarning
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.graphs.graph import Expr, Routine
from fixsweep.language.problems.pixels import as_image, planes
from fixsweep.language.problems.problem import Settings
from fixsweep.language.spaces.vectors import Given

_SIGMA, _RADIUS = 1.5, 5
_WINDOW = 2 * _RADIUS + 1
_C1, _C2 = 0.01**2, 0.03**2


class Quality:
    def __init__(self, image: np.ndarray) -> None:
        self.truth, self.shape = Given(image), image.shape

    def functions(self) -> dict[str, Callable[..., Expr]]:
        return {"psnr": self.psnr, "ssim": self.ssim, "snr": self.snr, "mse": self.mse}

    def mse(self, _: Settings, x: Expr) -> Expr:
        return self._mse("mse", x)

    def psnr(self, _: Settings, x: Expr) -> Expr:
        return -10 * graph.elementwise("log10", self._mse("psnr", x))

    def snr(self, _: Settings, x: Expr) -> Expr:
        return 10 * graph.elementwise("log10", self._mse("snr", graph.ZERO) / self._mse("snr", x))

    def ssim(self, _: Settings, x: Expr) -> Expr:
        if min(self.shape[:2]) < _WINDOW:
            warnings.warn(
                f"ssim: the image is {self.shape[0]} × {self.shape[1]} and the window {_WINDOW} × "
                f"{_WINDOW}, so the image is mirrored along a side that is too short. Other "
                "programs give no SSIM for it.",
                SweepWarning,
                2,
            )
        return Routine(similarity, (self.truth,), passes=60).on(as_image("ssim", x, self.shape))

    def _mse(self, name: str, x: Expr) -> Expr:
        return Routine(mean_squared_error, (self.truth,), passes=3).on(
            as_image(name, x, self.shape)
        )


@frozen_as("mean_squared_error")
def mean_squared_error(truth: Given, vector: np.ndarray) -> np.floating:
    errors = np.clip(vector, 0, 1)
    errors -= truth.array.reshape(-1)
    return np.square(errors, out=errors).mean()


def _local_means(image: np.ndarray) -> np.ndarray:
    """Where the window lies inside the image; along a side that is too short for it, everywhere."""
    from scipy.ndimage import gaussian_filter1d

    rows, columns = (
        slice(_RADIUS, -_RADIUS) if side >= _WINDOW else slice(None) for side in image.shape[1:]
    )
    smoothed = partial(gaussian_filter1d, sigma=_SIGMA, radius=_RADIUS)
    down = smoothed(image, axis=1, output=np.empty_like(image))[:, rows]
    return smoothed(down, axis=2, output=down)[:, :, columns]


@lru_cache(maxsize=2)
def _moments(truth: Given) -> tuple[np.ndarray, ...]:
    """Its planes, its local means, and its shares of the two denominators."""
    image = planes(truth.array, truth.array.shape)
    mean = _local_means(image)
    return image, mean, mean**2 + _C1, _local_means(image**2) - mean**2 + _C2


@frozen_as("similarity")
def similarity(truth: Given, vector: np.ndarray) -> np.floating:
    true_image, true_mean, brightness, contrast = _moments(truth)
    image = planes(np.clip(vector, 0, 1), truth.array.shape)
    mean = _local_means(image)
    product, square = mean * true_mean, mean**2
    above = (2 * product + _C1) * (2 * (_local_means(image * true_image) - product) + _C2)
    above /= (square + brightness) * (_local_means(image**2) - square + contrast)
    return above.mean()
