import base64
import hashlib
import hmac
import json
import math
import zlib
from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.config.links import MqttSettings
from controller.config.schema import validate
from controller.core import Memory
from controller.errors import InputError
from controller.estimation.belief import History
from controller.links.radio.broker import KEY_VARIABLE, Broker
from controller.links.radio.messages import State, decoded, encoded
from controller.links.radio.signing import OrderGate, Refusal, signed
from controller.model.messages import Observation
from controller.model.orders import Order, OrderKind, StandingOrders
from controller.model.state import RaceEnd
from controller.runtime.radio.planning import memory_of, planning_message

KEY = b"a synthetic key for tests"
SEEN = State(session="one", clock_s=100.0, valid=True)


def gate():
    return OrderGate(KEY, "one", life_s=10.0)


def test_an_order_signed_as_the_manual_says_passes_once():
    text = '{"session": "one", "clock_s": 100, "number": 7, "order": "charge_to", "value": 0.8}'
    digest = hmac.new(KEY, b"boxlap order 1\n" + text.encode(), hashlib.sha256).hexdigest()
    payload, car = json.dumps({"signed": text, "hmac": digest}).encode(), gate()
    order = car.check(payload, 109.9)
    assert (order.number, order.order, order.value) == (7, OrderKind.CHARGE_TO, 0.8)
    assert car.check(payload, 109.9) is Refusal.REPEATED
    assert car.check(signed(KEY, SEEN, 6, OrderKind.BOX), 101.0) is Refusal.REPEATED


def test_a_bad_order_is_refused_and_uses_up_no_number():
    car, good = gate(), signed(KEY, SEEN, 1, OrderKind.BOX)
    assert car.check(signed(b"another key, just as long", SEEN, 9, OrderKind.BOX), 100.0) is Refusal.FORGED
    assert car.check(good, 110.1) is Refusal.EXPIRED
    assert car.check(good + b" " * 512, 100.0) is Refusal.OVERSIZED
    assert car.check(b'{"order": "box"}', 100.0) is Refusal.MALFORMED
    assert car.check(b'{"signed": "\\ud800", "hmac": "\xff"}', 100.0) is Refusal.MALFORMED
    assert OrderGate(KEY, "restarted", 10.0).check(good, 100.0) is Refusal.OTHER_SESSION
    assert OrderGate(None, "one", 10.0).check(good, 100.0) is Refusal.NO_KEY
    assert car.check(good, 100.0).number == 1


def test_no_change_of_one_bit_leaves_an_order_that_passes():
    good = signed(KEY, SEEN, 1, OrderKind.RESERVE, 1.5)
    for bit in range(8 * len(good)):
        changed = (int.from_bytes(good) ^ 1 << bit).to_bytes(len(good))
        assert isinstance(gate().check(changed, 100.0), Refusal)


def test_the_planning_state_arrives_whole_as_strict_json():
    memory = Memory(History(end=RaceEnd(3600.0, None, math.inf)), orders=StandingOrders(box_lap=21))
    seen = Observation(2000.25, 20, 3, 40.0, 5.5e7, caution=Caution.RED, orders=(Order(1, OrderKind.BOX),))
    payload = encoded(planning_message(seen, False, memory))
    json.loads(payload, parse_constant=pytest.fail)
    heard = decoded("planning", payload)
    assert (heard.observation, memory_of(heard)) == (replace(seen, orders=()), memory)
    for damaged in ("?", heard.memory[:80], base64.b64encode(zlib.compress(b" " * 10**7)).decode()):
        with pytest.raises(ValueError, match="not a memory"):
            memory_of(heard.model_copy(update={"memory": damaged}))


@pytest.mark.parametrize(("topic", "payload"), [("state", b"[]"), ("state", b" " * 70_000), ("x", b"{}")])
def test_what_is_not_a_message_is_a_value_error(topic, payload):
    with pytest.raises(ValueError, match=r"."):
        decoded(topic, payload)


def test_the_key_comes_from_its_file_or_the_environment(tmp_path, monkeypatch):
    race = tmp_path / "race.toml"
    (tmp_path / "key").write_bytes(b"\xef\xbb\xbf" + KEY + b"\r\n")
    monkeypatch.setenv(KEY_VARIABLE, "short")
    broker = Broker.of(MqttSettings(key_file="key"), race)
    assert broker.key == KEY
    assert KEY.decode() not in repr(broker)
    with pytest.raises(InputError, match=f"{KEY_VARIABLE}.*at least 16"):
        Broker.of(MqttSettings(), race)
    with pytest.raises(InputError, match="holds no certificate"):
        Broker.of(MqttSettings(key_file="key", ca_file="key"), race)


@pytest.mark.parametrize("keys", [{"host": "mqtt://wall"}, {"host": "wall:1883"}, {"topic": "team/#"}])
def test_a_mistaken_address_or_topic_is_named(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        validate(keys, MqttSettings, "race.toml")
