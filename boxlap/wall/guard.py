"""Who may ask the wall for what. Every request passes here first."""

import hmac
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from boxlap.wall.address import is_loopback
from boxlap.wall.journal import Journal
from boxlap.wall.limits import RateLimit

PAGES = ("/", "/driver")
_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class RefusedError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def same_secret(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    """With `is_local` the page listens on loopback, where reading needs no token."""

    def __init__(
        self, app: ASGIApp, token: str, is_local: bool, journal: Journal, sign_in: Callable[[], Response]
    ) -> None:
        self._app, self._token, self._is_local, self._journal = app, token, is_local, journal
        self._sign_in = sign_in
        # A browser sends a cookie to every port of a host, so the cookie only lets it read.
        self._cookie = hmac.new(token.encode(), b"read", "sha256").hexdigest()
        # A page asks up to ten times a second, and many browsers may share an address.
        self._requests, self._guesses = RateLimit(per_s=300, burst=600), RateLimit(per_s=0.5, burst=30)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, headers = Request(scope), dict(_HEADERS)
        client = request.client.host if request.client else "unknown"

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        try:
            self._check_site(request)
            if not self._requests.allows(client, time.monotonic()):
                raise RefusedError(429, "too many requests")
            if self._check_token(request, client):
                cookie = f"{_cookie_name(request)}={self._cookie}"
                headers["set-cookie"] = f"{cookie}; Path=/; HttpOnly; SameSite=Strict"
            await self._app(scope, receive, sending)
        except RefusedError as error:
            self._journal.refused(f"{request.method} {scope['path']}", client, str(error))
            headers |= {401: {"www-authenticate": "Bearer"}, 429: {"retry-after": "2"}}.get(error.status, {})
            headers["connection"] = "close"  # the rest of its body is never read
            asks = error.status == 401 and request.method == "GET" and scope["path"] in PAGES
            response = self._sign_in() if asks else JSONResponse({"error": str(error)}, error.status)
            await response(scope, receive, sending)

    def _check_site(self, request: Request) -> None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        # Another site can point its own name at this computer. Elsewhere the token keeps it out.
        if self._is_local and not is_loopback(_name_in(host)):
            raise RefusedError(403, f"the wall answers to localhost, not to {host!r}")
        if origin is not None and origin.partition("://")[2] != host:
            raise RefusedError(403, f"another site's page sent this: {origin!r}")
        is_link = request.method == "GET" and request.headers.get("sec-fetch-dest") == "document"
        if request.headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link:
            raise RefusedError(403, "another site's page sent this")

    def _check_token(self, request: Request, client: str) -> bool:
        """Whether the browser has signed in, and should get the cookie."""
        reads, path = request.method in ("GET", "HEAD"), request.scope["path"]
        if reads and (self._is_local or path.startswith("/assets/")):  # those are the same on every wall
            return False
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        given, now_s = given.strip() if scheme.lower() == "bearer" else "", time.monotonic()
        # Programs on this computer share an address, and one of them must not lock out the crew.
        if self._guesses.is_spent(client, now_s) and not is_loopback(client):
            raise RefusedError(429, "too many wrong tokens")
        signs_in = reads and path in PAGES and "token" in request.query_params
        given = request.query_params["token"] if signs_in else given
        if same_secret(given, self._token):
            return signs_in
        cookie = request.cookies.get(_cookie_name(request), "") if reads else ""
        if same_secret(cookie, self._cookie):
            return False
        if (given or cookie) and not self._guesses.allows(client, now_s):
            raise RefusedError(429, "too many wrong tokens")
        raise RefusedError(401, "the token is wrong" if given else "this needs `Authorization: Bearer TOKEN`")


def _cookie_name(request: Request) -> str:
    """A team with two cars has two walls on one computer."""
    return f"boxlap-{(request.scope.get('server') or ('', 0))[1]}"


def _name_in(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
