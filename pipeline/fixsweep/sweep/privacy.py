"""Keeping absolute paths, and the user's name that they tend to hold, out of a store."""

import getpass
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PureWindowsPath

from fixsweep.sweep.usercode.functions import split_reference

HOME = r"[/\\](?:home|Users)[/\\]"
_START = rf"""
    file:// | (?<!\S)\S*{HOME} | (?<![\w)\]}}/.])/[\w.~-]+/
    | (?<!\w)~(?:[A-Za-z]\w*)?[/\\] | (?<!\w)[A-Za-z]:[/\\] | \\\\[\w.-]+\\
"""
# A folder's name may hold spaces, so only a file's suffix shows where a path ends.
_PATH = re.compile(
    rf"""(?:{_START}) .*? (?: \.[A-Za-z]\w{{1,3}}(?=[\s,;)"'`])(?!\s\S*[/\\]) | $ )""",
    re.VERBOSE | re.MULTILINE,
)
# One backslash may begin a label in LaTeX.
_ABSOLUTE = re.compile(r'[\s"]*(/+[\w.]|~[\w.-]*[/\\]|[A-Za-z]:[/\\]|\\.+\\.*\.\w)')
_COMMENT = re.compile(r"[#%].*")


def is_absolute(text: str) -> bool:
    """On any system."""
    return bool(_ABSOLUTE.match(text))


def private_value(text: str, places: Mapping[str, str]) -> str:
    """With the paths among `places` replaced, and any other absolute one cut to its last name."""
    path, function = split_reference(text) or (text, "")
    if path in places:
        return f"{places[path]}:{function}" if function else places[path]
    if is_absolute(text):
        return _without_user(PureWindowsPath(text.strip().strip('"')).name)
    # Steps and definitions have comments of their own.
    return _COMMENT.sub(lambda found: private_comment(found[0]), text)


def private_comment(text: str) -> str:
    return _without_user(_PATH.sub("…", text))


def _without_user(text: str) -> str:
    with suppress(OSError, KeyError, ImportError):  # an account may have no name
        if (user := getpass.getuser()) != "root":  # in a sweep, that is a square root
            return re.sub(rf"(?<!\w){re.escape(user)}(?!\w)", "…", text)
    return text
