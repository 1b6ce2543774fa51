"""The search from start to end: its generations, the store of all the tries, and the best."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import count

import pandas as pd

from fixsweep.errors import InputError, MetricError, counted
from fixsweep.results.cautions.on_rankings import with_cautions
from fixsweep.results.dataset import metrics
from fixsweep.results.dataset.labels import symbol, value_text
from fixsweep.results.dataset.loading import loaded as with_numbers
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.results.statistics import stalls
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.best import at_best, best
from fixsweep.running.store_contents import coordinates_of
from fixsweep.studies.asked_metric import check_metric, counts_of
from fixsweep.studies.own_runs import own_runs
from fixsweep.studies.search.generations import with_tries
from fixsweep.studies.search.optimiser import Search, Setting
from fixsweep.studies.search.outcomes import DIMENSION, Outcomes, ranks_of
from fixsweep.studies.search.ranges import Range
from fixsweep.studies.tune.knobs import Knob, knobs_of, row_of, training_places
from fixsweep.studies.tune.picture import Tries, search_chart
from fixsweep.studies.variation import Variation, variation_of
from fixsweep.studies.workplace import Stored, Workplace
from fixsweep.sweep.entry_roles import Role, dimensions_with
from fixsweep.sweep.load import Loaded, in_source
from fixsweep.theory.conditions import verdicts
from fixsweep.theory.requirements import borrows_conditions
from fixsweep.views.plots.kinds import save

STORE, TUNED, PLOT = "tries", "tuned", "tries.png"
FEWEST_TRIES, MOST_TRIES = 4, 100_000
_NEAR = 0.01  # of a range: a value so near a bound is on it


@dataclass
class Tuning(Workplace):
    command = "tune"
    names = rf"generation-\d+|{STORE}|{TUNED}"

    loaded: Loaded
    word: str | None
    """The metric, as it was asked for."""
    overwrite: bool
    generations: list[str] = field(default_factory=list)

    def tune(self, tries: int, seed: int) -> pd.DataFrame:
        sweep = self.loaded.sweep
        _check_options(tries, seed)
        with in_source(self.loaded.source):
            knobs = self._checked_knobs()
        self.prepare()
        dims = dimensions_with(sweep, Role.METHOD)
        base = variation_of(self.loaded, self.folder).pinned(
            {label: dict.fromkeys(dims, 0) for label in sweep.labels}
        )
        searches = {
            label: Search([knob.range for knob in own], tries, seed) for label, own in knobs.items()
        }
        found, metric = self._search(base.at(training_places(sweep)), knobs, searches)

        self.reporter.say("Scoring the tries on all the repetitions.")
        rows = {label: own.rows for label, own in found.items()}
        every = self.load(STORE, with_tries(base, rows))
        stored = self.derive(STORE, every, "every try, on all the repetitions", self.generations)
        ds = with_numbers(as_dataset(stored))
        frame = with_cautions(best(ds, self.word), ds)
        winners = at_best(ds, self.word)
        chosen = _chosen(every, winners.choices)

        tuned = self._write_tuned(base, {label: rows[label][at] for label, at in chosen.items()})
        with ThreadPoolExecutor(1) as aside:  # the prover is another process, and slow to start
            outside = aside.submit(list, _outside_theorems(tuned))
            save(search_chart(ds, found, chosen, metric), self.folder / PLOT)
        notes = [*_on_bounds(found, chosen), *outside.result(), _effort(found, tries)]
        # The answer is about the best tries, which are checked for stalls apart from the rest.
        attrs, of_all_tries = dict(frame.attrs), stalls.sample_note(ds)
        notes += [note for note in attrs.pop("notes") if note != of_all_tries]
        return answer(frame, [*notes, stalls.sample_note(winners.dataset)], **attrs)

    def _checked_knobs(self) -> dict[str, list[Knob]]:
        sweep = self.loaded.sweep
        check_metric(sweep, self.word, "tune")
        if self.word in counts_of(sweep) and sweep.stop.tolerance is None:
            raise MetricError(
                f"without stop.tolerance every run has the same {self.word}. Give one, or tune "
                "final_error."
            )
        knobs = {label: own for label in sweep.labels if (own := knobs_of(sweep, label))}
        if not knobs:
            raise InputError(
                "no parameter of a method is swept, so there is nothing to tune. Give the least "
                "and greatest value of one, as in eta = [3, 50]."
            )
        return knobs

    def _search(
        self, training: Variation, knobs: Mapping[str, list[Knob]], searches: Mapping[str, Search]
    ) -> tuple[dict[str, Tries], Metric]:
        has_tolerance = self.loaded.sweep.stop.tolerance is not None
        word = self.word or ("iterations" if has_tolerance else "final_error")
        settings = {label: list[Setting]() for label in searches}
        outcomes: dict[str, Outcomes] = {}
        asked = {label: search.first() for label, search in searches.items()}
        for number in count(1):
            if not (asked := {label: own for label, own in asked.items() if own}):
                break
            self.reporter.say(f"Generation {number}: {sum(map(len, asked.values())):,} tries.")
            rows = {label: [row_of(knobs[label], at) for at in own] for label, own in asked.items()}
            stored = self._generation(number, with_tries(training.only(rows), rows))
            for label in asked:
                own = own_runs(stored, label)
                metric = metrics.named(own, word)
                settings[label] += asked[label]
                latest = Outcomes.of(own, metric)
                outcomes[label] = outcomes[label] + latest if label in outcomes else latest
                ranks = ranks_of(outcomes[label].merits(metric, has_tolerance))
                asked[label] = searches[label].after(ranks)
        found = {
            label: Tries(knobs[label], settings[label], own.costs(metric, has_tolerance))
            for label, own in outcomes.items()
        }
        return found, metric

    def _generation(self, number: int, variation: Variation) -> Stored:
        name = f"generation-{number}"
        loaded = self.load(name, variation)
        if self.is_stale(name, loaded) and not self.overwrite:
            raise InputError(
                f"{self.folder} holds another search: its sweep, tries, seed or metric differ. "
                "Give -o another folder, or --overwrite."
            )
        self.generations.append(name)
        return self.derive(name, loaded, f"generation {number} of the search")

    def _write_tuned(self, base: Variation, rows: Mapping[str, Mapping[str, object]]) -> Loaded:
        for label, row in rows.items():
            base = base.with_own(label, {name: [value] for name, value in row.items()})
        tuned = self.load(TUNED, replace(base, record=dict(self.loaded.tables.record)))
        self.describe(TUNED, tuned, "the sweep with each method at its best try")
        return tuned


def _check_options(tries: int, seed: int) -> None:
    if not isinstance(tries, int) or not FEWEST_TRIES <= tries <= MOST_TRIES:
        raise InputError(
            f"tries: {tries} is out of range. Give a whole number from {FEWEST_TRIES} to "
            f"{MOST_TRIES:,}."
        )
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"seed: {seed} is out of range. Give a whole number from 0.")


def _chosen(every: Loaded, choices: Mapping[str, Mapping[str, int]]) -> dict[str, int]:
    """The number of each searched method's best try."""
    return {
        item.label: choices[item.label][name] if choices else 0
        for item in every.sweep.algorithms
        for name in item.reads
        if every.sweep.dimensions[name].typed_name == DIMENSION
    }


def _on_bounds(found: Mapping[str, Tries], chosen: Mapping[str, int]) -> Iterator[str]:
    for label, at in chosen.items():
        for knob, value in zip(found[label].knobs, found[label].settings[at], strict=True):
            span = knob.range
            if not isinstance(span, Range) or (span.low, span.count) == (0, 2):  # a switch
                continue
            position = span.position(value)
            if min(position, 1 - position) <= _NEAR:
                side, end = ("lower", span.low) if position < 0.5 else ("upper", span.high)
                where = "on" if value == end else "next to"
                yield (
                    f"{label}'s best {symbol(knob.name)} lies {where} its {side} bound, "
                    f"{value_text(end)}; a wider range may do better."
                )


def _outside_theorems(tuned: Loaded) -> Iterator[str]:
    every = tuned.description.algorithms.items()
    records = {label: item for label, item in every if not borrows_conditions(item)}
    swept = {name: item.values for name, item in coordinates_of(tuned.sweep).items()}
    for item in verdicts(records, swept, {}):
        if item.verdict != "holds":
            how = "is outside" if item.verdict == "violated" else "may be outside"
            yield (
                f"The best of {', '.join(item.algorithms)} {how} its theorem, which needs "
                f"{item.condition}: {f'with {item.values}, ' * bool(item.values)}{item.reason}."
            )


def _effort(found: Mapping[str, Tries], tries: int) -> str:
    fewer = [
        f"{label} has only {counted(len(own.settings), 'setting')}"
        for label, own in found.items()
        if len(own.settings) < tries
    ]
    return "; ".join([f"Each method with a swept parameter got {tries:,} tries", *fewer]) + "."
