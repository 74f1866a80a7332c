"""Imports all that a command may need, in the process from which `support.processes.Python` forks."""

import gc
import os
import pkgutil
from contextlib import suppress
from importlib import import_module

import sentient
from support.patient import lift_time_limits

_DRIVERS = ("sentient.__main__", "sentient.sources.sensors.")  # Tests hide the libraries of some, or stand in for them.

for name in (
    "matplotlib.backends.backend_agg",
    "support.processes",
    *(module.name for module in pkgutil.walk_packages(sentient.__path__, "sentient.")),
):
    if not name.startswith(_DRIVERS):
        with suppress(ImportError, sentient.SentientError):
            import_module(name)
lift_time_limits()
os.nice = lambda increment: 0  # A service that lowered its priority would starve on a busy machine.
gc.freeze()
