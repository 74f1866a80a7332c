"""`nameserver.yml`: the whole site in one file."""

import os
from pathlib import Path

from sentient.config.bus import Bus
from sentient.config.floors import Floors
from sentient.config.network import Network
from sentient.config.reading import read_settings
from sentient.config.storage import Storage
from sentient.config.types import Types
from sentient.config.wearables import Wearables

DEFAULT_FILE = Path("nameserver.yml")


class Config(Network, Storage, Bus, Types, Floors, Wearables):
    """All the keys of the file."""


def load_config(path: str | os.PathLike[str] | None = None) -> Config:
    """Read a site's file. With no path it is `nameserver.yml`, or the defaults if there is none."""
    if path is None and not DEFAULT_FILE.exists():
        return Config()
    file = Path(path or DEFAULT_FILE)
    config = read_settings(file, Config)
    config._file = file
    return config
