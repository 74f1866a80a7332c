"""Measure the latency from a movement's deciding sample entering the DAQ to the key press arriving in a window.

    python benchmarks/latency.py [ROUNDS] [COLUMNS ROWS]

The name server, each service, `sentient play` and Xvfb run in separate processes. This process is both the sensor,
which sends a simulated person's readings over TCP in real time, and the window. So one clock times both ends.
"""

import os
import select
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import yaml
from live import PACKET_READINGS, SENTIENT, free_port, packets, send, sensor, start
from Xlib import X, display

import sentient
from sentient.bridges.game.controller import Controller
from sentient.bridges.game.profile import load_profile
from sentient.site.names import NAME_SERVER, SERVICES
from sentient.sources.grid import grid
from sentient.sources.simulator import Crouch, Hops, Jump, March, Rise, Stand, StepOn, Wait, simulate

KEYS = {"jump": "j", "crouch": "c", "rise": "r", "step": "w", "drop_land": "d"}
ROUND = [Jump(), Stand(1), Crouch(), Stand(1), Rise(), Stand(1), March(6), Stand(1), Hops(4), Stand(1)]


def record_key_presses(screen, presses, stop):
    """Open a focused window, and append each key and its time of arrival to `presses` until `stop` is set."""
    window = screen.screen().root.create_window(0, 0, 99, 99, 0, X.CopyFromParent, event_mask=X.KeyPressMask)
    window.map()
    window.set_input_focus(X.RevertToParent, X.CurrentTime)
    screen.sync()
    while not stop.is_set():
        select.select([screen], [], [], 0.1)
        while screen.pending_events():
            if (event := screen.next_event()).type == X.KeyPress:
                presses.append((chr(screen.keycode_to_keysym(event.detail, 0)), time.perf_counter()))


def write_files(stack, folder, floor):
    """Write the site's configuration, and a game profile that maps each movement type to a key."""
    site = {"nameserver": {"port": free_port(stack)}, "floors": {"hall": floor}}
    (folder / "nameserver.yml").write_text(yaml.safe_dump(site))
    movements = {type: {"key": key} for type, key in KEYS.items()}
    movements["crouch"]["wait_s"] = 0  # Otherwise the key would wait to see whether a jump follows.
    (folder / "taps.yml").write_text(yaml.safe_dump({"version": 1, "movements": movements}))


def expected_presses(events, profile):
    """Return the key and the time of the deciding sample for each event that should press a key."""
    levels, expected = [], []
    controller = Controller(profile, "key", lambda key, level: levels.append(level))
    for event in events:
        levels.clear()
        controller.on_movement(event, event.movement.announced_s)
        if any(levels):
            expected.append((KEYS[event.movement.type], event.movement.announced_s))
    return expected


def measure(rounds, tiles):
    """Run the site, and return the latencies in milliseconds for each key."""
    script = [Wait(3), StepOn(), Stand(3), *ROUND * rounds]
    data, presses, stop = packets(simulate(script, grid(*tiles, (0.5, 0.5)), seed=1).readings), [], threading.Event()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        listener, floor = sensor(stack, tiles)
        write_files(stack, folder, floor)
        name = ":" + start(stack, "Xvfb", "-displayfd", "1", "-nolisten", "tcp").stdout.readline().strip()
        window = threading.Thread(target=record_key_presses, args=(display.Display(name), presses, stop))
        window.start()
        stack.callback(window.join)
        stack.callback(stop.set)
        for service in (NAME_SERVER, *reversed(SERVICES)):
            start(stack, *SENTIENT, "serve", service, cwd=folder, stderr=subprocess.DEVNULL).stdout.readline()
        site = stack.enter_context(sentient.connect(folder / "nameserver.yml"))
        events, forces = site.events(kind="early"), site.forces("hall")  # Read at the end, so they add no load.
        start(stack, *SENTIENT, "play", "taps.yml", cwd=folder, env=os.environ | {"DISPLAY": name})
        sent = send([stack.enter_context(listener.accept()[0])], [data])
        time.sleep(1)
        origin_s = forces.poll(5)[-1].origin_s
        received = [event for page in iter(lambda: events.poll(1), []) for event in page]
        expected = expected_presses(received, load_profile(str(folder / "taps.yml"), "key"))
    latencies = {}
    for key in KEYS.values():
        sent_s = [
            sent[round((time_s - origin_s) * 1000) // PACKET_READINGS]
            for pressed_key, time_s in expected
            if pressed_key == key
        ]
        pressed_s = [time_s for pressed_key, time_s in presses if pressed_key == key]
        if len(sent_s) != len(pressed_s):
            sys.exit(
                f"{len(sent_s)} events should have pressed {key}, and {len(pressed_s)} did. Is the machine overloaded?"
            )
        latencies[key] = 1000 * np.subtract(pressed_s, sent_s)
    return latencies


def main(rounds=12, columns=2, rows=2):
    """Print a table of the latencies for each movement type."""
    before = os.getloadavg()[0]
    latencies = measure(rounds, (columns, rows))
    print(
        f"{4 * columns * rows} cells, {os.cpu_count()} cores, load {before:.1f} before, {os.getloadavg()[0]:.1f} after"
    )
    print("| movement | presses | median ms | 95th percentile ms | longest ms |\n|---|---|---|---|---|")
    rows = {type: latencies[key] for type, key in KEYS.items()} | {"all": np.concatenate(list(latencies.values()))}
    for name, values in rows.items():
        figures = np.percentile(values, [50, 95, 100]) if len(values) else [np.nan] * 3
        print(f"| {name} | {len(values)} |", " | ".join(f"{figure:.1f}" for figure in figures), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
