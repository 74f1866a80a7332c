"""Keeps IDL objects in SQLite or PostgreSQL: a table for each interface, and a log of what happened to them."""

from sentient.store.log import LoggedStore
from sentient.store.objects import Store

__all__ = ["LoggedStore", "Store"]
