"""Formula text -> expression graph, by recursive descent. Nothing here can run code.

Names become scalar symbols; a sweep gives them their meaning and shape later.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import reduce

from fixsweep.errors import InputError, shortened
from fixsweep.formula import graph
from fixsweep.formula.graph import Expr
from fixsweep.formula.names import APPLIED, CALLABLE, RANDOM
from fixsweep.formula.tokens import Token, tokenize

MAX_LENGTH = 10_000
MAX_NESTING = 64

_CLOSERS = {"(": ")", "{": "}"}
_COMPARE = {"<": Expr.__lt__, "<=": Expr.__le__, ">": Expr.__gt__, ">=": Expr.__ge__, "==": Expr.__eq__}
_COMPARE["!="] = Expr.__ne__
_ARGUMENTS = {"where": (3, 3), "inner": (2, 2), "mod": (2, 2), "min": (1, MAX_LENGTH), "max": (1, MAX_LENGTH)}


@dataclass(frozen=True, eq=False)
class Formula:
    """A parsed formula, its numbers kept apart so that `0.1*x` and `0.9*x` share a template (and a kernel)."""

    template: Expr
    """The k-th number is the symbol `#k`; the k-th `rand` is `rand:k`."""
    numbers: tuple[float, ...]
    factors: frozenset[str] = frozenset()
    """Names written directly before a bracket, which was read as a product."""
    indexed: frozenset[str] = frozenset()
    """Those of them whose bracket held n, n+1 or n-1."""

    @property
    def names(self) -> set[str]:
        """The names it reads or applies."""
        applied = {item.value for item in graph.walk([self.template]) if item.op == "call"}
        return {name for name in self.template.symbols if name.isidentifier()} | applied

    @property
    def expr(self) -> Expr:
        return graph.substitute(self.template, {f"#{k}": graph.as_expr(value) for k, value in enumerate(self.numbers)})


def parse(text: str) -> Expr:
    """The graph of a formula, with its numbers in place."""
    return parse_formula(text).expr


def parse_formula(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Name its parts.")
    if not text.strip():
        raise InputError("the formula is empty. Write a number or a formula such as 1/(n+1).")
    try:
        return _Parser(text).formula()
    except InputError as error:
        raise InputError(f"in '{shortened(text)}': {error}") from None


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokenize(text)
        self.position = 0
        self.depth = 0
        self.open_norms = 0
        self.numbers: list[float] = []
        self.draws: Counter[str] = Counter()
        self.factors: set[str] = set()
        self.indexed: set[str] = set()

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def last(self) -> Token:
        return self.tokens[self.position - 1]

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        self.position += 1
        return self.last

    def expect(self, kind: str) -> None:
        if self.take(kind):
            return
        if self.next.kind == "end":
            raise InputError(f"a closing '{kind}' is missing. Add it.")
        advice = {",": "Decimals take a point: 0.5.", "number": "Put an operator before it."}
        fix = advice.get(self.next.kind, "Check the brackets and operators.")
        raise InputError(f"unexpected '{self.next.text}' at column {self.next.start + 1}. {fix}")

    def formula(self) -> Formula:
        template = self.comparison()
        self.expect("end")
        return Formula(template, tuple(self.numbers), frozenset(self.factors), frozenset(self.indexed))

    def comparison(self) -> Expr:
        value = self.sum()
        if sign := self.take(*_COMPARE):
            value = _COMPARE[sign.kind](value, self.sum())
            if self.next.kind in _COMPARE:
                raise InputError("comparisons do not chain. Write (a < b)*(b < c).")
        return value

    def sum(self) -> Expr:
        value = self.product()
        while sign := self.take("+", "-"):
            value = value + self.product() if sign.kind == "+" else value - self.product()
        return value

    def product(self) -> Expr:
        start = self.next.start
        value = self.signed()
        while True:
            if self.take("*"):
                value = value * self.signed()
            elif slash := self.take("/"):
                value = value / self.signed()
                if self.factor_follows():
                    raise self.ambiguous(start, slash)
            elif self.factor_follows():
                self.note_factor()
                value = value * self.signed()
            else:
                return value

    def factor_follows(self) -> bool:
        """Whether a product without its `*` goes on here."""
        return self.next.kind in ("name", "(", "⟨") or (self.next.kind == "‖" and not self.open_norms)

    def note_factor(self) -> None:
        if self.last.kind == "name" and self.next.kind == "(" and self.last.text not in ("n", "t", "i", "pi"):
            self.factors.add(self.last.text)
            bracket = "".join(token.text for token in self.tokens[self.position : self.position + 5])
            if bracket.startswith(("(n)", "(n+1)", "(n-1)")):
                self.indexed.add(self.last.text)

    def ambiguous(self, start: int, sign: Token) -> InputError:
        left, middle = self.text[start : sign.start].strip(), self.text[sign.end : self.last.end].strip()
        right_start = self.next.start
        self.signed()
        right = self.text[right_start : self.last.end]
        left, middle, right = (shortened(part, 30) for part in (left, middle, right))
        return InputError(
            f"this is ambiguous. Write {left}{sign.kind}({middle}*{right}) or ({left}{sign.kind}{middle})*{right}."
        )

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep. Name its parts.")
        if sign := self.take("-", "+"):
            value = -self.signed() if sign.kind == "-" else self.signed()
        else:
            value = self.power()
        self.depth -= 1
        return value

    def power(self) -> Expr:
        start = self.next.start
        base = self.atom()
        bracketed = self.last.kind == ")"
        if raised := self.take("superscript"):
            return self.raised(base, graph.symbol("n") if raised.text == "n" else self.number(raised.text))
        caret = self.take("^")
        if caret is None:
            return base
        value = self.raised(base, self.signed())
        touching = self.factor_follows() and self.next.start == self.last.end and self.last.kind in ("number", "name")
        if touching and self.next.text not in CALLABLE and not (bracketed and self.next.kind == "("):
            raise self.ambiguous(start, caret)
        return value

    def raised(self, base: Expr, exponent: Expr) -> Expr:
        # A square is a product: far quicker than a general power, so it belongs to the template.
        if exponent is graph.symbol(f"#{len(self.numbers) - 1}") and self.numbers[-1] == 2:
            return base ** self.numbers.pop()
        return base**exponent

    def number(self, text: str) -> Expr:
        if not math.isfinite(float(text)):
            raise InputError(f"{shortened(text, 20)} is too large for floating point. Keep numbers below 1e308.")
        self.numbers.append(float(text))
        return graph.symbol(f"#{len(self.numbers) - 1}")

    def atom(self) -> Expr:
        if token := self.take("number"):
            return self.number(token.text)
        if token := self.take("name"):
            return self.named(token.text)
        if token := self.take(*_CLOSERS):
            return self.enclosed(_CLOSERS[token.kind], 1)[0]
        if self.take("⟨"):
            return _apply("inner", self.enclosed("⟩", 2))
        if self.take("‖"):
            self.open_norms += 1
            value = self.sum()
            self.open_norms -= 1
            self.expect("‖")
            return graph.norm(value)
        place = "at the end" if self.next.kind == "end" else f"before '{self.next.text}' at column {self.next.end}"
        raise InputError(f"a value is missing {place}. Add a number or a name there.")

    def enclosed(self, closer: str, most: int) -> list[Expr]:
        outer, self.open_norms = self.open_norms, 0
        values = [self.comparison()]
        while len(values) < most and self.take(","):
            values.append(self.comparison())
        self.expect(closer)
        self.open_norms = outer
        return values

    def named(self, name: str) -> Expr:
        if name == "norm" and self.take("("):
            return self.norm()
        if name in (*CALLABLE, *APPLIED) and self.take("("):
            return _apply(name, self.enclosed(")", MAX_LENGTH))
        if name == "mod" and self.two_arguments_follow():  # with one, it is a product with the user's own `mod`
            self.take("(")
            return _apply(name, self.enclosed(")", MAX_LENGTH))
        if name in CALLABLE:
            raise InputError(f"{name} is a function. Write {name}(…).")
        if name in RANDOM:
            if self.take("(") and not self.take(")"):
                raise InputError(f"{name} takes no size. Write it alone, as in 10*{name}.")
            self.draws[name] += 1
            return graph.symbol(f"{name}:{self.draws[name]}")
        if name in ("pi", "inf"):
            return graph.as_expr(math.pi if name == "pi" else math.inf)
        return graph.symbol(name)

    def two_arguments_follow(self) -> bool:
        depth = 0
        for token in self.tokens[self.position :]:
            depth += (token.kind in ("(", "{", "⟨")) - (token.kind in (")", "}", "⟩"))
            if depth < 1 or (depth == 1 and token.kind == ","):
                return depth == 1 and self.next.kind == "("
        return False

    def norm(self) -> Expr:
        vector = self.comparison()
        order = self.take("name", "number") if self.take(",") else Token("number", "2", 0, 0)
        if order is None or order.text not in ("1", "2", "inf"):
            raise InputError("the second argument of norm is 1, 2 or inf.")
        self.expect(")")
        return graph.norm(vector, float(order.text))


def _apply(name: str, args: list[Expr]) -> Expr:
    least, most = _ARGUMENTS.get(name, (1, 1))
    if not least <= len(args) <= most:
        raise InputError(f"{name} takes {least} argument{'s' * (least > 1)}, not {len(args)}. Check the commas.")
    return apply_function(name, *args)


def apply_function(name: str, *operands: graph.Operand) -> Expr:
    """One of the language's functions on graph nodes."""
    args = [graph.as_expr(operand) for operand in operands]
    if name in ("min", "max"):
        if len(args) == 1:
            return graph.largest(args[0]) if name == "max" else -graph.largest(-args[0])
        return reduce(lambda a, b: graph.elementwise(name, a, b), args)
    if name in APPLIED:
        return graph.node("call", *args, value=name, axis=graph.COMPONENT)
    if name == "norm":
        return graph.norm(args[0], *(arg.value for arg in args[1:]))
    if name == "T":
        return graph.operator(*args)
    return graph.inner(*args) if name == "inner" else graph.elementwise(name, *args)
