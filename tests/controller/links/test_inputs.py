import math
from dataclasses import replace

import cantools
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.links.counts import Rejection
from controller.links.events import Frame
from controller.links.inputs import (
    BatteryMessage,
    InputDecoder,
    InputEncoder,
    MotionMessage,
    StatusMessage,
    TemperaturesMessage,
)
from controller.links.output_encoder import OutputEncoder
from controller.links.outputs import Heartbeat
from controller.links.wire import DBC_PATH, crc8
from controller.model.signals import PLAUSIBLE, ChargerState, Flag, Signal
from tests.controller.links.streams import SEEDED

DBC = cantools.database.load_file(DBC_PATH, strict=True)


def values(decoder, frames):
    return [(reading.signal, reading.value) for frame in frames for reading in decoder.decode(frame)]


def batteries(count, encoder=None):
    """Frame n says 100 + n volts."""
    encoder = encoder or InputEncoder()
    return [encoder.encode(BatteryMessage(None, 100 + n, None), 0.0)[0] for n in range(count)]


def passed(frames):
    return [round(volts) - 100 for _, volts in values(InputDecoder(), frames)]


def test_checksum_is_crc8_sae_j1850():
    assert crc8(b"123456789") == 0x4B  # the standard's check value


def test_every_frame_is_classic_can_with_a_counter_and_a_checksum():
    for message in DBC.messages:
        assert (message.length, message.is_extended_frame) == (8, False)
        assert [(each.name, each.start) for each in message.signals[-2:]] == [
            ("Counter", 48),
            ("Checksum", 56),
        ]


def test_another_tool_reads_our_frames_with_the_dbc():
    (frame,) = InputEncoder().encode(BatteryMessage(0.54322, 801.25, -120.5), 0.0)
    decoded = DBC.decode_message(frame.id, frame.data)
    assert decoded["StateOfCharge"] == pytest.approx(54.322)
    assert (decoded["PackVoltage"], decoded["PackCurrent"]) == pytest.approx((801.25, -120.5))
    assert decoded["Checksum"] == crc8(bytes([0xA2, 0x05, 0, 0]) + frame.data[:7])


def test_inputs_keep_their_resolution_after_48_hours():
    encoder = InputEncoder()
    sent = [
        MotionMessage(172_799.999, 17_279_999.99, 99.999),
        BatteryMessage(0.00002, 1000.05, 999.95),
        StatusMessage(True, ChargerState.CHARGING, Flag.CHEQUERED, True),
        TemperaturesMessage(59.99, 179.99),
    ]
    got = dict(values(InputDecoder(), [frame for each in sent for frame in encoder.encode(each, 0.0)]))
    expected = [172_799.999, 99.999, 17_279_999.99, 0.00002, 1000.05, 999.95, 1, 2, 5, 1, 59.99, 179.99]
    assert [got[signal] for signal in Signal if signal in got] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("start_s", [-10.0, 69.99, 5000.0])  # the stamp wraps at 70.016 s
def test_distance_keeps_its_own_race_time_when_the_motion_frame_is_lost(start_s):
    encoder = InputEncoder()
    frames = (
        encoder.encode(MotionMessage(start_s, 10, 50), 0.0)
        + encoder.encode(MotionMessage(start_s + 0.1, 15, 50), 0.1)[1:]
    )
    assert values(InputDecoder(), frames)[-2:] == [
        (Signal.RACE_TIME, pytest.approx(start_s + 0.1)),
        (Signal.DISTANCE, 15),
    ]


def test_distance_after_an_outage_comes_without_a_guessed_time():
    encoder = InputEncoder()
    frames = (
        encoder.encode(MotionMessage(0, 10, 50), 0.0)
        + encoder.encode(MotionMessage(200, 9000, 50), 200.0)[1:]
    )
    assert values(InputDecoder(), frames)[-2:] == [(Signal.DISTANCE, 10), (Signal.DISTANCE, 9000)]


def test_a_value_that_the_car_lacks_gives_no_reading():
    assert values(InputDecoder(), InputEncoder().encode(MotionMessage(None, 5, math.nan), 0)) == [
        (Signal.DISTANCE, 5)
    ]


def test_values_beyond_a_signal_are_clamped_and_then_rejected_as_implausible():
    decoder = InputDecoder()
    assert values(decoder, InputEncoder().encode(BatteryMessage(7.0, 400, math.inf), 0)) == [
        (Signal.PACK_VOLTAGE, 400)
    ]
    assert decoder.counts.rejected == {Rejection.OUT_OF_RANGE: 2}
    assert decoder.implausible == {Signal.SOC: 1, Signal.PACK_CURRENT: 1}


@SEEDED
@given(st.sampled_from([MotionMessage, BatteryMessage]), st.tuples(*[st.none() | st.floats()] * 3))
def test_any_numbers_encode_and_only_plausible_ones_decode(kind, numbers):
    frames = InputEncoder().encode(kind(*numbers), 0.0)
    assert {len(frame.data) for frame in frames} == {8}
    for signal, value in values(InputDecoder(), frames):
        assert PLAUSIBLE[signal][0] <= value <= PLAUSIBLE[signal][1]


def test_every_single_flipped_bit_fails_the_checksum():
    (frame,), decoder = batteries(1), InputDecoder()
    flipped = [(int.from_bytes(frame.data) ^ 1 << bit).to_bytes(8) for bit in range(64)]
    assert values(decoder, [replace(frame, data=data) for data in flipped]) == []
    assert decoder.counts.rejected == {Rejection.CHECKSUM: 64}


def test_frames_are_rejected_by_cause_and_our_own_outputs_ignored():
    (frame,), decoder = batteries(1), InputDecoder()
    frames = [
        frame,
        frame,
        replace(frame, data=frame.data[:5]),
        replace(frame, id=frame.id + 1),
        replace(frame, extended=True),
        Frame(0.0, 0x123, False, b""),
        *OutputEncoder().encode(Heartbeat(valid=True), 0.0),
    ]
    assert len(values(decoder, frames)) == 1
    assert decoder.counts.rejected == {
        Rejection.COUNTER: 1,
        Rejection.LENGTH: 1,
        Rejection.CHECKSUM: 1,
        Rejection.UNKNOWN_ID: 2,
    }
    assert (decoder.counts.accepted, decoder.counts.ignored) == (1, 1)


def test_the_counter_rolls_over_and_tolerates_dropped_frames():
    assert passed(batteries(600)[::7]) == list(range(0, 600, 7))


def test_late_and_repeated_frames_are_rejected():
    frames = batteries(9)
    assert passed([frames[n] for n in (1, 4, 2, 3, 4, 4, 4, 4, 5, 8, 6)]) == [1, 4, 5, 8]


def test_a_late_frame_is_rejected_on_a_slow_id_too():
    frames = batteries(4)
    assert passed([frames[3], replace(frames[2], time_s=5.0)]) == [3]


def test_a_restarted_sender_is_believed_at_once():
    assert passed(batteries(20) + batteries(3))[-4:] == [19, 0, 1, 2]


def test_a_restarted_sender_whose_first_frame_is_lost_is_believed_at_the_third():
    assert passed(batteries(20) + batteries(6)[1:])[-4:] == [19, 3, 4, 5]


def test_any_jump_of_the_counter_is_believed_after_a_silence():
    frames = batteries(200)
    assert passed([frames[1], replace(frames[199], time_s=3.0)]) == [1, 199]
