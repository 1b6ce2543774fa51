"""MATLAB's [1 2; 3 -4]. Only plain numbers may go without commas, since [a b] is a product."""

import re
from collections.abc import Iterator, Sequence

from fixsweep.language.syntax.tokens import NUMBER, Token

_SIGNED = f"[-+−–]?{NUMBER}"
_ROW = rf"(?>{_SIGNED})(?:[ \t]+(?>{_SIGNED}))*+"
_LIST = re.compile(rf"\[\s*{_ROW}(?:\s*;\s*{_ROW})*+\s*(?:;\s*)?\]")
_TAKES_INDEX = ("name", "adjoint", "order", ")", "]", "}", "⟩", "‖", "|")


def with_commas(text: str, tokens: Sequence[Token]) -> Iterator[Token]:
    end = 0
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.kind == "[":
            is_index = before and before.end == token.start and before.kind in _TAKES_INDEX
            found = None if is_index else _LIST.match(text, token.start)
            end = found.end() if found else 0
        elif before and before.kind == "number" and token.end < end and token.kind != ";":
            yield Token(",", ",", ",", before.end, before.end)
        yield token
