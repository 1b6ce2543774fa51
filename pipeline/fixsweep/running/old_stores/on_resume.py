"""All that a resume does differently because an earlier release began the store."""

import warnings
from collections.abc import Set

from fixsweep.errors import SweepWarning, shortened
from fixsweep.running.old_stores import first_release, old_arithmetic
from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.metadata import Found
from fixsweep.running.store.store import Store
from fixsweep.sweep.description.records import History, Identity
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.plan.blocks import Plan
from fixsweep.sweep.validated import Sweep
from fixsweep.version import __version__

_BEFORE_TIMING = ("0.1.0", "0.2.0", "0.3.0")
_KEEPS_ITS_TIMES = (
    'was begun before timing = "alone" existed, and keeps the times of batches. For times alone, '
    "write to a new store."
)


def as_its_release_read(loaded: Loaded, history: History) -> Loaded:
    return first_release.as_named_then(loaded) if first_release.began(history) else loaded


def without_later_keys(identity: Identity, history: History) -> Identity:
    """The shipped sweeps of the papers have since gained `timing`, and their old stores must still
    resume.
    """
    later = ["record.timing"] if history.begun_by in _BEFORE_TIMING else []
    return {key: mark for key, mark in identity.items() if key not in later}


def warn_of_kept_times(sweep: Sweep, found: Found) -> None:
    if sweep.record.is_timed_alone and not found.description.is_timed_alone:
        warnings.warn(f"{found.location} {_KEEPS_ITS_TIMES}", SweepWarning, 2)


class Doubts:
    """The chunks that an earlier release may have got wrong. `Resume` discards them."""

    def __init__(self, plan: Plan, store: Store, history: History) -> None:
        self.plan, self.store, self.history = plan, store, history
        self.causes = first_release.doubtful(plan.sweep, self.history)
        """By the label of each algorithm none of whose runs can be kept."""

    def of_whole_algorithms(self, written: Set[Chunk]) -> set[Chunk]:
        return {chunk for chunk in written if self._label(chunk) in self.causes}

    def of_arithmetic(self, kept: Set[Chunk]) -> set[Chunk]:
        if not old_arithmetic.applies(self.history):
            return set()
        return old_arithmetic.doubtful_chunks(self.plan, self.store, self.history.engines, kept)

    def warn(self, of_arithmetic: Set[Chunk]) -> None:
        location, begun_by = self.store.location, self.history.begun_by
        if of_arithmetic:
            labels = shortened(", ".join(dict.fromkeys(map(self._label, sorted(of_arithmetic)))))
            message = (
                f"{location}: some runs of {labels} are computed again, as {old_arithmetic.REASON}."
            )
            warnings.warn(message, SweepWarning, 2)
        if begun_by != __version__:
            warnings.warn(
                f"{location} was begun by fixsweep {begun_by}; rounding may differ.",
                SweepWarning,
                2,
            )
        for label, cause in self.causes.items():
            warnings.warn(
                f"{location}: the runs of {label} are computed again, as {cause}.", SweepWarning, 2
            )

    def settled(self) -> dict[str, str]:
        """The attributes that record that they were discarded."""
        marks = {
            "corrected_by": bool(self.causes),
            "rechecked_by": old_arithmetic.applies(self.history),
        }
        return {name: __version__ for name, applies in marks.items() if applies}

    def _label(self, chunk: Chunk) -> str:
        place = chunk[list(self.plan.sizes).index("algorithm")]
        return self.plan.label or self.plan.sweep.labels[place]
