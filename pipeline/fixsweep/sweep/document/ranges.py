"""`range`, `linspace`, `logspace`, and space-filling samples: tables that stand for
lists of numbers.
"""

import math
import warnings

import numpy as np

from fixsweep.errors import InputError, SweepWarning, shortened, suggestion
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.sections import is_number

MAX_VALUES = 10_000_000
_MOST_SPELLED = 100_000  # numbers that are worth rounding one by one, through text
RANGES = ("range", "linspace", "logspace")
SAMPLES = ("sobol", "latin_hypercube")


def check_count(count: float) -> int:
    if count > MAX_VALUES:
        raise InputError(
            f"{count:,.0f} values; the limit for one entry is {MAX_VALUES:,}. Spread them over two."
        )
    if count < 1:
        raise InputError("there are no values. Give at least one, or remove the entry.")
    if count != int(count):
        raise InputError(f"the number of values, {count}, is not whole. Give a whole number.")
    return int(count)


def expand_range(table: dict[str, SweepValue]) -> np.ndarray:
    unknown = next((key for key in table if key not in RANGES), None)
    if unknown is not None or len(table) != 1:
        hint = "Give one of range, linspace and logspace."
        if unknown:
            hint = suggestion(unknown, (*RANGES, "paired", *SAMPLES))
        raise InputError(f"'{shortened(', '.join(table))}' is not a kind of range. {hint}")
    ((kind, given),) = table.items()
    numbers = list(given) if isinstance(given, list | np.ndarray) else [given]
    usable = all(is_number(number) and math.isfinite(number) for number in numbers)
    if kind == "range":
        if not usable or not 1 <= len(numbers) <= 3 or numbers[2:] == [0]:
            raise InputError(
                "range takes a count, or [start, stop, step] with a step that is not 0."
            )
        start, stop, step = [0, *numbers, 1] if len(numbers) == 1 else [*numbers, 1][:3]
        count = check_count(np.ceil(np.round((stop - start) / step, 9)))
        return _tidy(start + step * np.arange(count))
    if not usable or len(numbers) != 3:
        raise InputError(f"{kind} takes three numbers. Write {kind} = [first, last, count].")
    values = _tidy(np.linspace(numbers[0], numbers[1], check_count(numbers[2])))
    with np.errstate(over="ignore"):
        values = values if kind == "linspace" else _tidy(10.0**values, each=True)
    if not np.isfinite(values).all():
        raise InputError(
            f"{kind} overflows. The ends of logspace are exponents: [-3, 0, 4] is 0.001 to 1."
        )
    return values


def _tidy(values: np.ndarray, each: bool = False) -> np.ndarray:
    """Snap 0.30000000000000004 to 0.3, so that `.sel(p=0.3)` finds it and a finer grid meets the
    same numbers.
    """
    if values.dtype.kind != "f" or not np.isfinite(values).all() or not values.any():
        return values
    if each:
        if len(values) > _MOST_SPELLED:
            return values
        return np.array([float(f"{value:.15g}") for value in values])
    decimals = 14 - math.floor(math.log10(np.abs(values).max()))
    return np.round(values, decimals) + 0.0 if 0 <= decimals <= 22 else values


def draw_sample(kind: str, table: dict[str, SweepValue]) -> dict[str, np.ndarray]:
    """Columns of a Sobol or Latin-hypercube sample; `table[kind]` holds each parameter's bounds."""
    from scipy.stats import qmc

    if extra := table.keys() - {kind, "count", "seed"}:
        raise InputError(
            f"unknown key '{shortened(min(extra))}'. Parameters go inside {kind} = {{ … }}."
        )
    count, seed = table.get("count"), table.get("seed", 0)
    if not is_number(count) or not isinstance(seed, int) or seed < 0:
        raise InputError(
            "a sample needs its size, as in count = 64; its seed is a whole number from 0."
        )
    size = check_count(table["count"])
    bounds = {name: _bounds(name, given) for name, given in table[kind].items()}
    if kind == "sobol" and size & (size - 1):
        warnings.warn(
            f"A Sobol sample is balanced only for a power of 2; {size} is not one.", SweepWarning, 2
        )
    sampler = qmc.Sobol if kind == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings(action="ignore"):
        unit = sampler(len(bounds), rng=seed).random(size)
    return {
        name: low * (high / low) ** share if logarithmic else low + (high - low) * share
        for (name, (low, high, logarithmic)), share in zip(bounds.items(), unit.T, strict=True)
    }


def _bounds(name: str, given: SweepValue) -> tuple[float, float, bool]:
    logarithmic = isinstance(given, dict) and list(given) == ["log"]
    ends = given["log"] if logarithmic else given
    numeric = (
        isinstance(ends, list)
        and len(ends) == 2
        and all(is_number(end) and math.isfinite(end) for end in ends)
    )
    if not numeric or ends[0] >= ends[1] or (logarithmic and ends[0] <= 0):
        raise InputError(
            f"{name} needs its bounds: [low, high], or {{ log = [low, high] }} with 0 < low < high."
        )
    return ends[0], ends[1], logarithmic


def without_noise(values: np.ndarray) -> np.ndarray:
    """Given numbers, with those that are a short decimal but for rounding (as `numpy.linspace`
    makes them) put right.

    Any other number keeps every bit, so `.sel(angle=numpy.pi)` finds it.
    """
    if (
        values.dtype.kind != "f"
        or values.ndim != 1
        or not np.isfinite(values).all()
        or len(values) > _MOST_SPELLED
    ):
        return values
    if values.dtype.itemsize < 8:
        return values.astype(str).astype(float)
    short = np.array([float(f"{value:.8g}") for value in values])
    noise = 8 * np.spacing(np.abs(values))
    steps = np.diff(values)
    if len(steps) > 1 and steps[0] and np.allclose(steps, steps[0], rtol=1e-9, atol=0):
        # Along a range rounding adds up, and near 0 leaves a multiple of the step's last bit.
        noise = np.minimum(len(values) * noise.max(), 1e-9 * abs(steps[0]))
        short[(np.abs(values) <= noise) & (values % (np.spacing(abs(steps[0])) / 4) == 0)] = 0
    tidied = np.where(np.abs(short - values) <= noise, short, values)
    return tidied if len(np.unique(tidied)) == len(np.unique(values)) else values
