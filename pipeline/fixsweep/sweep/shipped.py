"""The example sweeps that come with the package, and copying one out with the files
that it names.
"""

import re
from pathlib import Path

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.sweep.new_files import write_new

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


def is_shipped(name: str) -> bool:
    return name.lower().removesuffix(".toml") in shipped_sweeps()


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
    return write_new(folder, contents)
