"""A place among a formula's tokens, and what the parser has gathered up to there."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from fixsweep.errors import InputError, shortened
from fixsweep.language.syntax.tokens import Token
from fixsweep.language.syntax.tree import Node
from fixsweep.language.syntax.vocabulary import Vocabulary

MAX_LENGTH = 10_000
MAX_NESTING = 64

_UNEXPECTED = {
    ",": "Decimals take a point: 0.5. A vector is [1, 2].",
    "number": "Put an operator or a comma before it.",
    "|": "Write or for a condition, and abs(…) for |…| inside another.",
    "=": "Write only the right-hand side; == compares.",
}


class Cursor(ABC):
    """The parser's state, and the steps by which it takes tokens.

    `parser` adds the levels of precedence; `lists` and `calls` read their parts through it.
    """

    def __init__(self, text: str, tokens: list[Token], vocabulary: Vocabulary) -> None:
        self.text, self.tokens, self.vocabulary = text, tokens, vocabulary
        self.next = self.last = tokens[0]
        self.position = 0
        self.operand_of: dict[int, str] = {}
        """The places that directly follow a / or a ^."""
        self.subscripted: list[tuple[Node, int | None]] = []
        """What `end` refers to: a vector, or a matrix and its side."""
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
            fix = "Add it; for |…| inside another write abs(…)." if kind in "|‖" else "Add it."
            raise InputError(f"a closing '{kind}' is missing. {fix}")
        if self.for_follows():
            raise InputError("for stands in a call, as in sum(T(x, j) for j in 1:N).")
        fix = _UNEXPECTED.get(self.next.kind, "Check the brackets and operators.")
        raise InputError(f"unexpected '{self.next.text}' at column {self.next.start + 1}. {fix}")

    def node(self, op: str, start: int, *args: Node, value: Any = None, written: str = "") -> Node:
        """One that reaches from `start` to the last token taken."""
        return Node(op, args, value, written, start, self.last.end)

    def touching(self) -> bool:
        return self.next.start == self.last.end

    def for_follows(self) -> bool:
        return self._is_for(self.position)

    def _is_for(self, place: int) -> bool:
        """Without a name and `in` after it, `for` is a name."""
        match self.tokens[place : place + 3]:
            case (word, variable, sign) if word.text == "for":
                return variable.kind == "name" and sign.text in ("in", "=")
        return False

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep. Name its parts.")
        yield
        self.depth -= 1

    @contextmanager
    def in_brackets(self) -> Iterator[None]:
        """There a ‖ cannot close a norm that was opened outside."""
        outer, self.open_norms = self.open_norms, 0
        yield
        self.open_norms = outer

    def number(self, token: Token) -> Node:
        if not math.isfinite(number := float(token.text)):
            raise InputError(
                f"{shortened(token.text, 20)} is too large for floating point. Keep numbers below "
                "1e308."
            )
        self.numbers.append(number)
        return self.node("number", token.start, value=len(self.numbers) - 1, written=token.text)

    def group(self, closer: str) -> Node:
        """After its opening bracket."""
        opener = self.last
        return self.node("group", opener.start, *self.enclosed(closer, 1), written=opener.kind)

    def enclosed(self, closer: str, most: int) -> list[Node]:
        with self.in_brackets():
            values = [self.expression()]
            while len(values) < most and self.take(","):
                values.append(self.expression())
        self.expect(closer)
        return values

    def arguments_at(self, place: int) -> bool:
        """Whether the bracket there holds what a factor could not: a comma, a named
        value, or nothing.
        """
        depth = 0
        for at, token in enumerate(islice(self.tokens, place, None), place):
            depth += (token.kind in ("(", "{", "⟨", "[")) - (token.kind in (")", "}", "⟩", "]"))
            if depth < 1 or (depth == 1 and (token.kind in (",", "=") or self._is_for(at))):
                return depth == 1 or token is self.tokens[place + 1]
        return False

    @abstractmethod
    def expression(self) -> Node: ...

    @abstractmethod
    def comparison(self) -> Node: ...

    @abstractmethod
    def sum(self) -> Node: ...

    @abstractmethod
    def factor_follows(self) -> bool: ...
