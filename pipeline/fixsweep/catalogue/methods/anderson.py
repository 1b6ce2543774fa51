"""Type II Anderson acceleration.

Its least squares is a batched Python step, which a kernel has its own code for.
"""

from collections.abc import Callable

import numpy as np

from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.graphs.graph import OPAQUE, UNSIZED, PythonStep
from fixsweep.language.methods.traced import Operator, Traced, name, norm, operation, where
from fixsweep.language.methods.tracing import method
from fixsweep.language.syntax.formula import Formula

MAX_MEMORY = 100
# regularization; a kernel uses the normal equations, which below it lose too many digits
LEAST_COMPILED = 1e-11


@frozen_as("_empty")
def _empty(x: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """The history: for each slot, newest first, a difference of residuals and one of images."""
    return np.zeros((int(memory.max()) * 2 * len(x), x.shape[1]))


@frozen_as("_remember")
def _remember(
    history: np.ndarray,
    residuals: np.ndarray,
    images: np.ndarray,
    forget: np.ndarray,
    memory: np.ndarray,
) -> np.ndarray:
    slots = history.reshape(-1, 2, *images.shape)
    newer = np.concatenate([np.stack([residuals, images])[None], np.where(forget, 0, slots[:-1])])
    is_kept = np.arange(len(newer))[:, None, None, None] < memory
    return np.where(is_kept, newer, 0).reshape(history.shape)


@frozen_as("_correction")
def _correction(
    history: np.ndarray, r: np.ndarray, weights: np.ndarray, regularization: np.ndarray
) -> np.ndarray:
    """ΔG·γ for the least γ that minimises ‖r − ΔR·γ‖² + regularization·‖ΔR‖²·‖γ‖²."""
    residuals, images = history.reshape(-1, 2, *r.shape).swapaxes(0, 1)
    scaled = (residuals * np.sqrt(weights)).T
    u, s, vt = np.linalg.svd(np.where(np.isfinite(scaled), scaled, 0), full_matrices=False)
    relative = s / s[:, :1]
    damping = regularization[:, None] * (relative**2).sum(axis=1, keepdims=True)
    inverse = np.where(
        relative > np.finfo(float).eps * len(r), relative / (relative**2 + damping) / s[:, :1], 0
    )
    gamma = np.einsum("rkm,rk->mr", vt, inverse * np.einsum("rdk,dr->rk", u, r * np.sqrt(weights)))
    return np.einsum("mdr,mr->dr", images, gamma)


def _step(function: Callable[..., np.ndarray], *args: Traced, axis: int) -> Traced:
    return operation("python", *args, value=(PythonStep(function), axis))


_NO_HISTORY = Formula(_step(_empty, name("x"), name("memory"), axis=OPAQUE).node)


@method(
    state={"image": "T(x)", "history": _NO_HISTORY, "evaluations": "safeguard != 0"},
    memory=5,
    regularization=1e-10,
    safeguard=True,
)
def Anderson(
    x: Traced,
    T: Operator,
    image: Traced,
    history: Traced,
    evaluations: Traced,
    memory: Traced,
    regularization: Traced,
    safeguard: Traced,
) -> tuple[Traced, dict[str, Traced]]:
    """Type II Anderson acceleration; the safeguard takes a plain step if the residual would grow"""
    r = x - image
    weights = operation("weights")
    candidate = image - _step(_correction, history, r, weights, regularization, axis=UNSIZED)
    rejected = where(safeguard, 1 - (norm(candidate - T(candidate)) <= norm(r)), 0)
    x_next = where(rejected, image, candidate)
    image_next = operation("rarely", rejected, T(image), T(candidate))
    changes = (x_next - image_next - r, image_next - image)
    history = _step(_remember, history, *changes, rejected, memory, axis=OPAQUE)
    return x_next, {
        "image": image_next,
        "history": history,
        "evaluations": evaluations + 1 + rejected,
    }
