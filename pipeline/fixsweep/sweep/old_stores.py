"""A sweep as fixsweep 0.1.0 read it, which is how its stores know it."""

from collections.abc import Callable

import numpy as np

from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.usercode.functions import LiveFunction
from fixsweep.sweep.usercode.old_stores import first_digest


class FirstReleaseInputs(Inputs):
    """Give it to `load_sweep`."""

    def numbers(self, listed: list[SweepValue] | np.ndarray) -> list[SweepValue] | np.ndarray:
        """With their rounding noise."""
        return listed

    def live_function(self, function: Callable[..., object], files: list[bytes]) -> LiveFunction:
        live = super().live_function(function, files)
        if not files:
            live.digest = first_digest(function, live.identity) or live.digest
        return live
