"""A real PostgreSQL, and either engine as another program would use it."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import quote

from support import free_port, program


class PostgresServer:
    """It refuses to run as root, so root runs it as nobody."""

    password = "s3cret/@#% +word"

    def __init__(self, programs, folder):
        self.port = free_port()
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
def postgres_server():
    initdb = Path(program("initdb")).resolve()
    with tempfile.TemporaryDirectory(prefix="sentient-postgres-") as folder:
        server = PostgresServer(initdb.parent, Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.crash()


def connect(url):
    if url.startswith("sqlite:///"):
        return sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None, check_same_thread=False)
    import psycopg

    return psycopg.connect(url, autocommit=True)


def run_sql(url, query):
    with closing(connect(url)) as connection:
        cursor = connection.execute(query)
        return cursor.fetchall() if cursor.description else None
