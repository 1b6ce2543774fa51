"""The blocks of all the boxes of a store, under one numbering."""

import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cached_property

import cloudpickle
import numpy as np

from fixsweep.errors import InputError, SweepWarning, shortened
from fixsweep.running.work.job import Job, Outcome
from fixsweep.sweep.plan.blocks import Block
from fixsweep.sweep.usercode.functions import LiveFunction
from fixsweep.sweep.usercode.own_modules import pickled_by_value
from fixsweep.sweep.validated import Sweep


@dataclass(frozen=True, eq=False)
class Jobs:
    """All that a worker needs. It is sent once, then asked for blocks."""

    each: Sequence[Job]

    @property
    def first(self) -> Job:
        """For what all share: the engines, the donors and the store's location."""
        return self.each[0]

    @property
    def sweep(self) -> Sweep:
        return self.first.plan.sweep

    @cached_property
    def _first_blocks(self) -> np.ndarray:
        return np.cumsum([0, *(len(job.plan) for job in self.each)])

    def __len__(self) -> int:
        return int(self._first_blocks[-1])

    def find(self, number: int) -> tuple[Job, int]:
        """The job that has this block, and its number there."""
        place = int(np.searchsorted(self._first_blocks, number, side="right")) - 1
        return self.each[place], number - int(self._first_blocks[place])

    def block(self, number: int) -> Block:
        job, own = self.find(number)
        return job.plan.block(own)

    def attempt(self, number: int, turn: AbstractContextManager[object] | None = None) -> Outcome:
        job, own = self.find(number)
        return job.attempt(own, turn)

    def pickled(self) -> bytes:
        live = [
            item.identity for item in self.sweep.code.values() if isinstance(item, LiveFunction)
        ]
        modules = sorted({name for identity in live for name in identity.modules})
        if not any(identity.compiled for identity in live):
            with suppress(Exception), pickled_by_value(modules):
                return cloudpickle.dumps(self)
        try:
            data = cloudpickle.dumps(self)
        except Exception as error:
            raise InputError(
                f"problem.operator: it cannot be sent to workers ({shortened(error)}). "
                'Put it in a file, and name it as "ops.py:T".'
            ) from None
        warnings.warn(
            f"{', '.join(modules)} cannot be sent to workers, so they import it themselves. Make "
            'sure that they find the same version, or name the function as "ops.py:T" and list '
            "the module in problem.files.",
            SweepWarning,
            2,
        )
        return data
