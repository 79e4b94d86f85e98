"""Temperatures in and charging power out, against cantools' reading of the DBC."""

from itertools import permutations

import cantools
import pytest

from controller.config.links import CanSettings
from controller.errors import InputError
from controller.links.events import Frame
from controller.links.inputs import InputDecoder, InputEncoder, TemperaturesMessage
from controller.links.output_decoder import OutputDecoder
from controller.links.output_encoder import OutputEncoder
from controller.links.outputs import ChargeOrder
from controller.links.wire import DBC_PATH


def by_cantools(frame):
    return cantools.database.load_file(DBC_PATH).decode_message(frame.id, frame.data)


def team(folder, unit, id=0x100, encoding="utf-8", extras=(), **keys):
    text = f'VERSION ""\nBO_ {id} Bms: 8 Bms\n SG_ Hottest : 0|16@1+ (0.1,0) [0|0] "{unit}" Vcu\n'
    (folder / "car.dbc").write_text(text, encoding=encoding)
    settings = CanSettings(dbc="car.dbc", signals={"battery_c": {"signal": "Hottest", **keys}})
    return InputDecoder(settings, folder / "race.toml", extras)


def read(decoder, raw):
    return [each.value for each in decoder.decode(Frame(0.0, 0x100, False, raw.to_bytes(8, "little")))]


@pytest.mark.parametrize("motor_c", [None, -40.0, 400.0])
def test_a_missing_or_impossible_temperature_leaves_the_other(motor_c):
    [frame] = InputEncoder().encode(TemperaturesMessage(47.25, motor_c), 0.0)
    assert by_cantools(frame)["BatteryTemperature"] == pytest.approx(47.25)
    assert [(each.signal, each.value) for each in InputDecoder().decode(frame)] == [("battery_c", 47.25)]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    ("unit", "raw"),
    [
        *((unit, 450) for unit in ("°C", "ºC", "degC", "deg C", "C", "Celsius", "[°C]", "oC", "Grad C")),
        *((unit, 1130) for unit in ("°F", "degF", "Fahrenheit")),
        ("K", 3181),
    ],
)
def test_a_teams_temperature_is_turned_into_celsius(tmp_path, unit, raw, encoding):
    assert read(team(tmp_path, unit, encoding=encoding), raw) == [pytest.approx(45, abs=0.06)]


@pytest.mark.parametrize("unit", ["", "deg", "0.1C"])
def test_an_unclear_unit_needs_a_scale(tmp_path, unit):
    with pytest.raises(InputError, match=r"battery_c.*turn it into °C"):
        team(tmp_path, unit)
    assert read(team(tmp_path, unit, scale=1, offset=-40), 850) == [pytest.approx(45)]


def test_the_power_frames_id_is_the_teams_unless_it_will_be_sent(tmp_path):
    team(tmp_path, "C", id=0x5B9)
    with pytest.raises(InputError, match="ChargePower frame would share the id 0x5b9"):
        team(tmp_path, "C", id=0x5B9, extras=["ChargePower"])


@pytest.mark.parametrize("power_w", [0.0, 187_650.0])
def test_an_order_with_a_power_is_given_only_when_whole(power_w):
    order = ChargeOrder(7, 812.5, False, True, power_w=power_w)
    frames = OutputEncoder().encode(order, 0.0)
    assert by_cantools(frames[2])["Power"] == power_w
    for shuffled in permutations(frames):
        assert list(map(OutputDecoder().decode, shuffled)) == [None, None, order]


def test_an_order_without_a_power_has_only_the_two_released_frames():
    charge, pit_exit = OutputEncoder().encode(ChargeOrder(7, 812.5, True, True), 0.0)
    assert (charge.id, pit_exit.id, pit_exit.data[5] >> 5) == (0x5B6, 0x5B7, 0)
