"""What a colleague needs to run a sweep: its text and its data, all in one folder."""

import hashlib
import itertools
import json
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fixsweep.errors import InputError
from fixsweep.language.methods.method import Origin
from fixsweep.readers.compression import unpacked
from fixsweep.readers.paths import MEGABYTE, read_bytes
from fixsweep.readers.toml_repair import standard_toml
from fixsweep.sweep.description.sweep_tables import SweepValue, Table
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.settings import Setting
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.new_files import is_plain
from fixsweep.sweep.privacy import HOME, is_absolute, private_comment, private_value
from fixsweep.sweep.resolved import resolved

MAX_BYTES = 10 * MEGABYTE
"""Of all the data files of a store."""
_LONGEST_SETTING = 500  # they are among the attributes, which every reader parses
_STRING_OR_COMMENT = re.compile(
    r"""\#[^\n]* | "{3}(?:[^\\]|\\.)*?"{3,5} | '{3}.*?'{3,5} | "(?:[^"\\\n]|\\.)*" | '[^'\n]*'""",
    re.VERBOSE | re.DOTALL,
)
_AS_STEPS = (
    "its Python function. The file has the function's steps, which compute the same runs, but "
    "cannot resume this store"
)
_ZIP_OR_OLE = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Handover:
    text: str | None
    """Of the sweep file, before any `--set`."""
    sweep: Table | None
    """The sweep that was run, unless the text says it."""
    files: Mapping[str, bytes]
    """By their paths from the sweep file."""
    missing: Mapping[str, str]
    """What else the sweep needs, and why that is not here."""


def handover_of(loaded: Loaded) -> Handover:
    inputs = loaded.inputs
    places = _places(inputs)
    moved = {typed: name for typed, name in places.items() if not _is_inside(inputs, typed)}
    text = None if loaded.text is None else _private_text(loaded.text, moved)
    sweep = None
    if text is None or loaded.settings:
        problems = {part.label: part.table for part in loaded.parts}
        sweep = resolved(loaded.sweep, loaded.tables, problems, moved, in_json=False).as_sweep()
    files, missing = _data_files(inputs, places)
    for key, value in flattened(loaded.tables.as_sweep()).items():
        if isinstance(value, str) and is_absolute(value) and not inputs.has_read(value):
            missing[key] = "its absolute path is cut to the last name"
    for algorithm in loaded.sweep.algorithms:
        in_file = isinstance(loaded.tables.algorithms[algorithm.label].get("method"), str)
        if algorithm.method.origin is Origin.TRACED and not in_file:
            missing[f"algorithm.{algorithm.label}"] = _AS_STEPS
    return Handover(text, sweep, files, missing)


def flattened(table: Table, above: str = "") -> dict[str, SweepValue]:
    """By dotted key."""
    found: dict[str, SweepValue] = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        found |= flattened(value, f"{above}{key}.") if is_table else {above + key: value}
    return found


def private_setting(setting: Setting) -> str:
    """As typed, or with … for a value that is long or that the store may not hold."""
    is_fit = len(setting.text) <= _LONGEST_SETTING
    is_fit = is_fit and private_comment(setting.text) == setting.text
    is_fit = is_fit and _private(setting.value, {}) == setting.value
    return setting.text if is_fit else f"{setting.key}=…"


def _is_inside(inputs: Inputs, typed: str) -> bool:
    """Whether the path can stay as it was typed."""
    path, folder = inputs.paths[typed], inputs.folder.absolute()
    if is_absolute(typed) or not path.is_relative_to(folder):
        return False
    return all(map(is_plain, path.relative_to(folder).parts[:-1]))


def _places(inputs: Inputs) -> dict[str, str]:
    """For each path as typed, one from the sweep file that stays in its folder.

    A file keeps its name, which is part of the sweep's identity.
    """
    places: dict[str, str] = {}
    digests: dict[str, str] = {}
    for typed in sorted(inputs.paths, key=lambda typed: not _is_inside(inputs, typed)):
        path, digest = inputs.paths[typed], inputs.digests[typed]
        if _is_inside(inputs, typed):
            name = path.relative_to(inputs.folder.absolute()).as_posix()
        else:
            name = inputs.code.get(typed, path.name)
        names = itertools.chain([name], (f"data{number}/{name}" for number in itertools.count(2)))
        places[typed] = next(item for item in names if digests.setdefault(item, digest) == digest)
    return places


def _data_files(
    inputs: Inputs, places: Mapping[str, str]
) -> tuple[dict[str, bytes], dict[str, str]]:
    """Those that are kept, in the order of reading; and why each of the others is not."""
    files: dict[str, bytes] = {}
    missing: dict[str, str] = {}
    for name, typed in {places[typed]: typed for typed in inputs.paths}.items():
        digest, room = inputs.digests[typed], MAX_BYTES - sum(map(len, files.values()))
        if typed in inputs.code:
            reason = "a store keeps no Python code, nor the files that go with it"
        elif (data := _read(inputs.paths[typed], room)) is None:
            reason = f"a store keeps up to {MAX_BYTES // MEGABYTE} MB of data files"
        elif hashlib.sha256(data).hexdigest() != digest:
            reason = "it changed as the sweep began"
        elif not (reason := _why_withheld(name, data)):
            files[name] = data
            continue
        missing[name] = f"{reason} (SHA-256 {digest})"
    return files, missing


def _read(path: Path, limit: int) -> bytes | None:
    with suppress(InputError):
        return read_bytes(path, limit)
    return None


def _why_withheld(name: str, data: bytes) -> str:
    """A file cannot be cleaned, since its bytes are part of the sweep's identity."""
    data = unpacked(data)
    if data.startswith(_ZIP_OR_OLE) and b".npy" not in data[:300]:
        return "a workbook records its author and its folder, which a store may not hold"
    if re.search(HOME.encode(), data):
        return "it names a user's folder, which a store may not hold"
    return "" if is_plain(name) else "its name is not safe on every system"


def _private_text(text: str, moved: Mapping[str, str]) -> str | None:
    """None if it then says anything else than before, paths aside."""

    def rewritten(found: re.Match[str]) -> str:
        if found[0].startswith("#"):
            return private_comment(found[0])
        # Under a key such as `file`, single backslashes are those of a Windows path.
        for key in ("text", "file"):
            with suppress(tomllib.TOMLDecodeError):
                value = _parsed(f"{key} = {found[0]}")[key]
                if (private := private_value(value, moved)) != value:
                    return _quoted(private)
        return found[0]

    private = _STRING_OR_COMMENT.sub(rewritten, text)
    with suppress(tomllib.TOMLDecodeError):
        if repr(_parsed(private)) == repr(_private(_parsed(text), moved)):
            return private
    return None


def _parsed(text: str) -> dict[str, SweepValue]:
    return tomllib.loads(standard_toml(text))


def _quoted(value: str) -> str:
    if "\n" in value and "'''" not in value:
        return f"'''\n{value}'''"
    return json.dumps(value, ensure_ascii=False)


def _private(value: SweepValue, moved: Mapping[str, str]) -> SweepValue:
    if isinstance(value, dict):
        return {key: _private(item, moved) for key, item in value.items()}
    if isinstance(value, list):
        return [_private(item, moved) for item in value]
    return private_value(value, moved) if isinstance(value, str) else value
