"""Which user of this machine is at the other end of a connection. Only Linux tells."""

import os
import socket
import sys
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path

# A client's IPv6 socket may connect to an IPv4 address.
_TABLES = {"/proc/net/tcp": "{}", "/proc/net/tcp6": "::ffff:{}"}
_UNMAPPED = Path("/proc/sys/kernel/overflowuid")


def is_owner(connection: socket.socket) -> bool:
    """Whether the user of this process made the connection. False where that is not known."""
    if sys.platform == "linux":
        with suppress(OSError):
            # In a container all the users from outside it have this one number.
            if os.geteuid() != int(_UNMAPPED.read_text()):
                return _user_at(connection.getpeername(), connection.getsockname()) == os.geteuid()
    return False


def _user_at(end: tuple[str, int], other_end: tuple[str, int]) -> int | None:
    for table, form in _TABLES.items():
        wanted = [f"{_as_listed(form.format(host))}:{port:04X}" for host, port in (end, other_end)]
        with suppress(FileNotFoundError), open(table) as rows:
            for _, *ends, _, _, _, _, user, _, inode in (row.split()[:10] for row in rows):
                # A socket that was closed has no inode, and is listed as root's.
                if ends == wanted and inode != "0":
                    return int(user)
    return None


def _as_listed(host: str) -> str:
    """In words of 32 bits, each in the processor's byte order."""
    packed = (IPv6Address if ":" in host else IPv4Address)(host).packed
    return "".join(f"{word:08X}" for word in memoryview(packed).cast("I"))
