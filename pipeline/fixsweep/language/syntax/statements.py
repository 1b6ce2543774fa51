"""A method's steps: assignments, branches and loops."""

import re
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass

from fixsweep.errors import InputError, located, shortened
from fixsweep.language.syntax import lines
from fixsweep.language.syntax.bound_names import bindable
from fixsweep.language.syntax.formula import Formula, parse_formula
from fixsweep.language.syntax.names import RESERVED, ascii_name
from fixsweep.language.syntax.notation import PLAIN, Notation
from fixsweep.language.syntax.tokens import NAME
from fixsweep.language.syntax.vocabulary import Vocabulary

MAX_DEPTH = 32
MAX_LOOP_DEPTH = 4
_SHADOWABLE = ("x_next", "t", "i")  # t_n is a common name for a momentum sequence
# A keyword that is assigned to is a name like any other.
_KEYWORD = re.compile(
    r"(else\s*if|elif|if|else|repeat|until|(?:backtrack\s+)?while|end(?:\s*(?:if|while|for))?)\b(?!\s*:?=(?!=))(.*)",
    re.I | re.S,
)
_FOR = re.compile(rf"for\s+({NAME})\s*(?:\sin\b|=|∈)(.*)", re.I | re.S)
_OTHER_LANGUAGES = {
    "for": "Write for j in 1:N, and close the loop with end.",
    "break": "There is no break. Put the test in the loop's condition, with and or or.",
    "return": "Assign the new iterate to x_next.",
    "stop": "Stopping goes in [stop], whose error may read any assigned name.",
}


@dataclass(frozen=True, eq=False)
class Step:
    target: str
    formula: Formula
    place: str
    """Where to point when the step is wrong."""
    comment: str = ""
    """What follows it after a `%`."""


@dataclass(frozen=True, eq=False)
class Branch:
    formula: Formula
    """The condition."""
    taken: "Block"
    otherwise: "Block"
    place: str
    comment: str = ""


@dataclass(frozen=True, eq=False)
class Repetition:
    """`while` tests first and goes on if the condition holds; `repeat` tests last and
    stops if it does.
    """

    formula: Formula
    body: "Block"
    tests_first: bool
    place: str
    comment: str = ""
    backtracks: bool = False
    """A `backtrack while` also goes on while its condition compares what is not finite."""
    index: str = ""
    """That of a `for`, whose formula is its range."""


Statement = Step | Branch | Repetition
Block = tuple[Statement, ...]


def flattened(block: Block) -> Iterator[Statement]:
    for item in block:
        yield item
        if isinstance(item, Branch):
            yield from flattened(item.taken + item.otherwise)
        elif isinstance(item, Repetition):
            yield from flattened(item.body)


def assigned(block: Block) -> list[str]:
    return list(dict.fromkeys(item.target for item in flattened(block) if isinstance(item, Step)))


def names_read(block: Block) -> set[str]:
    """Without the index of a `for`, inside its loop."""
    found: set[str] = set()
    for item in block:
        found |= item.formula.names
        if isinstance(item, Branch):
            found |= names_read(item.taken + item.otherwise)
        elif isinstance(item, Repetition):
            found |= names_read(item.body) - {item.index}
    return found


def assignable(written: str) -> str:
    name = ascii_name(written)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        fix = (
            "Build the whole vector, as in y = [a, b]."
            if "[" in name
            else "Write one name, =, and a formula."
        )
        if re.search(r"\[\s*[nk]\b|_[nk]\s*\+", written):
            fix = "The update's number stands below, in braces: x_{n+1}."
        elif written.endswith(tuple("+-*/")):
            fix = "Write it in full, as in a = a/2."
        raise InputError(f"'{shortened(written)}' is not a name. {fix}")
    if name in RESERVED and name not in _SHADOWABLE:
        raise InputError(
            f"'{name}' cannot be assigned. Choose another name; the new iterate is x_next."
        )
    return name


def parse_steps(
    text: str,
    states: Iterable[str] = (),
    of_problem: Set[str] = frozenset(),
    vocabulary: Vocabulary = PLAIN.vocabulary,
) -> tuple[Block, Notation]:
    found = list(lines.statements(text))
    notation = Notation.of(
        (re.split(":?=", item.text)[0] for item in found if "=" in item.text),
        states,
        of_problem,
        vocabulary,
    )
    reader = _Reader(iter(found), notation)
    block = reader.block(None, ())
    if "x_next" not in assigned(block):
        raise InputError("no line assigns x_next. End with the new iterate, as in x_next = T(x).")
    return block, notation


class _Reader:
    """The lines that remain of a method's text.

    `parse_steps` takes one block from it, with all the blocks inside.
    """

    def __init__(self, remaining: Iterator[lines.Statement], notation: Notation) -> None:
        self.remaining, self.notation = remaining, notation
        self.open: list[str] = []
        self.closer: tuple[str, str, lines.Statement]
        """The keyword that closed the last block, the rest of its line, and that line."""

    def block(self, opener: lines.Statement | None, closers: tuple[str, ...]) -> Block:
        """Up to one of the closing keywords."""
        found: list[Statement] = []
        for line in self.remaining:
            keyword, rest = _keyword(line.text)
            if keyword in closers:
                if rest and keyword in ("else", "end"):
                    raise InputError(
                        f"{line.place}: nothing may follow '{keyword}' on its line. Start a new "
                        "one."
                    )
                self.closer = keyword, rest, line
                return tuple(found)
            found.append(self.statement(keyword, rest, line))
        if opener:
            closing = "until and its condition" if "until" in closers else "end"
            word = _keyword(opener.text)[0].removeprefix("backtrack")
            raise InputError(
                f"{opener.place}: this {word} is never closed. Add a line with {closing}."
            )
        return tuple(found)

    def statement(self, keyword: str, rest: str, line: lines.Statement) -> Statement:
        if not keyword:
            with located(line.place):
                return self.step(line)
        if keyword not in ("if", "while", "backtrackwhile", "repeat", "for"):
            needs = {
                "until": "a repeat",
                "end": "an if, a for or a while; a repeat closes with until",
            }.get(keyword, "an if")
            raise InputError(
                f"{line.place}: this {keyword} has nothing to close. It belongs to {needs}."
            )
        self.open.append(keyword)
        if len(self.open) > MAX_DEPTH or len(self.open) - self.open.count("if") > MAX_LOOP_DEPTH:
            raise InputError(
                f"{line.place}: nested too deep. The limit is {MAX_LOOP_DEPTH} loops, or "
                f"{MAX_DEPTH} blocks in all."
            )
        made = self.branch(rest, line) if keyword == "if" else self.repetition(keyword, rest, line)
        self.open.pop()
        return made

    def branch(self, condition: str, line: lines.Statement) -> Branch:
        formula = self.formula(condition, line)
        taken = self.block(line, ("elseif", "else", "end"))
        keyword, rest, closer = self.closer
        otherwise: Block = ()
        if keyword == "elseif":
            otherwise = (self.statement("if", rest, closer),)
        elif keyword == "else":
            otherwise = self.block(line, ("end",))
        return Branch(formula, taken, otherwise, line.place, line.comment)

    def repetition(self, keyword: str, rest: str, line: lines.Statement) -> Repetition:
        if keyword == "for":
            return self.counted(line)
        if keyword != "repeat":
            formula, body = self.formula(rest, line), self.block(line, ("end",))
            return Repetition(
                formula, body, True, line.place, line.comment, backtracks=keyword != "while"
            )
        if rest:
            raise InputError(
                f"{line.place}: nothing may follow 'repeat' on its line. Start a new one."
            )
        body = self.block(line, ("until",))
        _, condition, closer = self.closer
        return Repetition(
            self.formula(condition, closer), body, False, closer.place, closer.comment
        )

    def counted(self, line: lines.Statement) -> Repetition:
        written, _, span = _keyword(line.text)[1].partition(" ")
        formula, body = self.formula(span, line), self.block(line, ("end",))
        with located(line.place):
            index = bindable(ascii_name(written), written)
            if formula.tree.op != "span":
                raise InputError("a for runs over a range. Write for j in 1:N, or N:-1:1.")
            if index in assigned(body):
                raise InputError(f"{index} counts this loop, which cannot assign it. Rename one.")
        return Repetition(formula, body, True, line.place, line.comment, index=index)

    def formula(self, text: str, line: lines.Statement) -> Formula:
        with located(line.place):
            return formula_of(text, line, self.notation)

    def step(self, line: lines.Statement) -> Step:
        sides = re.split(r":?=", line.text, maxsplit=1)
        advice = _OTHER_LANGUAGES.get(line.text.split()[0].lower())
        if advice and (len(sides) < 2 or len(sides[0].split()) > 1):
            raise InputError(f"'{shortened(line.text)}' is not a step. {advice}")
        if len(sides) < 2:
            raise InputError(f"'{shortened(line.text)}' assigns nothing. Write name = formula.")
        if re.fullmatch(r"\S+\(.*\)\s*", self.notation.assigned(sides[0])):
            raise InputError(
                f"steps cannot define {shortened(sides[0])}. Move the function to problem.define."
            )
        target = assignable(self.notation.assigned(sides[0]))
        return Step(target, formula_of(sides[1], line, self.notation), line.place, line.comment)


def formula_of(text: str, line: lines.Statement, notation: Notation = PLAIN) -> Formula:
    if line.comment and text.count("(") > text.count(")"):
        raise InputError(
            "% starts a comment, which leaves a bracket open here. For a remainder write mod(a, b)."
        )
    return parse_formula(text.strip().rstrip(",."), notation)


def _keyword(text: str) -> tuple[str, str]:
    """The statement's keyword, if any, and the rest without a closing colon, then or do."""
    if found := _FOR.fullmatch(text):
        word, rest = "for", f"{found[1]} {found[2]}"
    elif found := _KEYWORD.fullmatch(text):
        word, rest = re.sub(r"\s", "", found[1].lower()), found[2]
    else:
        return "", text
    word = "end" if word.startswith("end") else "elseif" if word == "elif" else word
    return word, re.sub(r"(\s(then|do)|[:,.])$", "", rest).strip()
