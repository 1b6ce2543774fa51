"""Formulas that are repeated: over a range, over a set, or as T^n."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fixsweep.errors import InputError
from fixsweep.language.binding import values
from fixsweep.language.binding.builtin_functions import projection
from fixsweep.language.binding.call_counts import Call, repeated
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import ONE, ZERO, Expr, where
from fixsweep.language.spaces.gradients import has_kink
from fixsweep.language.spaces.minimiser import minimiser
from fixsweep.language.spaces.sets import ConvexSet, Interval
from fixsweep.status import Cause

MAX_TERMS = 1_000_000
MAX_NESTED_TERMS = 1_000_000_000
ARGMIN = "argmin"
EMPTY_RANGE = "the range is empty. Check its ends; to count down, write N:-1:1."

Formula = Callable[[Expr], Value]
"""Its value, given that of the name that is bound in it."""


class Range(NamedTuple):
    first: Expr
    step: Expr
    terms: Expr
    doubt: Expr
    """NaN in a run for which it is no range, and else 0."""

    def at(self, counter: Expr) -> Expr:
        return self.first + (counter if self.step is ONE else self.step * counter)


def count_of(first: Expr, step: Expr, last: Expr) -> Expr:
    """0:0.1:0.3 has four values, although 0.3/0.1 is below 3."""
    return graph.elementwise("floor", (last - first) / step + 1e-10) + 1


def range_of(ledger: Ledger, ends: Sequence[Value]) -> Range:
    """One that changes, as 1:n-1 does, may be empty."""
    first, step, last = (values.scalar(end, "A range is 1:N, of numbers.") for end in ends)
    terms = count_of(first, step, last)
    if graph.is_steady(terms):
        ledger.require(terms >= 1, EMPTY_RANGE)
    return Range(first, step, *_within_limit(ledger, terms, terms <= MAX_TERMS, "a range"))


def _within_limit(ledger: Ledger, terms: Expr, is_sound: Expr, what: str) -> tuple[Expr, Expr]:
    message = f"{what} counts up to {MAX_TERMS:,}, in whole steps. Check its numbers."
    doubt = ledger.require(is_sound, message, Cause.INDEX)
    if around := [count for _, count in ledger.counters if count is not None]:
        is_few = math.prod(around, start=terms) <= MAX_NESTED_TERMS
        message = f"nested ranges count up to {MAX_NESTED_TERMS:,} in all. Shorten one."
        doubt = values.spoiled(doubt, ledger.require(is_few, message, Cause.INDEX))
        is_sound = graph.both(is_sound, is_few)
    return where(is_sound, graph.maximum(terms, 0), 0), doubt


def over_range(ledger: Ledger, head: str, span: Range, formula: Formula) -> Expr:
    counter = binders.variable()
    with _repeating(ledger, counter, span.terms), ledger.counting(counter, span.terms):
        term = values.numeric(formula(span.at(counter)))
    if head.startswith("arg"):
        term = values.scalar(term, f"{head} compares numbers; take a norm.")
    rule = {"mean": "sum", "min": "max", "argmin": "argmax"}.get(head, head)
    found = binders.family(rule, counter, span.terms, -term if head.endswith("min") else term)
    pass_on_faults(ledger, term, found)
    value = {"mean": found / span.terms, "min": -found}.get(head, found)
    value = span.at(found) if head.startswith("arg") else value
    if head not in ("sum", "prod"):
        value = values.spoiled(value, ledger.require(span.terms >= 1, EMPTY_RANGE, Cause.INDEX))
    return values.spoiled(value, span.doubt)


def iterated(ledger: Ledger, times: Value, point: Value, formula: Formula) -> Expr:
    count = values.scalar(times, "The power of T is one whole number.")
    is_whole = graph.both(count == graph.elementwise("floor", abs(count)), count <= MAX_TERMS)
    count, doubt = _within_limit(ledger, count, is_whole, "the power of T")
    first = values.of_length(point, ledger.space.length, "the argument of T")
    counter, so_far = binders.variable(), binders.variable(first.axis)
    with ledger.recording() as calls:
        image = values.numeric(formula(so_far))

    def loop(start: dict[Expr, Expr], update: dict[Expr, Expr], result: Expr) -> Expr:
        start, update = {counter: ZERO, so_far: first} | start, {counter: counter + 1} | update
        return binders.loop(start, update | {so_far: image}, counter < count, result)

    found = loop({}, {}, so_far)
    for call in calls:
        if so_far.value not in call.result.symbols | call.made.symbols:
            ledger.note([call])
            continue
        made = binders.variable()
        each = call.made * call.times
        total = count * each
        if so_far.value in each.symbols:
            total = loop({made: ZERO}, {made: made + each}, made)
        ledger.note([repeated(call, loop({}, {}, call.result), total)])
    pass_on_faults(ledger, image, found)
    return values.spoiled(found, doubt)


@contextmanager
def _repeating(ledger: Ledger, counter: Expr, terms: Expr) -> Iterator[None]:
    """Counts the calls inside once for each term; but once in all, if they are all equal."""
    with ledger.recording() as calls:
        yield
    for call in calls:
        each = call.made * call.times
        total = terms * each
        if counter.value in each.symbols:
            total = binders.family("sum", counter, terms, each)
        if counter.value in call.result.symbols:
            call = repeated(call, binders.family("sum", counter, terms, call.result), total)
        elif counter.value in call.made.symbols:
            call = call._replace(made=total > 0)
        ledger.note([call])


def pass_on_faults(ledger: Ledger, inside: Expr, binder: Expr) -> None:
    """Nothing looks into a binder, so it takes the blame for what may fail there."""
    for item in graph.walk([inside]):
        if item in ledger.faults and item.symbols - binder.symbols:
            ledger.may_fail(binder, ~graph.is_finite(binder), ledger.faults[item][1])


def over_set(ledger: Ledger, head: str, onto: Value, formula: Formula) -> Expr:
    if not isinstance(onto, ConvexSet):
        raise InputError(
            f"{values.described(onto)} follows in. Give a range such as 1:N, or a set such as "
            "box(-inf, inf), or interval(0, 1) for a number."
        )
    if not head.endswith(("min", "max")):
        raise InputError(f"{head} runs over a range such as 1:N, and not over a set.")
    y = binders.variable(onto.length or ledger.space.length)
    ledger.space.require_inner_product(y.axis, head)
    projection(ledger, onto, y)  # for its check that the set has points
    shaped = values.simplest if isinstance(onto, Interval) else values.numeric
    with ledger.recording():
        cost = values.scalar(formula(shaped(y)), f"{head} compares numbers; take a norm or a sum.")
    if has_kink(cost, y):
        ledger.warn(
            f"{head} needs a smooth formula, and a run fails whose answer lies at a kink of abs, "
            "min or max. For the proximal step of an ℓ¹ norm write soft(v, threshold)."
        )
    found = minimiser(
        -cost if head.endswith("max") else cost,
        y,
        lambda point: onto.project(point, ledger.space),
        ledger.space,
    )
    ledger.may_fail(found, ~graph.is_finite(found), Cause.ARGMIN)
    ledger.note([Call(ARGMIN, found, ONE, True)])
    return shaped(found) if head.startswith("arg") else graph.replaced([cost], {y: found})[0]
