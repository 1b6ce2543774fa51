"""What a place that holds a store must offer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from fixsweep.errors import WorkError

if TYPE_CHECKING:
    from zarr.storage import StoreLike

Parts = tuple[bytes, ...]
"""The contents of a file, in pieces that need not be joined."""


class StorageError(WorkError):
    """The store cannot be read or written."""


class Location(ABC):
    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such key."""

    @abstractmethod
    def write(self, files: Mapping[str, Parts]) -> None:
        """Each file appears whole or not at all, and all are safe from a crash on return."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """A file, or a folder with all in it; it need not exist."""

    @abstractmethod
    def names(self, folder: str = "") -> list[str]: ...

    @abstractmethod
    def zarr_store(self) -> "StoreLike": ...

    def free_bytes(self) -> int | None:
        return None

    def same_as(self, other: "Location") -> bool:
        return self == other

    def keeps_apart(self, names: Sequence[str]) -> bool:
        """Whether it can hold a folder under each of these names."""
        return True
