"""Fixtures and settings that all the tests share."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, settings

import sentient.idl
from sentient.compiler import compile_idl, write_files
from sentient.floor.blocks import Readings
from sentient.floor.layout import Layout
from sentient.generated import Event, Movement
from sentient.pipeline import extract, finished, recognise
from sentient.recognition.model import Model
from sentient.schema import load_types
from sentient.sources.grid import grid
from sentient.sources.simulator import Action, Simulation, simulate

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
PATIENCE_S = 90
"""No test waits longer for anything. It is a guard against hanging, and says nothing about speed."""


@pytest.fixture(scope="session")
def eventually():
    """Gives the first true result of a function."""

    def wait(condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return result

    return wait


@pytest.fixture(scope="session")
def write_config():
    """Writes a site's file into a folder, with free ports for its name server and its web server."""

    def write(folder, **settings):
        with socket.create_server(("127.0.0.1", 0)) as probe, socket.create_server(("127.0.0.1", 0)) as other:
            settings.setdefault("nameserver", {"port": probe.getsockname()[1]})
            settings.setdefault("web", {"port": other.getsockname()[1]})
        file = folder / "nameserver.yml"
        file.write_text(yaml.safe_dump(settings))
        return file

    return write


class Command(subprocess.Popen):
    """A `sentient` command that goes on running."""

    def __init__(self, folder, *arguments):
        command = [sys.executable, "-m", "sentient", *map(str, arguments)]
        super().__init__(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.guard = threading.Timer(PATIENCE_S, self.kill)
        self.guard.start()

    def ready(self):
        assert self.stdout.readline() == "ready\n", self.stderr.read()
        return self

    def interrupt(self):
        """Press Ctrl-C, expect a clean end, and give what was left on stdout."""
        self.send_signal(signal.SIGINT)
        out, errors = self.communicate()
        assert (self.returncode, "Traceback" in errors) == (0, False), errors
        return out

    def __exit__(self, *exception):
        self.guard.cancel()
        self.kill()
        super().__exit__(*exception)


@pytest.fixture
def start(tmp_path):
    """Starts a `sentient` command in the test's own folder."""
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(Command(tmp_path, *arguments))


@pytest.fixture(scope="session")
def corpus() -> Path:
    """The folder of real recordings, which is not part of the project."""
    folder = ROOT.parent / "shared" / "corpus"
    if not folder.is_dir():
        pytest.skip("the corpus of real recordings is not at ../shared/corpus")
    return folder


@pytest.fixture
def cli(tmp_path: Path) -> Callable[..., subprocess.CompletedProcess[str]]:
    """Runs the `sentient` command to its end, in the test's own folder."""

    def run(*arguments: object) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, "-m", "sentient", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)

    return run


@pytest.fixture(scope="session")
def program() -> Callable[[str], str]:
    """Finds a program that a test needs. Without it the test skips, except in CI."""

    def find(name: str) -> str:
        if (path := shutil.which(name)) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def compiled(tmp_path_factory: pytest.TempPathFactory) -> Callable[[str], ModuleType]:
    """Compiles IDL text that has at least one stored interface, outside the package, and imports the result."""

    def build(text: str) -> ModuleType:
        folder = tmp_path_factory.mktemp("idl")
        (folder / "test.idl").write_text(text, encoding="utf-8")
        write_files(compile_idl([folder], {Path(sentient.idl.__file__).parent: "sentient.generated"}), folder / "out")
        first, *_ = load_types(folder / "out").values()
        return sys.modules[first.__module__.partition(".")[0]]

    return build


@pytest.fixture(scope="session")
def zoo(compiled: Callable[[str], ModuleType]) -> ModuleType:
    """The package generated from IDL that uses every construct of the subset."""
    return compiled((ROOT / "tests" / "compiler" / "everything.idl").read_text())


@pytest.fixture(scope="session")
def events_of() -> Callable[..., list[Event]]:
    """All the events of some readings, fed whole or in blocks of so many rows."""
    model = Model.load()

    def run(layout: Layout, readings: Readings, rows: int | None = None) -> list[Event]:
        size = rows or len(readings.time_s)
        cuts = (slice(first, first + size) for first in range(0, len(readings.time_s), size))
        blocks = (Readings(readings.time_s[cut], readings.values[cut]) for cut in cuts)
        return list(recognise(extract(layout, blocks), "hall", model))

    return run


@pytest.fixture(scope="session")
def movements_of(events_of: Callable[..., list[Event]]) -> Callable[..., list[Movement]]:
    """The finished movements of some readings: those of the given types, or all but the rests."""

    def run(layout: Layout, readings: Readings, *types: str) -> list[Movement]:
        found = finished(events_of(layout, readings))
        return [one for one in found if (one.type in types if types else one.type not in ("static", "unknown"))]

    return run


@pytest.fixture(scope="session")
def on_plate() -> Callable[..., tuple[Readings, Simulation]]:
    """A script as one force plate reports it: force, x and y."""

    def run(script: list[Action], seed: int = 1, mass_kg: float = 70.0) -> tuple[Readings, Simulation]:
        done = simulate(script, grid(1, 1, (8.0, 8.0)), seed=seed, mass_kg=mass_kg)
        force, *moments = done.layout.loads(done.readings.values)
        values = np.hstack([force, *(moment / np.where(force > 20, force, np.nan) for moment in moments)])
        return Readings(done.readings.time_s, values), done

    return run
