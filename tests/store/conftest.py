"""Real databases of both kinds, and a site with the services that hold data."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import quote

import pytest

from sentient.config import load_config
from sentient.generated import Query, Step, Trace
from sentient.services.host import hosting
from sentient.services.peers import Peers


class PostgresServer:
    """It refuses to run as root, so root runs it as nobody."""

    password = "s3cret/@#% +word"

    def __init__(self, programs, folder):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._programs, self._folder, self._numbers = programs, folder, count()
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        (folder / "password").write_text(self.password)
        (folder / "password").chmod(0o644)
        self._run(
            "initdb", "--no-sync", "-U", "site", "-A", "password", "--pwfile=password", "-E", "UTF8", "--no-locale"
        )

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k ''"
        self._run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)

    def crash(self):
        self._run("pg_ctl", "stop", "--wait", "-m", "immediate")

    def new_url(self):
        """Of a schema of its own, which is much quicker to make than a database."""
        schema = f"site{next(self._numbers)}"
        url = f"postgresql://site:{quote(self.password, safe='')}@127.0.0.1:{self.port}/postgres"
        run_sql(url, f"CREATE SCHEMA {schema}")
        return f"{url}?options=-csearch_path%3D{schema}"

    def _run(self, name, *arguments):
        command = [self._programs / name, "-D", "data", *arguments]
        done = subprocess.run(command, cwd=self._folder, user=self._user, capture_output=True, text=True, timeout=90)
        assert done.returncode == 0, done.stderr


@contextmanager
def postgres_server(find=lambda name: shutil.which(name) or sys.exit(f"PostgreSQL's {name} is not installed")):
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = Path(debian[-1] if debian else find("initdb")).resolve()
    with tempfile.TemporaryDirectory(prefix="sentient-postgres-") as folder:
        server = PostgresServer(initdb.parent, Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.crash()


@pytest.fixture(scope="session")
def postgres(program):
    with postgres_server(program) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/site.db"
    return request.getfixturevalue("postgres").new_url()


def connect(url):
    if url.startswith("sqlite:///"):
        return sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None, check_same_thread=False)
    import psycopg

    return psycopg.connect(url, autocommit=True)


def run_sql(url, query):
    with closing(connect(url)) as connection:
        cursor = connection.execute(query)
        return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="session")
def sql():
    """Runs one statement as another program would."""
    return run_sql


@pytest.fixture(scope="session")
def dump():
    """Every row of every table, by table."""

    def read(url):
        with closing(connect(url)) as connection:
            names = ["_marks", "_schema", *(name for (name,) in connection.execute("SELECT name FROM _schema"))]
            return {name: set(connection.execute(f'SELECT * FROM "{name}"')) for name in names}

    return read


@pytest.fixture(scope="session")
def step():
    """The step numbered so starts at that second."""

    def make(number, cls=Step, **changes):
        times = {"start_s": number, "end_s": number + 0.5, "announced_s": number + 0.5}
        trace = Trace(start_s=number, rate_hz=1000, force_n=(700.5,) * 50)
        common = {"id": f"step-{number}-", "type": "step", "source": "hall", "confidence": 1, "flags": ()}
        return cls(**common | times | {"force_trace": trace} | changes)

    return make


class DataSite(ExitStack):
    def __init__(self, file, services):
        super().__init__()
        self.file, self.config = file, load_config(file)
        self.enter_context(hosting(self.config, ["nameserver", *services])).start()
        self.peers = self.enter_context(Peers(self.config.address, 60))
        self.repository = self.peers.repository

    def movements(self):
        return self.repository.find(Query(), None, 1000).movements

    def events(self):
        return self.repository.log(0, 0).events


@pytest.fixture
def site_on(write_config, tmp_path):
    """Starts a site on a database, with the repository alone or with these services."""
    with ExitStack() as stack:

        def start(url, *services, **settings):
            file = write_config(tmp_path, database=url, **settings)
            return stack.enter_context(DataSite(file, services or ["repository"]))

        yield start
