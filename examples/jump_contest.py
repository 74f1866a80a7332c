"""A networked application that prints each jump's height, and announces records.

Run it in the folder that holds the nameserver.yml of a running site.
"""

from contextlib import suppress

import sentient

with suppress(KeyboardInterrupt), sentient.connect() as site:
    best_m = max((jump.height_m or 0 for jump in site.movements(type="jump") if jump.complete), default=0)
    jumps = site.events(type="jump", complete=True)
    print(f"The record is {best_m:.2f} m.", flush=True)
    for event in jumps:
        if (height_m := event.movement.height_m) is not None:
            print(f"{height_m:.2f} m{', a record!' if height_m > best_m else ''}", flush=True)
            best_m = max(best_m, height_m)
