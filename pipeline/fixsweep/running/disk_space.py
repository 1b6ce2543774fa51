"""Whether the results of a sweep fit on the disk."""

import math

from fixsweep.running.store.layout import Layout
from fixsweep.running.store.location import Location
from fixsweep.sweep.validated import Sweep


def size_text(size: float) -> str:
    power = min(int(math.log(max(size, 1), 1000)), 5)
    unit = ("bytes", "kB", "MB", "GB", "TB", "PB")[power]
    return f"{size / 1000**power:,.{1 if power else 0}f} {unit}"


def disk_shortage(sweep: Sweep, layout: Layout, location: Location) -> str | None:
    needed, free = sweep.cells * layout.bytes_per_run, location.free_bytes()
    if free is None or needed <= free:
        return None
    fix = sweep.advice_on_copies or (
        'In [record], keep less with trace = "log" or "none", dtype = "float32" or '
        "iterates = false; or use a larger disk."
    )
    return (
        f"record: the results need up to {size_text(needed)}, and the disk has {size_text(free)} "
        f"free. {fix}"
    )
