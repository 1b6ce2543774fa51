"""Runs that count as converged, and yet ended far from a solution."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from fixsweep.language.graphs.graph import walk
from fixsweep.language.syntax.formula import parse
from fixsweep.results.dataset import boxes, grid, origin, problems, runs
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.caution import Caution
from fixsweep.results.dataset.labels import percent
from fixsweep.results.dataset.outcomes import SOUND, count
from fixsweep.status import Status
from fixsweep.sweep.description.records import ProblemRecord, Swept

_FAR = 100  # times both the tolerance and what the best rival reached on the same case
_GROSS = 1e5  # times the tolerance, which no choice of step size explains
_ONWARD = 10  # times the updates that a run made, at the pace at which it stopped
_HUGE = 1e140  # squares of a diverged run must not overflow
NOTABLE = 0.1  # of an algorithm's converged runs


@dataclass(frozen=True)
class Endings:
    """How near a solution each run ended."""

    converged: xr.DataArray
    residual: xr.DataArray
    distance: xr.DataArray
    """The root mean square of the components; NaN where no solution is known."""
    stalled: xr.DataArray
    tolerance: float
    reach: float
    """The distance at which the error meets the tolerance."""
    problems: str | None
    """Their dimension, if there are several."""

    def share(self, algorithm: str) -> float:
        stalled, converged = (
            int(item.sel(algorithm=algorithm).sum()) for item in (self.stalled, self.converged)
        )
        return stalled / max(converged, 1)

    @cached_property
    def stalling(self) -> list[str]:
        """On any one problem: among many, it would be lost in the whole."""
        pooled = [dim for dim in self.stalled.dims if dim not in ("algorithm", self.problems)]
        shares = self.stalled.sum(pooled) / self.converged.sum(pooled).clip(min=1)
        highest = shares.max(self.problems) if self.problems else shares
        return shares["algorithm"].values[highest.values >= NOTABLE].tolist()

    def figures(self, algorithm: str, cases: xr.DataArray) -> str:
        """Its medians on these cases, beside the best rival's."""
        parts = []
        measures = {"residual": self.residual, "distance to the solution": self.distance}
        for name, values in measures.items():
            own, rival = (
                item.sel(algorithm=algorithm, drop=True).values[cases.values]
                for item in (values, _best_rival(values))
            )
            if not np.isnan(own).all():
                against = (
                    f" (rivals: {np.nanmedian(rival):.2g})" if np.isfinite(rival).any() else ""
                )
                parts.append(f"{name} of {np.nanmedian(own):.2g}{against}")
        return f"a median {' and '.join(parts)}"

    def near_text(self, algorithm: str) -> str:
        """Of one that does not stall. Its residual may be of only a part of the problem."""
        converged, residual, distance = (
            item.sel(algorithm=algorithm, drop=True)
            for item in (self.converged, self.residual, self.distance)
        )
        is_gross = (residual > _GROSS * self.reach) & distance.isnull() & converged
        how = (
            f" by the problem's own error, which is under {self.tolerance:g}, though"
            if 2 * is_gross.sum() > converged.sum()
            else ","
        )
        figures = self.figures(algorithm, converged)
        return f"the converged runs of {algorithm} end near a solution{how} with {figures}"

    def stall_text(self, algorithm: str) -> str:
        figures = self.figures(algorithm, self.stalled.sel(algorithm=algorithm, drop=True))
        return (
            f"{algorithm} stalls: {percent(self.share(algorithm))} of its runs that met the "
            f"tolerance of {self.tolerance:g} stopped far from a solution, with {figures}"
        )


def endings(ds: xr.Dataset) -> Endings | None:
    """Of a loaded dataset; None without a tolerance, or anything to measure by."""
    if not _may_stall(ds):
        return None
    ds = boxes.sampled(ds)
    tolerance, converged = runs.tolerance(ds), ds["status"] == Status.CONVERGED
    if tolerance is None or not converged.any():
        return None
    error = description(ds).tables.stop.get("error")
    is_default = error is None and origin.described(ds, origin.ERROR)
    sound = ds["status"].isin(SOUND)
    residual = ds["residual"].where(sound)
    distance = xr.full_like(residual, np.nan) if is_default else _distance(ds).where(sound)
    if residual.isnull().all() and distance.isnull().all():
        return None
    reach = max(tolerance, tolerance**0.5) if _may_be_squared(ds, error) else tolerance

    def is_far(values: xr.DataArray) -> xr.DataArray:
        return values > _FAR * np.maximum(_best_rival(values), reach)

    near, gross = (distance <= _FAR * reach) | is_default, residual > _GROSS * reach
    stalled = is_far(distance) | (is_far(residual) & gross) | (~near & (is_far(residual) | gross))
    if error is not None and _is_a_step(error):
        # Steps that shrink go no further than this in all. A residual of F has another scale than
        # x.
        onward = _ONWARD * reach * ds["iterations"].clip(min=_ONWARD / 2)
        has_t = "evaluations" in ds and bool(ds["evaluations"].max() > 0)
        stalled |= (distance > onward) & (distance > _ONWARD * _best_rival(distance))
        stalled |= (residual > onward) & ~near & has_t
    return Endings(
        converged, residual, distance, stalled & converged, tolerance, reach, problems.dimension(ds)
    )


def stall_cautions(ds: xr.Dataset) -> list[Caution]:
    if (found := endings(ds)) is None:
        return []
    return [Caution("stall", f"{found.stall_text(name)}.", name) for name in found.stalling]


def sample_note(ds: xr.Dataset) -> str:
    """Of a large dataset, which `endings` does not read whole."""
    return boxes.sample_note(ds, "Stalls were sought") if _may_stall(ds) else ""


def _may_stall(ds: xr.Dataset) -> bool:
    return runs.tolerance(ds) is not None and "residual" in ds and count(ds, Status.CONVERGED) > 0


def _best_rival(values: xr.DataArray) -> xr.DataArray:
    """For each run, the lowest value of another algorithm on the same case; NaN if
    there is none.
    """
    axis = values.get_axis_num("algorithm")
    padded = np.concatenate(
        [values.values, np.full_like(values.values.take([0], axis), np.nan)], axis
    )
    lowest, second = (np.sort(padded, axis).take([place], axis) for place in (0, 1))
    return values.copy(data=np.where(values.values == lowest, second, lowest))


def _is_a_step(error: str) -> bool:
    """The length of the last update, and not a share or a multiple of it."""
    return bool(
        re.fullmatch(
            r"(norm\(|‖)(x_next-x|x-x_next|x-x_prev|x_prev-x)(\)|‖)", error.replace(" ", "")
        )
    )


def _may_be_squared(ds: xr.Dataset, error: str | None) -> bool:
    """Such an error meets the tolerance at a distance of its square root."""
    if error is None:
        return any(
            item.name in ("split-feasibility-l2", "custom") for item in problems.described(ds)
        )
    return any(item.op in ("square", "pow", "inner") for item in walk([parse(error)]))


def _distance(ds: xr.Dataset) -> xr.DataArray:
    unknown, records = xr.full_like(ds["residual"], np.nan), problems.described(ds)
    if (
        "x_final" not in ds
        or "component" not in ds.dims
        or not records
        or not origin.described(ds, origin.PROBLEM)
    ):
        return unknown
    several, found = problems.dimension(ds), []
    for place, record in enumerate(records):
        at = {several: [place]} if several else {}
        part = ds.isel(at)
        if (solution := _solution(part, record)) is None:
            found.append(unknown.isel(at))
        else:
            squares = ((part["x_final"] - solution).clip(-_HUGE, _HUGE) ** 2).mean("component")
            found.append(
                unknown.isel(at).copy(data=np.sqrt(squares.transpose(*grid.dimensions(ds)).values))
            )
    return xr.concat(found, several, coords="minimal", compat="override") if several else found[0]


def _solution(ds: xr.Dataset, record: ProblemRecord) -> xr.DataArray | None:
    if record.x_true == "solution" and "x_true" in ds:
        return ds["x_true"]
    swept = [ds[name] for name in map(str, ds.coords) if entry_name(ds, name) == "shift"]
    stated, solution = record.shift, record.solution
    if isinstance(stated, Swept):
        shift = swept[0] if swept else xr.DataArray(None)
    else:
        shift = xr.DataArray(stated)
    if solution is None or shift.dtype.kind not in "if" or not origin.described(ds, origin.CASE):
        return None
    # A solution that is one number is stored for the first size only.
    beyond = solution[0] if len(set(solution)) == 1 else np.nan
    components = ds["component"].values
    point = np.append(solution, beyond)[np.minimum(components - 1, len(solution))]
    return xr.DataArray(point, dims="component") + shift
