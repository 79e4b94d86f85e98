"""The wall's routes."""

import asyncio
import json
import math
import time
from collections.abc import Awaitable, Callable
from functools import cache
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from boxlap.wall import document
from boxlap.wall.guard import Guard, RefusedError
from boxlap.wall.limits import RateLimit
from boxlap.wall.requests import BadRequestError, Body, order_in, what_if_in
from boxlap.wall.solver import Solver
from boxlap.wall.wall import Wall
from boxlap.wall.what_if import NoAnswerError
from controller.links.radio.broker import KEY_VARIABLE
from controller.links.radio.messages import MOST_LAPS

ASSETS = Path(__file__).with_name("assets")
MOST_BODY_BYTES = 1024
_BODY_S = 5.0
_SHARED_S = 0.05  # browsers that ask within this long of each other get the same answer, if there is no news
_LONGEST_WAIT_S, _LOOK_S = 0.5, 0.02
_MOST_WAITING_ORDERS = 20
_MOST_WAITING_WHAT_IFS = 4


class _Routes:
    def __init__(self, wall: Wall, solver: Solver, publish: Callable[[], None]) -> None:
        self._wall, self._solver, self._publish = wall, solver, publish
        self._order_limit, self._what_if_limit = RateLimit(per_s=2, burst=30), RateLimit(per_s=2, burst=20)
        self._state, self._state_at_s, self._version = b"", -math.inf, -1

    async def state(self, request: Request) -> Response:
        """With `?after=VERSION` the answer waits a little for news, so that a page has it at once."""
        wall, give_up_s = self._wall, time.monotonic() + _LONGEST_WAIT_S
        while request.query_params.get("after") == str(wall.version) and time.monotonic() < give_up_s:
            await asyncio.sleep(_LOOK_S)
        if (now_s := time.monotonic()) > self._state_at_s + _SHARED_S or self._version != wall.version:
            self._state = _json(document.state_document(wall, now_s))
            self._state_at_s, self._version = now_s, wall.version
        return Response(self._state, media_type="application/json")

    async def race(self, request: Request) -> Response:
        return _answer(document.race_document(self._wall))

    async def laps(self, request: Request) -> Response:
        last = request.query_params.get("last", str(MOST_LAPS))
        if not (last.isascii() and last.isdigit() and len(last) < 9 and int(last)):
            raise RefusedError(400, f"last must be a number of laps, not {last!r:.40}")
        return _answer(document.laps_document(self._wall, int(last)))

    async def orders(self, request: Request) -> Response:
        book = self._wall.orders
        try:
            kind, value = order_in(await _body(request), self._wall.setup)
        except BadRequestError as error:
            raise RefusedError(400, str(error)) from None
        if book.key is None:
            raise RefusedError(409, f"the wall has no key to sign orders; set {KEY_VARIABLE} to the car's")
        now_s = time.monotonic()
        if len(book.waiting) >= _MOST_WAITING_ORDERS or not self._order_limit.allows("", now_s):
            raise RefusedError(429, "too many orders")
        entry = book.give(kind, value, now_s, request.client.host if request.client else "unknown")
        self._publish()
        self._wall.version += 1
        return _answer(book.record(entry, now_s))

    async def what_if(self, request: Request) -> Response:
        try:
            asked, now_s = what_if_in(await _body(request)), time.monotonic()
            if self._solver.waiting >= _MOST_WAITING_WHAT_IFS or not self._what_if_limit.allows("", now_s):
                raise RefusedError(429, "too many what-ifs")
            answer = await self._solver.answer(asked, self._wall.live(now_s))
        except (BadRequestError, NoAnswerError) as error:
            raise RefusedError(400 if isinstance(error, BadRequestError) else 409, str(error)) from None
        return _answer(answer | {"solve_s": time.monotonic() - now_s})


def application(
    wall: Wall, solver: Solver, publish: Callable[[], None], token: str, is_local: bool
) -> Starlette:
    """`publish` sends what the wall has for the car."""
    routes = _Routes(wall, solver, publish)

    def page(name: str) -> Callable[[Request], Awaitable[Response]]:
        async def serve(request: Request) -> Response:
            return HTMLResponse(_asset(name))

        return serve

    async def as_json(request: Request, error: Exception) -> Response:
        assert isinstance(error, HTTPException)
        return JSONResponse({"error": error.detail.lower()}, error.status_code, error.headers)

    def sign_in() -> Response:
        return HTMLResponse(_asset("sign-in.html"), 401)

    return Starlette(
        routes=[
            Route("/", page("wall.html")),
            Route("/driver", page("driver.html")),
            Route("/api/state", routes.state),
            Route("/api/race", routes.race),
            Route("/api/laps", routes.laps),
            Route("/api/orders", routes.orders, methods=["POST"]),
            Route("/api/what-if", routes.what_if, methods=["POST"]),
            Mount("/assets", StaticFiles(directory=ASSETS)),
        ],
        middleware=[Middleware(Guard, token, is_local, wall.journal, sign_in)],
        exception_handlers={HTTPException: as_json},
    )


@cache
def _asset(name: str) -> bytes:
    return (ASSETS / name).read_bytes()


async def _body(request: Request) -> Body:
    data, stated = b"", request.headers.get("content-length", "0")
    too_long = RefusedError(413, f"a request has at most {MOST_BODY_BYTES} bytes")
    if int(stated) > MOST_BODY_BYTES:
        raise too_long
    try:
        async with asyncio.timeout(_BODY_S):
            async for chunk in request.stream():
                if len(data := data + chunk) > MOST_BODY_BYTES:
                    raise too_long
        body = json.loads(data)
    except (TimeoutError, ClientDisconnect):
        raise RefusedError(408, "the request's body did not arrive") from None
    except (ValueError, RecursionError) as error:
        raise RefusedError(400, f"the body is not JSON: {error}") from None
    if not isinstance(body, dict):
        raise RefusedError(400, 'the body must be a JSON object, like {"order": "box"}')
    return body


def _answer(content: document.Document) -> Response:
    return Response(_json(content), media_type="application/json")


def _json(content: document.Document) -> bytes:
    return json.dumps(_rounded(content), separators=(",", ":")).encode()


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    return [_rounded(each) for each in value] if isinstance(value, list | tuple) else value
