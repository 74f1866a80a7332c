"""Authenticates HTTP and WebSocket requests with a shared token.

A request may carry the token in an `Authorization: Bearer` header or in the query parameter `token`. A WebSocket may
offer the subprotocol `token.TOKEN`, which is the only header that a browser lets a page set for one. A browser that has
signed in sends a cookie instead.
"""

import hmac
from urllib.parse import unquote

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from sentient.util.problems import RecentProblems

COOKIE_LIFETIME_S = 30 * 24 * 3600
"""How long a browser stays signed in: 30 days, chosen by judgement."""
_PARAMETER = b"token="
_SUBPROTOCOL = "token."  # The token follows, percent-encoded, because a subprotocol cannot contain / or =.


class Token:
    """The token of one HTTP port.

    Args:
        secret: The text of the token.
        problems: Where to report requests with a wrong token.
    """

    def __init__(self, secret: str, problems: RecentProblems) -> None:
        self._secret = secret.encode()
        self._problems = problems
        # The cookie is a digest, so it does not reveal the token. Its name differs between two sites on one host.
        digest = hmac.new(self._secret, b"cookie", "sha256").hexdigest()
        self._cookie_name = f"sentient-{digest[:8]}"
        self._cookie_value = digest[8:]

    def matches(self, offered: str, request: HTTPConnection) -> bool:
        """Return whether the text that a request offers is the token. If it is not, report the request's sender."""
        if hmac.compare_digest(offered.strip().encode(errors="replace"), self._secret):
            return True
        self._problems.notice("token", f"refused {request.client.host if request.client else 'a peer'}: a wrong token")
        return False

    def set_cookie(self, request: HTTPConnection, response: Response) -> None:
        """Add the cookie that signs a browser in to the response to its request."""
        secure = request.scope["scheme"] == "https"
        response.set_cookie(
            self._cookie_name, self._cookie_value, COOKIE_LIFETIME_S, secure=secure, httponly=True, samesite="strict"
        )

    def protect(self, app: ASGIApp, unauthenticated_app: ASGIApp) -> ASGIApp:
        """Return an application that passes requests with the token to `app`, and others to `unauthenticated_app`.

        The token is removed from the query string first, so that neither application can show it.
        """

        async def protected(scope: Scope, receive: Receive, send: Send) -> None:
            query_tokens = _remove_query_tokens(scope)
            request = HTTPConnection(scope)
            if not self._is_authenticated(request, query_tokens):
                await unauthenticated_app(scope, receive, send)
            elif query_tokens and _is_browser_opening_root(request):
                # The page's own requests would not carry the token in its URL, so the browser needs the cookie.
                response = RedirectResponse(f"./?{request.url.query}".rstrip("?"), 303)
                self.set_cookie(request, response)
                await response(scope, receive, send)
            else:
                await app(scope, receive, send)

        return protected

    def _is_authenticated(self, request: HTTPConnection, query_tokens: list[str]) -> bool:
        scheme, _, header_token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.matches(header_token, request)
        for subprotocol in request.scope.get("subprotocols", ()):
            if subprotocol.startswith(_SUBPROTOCOL):
                return self.matches(unquote(subprotocol.removeprefix(_SUBPROTOCOL)), request)
        if query_tokens:
            return self.matches(query_tokens[0], request)
        cookie = request.cookies.get(self._cookie_name, "")
        return hmac.compare_digest(cookie.encode(), self._cookie_value.encode())


async def ask_for_token(scope: Scope, receive: Receive, send: Send) -> None:
    """Answer any HTTP or WebSocket request with status 401, and say how to send the token."""
    error = "the token is missing or wrong. Send the header Authorization: Bearer TOKEN, or sign in on the dashboard"
    await JSONResponse({"error": error}, 401, {"WWW-Authenticate": "Bearer"})(scope, receive, send)


def _remove_query_tokens(scope: Scope) -> list[str]:
    """Remove every `token` parameter from a request's query string, and return their values."""
    parts = scope["query_string"].split(b"&")
    scope["query_string"] = b"&".join(part for part in parts if not part.startswith(_PARAMETER))
    return [unquote(part.removeprefix(_PARAMETER)) for part in parts if part.startswith(_PARAMETER)]


def _is_browser_opening_root(request: HTTPConnection) -> bool:
    scope = request.scope
    return scope["type"] == "http" and scope["path"] == "/" and "text/html" in request.headers.get("accept", "")
