"""A WebSocket request must pass the same checks of token, `Host` and `Origin` as any other request."""

import socket
import ssl
from urllib.parse import quote, urlsplit

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from sentient.site.config import Config
from sentient.web import serving
from support import PATIENCE_S, free_port

TOKEN = "a-token/that+nobody=guesses"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
ACCEPTED = 101
CONTROLS = "/api/controls"


@pytest.fixture(scope="module", params=[None, "hub"], ids=["plain", "tls"])
def url(request, certs, tmp_path_factory):
    """A web server whose site is down. These streams open all the same."""
    (token_file := tmp_path_factory.mktemp("token") / "token").write_text(TOKEN)
    config = Config(
        nameserver={"port": free_port()},
        tls=request.param and certs / f"{request.param}.pem",
        web={"token_file": token_file, "origins": ["http://game.test"]},
    )
    with serving(config, free_port=True) as url:
        yield urlsplit(url)


@pytest.fixture
def status(url, certs):
    """Return a function that opens a WebSocket and returns the HTTP status. Its `host` changes only the header."""

    def attempt(path, headers=None, host=url.netloc, origin=None, protocols=None):
        secure = url.scheme == "https"
        uri = f"{'wss' if secure else 'ws'}://{host}{path}"
        options = {"additional_headers": headers, "origin": origin, "subprotocols": protocols}
        if secure:
            options["ssl"] = ssl.create_default_context(cafile=certs / "authority.pem")
            options["server_hostname"] = url.hostname
        with socket.create_connection((url.hostname, url.port)) as sock:
            try:
                with connect(uri, sock=sock, open_timeout=PATIENCE_S, **options) as opened:
                    assert opened.subprotocol == (protocols and "sentient")
                    return ACCEPTED
            except InvalidStatus as refusal:
                return refusal.response.status_code

    return attempt


@pytest.mark.parametrize("path", ["/api/controls?facing=90", "/api/events?since=0"])
def test_a_websocket_needs_the_token(status, path):
    assert status(path) == status(f"{path}&token=wrong") == 401
    assert status(path, {"Authorization": f"Bearer {TOKEN}x"}) == 401
    assert status(path, protocols=["sentient"]) == status(path, protocols=["sentient", "token.wrong"]) == 401
    assert status(path, BEARER) == status(f"{path}&token={TOKEN}") == ACCEPTED
    assert status(path, protocols=[f"token.{quote(TOKEN, safe='')}", "sentient"]) == ACCEPTED


@pytest.mark.parametrize("host", ["other.test", "localhost.other.test"])
def test_a_websocket_for_a_foreign_host_is_refused_even_with_the_token(status, host):
    assert status(CONTROLS, BEARER, host=host) == 400


@pytest.mark.parametrize("origin", ["http://other.test", "https://game.test", "http://127.0.0.1:1", "null"])
def test_a_websocket_from_a_foreign_origin_is_refused_even_with_the_token(status, origin):
    assert status(CONTROLS, BEARER, origin=origin) == 403


def test_the_dashboard_and_a_named_origin_may_open_a_websocket(status, url):
    assert status(CONTROLS, BEARER, origin=f"{url.scheme}://{url.netloc}") == ACCEPTED
    assert status(CONTROLS, BEARER, origin="http://game.test") == ACCEPTED


@pytest.mark.parametrize("path", ["/", f"/?token={TOKEN}", "/api/movements", "/static/index.html", "/absent"])
def test_a_websocket_to_an_http_route_is_refused_without_an_error_in_the_log(status, path, caplog):
    assert status(path, {"Accept": "text/html"}) in (401, 403)
    assert status(path, BEARER) == 403
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
