"""Names and references.

A reference is `PYRONAME:<name>/<id>@<name server>`. Only `<name>` is registered: the name server resolves the rest by
prefix, so a reference outlives its server's port and the name server holds one entry for any number of objects.
"""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote

import Pyro5.api
import Pyro5.nameserver

from sentient.middleware.tls import Tls


@dataclass(frozen=True)
class Address:
    """Where a name server listens, and how this process deals with its site."""

    host: str = "127.0.0.1"
    port: int = 9090
    tls: Tls | None = field(default=None, kw_only=True)
    own_host: str | None = field(default=None, kw_only=True)
    """Where this process's servers listen, if not on the name server's host."""
    insecure: bool = field(default=False, kw_only=True)
    """Whether they may listen off loopback without TLS."""

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def reference(self, name: str, object_id: str | None = None) -> str:
        """A URI that a stock proxy opens: of the service `name`, or of one of the objects served under `name`."""
        return f"PYRONAME:{full_name(name, object_id)}@{self}"


def full_name(name: str, object_id: str | None) -> str:
    return name if object_id is None else f"{name}/{quote(object_id, safe=':/+=,')}"


def split_name(name: str) -> tuple[str, str]:
    """The inverse of `full_name`."""
    prefix, _, quoted = name.partition("/")
    return prefix, unquote(quoted)


def id_of(reference: Any) -> Any:
    """The object's id, from a proxy, a URI or the id itself."""
    if isinstance(reference, Pyro5.api.Proxy):
        reference = str(reference._pyroUri)
    if isinstance(reference, str) and reference.startswith(("PYRONAME:", "PYRO:")):
        return split_name(reference.rpartition("@")[0])[1]
    return reference


class PrefixNames(Pyro5.nameserver.MemoryStorage):  # type: ignore[misc]
    """A stock name server's storage, which also knows `name/anything` once `name` is registered."""

    def __missing__(self, name: str) -> tuple[str, Any]:
        prefix, slash, _ = name.partition("/")
        if not slash:
            raise KeyError(name)
        uri, metadata = self[prefix]
        return f"PYRO:{name}@{Pyro5.api.URI(uri).location}", metadata
