"""A wall served from a thread of the test, and a scripted car. All of it is on loopback."""

import asyncio
import json
import shutil
import socket
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from http.client import HTTPConnection

import pytest

from boxlap.wall.address import LOOPBACK, Address
from boxlap.wall.journal import Journal
from boxlap.wall.opening import station
from boxlap.wall.serve import serving
from boxlap.wall.wall import Wall, WallConfig
from controller.config.links import MqttSettings
from controller.links.radio.broker import Broker
from controller.links.radio.messages import OrderReply, Standing, State, Status, encoded
from controller.links.radio.signing import OrderGate, WallOrder

KEY, TOKEN, RACE = b"a key for the tests", "a-token-for-the-tests", "fingerprint"
ANY_PORT = Address(LOOPBACK, 0)
PATIENCE_S = 60.0


def config(setup, port=1883, key=KEY, password=None, our_class="", **settings):
    broker = Broker(MqttSettings(host=LOOPBACK, port=port, **settings), key, password)
    return WallConfig("Test race", setup, RACE, broker, our_class)


def offline_wall(setup, **options):
    return Wall(config(setup, **options), Journal())


def tell(wall, at_s, *messages):
    for message in messages:
        wall.hear(message.topic, encoded(message), at_s)


def state(time_s=100.0, session="one", **values):
    return State(session=session, clock_s=time_s, valid=True, time_s=time_s, **values)


def eventually(check):
    give_up_s = time.monotonic() + PATIENCE_S
    while not (found := check()):
        assert time.monotonic() < give_up_s, "it never happened"
        time.sleep(0.03)
    return found


class Client:
    def __init__(self, port):
        self.port, self.url = port, f"http://{LOOPBACK}:{port}"

    def ask(self, method, path, body=None, **headers):
        """The status, the headers and the body."""
        with closing(HTTPConnection(LOOPBACK, self.port, timeout=PATIENCE_S)) as connection:
            connection.request(
                method, path, body, {key.replace("_", "-"): each for key, each in headers.items()}
            )
            response = connection.getresponse()
            return response.status, response.headers, response.read()

    def get(self, path="/api/state", **headers):
        status, _, body = self.ask("GET", path, **headers)
        assert status == 200, body
        return json.loads(body)

    def post(self, path, body, **headers):
        data = body if isinstance(body, bytes) else json.dumps(body)
        status, _, answer = self.ask("POST", path, data, **{"Authorization": f"Bearer {TOKEN}"} | headers)
        return status, json.loads(answer)


@contextmanager
def served(wall_config, embedded=ANY_PORT, log=None, **changes):
    """`changes` are to the station, so that the guards of another address can be tried on loopback."""
    with station(wall_config, ANY_PORT, "--listen", embedded, log) as opened:
        opened, ready = replace(opened, token=TOKEN, **changes), []
        client = Client(Address.of(opened.page).port)
        client.broker = opened.config.broker
        if embedded and wall_config.broker.password is None:
            opened = replace(
                opened, config=replace(opened.config, broker=replace(client.broker, password=TOKEN))
            )

        async def run():
            ready.append((asyncio.get_running_loop(), ended := asyncio.Event()))
            await serving(opened, ended)

        thread = threading.Thread(target=lambda: asyncio.run(run()))
        thread.start()
        loop, ended = eventually(lambda: ready)[0]
        try:
            yield client
        finally:
            loop.call_soon_threadsafe(ended.set)
            thread.join()


class ScriptedCar:
    """It keeps sending its state, and accepts each order that the car's own gate lets through."""

    def __init__(self, broker, **values):
        self.values, self.orders, self.requests, self.is_silent = values, [], [], False
        self.messages = [Status(race=RACE, flag="green"), Standing()]
        self._broker, self._gate, self._ended = broker, OrderGate(KEY, "one", 10.0), threading.Event()
        self._client, self._thread = broker.client(), threading.Thread(target=self._run)
        self._client.on_connect = lambda client, *_: client.subscribe(
            [(broker.topic(each), 0) for each in ("orders", "resend")]
        )
        self._client.on_message = self._heard
        self._client.loop_start()
        self._thread.start()

    def send(self, *messages):
        for message in messages:
            self._client.publish(self._broker.topic(message.topic), encoded(message))

    def close(self):
        self._ended.set()
        self._thread.join()
        self._client.disconnect()
        self._client.loop_stop()

    def _run(self):
        while not self._ended.wait(0.1):
            if not self.is_silent:
                self.send(State(session="one", clock_s=time.monotonic(), valid=True, **self.values))

    def _heard(self, client, _, message):
        if message.topic.endswith("resend"):
            self.requests.append(json.loads(message.payload))
            self.send(*self.messages)
        elif isinstance(order := self._gate.check(message.payload, time.monotonic()), WallOrder):
            self.orders.append((order.order, order.value))
            self.send(OrderReply(source="wall", number=order.number, order=order.order, accepted=True))


def free_port():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@contextmanager
def mosquitto(port, folder):
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        pytest.skip("no mosquitto; on Debian, apt-get install mosquitto")
    (folder / "mosquitto.conf").write_text(f"listener {port} {LOOPBACK}\nallow_anonymous true\n")
    with subprocess.Popen([program, "-c", folder / "mosquitto.conf"], stderr=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: is_listening(port))
            yield process
        finally:
            process.kill()
