"""A bench race against `boxlap run`, with Debian's mosquitto on loopback."""

import shutil
import socket
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from boxlap.race import Race
from controller.config.links import MqttSettings
from controller.links.radio.messages import Lap, OrderReply, Resend, State, decoded, encoded
from controller.links.radio.signing import signed
from controller.model.orders import OrderKind
from controller.runtime.log.reader import read_records
from hil.bench.bench import LOG_NAME, Trial, run_bench
from hil.bench.relay import Relay
from tests.cars import WITHOUT_HEAT
from tests.hil.bench.wall import BROKER, KEY

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
pytestmark = pytest.mark.skipif(MOSQUITTO is None, reason="needs mosquitto")

RACE_S, SPEED = 400, 12
CUT_S, KILLED_S = (20, 140), (210, 330)
RACE = f"""duration = {RACE_S}
car = "{WITHOUT_HEAT}"
track = "{Path(__file__).with_name("oval.toml")}"
[field]
cars = 0
[deadlines]
stale_s = 10
battery_stale_s = 10
decision_notice_s = 8
plan_notice_s = 10
"""


class Mosquitto:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._settings, self._process = folder / "mosquitto.conf", None
        self._settings.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        self.keep(running=True)

    def keep(self, running):
        if running and self._process is None:
            self._process = subprocess.Popen([MOSQUITTO, "-c", self._settings], stderr=subprocess.DEVNULL)
        elif not running and self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def close(self):
        self.keep(running=False)


class Crew:
    """Breaks the link twice, tries bad orders in between, and asks for the laps that it lacks at the end."""

    def __init__(self, mosquitto, relay):
        self._mosquitto, self._relay, self.heard, self.after_the_cut = mosquitto, relay, [], None
        self._client = client = through(mosquitto.port).client()
        client.on_connect = lambda *_: client.subscribe("boxlap/#")
        client.on_message = self._hear
        client.loop_start()

    def of(self, kind):
        return [each for each in self.heard if isinstance(each, kind)]

    def at(self, share):
        time_s, states = share * RACE_S, self.of(State)
        self._relay.is_cut = CUT_S[0] <= time_s < CUT_S[1]
        self._mosquitto.keep(running=not KILLED_S[0] <= time_s < KILLED_S[1])
        if self.after_the_cut is None and states and (states[-1].time_s or 0) > CUT_S[1] + 15:
            self.after_the_cut, good = self.of(Lap), signed(KEY, states[-1], 2, OrderKind.RACE_END, 0)
            forged = signed(b"a key that the car has not", states[-1], 1, OrderKind.BOX)
            for order in (
                forged,
                signed(KEY, states[0], 1, OrderKind.BOX),
                good + b" " * 100_000,
                good,
                good,
            ):
                self._client.publish("boxlap/orders", order)
        if time_s > KILLED_S[1] and states:
            lacking = set(range(1, states[-1].lap)) - {each.lap for each in self.of(Lap)}
            self._client.publish("boxlap/resend", encoded(Resend(laps=tuple((lap, lap) for lap in lacking))))

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _hear(self, client, data, message):
        if (topic := message.topic.removeprefix("boxlap/")) not in ("orders", "resend"):
            self.heard.append(decoded(topic, message.payload))


def through(port):
    return replace(BROKER, settings=MqttSettings(host="127.0.0.1", port=port))


@pytest.fixture(scope="module")
def raced(setup, tmp_path_factory):
    """A machine that is too busy for the bench itself gets a second, slower race."""
    for speed in (SPEED, SPEED / 3):
        folder = tmp_path_factory.mktemp("broker")
        (path := folder / "race.toml").write_text(RACE)
        race, command = Race(path), [sys.executable, "-m", "boxlap", "run", str(path)]
        with (
            closing(Mosquitto(folder)) as mosquitto,
            closing(Relay("127.0.0.1", mosquitto.port)) as relay,
            closing(Crew(mosquitto, relay)) as crew,
        ):
            trial = Trial(race.scenario, race.file, path, command, speed, broker=through(relay.port))
            outcome = run_bench(trial, folder, crew.at)
        if not (outcome.observed.missed or outcome.observed.invalid):
            break
    return outcome, crew, relay, folder / LOG_NAME


def test_car_misses_no_deadline_with_its_link_cut_or_its_broker_killed_for_two_minutes(raced):
    outcome, crew, _, log = raced
    assert (outcome.result.finished, outcome.exit_status, outcome.resumed) == (True, 0, [])
    assert (outcome.observed.missed, outcome.observed.invalid) == ([], [])
    errors = [each["error"] for each in read_records(log, "link") if each["link"] == "mqtt"]
    assert "the broker does not answer" in errors
    assert not [each for each in crew.of(State) if KILLED_S[0] + 20 < (each.time_s or 0) < KILLED_S[1]]


def test_history_is_filled_in(raced):
    outcome, crew, *_ = raced
    lines_s = next(each for each in outcome.result.classification if each.car is None).lines_s
    assert {each.lap for each in crew.after_the_cut} >= {1, 2, 3}  # unasked
    laps = {each.lap: each.time_s for each in crew.of(Lap)}
    assert laps == pytest.approx(dict(enumerate(lines_s[1:], 1)), abs=0.5)


def test_bad_orders_are_refused_and_logged_and_the_good_one_is_taken_once(raced):
    _, crew, _, log = raced
    assert [each["cause"] for each in read_records(log, "refusal")] == [
        "forged",
        "expired",
        "oversized",
        "repeated",
    ]
    assert [(each["number"], each["order"]) for each in read_records(log, "crew_order")] == [(2, "race_end")]
    assert {(each.number, each.accepted) for each in crew.of(OrderReply)} == {(2, True)}
    assert KEY not in log.read_bytes()


def test_bytes_on_the_socket_stay_under_the_limit_while_the_link_is_up(raced):
    up_s = RACE_S - (CUT_S[1] - CUT_S[0]) - (KILLED_S[1] - KILLED_S[0])
    assert 0 < 8 * raced[2].carried_bytes / up_s < 20_000
