"""`problem.assume`: the classes of operators, and what a sweep says of its own."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from fixsweep.errors import InputError, located, shortened, suggestion
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.names import RANDOM, RUN_VALUES, ascii_name, is_plain_name
from fixsweep.language.syntax.theorem import split_outside_brackets

DOMAIN = "domain"
CONVEX = "convex"
_EXAMPLE = 'assume = { T = "nonexpansive" }'


class Pairs(Enum):
    """The points at which a class asks for its inequality."""

    ALL = auto()
    WITH_SOLUTION = auto()
    SUZUKI = auto()
    """Those with ½‖x − Tx‖ ≤ ‖x − y‖."""
    ASCENDING = auto()
    """Those with ⟨Fy, x − y⟩ ≥ 0, where Fx takes the place of Fx − Fy."""
    CYCLES = auto()
    """All, and Σ⟨Fxᵢ, xᵢ₊₁ − xᵢ⟩ ≤ 0 around every cycle."""


class OperatorClass(NamedTuple):
    """The maps whose slopes lie from low to high: ⟨Δ − low·d, high·d − Δ⟩ ≥ 0 for d = x − y and
    Δ = Tx − Ty. If high is infinite, that is ⟨Δ − low·d, d⟩ ≥ 0.

    Both functions take the class's constant, as a number or as a node.
    """

    words: str
    """With {} for the constant."""
    slopes: Callable[[Any], tuple[Any, Any]]
    constant: str = ""
    """Its range, in words."""
    allows: Callable[[Any], Any] = lambda _: True
    pairs: Pairs = Pairs.ALL


CLASSES = {
    "nonexpansive": OperatorClass("nonexpansive", lambda _: (-1, 1)),
    "contraction": OperatorClass(
        "a {}-contraction", lambda q: (-q, q), "0 ≤ q < 1", lambda q: (q >= 0) * (q < 1)
    ),
    "averaged": OperatorClass(
        "{}-averaged", lambda a: (1 - 2 * a, 1), "0 < a ≤ 1", lambda a: (a > 0) * (a <= 1)
    ),
    "firmly-nonexpansive": OperatorClass("firmly nonexpansive", lambda _: (0, 1)),
    "quasi-nonexpansive": OperatorClass(
        "quasi-nonexpansive", lambda _: (-1, 1), pairs=Pairs.WITH_SOLUTION
    ),
    "suzuki": OperatorClass("a Suzuki map", lambda _: (-1, 1), pairs=Pairs.SUZUKI),
    "monotone": OperatorClass("monotone", lambda _: (0, math.inf)),
    "pseudomonotone": OperatorClass(
        "pseudomonotone", lambda _: (0, math.inf), pairs=Pairs.ASCENDING
    ),
    "strongly-monotone": OperatorClass(
        "{}-strongly monotone", lambda m: (m, math.inf), "m ≥ 0", lambda m: m >= 0
    ),
    "lipschitz": OperatorClass(
        "{}-Lipschitz", lambda c: (-c, c), "L > 0", lambda c: (c > 0) * (c < math.inf)
    ),
    "cocoercive": OperatorClass("{}-cocoercive", lambda b: (0, 1 / b), "b > 0", lambda b: b > 0),
    "gradient": OperatorClass("a convex gradient", lambda _: (0, math.inf), pairs=Pairs.CYCLES),
}
_OTHER_NAMES = {
    "resolvent": "firmly-nonexpansive",
    "inverse-strongly-monotone": "cocoercive",
    "lipschitz-continuous": "lipschitz",
}
_BY_LETTERS = {
    name.replace("-", ""): kind
    for name, kind in ({kind: kind for kind in CLASSES} | _OTHER_NAMES).items()
}


@dataclass(frozen=True)
class Property:
    """A class with its constant in place."""

    words: str
    low: float
    high: float
    pairs: Pairs = Pairs.ALL

    @classmethod
    def of(cls, kind: str, constant: float = 0) -> "Property":
        item = CLASSES[kind]
        return cls(item.words.format(f"{constant:.10g}"), *item.slopes(constant), item.pairs)

    @property
    def is_of_norms(self) -> bool:
        return self.low == -self.high

    @property
    def is_one_sided(self) -> bool:
        return math.isinf(self.high)

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True)
class Assumption:
    """That one map is of one class."""

    operator: str
    kind: str
    constant: str = ""
    """A formula."""

    @property
    def of_class(self) -> OperatorClass:
        return CLASSES[self.kind]

    @property
    def key(self) -> str:
        return f"problem.assume.{self.operator}"

    @property
    def out_of_range(self) -> str:
        return f"{self} needs {self.of_class.constant}. Change its constant."

    def __str__(self) -> str:
        return f"{self.kind}({self.constant})" if self.constant else self.kind


@dataclass(frozen=True)
class Assumptions:
    of_maps: tuple[Assumption, ...] = ()
    sets: tuple[str, ...] = ()
    """Those that are said to be convex."""
    domain: str = ""
    """The set on which the maps have their properties."""

    @property
    def frozen_text(self) -> str:
        said = sorted(f"{item.operator} {item}" for item in self.of_maps)
        return repr((said, sorted({*self.sets, self.domain} - {""})))

    @property
    def operators(self) -> list[str]:
        return list(dict.fromkeys(item.operator for item in self.of_maps))

    @property
    def names(self) -> list[str]:
        """Those that its constants read."""
        constants = (parse_formula(item.constant) for item in self.of_maps if item.constant)
        return sorted({name for formula in constants for name in formula.names})

    def of(self, operator: str) -> list[Assumption]:
        return [item for item in self.of_maps if item.operator == operator]


def read_assumptions(table: object) -> Assumptions:
    if not isinstance(table, Mapping) or not table:
        raise InputError(f"problem.assume: name each operator and its class, as in {_EXAMPLE}.")
    of_maps: list[Assumption] = []
    sets, domain = [], ""
    for typed, value in table.items():
        name = ascii_name(str(typed))
        with located(f"problem.assume.{shortened(typed)}"):
            words = _words(value)
            if name.lower() == DOMAIN:
                if len(words) > 1 or not is_plain_name(domain := ascii_name(words[0])):
                    raise InputError('this names one set. Define it, and write domain = "C".')
            elif not is_plain_name(name):
                raise InputError(f"this is no name. Write {_EXAMPLE}.")
            elif CONVEX in (said := " ".join(words).lower().split()):
                if {*said} - {CONVEX, "closed", "nonempty"}:
                    raise InputError(
                        'only a set is convex. Write C = "convex", or F = "gradient" for the '
                        "gradient of a convex function."
                    )
                sets.append(name)
            else:
                of_maps += (_assumption(name, word) for word in words)
    return Assumptions(tuple(dict.fromkeys(of_maps)), tuple(sets), domain)


def _words(value: object) -> list[str]:
    texts = value if isinstance(value, list) else [value]
    if not texts or not all(isinstance(text, str) and text.strip() for text in texts):
        raise InputError('give its classes in quotes, as in F = "monotone, lipschitz(L)".')
    words, _ = split_outside_brackets(",".join(map(str, texts)), r"[,;]|\band\b")
    return [" ".join(word.split()) for word in words if word.strip()] or [""]


def _assumption(operator: str, word: str) -> Assumption:
    head, bracket, rest = word.partition("(")
    kind = _BY_LETTERS.get(re.sub(r"[\s_\-‐-―−]", "", head.lower()))
    if kind is None or (bracket and not rest.endswith(")")):
        spelled = [
            f"{name}({re.findall('[A-Za-z]', item.constant)[0]})" if item.constant else name
            for name, item in CLASSES.items()
        ]
        hint = suggestion(head, spelled)
        raise InputError(f"there is no class '{shortened(word)}'. {hint}")
    constant, wanted = rest[:-1].strip(), CLASSES[kind].constant
    if wanted and not constant:
        raise InputError(f"{kind} has a constant, with {wanted}. Write {kind}(…).")
    if constant and not wanted:
        raise InputError(f"{kind} has no constant. Remove ({shortened(constant)}).")
    if constant and (moving := parse_formula(constant).names & {*RUN_VALUES, *RANDOM}):
        raise InputError(f"a class's constant is one number, and cannot use {min(moving)}.")
    return Assumption(operator, kind, constant)
