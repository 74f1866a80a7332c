"""Where a site listens, and for whom."""

import re
from typing import Annotated

from pydantic import (
    Field,
    field_validator,
)

from sentient.config.base import Part, Port, Section, Settings
from sentient.middleware import Address


class NameServerSettings(Settings):
    host: Annotated[str, Field(pattern=r"^[\w.:-]+$")] = Address.host
    port: Port = Address.port


class WebSettings(Settings):
    host: Annotated[str, Field(pattern=r"^[\w.:-]+$")] = "127.0.0.1"
    port: Port = 8080
    origins: tuple[str, ...] = ()

    @field_validator("origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        for origin in origins:
            if not re.fullmatch(r"https?://([\w.-]+|\[[\da-f:]+\])(:\d+)?/?", origin, re.IGNORECASE | re.ASCII):
                raise ValueError(f"{origin!r} is not an origin. Name each in full, such as http://localhost:5173")
        return tuple(re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", o.lower().rstrip("/")) for o in origins)


class Network(Part):
    nameserver: Annotated[NameServerSettings, Section] = NameServerSettings()
    web: Annotated[WebSettings, Section] = WebSettings()

    @property
    def address(self) -> Address:
        return Address(self.nameserver.host, self.nameserver.port)
