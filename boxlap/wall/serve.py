"""The page, the link and the embedded broker, in one event loop."""

import asyncio
import logging
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass, field

import uvicorn
from starlette.types import ASGIApp

from boxlap.wall.app import application
from boxlap.wall.guard import same_secret
from boxlap.wall.journal import Journal
from boxlap.wall.radio import Radio
from boxlap.wall.solver import Solver
from boxlap.wall.wall import Wall, WallConfig
from boxlap.wall.what_if import NoAnswerError

_TICK_S = 0.1
_REJOIN_EVERY_S = 2.0
_MOST_CONNECTIONS = 500
_MOST_HEADER_BYTES = 16_384


@dataclass(frozen=True, eq=False)
class Station:
    """A wall with its sockets open, ready to be served."""

    config: WallConfig
    journal: Journal
    page: socket.socket
    embedded: socket.socket | None  # the broker's, unless the team has its own
    token: str = field(repr=False)
    # On loopback, reading needs no token.
    page_is_local: bool
    broker_is_local: bool


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """uvicorn would raise each signal again, before the broker has been closed."""
        yield


def serve(station: Station) -> None:
    """Until SIGINT, SIGTERM or SIGHUP."""

    async def until_a_signal() -> None:
        ended = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) is not signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(number, ended.set)
        await serving(station, ended)

    asyncio.run(until_a_signal())


async def serving(station: Station, ended: asyncio.Event) -> None:
    wall, solver = Wall(station.config, station.journal), Solver(station.config.setup)
    async with AsyncExitStack() as stack:
        stack.callback(solver.close)
        if station.embedded:
            from boxlap.wall.broker import embedded_broker

            secrets = [each for each in (station.token, station.config.broker.password) if each]

            def admits(given: str) -> bool:
                return station.broker_is_local or any(same_secret(given, each) for each in secrets)

            await stack.enter_async_context(embedded_broker(station.embedded, admits, station.journal))
        radio = Radio(wall)
        stack.push_async_callback(radio.close)
        server = _server(application(wall, solver, radio.publish, station.token, station.page_is_local))
        async with asyncio.TaskGroup() as group:
            group.create_task(server.serve([station.page]))
            chores = group.create_task(_publishing(radio)), group.create_task(_pricing_a_stop(wall, solver))
            await ended.wait()
            server.should_exit = True
            for chore in chores:
                chore.cancel()


def _server(app: ASGIApp) -> uvicorn.Server:
    logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
    config = uvicorn.Config(
        app,
        http="h11",
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,  # a client cannot choose the address that it is limited by
        limit_concurrency=_MOST_CONNECTIONS,
        h11_max_incomplete_event_size=_MOST_HEADER_BYTES,
        timeout_graceful_shutdown=2,
    )
    return _Server(config)


async def _publishing(radio: Radio) -> None:
    while True:
        radio.publish()
        await asyncio.sleep(_TICK_S)


async def _pricing_a_stop(wall: Wall, solver: Solver) -> None:
    """Where we would rejoin depends on how long a stop now would take, which only a plan can tell."""
    priced = None
    while True:
        if wall.picture.planning is priced or solver.waiting:
            await asyncio.sleep(_TICK_S)
            continue
        priced, wall.stop_now_s = wall.picture.planning, await _stop_now_s(wall, solver)
        await asyncio.sleep(_REJOIN_EVERY_S)


async def _stop_now_s(wall: Wall, solver: Solver) -> float | None:
    try:
        return await solver.stop_now_s(wall.live(time.monotonic()))
    except NoAnswerError:
        return None
    except Exception as error:  # whatever the radio brings, the wall must go on
        wall.journal.refused("a planning state", "the broker", repr(error))
        return None
