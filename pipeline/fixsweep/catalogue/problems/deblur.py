"""Restoring a blurred, noisy image by forward–backward splitting."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import ClassVar

import numpy as np

from fixsweep.catalogue.problems.imaging import blurs
from fixsweep.catalogue.problems.imaging.haar import haar
from fixsweep.catalogue.problems.problem_library import FOLDER
from fixsweep.errors import InputError, SweepWarning
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.graphs.graph import Expr, Routine
from fixsweep.language.problems import problem
from fixsweep.language.problems.image_quality import Quality
from fixsweep.language.problems.pixels import as_image
from fixsweep.language.problems.problem import (
    COMPONENT,
    OfferedMetric,
    Parameter,
    Problem,
    Settings,
    data,
)
from fixsweep.language.spaces import matrices, vectors
from fixsweep.language.spaces.matrices import Matrix

_LEVELS = 4
_FFT_PASSES, _HAAR_PASSES = 15, 6
_QUALITY = OfferedMetric("higher", by_default=True)


@cache
def _camera() -> np.ndarray:
    """scikit-image's `camera` at 128 × 128. Photograph by Lav Varshney, CC0."""
    return np.load(FOLDER / "camera128.npy")


class Deblur(Problem):
    """The image that minimises ½‖Ax − b‖² + penalty·‖Wx‖₁, for a periodic blur A"""

    name = "deblur"
    parameters: ClassVar = {
        "image": Parameter(
            "image", None, "the true image: PNG, JPEG, TIFF or an array (a cameraman, 128 × 128)"
        ),
        "blur": Parameter("shape", "gaussian", "or 'motion', or 'box'", words=tuple(blurs.KINDS)),
        "width": Parameter(
            "shape", None, "standard deviation of the Gaussian, in pixels (1.6)", 0.01, 1000
        ),
        # A key `length` would turn length(x) into a product.
        "size": problem.count(
            None, "length of the motion (9), side of the box (5) or Gaussian (not cut)", high=1000
        ),
        "angle": Parameter("shape", None, "of the motion, in degrees anticlockwise (0)", -360, 360),
        "noise": Parameter("instance", 0.01, "standard deviation of the noise in b", 0, 1e100),
        "instance": problem.INSTANCE,
        "observation": Parameter(
            "shape", "raw", "or 'clipped', for b clipped to [0, 1]", words=("raw", "clipped")
        ),
        "penalty": Parameter("run", 0.001, "weight of the ℓ1 norm", 0),
        "basis": Parameter("shape", "haar", "or 'pixels', for W = I", words=("haar", "pixels")),
        "levels": problem.count(None, f"of the Haar transform ({_LEVELS})", high=24),
        "step": problem.RELATIVE_STEP,
        "solution": problem.SOLUTION,
        "shift": problem.SHIFT,
    }

    pieces = """
    J(v, lambda) = W'*soft(W*v, lambda*penalty)
    J_G(y, sigma) = (y + sigma*b)/(1 + sigma)
    L = 1
    T(x) = J(x - step/L*F(x), step/L)
    objective(x) = norm(A*x - b)^2/2 + penalty*norm(W*x, 1)
    """
    start = "observed"
    metrics: ClassVar = {
        **dict.fromkeys(("psnr", "ssim", "snr"), _QUALITY),
        **dict.fromkeys(("objective", "mse"), OfferedMetric()),
    }

    def __init__(
        self,
        image: np.ndarray | None,
        blur: str,
        observation: str,
        basis: str,
        levels: int | None,
        solution: np.ndarray | None,
        **of_blurs: float | None,
    ) -> None:
        self.image = _camera() if image is None else image
        if self.image.min() < -1e-6 or self.image.max() > 1 + 1e-6:
            raise InputError(
                f"image: scaled, it runs from {self.image.min():.6g} to {self.image.max():.6g}. "
                "Give values in [0, 1]."
            )
        defaults = blurs.KINDS[blur].defaults
        given = {key: value for key, value in of_blurs.items() if value is not None}
        for key in sorted(given.keys() - defaults.keys()):
            warnings.warn(
                f"{key}: the {blur} blur ignores it, and takes {' and '.join(defaults)}.",
                SweepWarning,
                2,
            )
        if basis == "pixels" and levels:
            warnings.warn('levels: it is ignored where basis = "pixels".', SweepWarning, 2)
        settings = tuple(_plain(given.get(key, default)) for key, default in defaults.items())
        self.image_shape = self.image.shape
        self.sizes = {COMPONENT: self.image.size}
        self.blur = blurs.Blur(self.image.shape, blur, settings)
        self.is_clipped = observation == "clipped"
        self.levels = (levels or _LEVELS) if basis == "haar" else 0
        self.quality = Quality(self.image)
        self.set_solution(solution)

    def arrays(self, instance: Mapping[str, float]) -> dict[str, np.ndarray | str]:
        pixels = self.image.reshape(-1)
        noise = np.random.default_rng(int(instance["instance"])).standard_normal(self.dim)
        b = blurs.blurred(self.blur, False, pixels) + instance["noise"] * noise
        b = np.clip(b, 0, 1) if self.is_clipped else b
        # Fingerprints see only an instance without noise.
        model = frozen_text((self.blur, self.is_clipped))
        return {"image": pixels, "b": b, "A'b": blurs.blurred(self.blur, True, b), "model": model}

    def offered(self) -> dict[str, Expr | Matrix]:
        a = matrices.of_unit_norm(blurs.blurred, (self.blur,), self.dim, _FFT_PASSES)
        b = data("b", self.dim)
        return {
            "A": a,
            "W": self._basis(),
            "b": b,
            "signal": data("image", self.dim),
            "observed": b,
        }

    def offered_functions(self) -> dict[str, Callable[..., Expr]]:
        return {"F": self._gradient, "J_F": self._resolvent, **self.quality.functions()}

    def operator(self, x: Expr, settings: Settings) -> Expr:
        basis, step = self._basis(), settings["step"]
        coefficients = basis.times(x - step * self._gradient(settings, x))
        threshold = step * settings["penalty"]
        return matrices.transposed(basis).times(
            coefficients - vectors.clip(coefficients, -threshold, threshold)
        )

    def _basis(self) -> Matrix:
        if not self.levels:
            return matrices.identity(self.dim)
        return matrices.of_unit_norm(haar, (self.image.shape, self.levels), self.dim, _HAAR_PASSES)

    def _gradient(self, _: Settings, x: Expr) -> Expr:
        twice = Routine(blurs.blurred_twice, (self.blur,), passes=_FFT_PASSES)
        return twice.on(as_image("F", x, self.image.shape), axis=self.dim) - data("A'b", self.dim)

    def _resolvent(self, _: Settings, v: Expr, step: Expr) -> Expr:
        if step.axis:
            raise InputError("the step of J_F is a vector. Give a number.")
        moved = as_image("J_F", v, self.image.shape) + step * data("A'b", self.dim)
        inverse = Routine(blurs.unblurred, (self.blur,), passes=_FFT_PASSES)
        return inverse.on(moved, step, axis=self.dim)


def _plain(number: float | None) -> float | None:
    """2 and 2.0 are one blur, and must have one name."""
    return int(number) if number is not None and number == int(number) else number
