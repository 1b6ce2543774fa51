"""Every number of a method, wherever it is typed, and the method with others in their place."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from fixsweep.errors import shortened
from fixsweep.language.binding.binder import Binder
from fixsweep.language.binding.resolution import Source
from fixsweep.language.binding.translation import role_of
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.methods.method import Origin
from fixsweep.language.syntax import lines
from fixsweep.language.syntax.formula import Formula, parse_formula
from fixsweep.language.syntax.names import NORMS
from fixsweep.language.syntax.statements import flattened
from fixsweep.language.syntax.tree import Node, fold, free_names, name_of, walk
from fixsweep.results.dataset.labels import setting
from fixsweep.studies.audit.update_reads import binder_of, reads_of, working_statements
from fixsweep.studies.variation import Variation, values_of
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.definition_tables import text_of
from fixsweep.sweep.entry_roles import Role, entry_roles
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.validated import Algorithm

_NO_PARAMETERS = ("safeguard", "anchor")  # a switch; a point, which could be put on the solution
_SHORT = 40
_PLAIN, _RAISED = "{}", "^{} "
_SIZES = ("zeros", "ones", "eye", "randi")
_BOUNDED = (
    "clip",
    "ball",
    "l1ball",
    "box",
    "halfspace",
    "hyperplane",
    "simplex",
    "point",
    "interval",
)
_REDUCTIONS = (*NORMS.values(), "norm_p", "inner", "sum", "mean", "prod", "integral", "length")


class Text(NamedTuple):
    """A statement of the steps, a state's first value, or an entry."""

    kind: Literal["steps", "state", "entry"]
    name: str
    typed: str


class Number(NamedTuple):
    name: str
    """Of the entry that holds it during a search."""
    value: float
    text: int | None = None
    """The place of its text; None if it is an entry of its own."""
    start: int = 0
    end: int = 0
    form: str = _PLAIN
    """How it is written in that span."""

    @property
    def is_unwritten(self) -> bool:
        """A 1 before one use of a name, or the power of the n + 1 in 1/(n + 1)."""
        return "*" in self.form or (self.text is not None and self.start == self.end)

    @property
    def is_whole(self) -> bool:
        return isinstance(self.value, int) and (self.value > 1 or self.name == "memory")


@dataclass(frozen=True)
class TypedNumbers:
    """Those that a search may change: not a 0, a size, an index, or a bound of the iterate."""

    label: str
    texts: Sequence[Text]
    numbers: Sequence[Number]

    @property
    def given(self) -> tuple[float, ...]:
        return tuple(number.value for number in self.numbers)

    def row(self, values: Sequence[float]) -> dict[str, float]:
        return {number.name: value for number, value in zip(self.numbers, values, strict=True)}

    def named(self, variation: Variation) -> Variation:
        """The same method, with each number as an entry."""
        names = {number: f"({number.name})" for number in self.numbers}
        columns = {name: [value] for name, value in self.row(self.given).items()}
        return self._rewritten(variation, names).with_own(self.label, columns)

    def written(self, variation: Variation, values: Sequence[float]) -> Variation:
        changed = self._changed(values)
        columns = {at.name: [value] for at, value in changed.items() if at.text is None}
        return self._rewritten(variation, _as_texts(changed)).with_own(self.label, columns)

    def changes(self, values: Sequence[float]) -> list[str]:
        """In words."""
        changed, found = self._changed(values), []
        texts = self._texts(_as_texts(changed))
        for number, value in changed.items():
            if number.text is None:
                found.append(setting(number.name, value))
            elif (text := self.texts[number.text]).kind == "entry":
                found.append(setting(text.name, shortened(texts[number.text], _SHORT)))
            elif text.kind == "steps" and len(texts[number.text]) <= _SHORT:
                found.append(texts[number.text].strip())
            else:
                found.append(self._in_place(number, value))
        return list(dict.fromkeys(found))

    def _in_place(self, number: Number, value: float) -> str:
        if not number.is_unwritten:
            return f"{value:g} in place of {number.value:g}"
        if number.start < number.end:
            return number.form.replace(_PLAIN, f"{value:g}", 1)
        return f"a power of {value:g}"

    def _changed(self, values: Sequence[float]) -> dict[Number, float]:
        return {at: new for at, new in zip(self.numbers, values, strict=True) if new != at.value}

    def _texts(self, replacements: Mapping[Number, str]) -> dict[int, str]:
        """Those that change."""
        texts: dict[int, str] = {}
        for number in sorted(replacements, key=lambda number: -number.start):
            if number.text is not None:
                text = texts.get(number.text, self.texts[number.text].typed)
                new, rest = number.form.replace(_PLAIN, replacements[number], 1), text[number.end :]
                # 2e-3 and (a)[1, 2] would be read otherwise.
                gap = " " * (rest[:1].isalpha() or rest[:1] == "[")
                texts[number.text] = text[: number.start] + new + gap + rest
        return texts

    def _rewritten(self, variation: Variation, replacements: Mapping[Number, str]) -> Variation:
        new, definition = self._texts(replacements), dict(variation.definitions[self.label])
        steps = [
            new.get(at, text.typed) for at, text in enumerate(self.texts) if text.kind == "steps"
        ]
        for text, typed in ((self.texts[at], typed.strip()) for at, typed in new.items()):
            if text.kind == "steps":
                definition["steps"] = "\n".join(steps)
            elif text.kind == "state":
                definition["state"] = definition["state"] | {text.name: typed}
            else:
                variation = variation.with_own(self.label, {text.name: [typed]})
        return replace(variation, definitions=variation.definitions | {self.label: definition})


def _as_texts(values: Mapping[Number, float]) -> dict[Number, str]:
    return {at: f"({new:.12g})" if new < 0 else f"{new:.12g}" for at, new in values.items()}


def typed_numbers(loaded: Loaded, variation: Variation, label: str) -> TypedNumbers:
    """`loaded` is that of the variation, in which no parameter is swept."""
    algorithm = next(item for item in loaded.sweep.algorithms if item.label == label)
    binder = binder_of(loaded, algorithm)
    texts, numbers = list[Text](), list[Number]()
    vectors = {"x", "x_prev", "x0"} | {
        name
        for name, value in binder.state.trace.local.items()
        if isinstance(value, Expr) and value.axis
    }
    found = list(_in_definition(binder, variation.definitions[label]))
    for name, value in _parameters(loaded, algorithm):
        if isinstance(value, str):
            found.append((Text("entry", name, value), parse_formula(value)))
        else:
            numbers.append(Number(name, value))
    repeated = _repeated_names(binder, [formula for text, formula in found if text.kind == "steps"])
    for text, formula in found:
        offset = text.typed.rfind(formula.text) if formula else 0
        names = repeated if text.kind == "steps" else set()
        for value, start, end, form in _spans(formula, vectors, names) if formula else ():
            name = f"typed_number_{len(numbers) + 1}"
            numbers.append(Number(name, value, len(texts), offset + start, offset + end, form))
        texts.append(text)
    return TypedNumbers(label, texts, numbers)


def _in_definition(
    binder: Binder, definition: Mapping[str, SweepValue]
) -> Iterator[tuple[Text, Formula | None]]:
    """Each with its formula, unless it has none or only the error reads it."""
    if binder.method.origin is not Origin.TYPED:
        return
    every, working = list(flattened(binder.method.steps)), working_statements(binder)
    for line in lines.statements(text_of(definition["steps"], "")):
        own = [at for at in every if at.place == line.place and at.formula.text in line.text]
        item = max(own, key=lambda at: (len(at.formula.text), at in working), default=None)
        yield Text("steps", "", line.text), item.formula if item and item in working else None
    for name, first in definition.get("state", {}).items():
        if not isinstance(first, list):
            yield Text("state", name, str(first)), parse_formula(str(first), binder.method.notation)


def _parameters(loaded: Loaded, algorithm: Algorithm) -> Iterator[tuple[str, float | str]]:
    """Not those of T, by which the error may be measured; nor a default that is a rule for
    combining others.
    """
    roles, binder = entry_roles(loaded.sweep), binder_of(loaded, algorithm)
    names = {at.meaning.name for at in reads_of(binder) if at.meaning.source is Source.ENTRY}
    for name in sorted(names - {*_NO_PARAMETERS}):
        entry = binder.scope.names.entries[name]
        is_rule = name in algorithm.kept_defaults and entry.names & {*algorithm.method.defaults}
        is_own = roles.get(entry) is Role.METHOD and name not in algorithm.of_problem
        value = values_of(entry)[0]
        is_plain = not (entry.dimension or entry.labels or isinstance(value, list))
        if is_own and is_plain and value and not is_rule:
            yield name, value


def _repeated_names(binder: Binder, formulas: Sequence[Formula | None]) -> set[str]:
    """Of the method's fixed numbers that stand in several places.

    Each use may change alone, as it could if the number were typed there.
    """
    method, entries = binder.method, binder.scope.names.entries
    uses = Counter(
        name_of(item)
        for formula in filter(None, formulas)
        for item in walk(formula.tree)
        if item.op in ("name", "bracket")
    )
    fixed = {name for name in entries if name not in binder.scope.sealed.known}
    fixed |= {name for name in method.state if method.source_of(name) not in method.assigned}
    fixed |= {*method.assigned}
    fixed -= {
        step.target
        for step, value in binder.tracer.values.items()
        if not (isinstance(value, Expr) and graph.is_steady(value))
    }
    local = binder.state.trace.local
    return {name for name in fixed if uses[name] > 1 and not getattr(local.get(name), "axis", None)}


def _spans(
    formula: Formula, vectors: Set[str], repeated: Set[str]
) -> Iterator[tuple[float, int, int, str]]:
    fixed = {
        part for item in walk(formula.tree) for arg in _fixed(item, vectors) for part in walk(arg)
    }
    for item in walk(formula.tree):
        if item in fixed:
            continue
        if item.op == "number" and (value := formula.numbers[item.value]):
            form = _PLAIN if formula.text[item.start].isascii() else _RAISED
            yield value, item.start, item.end, form
        elif item.op == "square" and free_names(item) == {"n"}:  # whose 2 is no node
            yield 2.0, item.args[0].end, item.end, _RAISED
        elif item.op == "div" and _lacks_power(below := item.args[1]):
            yield 1.0, below.end, below.end, _RAISED
        elif item.op in ("name", "bracket") and name_of(item) in repeated:
            end = item.end if item.op == "name" else item.args[0].start
            yield 1.0, item.start, end, f"({_PLAIN}*{formula.text[item.start : end].strip()})"


def _lacks_power(below: Node) -> bool:
    has_power = any(item.op in ("pow", "square") for item in walk(below))
    return (
        free_names(below) == {"n"} and below.op in ("group", "name", "reserved") and not has_power
    )


def _fixed(item: Node, vectors: Set[str]) -> Sequence[Node]:
    """The arguments whose numbers are no parameters."""
    if item.op == "iterated":
        return item.args[1:2]
    if item.op in ("span", "integral"):
        return item.args
    reserved = item.value if item.op == "reserved" else None
    if item.op in ("subscript", "range", "block") or reserved == "norm_p":
        return item.args[1:]
    name = name_of(item) if item.op in ("call", "bracket") else reserved
    if item.op == "draw" or name in _SIZES:
        return item.args
    is_bound = name in ("min", "max") and any(_is_vector(arg, vectors) for arg in item.args)
    return [arg for arg in item.args if not free_names(arg)] if is_bound or name in _BOUNDED else ()


def _is_vector(root: Node, vectors: Set[str]) -> bool:
    def rule(item: Node, args: list[bool]) -> bool:
        name = name_of(item) if item.op in ("name", "call", "bracket") else item.value
        is_extreme = name in ("min", "max") and len(args) == 1
        if item.op == "subscript" or name in _REDUCTIONS or is_extreme:
            return False
        return any(args) or (isinstance(name, str) and (name in vectors or bool(role_of(name))))

    return fold(root, rule)
