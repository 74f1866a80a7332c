"""The site for the fault benchmark: one process for each service, and a sensor that keeps sending during outages."""

import os
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import numpy as np
import yaml
from fault_servers import Credentials, nats_server, postgresql
from live import SENTIENT, free_port, import_test_support, sensor

from sentient.floor.blocks import RATE_HZ
from sentient.site.config import load_config
from sentient.sources.grid import grid
from sentient.sources.simulator import Jump, March, Stand, StepOff, StepOn, Wait, simulate

FLOOR, WEARABLE = "hall", "leg"
TILES = (3, 3)
VISIT = [Wait(1.5), StepOn(), Stand(1.2), Jump(0.3), Stand(0.6), March(4), Stand(0.6), Jump(0.2), Stand(0.6), StepOff()]
START_TIMEOUT_S = 180
"""A process that takes longer than this to start is considered hung."""
TEMPORARY = "temporary"
"""Stands for the URL of a server that the benchmark starts by itself."""
_SEND_INTERVAL_S = 0.02
_READY_POLL_S = 0.01
# As with `--fork`, no service lowers its priority, since it would then starve on a busy machine.
_COLD = (SENTIENT[0], "-c", "import os; os.nice = lambda increment: 0; from sentient.cli import main; main()")


@dataclass(frozen=True)
class Setup:
    """What the site runs on."""

    database: str | None = None
    """A PostgreSQL URL or `TEMPORARY`. The default is SQLite."""
    bus: str | None = None
    """A NATS URL or `TEMPORARY`. The default is the built-in bus."""
    tls: bool = False
    """Whether to use mutual TLS, and HTTPS with a token."""
    fork: bool = False
    """Whether each process is forked from one that has done nothing but the imports, which saves most of the CPU."""

    def __str__(self):
        parts = "PostgreSQL" if self.database else "SQLite", "NATS" if self.bus else "built-in bus"
        return ", ".join([*parts, "TLS" if self.tls else "no TLS", "forked" if self.fork else "cold starts"])


class StartError(Exception):
    """A process has ended or hung before it was ready."""


class SiteProcesses(ExitStack):
    """The processes of one site. What each wrote to stderr is added to its log in the folder when it is killed."""

    def __init__(self, folder, setup):
        super().__init__()
        self.folder, self.tls, self._setup = folder, setup.tls, setup
        self.start_up_s = {}
        """How long each part last took to be ready."""
        self._running, self._started = {}, {}

    def prepare(self):
        """Start the sensor and the temporary servers, and write the site's file and the clients' file."""
        listener, floor = sensor(self, TILES)
        self.floor = self.enter_context(SimulatedSensor(listener))
        source = {"type": "replay", "file": str(_write_walk(self.folder / "bout.csv")), "loop": True}
        credentials, web_port = Credentials(self.folder / "certs") if self.tls else None, free_port(self)
        database, bus, self.nats = self._setup.database, self._setup.bus, None
        if database == TEMPORARY:
            database = self.enter_context(postgresql())
        if bus == TEMPORARY:
            self.nats = self.enter_context(nats_server(self.folder, credentials))
            bus = self.nats.url
        site = {
            "nameserver": {"port": free_port(self)},
            "web": {"port": web_port},
            "floors": {FLOOR: floor},
            "wearables": {WEARABLE: {"source": source, "leg": {"thigh_m": 0.45, "shin_m": 0.5}}},
            **{key: url for key, url in (("database", database), ("bus", bus)) if url},
        }
        client = dict(site)
        if credentials:
            site |= {"tls": str(credentials.service), "web": site["web"] | {"token_file": str(credentials.token_file)}}
            client["tls"] = str(credentials.client)
        self.client_file = self.folder / "client.yml"
        self.client_file.write_text(yaml.safe_dump(client))
        (self.folder / "nameserver.yml").write_text(yaml.safe_dump(site))
        self.config = load_config(self.client_file)
        self.web_urls = {scheme: f"{scheme}://127.0.0.1:{web_port}" for scheme in ("http", "https")}
        self.web_trust, self.web_token = (credentials.context(), credentials.token) if credentials else (None, None)
        self.callback(self.kill_all)

    def start(self, name):
        """Start a part, without waiting for it."""
        programs = import_test_support("processes")
        environment = {key: value for key, value in os.environ.items() if key != "SENTIENT_TOKEN"}
        program, command = (programs.Python, SENTIENT[1:]) if self._setup.fork else (programs.Process, _COLD)
        self._running[name] = program(*command, "serve", name, cwd=self.folder, env=environment)
        self._started[name] = time.monotonic()

    def await_ready(self, names):
        """Wait until these parts have printed `ready`, or raise a `StartError` with the end of one's log."""
        waiting = set(names)
        while waiting:
            time.sleep(_READY_POLL_S)
            for name in sorted(waiting):
                process, waited_s = self._running[name], time.monotonic() - self._started[name]
                if "ready" in process.lines:
                    self.start_up_s[name] = waited_s
                    waiting.remove(name)
                elif _has_ended(process) or waited_s > START_TIMEOUT_S:
                    self.kill(name)
                    raise StartError(f"{name} did not start: {(self.folder / f'{name}.log').read_text()[-2000:]}")

    def kill(self, name):
        """Send SIGKILL to a part, and wait for it to exit."""
        with self._running.pop(name) as process:
            process.kill()
        with (self.folder / f"{name}.log").open("a") as log:
            log.writelines(process.printed[1])

    def kill_all(self):
        """Kill every part that is running, which completes the logs."""
        for name in list(self._running):
            self.kill(name)

    def crashes(self):
        """Return a sentence for each log that contains a traceback."""
        logs = {file.stem: file.read_text() for file in self.folder.glob("*.log")}
        return [
            f"{name} logged {text[text.index('Traceback') :][:1500]}"
            for name, text in logs.items()
            if "Traceback" in text
        ]


def _has_ended(process):
    return (process.poll() if isinstance(process, subprocess.Popen) else process.returncode) is not None


class SimulatedSensor:
    """A floor that sends one visit in a loop over TCP, in real time. Readings are lost while no DAQ is connected."""

    def __init__(self, listener):
        self._visit = simulate(VISIT, grid(*TILES, (0.5, 0.5)), seed=1)
        self._lines = [b",".join(b"%.7g" % value for value in row) for row in self._visit.readings.values.tolist()]
        self._ticks = len(self._lines)
        self._listener, self._connection, self._stop = listener, None, threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    def __enter__(self):
        self._listener.setblocking(False)
        self._began_s = time.time()
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stop.set()
        self._thread.join()
        self._replace_connection(None)

    def takeoffs_s(self, from_s, to_s):
        """Return the Unix times of the person's true take-offs in a period."""
        takeoffs_in_visit_s = [truth.end_s for truth in self._visit.truth if truth.type == "jump"]
        visit_starts_s = np.arange(self._began_s, to_s, self._ticks / RATE_HZ)
        return [float(at_s) for at_s in np.add.outer(visit_starts_s, takeoffs_in_visit_s).flat if from_s < at_s < to_s]

    def _send(self):
        """Send all the readings that are due at once, so that the sensor keeps time on a busy machine too."""
        ticks = range(0)
        while not self._stop.wait(_SEND_INTERVAL_S):
            ticks = range(ticks.stop, int((time.time() - self._began_s) * RATE_HZ))
            with suppress(BlockingIOError):
                self._replace_connection(self._listener.accept()[0])
            if self._connection:
                lines = (b"%d,%s\n" % (tick, self._lines[tick % self._ticks]) for tick in ticks)
                try:
                    self._connection.sendall(b"".join(lines))
                except OSError:
                    self._replace_connection(None)

    def _replace_connection(self, connection):
        if self._connection:
            self._connection.close()
        self._connection = connection
        if connection:
            connection.settimeout(START_TIMEOUT_S)


def _write_walk(file):
    """Write the angular velocities of a thigh and a shin during four strides, with a rest before and after."""
    time_s = np.arange(0, 7, 0.02)
    phase = 2 * np.pi * (time_s - 1) / 1.1
    walking = (phase > 0) & (phase < 8 * np.pi)
    thigh, shin = 2 * np.cos(phase) + 0.7 * np.cos(2 * phase), 3.5 * np.cos(phase - 1) + 2 * np.cos(2 * phase - 2)
    table = np.column_stack([time_s, thigh * walking, shin * walking])
    np.savetxt(file, table, "%.4f", ",", header="time_s,thigh_gyr_y_rads,shin_gyr_y_rads", comments="")
    return file
