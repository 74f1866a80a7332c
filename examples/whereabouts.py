"""A world-model integrator: keeps where everyone is, and tells who arrives, where they go and when they leave.

Run it beside the nameserver.yml of a running site.
"""

import math
import threading
from contextlib import suppress
from functools import partial

import sentient
from sentient.client import Forces

places: dict[str, tuple[float, float]] = {}


def locate(floor: str, forces: Forces) -> None:
    who = f"{floor}/{forces.track}"
    if forces.last:
        places.pop(who, None)
        print(who, "has left", flush=True)
    elif not forces.inert:
        x_m, y_m = (float(axis[-1]) for axis in forces.centre())
        if not math.isnan(x_m) and (who not in places or math.dist(places[who], (x_m, y_m)) > 0.5):
            places[who] = x_m, y_m
            print(who, f"is at {x_m:.1f} {y_m:.1f}", flush=True)


with suppress(KeyboardInterrupt), sentient.connect() as site:
    for status in site.floors():
        site.forces(status.name).listen(partial(locate, status.name))
    print("Watching.", flush=True)
    threading.Event().wait()
