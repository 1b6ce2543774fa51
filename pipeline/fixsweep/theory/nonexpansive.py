"""The quick test of T that every store and `fixsweep check` carry."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fixsweep.sweep.batches import Runs
from fixsweep.sweep.validated import Algorithm, Sweep
from fixsweep.theory.witnesses import Probe, Property, Sample

_SETTINGS = 3


class Setting(NamedTuple):
    run: Runs
    text: str
    """Such as " with gain = 2"."""


def settings(sweep: Sweep, algorithm: Algorithm) -> Iterator[Setting]:
    """The lowest, middle and highest values of the problem's parameters."""
    swept = [
        entry
        for entry in algorithm.entries.values()
        if entry.dimension and entry.name in algorithm.of_problem
    ]
    seen = set()
    for share in np.linspace(0, 1, _SETTINGS):
        places = {name: np.array(algorithm.places.get(name, [0])[:1]) for name in sweep.sizes}
        for entry in swept:
            places[str(entry.dimension)] = np.argsort(entry.values)[
                [round(share * (len(entry.values) - 1))]
            ]
        values = ", ".join(
            f"{entry.name} = {entry.values[places[str(entry.dimension)][0]]}" for entry in swept
        )
        if values not in seen:
            seen.add(values)
            yield Setting(Runs(sweep, algorithm, places, 1), f" with {values}" if values else "")


def sampled_test(sweep: Sweep) -> str:
    """The verdict, as a sentence for each problem."""
    first: dict[str, Algorithm] = {}
    for algorithm in sweep.algorithms:
        first.setdefault(algorithm.problem, algorithm)
    return "\n".join(
        f"{label}: " * bool(label) + _verdict(sweep, algorithm)
        for label, algorithm in first.items()
    )


def _verdict(sweep: Sweep, algorithm: Algorithm) -> str:
    if sweep.program(algorithm).recurrence.operator is None:
        return "The problem has no T, so there is none to test for being nonexpansive."
    samples = samples_of_operator(sweep, algorithm)
    text, worst = max(samples.items(), key=lambda item: item[1].excess.max())
    if worst.violated.any():
        return (
            f"T is not nonexpansive{text}: {worst.witness()}. The theorems do not cover this "
            "problem."
        )
    pairs = sum(int(np.isfinite(sample.ratios).sum()) for sample in samples.values())
    return (
        f"T moved none of {pairs:,} sampled pairs apart: evidence, not proof, that it is "
        "nonexpansive."
    )


def samples_of_operator(sweep: Sweep, algorithm: Algorithm) -> dict[str, Sample]:
    """By the text of their setting."""
    samples = {}
    for run, text in settings(sweep, algorithm):
        ((_, batch),) = run.batches("numpy")
        recurrence = batch.program.recurrence
        assert recurrence.operator is not None
        samples[text] = Probe("T", batch, recurrence.x, recurrence.operator).sample(
            Property.NONEXPANSIVE
        )
    return samples
