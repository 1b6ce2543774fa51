"""A store in a zip file, as people send them. It can only be read."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile, ZipFile

from fixsweep.errors import InputError, shortened
from fixsweep.running.store.location import Location, Parts, StorageError

if TYPE_CHECKING:
    from zarr.storage import StoreLike


@dataclass(frozen=True)
class Archive(Location):
    path: Path
    typed: str = field(compare=False)

    def __str__(self) -> str:
        return self.typed

    def __reduce__(self) -> tuple[object, ...]:
        return Archive, (self.path, self.typed)

    @cached_property
    def _file(self) -> ZipFile:
        try:
            return ZipFile(self.path)
        except (OSError, BadZipFile) as error:
            raise InputError(
                f"{self}: this zip file cannot be read ({shortened(error)}). Copy it again."
            ) from None

    @cached_property
    def members(self) -> dict[str, str]:
        """Each key of the store, and its name in the file. PowerShell writes backslashes there."""
        names = {name.replace("\\", "/"): name for name in self._file.namelist()}
        groups = {
            name.removesuffix("zarr.json")
            for name in names
            if name.rpartition("/")[2] == "zarr.json"
        }
        roots = sorted(
            group
            for group in groups
            if not any(group.startswith(other) for other in groups - {group})
        )
        if len(roots) != 1:
            found = f"several stores ({shortened(', '.join(roots))})" if roots else "no store"
            raise InputError(
                f"{self}: this zip file holds {found}. Unpack it, and name a store's folder."
            )
        return {
            name.removeprefix(roots[0]): member
            for name, member in names.items()
            if name.startswith(roots[0])
        }

    def read(self, key: str) -> bytes | None:
        try:
            return self._file.read(self.members[key]) if key in self.members else None
        except (BadZipFile, zlib.error):
            return b""  # which no checksum passes
        except (RuntimeError, OSError) as error:  # a password, or a compression that Python lacks
            raise InputError(
                f"{self}: this zip file cannot be read ({shortened(error)}). Unpack it."
            ) from None

    def write(self, files: Mapping[str, Parts]) -> None:
        self.remove("")

    def remove(self, key: str) -> None:
        raise StorageError(
            f"{self}: a zip file can only be read. Unpack it, or choose another path."
        )

    def names(self, folder: str = "") -> list[str]:
        prefix = f"{folder}/" if folder else ""
        below = {
            key.removeprefix(prefix).partition("/")[0]
            for key in self.members
            if key.startswith(prefix)
        }
        return sorted(below - {""})

    def zarr_store(self) -> "StoreLike":
        from zarr.core.buffer.cpu import Buffer
        from zarr.storage import MemoryStore

        return MemoryStore(_Buffers(self, Buffer.from_bytes), read_only=True)  # type: ignore[arg-type]


class _Buffers(Mapping[str, object]):
    """The keys as Zarr takes them from memory, read when asked for.

    Its own ZipStore needs them at the top.
    """

    def __init__(self, archive: Archive, wrap: Callable[[bytes], object]) -> None:
        self.archive, self.wrap = archive, wrap

    def __getitem__(self, key: str) -> Any:
        if (data := self.archive.read(key)) is None:
            raise KeyError(key)
        return self.wrap(data)

    def __iter__(self) -> Iterator[str]:
        return iter(self.archive.members)

    def __len__(self) -> int:
        return len(self.archive.members)
