"""How a run ended: the codes of a store's `status` variable."""

from enum import IntEnum


class Status(IntEnum):
    PENDING = 0
    CONVERGED = 1
    MAX_ITERATIONS = 2
    DIVERGED = 3
    FAILED = 4
    LEFT_OUT = 5
    """No run: the problem cannot serve the algorithm, or the start is another problem's."""


FINISHED = (Status.CONVERGED, Status.MAX_ITERATIONS, Status.DIVERGED)
"""Of the runs that have a result, good or bad."""
