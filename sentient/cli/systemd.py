"""Readiness notification for systemd."""

import os
import socket
import sys


def notify_ready() -> None:
    """Notify systemd that the process is ready, if a unit of Type=notify started it. See sd_notify(3)."""
    if sys.platform == "linux" and (path := os.environ.pop("NOTIFY_SOCKET", None)):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.sendto(b"READY=1", "\0" + path[1:] if path.startswith("@") else path)
