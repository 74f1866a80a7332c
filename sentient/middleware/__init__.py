"""Pyro5 daemons, naming, default servants, channels and TLS. It knows nothing of movements."""

from sentient.middleware.connection import open_stub
from sentient.middleware.nameserver import NameServer
from sentient.middleware.naming import Address
from sentient.middleware.server import Server
from sentient.middleware.tls import Tls
from sentient.store import Store

__all__ = ["Address", "NameServer", "Server", "Store", "Tls", "open_stub"]
