"""How a sweep was read: its formulas written out with their kinds, whose each name is, and the
first update.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fixsweep.engine.first_update import in_first_update
from fixsweep.errors import InputError
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import Frame, Side
from fixsweep.language.binding.kinds import kind_in_words
from fixsweep.language.binding.values import Function, Value
from fixsweep.language.graphs.graph import OPAQUE, Expr
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.syntax.explicit import explicit
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.statements import Block, Branch, Repetition, Step
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.problem_part import Part
from fixsweep.sweep.validated import Algorithm

_MOST_FORMULAS = 20
_MOST_NUMBERS = 6
_COLUMN = 64

Row = tuple[str, str]
"""A line, and the remark beside it."""


def explanation(loaded: Loaded, with_values: bool = True) -> Iterator[str]:
    for part in loaded.parts:
        explainers = [_Explainer(loaded, part, algorithm) for algorithm in part.algorithms]
        yield from _section(f"Problem {part.label}".strip(), _definitions(part, explainers))
        for item in explainers:
            name = item.algorithm.name
            yield from _section(f"{name}: steps", item.steps())
            yield from _section(f"{name}: whose each name is", item.names())
            if with_values and not item.algorithm.is_worst_case:
                yield from _section(
                    f"{name}: the first update of the first run", item.first_update()
                )


def _section(title: str, rows: Iterator[Row]) -> Iterator[str]:
    if lines := [f"  {text:<{_COLUMN}}  {remark}".rstrip() for text, remark in rows]:
        yield "\n".join([title, *lines, ""])


def _definitions(part: Part, explainers: list["_Explainer"]) -> Iterator[Row]:
    """Each as the first method that reaches it does."""
    for definition in part.table.own.formulas.values():
        reader = next(
            (item for item in explainers if definition in item.scope.problem.used), explainers[0]
        )
        kind = reader.kind(reader.scope.problem.used.get(definition))
        remark = f"gives {kind}" if definition.parameters is not None and kind else kind
        yield f"{definition.heading} = {reader.text(definition.formula)}", remark or "not used"


class _Explainer:
    """Writes the section of `check --explain` for one algorithm on one problem."""

    def __init__(self, loaded: Loaded, part: Part, algorithm: Algorithm) -> None:
        self.algorithm, self.measures = algorithm, part.measures
        self.given = {item.key for item in loaded.given}
        self.given |= {f"problem.{name}" for name in part.table.scalars}
        self.run = Runs.first(loaded.sweep, algorithm)
        self.bound = part.binder_of(self.run)
        self.scope = self.bound.scope

    def kind(self, value: object) -> str:
        if isinstance(value, Expr) and value.axis == OPAQUE:
            return "the history"
        return kind_in_words(value, self.scope.space) if isinstance(value, Value) else ""

    def text(self, formula: Formula) -> str:
        reading = self.scope.read_as.get(formula)
        reading = reading or formula.read_with(frozenset(filter(self._is_called, formula.factors)))
        return explicit(reading, self.scope.of_components, self.scope.adjoints, self.scope.blocks)

    def _is_called(self, name: str) -> bool:
        """In a formula that no run reaches. A name that is not found is an argument."""
        with suppress(InputError), self.scope.at("problem"), self.scope.recording():
            return isinstance(self.scope.callee(name, Frame(unshifted=True)), Function | Matrix)
        return True

    def steps(self) -> Iterator[Row]:
        method = self.bound.method
        for name, first in method.state.items():
            formula = first if isinstance(first, Formula) else method.first_formulas.get(name)
            text = self.text(formula) if formula else _numbers(np.array(first, float, ndmin=1))
            yield f"at the start, {name} = {text}", self.kind(self.bound.state.first[name])
        yield from self._block(method.steps, "")
        if self.measures.error:
            yield f"error: {self.text(self.measures.error)}", ""
        for name, metric in self.measures.metrics.items():
            yield f"metric {name}: {self.text(metric)}", ""

    def _block(self, block: Block, indent: str) -> Iterator[Row]:
        for item in block:
            text, inner = self.text(item.formula), indent + "    "
            if isinstance(item, Step):
                kind = self.kind(self.bound.tracer.values.get(item))
                yield f"{indent}{item.target} = {text}", kind
            elif isinstance(item, Branch):
                yield f"{indent}if {text}", ""
                yield from self._block(item.taken, inner)
                if item.otherwise:
                    yield f"{indent}else", ""
                    yield from self._block(item.otherwise, inner)
                yield f"{indent}end", ""
            else:
                head, foot = _around_loop(item, text)
                yield indent + head, ""
                yield from self._block(item.body, inner)
                yield indent + foot, ""

    def names(self) -> Iterator[Row]:
        entries = self.algorithm.entries.values()
        for entry in sorted(entries, key=lambda entry: entry.name.casefold()):
            yield f"{entry.name} = {self._options(entry)}", self._owner(entry)
        read = self.bound.method.names | self.measures.names
        read -= {*self.bound.method.assigned, *self.scope.names.entries}
        if of_problem := sorted(read & {*self.scope.sealed.known}):
            yield ", ".join(of_problem), "problem"

    def _options(self, entry: Entry) -> str:
        if not entry.options:
            return _numbers(entry.values).strip("[]")
        texts = [
            self.text(item) if isinstance(item, Formula) else _numbers(item)
            for item in entry.options[:_MOST_FORMULAS]
        ]
        if len(entry.options) > _MOST_FORMULAS:
            texts.append(f"… {len(entry.options):,} in all")
        return "; ".join(texts)

    def _owner(self, entry: Entry) -> str:
        table = entry.key.partition(".")[0]
        is_default = entry.key not in self.given and table != "grid"
        owner = "default" if is_default else "method" if table == "algorithm" else table
        if sum(item.name == entry.name for item in self.algorithm.entries.values()) == 1:
            return owner
        uses = {Side.METHOD: "the steps", Side.PROBLEM: "the problem", Side.SWEEP: "the error"}
        readers = [
            use
            for side, use in uses.items()
            if self.scope.names.seen_from(side).get(entry.name) is entry
        ]
        return f"{owner}, for {' and '.join(readers)}"

    def first_update(self) -> Iterator[Row]:
        """Each name as the update leaves it."""
        local, recurrence = self.bound.state.trace.local, self.bound.recurrence
        values: dict[str, object] = {
            state.value: state
            for state in (recurrence.x_prev, recurrence.x)
            if state in recurrence.start
        }
        with self.scope.at(self.bound.key), self.scope.recording():
            for entry in self.algorithm.entries.values():
                if (
                    entry.options
                    and entry.name in self.bound.method.parameters & self.scope.names.entries.keys()
                ):
                    values[entry.name] = self.scope.lookup(entry.name, Frame())
        values |= {name: local.get(name) for name in self.bound.method.assigned}
        nodes = {
            name: value
            for name, value in values.items()
            if isinstance(value, Expr) and value.axis != OPAQUE
        }
        ((_, batch),) = self.run.batches("numpy")
        found = in_first_update(batch, list(nodes.values()), self.run.values)
        for name, node in nodes.items():
            if node in found:
                yield f"{name} = {_numbers(found[node])}", ""


def _around_loop(loop: Repetition, text: str) -> tuple[str, str]:
    """Its first line and its last."""
    if loop.index:
        return f"for {loop.index} in {text[1:-1]}", "end"
    if loop.tests_first:
        return f"{'backtrack ' * loop.backtracks}while {text}", "end"
    return "repeat", f"until {text}"


def _numbers(values: np.ndarray) -> str:
    texts = [f"{value:.6g}" for value in np.ravel(values)[:_MOST_NUMBERS]]
    more = f", … {np.size(values):,} in all" * (np.size(values) > _MOST_NUMBERS)
    return texts[0] if np.size(values) == 1 else f"[{', '.join(texts)}{more}]"
