"""The quick test of the operators that every store and `fixsweep check` carry."""

from fixsweep.catalogue.problems.worst_case import WorstCase
from fixsweep.errors import listed
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.problem_part import Part
from fixsweep.sweep.validated import Sweep
from fixsweep.theory.probes import assumed_samples, settings
from fixsweep.theory.properties import NONEXPANSIVE, Sample
from fixsweep.theory.witnesses import Probe

_ROUNDS = 4


def sampled_test(loaded: Loaded) -> str:
    """The verdict, as a line for each problem."""
    return "\n".join(
        f"{part.label}: " * bool(part.label) + _verdict(loaded.sweep, part) for part in loaded.parts
    )


def _verdict(sweep: Sweep, part: Part) -> str:
    if isinstance(problem := next(iter(part.problems.values())), WorstCase):
        return problem.description
    if part.table.assumed.of_maps:
        return _on_assumptions(sweep, part)
    if sweep.program(part.algorithms[0]).recurrence.operator is None:
        return "The problem has no T, so there is none to test for being nonexpansive."
    samples = samples_of_operator(sweep, part)
    text, worst = max(samples.items(), key=lambda item: item[1].excess.max())
    if worst.violated.any():
        return (
            f"T is not nonexpansive{text}: {worst.witness()}. The theorems do not cover this "
            "problem."
        )
    return (
        f"T moved none of {sum(item.judged for item in samples.values()):,} sampled pairs apart: "
        "evidence, not proof, that it is nonexpansive."
    )


def _on_assumptions(sweep: Sweep, part: Part) -> str:
    found = [
        (at.text, sample)
        for at in settings(sweep, part, part.algorithms[0])
        for sample in assumed_samples(at, part.table.assumed, _ROUNDS)
    ]
    broken = {
        f"{sample.name} is not {sample.wanted}": f"{text}: {sample.witness()}."
        for text, sample in reversed(found)
        if sample.violated.any()
    }
    sentences = [fault + witness for fault, witness in reversed(broken.items())]
    sound = [sample for _, sample in found if f"{sample.name} is not {sample.wanted}" not in broken]
    if said := dict.fromkeys(f"{item.name} is {item.wanted}" for item in sound if item.judged):
        sentences.append(
            f"None of {sum(item.judged for item in sound):,} sampled pairs contradicts that "
            f"{listed(said)}: evidence, not proof."
        )
    untested = dict.fromkeys(item.untested for item in sound if not item.judged)
    return " ".join([*sentences, *(f"{text[0].upper()}{text[1:]}." for text in untested)])


def samples_of_operator(sweep: Sweep, part: Part) -> dict[str, Sample]:
    """By the text of their setting."""
    samples = {}
    for run, text, _ in settings(sweep, part, part.algorithms[0]):
        ((_, batch),) = run.batches("numpy")
        recurrence = batch.program.recurrence
        assert recurrence.operator is not None
        samples[text] = Probe("T", batch, recurrence.x, recurrence.operator).sample(NONEXPANSIVE)
    return samples
