"""What all sections of the file share."""

from pathlib import Path
from typing import Annotated

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
)

from sentient.errors import InputError

Port = Annotated[int, Field(ge=1, le=65535, strict=True)]
Section = BeforeValidator(lambda value: {} if value is None else value)
"""A key with nothing under it is an empty section."""


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class Part(Settings):
    """Some of the file's top-level keys, and what follows from them."""

    _file: Path | None = PrivateAttr(None)

    @property
    def base(self) -> Path:
        """The folder that relative paths start from: the file's own."""
        return self._file.parent if self._file else Path()

    def error(self, key: str, cause: object) -> InputError:
        """The error for a setting that proves wrong when it is used."""
        return InputError(f"{self._file}: {key}: {cause}" if self._file else str(cause))
