"""What the commands that run sweeps set for their own process."""

import os
from typing import Literal


def prepare_for_sweeps(*logs: Literal["stdout", "stderr"]) -> None:
    """Before NumPy loads. `logs` are the streams that hold nothing worth stopping a sweep for."""
    from fixsweep.running.work.log import treat_as_logs

    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"  # before macOS 15, its BLAS cannot be limited later
    treat_as_logs(*logs)
