"""What Windows and macOS do differently, imitated on this system. tests/windows/ checks Windows' own Python."""

import errno
import signal
import socket
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest

from sentient import InputError, UnavailableError
from sentient.compiler import compile_idl
from sentient.floor.layout import PlateLayout
from sentient.middleware import Address, NameServer, ports, sockets
from sentient.middleware.certificates import write_secret
from sentient.middleware.connection import Connection, check_name_server
from sentient.middleware.pyro_internals import NAME_SERVER
from sentient.recordings.floors.native import RecordingWriter
from sentient.site.config import load_config
from sentient.store import urls
from sentient.util import files
from support import PATIENCE_S


@pytest.fixture
def windows(monkeypatch):
    """Makes the modules that need no call to Windows itself take its branches."""
    for module in (files, ports, sockets, urls):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))


def hold_open(monkeypatch, attempts):
    """Refuse to replace any file so many times, as Windows does while a program has it open."""
    replace, refusals = Path.replace, iter(range(attempts))

    def replace_if_closed(draft, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_if_closed)


def test_a_file_is_replaced_once_its_reader_has_closed_it(windows, tmp_path, monkeypatch):
    (file := tmp_path / "gallery.json").write_bytes(b"old")
    monkeypatch.setattr(files, "_IN_USE_TIMEOUT_S", PATIENCE_S)
    hold_open(monkeypatch, 3)
    files.write_atomically(file, b"new")
    assert (file.read_bytes(), [*tmp_path.iterdir()]) == (b"new", [file])


def test_a_file_that_stays_open_is_kept_and_the_error_says_why(windows, tmp_path, monkeypatch):
    (file := tmp_path / "series.csv").write_bytes(b"old")
    monkeypatch.setattr(files, "_IN_USE_TIMEOUT_S", 0.05)
    hold_open(monkeypatch, sys.maxsize)
    with pytest.raises(InputError, match=r"series\.csv: .*open in another program"):
        files.write_atomically(file, b"new")
    assert (file.read_bytes(), [*tmp_path.iterdir()]) == (b"old", [file])


@pytest.mark.parametrize("name", ["12:30.rec", "who?.png", "aux.pem", "COM1", "nul.tar.gz"])
@pytest.mark.parametrize("write", [files.write_atomically, write_secret, RecordingWriter])
def test_a_name_that_windows_would_not_give_to_a_file_is_refused(windows, tmp_path, write, name):
    with pytest.raises(InputError, match=r"Windows .* Choose another name"):
        write(tmp_path / name, PlateLayout(1) if write is RecordingWriter else b"text")
    assert not [*tmp_path.iterdir()]


def test_a_name_that_only_resembles_a_device_is_allowed(windows):
    for name in ("console.json", "com10.pem", "my.aux"):
        assert files.check_file_name(Path(name)) is None


@pytest.mark.parametrize("slashes", ["///", "////"])
def test_a_database_on_a_drive_takes_three_slashes_or_four(windows, slashes):
    assert urls.sqlite_file(f"sqlite:{slashes}C:/data/site.db") == "C:/data/site.db"


@pytest.mark.parametrize(
    ("file", "uri"),
    [
        (PureWindowsPath(r"C:\My data\#1.db"), "file:///C:/My%20data/%231.db"),
        (PureWindowsPath(r"\\nas\backups\site.db"), "file:////nas/backups/site.db"),
        (PurePosixPath("/data/50%?é.db"), "file:///data/50%25%3F%C3%A9.db"),
    ],
)
def test_sqlite_gets_a_uri_without_a_host(file, uri):
    assert urls.sqlite_uri(file) == uri


def test_sqlite_opens_the_uri_of_a_network_path(tmp_path):
    (file := tmp_path / "site.db").touch()
    network_path = PureWindowsPath(f"/{file}")  # Here, a path with two leading slashes is the same file.
    with closing(sqlite3.connect(f"{urls.sqlite_uri(network_path)}?mode=rw", uri=True)) as connection:
        connection.execute("CREATE TABLE t (x)")
    assert file.stat().st_size


@pytest.mark.parametrize("path", [r"C:\Users\ada\hub.pem", r"C:\temp\new.pem", r"D:\lab\hub.pem"])
def test_a_windows_path_in_double_quotes_is_explained(tmp_path, path):
    (file := tmp_path / "nameserver.yml").write_text(f'version: 1\nweb: {{token_file: "{path}"}}')
    with pytest.raises(InputError, match=r"nameserver\.yml:2:.*single quotes"):
        load_config(file)
    file.write_text(f"web: {{token_file: '{path}'}}")
    assert str(load_config(file).web.token_file) == path


def test_the_hidden_files_of_macos_are_not_compiled(tmp_path):
    (tmp_path / "book.idl").write_text("module shelf { interface Book { attribute string title; }; };")
    (tmp_path / "._book.idl").write_bytes(b"\0\5\26\7\0\2\0\0Mac OS X")
    assert "class Book" in compile_idl([tmp_path], {})["values.py"]


def test_a_port_that_windows_has_reserved_counts_as_taken(windows, monkeypatch):
    def deny(*arguments, **options):
        raise PermissionError(errno.EACCES, "forbidden by its access permissions")

    monkeypatch.setattr(socket, "create_server", deny)
    with pytest.raises(ports.PortTakenError):
        ports.listen("127.0.0.1", 8080)


def test_a_call_that_waits_in_steps_gets_its_reply_or_times_out(windows):
    with NameServer(Address(port=0)) as names, closing(Connection(names.address, NAME_SERVER, PATIENCE_S)) as client:
        assert NAME_SERVER in client.invoke(lambda name_server: name_server.list())
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(UnavailableError, match="timed out"):
        check_name_server(Address(*silent.getsockname()), 0.3)


def test_localhost_is_reached_without_trying_ipv6_first(monkeypatch):
    hosts, look_up = [], socket.getaddrinfo
    with NameServer(Address("localhost", 0)) as names:
        monkeypatch.setattr(socket, "getaddrinfo", lambda host, *rest: hosts.append(host) or look_up(host, *rest))
        check_name_server(names.address, PATIENCE_S)
    assert hosts == ["127.0.0.1"]


def test_closing_the_terminal_ends_a_command_cleanly(start, write_config, tmp_path):
    write_config(tmp_path)
    start("serve", "nameserver").ready().interrupt(signal.SIGHUP)
