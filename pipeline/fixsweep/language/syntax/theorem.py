"""`theorem.requires`: what a convergence theorem asks of a method's parameters."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from fixsweep.errors import InputError, located, shortened
from fixsweep.language.syntax.names import is_indexed
from fixsweep.language.syntax.tokens import NAME, Token, tokenize

MAX_CONDITIONS = 50
_FORMS = (
    'Write it as in "0 < a <= 1", "a in (0, 1]", "a -> 0", "liminf a > 0", "sum(a) = inf", '
    '"sum(a) < inf" or "f is a contraction".'
)
_SIGNS = {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "→": "->", "⟶": "->", "−>": "->"}
_INFINITY = r"\+?\s*(?:inf|infty|infinity|∞)"
_TO_INFINITY = rf"[nk]\s*->\s*{_INFINITY}"
_QUANTIFIER = re.compile(
    rf"[\s,]*(?:(?:\bfor (?:all|every|each)\s|∀)\s*[nk](?:\s*>=\s*1)?|\bas\s+{_TO_INFINITY})$", re.I
)
_LIMIT = re.compile(
    rf"(lim\s*inf|lim\s*sup|lim)(?:_\{{\s*{_TO_INFINITY}\s*\}}|_[nk]\b|(?![A-Za-z0-9_]))(.+)", re.I
)
_SUM = re.compile(
    rf"(?:sum|Σ|∑)(?:_\{{\s*[nk]\s*=\s*1\s*\}}\^\{{?{_INFINITY}\}}?|_[nk]\b|(?<![a-z])|(?!\w))(.+)"
)
_INTERVAL = re.compile(r"(.+?)(?:\sin\b|∈|⊂|⊆)\s*([(\[])(.+)([)\]])")
_CONTRACTION = re.compile(rf"({NAME}) is (?:a contraction|contractive)", re.I)


class Form(StrEnum):
    ORDER = "order"
    """A chain of relations, for every n or of lower and upper limits."""
    VANISHES = "vanishes"
    GROWS = "grows"
    DIVERGES = "diverges"
    CONVERGES = "converges"
    """These two are of the sum."""
    CONTRACTION = "contraction"


@dataclass(frozen=True)
class Condition:
    """One item of `requires`. A store keeps it, with its formulas in terms of n and the entries."""

    text: str
    form: str
    formulas: tuple[str, ...]
    relations: tuple[str, ...] = ()
    """Between neighbours: <, <= or =."""
    limits: tuple[str, ...] = ()
    """For each formula of a chain: liminf, limsup, or nothing."""
    defined: tuple[tuple[str, str], ...] = ()
    """The formulas of other names that the entries read."""
    obstacle: str = ""
    """Why it cannot be judged."""
    is_written_out: bool = False
    """Whether its formulas no longer have all the names of its text."""

    @property
    def names(self) -> set[str]:
        return {token.text for token in _names_in(self.formulas)}


def _names_in(formulas: tuple[str, ...]) -> list[Token]:
    return [token for text in formulas for token in tokenize(text) if token.kind == "name"]


def read_theorem(table: dict[str, object]) -> tuple[Condition, ...]:
    if [key.lower() for key in table] != ["requires"]:
        raise InputError('it has one key. Write requires = ["0 < nu < 1", "nu -> 0"].')
    (listed,) = table.values()
    texts = listed if isinstance(listed, list) else [listed]
    if len(texts) > MAX_CONDITIONS or not all(isinstance(text, str) for text in texts):
        raise InputError(f"requires: give up to {MAX_CONDITIONS} conditions, each in quotes.")
    conditions = []
    for text in texts:
        with located(f"requires: in '{shortened(text)}'"):
            conditions.append(parse_condition(str(text)))
    return tuple(dict.fromkeys(conditions))


def parse_condition(typed: str) -> Condition:
    text = plain = " ".join(typed.split())
    for sign, spelled in _SIGNS.items():
        plain = plain.replace(sign, spelled)
    condition = _parsed(text, _QUANTIFIER.sub("", plain))
    _check_namesakes(condition.formulas)
    return condition


def _parsed(text: str, plain: str) -> Condition:
    if found := _CONTRACTION.fullmatch(plain):
        return Condition(text, Form.CONTRACTION, (found[1],))
    terms, signs = split_outside_brackets(plain, r"->|[<>=]=?")
    signs = [sign.replace("==", "=") for sign in signs]
    if not signs and (found := _INTERVAL.fullmatch(plain)):
        ends, _ = split_outside_brackets(found[3], ",")
        if len(ends) == 2:
            closed = ("<=" if bracket in "[]" else "<" for bracket in (found[2], found[4]))
            return _chain(text, [ends[0], found[1].strip(), ends[1]], list(closed))
    if not signs or not all(terms) or re.search(r"[!~]=|\b(and|or)\b", _outside(plain)):
        raise InputError(f"this is not one condition. {_FORMS}")
    limit = _LIMIT.fullmatch(terms[0])
    is_limit = limit is not None and limit[1].lower() == "lim"
    if signs == ["->"] and not limit:
        return _limit(text, *terms)
    if signs == ["="] and limit and is_limit:
        return _limit(text, limit[2].strip(), terms[1])
    if (series := _SUM.fullmatch(terms[0])) and " for " not in series[1]:
        return _series(text, series[1], signs, terms[1])
    return _chain(text, terms, signs)


def _is_infinity(term: str) -> bool:
    return bool(re.fullmatch(_INFINITY, term.strip(), re.I))


def _series(text: str, term: str, signs: list[str], value: str) -> Condition:
    if signs not in (["="], ["<"]) or not _is_infinity(value):
        raise InputError(f"a sum over n is only finite or not. {_FORMS}")
    return Condition(text, Form.DIVERGES if signs == ["="] else Form.CONVERGES, (term.strip(),))


def _limit(text: str, term: str, value: str) -> Condition:
    if series := _SUM.fullmatch(term):
        return _series(text, series[1], ["="], value)
    if _is_infinity(value):
        return Condition(text, Form.GROWS, (term,))
    return Condition(text, Form.VANISHES, (term if value == "0" else f"({term}) - ({value})",))


def _chain(text: str, terms: list[str], signs: list[str]) -> Condition:
    if {*signs} & {">", ">="}:
        turned = str.maketrans("<>", "><")
        terms, signs = terms[::-1], [sign.translate(turned) for sign in reversed(signs)]
    found = [_LIMIT.fullmatch(term) for term in terms]
    limits = tuple(item[1].lower().replace(" ", "") if item else "" for item in found)
    has_sum = any(_SUM.fullmatch(term) and " for " not in term for term in terms)
    if {*signs} - {"<", "<=", "="} or "lim" in limits or has_sum:
        raise InputError(f"these signs do not make one chain. {_FORMS}")
    formulas = (item[2].strip() if item else term for item, term in zip(found, terms, strict=True))
    spelled = tuple("inf" if _is_infinity(formula) else formula for formula in formulas)
    return Condition(text, Form.ORDER, spelled, tuple(signs), limits)


def _depths(text: str) -> Iterator[int]:
    depth = 0
    for letter in text:
        depth += (letter in "([{⟨") - (letter in ")]}⟩")
        yield depth


def _outside(text: str) -> str:
    """With blanks for all between brackets."""
    pairs = zip(text, _depths(text), strict=True)
    return "".join(" " if depth else letter for letter, depth in pairs)


def split_outside_brackets(text: str, pattern: str) -> tuple[list[str], list[str]]:
    """The terms, and the signs between them."""
    found = list(re.finditer(pattern, _outside(text)))
    cuts = [0, *(end for item in found for end in item.span()), len(text)]
    terms = [text[start:end].strip() for start, end in zip(cuts[::2], cuts[1::2], strict=True)]
    return terms, [item[0] for item in found]


def _check_namesakes(formulas: tuple[str, ...]) -> None:
    """In print, θ is often a bound or the limit of θₙ."""
    names = _names_in(formulas)
    indexed = {token.text: token.written for token in names if is_indexed(token.written)}
    for token in names:
        if token.text in indexed.keys() - {"x", "x_prev"} and not is_indexed(token.written):
            raise InputError(
                f"{indexed[token.text]} and {token.written} are one name here. For a bound below "
                f"1, write limsup {token.written} < 1; or give the number."
            )
