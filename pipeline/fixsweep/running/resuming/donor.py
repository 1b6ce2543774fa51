"""Take finished runs from a store instead of computing them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fixsweep.engine.batch import Results, Rules, summaries
from fixsweep.engine.names import EngineName
from fixsweep.running.old_stores.old_arithmetic import doubtful_runs
from fixsweep.running.store.layout import FINGERPRINT, OUTPUTS, Chunk
from fixsweep.running.store.store import Store
from fixsweep.running.store.survey import written_chunks
from fixsweep.status import CAUSE, FINISHED, Cause, Status
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.description.sweep_tables import SweepTables
from fixsweep.sweep.plan.fingerprints import Fingerprints, fingerprints
from fixsweep.sweep.validated import Sweep, recorded_iterations


def _has_no_error(runs: Mapping[str, np.ndarray]) -> np.ndarray:
    """Runs that made no update, and whose error needs one."""
    return np.isnan(runs["final_error"]) & (runs["status"] != Status.DIVERGED)


def is_pending(results: Results) -> np.ndarray:
    return results.arrays["status"] == Status.PENDING


def bring_up_to_date(runs: Runs, results: Results, taken: np.ndarray, engine: EngineName) -> None:
    """Equal runs may belong to problems with another T.

    Where that cannot be made good, a run is pending again.
    """
    if runs.algorithm.is_worst_case:  # whose fingerprint covers its residual
        return
    arrays = results.arrays
    now, known = runs.at_last_iterate(arrays["x_final"], arrays["iterations"], engine)
    arrays["residual"][taken] = now.arrays["residual"][taken]
    counted = taken[~np.isnan(now.arrays["evaluations"][taken])]
    arrays["evaluations"][counted] = now.arrays["evaluations"][counted]
    # An older store does not say why a run diverged.
    unexplained = taken[
        (arrays["status"][taken] == Status.DIVERGED) & (arrays[CAUSE][taken] == Cause.NONE)
    ]
    arrays[CAUSE][unexplained] = np.nan_to_num(now.arrays[CAUSE][unexplained])
    known[unexplained] &= arrays[CAUSE][unexplained] != Cause.NONE
    arrays["status"][taken[~known[taken]]] = Status.PENDING


class Effort(NamedTuple):
    """What some runs took in an old store, under its rules; NaN where that is not known."""

    updates: np.ndarray
    seconds: np.ndarray
    goes_on: np.ndarray
    """Whether the new rules may let it run longer."""

    @classmethod
    def unknown(cls, count: int) -> "Effort":
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, bool))


@dataclass(frozen=True, eq=False)
class Donor:
    """A store, and the rules that its runs were made under.

    A `Job` asks it for runs before computing them.
    """

    store: Store
    rules: Rules
    withheld: frozenset[str] = frozenset()
    """The algorithms that may take nothing from it."""
    sweep: Sweep | None = None
    """The new sweep as the store's release would have fingerprinted it, if that is another."""
    has_old_arithmetic: bool = False
    backtracking: frozenset[int] = frozenset()
    """The places of its algorithms with a `backtrack while`.

    A plain `while` has the same fingerprint.
    """
    timed_on: frozenset[EngineName] = frozenset()
    """The engines for whose batches its times speak."""

    @classmethod
    def of(cls, store: Store, tables: SweepTables) -> "Donor":
        stop, layout = tables.stop, store.layout
        recorded = recorded_iterations(tables.record["trace"], stop["max_iterations"])
        tolerance = stop.get("tolerance", -math.inf)
        return cls(store, Rules(stop["max_iterations"], tolerance, recorded, layout.iterates))

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """The fingerprints of its finished runs, sorted, and where each is: chunk number × chunk
        size + offset.
        """
        layout = self.store.layout
        keys, places = [np.zeros(0, np.uint64)], [np.zeros(0, np.int64)]
        for chunk in written_chunks(self.store):
            status, found = self.store.read("status", chunk), self.store.read(FINGERPRINT, chunk)
            if status is not None and found is not None:
                offsets = np.flatnonzero(np.isin(status, FINISHED))
                distinct, first = np.unique(found.ravel()[offsets], return_index=True)
                keys.append(distinct)
                places.append(
                    np.ravel_multi_index(chunk, layout.chunk_counts) * status.size + offsets[first]
                )
        distinct, first = np.unique(np.concatenate(keys), return_index=True)
        return distinct, np.concatenate(places)[first]

    def take_matching(
        self, new: Runs, wanted: Fingerprints, results: Results, engine: EngineName
    ) -> None:
        """Fill in the pending runs that this store has, wherever they are in it.

        `wanted` are their fingerprints.
        """
        wanted = self._as_it_knows(new, wanted)
        for chunk, offsets, runs in self._matches(new, wanted, is_pending(results)):
            if new.algorithm.method.backtracks or not self._backtracks(chunk):
                sound = self._are_sound(chunk, offsets, new.subset(runs), engine)
                self.take(chunk, offsets[sound], runs[sound], wanted, new.sweep.rules, results)

    def tell_effort(
        self, new: Runs, wanted: Fingerprints, effort: Effort, engine: EngineName
    ) -> None:
        """Fill in what is not known, for the runs that it has under whatever rules."""
        wanted = self._as_it_knows(new, wanted)
        for chunk, offsets, runs in self._matches(new, wanted, np.isnan(effort.updates)):
            updates, seconds, error = (
                np.nan if (read := self.store.read(name, chunk)) is None else read.ravel()[offsets]
                for name in ("iterations", "seconds", "final_error")
            )
            effort.updates[runs] = np.nan_to_num(updates)
            effort.seconds[runs] = seconds if engine in self.timed_on else np.nan
            effort.goes_on[runs] = np.isfinite(error) & (error >= new.sweep.rules.tolerance)

    def _as_it_knows(self, new: Runs, wanted: Fingerprints) -> Fingerprints:
        if not self.sweep:
            return wanted
        algorithm = self.sweep.algorithms[new.sweep.algorithms.index(new.algorithm)]
        return fingerprints(replace(new, sweep=self.sweep, algorithm=algorithm))

    def _matches(
        self, new: Runs, wanted: Fingerprints, among: np.ndarray
    ) -> Iterator[tuple[Chunk, np.ndarray, np.ndarray]]:
        """Each chunk that has some of the runs, with their offsets there and their numbers."""
        (keys, places), layout = self._index, self.store.layout
        if not len(keys) or new.algorithm.label in self.withheld:
            return
        nearest = np.minimum(np.searchsorted(keys, wanted.of_runs), len(keys) - 1)
        runs = np.flatnonzero((keys[nearest] == wanted.of_runs) & among)
        numbers, offsets = np.divmod(places[nearest[runs]], math.prod(layout.chunks.values()))
        for number in np.unique(numbers):
            chunk = tuple(map(int, np.unravel_index(number, layout.chunk_counts)))
            here = numbers == number
            yield chunk, offsets[here], runs[here]

    def _are_sound(
        self, chunk: Chunk, offsets: np.ndarray, runs: Runs, engine: EngineName
    ) -> np.ndarray:
        """A run that diverged in a plain loop is made again for a search, which may go on."""
        layout, sound = self.store.layout, np.ones(len(offsets), bool)
        is_other_loop = runs.algorithm.method.backtracks and not self._backtracks(chunk)
        if not is_other_loop and not self.has_old_arithmetic:
            return sound
        if (stored := self.store.read("status", chunk)) is None:
            return sound
        status = stored.ravel()[offsets]
        if is_other_loop:
            sound &= status != Status.DIVERGED
        if self.has_old_arithmetic and (points := self.store.read("x_final", chunk)) is not None:
            x_final = points.reshape(-1, layout.components)[offsets]
            sound &= ~doubtful_runs(runs, status, x_final, self.rules, engine)
        return sound

    def _backtracks(self, chunk: Chunk) -> bool:
        return chunk[list(self.store.layout.sizes).index("algorithm")] in self.backtracking

    def take(
        self,
        chunk: Chunk,
        offsets: np.ndarray,
        runs: np.ndarray,
        wanted: Fingerprints,
        rules: Rules,
        results: Results,
    ) -> None:
        """Copy the runs at these offsets of a chunk, where `rules` would have given the same."""
        old: dict[str, np.ndarray] = {}
        stored, numbers = self.store.layout.arrays, summaries(rules.calls, rules.metrics)
        traces = [name for name in ("error", *rules.metrics, "iterates") if name in stored]
        needed = [
            name
            for name in traces
            if name in results.arrays or rules.tolerance > self.rules.tolerance
        ]
        for name in ("status", CAUSE, *numbers, "x_final", OUTPUTS, *needed):
            if name not in stored:
                continue
            if (values := self.store.read(name, chunk)) is None:
                return
            old[name] = values.reshape(-1, *stored[name].inner.values())[offsets]
        unrecorded = np.setdiff1d(rules.recorded, self.rules.recorded, assume_unique=True)
        gap = unrecorded.min(initial=2**62)  # the first iteration that the old trace lacks
        right = (
            np.isin(old["status"], FINISHED)
            & self._stops_alike(old, rules)
            & (old["iterations"] < gap)
        )
        right &= self._measures_alike(old, wanted, runs)
        taken = {
            name: old[name][right] if name in old else np.zeros(right.sum()) for name in numbers
        }
        components = min(old["x_final"].shape[1], results.arrays["x_final"].shape[1])
        status = np.where(
            _has_no_error(old)[right], Status.MAX_ITERATIONS, rules.status(taken["final_error"])
        )
        taken |= {"x_final": old["x_final"][right, :components], "status": status}
        if CAUSE in old:
            taken[CAUSE] = old[CAUSE][right]
        slots = np.searchsorted(self.rules.recorded, rules.recorded[rules.recorded < gap])
        taken |= {
            name: old[name][right][:, slots]
            for name in {"error", *rules.metrics} & old.keys() & results.arrays.keys()
        }
        if rules.iterates:
            taken["iterates"] = old["iterates"][right][:, slots, :components]
        results.put(runs[right], Results(taken))

    def _measures_alike(
        self, old: dict[str, np.ndarray], wanted: Fingerprints, runs: np.ndarray
    ) -> np.ndarray:
        """Runs whose metrics and counts of calls mean the same there.

        A count that it lacks must be 0.
        """
        stored = (
            dict(zip(self.store.layout.outputs, old[OUTPUTS].T, strict=True))
            if OUTPUTS in old
            else {}
        )
        alike = np.ones(len(runs), bool)
        for name, keys in wanted.of_outputs.items():
            if name in stored or name != "evaluations":
                alike &= keys[runs] == stored.get(name, 0)
        return alike

    def _stops_alike(self, old: dict[str, np.ndarray], rules: Rules) -> np.ndarray:
        """Runs that would stop at the same iteration under `rules`, and not before."""
        made, last = old["iterations"], old["final_error"]
        stops_there = (
            (last < rules.tolerance)
            | (old["status"] == Status.DIVERGED)
            | (made == rules.max_iterations)
        )
        stops_there &= made <= rules.max_iterations
        if rules.tolerance <= self.rules.tolerance:
            return stops_there
        if len(self.rules.recorded) <= self.rules.max_iterations:
            # Without a full trace, an earlier stop cannot be ruled out.
            return stops_there & (made == 0)
        errors = old["error"]
        if errors.dtype != float:  # float32 may have rounded one up
            errors = np.nextafter(errors, -np.inf).astype(float)
        stops_before = (errors < rules.tolerance) & (self.rules.recorded < made[:, None])
        return stops_there & ~stops_before.any(axis=1)

    def shortfall(self, sweep: Sweep) -> str | None:
        """Why none of its runs can serve this sweep."""
        if missing := [
            name for name in sweep.rules.metrics if name not in self.store.layout.metrics
        ]:
            return f"it has no metric {missing[0]}"
        if sweep.record.iterates and not self.rules.iterates:
            return "it has no iterates"
        if len(sweep.rules.recorded) and not len(self.rules.recorded):
            return "it has no traces"
        is_coarser = self.store.layout.trace_dtype == "float32" and sweep.record.dtype == "float64"
        if len(sweep.rules.recorded) and is_coarser:
            return "its traces are float32"
        return None
