"""Commands for the user to copy, quoted for the shell of this system."""

import os
import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    if sys.platform != "win32" and os.name != "nt":
        return shlex.join(words)
    return " ".join(map(_quoted_for_windows, words))


def _quoted_for_windows(word: str) -> str:
    """Double quotes mean the same to cmd and PowerShell; single ones are letters to cmd."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    escaped = re.sub(r'(\\*)("|$)', lambda match: match[1] * 2 + '\\"' * len(match[2]), word)
    return f'"{escaped}"'
