"""Hand a batch to its kernel, in packs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fixsweep.engine.batch import Batch, Progress
from fixsweep.engine.compiled.cache import compiled
from fixsweep.engine.compiled.layout import DataLayout
from fixsweep.engine.compiled.source import KernelSource
from fixsweep.engine.program import Program
from fixsweep.engine.sequences import Table

_NOTHING = np.zeros(0)


def lane_width(program: Program) -> int:
    """Two AVX2 registers hide latency and leave enough for a matrix product; huge vectors get fewer, to save memory."""
    return 8 if program.widest <= 200_000 else 2


def compiled_engine(batch: Batch) -> Callable[[Progress], "CompiledEngine"]:
    """Compile the batch's kernel, or fetch it; the result starts the engine."""
    mixed = len(batch.instances) > 1 and batch.count < 3 * len(batch.instances)
    source = kernel_source(batch.program, batch.instances[0], mixed)
    return partial(CompiledEngine, source, compiled(source.text, source.width))


def kernel_source(program: Program, arrays: dict[str, Any], mixed: bool) -> KernelSource:
    if mixed not in program.kernels:
        program.kernels[mixed] = KernelSource(program, DataLayout(program, arrays), lane_width(program), mixed)
    return program.kernels[mixed]


class CompiledEngine:
    def __init__(self, source: KernelSource, kernel: Any, progress: Progress) -> None:
        self.source, self.kernel, self.progress = source, kernel, progress
        self.data = source.layout.values(progress.batch.instances)
        self.runs = np.empty((source.run_size, progress.batch.count))
        for item, values in (progress.state | progress.fixed).items():
            rows = self.runs[source.memory[item] :][: source.length(item)]
            rows[:] = values
            if item in progress.state:
                progress.state[item] = rows if item.axis else rows[0]
        self.nonzero = np.zeros(source.program.widest, np.int64)
        padded = np.zeros(source.work_size * source.width + 8)
        self.work = padded[-padded.ctypes.data % 64 // 8 :]  # a vector that straddles cache lines loads at half speed

    def advance(self, runs: np.ndarray, first: int, last: int, tables: list[Table], tested: bool) -> None:
        batch, rules, arrays = self.progress.batch, self.progress.rules, self.progress.results.arrays
        members, masks = self._packs(batch.instance[runs])
        starts = np.cumsum([0, *(table.values.shape[1] for table in tables)])
        joined = np.empty((last - first, starts[-1]))
        for table, start, stop in zip(tables, starts, starts[1:], strict=False):
            joined[:, start:stop] = table.values
        traces = runs * len(rules.recorded)
        groups = [runs, traces, traces * self.progress.components, batch.instance[runs] * self.source.layout.size]
        groups += [table.row + start for table, start in zip(tables, starts, strict=False)]
        self.kernel(
            self.work,
            self.nonzero,
            masks,
            np.stack([group[members] for group in groups], axis=1).ravel(),
            self.runs.ravel(),
            batch.count,
            self.data,
            self.source.layout.indices,
            joined.ravel(),
            starts[-1],
            rules.slots(first, last),
            first,
            rules.max_iterations,
            rules.tolerance,
            -1 if tested else 0,
            *(arrays.get(name, _NOTHING).ravel() for name in ("iterations", "final_error", "error", "iterates")),
        )

    def _packs(self, instance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pack's runs, and the mask of lanes in use; spare lanes repeat its last run."""
        width = self.source.width
        ends = np.append(np.flatnonzero(np.diff(instance) * (not self.source.mixed)) + 1, len(instance))
        packs = -(-np.diff(ends, prepend=0) // width)
        end = np.repeat(ends, packs)
        within = np.arange(packs.sum()) - np.repeat(np.cumsum(packs) - packs, packs)
        start = np.repeat(np.append(0, ends[:-1]), packs) + within * width
        members = np.minimum(start[:, None] + np.arange(width), end[:, None] - 1)
        return members, (1 << np.minimum(end - start, width)) - 1
