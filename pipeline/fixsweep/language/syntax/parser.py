"""Tokens -> syntax tree, by recursive descent. Nothing here can run code.

Only a sweep knows whether F(x) is a call or a product, so the tree leaves that open, and `reading`
settles it.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from fixsweep.errors import InputError, shortened
from fixsweep.language.syntax.calls_or_factors import Bracket, ambiguous
from fixsweep.language.syntax.names import APPLIED, CALLABLE, NORMS, RANDOM
from fixsweep.language.syntax.spellings import lacks_commas
from fixsweep.language.syntax.tokens import Token
from fixsweep.language.syntax.tree import Node, listed

MAX_LENGTH = 10_000
MAX_NESTING = 64
MAX_COMPOSED = 16

_NEVER_APPLIED = ("n", "t", "i", "pi")
_OPERAND_STARTS = ("name", "number", "(", "[", "‖", "|", "⟨")
_UNEXPECTED = {
    ",": "Decimals take a point: 0.5. A vector is [1, 2].",
    "number": "Put an operator or a comma before it.",
    "|": "Write or for a condition, and abs(…) for |…| inside another.",
    "=": "Write only the right-hand side; == compares.",
}
_CLOSERS = {"(": ")", "{": "}"}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le", "==": "eq", "!=": "ne"}
_ARGUMENTS = {"where": (3, 3), "inner": (2, 2), "min": (1, MAX_LENGTH), "max": (1, MAX_LENGTH)}
_SOLUTION = "for x^* write solution. The transpose of x is x'."


class Parsed(NamedTuple):
    tree: Node
    numbers: tuple[float, ...]


def parsed(text: str, tokens: list[Token]) -> Parsed:
    parser = _Parser(text, tokens)
    tree = parser.expression()
    parser.expect("end")
    return Parsed(tree, tuple(parser.numbers))


class _Parser:
    """The tokens of one formula and a place among them, with a method for each level
    of precedence.
    """

    def __init__(self, text: str, tokens: list[Token]) -> None:
        self.text, self.tokens = text, tokens
        self.next = self.last = tokens[0]
        self.position = 0
        self.operand_of: dict[int, str] = {}
        """The places that directly follow a / or a ^."""
        self.subscripted: list[Node] = []
        self.depth = 0
        self.open_norms = self.open_conditions = 0
        self.is_between_bars = False
        self.numbers: list[float] = []
        self.draws: Counter[str] = Counter()

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        self.position += 1
        self.last, self.next = self.next, self.tokens[min(self.position, len(self.tokens) - 1)]
        return self.last

    def expect(self, kind: str) -> None:
        if self.take(kind):
            return
        if self.next.kind == "end":
            raise InputError(f"a closing '{kind}' is missing. Add it.")
        fix = _UNEXPECTED.get(self.next.kind, "Check the brackets and operators.")
        raise InputError(f"unexpected '{self.next.text}' at column {self.next.start + 1}. {fix}")

    def node(self, op: str, start: int, *args: Node, value: Any = None, written: str = "") -> Node:
        """One that reaches from `start` to the last token taken."""
        return Node(op, args, value, written, start, self.last.end)

    def touching(self) -> bool:
        return self.next.start == self.last.end

    def word_follows(self, word: str) -> bool:
        """As an operator. No word is reserved, so before anything but a value it is a name."""
        if self.next.text != word or self.next.kind != "name":
            return False
        following = self.tokens[self.position + 1].kind
        if word == "not":
            return following in _OPERAND_STARTS and not (
                following == "(" and self.arguments_at(self.position + 1)
            )
        return following in (*_OPERAND_STARTS, "-")

    def expression(self) -> Node:
        start, value = self.next.start, self.disjunction()
        if not self.condition_follows():
            return value
        self.take("name")
        self.open_conditions += 1
        condition = self.disjunction()
        self.open_conditions -= 1
        if self.next.text != "else":
            raise InputError("an else is missing. Write a if condition else b.")
        self.take("name")
        with self.deeper():
            return self.node("either", start, condition, value, self.expression())

    def condition_follows(self) -> bool:
        """Without an else, `if` is a name."""
        rest = islice(self.tokens, self.position, None)
        return self.word_follows("if") and any(token.text == "else" for token in rest)

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep. Name its parts.")
        yield
        self.depth -= 1

    def disjunction(self) -> Node:
        start, options = self.next.start, [self.conjunction()]
        while self.word_follows("or"):
            self.take("name")
            options.append(self.conjunction())
        return self.node("any", start, *options) if len(options) > 1 else options[0]

    def conjunction(self) -> Node:
        start, parts = self.next.start, [self.negation()]
        while self.take("&") or (self.word_follows("and") and self.take("name")):
            parts.append(self.negation())
        return self.node("all", start, *parts) if len(parts) > 1 else parts[0]

    def negation(self) -> Node:
        words = []
        while self.word_follows("not") and self.take("name"):
            words.append((self.last.start, self.next.kind == "("))
        value = self.comparison()
        for start, may_be_factor in reversed(words):
            value = self.node("not", start, value, value=may_be_factor, written="not")
        return value

    def comparison(self) -> Node:
        """a < b <= c is a < b and b <= c, as in print."""
        start, left = self.next.start, self.sum()
        links = []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            sides = (right, left) if ">" in sign.kind else (left, right)
            links.append(self.node(_COMPARISONS[sign.kind], left.start, *sides, written=sign.kind))
            left = right
        if len(links) < 2:
            return replace(links[0], start=start) if links else left
        if {link.written[0] for link in links} not in ({"<"}, {">"}):
            raise InputError("only < and <=, or > and >=, form a chain. Join the others by and.")
        return self.node("all", start, *links, written="chain")

    def sum(self) -> Node:
        start, value = self.next.start, self.product()
        while sign := self.take("+", "-"):
            value = self.node(
                "add" if sign.kind == "+" else "sub",
                start,
                value,
                self.product(),
                written=sign.written,
            )
        return value

    def product(self) -> Node:
        start, value = self.next.start, self.signed()
        while True:
            if star := self.take("*"):
                written = self.spelling(star)
                value = self.node("mul", start, value, self.signed(), value=star, written=written)
            elif slash := self.take("/"):
                self.operand_of[self.position], written = "/", self.spelling(slash)
                value = self.node("div", start, value, self.signed(), value=slash, written=written)
                if self.factor_follows():
                    raise self.ambiguous(start, slash)
            elif self.factor_follows():
                value = self.node("mul", start, value, self.signed())
            else:
                return value

    def spelling(self, sign: Token) -> str:
        """Of the sign just taken. The point in 2.^A went to the number."""
        before = self.tokens[self.position - 2]
        has_point = (
            before.kind == "number" and before.written.endswith(".") and before.end == sign.start
        )
        return (
            before.written + sign.written
            if has_point and sign.written in ("*", "/", "^")
            else sign.written
        )

    def factor_follows(self) -> bool:
        """Whether a product without its `*` goes on here."""
        if self.next.kind == "|":
            # With spaces around it, it is MATLAB's or.
            is_spaced = not self.touching() and self.tokens[self.position + 1].start > self.next.end
            return not (self.is_between_bars or is_spaced)
        if self.next.kind != "name":
            return self.next.kind in ("(", "⟨", "[") or (
                self.next.kind == "‖" and not self.open_norms
            )
        if self.condition_follows() or (self.open_conditions and self.next.text == "else"):
            return False
        return not (self.word_follows("and") or self.word_follows("or"))

    def ambiguous(self, start: int, sign: Token) -> InputError:
        right_start = self.next.start
        self.signed()
        return ambiguous(self.text, start, sign, right_start, self.last.end)

    def signed(self) -> Node:
        with self.deeper():
            if not (sign := self.take("-", "+")):
                return self.power()
            if self.position - 1 in self.operand_of:
                self.operand_of[self.position] = self.operand_of[self.position - 1]
            value = self.signed()
            return self.node("neg", sign.start, value) if sign.kind == "-" else value

    def power(self) -> Node:
        start, base = self.next.start, self.postfixed()
        bracketed = self.last.kind == ")"
        if raised := self.take("superscript"):
            exponent = (
                self.node("name", raised.start, value="n")
                if raised.text == "n"
                else self.number(raised)
            )
            return self.raised(start, raised, raised.written, base, exponent)
        caret = self.take("^")
        if caret is None:
            return base
        self.operand_of[self.position] = "^"
        value = self.raised(start, caret, self.spelling(caret), base, self.signed())
        touching = (
            self.factor_follows() and self.touching() and self.last.kind in ("number", "name")
        )
        if (
            touching
            and self.next.text not in CALLABLE
            and not (bracketed and self.next.kind == "(")
        ):
            raise self.ambiguous(start, caret)
        return value

    def raised(self, start: int, sign: Token, written: str, base: Node, exponent: Node) -> Node:
        # A square is a product: far quicker than a general power, so it belongs to the template.
        bare = exponent
        while bare.op == "group":
            (bare,) = bare.args
        if bare.op == "number" and self.numbers[bare.value] == 2:
            self.numbers.pop()
            return self.node("square", start, base, written=written)
        return self.node("pow", start, base, exponent, value=sign, written=written)

    def postfixed(self) -> Node:
        start, value = self.next.start, self.atom()
        while True:
            if mark := self.take("adjoint"):
                if {"*", "∗"} & {*mark.text} and value.op == "name" and value.value == "x":
                    raise InputError(_SOLUTION)
                value = self.node("adjoint", start, value, written=mark.written)
                if self.touching() and self.take("("):
                    value = self.node("applied", start, value, self.group(")"))
            elif self.next.kind == "[" and self.touching() and self.last.kind != "number":
                value = self.subscript(start, value)
            else:
                return value

    def subscript(self, start: int, vector: Node) -> Node:
        """[k], [first:last] or [first:step:last], as in MATLAB."""
        self.take("[")
        self.subscripted.append(vector)
        outer, self.open_norms = self.open_norms, 0
        parts: list[Node | None] = []
        while not parts or (len(parts) < 3 and self.take(":")):
            parts.append(None if self.next.kind in (":", "]") else self.sum())
        if self.next.kind == "," or any(part is None for part in parts):
            raise InputError(
                "an index is x[1], x[2:end] or x[1:2:end], counted from 1. A matrix takes none."
            )
        self.expect("]")
        self.subscripted.pop()
        self.open_norms = outer
        first, *others = (part for part in parts if part is not None)
        if not others:
            return self.node("subscript", start, vector, first)
        step = others[0] if len(others) > 1 else Node("constant", value=1.0)
        return self.node("range", start, vector, first, step, others[-1])

    def listed(self) -> Node:
        """[a, b, v] joins; [[a, b], [c, d]] and [a, b; c, d] are matrices."""
        opener, outer, self.open_norms = self.last, self.open_norms, 0
        rows: list[list[Node]] = [[]]
        first = self.position
        while self.next.kind != "]" or not rows[0]:
            rows[-1].append(self.expression())
            if self.take(";"):
                rows.append([])
            elif not self.take(","):
                break
        if all(len(row) <= 1 for row in rows) and lacks_commas(
            self.tokens[first : self.position + 1]
        ):
            raise InputError(
                "the entries between [ and ] need commas. To group a formula, use ( )."
            )
        self.expect("]")
        self.open_norms, span = outer, (opener.start, self.last.end)
        rows = [row for row in rows if row]
        if all(len(row) == 1 for row in rows):
            return listed([row[0] for row in rows], ";", *span)
        across = [listed(row, ",", *span) for row in rows]
        return across[0] if len(rows) == 1 else listed(across, ";", *span)

    def number(self, token: Token) -> Node:
        if not math.isfinite(number := float(token.text)):
            raise InputError(
                f"{shortened(token.text, 20)} is too large for floating point. Keep numbers below "
                "1e308."
            )
        self.numbers.append(number)
        return self.node("number", token.start, value=len(self.numbers) - 1, written=token.text)

    def atom(self) -> Node:
        start = self.next.start
        if token := self.take("number"):
            return self.number(token)
        if token := self.take("name"):
            return self.named(token)
        if token := self.take(*_CLOSERS):
            return self.group(_CLOSERS[token.kind])
        if self.take("["):
            return self.listed()
        if self.take("⟨"):
            return self.reserved("inner", start, self.enclosed("⟩", 2))
        if self.take("|"):
            return self.between_bars(start)
        if self.take("‖"):
            self.open_norms += 1
            value = self.sum()
            self.open_norms -= 1
            self.expect("‖")
            order = self.take("order")
            return self.norm(
                start, value, order.text.strip("_{}").replace("∞", "inf") if order else "2"
            )
        before = [token.text for token in self.tokens[: self.position] if token.kind != "‖"]
        if before[-2:] == ["x", "*"]:
            raise InputError("a value is missing after x*. For the point x^* write solution.")
        place = (
            "at the end"
            if self.next.kind == "end"
            else f"before '{self.next.text}' at column {self.next.end}"
        )
        raise InputError(f"a value is missing {place}. Add a number or a name there.")

    def between_bars(self, start: int) -> Node:
        if self.is_between_bars:
            raise InputError("|…| does not go inside another, as || is a norm. Write abs(…).")
        self.is_between_bars, outer, self.open_norms = True, self.open_norms, 0
        value = self.sum()
        self.expect("|")
        self.is_between_bars, self.open_norms = False, outer
        return self.node("reserved", start, value, value="abs", written="|")

    def group(self, closer: str) -> Node:
        """After its opening bracket."""
        opener = self.last
        return self.node("group", opener.start, *self.enclosed(closer, 1), written=opener.kind)

    def enclosed(self, closer: str, most: int) -> list[Node]:
        outer, self.open_norms = self.open_norms, 0
        values = [self.expression()]
        while len(values) < most and self.take(","):
            values.append(self.expression())
        self.expect(closer)
        self.open_norms = outer
        return values

    def named(self, token: Token) -> Node:
        name, start = token.text, token.start
        if name in RANDOM:
            self.draws[name] += 1
            draw = f"{name}:{self.draws[name]}"
            sizes = self.enclosed(")", 2) if self.take("(") and not self.take(")") else []
            return self.node("draw", start, *sizes, value=draw, written=token.written)
        if self.next.kind == "(" and name not in _NEVER_APPLIED:
            return self.before_bracket(token)
        if name in ("min", "max") and self.take("{"):
            return self.reserved(name, start, self.enclosed("}", MAX_LENGTH))
        if name == "T" and self.next.kind in ("name", "superscript", "^"):
            return self.operator_as_printed(token)
        if name in CALLABLE:
            raise InputError(f"{name} is a function. Write {name}(…).")
        if name in ("pi", "inf"):
            return self.node(
                "constant",
                start,
                value=math.pi if name == "pi" else math.inf,
                written=token.written,
            )
        if name == "end" and self.subscripted:
            return self.node("end", start, self.subscripted[-1])
        return self.node("name", start, value=name, written=token.written)

    def operator_as_printed(self, operator: Token) -> Node:
        """T x, T²x and T^3(x)."""
        is_raised = self.take("^")
        power = self.take("number" if is_raised else "superscript")
        times = power.text if power else "" if is_raised else "1"
        if not times.isdecimal() or not 1 <= float(times) <= MAX_COMPOSED:
            raise InputError(
                f"T takes a power from 1 to {MAX_COMPOSED} in digits. For others, use a while loop."
            )
        if self.take("("):
            (value,) = self.enclosed(")", 1)
        else:
            point = self.take("name")
            goes_on = (
                self.next.kind in ("*", "^", "superscript", "adjoint") or self.factor_follows()
            )
            if not point or goes_on or point.text in (*CALLABLE, *RANDOM):
                raise InputError("it is unclear what T acts on. Write T(…).")
            value = self.named(point)
        for _ in range(int(times)):
            value = self.node(
                "call", operator.start, value, value=("T", ()), written=operator.written
            )
        return value

    def before_bracket(self, name: Token) -> Node:
        if name.text == "norm":
            return self.norm_call(name.start)
        if name.text == "inf":
            raise InputError("inf takes no size. Write inf*ones(m).")
        if name.text in (*CALLABLE, *APPLIED) or self.arguments_at(self.position):
            return self.call(name)
        sign, touching = self.operand_of.get(self.position - 1), self.touching()
        inside = "".join(token.text for token in self.tokens[self.position : self.position + 5])
        facts = Bracket(
            name.text,
            touching,
            is_call_at_first=sign == "/" or (sign == "^" and touching),
            holds_index=inside.startswith(("(n)", "(n+1)", "(n-1)")),
        )
        self.take("(")
        return self.node("bracket", name.start, self.group(")"), value=facts, written=name.written)

    def arguments_at(self, place: int) -> bool:
        """Whether the bracket there holds what a factor could not: a comma, a named
        value, or nothing.
        """
        depth = 0
        for token in islice(self.tokens, place, None):
            depth += (token.kind in ("(", "{", "⟨", "[")) - (token.kind in (")", "}", "⟩", "]"))
            if depth < 1 or (depth == 1 and token.kind in (",", "=")):
                return depth == 1 or token is self.tokens[place + 1]
        return False

    def call(self, name: Token) -> Node:
        self.take("(")
        outer, self.open_norms = self.open_norms, 0
        args: list[Node] = []
        named: dict[str, Node] = {}
        while self.next.kind != ")" and (not (args or named) or self.take(",")):
            if self.next.kind == "name" and self.tokens[self.position + 1].kind == "=":
                if (keyword := self.next.text) in named:
                    raise InputError(f"{keyword} is given twice. Keep one.")
                self.take("name")
                self.take("=")
                named[keyword] = self.expression()
            elif named:
                raise InputError("a named value comes after the arguments, as in T(x, step = 0.5).")
            else:
                args.append(self.expression())
        self.expect(")")
        self.open_norms = outer
        if name.text not in CALLABLE or name.text == "T":
            callee = (name.text, tuple(named))
            return self.node(
                "call", name.start, *args, *named.values(), value=callee, written=name.written
            )
        if named:
            raise InputError(f"{name.text} takes no named values. Give its arguments in order.")
        return self.reserved(name.text, name.start, args)

    def reserved(self, name: str, start: int, args: list[Node]) -> Node:
        check_argument_count(name, len(args))
        return self.node("reserved", start, *args, value=name)

    def norm_call(self, start: int) -> Node:
        self.take("(")
        vector, order = self.comparison(), "2"
        if self.take(","):
            if self.next.text not in NORMS or self.tokens[self.position + 1].kind != ")":
                p = self.expression()
                self.expect(")")
                return self.node("reserved", start, vector, p, value="norm_p")
            order = self.next.text
            self.take("name", "number")
        self.expect(")")
        return self.norm(start, vector, order)

    def norm(self, start: int, vector: Node, order: str) -> Node:
        return self.node("reserved", start, vector, value=NORMS[order])


def check_argument_count(name: str, count: int) -> None:
    """Of a reserved function."""
    least, most = _ARGUMENTS.get(name, (1, 1))
    if not least <= count <= most:
        raise InputError(
            f"{name} takes {least} argument{'s' * (least > 1)}, not {count}. Check the commas."
        )
