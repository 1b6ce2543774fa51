"""Names that would not survive as a store's path or as its folders."""

import os
import re
import warnings
from collections.abc import Iterable, Sequence

from fixsweep.errors import InputError, SweepWarning
from fixsweep.running.store.location import Location

DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|]|^[. ]|[. ]$')
_LONGEST_GROUP = 60  # letters, which may take four of a name's 255 bytes each
_EXPORTS = {
    **dict.fromkeys(
        (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"),
        "For a table: fixsweep export STORE -o FILE.csv",
    ),
    **dict.fromkeys(
        (".tex", ".md"), "For a table: fixsweep table STORE --format latex (or markdown)"
    ),
    **dict.fromkeys(
        (".nc", ".nc4", ".h5", ".hdf5", ".mat", ".npy", ".npz", ".json", ".parquet", ".pkl"),
        "For one file: fixsweep export STORE -o FILE.nc (or .mat)",
    ),
    **dict.fromkeys(
        (".png", ".pdf", ".svg"), "For a figure: fixsweep plot STORE convergence -o FILE"
    ),
    ".html": "For a report: fixsweep report STORE -o FILE",
    ".zip": "To send it, zip the folder afterwards",
    ".toml": "The sweep file goes before -o",
}


def warn_of_file_name(location: Location) -> None:
    suffix = os.path.splitext(str(location))[1].lower()
    if suffix in _EXPORTS:
        warnings.warn(
            f"{location} will be a Zarr folder, not a {suffix} file: name it STORE.zarr. "
            f"{_EXPORTS[suffix]}.",
            SweepWarning,
            2,
        )


def unportable(folders: Iterable[str]) -> dict[str, str]:
    """The names that Windows or macOS cannot keep as folders beside the earlier ones, and why."""
    by_folded: dict[str, str] = {}
    found = {}
    for name in folders:
        if DEVICES.fullmatch(name):
            found[name] = f"'{name}' is reserved on Windows"
        elif (other := by_folded.setdefault(name.casefold(), name)) != name:
            found[name] = f"'{other}' and '{name}' are one folder on Windows and macOS"
    return found


def check_folders(folders: Sequence[str], location: Location) -> None:
    """Each array is a folder of its name.

    Refuse where that would damage the store, and warn where a copy would.
    """
    for name, cause in unportable(folders).items():
        if not location.keeps_apart(
            [other for other in folders if other.casefold() == name.casefold()]
        ):
            raise InputError(
                f"grid.{name}: the store needs a folder for it, and {cause}. Rename it."
            )
        warnings.warn(
            f"grid.{name}: {cause}, so only a zip of the store can be read there. Rename it.",
            SweepWarning,
            2,
        )


def group_names(labels: Iterable[str]) -> dict[str, str]:
    """Each label's folder in a tree: the label itself, if every system can keep it."""
    safe = {label: _UNSAFE.sub("_", label[:_LONGEST_GROUP]) or "_" for label in labels}
    taken, names = {"status", "zarr.json"}, {}
    for label in sorted(safe, key=lambda label: safe[label] != label):
        name = safe[label]
        while name.casefold() in taken or DEVICES.fullmatch(name.partition(".")[0]):
            name = f"_{name}"
        taken.add(name.casefold())
        names[label] = name
    return names
