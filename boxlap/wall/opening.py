"""From a command's options to a wall: on its own, or beside a bench or a replay."""

import os
import re
import secrets
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from boxlap.output import terminal
from boxlap.wall.address import LOOPBACK, Address, is_loopback
from boxlap.wall.journal import Journal
from boxlap.wall.serve import Station, serve
from boxlap.wall.wall import WallConfig
from controller.config.links import MqttSettings
from controller.config.race import RaceFile
from controller.errors import InputError
from controller.links.radio.broker import KEY_VARIABLE, Broker
from controller.runtime.configuration import RuntimeConfig
from controller.runtime.forking import fork

TOKEN_VARIABLE = "BOXLAP_WALL_TOKEN"
_SHORT_TOKEN = 16
_LAST_WORD_S = 1.0  # for open pages to fetch the end of the race
_SHUTDOWN_S = 5.0


@contextmanager
def station(
    config: WallConfig, page: Address, page_option: str, embedded: Address | None, log: Path | None
) -> Iterator[Station]:
    """With `embedded`, the wall's own broker listens there, in place of the one in `config`."""
    token, journal = _token(page, embedded), Journal(log)
    with ExitStack() as stack:
        page_socket = stack.enter_context(page.listen(page_option))
        broker_socket = stack.enter_context(embedded.listen("--serve-broker")) if embedded else None
        if broker_socket:
            here, broker = Address.of(broker_socket).from_here, config.broker
            plain = {"host": here.host, "port": here.port, "username": "wall", "tls": False, "ca_file": None}
            settings = broker.settings.model_copy(update=plain)
            config = replace(config, broker=Broker(settings, broker.key, broker.password or token))
        local = [each is None or is_loopback(Address.of(each).host) for each in (page_socket, broker_socket)]
        yield Station(config, journal, page_socket, broker_socket, token, *local)


def announce(station: Station) -> None:
    page, broker = Address.of(station.page), station.config.broker
    is_given = station.token == os.environ.get(TOKEN_VARIABLE, "").strip()
    query = "" if is_given else f"?token={station.token}"
    terminal.note(f"Pit wall:      http://{page.from_here}/{query}")
    terminal.note(f"Driver's dash: http://{page.from_here}/driver{'' if station.page_is_local else query}")
    if page != page.from_here:
        terminal.note(f"Other computers reach both at this one's address, on port {page.port}.")
    if is_given:
        terminal.note(f"The page asks for the token, which is in {TOKEN_VARIABLE}.")
    where = (
        Address.of(station.embedded)
        if station.embedded
        else Address(broker.settings.host or "", broker.settings.port)
    )
    terminal.note(
        f"MQTT broker:   {where}{' (embedded)' if station.embedded else ''}, topics {broker.topic('#')}"
    )
    if broker.key is None:
        terminal.warn(
            f"without the car's key, in {KEY_VARIABLE} or links.mqtt.key_file, the wall can only watch"
        )


def wall_config(file: RaceFile, runtime: RuntimeConfig, broker: Broker) -> WallConfig:
    return WallConfig(
        file.name, runtime.setup, runtime.fingerprint, broker, file.car_class, file.start.grid_position
    )


@contextmanager
def rehearsal(file: RaceFile, runtime: RuntimeConfig, page: Address, log: Path | None) -> Iterator[Broker]:
    """A wall in a process of its own, so that no browser can delay the race. Gives its broker, for the car.

    The broker and the key are made for the occasion, so that a practice cannot reach the real car.
    """
    stated = runtime.links.mqtt
    settings = MqttSettings(
        topic=stated.topic, max_kbit_s=stated.max_kbit_s, order_life_s=stated.order_life_s
    )
    config = wall_config(file, runtime, Broker(settings, secrets.token_urlsafe(32).encode()))
    with station(config, page, "--wall", Address(LOOPBACK, 0), log) as opened:
        announce(opened)
        pid, broker = fork(lambda: serve(opened)), opened.config.broker
    try:
        yield Broker(broker.settings.model_copy(update={"username": None}), broker.key)
        time.sleep(_LAST_WORD_S)
    finally:
        os.kill(pid, signal.SIGTERM)
        give_up_s = time.monotonic() + _SHUTDOWN_S
        while not os.waitpid(pid, os.WNOHANG)[0]:
            if time.monotonic() > give_up_s:
                os.kill(pid, signal.SIGKILL)
            time.sleep(0.02)


def _token(*addresses: Address | None) -> str:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not re.fullmatch(r"[!-~]{0,200}", token):
        raise InputError(TOKEN_VARIABLE, "a token is at most 200 ASCII characters, with no space among them")
    if 0 < len(token) < _SHORT_TOKEN and any(each and not is_loopback(each.host) for each in addresses):
        terminal.warn(f"{TOKEN_VARIABLE}: a token of fewer than {_SHORT_TOKEN} characters can be guessed")
    return token or secrets.token_urlsafe(16)
