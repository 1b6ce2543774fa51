"""Hand a batch to its kernel, in packs."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fixsweep.engine.batch import Batch, Progress
from fixsweep.engine.compiled.cache import compiled
from fixsweep.engine.compiled.calling import Answerer
from fixsweep.engine.compiled.faces import CutArrays
from fixsweep.engine.compiled.machine import address_of, vector_registers
from fixsweep.engine.compiled.memory_layout import DataLayout, aligned_zeros
from fixsweep.engine.compiled.source import KernelSource
from fixsweep.engine.packing import Packing
from fixsweep.engine.program import Program
from fixsweep.engine.sequences import Table
from fixsweep.language.graphs.graph import OPAQUE
from fixsweep.language.graphs.interpreter import Arrays

_ROOM_FOR_WIDE_PACKS = 256  # numbers, as AVX-512 has
_NOTHING = np.zeros(0)
_last_data: tuple[tuple[object, ...], np.ndarray] = (), _NOTHING


def compiled_engine(batch: Batch) -> Callable[[Progress], "CompiledEngine"]:
    """Compile the batch's kernel, or fetch it; the result starts the engine."""
    source = kernel_source(batch.program, batch.instances[0], batch.packing)
    return partial(CompiledEngine, source, compiled(source.text))


def kernel_source(program: Program, arrays: Arrays, packing: Packing) -> KernelSource:
    if packing.may_widen and vector_registers() >= _ROOM_FOR_WIDE_PACKS:
        packing = Packing(2 * packing.width)
    if packing not in program.kernels:
        program.kernels[packing] = KernelSource(program, arrays, packing)
    return program.kernels[packing]


def _data(layout: DataLayout, instances: Sequence[Arrays]) -> np.ndarray:
    """The last is kept, since laying out a large matrix takes as long as several updates."""
    global _last_data
    owners, data = _last_data
    if list(map(id, owners)) != list(map(id, (layout, *instances))):
        _last_data = (), _NOTHING
        data = layout.values(instances)
        _last_data = (layout, *instances), data
    return data


class CompiledEngine:
    """A loaded kernel and the memory of one batch.

    The driver calls `advance` for each segment of updates.
    """

    def __init__(
        self, source: KernelSource, kernel: Callable[..., None], progress: Progress
    ) -> None:
        self.pack, self.width = source.pack, source.code.width
        self.kernel, self.progress = kernel, progress
        self.data = _data(self.pack.layout, progress.batch.instances)
        self.runs = self.pack.states(progress.batch.count)
        self.nonzero = np.zeros(source.program.widest, np.int64)
        # A copy may read into one more slot.
        self.work = aligned_zeros((self.pack.work_size + 1) * self.width)
        self.cuts = CutArrays(source.program, self.width)
        self.answerer = Answerer(self.pack, self.work, self.cuts, progress.failures)
        sets = {state for state, new in source.program.update.items() if new.op == "appended"}
        for item, values in (progress.state | progress.fixed).items():
            # Anderson's history and the number of cuts start as zeros.
            if item.axis != OPAQUE and item not in sets:
                rows = self.pack.rows(self.runs, item)
                rows[:] = self.answerer.handles(values) if values.dtype == object else values
                if item in progress.state:
                    progress.state[item] = rows if item.axis else rows[0]

    def advance(
        self, runs: np.ndarray, first: int, last: int, tables: list[Table], tested: bool
    ) -> None:
        batch, rules = self.progress.batch, self.progress.rules
        arrays = self.progress.results.arrays
        members, masks = self._packs(batch.instance[runs])
        starts = np.cumsum([0, *(table.values.shape[1] for table in tables)])
        joined = np.empty((last - first, starts[-1]))
        for table, start, stop in zip(tables, starts, starts[1:], strict=False):
            joined[:, start:stop] = table.values
        traces = runs * len(rules.recorded)
        groups = [
            runs,
            traces,
            traces * self.progress.components,
            batch.instance[runs] * self.pack.layout.size,
        ]
        groups += [table.row + start for table, start in zip(tables, starts, strict=False)]
        call = partial(
            self.kernel,
            work=self.work,
            nonzero=self.nonzero,
            packs=len(masks),
            masks=masks,
            places=np.stack([group[members] for group in groups], axis=1).ravel(),
            runs=self.runs,
            run_count=batch.count,
            data=self.data,
            indices=self.pack.layout.indices,
            tables=joined,
            table_width=starts[-1],
            updates=last - first,
            slots=rules.slots(first, last),
            first=first,
            max_iterations=rules.max_iterations,
            tolerance=rules.tolerance,
            tested=-1 if tested else 0,
            iterations=arrays["iterations"],
            finals=np.array(
                [address_of(arrays[f"final_{name}"]) for name in batch.program.measures], np.int64
            ),
            traces=np.array(
                [address_of(arrays.get(name, _NOTHING)) for name in batch.program.measures],
                np.int64,
            ),
            iterates=arrays.get("iterates", _NOTHING),
            kept_components=self.progress.components * rules.iterates,
            exchange=self.answerer.exchange,
            cuts=self.cuts.addresses(runs, last),
        )
        with self.answerer.answering(members) as address:
            call(python=address)

    def _packs(self, instance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pack's runs, and the mask of lanes in use; spare lanes repeat its last run."""
        width = self.pack.runs
        ends = np.append(
            np.flatnonzero(np.diff(instance) * (not self.pack.mixed)) + 1, len(instance)
        )
        packs = -(-np.diff(ends, prepend=0) // width)
        end = np.repeat(ends, packs)
        within = np.arange(packs.sum()) - np.repeat(np.cumsum(packs) - packs, packs)
        start = np.repeat(np.append(0, ends[:-1]), packs) + within * width
        members = np.minimum(
            start[:, None] + np.arange(self.width).clip(max=width - 1), end[:, None] - 1
        )
        return members, (1 << np.minimum(end - start, width)) - 1
