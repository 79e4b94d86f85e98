"""Flags from the car and from the feed, each heard once a second."""

from pathlib import Path

import pytest

from controller.config.cautions import Caution
from controller.config.links import Links
from controller.estimation.sensors.fusion import SensorFusion
from controller.links.decoders import Decoders
from controller.links.inputs import InputEncoder, MotionMessage, StatusMessage
from controller.links.rmonitor import RMonitorEncoder
from controller.model.signals import Flag, SessionStatus

FLAGS = {
    "g": Flag.GREEN,
    "y": Flag.YELLOW,
    "s": Flag.SAFETY_CAR,
    "r": Flag.RED,
    "c": Flag.CHEQUERED,
    "-": None,
}
LETTERS = {None: "g", Caution.YELLOW: "y", Caution.SAFETY_CAR: "s", Caution.RED: "r"}


def shown(setup, car, feed, speed_mps=20.0):
    estimator, encoder, letters = SensorFusion(setup, None), InputEncoder(), ""
    decoders = Decoders(Links(), Path("race.toml"))
    for second, (ours, theirs) in enumerate(zip(car, feed, strict=True)):
        now_s = 1.8e9 + second
        inputs = (
            MotionMessage(second, speed_mps * second, speed_mps),
            StatusMessage(None, None, FLAGS[ours]),
        )
        for frame in (frame for each in inputs for frame in encoder.encode(each, now_s)):
            estimator.take(decoders.decode(frame), now_s)
        if FLAGS[theirs]:
            estimator.take(
                decoders.timing.feed(RMonitorEncoder().encode(SessionStatus(second, FLAGS[theirs]))), now_s
            )
        letters += LETTERS[estimator.now.flags.caution]
    return letters


@pytest.mark.parametrize(
    ("car", "feed", "cautions"),
    [
        pytest.param("gysrg", "-----", "gysrg", id="car alone"),
        pytest.param("-----", "gysrg", "gyyrg", id="feed alone"),
        pytest.param("gsssggg", "ggssssg", "gsssggg", id="feed lags"),
        pytest.param("ggssgg", "gsssgg", "gyssgg", id="car lags"),
        pytest.param("ggggg", "gyyrg", "gyyrg", id="car stays green"),
        pytest.param("gsscc", "gsscc", "gssss", id="race ends under it"),
        pytest.param("gyy--------", "gyyyggggggg", "gyyyyyyyggg", id="feed stands in"),
    ],
)
def test_either_source_calls_a_caution_and_the_car_knows_best(setup, car, feed, cautions):
    assert shown(setup, car, feed) == cautions


@pytest.mark.parametrize(("speed_mps", "last"), [(20.0, "y"), (60.0, "g")])
@pytest.mark.parametrize("car", ["-" * 10, "g" * 10])
def test_caution_whose_source_is_lost_stands_until_the_car_is_racing(setup, car, speed_mps, last):
    assert shown(setup, car, "gy--------", speed_mps) == "gyyyyyy" + 3 * last
