"""The wall's link, through its own broker and through mosquitto."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

import pytest

from boxlap.wall.address import LOOPBACK
from boxlap.wall.broker import MOST_PACKET_BYTES
from controller.links.radio.messages import Lap
from tests.boxlap.wall.rig import (
    PATIENCE_S,
    TOKEN,
    ScriptedCar,
    config,
    eventually,
    free_port,
    mosquitto,
    served,
)

ACCEPTED, NOT_AUTHORIZED = b"\x20\x02\x00\x00", b"\x20\x02\x00\x05"


def connected(port, password=None, name="test", keepalive_s=0):
    """A socket that has sent MQTT's CONNECT."""
    fields = (name, "anyone", password) if password else (name,)
    body = b"\x00\x04MQTT\x04" + bytes([0xC2 if password else 0x02, 0, keepalive_s])
    body += b"".join(len(each).to_bytes(2) + each.encode() for each in fields)
    client = socket.create_connection((LOOPBACK, port), PATIENCE_S)
    client.sendall(bytes([0x10, len(body)]) + body)
    return client


def is_closed(client):
    with suppress(ConnectionResetError):
        return client.recv(100) == b""
    return True


def gives_an_order(wall, car):
    count = len(car.orders)
    assert wall.post("/api/orders", {"order": "reserve", "kwh": 2})[0] == 200
    eventually(lambda: wall.get()["orders"][-1]["state"] == "acknowledged")
    return car.orders[count:] == [("reserve", 2.0)]


def test_order_reaches_the_car_while_twenty_browsers_read(setup):
    with served(config(setup)) as wall, closing(ScriptedCar(wall.broker, lap=3, soc=0.5)) as car:
        eventually(lambda: wall.get()["lap"])
        with ThreadPoolExecutor(20) as browsers:
            read = [browsers.submit(lambda: [wall.get()["soc"] for _ in range(8)]) for _ in range(20)]
            assert gives_an_order(wall, car)
        assert [each.result() for each in read] == [[0.5] * 8] * 20


def test_wall_catches_up_after_mosquitto_is_killed(setup, tmp_path):
    port = free_port()
    settings = config(setup, port, topic="team/car7")
    with served(settings, embedded=None) as wall, closing(ScriptedCar(settings.broker, lap=2)) as car:
        with mosquitto(port, tmp_path):
            car.messages.append(Lap(lap=1, time_s=100.0))
            eventually(lambda: wall.get("/api/laps")["laps"])
            assert gives_an_order(wall, car)
        eventually(lambda: [each["ok"] for each in wall.get()["links"][:3]] == [False, False, None])
        car.values["lap"] = 5
        car.messages += [Lap(lap=lap, time_s=100.0 * lap) for lap in (2, 3, 4)]
        assert wall.get()["lap"] == 2
        assert wall.get()["age_s"] > 2
        with mosquitto(port, tmp_path):
            eventually(lambda: len(wall.get("/api/laps")["laps"]) == 4)
            assert {"laps": [[2, 4]], "everything": True} in car.requests
            assert wall.get()["lap"] == 5
            assert gives_an_order(wall, car)


@pytest.fixture(scope="module")
def public(setup):
    with served(config(setup, password="only for reading"), broker_is_local=False) as wall:
        yield wall


@pytest.mark.parametrize(
    ("password", "answer"),
    [(None, NOT_AUTHORIZED), ("guess", NOT_AUTHORIZED), (TOKEN, ACCEPTED), ("only for reading", ACCEPTED)],
)
def test_broker_on_another_address_needs_the_token_or_its_password(public, password, answer):
    with connected(public.broker.settings.port, password) as client:
        assert client.recv(4) == answer


def test_stranger_cannot_end_a_session_by_its_name_but_its_owner_can(public):
    port = public.broker.settings.port
    with connected(port, TOKEN, "car") as car:
        assert car.recv(4) == ACCEPTED
        with connected(port, "guess", "car") as stranger:
            assert stranger.recv(4) == NOT_AUTHORIZED
        car.sendall(b"\xc0\x00")
        assert car.recv(2) == b"\xd0\x00"
        with connected(port, TOKEN, "car") as again:
            assert again.recv(4) == ACCEPTED
            assert is_closed(car)


def test_broker_drops_an_oversized_packet_a_silent_client_and_a_web_page(public):
    port = public.broker.settings.port
    with connected(port, TOKEN, "large") as large, connected(port, TOKEN, "silent", keepalive_s=1) as silent:
        assert large.recv(4) == silent.recv(4) == ACCEPTED
        large.sendall(bytes([0x30, 0x81, 0x80, MOST_PACKET_BYTES >> 14]))
        with socket.create_connection((LOOPBACK, port), PATIENCE_S) as page:
            page.sendall(b"POST / HTTP/1.1\r\n" + b"x" * 100)
            assert is_closed(page)
        assert is_closed(large)
        assert is_closed(silent)
    with closing(ScriptedCar(replace(public.broker, password=TOKEN))) as car:
        eventually(lambda: car.requests)
        assert gives_an_order(public, car)
