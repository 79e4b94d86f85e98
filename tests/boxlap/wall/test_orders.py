"""An order from its request to its reply, on an injected clock. The car's own gate reads what is sent."""

from dataclasses import replace

import pytest

from boxlap.wall.requests import BadRequestError, order_in, order_words, what_if_in
from controller.config.crew import RaceDriver
from controller.links.radio.messages import OrderReply, Standing
from controller.links.radio.signing import OrderGate, Refusal
from controller.model.orders import OrderKind
from tests.boxlap.wall.rig import KEY, offline_wall, state, tell

GOOD = [
    ({"order": "box"}, None, "Box this lap"),
    ({"order": "Stay out"}, None, "Stay out"),
    ({"order": "charge_to", "soc": 0.8}, 0.8, "Charge to 80 %"),
    ({"order": "reserve", "value": 1.5}, 1.5, "Hold 1.5 kWh in reserve"),
    ({"order": "push"}, None, "Push"),
    ({"order": "save", "share": 0.07}, 0.07, "Save 7 %"),
    ({"order": "no_overtaking", "on": False}, 0, "Overtaking allowed"),
    ({"order": "charger_out", "for_s": "5m"}, 300, "Charger out for 0:05:00"),
    ({"order": "flag", "flag": "safety-car"}, 3, "Flag: safety car"),
    ({"order": "flag", "flag": "auto"}, 0, "Flag as race control has it"),
    ({"order": "race_end", "time_s": "1h05m"}, 3900, "Race ends at 1:05:00"),
    ({"order": "next_driver", "driver": "Driver B"}, 1, "Next driver: Driver B"),
    ({"order": "auto"}, None, "Back to automatic"),
]


@pytest.fixture(scope="module")
def crewed(setup):
    return replace(setup, drivers=(RaceDriver(name="Driver A"), RaceDriver(name="Driver B")))


@pytest.fixture
def wall(setup):
    wall = offline_wall(setup)
    tell(wall, 0.0, state(), Standing(last_number=41))
    return wall


def sent(wall, at_s):
    return [payload for topic, payload in wall.outgoing(at_s) if topic == "orders"]


def states(wall):
    return [each["state"] for each in wall.orders.listed(0.0)]


def test_every_kind_of_order_has_a_request(crewed):
    found = [order_in(body, crewed) for body, _, _ in GOOD]
    assert {kind for kind, _ in found} == set(OrderKind)
    assert [(value, order_words(kind, value, crewed)) for kind, value in found] == [each[1:] for each in GOOD]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "order must be one of box, .*missing"),
        ({"order": ["box"]}, "order must be one of"),
        ({"order": "box", "lap": 3}, "'lap' is not a key here: box takes no value"),
        ({"order": "charge_to"}, "charge_to needs soc"),
        ({"order": "charge_to", "soc": 80}, "soc must be a number from .* not 80"),
        ({"order": "charge_to", "soc": 0.5, "value": 0.6}, "not both"),
        ({"order": "reserve", "kwh": float("nan")}, "kwh must be a number"),
        ({"order": "reserve", "kwh": 10**400}, "kwh must be a number"),
        ({"order": "push", "share": True}, "share must be a number"),
        ({"order": "no_overtaking", "on": "no"}, "true or false"),
        ({"order": "flag", "flag": "purple"}, "green, yellow"),
        ({"order": "race_end", "time_s": "1:05"}, "could be 1h05m or 1m05s"),
        ({"order": "next_driver", "driver": 1}, "one of 'Driver A', 'Driver B'"),
    ],
)
def test_bad_order_names_its_cause(crewed, body, cause):
    with pytest.raises(BadRequestError, match=cause):
        order_in(body, crewed)


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"what_if": "charger", "share": 70},
        {"what_if": "caution", "flag": "green"},
        {"what_if": "box", "share": 1},
    ],
)
def test_bad_what_if_is_refused(body):
    with pytest.raises(BadRequestError):
        what_if_in(body)


def test_orders_go_one_at_a_time_and_are_repeated_until_answered(wall):
    gate = OrderGate(KEY, "one", 10.0, last_number=41)
    wall.orders.give(OrderKind.BOX, None, 0.0, "test")
    wall.orders.give(OrderKind.CHARGE_TO, 0.8, 0.0, "test")
    (first,), (again,) = sent(wall, 0.0), sent(wall, 1.5)
    assert sent(wall, 1.6) == []
    assert (gate.check(first, 100.0).order, gate.check(again, 101.5)) == (OrderKind.BOX, Refusal.REPEATED)

    tell(
        wall, 1.7, OrderReply(source="wall", number=42, order=OrderKind.BOX, accepted=False, reason="closed")
    )
    second = gate.check(*sent(wall, 1.7), 101.7)
    assert (second.number, second.value) == (43, 0.8)
    tell(wall, 2.0, OrderReply(source="wall", number=43, order=OrderKind.CHARGE_TO, accepted=True))
    assert [(each["state"], each["reason"]) for each in wall.orders.listed(2.0)] == [
        ("refused", "closed"),
        ("acknowledged", ""),
    ]


def test_car_cannot_take_an_order_that_the_wall_shows_as_expired(wall):
    wall.orders.give(OrderKind.BOX, None, 0.0, "test")
    payloads, at_s = [], 0.0
    while states(wall) == ["sent"]:
        tell(wall, at_s, state(100.0 + at_s))
        payloads += sent(wall, at_s)
        at_s += 0.5
    assert (states(wall), len(payloads)) == (["expired"], 11)
    assert {OrderGate(KEY, "one", 10.0).check(each, 99.5 + at_s) for each in payloads} == {Refusal.EXPIRED}
    # Had only the reply been lost, its late arrival sets the record right.
    tell(wall, 60.0, OrderReply(source="wall", number=42, order=OrderKind.BOX, accepted=True))
    assert states(wall) == ["acknowledged"]


def test_order_that_the_car_has_counted_waits_for_its_reply_and_holds_up_no_other(wall):
    wall.orders.give(OrderKind.BOX, None, 0.0, "test")
    wall.orders.give(OrderKind.SAVE, None, 0.0, "test")
    sent(wall, 0.0)
    tell(wall, 0.2, Standing(last_number=42))
    assert OrderGate(KEY, "one", 10.0, last_number=42).check(*sent(wall, 0.2), 100.2).order is OrderKind.SAVE
    sent(wall, 30.0)
    assert states(wall) == ["sent", "expired"]


def test_order_given_in_a_long_silence_never_goes_out(wall):
    wall.orders.give(OrderKind.BOX, None, 30.0, "test")
    assert sent(wall, 30.0) == []
    tell(wall, 45.0, state(145.0))
    assert (sent(wall, 45.0), states(wall)) == ([], ["expired"])


def test_numbers_go_on_from_the_car_s_last_however_high(wall):
    tell(wall, 0.0, Standing(last_number=1_800_000_000_000), Standing(last_number=2**60))
    wall.orders.give(OrderKind.BOX, None, 0.0, "test")
    assert OrderGate(KEY, "one", 10.0).check(*sent(wall, 0.0), 100.0).number == 1_800_000_000_001


def test_order_outlasts_a_restart_of_the_car(wall):
    wall.orders.give(OrderKind.BOX, None, 0.0, "test")
    sent(wall, 0.0)
    tell(wall, 3.0, state(0.5, session="two"))
    assert OrderGate(KEY, "two", 10.0, last_number=41).check(*sent(wall, 3.0), 0.6).number == 42


def test_orders_from_the_wheel_and_from_another_wall_are_listed_apart(wall):
    wall.orders.give(OrderKind.BOX, None, 0.0, "test")
    sent(wall, 0.0)
    others = [
        OrderReply(source=source, number=42, order=OrderKind.PUSH, accepted=True)
        for source in ("can", "wall")
    ]
    tell(wall, 0.5, *others, *others)
    assert [(each["source"], each["state"]) for each in wall.orders.listed(1.0)] == [
        ("wall", "sent"),
        ("can", "acknowledged"),
        ("another wall", "acknowledged"),
    ]
    assert OrderGate(KEY, "one", 10.0, last_number=42).check(*sent(wall, 1.5), 101.5).order is OrderKind.BOX
