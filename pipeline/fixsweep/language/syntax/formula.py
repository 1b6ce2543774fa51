"""A formula, parsed once, and its readings.

Its numbers are kept apart, so that 0.1*x and 0.9*x share a kernel.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from fixsweep.errors import InputError, shortened
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.syntax.calls_or_factors import Bracket, bracket_of, settled
from fixsweep.language.syntax.cursor import MAX_LENGTH
from fixsweep.language.syntax.names import with_projected_sets
from fixsweep.language.syntax.notation import PLAIN, Notation
from fixsweep.language.syntax.outline import outline
from fixsweep.language.syntax.parser import parsed
from fixsweep.language.syntax.spaced_numbers import with_commas
from fixsweep.language.syntax.spellings import Doubt, doubts
from fixsweep.language.syntax.tree import Node, free_names, walk
from fixsweep.language.syntax.vocabulary import Vocabulary

_MAY_HAVE_BRACKET = re.compile(r"[^-+*/^(\s]\s*\(")
_MAY_DIFFER = re.compile(r"\.[*/^]|T")
"""A sign with MATLAB's dot, or T_n, is all that a settled outline of the same tree adds."""


@dataclass(frozen=True, eq=False)
class Reading:
    """A formula in which each name before a bracket is a call or a factor."""

    formula: Formula
    tree: Node
    factors: frozenset[str]
    indexed: frozenset[str]
    """The factors whose bracket held n, n+1 or n-1."""

    @cached_property
    def template(self) -> Expr:
        is_as_at_first = not self.formula.brackets and not _MAY_DIFFER.search(self.formula.text)
        return self.formula.template if is_as_at_first else outline(self.tree, is_settled=True)

    @cached_property
    def expr(self) -> Expr:
        return _with_numbers(self.template, self.formula.numbers)


@dataclass(frozen=True, eq=False)
class Formula:
    tree: Node
    numbers: tuple[float, ...] = ()
    text: str = ""
    """Empty if it was traced in Python."""
    doubts: tuple[Doubt, ...] = ()
    """Its spellings that a reader may take otherwise, whatever the names mean."""
    vocabulary: Vocabulary = PLAIN.vocabulary
    _readings: dict[frozenset[str], Reading] = field(default_factory=dict, repr=False)

    @cached_property
    def brackets(self) -> list[Bracket]:
        if not _MAY_HAVE_BRACKET.search(self.text):
            return []
        return [bracket for item in walk(self.tree) if (bracket := bracket_of(item))]

    @cached_property
    def factors(self) -> frozenset[str]:
        """Names written directly before a bracket, which may be a product."""
        return frozenset(item.name for item in self.brackets if item.name not in item.bound)

    @cached_property
    def names(self) -> set[str]:
        """The names it reads or applies, T apart, and the sets that it may project onto."""
        words = self.factors & {"not"}
        return with_projected_sets((free_names(self.tree, self.vocabulary.read_by) | words) - {"T"})

    def read_with(self, applied: frozenset[str]) -> Reading:
        """Given which of its `factors` are functions or matrices."""
        if applied not in self._readings:
            with _quoting(self.text):
                tree = (
                    settled(self.tree, self.text, lambda item: item.name in applied - {*item.bound})
                    if self.brackets
                    else self.tree
                )
            indexed = frozenset(bracket.name for bracket in self.brackets if bracket.holds_index)
            self._readings[applied] = Reading(self, tree, self.factors - applied, indexed - applied)
        return self._readings[applied]

    @cached_property
    def template(self) -> Expr:
        """Its outline before any name is known."""
        return outline(
            settled(self.tree, self.text, lambda item: item.is_call_at_first)
            if self.brackets
            else self.tree
        )

    @cached_property
    def expr(self) -> Expr:
        """That, with its numbers in place."""
        return _with_numbers(self.template, self.numbers)


def _with_numbers(template: Expr, numbers: tuple[float, ...]) -> Expr:
    return graph.substitute(
        template, {f"#{k}": graph.as_expr(value) for k, value in enumerate(numbers)}
    )


@contextmanager
def _quoting(text: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in '{shortened(text)}': {error}") from None


def parse(text: str) -> Expr:
    """The outline of a formula, with its numbers in place."""
    return parse_formula(text).expr


@lru_cache(maxsize=1024)
def parse_formula(text: str, notation: Notation = PLAIN) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Name its "
            "parts."
        )
    if not text.strip():
        raise InputError("the formula is empty. Write a number or a formula such as 1/(n+1).")
    with _quoting(text):
        tokens = list(with_commas(text, notation.tokens(text)))
        tree, numbers = parsed(text, tokens, notation.vocabulary)
        formula = Formula(
            tree, numbers, text, tuple(doubts(text, tokens, tree)), notation.vocabulary
        )
        _ = formula.template  # so that an ambiguous one is refused here
    return formula
