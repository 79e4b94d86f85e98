import math
import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.config.cautions import Caution
from controller.links.output_decoder import OutputDecoder
from controller.links.output_encoder import OutputEncoder
from controller.links.outputs import PROFILE_NODES, ChargeOrder, DriverCue, Heartbeat, NextStop, SectorCommand
from controller.model.decision import Action, Interaction, Source
from controller.model.track.grid import STAGES
from tests.controller.links.streams import SEEDED

COMMAND = SectorCommand(
    lap=1700,
    sector=19,
    valid=True,
    target_mps=tuple((2000 + 101 * node) / 100 for node in range(51)),
    lap_energy_j=14_321_000,
    lap_time_s=101.37,
    box=True,
    action=Action.OVERTAKE,
    interaction=Interaction.ATTACK,
    rival="007xZ",
    source=Source.FALLBACK,
)
SLOWER = replace(COMMAND, target_mps=(15.0,) * 51)


def decoded(frames, decoder=None):
    decoder = decoder or OutputDecoder()
    return [output for frame in frames if (output := decoder.decode(frame))]


def round_trip(output):
    (result,) = decoded(OutputEncoder().encode(output, 0.0))
    return result


def test_the_profile_has_the_solvers_nodes():
    assert PROFILE_NODES == STAGES + 1


@pytest.mark.parametrize(
    "output",
    [
        COMMAND,
        *(replace(COMMAND, action=action, box=False, wait_for_flag=True) for action in (None, *Action)),
        *(replace(COMMAND, interaction=each, source=Source.SOLVER) for each in (None, *Interaction)),
        SectorCommand(lap=3, sector=0, valid=False),
        DriverCue(61.27, lift=True, valid=True, charge_left_s=312.4),
        *(DriverCue(22.22, lift=False, valid=True, caution=each, pit_closed=True) for each in Caution),
        replace(COMMAND, must_save=True),
        NextStop(True, stops_left=140, lap=1700, charge_s=231.5, leave_soc=0.837),
        NextStop(False),
        ChargeOrder(12, 172_799.99, final=True, valid=True, action=Action.SHORT_STOP, rival="01"),
        ChargeOrder(1, 0.0, final=False, valid=False),
        *(Heartbeat(*(bit == on for bit in range(6))) for on in range(6)),
    ],
)
def test_outputs_arrive_as_they_were_sent(output):
    assert round_trip(output) == output


def test_values_out_of_range_are_clamped():
    result = round_trip(replace(COMMAND, target_mps=(-3.0, 999.0) + (1.0,) * 49, rival="Équipe 7"))
    assert (result.target_mps[:2], result.rival, result.valid) == ((0, 163.83), "?quip", True)


@pytest.mark.parametrize(
    "output",
    [
        replace(COMMAND, target_mps=(math.nan,) * 51),
        replace(COMMAND, target_mps=(20.0,) * 50),
        replace(COMMAND, lap_energy_j=math.inf),
        DriverCue(math.nan, lift=False, valid=True),
        ChargeOrder(2, math.nan, final=True, valid=True),
    ],
)
def test_numbers_that_mean_nothing_are_sent_as_invalid(output):
    assert not round_trip(output).valid


@SEEDED
@given(st.integers(), st.integers(), st.floats(), st.text())
def test_any_command_can_be_encoded(lap, sector, number, rival):
    command = SectorCommand(lap, sector, True, (number,) * 51, number, number, rival=rival)
    assert round_trip(command).valid == math.isfinite(number)


def test_a_command_that_lacks_any_frame_is_not_given():
    frames = OutputEncoder().encode(COMMAND, 0.0)
    assert [decoded(frames[:lost] + frames[lost + 1 :]) for lost in range(29)] == [[]] * len(frames)


def test_copies_fill_each_others_gaps_and_give_the_command_once():
    encoder = OutputEncoder()
    first, second, third = (encoder.encode(COMMAND, time_s) for time_s in range(3))
    assert decoded(first[::2] + second[1::2]) == [COMMAND]
    assert decoded(first + second + third) == [COMMAND]


def test_frames_of_two_revisions_are_never_mixed():
    encoder = OutputEncoder()
    assert decoded(encoder.encode(COMMAND, 0)[:15] + encoder.encode(SLOWER, 0)[15:]) == []


def test_a_restarted_sender_is_heard_at_once():
    before = OutputEncoder()
    frames = before.encode(COMMAND, 0) + before.encode(COMMAND, 0) + OutputEncoder().encode(SLOWER, 0)
    assert decoded(frames) == [COMMAND, SLOWER]


def test_revisions_roll_over():
    encoder = OutputEncoder()
    orders = [ChargeOrder(lap, 10.0 * lap, final=True, valid=True) for lap in range(1, 300)]
    assert decoded([frame for order in orders for frame in encoder.encode(order, 0)]) == orders


def test_a_bad_bus_gives_each_command_whole_and_in_order():
    rng, encoder, wire = random.Random(1), OutputEncoder(), []
    commands = [replace(COMMAND, lap=lap, target_mps=(float(lap),) * 51) for lap in range(1, 41)]
    for frame in (frame for command in commands for _ in range(6) for frame in encoder.encode(command, 0)):
        luck = rng.random()
        if luck < 0.03:
            wire.append(
                replace(frame, data=(int.from_bytes(frame.data) ^ 1 << rng.randrange(64)).to_bytes(8))
            )
        elif luck < 0.06:
            wire += [frame, frame]
        elif luck < 0.09:
            wire.insert(max(len(wire) - 2, 0), frame)
        elif luck > 0.14:
            wire.append(frame)
    assert decoded(wire) == commands


@pytest.mark.parametrize(
    ("offset", "first_id", "extended"), [(-0x100, 0x4B0, False), (0x10000, 0x105B0, True)]
)
def test_an_offset_moves_the_ids(offset, first_id, extended):
    (frame,) = OutputEncoder(offset).encode(Heartbeat(valid=True), 0.0)
    assert (frame.id, frame.extended) == (first_id, extended)
    assert decoded([frame], OutputDecoder(offset)) == [Heartbeat(valid=True)]
    assert decoded([frame]) == []
