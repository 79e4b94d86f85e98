from dataclasses import replace
from itertools import pairwise

import pytest

from controller.config.cautions import Caution
from controller.model.messages import SlowZone
from controller.runtime.log.memory import restored, stored
from controller.tactics.policy import POLICIES
from hil.world.events import Events, GripSpell, ZoneSpell, limited
from hil.world.periods import Period
from tests.loops import alone, watch, with_car
from tests.races import HOPELESS, against, rival

RAIN = Events(grip=(GripSpell(330.0, 800.0, 0.7),))


def laps(steps):
    """For each lap: when it began, and the time and energy that it took over its targets."""
    for first, after in pairwise(step for step in steps if step.observation.sector == 0):
        began, ended, told = first.observation, after.observation, first.command
        time = (ended.time_s - began.time_s) / told.lap_time_s
        yield began.time_s, time, (began.energy_j - ended.energy_j) / told.lap_energy_j


@pytest.mark.parametrize("live", [True, False])
def test_lap_targets_follow_rain_and_the_drying_after_it(scenario, live):
    race = replace(alone(scenario, 30), events=RAIN, live=scenario.live if live else None)
    result, steps = watch(with_car(race, energy=1.08))
    assert result.stops[0].time_s > 1080
    lap_s, seen = 120, list(laps(steps))
    # In the wet, consumption changes with the pace too, which takes a lap more to settle.
    for change_s, until_s, settles in ((330, 800 - lap_s, 2.3), (800, 1020, 1.3)):
        timed = [time for began_s, time, _ in seen if change_s + 0.7 * lap_s < began_s < until_s]
        used = [energy for began_s, _, energy in seen if change_s + settles * lap_s < began_s < until_s]
        assert timed == pytest.approx([1] * max(len(timed), 1), abs=0.01)
        assert used == pytest.approx([1] * max(len(used), 1), abs=0.04)
    assert steps[-1].memory.history.parameters.consumption == pytest.approx(1.08, abs=0.01)
    wet = next(step.memory for step in steps if step.observation.time_s > 600)
    assert wet.history.parameters.lap_time > 1.12
    assert wet.history.parameters.consumption < 1.03
    assert restored(stored(wet), 2) == wet


@pytest.mark.parametrize("events", [RAIN, Events()], ids=["rain", "dry"])
def test_behind_a_slower_car_only_the_field_tells_rain_from_traffic(scenario, events):
    rivals = (rival(str(n), [110.0 + n / 2] * 12) for n in range(3))
    stuck = against(scenario, *rivals, grid_position=4, duration_s=750.0, odds=HOPELESS)
    _, steps = watch(replace(stuck, events=events, live=scenario.live), policy=POLICIES["always-overtake"])
    assert (steps[-1].memory.history.parameters.lap_time > 1.1) is bool(events.grip)


def test_slow_zones_and_code_60_teach_nothing(scenario):
    zone, circuit = ZoneSpell(230.0, 620.0, SlowZone(600.0, 3400.0, 60 / 3.6)), scenario.setup.circuit
    code_60 = (Period(Caution.CODE_60, 800.0, 1000.0),)
    race = replace(alone(scenario, 22), events=Events(slow_zones=(zone,)), periods=code_60)

    def obey(seen, command):
        places_m = circuit.length_m * race.setup.grid.places[race.setup.grid.nodes(seen.sector)]
        return replace(
            command, target_mps=limited(command.target_mps, places_m, race.events.zones(seen.time_s))
        )

    result, steps = watch(race, obey=obey)
    assert (result.finished, result.breaches) == (True, ())
    for step in steps:
        learned = step.memory.history.parameters
        assert (learned.lap_time, learned.consumption) == pytest.approx((1, 1), abs=0.01)
