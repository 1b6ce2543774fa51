"""Spellings that a reader of print or of MATLAB takes otherwise than the parser does, whatever the
names mean.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fixsweep.language.syntax.names import CALLABLE, is_indexed
from fixsweep.language.syntax.tokens import Token
from fixsweep.language.syntax.tree import Node, walk

_ENDS_A_VALUE = ("name", "number", "adjoint", "superscript", "order")
_OPENERS, _CLOSERS = ("(", "{", "⟨", "["), (")", "}", "⟩", "]")
_WORDS = ("and", "or", "not", "if", "else", "for", "in")


class Doubt(NamedTuple):
    message: str
    refuses: bool = False
    """Where the manual gives the spelling a meaning, that stays, and the doubt is a warning."""


def doubts(text: str, tokens: Sequence[Token], tree: Node) -> Iterator[Doubt]:
    kinds = [token.kind for token in tokens]
    if kinds.count("^") > ("adjoint" not in kinds):
        yield from _exponents(tree)
    opened: list[str] = []
    ends_value = False
    for place, token in enumerate(tokens[:-1]):
        before, after = tokens[place - 1], tokens[place + 1]
        following = tokens[min(place + 2, len(tokens) - 1)]
        if opened[-1:] == ["["] and ends_value and before.end < token.start:
            yield from _space_in_list(text, before, token, after)
        closes = token.kind in _CLOSERS or (
            token.kind == "‖" and ends_value and opened[-1:] == ["‖"]
        )
        if closes:
            opened.pop()
        elif token.kind in (*_OPENERS, "‖"):
            is_index = (
                token.kind == "["
                and ends_value
                and before.end == token.start
                and before.kind != "number"
            )
            opened.append("index" if is_index else token.kind)
        elif token.written in ("*", "∗") and before.kind == "name" and before.end == token.start:
            yield from _starred(before, token, after, following)
        elif token.written == "^" and after.kind in ("+", "-"):
            yield from _sign_above(after, following)
        elif token.kind in ("+", "-") and before.kind == "name" and before.end == token.start:
            yield from _lost_braces(before, token, after, following)
        elif token.text == "pi" and is_indexed(token.written):
            yield Doubt(
                f"{token.written} would be 3.14…, at every n. Give a sequence another name.",
                refuses=True,
            )
        ends_value = closes or token.kind in _ENDS_A_VALUE or (ends_value and token.kind == "|")


def lacks_commas(tokens: Sequence[Token]) -> bool:
    """Whether MATLAB finds several entries in a list's tokens, as in [a b] and [a -b].

    The last token closes it.
    """
    depth = 0
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        depth += (before.kind in _OPENERS) - (before.kind in _CLOSERS)
        starts_value = token.kind in ("name", "number", "(") or (
            token.kind in ("+", "-") and token.end == after.start
        )
        has_word = before.text in _WORDS or token.text in _WORDS
        ends_value = before.kind in ("name", "number", ")", "]") and not has_word
        if not depth and ends_value and before.end < token.start and starts_value:
            return True
    return False


def _space_in_list(text: str, before: Token, token: Token, after: Token) -> Iterator[Doubt]:
    """Between square brackets, MATLAB starts an entry after a space, and a row on a new line."""
    if token.kind in ("+", "-"):
        if token.end == after.start:
            typed = f"{before.written} {token.written}{after.written}"
            fix = (
                f"Put a comma before the {token.written} for a new entry, or a space after it for "
                "a sum"
            )
            yield Doubt(f"'{typed}' is ambiguous between [ and ]. {fix}.", refuses=True)
        elif "\n" in text[before.end : token.start]:
            yield Doubt(
                f"a line that begins with {token.written} goes on the row above. For a new row, "
                "end that one with ';'; to go on, end it with '...'."
            )
    elif (
        token.kind in ("name", "(", "[", "⟨", "‖", "|")
        and token.text not in _WORDS
        and before.text not in (*_WORDS, *CALLABLE)
    ):
        typed = f"{before.written} {token.written}"
        yield Doubt(
            f"'{typed}' is one entry between [ and ]. For two, add a comma; for one, a * or no "
            "space."
        )


def _starred(name: Token, star: Token, sign: Token, following: Token) -> Iterator[Doubt]:
    if sign.kind not in ("+", "-"):
        return
    typed = name.written + star.written
    point = "solution" if name.text == "x" else f"{name.text}_star"
    fix = (
        f"For the point {name.written}^* write {point}; for a product, "
        f"{name.written}*({sign.written}…)."
    )
    if sign.end < following.start:
        yield Doubt(f"'{typed} {sign.written}' is ambiguous. {fix}", refuses=True)
    elif star.written == "∗" or (name.text == "x" and following.kind != "number"):
        yield Doubt(f"'{typed}{sign.written}' is a product. {fix}")


def _sign_above(sign: Token, following: Token) -> Iterator[Doubt]:
    fix = (
        "For the positive part write max(v, 0), for the next iterate x_next, and for a power, ^(…)."
    )
    if following.kind in ("+", "-"):
        yield Doubt(f"'^{sign.written} {following.written}' is ambiguous. {fix}", refuses=True)
    elif following.kind != "number" and (sign.kind == "+" or sign.end < following.start):
        yield Doubt(f"'^{sign.written}' is a power of what follows. {fix}")


def _lost_braces(name: Token, sign: Token, one: Token, following: Token) -> Iterator[Doubt]:
    if (
        name.written.endswith(("_n", "_k"))
        and one.written == "1"
        and sign.end == one.start
        and following.kind != "/"
    ):
        typed, read = (space.join([name.written, sign.written, "1"]) for space in ("", " "))
        yield Doubt(f"{typed} is {read}. For an index write braces, and for a sum, spaces.")


def _exponents(tree: Node) -> Iterator[Doubt]:
    """MATLAB applies ^ and ' from left to right."""
    for item in walk(tree):
        exponent = item.args[1] if item.op == "pow" else None
        while exponent and exponent.op == "neg":
            (exponent,) = exponent.args
        if exponent and exponent.op == "adjoint":
            yield Doubt("a ' after an exponent is ambiguous. Write (A^2)'.", refuses=True)
        elif exponent and exponent.op in ("pow", "square") and exponent.written.endswith("^"):
            yield Doubt("a^b^c is a^(b^c) here, and (a^b)^c in MATLAB. Write the brackets.")
