"""How a run ended: the codes of a store's `status` and `cause_` variables."""

from collections.abc import Mapping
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


class Cause(IntEnum):
    """Why a run diverged: the codes of a store's `cause_` variable."""

    NONE = 0
    OVERFLOW = 1
    NOT_A_NUMBER = 2
    ERROR = 3
    START = 4
    PASSES = 5
    CONDITION = 6
    EMPTY_SET = 7
    INDEX = 8
    ARGMIN = 9


CAUSE = "cause_"
MAX_PASSES = 1_000
MAX_ARGMIN_PASSES = 5_000

_IN_WORDS = {
    Cause.NONE: "the store does not record why",
    Cause.OVERFLOW: "the iterate overflowed, or a step divided by zero",
    Cause.NOT_A_NUMBER: "a step gave NaN, as 0/0, inf - inf or the log of a negative number does",
    Cause.ERROR: "the iterate is finite, but its error is not",
    Cause.START: "the start is not finite",
    Cause.PASSES: f"a loop reached the limit of {MAX_PASSES:,} passes in one update",
    Cause.CONDITION: "the condition of an if or a loop compared with NaN",
    Cause.EMPTY_SET: "a set became empty, or the bounds of clip or soft crossed",
    Cause.INDEX: "an index was out of range",
    Cause.ARGMIN: "an argmin was not solved to 1e-10; it needs a smooth, strongly convex formula",
}


def causes_in_words(counts: Mapping[int, int]) -> list[str]:
    """Of the diverged runs by cause, the commonest first."""
    ordered = sorted(counts.items(), key=lambda item: -item[1])
    return [f"{count:,} diverged: {_IN_WORDS[Cause(cause)]}" for cause, count in ordered if count]
