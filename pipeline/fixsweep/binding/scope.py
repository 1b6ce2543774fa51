"""Give the names in one algorithm's formulas their meaning, and check that scalars and vectors are in their places."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fixsweep.document.entries import Entry
from fixsweep.engine.program import X_PREV, N, X
from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.formula import graph
from fixsweep.formula.graph import COMPONENT, Expr
from fixsweep.formula.names import CALLABLE, RANDOM, RUN_VALUES
from fixsweep.formula.parser import Formula
from fixsweep.problems.problem import Problem

MAX_CHAIN = 50
MAX_FORMS = 1_000
MOVING = frozenset(("n", "x", "x_prev"))
STARTS = ("initial_point", "previous_point")


@dataclass(frozen=True, eq=False)
class Column:
    """A symbol's value at each place of a dimension; one value if `dimension` is None."""

    dimension: str | None
    values: np.ndarray
    random: bool = False
    """The values are seeds, and the symbol is a random vector drawn from them."""


class LocatedError(InputError):
    """Already names its key, so the entries that led to it add nothing."""


class Scope:
    def __init__(
        self,
        entries: Mapping[str, Entry],
        vectors: Mapping[str, bool],
        problems: Sequence[Problem],
        labels: Collection[str],
    ) -> None:
        """`vectors` says which entries must be vectors, and which must not. `labels` are those of `[points]`."""
        self.entries, self.vectors, self.problems, self.labels = entries, vectors, problems, labels
        self.columns: dict[Expr, Column] = {}
        self.read: dict[str, Entry] = {}
        self.shift = graph.as_expr(0)
        self._values: dict[Entry, Expr] = {}
        self._open: list[Entry] = []

    def value(self, entry: Entry) -> Expr:
        """An entry as a node: its numbers are columns, and its different formulas are choices."""
        if entry in self._values:
            return self._values[entry]
        if entry in self._open:
            circle = " → ".join(item.name for item in [*self._open[self._open.index(entry) :], entry])
            raise LocatedError(f"{entry.key}: the formulas are circular ({shortened(circle)}). Give one a value.")
        if len(self._open) >= MAX_CHAIN:
            raise LocatedError(f"{entry.key}: entries refer to each other more than {MAX_CHAIN} deep. Merge some.")
        self.read[entry.key] = entry
        self._open.append(entry)
        value = self._choice(entry) if entry.options else self._column(entry.key, entry, entry.values)
        self._open.pop()
        value = graph.fill(value) if self.vectors.get(entry.name) else value
        if not value.axis:
            value = graph.elementwise("parameter", value)
        elif not value.symbols & MOVING:
            value = graph.elementwise("setting", value)
        self._values[entry] = value
        return value

    def steady(self, entry: Entry) -> Expr:
        """An entry that must stay the same throughout a run."""
        value = self.value(entry)
        if moving := value.symbols & MOVING:
            raise LocatedError(f"{entry.key}: it is fixed for a run, so it cannot use {min(moving)}. Remove that.")
        return graph.elementwise("setting", value)

    def start(self, name: str) -> Expr:
        return graph.elementwise("setting", self.steady(self.entries[name]) + self.shift)

    def _column(self, name: str, entry: Entry, values: np.ndarray, axis: str | None = None) -> Expr:
        item = graph.symbol(name, axis)
        self.columns[item] = Column(entry.dimension, values)
        return item

    def _choice(self, entry: Entry) -> Expr:
        forms: dict[Expr | None, list[int]] = {}
        for place, option in enumerate(entry.options):
            forms.setdefault(option.template if isinstance(option, Formula) else None, []).append(place)
        if len(forms) > MAX_FORMS:
            raise LocatedError(f"{entry.key}: over {MAX_FORMS:,} forms of formula. Let them differ in numbers only.")
        value = None
        for number, places in enumerate(forms.values()):
            try:
                form = self._form(entry, f"{entry.key}:{number}", places)
                if form.axis and self.vectors.get(entry.name) is False:
                    raise InputError("a vector where a scalar belongs. Use a number, a sequence in n, or a norm.")
            except LocatedError:
                raise
            except InputError as error:
                raise LocatedError(f"{entry.key}: in '{shortened(entry.values[places[0]])}': {error}") from None
            chosen = np.zeros(len(entry.options))
            chosen[places] = 1
            if value is not None:
                form = graph.elementwise("choice", self._column(f"{entry.key}:{number}?", entry, chosen), form, value)
            value = form
        assert value is not None
        return value

    def _form(self, entry: Entry, name: str, places: list[int]) -> Expr:
        """The options at `places`, which differ only in their numbers."""
        options = [entry.options[place] for place in places]
        rows = [option.numbers if isinstance(option, Formula) else option for option in options]
        if not isinstance(options[0], Formula):
            for length in {len(row) for row in rows}:
                if wanted := {problem.sizes[COMPONENT] for problem in self.problems} - {length}:
                    raise InputError(f"a point has {length} components, the problem {min(wanted)}. Make them agree.")
        table = np.zeros((len(entry.options), len(rows[0])))
        table[:], table[places] = rows[0], rows  # the other places are never chosen; any numbers will do
        if not isinstance(options[0], Formula):
            return self._column(name, entry, table, COMPONENT)
        numbers = {f"#{k}": self._column(f"{name}#{k}", entry, column) for k, column in enumerate(table.T)}
        return self._bound(options[0], numbers, entry)

    def bind(self, formula: Formula, local: Mapping[str, Expr]) -> Expr:
        """A formula outside the grid: a step, a state's first value, or the error."""
        numbers = {f"#{k}": graph.as_expr(number) for k, number in enumerate(formula.numbers)}
        return self._bound(formula, {**numbers, **local}, None)

    def _bound(self, formula: Formula, local: Mapping[str, Expr], entry: Entry | None) -> Expr:
        def rule(item: Expr) -> Expr:
            if item.op == "symbol":
                return local[item.value] if item.value in local else self._named(item.value, local, entry)
            if item.op == "call":
                name = item.value if item.value in self.entries else "contraction"
                return graph.substitute(graph.fill(self._named(name, local, entry)), {"x": graph.fill(item.args[0])})
            if item.op in ("norm", "inner", "largest") and not any(arg.axis for arg in item.args):
                raise InputError(
                    "a norm, inner product, or min or max of one value needs a vector. Use abs for scalars."
                )
            if item.op in ("min", "max"):
                return graph.passing_nan(item)
            return graph.operator(graph.fill(item.args[0])) if item.op == "T" else item

        (bound,) = graph.rewrite([formula.template], rule)
        for name in sorted(formula.factors):
            factor = rule(graph.symbol(name))
            if factor.axis or (name in formula.indexed and "n" in factor.symbols):
                raise InputError(f"{name}(…) is ambiguous. Write {name} alone for its value, {name}*(…) for a product.")
        return bound

    def _named(self, name: str, local: Mapping[str, Expr], entry: Entry | None) -> Expr:
        in_start = any(item.name in STARTS for item in self._open[-1:])  # a start is shifted as a whole
        if name in MOVING:
            return {"n": N, "x": X, "x_prev": X_PREV}[name]
        if name == "x0":
            return self.steady(self.entries["initial_point"]) if in_start else self.start("initial_point")
        if name == "i":
            return graph.node("index", axis=COMPONENT)
        if name == "t":
            if any(problem.nodes is None for problem in self.problems):
                raise InputError("t exists only in a function space. Use i, the number of the component.")
            return graph.node("t", axis=COMPONENT)
        if name == "solution":
            if not all(problem.solved for problem in self.problems):
                raise InputError("this problem's solution is not known. Give problem.solution, or use x - T(x).")
            solution = graph.node("solution", axis=COMPONENT)
            return solution if in_start else solution + self.shift
        if name.partition(":")[0] in RANDOM:
            return self._random(name, entry)
        matches = [name] if name in self.entries else [key for key in self.entries if key.lower() == name.lower()]
        if len(matches) == 1 and (len(name) > 1 or matches == [name]):
            return self.value(self.entries[matches[0]])
        if name == "dim":
            return graph.total(graph.fill(1))
        raise InputError(f"the name '{shortened(name)}' is unknown. {self._advice(name, local)}")

    def _random(self, name: str, entry: Entry | None) -> Expr:
        if entry is None:
            raise InputError('random vectors are drawn once a run, in [grid]. Name one there, as in noise = "randn".')
        seed = self.read[self.entries["seed"].key] = self.entries["seed"]
        item = graph.symbol(f"{name}:{entry.name}", COMPONENT)
        self.columns[item] = Column(seed.dimension, seed.values, random=True)
        return item

    def _advice(self, name: str, local: Mapping[str, Expr]) -> str:
        known = [*self.entries, *filter(str.isidentifier, local), *RUN_VALUES, *RANDOM, *CALLABLE, "pi"]
        if name in ("e", "ln"):
            return "Write exp(…) and log(…)."
        for cut in range(1, min(len(name), 20)):
            if name[:cut] in known and name[cut:] in known and name[:cut] != name[cut:]:
                return f"Did you mean {name[:cut]}{'' if name[:cut] in CALLABLE else '*'}({name[cut:]})?"
        if name in self.labels:
            return "A point's label must stand alone. To compute with the point, give it a name in [grid]."
        hint = suggestion(name, [*known, *self.labels])
        return hint if hint.startswith("Did") else "Give it a value in [grid]."
