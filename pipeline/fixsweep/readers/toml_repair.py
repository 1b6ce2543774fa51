"""Rewriting what people type, where it has one meaning, into standard TOML with the
same line numbers.
"""

import json
import re

from fixsweep.errors import InputError

MAX_DEPTH = 32
MAX_NUMBER_LENGTH = 300

_TOKEN = re.compile(
    r"""
      (?P<verbatim> \#[^\n]* | "{3}(?:[^"\\]++|\\.|"(?!""))*+"{0,5}
        | '{3}(?:[^']++|'(?!''))*+'{0,5} | '[^'\n]*'? )
    | (?P<string> "(?:[^"\\\n]++|\\[^\n])*+" | "[^"\n]*\\"(?=[ \t]*(?:[,}\]\#\n]|\Z)) )
    | (?P<unclosed> "[^\n]* )
    | (?P<space> [^\S\n]+ )
    | (?P<word> [\w.+\-−–]+ )
    | (?P<sign> . )
    """,
    re.VERBOSE | re.DOTALL,
)
_PATH_KEY = re.compile(
    r"(file|path|folder|dir|directory|operator|python|matrix|observations)$", re.IGNORECASE
)
_PATH_TEXT = re.compile(
    r"^[a-z]:\\|"
    r"\.(csv|tsv|txt|dat|xls[xm]?|ods|npy|mat|mtx|tsp|vrp|(lib)?svm|gz|bz2|xz|py|toml|json|pem|zarr"
    r"|png|jpe?g|tiff?|bmp|gif|webp)(:\w+)?$",
    re.IGNORECASE,
)
_DELIBERATE_ESCAPE = re.compile(r'\\(\\|"|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_LOOSE_NUMBER = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.(\d*)([eE][+-]?\d+)?")


def standard_toml(text: str) -> str:
    """Quote non-ASCII keys, escape Windows paths, and respell `True`, `.5`, `−1` and
    unusual spaces.
    """
    position = _Position()
    pieces = []
    for match in _TOKEN.finditer(text):
        try:
            pieces.append(position.rewritten(match.lastgroup, match.group()))
        except InputError as error:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: {error}") from None
    return "".join(pieces)


class _Position:
    """Follows the tokens closely enough to tell keys from values."""

    def __init__(self) -> None:
        self.brackets: list[str] = []
        self.in_key = True
        self.key = ""
        self.key_depth = 0

    def rewritten(self, kind: str | None, token: str) -> str:
        if kind == "space":
            return " "
        if kind == "sign":
            self._follow(token)
        elif self.in_key and kind in ("word", "string"):
            self.key = token.strip('"')
            self.key_depth += token.count(".") if kind == "word" else 0
            _check_depth(self.key_depth)
            return _quoted_key(token) if kind == "word" else token
        elif kind == "word":
            return _standard_word(token)
        elif kind == "string" and _is_windows_path(token[1:-1], self.key):
            return json.dumps(token[1:-1], ensure_ascii=False)
        return token

    def _follow(self, sign: str) -> None:
        if sign == "=":
            self.in_key, self.key_depth = False, 0
        elif sign == "\n" and not self.brackets:
            self.in_key, self.key_depth = True, 0
        elif sign in "[{" and not self.in_key:
            self.brackets.append(sign)
            self.in_key = sign == "{"
            _check_depth(len(self.brackets))
        elif sign in "]}" and self.brackets:
            self.brackets.pop()
            self.in_key = False
        elif sign == ",":
            self.in_key = self.brackets[-1:] == ["{"]


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(
            f"lists or tables are nested more than {MAX_DEPTH} deep. Look for brackets left open."
        )


def _quoted_key(word: str) -> str:
    return ".".join(part if part.isascii() else f'"{part}"' for part in word.split("."))


def _standard_word(word: str) -> str:
    if len(word) > MAX_NUMBER_LENGTH:
        raise InputError(
            f"a value without quotes is longer than {MAX_NUMBER_LENGTH} characters. Shorten or "
            "quote it."
        )
    if word.lower().lstrip("+-") in ("true", "false", "inf", "nan"):
        return word.lower()
    word = word.replace("−", "-").replace("–", "-")
    if number := _LOOSE_NUMBER.fullmatch(word):
        sign, whole, fraction, exponent = number.groups("")
        return f"{sign}{whole or 0}.{fraction or 0}{exponent}"
    return word


def _is_windows_path(content: str, key: str) -> bool:
    """Whether the string is a path whose backslashes were typed singly, so that `\\n` in it is no
    newline.
    """
    if key.lower() == "steps" or "\\" not in _DELIBERATE_ESCAPE.sub("", content):
        return False
    return bool(_PATH_KEY.search(key) or _PATH_TEXT.search(content))
