"""The commands under Windows' own Python. `run` in this folder runs them under Wine.

On Windows itself, run `python -P -m pytest --noconftest tests/windows/check_windows.py tests/middleware/test_http.py`.
"""

import csv
import json
import os
import socket
import ssl
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, contextmanager
from subprocess import PIPE

import httpx
import pytest

import sentient
from sentient.middleware import Address, NameServer
from sentient.testing import Jump, Stand, StepOn, simulated_site
from sentient.util.files import lock_for_update, write_atomically
from support import PATIENCE_S, eventually, free_port

CTRL_C, CTRL_BREAK, WINDOW_CLOSED = 0, 1, 2
FLOOR = "Zoë 山田"
SMALL_FLOOR = {"layout": {"grid": [2, 2], "tile_m": 0.5}}

# Windows delivers a console's event by calling CtrlRoutine in a new thread. This does so when a file names the event.
WITH_CONSOLE_EVENTS = """
import ctypes, pathlib, threading, time
from sentient.cli import main

def deliver(file=pathlib.Path("event")):
    while not file.exists():
        time.sleep(0.05)
    ctypes.windll.kernelbase.CtrlRoutine(ctypes.c_void_p(int(file.read_text())))

threading.Thread(target=deliver, daemon=True).start()
main()
"""


@contextmanager
def started(folder, *arguments, **variables):
    command = [sys.executable, "-P", "-c", WITH_CONSOLE_EVENTS, *map(str, arguments)]
    # A pipe would block the command once it held 4 KiB of notices.
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as notices,
        subprocess.Popen(
            command, cwd=folder, stdin=PIPE, stdout=PIPE, stderr=notices, encoding="utf-8", env=os.environ | variables
        ) as process,
    ):
        process.notices = notices
        try:
            yield process
        finally:
            process.kill()


def finish(process):
    """Wait for a command's end, and return its status, its output and its notices."""
    out, _ = process.communicate(timeout=PATIENCE_S)
    process.notices.seek(0)
    notices = process.notices.read()
    assert "Traceback" not in notices, notices
    return process.returncode, out, notices


def send(event, folder, process):
    """Send a console's event to a command, and return its status once it has ended."""
    write_atomically(folder / "event", b"%d" % event)
    status, _, _ = finish(process)
    (folder / "event").unlink()
    return status


def run(folder, *arguments, status=0):
    with started(folder, *arguments) as process:
        actual_status, out, notices = finish(process)
    assert actual_status == status, notices
    return notices if status else out


def write_site(folder, source=None, **settings):
    floors = {FLOOR: {"source": source} if source else {"source": {"type": "simulator", "speed": 10}} | SMALL_FLOOR}
    settings = {"nameserver": {"port": free_port()}, "web": {"port": free_port()}, "floors": floors} | settings
    (folder / "nameserver.yml").write_text(json.dumps(settings, ensure_ascii=False), "utf-8-sig", newline="\r\n")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A running site with TLS and a token, which replays what `sentient record` has recorded."""
    folder = tmp_path_factory.mktemp("Données #1")
    for arguments in (["init"], ["service", "hub"], ["token"]):
        run(folder, "certs", *arguments)
    write_site(folder)
    run(folder, "record", "take 1.rec", "--seconds", 8)
    port, replay = free_port(), {"type": "replay", "file": "take 1.rec", "speed": 10}
    web = {"port": port, "token_file": r"certs\token"}
    write_site(folder, replay, tls=r"certs\hub.pem", web=web, database=f"sqlite:///{folder / 'site.db'}")
    trust = ssl.create_default_context(cafile=folder / "certs" / "authority.pem")
    token = {"Authorization": f"Bearer {(folder / 'certs' / 'token').read_text().strip()}"}
    options = {"verify": trust, "headers": token, "trust_env": False, "timeout": PATIENCE_S}
    with started(folder, "serve") as server, httpx.Client(base_url=f"https://127.0.0.1:{port}", **options) as web:
        assert server.stdout.readline() == "ready\n", finish(server)
        assert web.get("/").status_code == 200
        eventually(lambda: web.get("/api/movements").json()["movements"])
        yield folder, web
        assert send(CTRL_C, folder, server) == 0


def test_the_dashboards_scripts_are_served_as_scripts(site):
    _, web = site
    assert web.get("/static/catalogue.js").headers["content-type"].startswith("text/javascript")


def test_redirected_csv_is_utf8(site):
    folder, _ = site
    assert {row["source"] for row in csv.DictReader(run(folder, "list", "--csv").splitlines())} == {FLOOR}


def test_a_command_ends_quietly_when_its_reader_leaves(site):
    folder, _ = site
    with started(folder, "list") as listing:
        listing.stdout.close()
        listing.stdout = None
        assert finish(listing) == (1, None, "")


def test_a_recording_is_analysed_and_uploaded(site):
    folder, web = site
    found = [json.loads(line) for line in run(folder, "analyse", "*.rec", "--json").splitlines()]
    reply = web.post("/api/analyse", params={"name": "take 1.rec"}, content=(folder / "take 1.rec").read_bytes())
    assert [movement["type"] for movement in reply.json()["movements"]] == [movement["type"] for movement in found]
    assert found


def test_a_certificate_is_renewed_while_the_site_uses_it(site):
    folder, _ = site
    run(folder, "certs", "renew", "hub", "--days", 3)
    with sentient.connect(folder / "nameserver.yml") as client:
        assert next(iter(client.movements())).source == FLOOR
    assert "never replaced" in run(folder, "certs", "service", "hub", status=2)


def test_a_backup_of_the_running_site_is_restored_elsewhere(site, tmp_path):
    folder, _ = site
    run(folder, "backup", tmp_path / "50% #1.db")
    write_site(tmp_path, database=f"sqlite:////{(tmp_path / 'restored.db').as_posix()}")
    run(tmp_path, "restore", "50% #1.db")
    assert (tmp_path / "restored.db").stat().st_size


def test_a_second_site_gets_neither_the_port_nor_the_database(site, tmp_path):
    folder, _ = site
    assert "the port is taken" in run(folder, "serve", "nameserver", status=2)
    write_site(tmp_path, database=f"sqlite:///{folder / 'site.db'}")
    assert "in use" in run(tmp_path, "serve", "nameserver", "repository", status=2)


def test_ctrl_break_stops_a_site_cleanly(tmp_path):
    write_site(tmp_path)
    with started(tmp_path, "serve", "nameserver") as server:
        assert server.stdout.readline() == "ready\n", finish(server)
        assert send(CTRL_BREAK, tmp_path, server) == 0


def test_the_demo_cleans_up_when_its_window_is_closed(tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    with started(tmp_path, "demo", "--json", TMP=str(temporary), TEMP=str(temporary), TMPDIR=str(temporary)) as demo:
        assert json.loads(demo.stdout.readline())["movement"]["source"] == "demo"
        assert [*temporary.iterdir()]
        send(WINDOW_CLOSED, tmp_path, demo)
    assert not [*temporary.iterdir()]


def test_a_users_test_gets_its_jump_and_leaves_no_file():
    with simulated_site(speed=2, floor=SMALL_FLOOR) as simulation:
        simulation.do(StepOn(), Stand(3), Jump(0.3), Stand(2))
        assert eventually(lambda: [*simulation.site.movements(type="jump")])
    assert not simulation.config.parent.exists()


def test_a_silent_peer_loses_its_thread():
    def serving():
        return any(thread.name == "connection" for thread in set(threading.enumerate()) - before)

    before = set(threading.enumerate())
    with ExitStack() as peer:
        with NameServer(Address(port=0)) as names:
            peer.enter_context(socket.create_connection((names.address.host, names.address.port)))
            eventually(serving)
        eventually(lambda: not serving())


def test_a_file_that_is_open_is_replaced_only_after_it_is_closed(tmp_path):
    write_atomically(file := tmp_path / "series.csv", b"old")
    with file.open("rb"), pytest.raises(sentient.InputError, match="open in another program"):
        write_atomically(file, b"new")
    write_atomically(file, b"new")
    assert (file.read_bytes(), [*tmp_path.iterdir()]) == (b"new", [file])


def test_updates_of_a_file_wait_for_each_other(tmp_path):
    def add_ten():
        for _ in range(10):
            with lock_for_update(file):
                write_atomically(file, b"%d" % (int(file.read_bytes()) + 1))

    write_atomically(file := tmp_path / "count", b"0")
    threads = [threading.Thread(target=add_ten) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert file.read_bytes() == b"30"
