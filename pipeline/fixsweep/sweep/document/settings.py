"""`--set KEY=VALUE`: a sweep file with some of its keys changed."""

import os
import re
import tomllib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from fixsweep.errors import InputError, located, shortened
from fixsweep.readers.toml_repair import standard_toml
from fixsweep.shell import command_line
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.sections import folded_key, spelled

_KEY_AND_VALUE = re.compile(r"""((?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[^="'\n#\[])+)=(.*)""", re.S)
_OF_OWN_NAMES = ("data", "functions", "metrics", "state")

Keys = tuple[str, ...]


class Setting(NamedTuple):
    text: str
    key: str
    """As typed."""
    keys: Keys
    value: SweepValue


@dataclass(frozen=True)
class Edited(os.PathLike[str]):
    """It goes wherever the path of a sweep file does."""

    path: str
    settings: Sequence[Setting]

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return f"{self.path} with --set {', '.join(item.key for item in self.settings)}"


def edited(path: str, texts: Sequence[str] | None) -> str | Edited:
    settings = []
    for text in texts or ():
        with located(f"{shortened(path, 200)}: --set {shortened(text)}"):
            settings.append(_setting(text))
    return Edited(path, settings) if settings else path


def _setting(text: str) -> Setting:
    if not (found := _KEY_AND_VALUE.fullmatch(text)):
        raise InputError(f"give a key, = and a value, as in {_typed('grid.eta=[3,4]')}.")
    key, typed = found[1].strip(), found[2].strip()
    keys = _keys(key)
    if not typed:
        raise InputError("the value is missing. Put it straight after the =.")
    # With its own key, by which a Windows path is told.
    line = _parsed(f"{key} = {typed}")
    if line is None:
        raise InputError(_instead_of(key, typed))
    if len(_parsed(f"file = {typed}") or ()) != 1:
        raise InputError("a second key follows the value. Give each key its own --set.")
    value: SweepValue = line
    for name in keys:
        value = value[name]
    if len(keys) == 1 and not isinstance(value, dict):
        raise InputError("name the key's section too, as in grid.eta or stop.tolerance.")
    return Setting(text, key, keys, value)


def _parsed(line: str) -> dict[str, SweepValue] | None:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(standard_toml(line))
    return None


def _keys(key: str) -> Keys:
    table: SweepValue = _parsed(f"{key} = 0")
    if table is None:
        example = _typed('algorithm."my method".xi=0.5')
        raise InputError(
            f"this is not a key. A label with spaces or signs needs quotes that the shell leaves "
            f"alone, as in {example}."
        )
    keys = []
    while isinstance(table, dict):
        ((name, table),) = table.items()
        keys.append(name)
    return tuple(keys)


def _instead_of(key: str, typed: str) -> str:
    """Why the value is not TOML."""
    if re.fullmatch(r"\[?[-+\d.eE]+([,\s]+[-+\d.eE]+)*,?", typed):
        fix, example = "Write a number, or a whole list with brackets and commas", "[3,4]"
    elif typed[0] == "{":
        fix, example = "Close the table, and quote any text in it", "{linspace=[0,1,5]}"
    elif re.fullmatch(r"\[[\w\s,-]{1,60}\]", typed):
        fix, example = "Each name needs quotes", re.sub(r"[^\W\d][\w-]*", r'"\g<0>"', typed)
    elif typed[0] == "[":
        fix, example = "Close the list, and quote each formula or name", '["1/n","1/n^2"]'
    else:
        is_plain = len(typed) < 60 and not re.search(r"[\"'\\\n“”]", typed)
        fix, example = "A formula or a name needs quotes", f'"{typed if is_plain else "1/n"}"'
    return (
        f"the value is not TOML. {fix}; and keep the shell from removing quotes, as in "
        f"{_typed(f'{key}={example}')}"
    )


def _typed(setting: str) -> str:
    return command_line(["--set", setting])


def apply(sweep: dict[str, SweepValue], settings: Sequence[Setting], known: Iterable[str]) -> None:
    """A key that the file has keeps its place, and a new one comes last in its table.

    `known` are the entries that may be typed in any letter case.
    """
    changed: list[Keys] = []
    for setting in settings:
        table, keys = _place(sweep, setting, known)
        if any(keys[: len(other)] == other[: len(keys)] for other in changed):
            raise InputError(f"{setting.key}: it is set twice. Keep one --set.")
        changed.append(keys)
        table[keys[-1]] = setting.value


def _place(
    sweep: dict[str, SweepValue], setting: Setting, known: Iterable[str]
) -> tuple[dict[str, SweepValue], Keys]:
    """The table that takes the value, and the keys as the file spells them."""
    table, keys = sweep, Keys()
    for depth, typed in enumerate(setting.keys):
        if keys:
            table = table.setdefault(keys[-1], {})
        if not isinstance(table, dict):
            raise InputError(
                f"{setting.key}: {'.'.join(keys)} is a value, not a table. Set the whole of it."
            )
        wanted = _meaning(keys, typed, known)
        alike = (name for name in table if _meaning(keys, name, known) == wanted)
        name = typed if typed in table else next(alike, typed)
        if name not in table:
            _check_dotted_label(table, setting.keys[depth:])
        keys += (name,)
    return table, keys


def _check_dotted_label(table: dict[str, SweepValue], keys: Keys) -> None:
    for label in table:
        if "." in label and f"{'.'.join(keys)}.".startswith(f"{label}."):
            raise InputError(
                f'the label {label} needs quotes that the shell leaves alone: "{label}". Quote '
                "the whole argument too."
            )


def _meaning(above: Keys, key: str, known: Iterable[str]) -> str:
    """Equal for the spellings of one key of the table that `above` leads to."""
    section, inside = (above[0].casefold(), above[-1].casefold()) if above else ("", "")
    if len(above) == 1 and section in ("algorithm", "problems", "points"):
        # The points u and U are two.
        return key if section == "points" and len(key) == 1 else key.casefold()
    is_label = len(above) == 2 and section in ("algorithm", "problems")
    if inside in _OF_OWN_NAMES and not is_label:
        return _spelling(key, ())
    name = _spelling(key, known)
    if section in ("grid", "algorithm") or len(name) == 1:
        return name  # a and A may both be the user's
    return folded_key(name)


def _spelling(key: str, known: Iterable[str]) -> str:
    (name,) = spelled("", {key: None}, known)
    return name
