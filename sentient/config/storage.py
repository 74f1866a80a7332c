"""Where a site keeps its data."""

from pydantic import (
    field_validator,
)

from sentient.config.base import Part

_SQLITE = "sqlite:///"


class Storage(Part):
    database: str = f"{_SQLITE}sentient.db"

    @field_validator("database")
    @classmethod
    def _known_engine(cls, url: str) -> str:
        if not url.startswith(_SQLITE) or url == _SQLITE:
            raise ValueError(f"must be {_SQLITE}FILE, with four slashes before an absolute path")
        return url

    @property
    def database_url(self) -> str:
        return f"{_SQLITE}{self.base / self.database.removeprefix(_SQLITE)}"
