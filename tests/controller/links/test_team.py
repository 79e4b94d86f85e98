import math
import struct
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.config.links import Links
from controller.config.schema import validate
from controller.errors import InputError
from controller.links.counts import Rejection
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
    assert decoder.counts.rejected == {Rejection.LENGTH: 3}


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
    assert decoder.counts.rejected == {
        Rejection.NON_FINITE: 1,
        Rejection.OUT_OF_RANGE: 2,
        Rejection.UNKNOWN_ID: 1,
    }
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


FAULTS = {
    "syntax": ("(0.5,0)", "(0.5;0)", 16),
    "id": ("BO_ 256 ", "BO_ 99999 ", 5),
    "type of no signal": ("_ 257 Volts", "_ 257 Gone", 20),
    "values of no message": ("VAL_ 2566844926 Plug", "VAL_ 300 Plug", 18),
    "open comment": ("SIG_VALTYPE_", 'CM_ "never closed;\nSIG_VALTYPE_', 20),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_in_a_part_that_is_not_mapped_gives_a_warning(tmp_path, fault):
    good, bad, line = FAULTS[fault]
    decoder = decoder_for(tmp_path, 'soc = "Charge"', DBC.replace(good, bad))
    assert [read(decoder, PACK, [page, 255]) for page in (0, 1)] == [[1.0], []]
    assert f"team.dbc: line {line}: " in decoder.warnings[0]


@pytest.mark.parametrize(
    ("fault", "mapping"), [("syntax", 'pack_current_a = "Amps"'), ("id", 'distance_m = "Odometer"')]
)
def test_fault_in_a_mapped_signal_is_refused_with_its_line(tmp_path, fault, mapping):
    good, bad, line = FAULTS[fault]
    with pytest.raises(InputError, match=f"team.dbc: line {line}: is not a DBC"):
        decoder_for(tmp_path, mapping, DBC.replace(good, bad))


@settings(max_examples=25)
@given(st.integers(0, 11), st.text(' :;|@()"0_x', max_size=8), st.integers(0, 40))
def test_any_damage_to_other_lines_leaves_the_mapped_signal_whole(tmp_path_factory, index, junk, column):
    lines = DBC.split("\n")
    lines[index] = lines[index][:column] + junk
    decoder = decoder_for(tmp_path_factory.mktemp("dbc"), 'pack_current_a = "Amps"', "\n".join(lines))
    assert [read(decoder, PACK, [1, raw, 0]) for raw in (40, 100)] == [[20.0], []]


def test_faulty_dbc_still_guards_its_ids(tmp_path):
    dbc = DBC.replace("BO_ 256 ", f"BO_ {0x5B2} ").replace("(0.5,0)", "(0.5;0)")
    with pytest.raises(InputError, match="would share the id 0x5b2 with Wheels"):
        decoder_for(tmp_path, 'soc = "Charge"', dbc)


def test_real_dbc_that_cantools_refuses_loads_with_a_warning():
    path = shared("can/solar_car_unloadable.dbc")
    line = path.read_text().splitlines().index("SIG_VALTYPE_ 1283 MotorVelocity : 1;") + 1
    table = {
        "can": {
            "dbc": str(path),
            "signals": {"soc": {"signal": "SOC", "message": "PackHealth", "scale": 0.01}},
        }
    }
    [warning] = InputDecoder(validate(table, Links, "race.toml").can).warnings
    assert f"line {line}: " in warning


def speed_dbc(layout, names=""):
    return f'BO_ 1 Road: 2 ECU\n SG_ Speed : 0|16@1{layout} "km/h" ECU\n' + names


@pytest.mark.parametrize(
    ("layout", "raw", "believed"),
    [
        ("+ (0.00390625,0) [0|250.996]", 0xFFFF, False),
        ("+ (0.00390625,0) [0|250.996]", 0xFE00, False),
        ("+ (0.00390625,0) [0|250.996]", 0xFAFF, True),
        ("+ (0.00390625,0) [0|100]", 0xFE00, True),
        ("+ (0.00390625,0) [0|255.996]", 0xFFFF, True),
        ("+ (0.00390625,0) [0|0]", 0xFFFF, True),
        ("- (0.01,0) [-300|300]", 0x7FFF, False),
    ],
)
def test_customary_code_outside_the_range_is_no_value_but_range_alone_is_no_reason(
    tmp_path, layout, raw, believed
):
    decoder = decoder_for(tmp_path, 'speed_mps = "Speed"', speed_dbc(layout))
    assert bool(read(decoder, 1, raw.to_bytes(2, "little"))) is believed


@pytest.mark.parametrize(
    ("name", "believed"),
    [
        *((name, True) for name in ("Default", "DEFAULT_VALUE", "No error", "NoFault", "Standstill")),
        *((name, False) for name in ("SNA", "SPEED_SNA", "SensorFault", "Not available", "N/A", "Init")),
    ],
)
def test_named_value_is_rejected_only_if_it_names_a_fault(tmp_path, name, believed):
    decoder = decoder_for(
        tmp_path, 'speed_mps = "Speed"', speed_dbc("+ (0.01,0) [0|0]", f'VAL_ 1 Speed 0 "{name}" ;')
    )
    assert bool(read(decoder, 1, [0, 0])) is believed
