import math
import struct
import tomllib

import pytest

from controller.config.links import Links
from controller.config.schema import validate
from controller.errors import InputError
from controller.links.counts import Cause
from controller.links.events import Frame
from controller.links.inputs import InputDecoder
from controller.model.signals import ChargerState, Signal
from tests.shared_data import shared

# Synthetic, with the faults of real files: repeated names, overlaps, a signal beyond its message.
DBC = """VERSION ""
NS_ :
BS_:
BU_: ECU
BO_ 256 Wheels: 2 ECU
 SG_ Speed : 7|16@0+ (0.1,0) [0|400] "km/h" ECU
 SG_ SpeedHighByte : 7|8@0+ (1,0) [0|255] "" ECU
 SG_ Odometer : 16|16@1+ (1,0) [0|0] "km" ECU
BO_ 257 Motor: 8 ECU
 SG_ Speed : 0|16@1+ (1,0) [0|0] "rpm" ECU
 SG_ Temperature : 16|8@1+ (1,0) [0|0] "°C" ECU
 SG_ Volts : 32|32@1- (1,0) [0|0] "V" ECU
BO_ 2566844926 Pack: 8 ECU
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" ECU
 SG_ Charge m0 : 8|8@1+ (0.39215686275,0) [0|100] "%" ECU
 SG_ Amps m1 : 8|16@1- (0.5,0) [0|0] "A" ECU
 SG_ Plug m2 : 8|8@1+ (1,0) [0|0] "" ECU
VAL_ 2566844926 Plug 0 "Open" 4 "Latched" 5 "Fast" ;
VAL_ 2566844926 Amps 100 "SNA" ;
SIG_VALTYPE_ 257 Volts : 1;
"""
PACK = 0x18FEF1FE


def decoder_for(folder, signals, dbc=DBC, keys="", encoding="utf-8"):
    (folder / "team.dbc").write_text(dbc, encoding=encoding)
    toml = f'[can]\ndbc = "team.dbc"\n{keys}\n[can.signals]\n{signals}'
    return InputDecoder(validate(tomllib.loads(toml), Links, "race.toml").can, folder / "race.toml")


def read(decoder, frame_id, data):
    return [reading.value for reading in decoder.decode(Frame(0.0, frame_id, frame_id > 0x7FF, bytes(data)))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_the_unit_in_the_dbc_gives_si(tmp_path, encoding):
    decoder = decoder_for(tmp_path, 'speed_mps = "Wheels.Speed"', encoding=encoding)
    assert read(decoder, 256, (1800).to_bytes(2)) == pytest.approx([50.0])
    assert decoder.signals == {Signal.SPEED}


def test_scale_offset_and_sign_apply_in_that_order(tmp_path):
    decoder = decoder_for(tmp_path, 'pack_current_a = { signal = "Amps", scale = 2, offset = 1, sign = -1 }')
    assert read(decoder, PACK, struct.pack("<Bh", 1, -40)) == [39.0]


def test_frames_shorter_and_longer_than_declared_give_what_they_hold(tmp_path):
    decoder = decoder_for(tmp_path, 'speed_mps = "Wheels.Speed"\ndistance_m = "Odometer"')
    assert read(decoder, 256, [0, 36, 3, 0, 9, 9, 9, 9]) == pytest.approx([1.0, 3000.0])
    assert read(decoder, 256, [0, 36, 3]) == pytest.approx([1.0])
    assert read(decoder, 256, []) == []
    assert decoder.counts.rejected == {Cause.LENGTH: 3}


def test_a_multiplexed_signal_is_read_only_from_its_page(tmp_path):
    decoder = decoder_for(tmp_path, 'soc = "Charge"')
    assert [read(decoder, PACK, [page, 255]) for page in (0, 1, 9)] == [[1.0], [], []]
    assert not decoder.counts.rejected


def test_id_replaces_the_one_in_the_dbc(tmp_path):
    decoder = decoder_for(tmp_path, 'soc = { signal = "Charge", id = 0x18FEF100 }')
    assert read(decoder, 0x18FEF100, [0, 51]) == pytest.approx([0.2])


def test_states_are_mapped_by_number_or_by_name(tmp_path):
    line = (
        'charger = { signal = "Plug", values = { 0 = "unplugged", Latched = "plugged", 0x5 = "charging" } }'
    )
    decoder = decoder_for(tmp_path, line)
    assert [read(decoder, PACK, [2, raw]) for raw in (0, 4, 5, 6)] == [
        *([state] for state in ChargerState),
        [],
    ]


def test_garbage_is_rejected_by_cause(tmp_path):
    decoder = decoder_for(
        tmp_path, 'pack_voltage_v = { signal = "Volts", min = 500 }\npack_current_a = "Amps"'
    )
    volts = [read(decoder, 257, struct.pack("<4xf", each)) for each in (640.5, math.nan, 499)]
    assert volts == [[640.5], [], []]
    assert read(decoder, PACK, [1, 100, 0]) == read(decoder, 256, [0, 0]) == read(decoder, 5, [0]) == []
    assert decoder.counts.rejected == {Cause.NON_FINITE: 1, Cause.OUT_OF_RANGE: 2, Cause.UNKNOWN_ID: 1}
    assert (decoder.counts.accepted, decoder.counts.ignored) == (1, 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('speed_mps = "Speed"', r"speed_mps: Speed is in Wheels \(0x100\), Motor \(0x101\); say which"),
        ('speed_mps = "Wheel.Speed"', "no message Wheel; did you mean Wheels"),
        ('distance_m = "odometre"', "no signal odometre; did you mean Odometer"),
        ('speed = "Wheels.Speed"', "did you mean speed_mps"),
        ('speed_mps = "Motor.Speed"', "unit 'rpm'; give the scale that turns it into m/s"),
        ('soc = "SpeedHighByte"', "no unit; give the scale"),
        ('soc = { signal = "Charge", max = 100 }', "from 0 to 1"),
        ('soc = { signal = "Charge", min = 0.9, max = 0.1 }', "must be below max"),
        ('soc = { signal = "Charge", scale = 0 }', "scale may not be 0"),
        ('soc = { signal = "Charge", values = { 0 = "x" } }', "values is for"),
        ('charger = "Plug"', "needs values"),
        ('in_pit = { signal = "Plug", sign = -1 }', "sign has no meaning"),
        ('flag = { signal = "Plug", values = { 0 = "blue" } }', "'blue' is not one of none, green"),
        ('in_pit = { signal = "Plug", values = { Lached = true } }', "did you mean Latched"),
        ("", "dbc needs"),
    ],
)
def test_a_wrong_mapping_is_refused_with_its_remedy(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        decoder_for(tmp_path, line)


def test_outputs_that_would_share_an_id_are_refused_until_moved(tmp_path):
    dbc = DBC.replace("BO_ 256 ", f"BO_ {0x5B2} ")
    with pytest.raises(
        InputError, match=r"Command frame would share the id 0x5b2 with Wheels; .* -16 is free"
    ):
        decoder_for(tmp_path, 'soc = "Charge"', dbc)
    assert decoder_for(tmp_path, 'soc = "Charge"', dbc, "output_id_offset = -16").signals == {Signal.SOC}


@pytest.mark.parametrize(("offset", "message"), [(-16, "with Motion"), (-5000, "outside the range")])
def test_an_offset_onto_our_inputs_or_off_the_bus_is_refused(offset, message):
    with pytest.raises(InputError, match=message):
        InputDecoder(validate({"can": {"output_id_offset": offset}}, Links, "race.toml").can)


@pytest.mark.parametrize(
    ("good", "bad", "line"),
    [("(0.5,0)", "(0.5;0)", 16), ("BO_ 256 ", "BO_ 99999 ", 5), ("_ 257 Volts", "_ 257 Gone", 20)],
)
def test_an_unloadable_dbc_is_refused_with_its_line(tmp_path, good, bad, line):
    with pytest.raises(InputError, match=f"team.dbc: line {line}: "):
        decoder_for(tmp_path, 'soc = "Charge"', DBC.replace(good, bad))


def test_the_real_unloadable_dbc_is_refused_with_its_line():
    path = shared("can/solar_car_unloadable.dbc")
    line = path.read_text().splitlines().index("SIG_VALTYPE_ 1283 MotorVelocity : 1;") + 1
    with pytest.raises(InputError, match=f"line {line}: .*MotorVelocity"):
        InputDecoder(validate({"can": {"dbc": str(path), "signals": {"soc": "SOC"}}}, Links, "race.toml").can)
