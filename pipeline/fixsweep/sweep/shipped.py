"""The example sweeps that come with the package, and copying one out with the files
that it names.
"""

import os
import re
from pathlib import Path

from fixsweep.errors import InputError, shortened, suggestion

_PACKAGE = Path(__file__).resolve().parents[1]
_DATA_FILE = re.compile(r"(?<=\")\.\./data/([\w.-]+)")


def _root() -> Path:
    """In a wheel the examples are inside the package; in a checkout they are at the top."""
    return _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]


def shipped_sweeps() -> dict[str, Path]:
    return {
        path.stem: path
        for path in sorted((_root() / "sweeps").glob("*.toml"), key=lambda path: path.stem)
    }


def shipped_sweep(name: str) -> Path:
    sweeps = shipped_sweeps()
    if (path := sweeps.get(name.lower().removesuffix(".toml"))) is None:
        raise InputError(f"there is no example '{shortened(name)}'. {suggestion(name, sweeps)}")
    return path


def copy_sweep(name: str, folder: Path) -> list[Path]:
    """Write the example and its files side by side.

    A file with other contents is never replaced.
    """
    source = shipped_sweep(name)
    text = source.read_text(encoding="utf-8")
    contents = {source.name: _DATA_FILE.sub(r"\1", text).encode()}
    contents |= {file: (_root() / "data" / file).read_bytes() for file in _DATA_FILE.findall(text)}
    for file, data in contents.items():
        if (folder / file).exists() and (
            (folder / file).is_dir() or (folder / file).read_bytes() != data
        ):
            raise InputError(
                f"{file} exists and differs from the example. Rename it, or work in another folder."
            )
    for file, data in contents.items():
        _write_whole(folder / file, data)
    return [folder / file for file in contents]


def _write_whole(file: Path, data: bytes) -> None:
    aside = file.with_name(f"{file.name}.{os.getpid()}.partial")
    try:
        aside.write_bytes(data)
        aside.replace(file)
    finally:
        aside.unlink(missing_ok=True)
