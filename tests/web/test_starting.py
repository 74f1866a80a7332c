"""How the web server is started, and what its settings refuse."""

import re
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from sentient import InputError
from sentient.config import Config, load_config
from sentient.config.network import WebSettings
from sentient.web import serving


@contextmanager
def running(folder, *arguments):
    """Gives the address that a command prints, and afterwards expects Ctrl-C to end it cleanly."""
    command = [sys.executable, "-m", "sentient", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        guard = threading.Timer(60, process.kill)
        guard.start()
        try:
            yield next(found[0] for line in process.stderr if (found := re.search(r"http://\S+", line)))
        finally:
            process.send_signal(signal.SIGINT)
            errors = process.communicate()[1]
            guard.cancel()
    assert (process.returncode, "Traceback" in errors) == (0, False), errors


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        return one.getsockname()[1], other.getsockname()[1]


def test_the_demo_prints_the_address_of_its_dashboard(tmp_path, web_at):
    with running(tmp_path, "demo") as url, web_at(url) as web:
        assert url.startswith("http://127.0.0.1:")
        assert "<title>Sentient</title>" in web.get("/").text
        with web.follow("/api/events", since=0) as stream:
            assert stream.take(1)[0]["data"]["movement"]["source"] == "demo"


@pytest.mark.parametrize(("parts", "ok"), [((), True), (("web",), False)])
def test_serve_runs_it_with_the_site_or_alone(tmp_path, web_at, parts, ok):
    names, port = free_ports()
    (tmp_path / "nameserver.yml").write_text(f"nameserver: {{port: {names}}}\nweb: {{port: {port}}}")
    with running(tmp_path, "serve", *parts) as url, web_at(url) as web:
        assert url == f"http://127.0.0.1:{port}/"
        assert web.get("/api/status").json()["ok"] is ok


def test_a_taken_port_is_an_error_if_it_was_asked_for_and_else_gives_way(tmp_path, web_at, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port, nameserver = taken.getsockname()[1], {"port": free_ports()[0]}
        with pytest.raises(InputError, match=f"{port}: the port is taken"):
            serving(Config(nameserver=nameserver, web={"port": port})).__enter__()
        by_default = WebSettings.model_construct(set(), port=port)
        with serving(Config(nameserver=nameserver, web=by_default)) as url, web_at(url) as web:
            assert web.get("/").status_code == 200
    assert f"port {port} is taken" in caplog.text


@pytest.mark.parametrize("origin", ["*", "game.test", "http://game.test/play", "http://*.game.test", "null"])
def test_origins_are_allowed_only_by_name(tmp_path, origin):
    (file := tmp_path / "nameserver.yml").write_text(f"web:\n  origins: ['{origin}']")
    with pytest.raises(InputError, match=r":2: web\.origins: .* is not an origin"):
        load_config(file)
