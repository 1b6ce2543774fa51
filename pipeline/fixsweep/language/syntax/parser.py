"""Tokens -> syntax tree, by recursive descent. Nothing here can run code.

Only a sweep knows whether F(x) is a call or a product, so the tree leaves that open, and
`calls_or_factors` settles it.
"""

from dataclasses import replace
from itertools import islice

from fixsweep.errors import InputError
from fixsweep.language.syntax import calls, lists
from fixsweep.language.syntax.calls_or_factors import ambiguous
from fixsweep.language.syntax.cursor import Cursor
from fixsweep.language.syntax.names import CALLABLE
from fixsweep.language.syntax.tokens import Token
from fixsweep.language.syntax.tree import Node
from fixsweep.language.syntax.vocabulary import Vocabulary

_OPERAND_STARTS = ("name", "number", "(", "[", "‖", "|", "⟨", "∇")
_CLOSERS = {"(": ")", "{": "}"}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le", "==": "eq", "!=": "ne"}
_SOLUTION = "for x^* write solution. The transpose of x is x'."


def parsed(
    text: str, tokens: list[Token], vocabulary: Vocabulary
) -> tuple[Node, tuple[float, ...]]:
    """The tree, and the numbers that it refers to."""
    parser = _Parser(text, tokens, vocabulary)
    tree = parser.expression()
    parser.expect("end")
    return tree, tuple(parser.numbers)


class _Parser(Cursor):
    """The grammar: a method for each level of precedence, from the loosest to the tightest."""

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
        start, left = self.next.start, self.span()
        links = []
        while sign := self.take(*_COMPARISONS):
            right = self.span()
            sides = (right, left) if ">" in sign.kind else (left, right)
            links.append(self.node(_COMPARISONS[sign.kind], left.start, *sides, written=sign.kind))
            left = right
        if len(links) < 2:
            return replace(links[0], start=start) if links else left
        if {link.written[0] for link in links} not in ({"<"}, {">"}):
            raise InputError("only < and <=, or > and >=, form a chain. Join the others by and.")
        return self.node("all", start, *links, written="chain")

    def span(self) -> Node:
        """first:last or first:step:last, as in MATLAB."""
        start, parts = self.next.start, [self.sum()]
        while len(parts) < 3 and self.take(":"):
            parts.append(self.sum())
        return self.node("span", start, *lists.with_step(parts)) if parts[1:] else parts[0]

    def sum(self) -> Node:
        start, value = self.next.start, self.product()
        while sign := self.take("+", "-"):
            op = "add" if sign.kind == "+" else "sub"
            value = self.node(op, start, value, self.product(), written=sign.written)
        return value

    def product(self) -> Node:
        start, value = self.next.start, self.signed()
        while True:
            if star := self.take("*"):
                written = self.spelling(star)
                value = self.node("mul", start, value, self.signed(), value=star, written=written)
            elif slash := self.take("/"):
                self.operand_of[self.position] = "/"
                written = self.spelling(slash)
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
            return self.next.kind in ("(", "⟨", "[", "∇") or (
                self.next.kind == "‖" and not self.open_norms
            )
        if (
            self.for_follows()
            or self.condition_follows()
            or (self.open_conditions and self.next.text == "else")
        ):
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
                value = lists.subscript(self, start, value)
            else:
                return value

    def atom(self) -> Node:
        start = self.next.start
        if token := self.take("number"):
            return self.number(token)
        if token := self.take("name"):
            return calls.named(self, token)
        if token := self.take(*_CLOSERS):
            return self.group(_CLOSERS[token.kind])
        if self.take("["):
            return lists.written_list(self)
        if self.take("∇"):
            return calls.gradient(self, start)
        if self.take("⟨"):
            return calls.reserved(self, "inner", start, self.enclosed("⟩", 2))
        if self.take("|"):
            return self.between_bars(start)
        if self.take("‖"):
            self.open_norms += 1
            value = self.sum()
            self.open_norms -= 1
            self.expect("‖")
            order = self.take("order")
            return calls.norm(
                self, start, value, order.text.strip("_{}").replace("∞", "inf") if order else "2"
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
        self.is_between_bars = True
        with self.in_brackets():
            value = self.sum()
        self.expect("|")
        self.is_between_bars = False
        return self.node("reserved", start, value, value="abs", written="|")
