"""Does the lead survive other starts of the same size?"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.binding.frame import STARTS
from fixsweep.results.cautions.verdict import Verdict
from fixsweep.studies.audit.lead_after import lead_after
from fixsweep.studies.audit.subject import MOST_CASES, Subject
from fixsweep.studies.audit.update_reads import binder_of, reads_of
from fixsweep.studies.variation import Variation
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.entry_roles import Role, entry_roles
from fixsweep.sweep.problem_part import Part

_SEEDS, _FEWEST_SEEDS = 20, 6
_DRAW = "other_direction"
_WAVES = 4  # white noise would be no function


def check_starts(subject: Subject) -> Verdict:
    base = subject.above_rounding(subject.variation)
    starts = {part.label: _other_start(subject, part) for part in subject.loaded.parts}
    cases = min(MOST_CASES, subject.affordable(20))
    seeds = int(np.clip(cases, _FEWEST_SEEDS, _SEEDS))
    first = subject.first_free_seed
    variation = (
        base.without(*STARTS, *_only_in_starts(subject), "seed")
        .thinned(cases / seeds)
        .with_problem_key("initial_point", starts)
        .with_entry(_DRAW, ["randn"])
        .with_entry("seed", list(range(first, first + seeds)))
    )
    centre = "solution" if all("solution" in text for text in starts.values()) else "origin"
    change = f"from {seeds} random starts as far from the {centre} as the sweep's"
    trial = subject.bench.trial("starts", variation, change)
    return lead_after(subject, {change: trial})


def _only_in_starts(subject: Subject) -> set[str]:
    """The entries that the starts are made of, unless a method or its problem reads them too."""
    loaded = subject.loaded
    found = {entry.name for entry, role in entry_roles(loaded.sweep).items() if role is Role.START}
    for algorithm in loaded.sweep.algorithms:
        found -= algorithm.of_problem
        found -= {read.meaning.name for read in reads_of(binder_of(loaded, algorithm))}
    return found


def _other_start(subject: Subject, part: Part) -> str:
    """A formula: a random direction from the solution, or else from the origin."""
    direction, space = _DRAW, next(iter(part.problems.values())).space
    if space.interval:
        low, high = space.interval
        angle = f"pi*(t - ({low:g}))/{high - low:g}"
        waves = range(min(_WAVES, space.length))
        direction = f"({' + '.join(f'{_DRAW}[{k + 1}]*cos({k}*{angle})' for k in waves)})"
    with suppress(InputError):
        if distance := _distance(subject, part, "norm(x - solution)"):
            return f"solution + {distance:.3g}*{direction}/norm({direction})"
    scale = subject.scales[part.label]
    size = _distance(subject, part, "norm(x)") or scale.travel * scale.length**0.5
    return f"{size:.3g}*{direction}/norm({direction})"


def _distance(subject: Subject, part: Part, formula: str) -> float:
    """Its median over the sweep's starts."""
    variation: Variation = subject.variation.with_stop(max_iterations=0)
    metrics = variation.record["metrics"] | {"start_size": formula}
    sweep = subject.bench.load("starts", replace(variation, record={"metrics": metrics})).sweep
    algorithm = next(item for item in sweep.algorithms if item.problem == part.label)
    along = {name: algorithm.places.get(name, range(sweep.sizes[name])) for name in algorithm.reads}
    places = [item.ravel() for item in np.meshgrid(*along.values())]
    count = sweep.distinct_runs(algorithm)
    runs = Runs(sweep, algorithm, dict(zip(along, places, strict=True)), count)
    sizes = runs.compute("numpy").arrays["final_start_size"]
    return float(np.nan_to_num(np.median(sizes), posinf=0))
