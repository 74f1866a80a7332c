"""The HTTP server with a small application: starting, stopping, WebSockets, limits and the event loop of Windows."""

import asyncio
import errno
import socket
import ssl
import struct
import sys
from contextlib import ExitStack, asynccontextmanager, contextmanager
from types import SimpleNamespace

import httpx
import pytest
import uvicorn
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from sentient import SentientError
from sentient.middleware import Tls, acceptor, http, http_connections, sockets
from sentient.middleware.certificates import Authority, read_certificate_info
from sentient.middleware.http import HttpServer
from sentient.middleware.ports import listen
from sentient.util.problems import RecentProblems
from support import PATIENCE_S, eventually
from support.proactor import proactor_event_loop


async def hello(request):
    return PlainTextResponse(request.url.scheme)


async def echo(websocket):
    await websocket.accept()
    async for text in websocket.iter_text():
        await websocket.send_text(text)


APP = Starlette(routes=[Route("/", hello, methods=["GET", "POST"]), WebSocketRoute("/", echo)])


@contextmanager
def served(tls=None, **options):
    """Serve `APP` on loopback, and yield its problems and several kinds of client."""
    problems = RecentProblems("the port")
    trust = ssl.create_default_context(cafile=tls.authority) if tls else None
    with listen("127.0.0.1", 0) as listener, ExitStack() as clients:
        host, port = listener.getsockname()
        location = f"{'s' if tls else ''}://{host}:{port}/"

        def get():
            return httpx.get(f"http{location}", verify=trust or True, trust_env=False, timeout=PATIENCE_S)

        def websocket():
            return clients.enter_context(connect(f"ws{location}", ssl=trust, proxy=None, open_timeout=PATIENCE_S))

        def raw(encrypted=True):
            sock = clients.enter_context(socket.create_connection((host, port), PATIENCE_S))
            return clients.enter_context(trust.wrap_socket(sock, server_hostname=host)) if tls and encrypted else sock

        with HttpServer(APP, listener, tls, problems, **{"websockets": True} | options):
            yield SimpleNamespace(get=get, websocket=websocket, raw=raw, problems=lambda: " ".join(problems.recent()))


def echoes(websocket):
    websocket.send("ping")
    return websocket.recv(PATIENCE_S) == "ping"


@pytest.fixture(autouse=True, params=["selector", "proactor"])
def event_loop_kind(request, monkeypatch):
    """Every test runs under the event loop of Linux and macOS, and under that of Windows."""
    loops = {"selector": asyncio.SelectorEventLoop, "proactor": proactor_event_loop}
    monkeypatch.setattr(http, "_EventLoop", loops[request.param])


@pytest.fixture
def certificate(tmp_path):
    return Tls(Authority.create(tmp_path).issue("hub", "service"))


@pytest.fixture(params=["plain", "tls"])
def tls(request):
    return request.getfixturevalue("certificate") if request.param == "tls" else None


def test_it_serves_requests_and_websockets(tls):
    with served(tls) as server:
        assert server.get().text == ("https" if tls else "http")
        assert echoes(server.websocket())


def test_the_port_stays_open_after_connections_could_not_be_accepted(monkeypatch):
    failures, accept = [ConnectionAbortedError(), OSError(errno.EMFILE, "no file is free")], socket.socket.accept

    def fail_at_first(listener):
        if failures:
            raise failures.pop()
        return accept(listener)

    with served() as server:
        monkeypatch.setattr(socket.socket, "accept", fail_at_first)
        assert server.get().status_code == 200
        assert (failures, "no file is free" in server.problems()) == ([], True)


def test_a_client_that_resets_its_connection_leaves_no_traceback_and_no_open_socket(tls, caplog):
    stopped = []

    @asynccontextmanager
    async def lifespan():
        yield
        stopped.append(True)  # This is reached only once every socket is closed.

    with served(tls, lifespan=lifespan) as server:
        with server.raw() as sock:
            sock.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert sock.recv(12) == b"HTTP/1.1 200"
            sock.setsockopt(
                socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
            )
        assert server.get().status_code == 200
    assert (stopped, caplog.text) == ([True], "")


def test_it_serves_on_a_system_that_refuses_the_options_of_tcp(monkeypatch):
    set_option = socket.socket.setsockopt

    def refuse_keepalive(sock, level, option, value):
        if (level, option) == (socket.IPPROTO_TCP, socket.TCP_KEEPINTVL):
            raise OSError(errno.ENOPROTOOPT, "no such option")
        set_option(sock, level, option, value)

    monkeypatch.setattr(socket.socket, "setsockopt", refuse_keepalive)
    with served() as server:
        assert (server.get().status_code, server.problems()) == (200, "")


def test_an_open_websocket_is_not_idle_and_does_not_keep_the_server_from_stopping(tls, monkeypatch):
    stopped = []

    @asynccontextmanager
    async def lifespan():
        yield
        stopped.append(True)

    with served(tls, lifespan=lifespan) as server:
        websocket, silent = server.websocket(), server.raw(encrypted=False)
        monkeypatch.setattr(sockets, "PEER_TIMEOUT_S", 0.2)
        assert silent.recv(1) == b""
        assert echoes(websocket)
    assert (stopped, server.problems()) == ([True], "")


def test_a_websocket_message_over_the_limit_ends_the_connection():
    with served() as server, pytest.raises(ConnectionClosed):
        websocket = server.websocket()
        websocket.send("x" * (http.MAX_WEBSOCKET_MESSAGE_BYTES + 1))
        websocket.recv(PATIENCE_S)


def test_without_websockets_the_request_for_one_is_plain_http():
    with served(websockets=False) as server, pytest.raises(InvalidStatus, match="HTTP 200"):
        server.websocket()


def test_a_request_gets_503_while_all_connections_are_busy(tls, monkeypatch):
    monkeypatch.setattr(http_connections, "MAX_CONNECTIONS", 2)
    with served(tls) as server:
        first, second = server.websocket(), server.websocket()
        assert server.get().status_code == 503
        with pytest.raises(InvalidStatus, match="HTTP 503"):
            server.websocket()
        assert echoes(first) and "over 2 connections" in server.problems()
        second.close()
        eventually(lambda: server.get().status_code == 200)


def test_headers_over_the_limit_get_400():
    with served() as server:
        sock = server.raw()
        sock.sendall(b"GET / HTTP/1.1\r\nHost: " + b"x" * http.MAX_HEAD_BYTES)
        assert sock.recv(12) == b"HTTP/1.1 400"


def test_a_body_that_arrives_after_its_reply_is_not_reported_as_a_half_sent_request(monkeypatch):
    with served() as server:
        sock = server.raw()
        sock.sendall(b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 4\r\n\r\n")
        assert sock.recv(12) == b"HTTP/1.1 200"
        sock.sendall(b"late")
        assert server.get().status_code == 200
        monkeypatch.setattr(sockets, "PEER_TIMEOUT_S", 0.2)
        while sock.recv(4096):
            pass
        assert server.problems() == ""


def test_a_failed_tls_handshake_is_reported(certificate):
    with served(certificate) as server:
        server.raw(encrypted=False).sendall(b"GET / HTTP/1.1\r\n\r\n")
        eventually(lambda: "refused 127.0.0.1, whose TLS failed: http request" in server.problems())


def test_a_renewed_certificate_is_used_for_the_next_connection(certificate):
    with served(certificate) as server:
        server.raw()
        Authority(certificate.file.parent).renew("hub", days=3)
        expiry_s = ssl.cert_time_to_seconds(server.raw().getpeercert()["notAfter"])
    assert expiry_s == read_certificate_info(certificate.file).expires.timestamp()


def test_entering_the_server_waits_until_it_has_started():
    started = []

    @asynccontextmanager
    async def slow_lifespan():
        await asyncio.sleep(0.2)
        started.append(True)
        yield

    with served(lifespan=slow_lifespan):
        assert started == [True]


@pytest.mark.parametrize("failure", [OSError("no luck"), SystemExit("no luck")], ids=["error", "exit"])
def test_entering_the_server_raises_if_uvicorn_fails_to_start(monkeypatch, failure):
    async def fail(self, sockets):
        raise failure

    monkeypatch.setattr(uvicorn.Server, "serve", fail)
    with pytest.raises(SentientError, match=r"did not start.*no luck"), served():
        pass


def test_entering_the_server_raises_if_it_cannot_wait_for_connections(monkeypatch):
    def fail():
        raise OSError("no luck")

    monkeypatch.setattr(acceptor, "selectors", SimpleNamespace(DefaultSelector=fail))
    with pytest.raises(SentientError, match=r"did not start.*no luck"), served():
        pass


def test_entering_the_server_raises_if_its_lifespan_fails():
    def lifespan():
        raise OSError("no luck")

    with pytest.raises(SentientError, match=r"did not start.*no luck"), served(lifespan=lifespan):
        pass
