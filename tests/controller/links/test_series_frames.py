"""The frames for the crew's work, race control's notices and the crew's orders."""

import tomllib

import cantools
import pytest

from controller.config.cautions import Caution
from controller.config.links import Links
from controller.config.schema import validate
from controller.errors import InputError
from controller.links.events import Frame
from controller.links.inputs import CrewMessage, InputDecoder, InputEncoder, PenaltiesMessage, ZoneMessage
from controller.links.output_decoder import OutputDecoder
from controller.links.output_encoder import OutputEncoder
from controller.links.outputs import Acknowledgement, ChargeOrder, DriverCue, StopWork
from controller.links.rmonitor import RMonitorParser
from controller.links.team import EXTRA_FRAMES
from controller.links.wire import DBC_PATH
from controller.model.ledger import Work
from controller.model.messages import SlowZone
from controller.model.orders import Order, OrderKind

DBC = cantools.database.load_file(DBC_PATH)
TEAM = """VERSION ""
BO_ 256 Wheel: 8 Car
 SG_ Stint : 0|8@1+ (1,0) [0|255] "" Boxlap
 SG_ Buttons : 8|8@1+ (1,0) [0|255] "" Boxlap
 SG_ Owed : 16|16@1+ (1,0) [0|65535] "ms" Boxlap
 SG_ From : 32|8@1+ (0.1,0) [0|25] "km" Boxlap
 SG_ To : 40|8@1+ (0.1,0) [0|25] "km" Boxlap
 SG_ Limit : 48|8@1+ (1,0) [0|255] "km/h" Boxlap
BO_ 1468 Lights: 8 Car
 SG_ Beam : 0|8@1+ (1,0) [0|255] "" Boxlap
"""


def by_another_tool(frames):
    return {
        DBC.get_message_by_frame_id(each.id).name: DBC.decode_message(each.id, each.data) for each in frames
    }


def team(folder, lines, extras=()):
    (folder / "team.dbc").write_text(TEAM)
    links = validate(tomllib.loads(f'[can]\ndbc = "team.dbc"\n[can.signals]\n{lines}'), Links, "race.toml")
    return InputDecoder(links.can, folder / "race.toml", extras)


def test_inputs_read_back():
    sent = CrewMessage(7, None, 2), PenaltiesMessage(12.5), ZoneMessage(3, SlowZone(100.6, 400.2, 16.67))
    encoder, decoder = InputEncoder(), InputDecoder()
    frames = [
        frame
        for each in (*sent, Order(258, OrderKind.RACE_END, 172_800))
        for frame in encoder.encode(each, 0)
    ]
    assert {each.signal: each.value for frame in frames for each in decoder.decode(frame)} == {
        **{"driver": 7, "pack": 2, "penalty_s": 12.5, "order_number": 2, "order_value": 172_800, "order": 10},
        **{"slow_zone": 3, "slow_zone_start_m": 100, "slow_zone_end_m": 401, "slow_zone_speed_mps": 16.67},
    }


@pytest.mark.parametrize("kind", OrderKind)
def test_the_dbc_names_each_order_as_the_wall_does(kind):
    frames = InputEncoder().encode(Order(1, kind), 0) + OutputEncoder().encode(
        Acknowledgement(1, kind, True, False), 0
    )
    assert [str(each["Kind"]) for each in by_another_tool(frames).values()] == [kind, kind]


@pytest.mark.parametrize(
    "output",
    [
        StopWork(True, 12, Work(0, tyres=True), 64.5),
        StopWork(True, 3, Work(swap=True), 45.0),
        Acknowledgement(255, OrderKind.BOX, False, True),
        ChargeOrder(13, 1300.0, True, True, power_w=0.0, end_at_s=1240.5),
        DriverCue(16.0, False, True, caution=Caution.CODE_60),
    ],
)
def test_outputs_read_back_once_all_their_frames_have_come(output):
    decoder = OutputDecoder()
    *early, whole = (decoder.decode(frame) for frame in OutputEncoder().encode(output, 0))
    assert (any(early), whole) == (False, output)


def test_a_car_that_knows_only_the_released_frames_stands_long_enough_and_sees_a_yellow():
    encoder = OutputEncoder()
    outputs = (
        ChargeOrder(13, 1300.0, True, True, end_at_s=1240.5),
        DriverCue(16.0, False, True, caution=Caution.CODE_60),
    )
    seen = by_another_tool(frame for each in outputs for frame in encoder.encode(each, 0))
    assert (seen["Charge"]["StopAt"], seen["Cue"]["Caution"]) == (1300, "full_course_yellow")


def test_a_team_maps_them_from_its_own_dbc(tmp_path):
    decoder = team(
        tmp_path,
        'driver = { signal = "Stint", offset = -1 }\norder = { signal = "Buttons", values = { 4 = "box" } }\n'
        'penalty_s = "Owed"\n'
        'slow_zone_speed_mps = "Limit"\nslow_zone_start_m = "From"\nslow_zone_end_m = "To"',
    )
    readings = decoder.decode(Frame(0, 256, False, bytes([2, 4, 0x88, 0x13, 12, 15, 72, 0])))
    assert [each.value for each in readings] == pytest.approx([1, 5, 1200, 1500, 20, 1])
    assert decoder.decode(Frame(0, 256, False, bytes([2, 0, 0, 0, 0, 0, 0, 0])))[-1].value == 0


def test_half_a_slow_zone_is_refused(tmp_path):
    with pytest.raises(InputError, match="slow_zone_start_m needs slow_zone_end_m and slow_zone_speed_mps"):
        team(tmp_path, 'slow_zone_start_m = "From"')


def test_a_new_frames_id_is_in_the_way_only_if_the_race_sends_it(tmp_path):
    assert team(tmp_path, 'driver = "Stint"').signals == {"driver"}
    with pytest.raises(InputError, match="Reply frame would share the id 0x5bc with Lights"):
        team(tmp_path, 'driver = "Stint"', EXTRA_FRAMES)


def test_the_feed_gives_each_cars_class():
    parser = RMonitorParser()
    parser.feed(
        b'$A,"R1","7",52474,"A, B","C","NL",5\r\n'
        b'$COMP,"R2","8",6,"D","E","NL",""\r\n$C,5,"GT 3"\r\n$C,6,"Club"\r\n'
    )
    assert [parser.class_of(car) for car in "789"] == ["GT 3", "Club", None]
