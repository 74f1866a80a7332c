"""Where a site's NATS server is, and how to be let in."""

import ipaddress
import os
import ssl
from importlib.util import find_spec
from typing import Any
from urllib.parse import unquote, urlsplit

from sentient.bus.messages import Subjects
from sentient.config import Config
from sentient.middleware import Address

PASSWORD = "SENTIENT_NATS_PASSWORD"
"""The environment variable that keeps a password, or a token, out of the site's file."""
_PORT = 4222


class Broker:
    """As text it is only a host and a port, so that it can be logged."""

    def __init__(self, config: Config) -> None:
        if find_spec("nats") is None:
            raise config.error("bus", "this needs nats-py. In Sentient's clone, run: pip install '.[nats]'")
        parts = urlsplit(config.bus or "")
        self._where = Address(parts.hostname or "", parts.port or _PORT)
        self.url = f"nats://{self._where}"
        self.subjects = Subjects(parts.path.strip("/") or "site")
        self.tls: ssl.SSLContext | None = None
        if parts.scheme == "tls":
            self.tls = ssl.create_default_context()
        elif not is_loopback(self._where.host) and not getattr(config, "insecure", False):
            raise config.error("bus", f"{self._where} is not loopback. Use tls://, or say `insecure: true`")
        secret = unquote(parts.password) if parts.password else os.environ.get(PASSWORD)
        user = unquote(parts.username or "")
        self.credentials: dict[str, Any] = (
            {"user": user, "password": secret} if user and secret else {"token": user or secret}
        )

    def __str__(self) -> str:
        return f"the NATS server at {self._where}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
