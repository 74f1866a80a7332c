"""One site's TLS. Nothing here is process-wide, and only the site's own authority is trusted."""

import ipaddress
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from sentient.errors import InputError

if TYPE_CHECKING:
    from sentient.middleware.certificates import Holder

Role = Literal["service", "client", "read-only"]
"""What a certificate allows. It is the organisational unit of its subject."""
AUTHORITY = "authority.pem"
WARNING_DAYS = 30
"""A certificate that ends within this time is a problem."""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def role_of(unit: object) -> Role:
    """A certificate that names no known role has the least."""
    return "service" if unit == "service" else "client" if unit == "client" else "read-only"


@dataclass(frozen=True)
class Tls:
    """A file with a key and its certificate, and the authority's beside it. Both are read again once they change."""

    file: Path

    @property
    def authority(self) -> Path:
        return self.file.with_name(AUTHORITY)

    @property
    def holder(self) -> "Holder":
        return _holder(self.file, _version(self.file))

    def client_context(self) -> ssl.SSLContext:
        return self._context(server=False, mutual=True)

    def server_context(self, *, mutual: bool = True) -> ssl.SSLContext:
        return self._context(server=True, mutual=mutual)

    def check_serves(self, host: str) -> None:
        """Refuse now what every client would refuse later."""
        self.server_context()
        if (holder := self.holder).role != "service":
            raise InputError(f"{self.file} is a {holder.role} certificate. To serve, use sentient certs service")
        if host not in ("0.0.0.0", "::") and host.lower() not in holder.hosts:
            raise InputError(
                f"{self.file} is not for {host}, but for {', '.join(sorted(holder.hosts))}. If {host} is this machine, "
                f"make one with sentient certs service NAME --host {host}. If not, set `host` to this machine's "
                "address, and give serve only this machine's services or --source"
            )
        if holder.until < datetime.now(UTC):
            raise InputError(self.problems()[0])

    def problems(self) -> tuple[str, ...]:
        try:
            ends = {file: _holder(file, _version(file)).until for file in (self.file, self.authority)}
        except InputError as error:
            return (str(error),)
        now = datetime.now(UTC)
        return tuple(
            f"{file} {'expired' if until < now else 'expires'} on {until:%Y-%m-%d}. Use sentient certs renew"
            for file, until in ends.items()
            if (until - now).days < WARNING_DAYS
        )

    def _context(self, *, server: bool, mutual: bool) -> ssl.SSLContext:
        return _context(self, server, mutual, (_version(self.file), _version(self.authority)))


def reason(error: OSError) -> str:
    """Why a handshake failed, without OpenSSL's codes."""
    cause = getattr(error, "verify_message", None) or getattr(error, "reason", None) or error.strerror or error
    return str(cause).replace("_", " ").lower().rstrip(".")


def _version(file: Path) -> tuple[int, int]:
    try:
        status = file.stat()
    except OSError as error:
        raise InputError(f"{file}: cannot read it: {error.strerror}. Copy it from where sentient certs ran") from None
    return status.st_ino, status.st_mtime_ns


@lru_cache(32)
def _holder(file: Path, _version: object) -> "Holder":
    from sentient.middleware.certificates import read_holder  # A site without TLS never loads cryptography.

    return read_holder(file)


@lru_cache(32)
def _context(tls: Tls, server: bool, mutual: bool, _version: object) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if server else ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3 if server and mutual else ssl.TLSVersion.TLSv1_2
    context.verify_mode = ssl.CERT_REQUIRED if mutual else ssl.CERT_NONE
    context.hostname_checks_common_name = False
    if server:
        context.num_tickets = 0  # A resumed session would skip the check of the certificate's dates.
    try:
        context.load_verify_locations(tls.authority)
    except OSError as error:
        raise InputError(f"{tls.authority}: cannot use it as an authority ({reason(error)}). Copy it again") from None
    if tls.file == tls.authority:
        raise InputError(f"{tls.file} is the authority's file. Name one from sentient certs service or client")
    try:
        context.load_cert_chain(tls.file, password="")
    except OSError as error:
        mend = "Name a file from sentient certs service or client"
        raise InputError(f"{tls.file}: cannot use it as a key with its certificate ({reason(error)}). {mend}") from None
    return context
