"""How each try of a search fared, and the order of the tries."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import runs
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.status import Status

DIMENSION = "try_number"
_TINY = 1e-300


@dataclass(frozen=True)
class Outcomes:
    """Arrays of the shape (try, case)."""

    status: np.ndarray
    value: np.ndarray
    final_error: np.ndarray
    residual: np.ndarray
    iterations: np.ndarray

    @staticmethod
    def of(own: xr.Dataset, metric: Metric) -> "Outcomes":
        """Of one algorithm's runs."""
        names = [
            metric.variable if item.name == "value" else item.name for item in fields(Outcomes)
        ]
        own = own[list({*names})].transpose(DIMENSION, ...).load(scheduler="synchronous")
        return Outcomes(*(own[name].values.reshape(own.sizes[DIMENSION], -1) for name in names))

    def __add__(self, later: "Outcomes") -> "Outcomes":
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Outcomes(*map(np.concatenate, pairs))

    def costs(self, metric: Metric, has_tolerance: bool) -> np.ndarray:
        """Lower is better. Infinite for a run that ranks last, and NaN where there is no run."""
        is_reached = metric.kind is Kind.RECORDED and (self.status == Status.CONVERGED).any()
        metric = replace(metric, needs_convergence=has_tolerance and (metric.is_cost or is_reached))
        found = runs.costs(metric, self.status, self.value, np.array(True))
        return np.where(self.status == Status.FAILED, np.inf, found)

    def merits(self, metric: Metric, has_tolerance: bool) -> pd.DataFrame:
        """Of each try, the weightiest first; lower is better.

        The later ones give a slope where no run converges yet, and where all diverge.
        """
        costs = self.costs(metric, has_tolerance)
        is_last = np.isinf(costs)
        finite = np.where(is_last, np.nan, costs)
        has_log = not metric.has_any_scale and not (finite < 0).any()
        # Problems have no common scale.
        scaled = _log(finite, 0.5 if metric.is_cost else _TINY) if has_log else _places(finite)
        is_broken = np.isin(self.status, [Status.DIVERGED, Status.FAILED])
        errors = _log(np.where(is_broken, np.nan, self.final_error), _TINY)
        return pd.DataFrame(
            {
                "last": is_last.sum(axis=1),
                "broken": is_broken.sum(axis=1),
                "cost": pd.DataFrame(scaled).mean(axis=1),
                "error": pd.DataFrame(errors).mean(axis=1),
                "lasting": -np.where(is_broken, self.iterations, 0).sum(axis=1),
            }
        ).round(9)


def ranks_of(merits: pd.DataFrame) -> np.ndarray:
    return merits.groupby(list(merits), dropna=False).ngroup().to_numpy()


def _log(values: np.ndarray, least: float) -> np.ndarray:
    return np.log(np.maximum(values, least))


def _places(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).rank().to_numpy()
