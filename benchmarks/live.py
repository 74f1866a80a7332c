"""What the benchmarks of a live site share: sensors that send lines over TCP in real time, and processes."""

import io
import socket
import subprocess
import sys
import time

import numpy as np

from sentient.middleware.ports import reserved_port

BLOCK = 10
"""Readings in each packet, at 1 kHz."""
SENTIENT = (sys.executable, "-m", "sentient")


def packets(readings):
    text = io.BytesIO()
    np.savetxt(text, np.column_stack([readings.time_s * 1000, readings.values]), "%.7g", ",")
    lines = text.getvalue().splitlines(keepends=True)
    return [b"".join(lines[first : first + BLOCK]) for first in range(0, len(lines), BLOCK)]


def send(connections, streams):
    """Send each connection its stream of packets, and give the time at which each round left."""
    for connection in connections:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(b"\n")  # The DAQ skips the first line.
    start, sent = time.perf_counter(), []
    for number, due in enumerate(zip(*streams, strict=False)):
        time.sleep(max(start + number * BLOCK / 1000 - time.perf_counter(), 0))
        sent.append(time.perf_counter())
        for connection, packet in zip(connections, due, strict=True):
            connection.sendall(packet)
    return sent


def sensor(stack, tiles):
    """A listening socket, and the settings of a floor that reads from it."""
    listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(120)
    source = {"type": "tcp", "host": "127.0.0.1", "port": listener.getsockname()[1], "time": "ms"}
    return listener, {"source": source, "layout": {"grid": list(tiles), "tile_m": 0.5}}


def free_port(stack):
    return stack.enter_context(reserved_port())


def start(stack, *command, **options):
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options))
    stack.callback(process.terminate)
    return process
