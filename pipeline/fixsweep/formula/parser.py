"""Formula text -> expression graph, by recursive descent. Nothing here can run code.

Names become scalar symbols; a sweep gives them their meaning and shape later. Only then is it known whether F(x)
is a call or a product, so a formula is first parsed as if it were a product, and may be read again.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import islice

from fixsweep.errors import InputError, shortened
from fixsweep.formula import graph
from fixsweep.formula.graph import Expr
from fixsweep.formula.names import APPLIED, CALLABLE, RANDOM, projected_set
from fixsweep.formula.tokens import Token, plainly, tokenize

MAX_LENGTH = 10_000
MAX_NESTING = 64

NUMBERED = "update number"
"""The named value by which a call says that it was written T_n(…)."""

_NEVER_APPLIED = ("n", "t", "i", "pi")
_OPERAND_STARTS = ("name", "number", "(", "[", "‖", "⟨")
_UNEXPECTED = {
    ",": "Decimals take a point: 0.5. A vector is [1, 2].",
    "number": "Put an operator or a comma before it.",
    "=": "Write only the right-hand side; == compares.",
}
_CLOSERS = {"(": ")", "{": "}"}
_COMPARE = {"<": Expr.__lt__, "<=": Expr.__le__, ">": Expr.__gt__, ">=": Expr.__ge__, "==": Expr.__eq__}
_COMPARE["!="] = Expr.__ne__
_ARGUMENTS = {"where": (3, 3), "inner": (2, 2), "min": (1, MAX_LENGTH), "max": (1, MAX_LENGTH)}


@dataclass(frozen=True, eq=False)
class Formula:
    """A parsed formula, its numbers kept apart so that `0.1*x` and `0.9*x` share a template (and a kernel)."""

    template: Expr
    """The k-th number is the symbol `#k`; the k-th `rand` is `rand:k`."""
    numbers: tuple[float, ...]
    factors: frozenset[str] = frozenset()
    """Names written directly before a bracket, which may be a product."""
    indexed: frozenset[str] = frozenset()
    """Those of them whose bracket held n, n+1 or n-1."""
    text: str = ""
    """Kept if a second reading may differ."""

    @cached_property
    def names(self) -> set[str]:
        """The names it reads or applies, and the sets that it may project onto."""
        nodes = graph.walk([self.template])
        names = {name for name in self.template.symbols if name.isidentifier()}
        names |= {item.value for item in nodes if item.op == "call"}
        names |= {item.value[0] for item in nodes if item.op == "apply"}
        return names | {projected for name in names if (projected := projected_set(name))}

    def read_with(self, applied: frozenset[str]) -> "Formula":
        """The formula, given which of its `factors` are functions or matrices."""
        return _second_reading(self.text, applied) if self.text else self

    @cached_property
    def expr(self) -> Expr:
        return graph.substitute(self.template, {f"#{k}": graph.as_expr(value) for k, value in enumerate(self.numbers)})


def parse(text: str) -> Expr:
    """The graph of a formula, with its numbers in place."""
    return parse_formula(text).expr


def parse_formula(text: str, applied: frozenset[str] | None = None) -> Formula:
    """`applied` is None at the first reading."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Name its parts.")
    if not text.strip():
        raise InputError("the formula is empty. Write a number or a formula such as 1/(n+1).")
    try:
        return _Parser(plainly(text), applied).formula()
    except InputError as error:
        raise InputError(f"in '{shortened(text)}': {error}") from None


_second_reading = lru_cache(maxsize=256)(parse_formula)  # a function's body is read at each call


class _Parser:
    def __init__(self, text: str, applied: frozenset[str] | None) -> None:
        self.text, self.applied = text, applied
        self.provisional = False
        """Whether a second reading may differ."""
        self.operand_of: dict[int, str] = {}
        """The places that directly follow a / or a ^."""
        self.subscripted: list[Expr] = []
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
        fix = _UNEXPECTED.get(self.next.kind, "Check the brackets and operators.")
        raise InputError(f"unexpected '{self.next.text}' at column {self.next.start + 1}. {fix}")

    def written(self, token: Token) -> str:
        return self.text[token.start : token.end]

    def touching(self) -> bool:
        return self.next.start == self.last.end

    def word_follows(self, word: str) -> bool:
        """As an operator. No word is reserved, so before anything but a value it is a name."""
        following = self.tokens[min(self.position + 1, len(self.tokens) - 1)].kind
        starts = (*_OPERAND_STARTS, "-") if word != "not" else _OPERAND_STARTS
        if word == "not" and following == "(" and word not in (self.applied or ()):
            return False
        return self.next.kind == "name" and self.next.text == word and following in starts

    def formula(self) -> Formula:
        template = self.expression()
        self.expect("end")
        text = self.text if self.applied is None and (self.provisional or self.factors) else ""
        return Formula(template, tuple(self.numbers), frozenset(self.factors), frozenset(self.indexed), text)

    def expression(self) -> Expr:
        options = [self.conjunction()]
        while self.word_follows("or"):
            self.take("name")
            options.append(self.conjunction())
        return graph.node("any", *options) if len(options) > 1 else options[0]

    def conjunction(self) -> Expr:
        parts = [self.negation()]
        while self.take("&") or (self.word_follows("and") and self.take("name")):
            parts.append(self.negation())
        return graph.node("all", *parts) if len(parts) > 1 else parts[0]

    def negation(self) -> Expr:
        negations = 0
        while self.word_follows("not") and self.take("name"):
            negations += 1
        return reduce(lambda value, _: ~value, range(negations), self.comparison())

    def comparison(self) -> Expr:
        value = self.sum()
        if sign := self.take(*_COMPARE):
            value = _COMPARE[sign.kind](value, self.sum())
            if self.next.kind in _COMPARE:
                raise InputError("comparisons do not chain. Write a < b and b < c.")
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
            if star := self.take("*"):
                value = self.combined(star, "mul", value, self.signed())
            elif slash := self.take("/"):
                self.operand_of[self.position] = "/"
                value = self.combined(slash, "div", value, self.signed())
                if self.factor_follows():
                    raise self.ambiguous(start, slash)
            elif self.factor_follows():
                self.note_factor()
                value = value * self.signed()
            else:
                return value

    def combined(self, sign: Token, op: str, *args: Expr) -> Expr:
        """MATLAB's .* and .^ differ from * and ^ only for matrices."""
        if self.written(sign).startswith("."):
            self.provisional = True
            if self.applied is not None:
                return graph.node("entrywise", *args, value=op)
        return graph.elementwise(op, *args)

    def factor_follows(self) -> bool:
        """Whether a product without its `*` goes on here."""
        if self.word_follows("and") or self.word_follows("or"):
            return False
        if self.word_follows("if") and any(token.text == "else" for token in self.tokens[self.position :]):
            raise InputError("Python's 'a if c else b' is not read. Write where(c, a, b), or if … else … end in steps.")
        return self.next.kind in ("name", "(", "⟨", "[") or (self.next.kind == "‖" and not self.open_norms)

    def note_factor(self) -> None:
        if self.last.kind == "name" and self.next.kind == "(" and self.last.text not in _NEVER_APPLIED:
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
            if self.position - 1 in self.operand_of:
                self.operand_of[self.position] = self.operand_of[self.position - 1]
            value = -self.signed() if sign.kind == "-" else self.signed()
        else:
            value = self.power()
        self.depth -= 1
        return value

    def power(self) -> Expr:
        start = self.next.start
        base = self.postfixed()
        bracketed = self.last.kind == ")"
        if raised := self.take("superscript"):
            return self.raised(raised, base, graph.symbol("n") if raised.text == "n" else self.number(raised.text))
        caret = self.take("^")
        if caret is None:
            return base
        self.operand_of[self.position] = "^"
        value = self.raised(caret, base, self.signed())
        touching = self.factor_follows() and self.touching() and self.last.kind in ("number", "name")
        if touching and self.next.text not in CALLABLE and not (bracketed and self.next.kind == "("):
            raise self.ambiguous(start, caret)
        return value

    def raised(self, sign: Token, base: Expr, exponent: Expr) -> Expr:
        # A square is a product: far quicker than a general power, so it belongs to the template.
        if exponent is graph.symbol(f"#{len(self.numbers) - 1}") and self.numbers[-1] == 2:
            self.numbers.pop()
            return self.combined(sign, "square", base)
        return self.combined(sign, "pow", base, exponent)

    def postfixed(self) -> Expr:
        value = self.atom()
        while True:
            if mark := self.take("adjoint"):
                if "*" in mark.text and value is graph.symbol("x"):
                    raise InputError("for x^* write solution. The transpose of x is x'.")
                value = value.T
                if self.touching() and self.take("("):
                    value = value * self.enclosed(")", 1)[0]
            elif self.next.kind == "[" and self.touching() and self.last.kind != "number":
                value = self.subscript(value)
            else:
                return value

    def subscript(self, vector: Expr) -> Expr:
        """[k], [first:last] or [first:step:last], as in MATLAB."""
        self.take("[")
        self.subscripted.append(vector)
        outer, self.open_norms = self.open_norms, 0
        parts: list[Expr | None] = []
        while not parts or (len(parts) < 3 and self.take(":")):
            parts.append(None if self.next.kind in (":", "]") else self.sum())
        if self.next.kind == "," or any(part is None for part in parts):
            raise InputError("an index is x[1], x[2:end] or x[1:2:end], counted from 1. A matrix takes none.")
        self.expect("]")
        self.subscripted.pop()
        self.open_norms = outer
        first, *others = (part for part in parts if part is not None)
        if not others:
            return graph.node("subscript", vector, first)
        return graph.node("range", vector, first, others[0] if len(others) > 1 else graph.ONE, others[-1])

    def listed(self) -> Expr:
        """[a, b, v] joins; [[a, b], [c, d]] and [a, b; c, d] are matrices."""
        start, outer, self.open_norms = self.last.end, self.open_norms, 0
        rows: list[list[Expr]] = [[]]
        while self.next.kind != "]" or not rows[0]:
            rows[-1].append(self.expression())
            if self.take(";"):
                rows.append([])
            elif not self.take(","):
                break
        # In MATLAB, [a -b] has two entries.
        if all(len(row) <= 1 for row in rows) and re.search(
            r"[\w)\]]\s+[-+]?[\w(]", self.text[start : self.next.start]
        ):
            raise InputError("the entries between [ and ] need commas. To group a formula, use ( ).")
        self.expect("]")
        self.open_norms = outer
        rows = [row for row in rows if row]
        if all(len(row) == 1 for row in rows):  # a column
            return graph.as_expr([row[0] for row in rows])
        return graph.as_expr(rows[0] if len(rows) == 1 else rows)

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
        if self.take("["):
            return self.listed()
        if self.take("⟨"):
            return _apply("inner", self.enclosed("⟩", 2))
        if self.take("‖"):
            self.open_norms += 1
            value = self.sum()
            self.open_norms -= 1
            self.expect("‖")
            order = self.take("order")
            return graph.norm(value, float(order.text.strip("_{}").replace("∞", "inf")) if order else 2.0)
        place = "at the end" if self.next.kind == "end" else f"before '{self.next.text}' at column {self.next.end}"
        raise InputError(f"a value is missing {place}. Add a number or a name there.")

    def enclosed(self, closer: str, most: int) -> list[Expr]:
        outer, self.open_norms = self.open_norms, 0
        values = [self.expression()]
        while len(values) < most and self.take(","):
            values.append(self.expression())
        self.expect(closer)
        self.open_norms = outer
        return values

    def named(self, name: str) -> Expr:
        if name == "norm" and self.take("("):
            return self.norm()
        if self.next.kind == "(" and (name in (*CALLABLE, *APPLIED) or self.is_applied(name)):
            return self.call(name)
        if name in CALLABLE:
            raise InputError(f"{name} is a function. Write {name}(…).")
        if name in RANDOM:
            self.draws[name] += 1
            draw = f"{name}:{self.draws[name]}"
            if self.take("(") and not self.take(")"):
                return graph.node("draw", *self.enclosed(")", 2), value=draw)
            return graph.symbol(draw)
        if name in ("pi", "inf"):
            return graph.as_expr(math.pi if name == "pi" else math.inf)
        if name == "end" and self.subscripted:
            return graph.node("length", self.subscripted[-1])
        return graph.symbol(name)

    def is_applied(self, name: str) -> bool:
        """Of a name before a bracket. At the first reading, only where it cannot be a plain product."""
        if name in (*_NEVER_APPLIED, *RANDOM, "inf"):
            return False
        if name in (self.applied or ()) or self.arguments_follow():
            return True
        sign = self.operand_of.get(self.position - 1)
        if self.applied is None and (sign == "/" or (sign == "^" and self.touching())):
            self.factors.add(name)
            return True
        return False

    def arguments_follow(self) -> bool:
        """Whether the bracket here holds what a factor could not: a comma, or nothing."""
        depth = 0
        for token in islice(self.tokens, self.position, None):
            depth += (token.kind in ("(", "{", "⟨", "[")) - (token.kind in (")", "}", "⟩", "]"))
            if depth < 1 or (depth == 1 and token.kind == ","):
                return depth == 1 or token is self.tokens[self.position + 1]
        return False

    def call(self, name: str) -> Expr:
        numbered = name == "T" and self.written(self.last) != name  # T_n
        self.provisional |= numbered
        self.take("(")
        outer, self.open_norms = self.open_norms, 0
        args: list[Expr] = []
        named: dict[str, Expr] = {}
        while self.next.kind != ")" and (not (args or named) or self.take(",")):
            if self.next.kind == "name" and self.tokens[self.position + 1].kind == "=":
                keyword, self.position = self.next.text, self.position + 2
                if keyword in named:
                    raise InputError(f"{keyword} is given twice. Keep one.")
                named[keyword] = self.expression()
            elif named:
                raise InputError("a named value comes after the arguments, as in T(x, step = 0.5).")
            else:
                args.append(self.expression())
        self.expect(")")
        self.open_norms = outer
        if numbered and self.applied is not None:
            named.setdefault(NUMBERED, graph.N)
        if name in CALLABLE and name != "T" and named:
            raise InputError(f"{name} takes no named values. Give its arguments in order.")
        if (name in CALLABLE and name != "T") or (name in ("T", *APPLIED) and len(args) == 1 and not named):
            return _apply(name, args)
        return graph.applied(name, *args, **named)

    def norm(self) -> Expr:
        vector = self.comparison()
        order = self.take("name", "number") if self.take(",") else Token("number", "2", 0, 0)
        if order is None or order.text not in ("1", "2", "inf"):
            raise InputError("the second argument of norm is 1, 2 or inf.")
        self.expect(")")
        return graph.norm(vector, float(order.text))


def may_be_adjoint(item: Expr) -> bool:
    """A^T(v) is parsed as a power, which it is unless A is a matrix."""
    return item.op == "pow" and item.args[1].op == "T"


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
        return graph.node("call", *args, value=name, axis=graph.UNSIZED)
    if name == "norm":
        return graph.norm(args[0], *(arg.value for arg in args[1:]))
    if name == "T":
        return graph.operator(*args)
    return graph.inner(*args) if name == "inner" else graph.elementwise(name, *args)
