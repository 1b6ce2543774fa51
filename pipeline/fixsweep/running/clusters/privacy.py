"""Keep other users out of the clusters that we start: whoever gets in runs code as the owner."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import dask
import distributed
from distributed import Security


class Keys(NamedTuple):
    """What every member of one cluster shows and demands. Each is PEM text, or a file's path."""

    authority: str
    cert: str
    key: str

    def security(self) -> Security:
        roles: dict[str, str] = {}
        for role in ("client", "scheduler", "worker"):
            roles |= {f"tls_{role}_cert": self.cert, f"tls_{role}_key": self.key}
        return Security(tls_ca_file=self.authority, require_encryption=True, **roles)


def new_keys() -> Keys:
    """Dask's own `Security.temporary` searches for RSA primes, and its certificate is not yet
    valid on a node whose clock is behind.
    """
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "fixsweep")])
    signed = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=365))
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    cert = signed.public_bytes(pem).decode()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Keys(cert, cert, secret.decode())


class Scheduler(distributed.Scheduler):
    """Dask always opens an HTTP port, which asks for no keys. This one has no pages there.

    It keeps its parent's name, by which Dask looks up its configuration.
    """

    def start_http_server(self, routes: object, *arguments: Any, **options: Any) -> None:
        super().start_http_server([], *arguments, **options)


@contextmanager
def scratch_folder() -> Iterator[str]:
    """Dask imports from its scratch folder, and its own is in /tmp, where anyone may have made
    it first.
    """
    parent = dask.config.get("temporary-directory", None)
    if parent:
        os.makedirs(parent, exist_ok=True)
    with tempfile.TemporaryDirectory(
        prefix="fixsweep-", dir=parent or None, ignore_cleanup_errors=True
    ) as folder:
        try:
            yield folder
        finally:
            # Or whoever made the folder again could be imported from.
            sys.path[:] = [path for path in sys.path if not str(path).startswith(folder)]
