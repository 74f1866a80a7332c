"""Subscribe to jumps and read each as a remote object, using only Pyro5.

python stock_pyro.py [HOST:PORT of the name server]
"""

import sys

import Pyro5.api

address = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:9090"
wanted = {"types": ["jump"], "complete": True}

with Pyro5.api.Proxy(f"PYRONAME:sentient.notification@{address}") as notification:
    batch = notification.read(wanted, None, 0)
    print("Listening.", flush=True)
    while True:
        batch = notification.read(wanted, batch["cursor"], 5.0)
        for event in batch["events"]:
            with Pyro5.api.Proxy(event["ref"]) as jump:
                height = "an unknown height" if jump.height_m is None else f"{jump.height_m:.2f} m"
                print(f"A {jump.type} of {height} on {jump.source}", flush=True)
