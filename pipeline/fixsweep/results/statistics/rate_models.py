"""How one run's error falls: where rounding takes over, and which model fits the part before."""

from typing import NamedTuple

import numpy as np

MODELS = ("power", "linear", "superlinear", "none")
_FEWEST_POINTS = 4
_GOOD_FIT, _CLOSE_FIT = 0.9, 0.99  # R²
_STEADY = 1.5  # the most by which the slopes of a window's halves may differ
_CLEAR = 100  # times the plateau: above this, rounding is about 1% of the error or less
_DEEP = 1e-4  # of the largest error; a trace that levels off above this has stalled
# Of the first error: the last values before an exact 0 are a few units of rounding.
_AT_ZERO = 1e-13


class Fit(NamedTuple):
    model: str
    order: float = np.nan
    """Of the power law; for a superlinear run, the p of eₙ₊₁ ≈ C·eₙ^p."""
    factor: float = np.nan
    r_squared: float = np.nan
    plateau: float = np.nan


def fit(iteration: np.ndarray, error: np.ndarray) -> Fit | None:
    """Of a run's recorded errors up to its stop. None if too few are left to fit."""
    # An error of the steps has no value before the first.
    has_start = len(error) > 0 and error[0] > 0
    iteration, error = (item[int(not has_start) :] for item in (iteration, error))
    length = _leading(np.isfinite(error) & (error > 0))
    plateau = _plateau(error[:length]) if length else np.nan
    floor = (
        _CLEAR * plateau if plateau > 0 else _AT_ZERO * error[0] if 0 < length < len(error) else 0
    )
    length = _leading(error[:length] > floor)
    iteration, logs = iteration[:length].astype(float), np.log(error[:length])
    if length < 3:
        return None
    window = iteration >= max(iteration[-1] / 4, 1)
    last = max(int(window.sum()), _FEWEST_POINTS)
    found = [_superlinear(iteration[-last:], logs[-last:])]
    # Rounding may have cut the last step short, which lowers its order.
    if logs[-1] < logs[-2] + np.log(0.1):
        found.append(_superlinear(iteration[-last - 1 : -1], logs[-last - 1 : -1]))
    if any(found):
        return max(filter(None, found), key=lambda item: item.order)._replace(plateau=plateau)
    if window.sum() < _FEWEST_POINTS:
        return None
    whole = _power_or_linear(iteration[window], logs[window], plateau)
    late = iteration >= iteration[-1] * 2 / 3
    if (
        whole.model == "none"
        and late.sum() >= 2 * _FEWEST_POINTS
        and np.ptp(logs[late]) > np.log(_CLEAR)
    ):
        # A slow phase may last long, as until a lasso has found its support. So short a stretch
        # must fit closely.
        ending = _power_or_linear(iteration[late], logs[late], plateau)
        return ending if ending.r_squared > _CLOSE_FIT else whole
    return whole


def _leading(holds: np.ndarray) -> int:
    return len(holds) if holds.all() else int(holds.argmin())


def _plateau(error: np.ndarray) -> float:
    """The level at which the error has stopped falling, far below where it began; NaN
    if it has not.
    """
    level = float(np.sort(error[-3:])[len(error[-3:]) // 2])
    if level > _DEEP * error.max():
        return np.nan
    if (error[-2:] == level).all():
        return level
    # Noise has no trend, and no steady fall from one value to the next.
    tail = np.log(error[np.argmax(error <= 4 * level) :])
    if len(tail) < 2 * _FEWEST_POINTS or np.mean(np.diff(tail) < 0) > 0.75:
        return np.nan
    earlier, later = np.array_split(tail, 2)
    return float(np.exp(later.mean())) if earlier.mean() - later.mean() < 0.2 else np.nan


def _superlinear(iteration: np.ndarray, logs: np.ndarray) -> Fit | None:
    """The factor of each update must shrink, by a steady order. A slower phase may come first."""
    slopes = np.diff(logs) / np.diff(iteration)
    quickening = _leading(((slopes[1:] < slopes[:-1]) & (slopes[:-1] < 0))[::-1])
    slopes = slopes[-quickening - 1 :]
    middles = ((iteration[1:] + iteration[:-1]) / 2)[-quickening - 1 :]
    if not quickening or slopes[-1] > np.log(0.1) or slopes[-1] > slopes[0] - np.log(3):
        return None
    orders = (slopes[1:] / slopes[:-1]) ** (1 / np.diff(middles))
    # One order cannot be checked against another, so it must be all there is, and steep.
    if quickening == 1:
        is_steep = len(logs) == 3 and logs[-1] - logs[0] < np.log(1e-6)
        return Fit("superlinear", orders[0]) if is_steep else None
    # A high order reaches rounding before it has settled.
    leeway = 1.6 if slopes[-1] < np.log(1e-3) else 1.3
    if not 1 / leeway < orders[-1] / orders[-2] < leeway:
        return None
    last = slice(-min(quickening + 2, _FEWEST_POINTS), None)
    return Fit("superlinear", orders[-1], r_squared=_line(logs[last][:-1], logs[last][1:])[1])


def _power_or_linear(iteration: np.ndarray, logs: np.ndarray, plateau: float) -> Fit:
    across = {"power": np.log(iteration), "linear": iteration}
    lines = {model: _line(x, logs) for model, x in across.items()}
    model = max(lines, key=lambda name: lines[name][1])
    if lines[model][1] < _GOOD_FIT or not _is_straight(across[model], logs):
        return Fit("none", plateau=plateau)
    return Fit(model, 0.0 - lines["power"][0], np.exp(lines["linear"][0]), lines[model][1], plateau)


def _is_straight(x: np.ndarray, y: np.ndarray) -> bool:
    """R² stays high along a bend, as toward a limit other than 0.

    Scatter may explain a difference of slopes.
    """
    cut = int(np.searchsorted(x, (x[0] + x[-1]) / 2).clip(2, len(x) - 2))
    (first, first_fit), (second, second_fit) = _line(x[:cut], y[:cut]), _line(x[cut:], y[cut:])
    if first * second <= 0:
        return False
    return max(first / second, second / first) < _STEADY / min(first_fit, second_fit) ** 0.5


def _line(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The slope and R² of the least-squares line."""
    dx, dy = x - x.sum() / len(x), y - y.sum() / len(y)
    xx, xy, yy = float(dx @ dx), float(dx @ dy), float(dy @ dy)
    return xy / xx, xy**2 / (xx * yy) if (y != y[0]).any() else 0.0
