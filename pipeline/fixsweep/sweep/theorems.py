"""A table's `theorem.requires`, bound as its steps are, and written out in terms of n and the
entries. A store's description then has all that the prover needs.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from fixsweep.errors import InputError, SweepWarning, shortened
from fixsweep.language.binding import values
from fixsweep.language.binding.binder import Binder
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.values import Lacking
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr, N
from fixsweep.language.graphs.operations import FUNCTIONS, OPERATIONS, Kind
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.names import RESERVED
from fixsweep.language.syntax.theorem import Condition, Form
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.document.several_problems import in_problem
from fixsweep.sweep.problem_part import Part
from fixsweep.sweep.validated import Algorithm, Sweep

_ARITHMETIC = ("add", "sub", "mul", "div", "pow", "neg", "square", "lt", "le", "eq", "ne")
_EXAMINED = (*_ARITHMETIC, *FUNCTIONS, "min", "max", "where")
_STEP = "norm(x - x_prev)"
_LONGEST = 2_000


class _Unwritable(Exception):
    """Its message says why the condition cannot be judged."""


def written_out(
    sweep: Sweep, parts: Sequence[Part], label: str, conditions: Sequence[Condition]
) -> tuple[Condition, ...]:
    """One that reads otherwise on several problems comes once for each."""
    writers = {
        part.label: _Writer(sweep, algorithm, next(iter(part.bound[label].values())))
        for part in parts
        for algorithm in part.algorithms
        if algorithm.label == label and conditions
    }
    found: list[Condition] = []
    for condition in conditions:
        by_problem, lacking = {}, {}
        for problem, writer in writers.items():
            with in_problem(problem):
                try:
                    by_problem[problem] = writer.condition(condition)
                except Lacking as error:
                    lacking[problem] = error
                    obstacle = f"the problem has no {error.needed}"
                    by_problem[problem] = replace(condition, obstacle=obstacle)
        if len(lacking) == len(writers):
            raise next(iter(lacking.values()))
        if len(distinct := {*by_problem.values()}) == 1:
            found += distinct
        else:
            found += (replace(it, text=f"{it.text} on {name}") for name, it in by_problem.items())
    return tuple(found)


class _Writer:
    """Writes conditions out for one algorithm on one problem, in the scope of its steps."""

    def __init__(self, sweep: Sweep, algorithm: Algorithm, binder: Binder) -> None:
        self.sweep, self.algorithm, self.binder = sweep, algorithm, binder
        self.scope, self.local = binder.scope, binder.state.trace.local
        self.entries = {
            name: entry
            for name, entry in self.scope.names.entries.items()
            if entry.key in algorithm.entries.keys() & self.scope.entries.read
            and name not in self.local
        }

    def condition(self, typed: Condition) -> Condition:
        scope, notation = self.scope, self.binder.method.notation
        neighbours = {
            name: graph.symbol(name)
            for stem in self._named.values()
            for name in (f"{stem}_next", f"{stem}_prev")
        }
        # Like a measure, and unlike a step of the worst case, it may read a norm.
        frame = Frame({**neighbours, **self.local}, measuring=scope.space.is_abstract)
        earlier = {*scope.warnings}
        place = f"{self.binder.key}.theorem.requires: in '{shortened(typed.text)}'"
        with scope.at(place), scope.recording():
            is_map = typed.form == Form.CONTRACTION
            texts = [self._applied(*typed.formulas)] if is_map else typed.formulas
            formulas = [parse_formula(text, notation) for text in texts]
            found = [values.numeric(scope.value(formula, frame)) for formula in formulas]
            if not is_map and any(value.axis for value in found):
                raise InputError("a vector is compared. Take its norm.")
        for message in sorted(scope.warnings.keys() - earlier):
            warnings.warn(message, SweepWarning, 2)
        names = {name for formula in formulas for name in formula.names}
        try:
            return replace(
                typed,
                formulas=tuple(self._text(value, neighbours) for value in found),
                defined=self._defined,
                is_written_out=bool(names - {*self._named.values(), *neighbours, *RESERVED}),
            )
        except _Unwritable as obstacle:
            return replace(typed, obstacle=str(obstacle))

    def _applied(self, name: str) -> str:
        return name if name in {*self.scope.names.entries, *self.local} else f"{name}(x)"

    @cached_property
    def _named(self) -> dict[Expr, str]:
        """The entries that stay names: those that are swept, or that read only other entries."""
        named = {}
        for name, entry in self.entries.items():
            is_kept = entry.dimension or entry.names <= {*self.entries, *RESERVED}
            with self.scope.at(entry.key), self.scope.recording():
                value = self.scope.lookup(name, Frame())
            if is_kept and isinstance(value, Expr) and value is not self.scope.x:
                named[value] = name
        return named

    @cached_property
    def _defined(self) -> tuple[tuple[str, str], ...]:
        """What swept formulas read of the problem, such as the L of 0.9/L."""
        read = {name for kept in self._named.values() for name in self.entries[kept].names}
        defined = {}
        for name in sorted(read - {*self.entries, *RESERVED}):
            try:
                with self.scope.at("problem"), self.scope.recording():
                    value = self.scope.lookup(name, Frame())
                if isinstance(value, Expr) and not value.axis:
                    defined[name] = self._text(value, {})
            except (InputError, _Unwritable):
                continue  # the prover says that it does not know the name
        return tuple(defined.items())

    def _text(self, root: Expr, neighbours: dict[str, Expr]) -> str:
        x, x_prev, norm = self.scope.x, self.scope.x_prev, self.scope.space.norm
        texts = {N: "n", x: "x", **dict.fromkeys([norm(x - x_prev), norm(x_prev - x)], _STEP)}
        texts |= self._named | {item: name for name, item in neighbours.items()}
        beyond = [
            item
            for item in graph.walk([root], stop=texts)
            if item not in texts and item.op not in _EXAMINED and item.kind is not Kind.MARK
        ]
        texts |= dict.fromkeys(beyond, "")
        for item in graph.walk([root], stop=texts):
            if item in texts:
                texts[item] = texts[item] or self._number(item)
            elif item.kind is Kind.MARK:
                texts[item] = texts[item.args[0]]
            else:
                texts[item] = _spelled(item.op, [texts[arg] for arg in item.args])
        return texts[root]

    def _number(self, item: Expr) -> str:
        if not graph.is_steady(item):
            reads_n_alone = graph.is_steady(graph.substitute(item, {"n": graph.ONE}))
            raise _Unwritable(
                f"only arithmetic and {', '.join(_EXAMINED[len(_ARITHMETIC) :])} are examined"
                if reads_n_alone
                else "it depends on the iterates, or on what earlier updates leave behind"
            )
        if item.axis:
            raise _Unwritable("it reads a vector or a matrix")
        run = Runs.first(self.sweep, self.algorithm).beside(self.scope.columns)
        if run.varies(item):
            raise _Unwritable("it reads data of the problem, or a function of it, that is swept")
        number = repr(run.steady_value(item)).removesuffix(".0")
        return f"({number})" if number.startswith("-") else number


def _spelled(op: str, args: list[str]) -> str:
    if sum(map(len, args)) > _LONGEST:
        raise _Unwritable("written out, it is too long")
    if op not in _ARITHMETIC:
        return f"{op}({', '.join(args)})"
    spelling = str(OPERATIONS[op].spelling)
    return spelling.format(*(arg if _is_one_term(arg) else f"({arg})" for arg in args))


def _is_one_term(text: str) -> bool:
    return parse_formula(text).tree.op in ("number", "name", "reserved", "group")
