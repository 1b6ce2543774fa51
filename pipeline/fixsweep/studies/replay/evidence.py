"""What a store and a selection of it say of some runs, to check a replay by."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fixsweep.engine.batch import Results
from fixsweep.running.store.layout import FINGERPRINT, Layout
from fixsweep.running.store.store import Store
from fixsweep.studies.replay.cells import Cells
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.plan.fingerprints import fingerprints

_RELATIVE, _ABSOLUTE = 1e-6, 1e-9


class Match(IntEnum):
    NONE = 0
    TO_ROUNDING = 1
    BITS = 2


@dataclass(frozen=True)
class Evidence:
    """The selection's results, a row for each cell. `Attempts` has it grade each of its own."""

    status: np.ndarray
    iterations: np.ndarray
    final_error: np.ndarray
    trace: tuple[np.ndarray, np.ndarray] | None
    point: tuple[np.ndarray, np.ndarray] | None
    """These two with their labels along `iteration` and `component`."""
    tolerance: np.ndarray
    is_derived: np.ndarray
    """By `at_tolerance`, whose count is only an upper bound if the trace is sparse."""
    trace_dtype: str

    @classmethod
    def of(cls, cells: Cells, layout: Layout, tolerance: float) -> "Evidence":
        """`tolerance` is the sweep's, or 0."""
        status, iterations = cells.values("status"), cells.values("iterations")
        own = np.full(len(status), tolerance)
        if "tolerance_" in cells.ds:
            own = np.nan_to_num(cells.values("tolerance_"), nan=tolerance)
        return cls(
            status,
            iterations,
            cells.values("final_error"),
            cells.along("error", "iteration", int(iterations.max())),
            cells.along("x_final", "component", layout.components),
            own,
            own != tolerance,
            layout.trace_dtype,
        )

    def grade(self, rows: np.ndarray, results: Results) -> np.ndarray:
        """A `Match` for each of these cells."""
        now, is_derived = results.arrays, self.is_derived[rows]
        counts = now["iterations"], self.iterations[rows]
        ends_alike = np.where(is_derived, np.less_equal(*counts), np.equal(*counts))
        grades = [np.where(ends_alike & (now["status"] == self.status[rows]), Match.BITS, 0)]
        # Near a solution, an error is rounding noise in numbers as large as x or its first error.
        first = np.nan_to_num(now["error"][:, :2]).max(axis=1).clip(0, 1)
        size = np.maximum(np.abs(np.nan_to_num(now["x_final"], posinf=0, neginf=0)).max(1), first)
        last = [(now["final_error"][:, None], self.final_error[rows, None])]
        if self.point:
            components, points = self.point
            last.append((now["x_final"][:, components.astype(int) - 1], points[rows]))
        grades += [np.where(is_derived, Match.BITS, _grade(*pair, size)) for pair in last]
        if self.trace:
            recorded, errors = self.trace
            with np.errstate(over="ignore"):
                trace = now["error"][:, recorded.astype(int)].astype(self.trace_dtype)
            # `at_tolerance` leaves the trace as it was, past the earlier stop.
            then = np.where(recorded <= now["iterations"][:, None], errors[rows], np.nan)
            grades.append(_grade(trace, then, size))
        return np.min(grades, axis=0)


def _grade(now: np.ndarray, then: np.ndarray, size: np.ndarray) -> np.ndarray:
    is_same = (now == then) | (np.isnan(now) & np.isnan(then))
    is_close = np.isclose(now, then, _RELATIVE, _ABSOLUTE * size[:, None], equal_nan=True)
    return is_same.all(axis=1).astype(int) + is_close.all(axis=1)


def chunks_of(runs: Runs, layouts: Sequence[Layout]) -> tuple[Layout, np.ndarray, np.ndarray]:
    """The box that holds these runs, each one's chunk, and its place in that."""
    layout = next(item for item in layouts if item.label in (None, runs.algorithm.label))
    places = {**runs.places, **({"algorithm": np.zeros(runs.count, int)} if layout.group else {})}
    chunks, offsets = np.divmod(
        np.column_stack([places[name] for name in layout.sizes]),
        [layout.chunks[name] for name in layout.sizes],
    )
    return layout, chunks, offsets


def has_other_fingerprints(runs: Runs, stores: Sequence[Store]) -> bool:
    """Whether the store knows any of the runs as another computation."""
    layouts = [store.layout for store in stores]
    layout, chunks, offsets = chunks_of(runs, layouts)
    store, now = stores[layouts.index(layout)], fingerprints(runs).of_runs
    for chunk in np.unique(chunks, axis=0):
        own = (chunks == chunk).all(axis=1)
        stored = store.read(FINGERPRINT, tuple(chunk.tolist()))
        if stored is not None and (stored[tuple(offsets[own].T)] != now[own]).any():
            return True
    return False
