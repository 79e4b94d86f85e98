"""A sample of the fault campaign. tests/benchmarks runs all of it."""

from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.runtime.coverage import Coverage
from hil.bench.faults import Fault
from hil.world.periods import Period
from tests.hil.bench import campaign, rig


@pytest.mark.parametrize("seed", [*range(6), 249, 619, 765, 785, 834, 899])
def test_race_with_a_random_mix_of_faults_is_safe(seed):
    assert campaign.failures(campaign.race(campaign.draw(seed))) == {}


def test_campaign_notices_a_supervisor_that_withholds_commands_in_silence(monkeypatch):
    monkeypatch.setattr(Coverage, "stands", lambda self, checkpoint: checkpoint < 2)
    drawn = campaign.Draw(0, (Fault.REPEAT,), campaign.Sensors, 40.0, False, None)
    assert "no command and no warning" in campaign.failures(campaign.race(drawn))


def test_flag_that_falls_while_the_car_stands_in_its_box_leaves_it_a_lap_to_drive():
    faults = Fault.CORRUPT, Fault.KILL, Fault.SOLVER_HANG, Fault.STOPPED_CLOCK
    caution = Period(Caution.SAFETY_CAR, 39.9925, 47.1849)
    raced = campaign.race(campaign.Draw(834, faults, campaign.CarWithoutClock, 99.0, True, caution))
    last = raced.world.result().stops[-1]
    assert last.time_s < raced.world.flag_s() < last.left_s
    assert campaign.failures(raced) == {}


def test_car_without_gps_keeps_its_place_through_a_kill_just_after_the_start():
    raced = rig.race(
        replace(rig.lasting(campaign.oval(), 40.0), grid_position=1),
        kills_s=[3.0],
        sensors=campaign.CarWithoutGps,
        exact=False,
    )
    rig.assert_safe(raced)
    assert raced.monitor.observed.invalid == []


def test_start_that_no_link_told_of_brings_no_command_for_the_grid():
    short = replace(rig.lasting(campaign.oval(), 40.0), grid_position=1)
    rig.assert_safe(
        rig.race(short, [Fault.TIMING_LOSS], silent=lambda time_s: -1 < time_s < 20.3, exact=False)
    )
