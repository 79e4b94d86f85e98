"""Cautions and rules on the bench, with time injected."""

from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.links.outputs import DriverCue, NextStop, SectorCommand
from controller.model.decision import Action
from controller.model.signals import Flag
from hil.bench.sensors import Sensors
from hil.world.periods import Period
from tests.hil.bench import rig

STATUS_S = 1.01  # between two flags from the car or the feed, on the rig


class CarWithoutFlags(Sensors):
    def _status(self, time_s, truth):
        return replace(super()._status(time_s, truth), flag=None, pit_closed=None)


class CarThatStaysGreen(Sensors):
    def _status(self, time_s, truth):
        status = super()._status(time_s, truth)
        return replace(status, flag=Flag.GREEN) if self._world.caution(time_s) else status


def test_race_alone_with_a_yellow_matches_the_simulator(scenario):
    short = replace(rig.alone(rig.lasting(scenario, 400.0)), periods=(Period(Caution.YELLOW, 150.0, 260.0),))
    rig.assert_like_the_simulator(rig.race(short))


@pytest.mark.parametrize("caution", Caution)
def test_stop_under_a_caution_matches_the_simulator_to_within_the_notice(scenario, caution):
    """Unlike the simulator, the supervisor asks a notice ahead in the box, and sees green at once."""
    # At 60 km/h the simulator has asked for the next mini-sector by 330 s, and would crawl through all of it.
    end_s = 315.0 if caution is Caution.CODE_60 else 330.0
    short = replace(rig.alone(rig.with_a_stop(scenario)), periods=(Period(caution, 50.0, end_s),))
    raced = rig.race(short)
    rig.assert_like_the_simulator(
        raced, within_laps=short.live.plan_notice_s / short.setup.circuit.typical_lap_s
    )
    shown = [(time_s, cue.caution) for time_s, cue in raced.outputs(DriverCue) if cue.caution]
    assert {each for _, each in shown} == {caution}
    assert (shown[0][0], shown[-1][0]) == pytest.approx((50, end_s), abs=STATUS_S)


@pytest.fixture(scope="module")
def first_overtake(scenario):
    """A short race, and when its first Overtake is on the wire."""
    short = rig.lasting(scenario, 210.0)
    commands = rig.race(short).outputs(SectorCommand)
    final = {(command.lap, command.sector): (time_s, command) for time_s, command in commands}
    return short, *next(each for each in final.values() if each[1].action is Action.OVERTAKE)


@pytest.mark.parametrize(
    ("sensors", "after_s"), [(Sensors, 0.5), (Sensors, 5.0), (CarWithoutFlags, 5.0), (CarThatStaysGreen, 0.5)]
)
def test_yellow_withdraws_an_overtake_and_replans_at_once(first_overtake, sensors, after_s):
    """Half a second after it is sent its mini-sector is still to come, and after five it has begun."""
    short, sent_s, overtake = first_overtake
    start_s, end_s = sent_s + after_s, sent_s + 45
    raced = rig.race(replace(short, periods=(Period(Caution.YELLOW, start_s, end_s),)), sensors=sensors)
    rig.assert_safe(raced)
    commands, limit_mps = raced.outputs(SectorCommand), short.setup.cautions.speed_mps(Caution.YELLOW)
    same = [
        (time_s, each)
        for time_s, each in commands
        if (each.lap, each.sector) == (overtake.lap, overtake.sector)
    ]
    assert [each.action for time_s, each in same if time_s < start_s][-1] is Action.OVERTAKE
    assert [each.action for time_s, each in same if time_s < start_s + STATUS_S][-1] is None
    assert not any(each.action for time_s, each in commands if start_s + STATUS_S < time_s < end_s)

    cues = raced.outputs(DriverCue)
    speeds_mps = [cue.target_mps for time_s, cue in cues if start_s + STATUS_S < time_s < start_s + 3]
    assert max(speeds_mps) < limit_mps + 0.1
    assert max(cue.target_mps for time_s, cue in cues if end_s < time_s < end_s + 5) > 1.2 * limit_mps
    for change_s in (start_s, end_s):
        assert any(0 <= order["asked_s"] - change_s < STATUS_S + 0.5 for order in raced.of_kind("order"))


@pytest.mark.parametrize("sensors", [Sensors, CarWithoutFlags])
def test_closed_pit_lane_comes_from_the_car_or_else_from_the_race_file(scenario, sensors):
    short = rig.lasting(
        scenario, 60.0, cautions=scenario.setup.cautions.model_copy(update={"pit_closed_s": 20.0})
    )
    raced = rig.race(replace(short, periods=(Period(Caution.YELLOW, 10.0, 50.0),)), sensors=sensors)
    closed_s = [time_s for time_s, cue in raced.outputs(DriverCue) if cue.pit_closed]
    assert (closed_s[0], closed_s[-1]) == pytest.approx((10, 30), abs=2 * STATUS_S)


def test_race_by_laps_with_a_least_stop_time_matches_the_simulator(scenario):
    """The car stands far longer than a full charge takes."""
    rules = scenario.setup.rules.model_copy(update={"laps": 4, "min_stop_time": 450.0})
    raced = rig.race(rig.alone(rig.with_a_stop(scenario, 3600.0, rules=rules)))
    rig.assert_like_the_simulator(raced)
    result = raced.world.result()
    assert (raced.world.lap - 1, len(result.stops), result.breaches) == (4, 1, ())
    assert result.stops[0].charge_s + scenario.pack.connect_s == pytest.approx(450, abs=2)


def test_planned_stop_is_on_the_wire_before_the_car_comes_in(scenario):
    raced = rig.race(rig.alone(rig.with_a_stop(scenario)))
    [stop], planned = raced.world.result().stops, raced.outputs(NextStop)
    before = [each for time_s, each in planned if time_s < stop.time_s][-1]
    assert (before.stops_left, before.lap) == (1, stop.lap)
    assert before.charge_s == pytest.approx(stop.charge_s, abs=10)
    assert before.leave_soc == pytest.approx(stop.soc_out, abs=0.03)
    assert stop.soc_out < 0.6
    assert {each for time_s, each in planned if stop.left_s < time_s < 620} == {NextStop(valid=True)}
