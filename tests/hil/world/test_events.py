from dataclasses import replace

import numpy as np
import pytest

from boxlap.race import Overrides, Race
from controller.config.cautions import Caution
from controller.config.draws import Draws
from controller.errors import InputError
from controller.model.messages import SlowZone
from hil.montecarlo.draw import draw
from hil.world.events import Events, GripSpell, Penalty, ZoneSpell
from hil.world.periods import Period
from tests.cars import WITHOUT_HEAT
from tests.hil.world.scripted import scripted, series
from tests.races import rival

ZONE = SlowZone(1000.0, 2000.0, 60 / 3.6)


def laps_s(result, car=None):
    return np.diff(next(each for each in result.classification if each.car == car).lines_s)


def test_rain_slows_us_as_a_car_with_less_grip_and_the_rivals_alike(scenario):
    race = series(scenario, rival("1", [130.0] * 9), laps=5)
    wet = scripted(replace(race, events=Events(grip=(GripSpell(90.0, 320.0, 0.7),))))
    car = scenario.vehicle
    slippery = replace(
        car, lateral_grip=0.7 * car.lateral_grip, longitudinal_grip=0.7 * car.longitudinal_grip
    )
    dry_s, slippery_s = (laps_s(scripted(replace(race, vehicle=each)))[2] for each in (car, slippery))
    assert slippery_s > 1.1 * dry_s
    assert slippery_s <= laps_s(wet)[1] < 1.02 * slippery_s  # that one chases the dry speeds on full power
    assert laps_s(wet)[4] == pytest.approx(dry_s)
    assert laps_s(wet, "1")[1] / 130 == pytest.approx(slippery_s / dry_s, abs=0.03)
    assert laps_s(wet, "1")[3] == pytest.approx(130)


def test_rain_ends_for_the_rivals_on_time_though_a_caution_falls_within_it(scenario):
    events, code_60 = Events(grip=(GripSpell(0.0, 500.0, 0.7),)), (Period(Caution.CODE_60, 100.0, 400.0),)
    result = scripted(series(scenario, rival("1", [130.0] * 9), laps=6, events=events, periods=code_60))
    lines_s = np.array(next(each for each in result.classification if each.car == "1").lines_s)
    assert np.diff(lines_s[lines_s > 520])[0] == pytest.approx(130)


@pytest.mark.parametrize("zone", [ZONE, SlowZone(3759.0, 500.0, 60 / 3.6)], ids=["mid-lap", "over the line"])
def test_slow_zone_holds_every_car_to_its_limit(scenario, zone):
    seen, race = [], series(scenario, rival("1", [110.0] * 9))
    result = scripted(replace(race, events=Events(slow_zones=(ZoneSpell(60.0, 900.0, zone),))), seen=seen)
    circuit = scenario.setup.circuit
    share = np.diff(circuit.time_share(np.array([zone.start_m, zone.end_m]) / circuit.length_m)).item() % 1
    for car, free_s in ((None, laps_s(scripted(race))[2]), ("1", 110)):
        at_the_limit_s = free_s * (1 - share) + 60  # for its kilometre
        assert at_the_limit_s - 1 < laps_s(result, car)[2] < at_the_limit_s + 8  # slowing and speeding up
    assert (seen[0].slow_zones, seen[-1].slow_zones, result.breaches) == ((), (zone,), ())


def test_speeding_in_a_slow_zone_is_a_breach_once_the_car_has_been_told(scenario):
    race = series(scenario, laps=2, events=Events(slow_zones=(ZoneSpell(25.0, 900.0, ZONE),)))
    early = replace(race, events=Events(slow_zones=(ZoneSpell(25.0, 40.0, ZONE),)))
    assert any(
        "on lap 2" in each and "slow zone of 60" in each for each in scripted(race, obeys=False).breaches
    )
    assert scripted(early, obeys=False).breaches == ()


def test_nobody_passes_in_a_slow_zone(scenario):
    whole = ZoneSpell(0.0, 9000.0, SlowZone(0.0, 4259.0, 120 / 3.6))
    race = series(scenario, rival("1", [125.0] * 9), rival("2", [80.0] * 9), laps=2)
    assert scripted(race).passes
    assert scripted(replace(race, events=Events(slow_zones=(whole,)))).passes == ()


def test_code_60_holds_every_car_to_60_and_keeps_the_gaps(scenario):
    rivals = rival("1", [110.0] * 9), rival("2", [125.0] * 9)
    result = scripted(series(scenario, *rivals, laps=3, periods=(Period(Caution.CODE_60, 70.0, 9000.0),)))
    for car in (None, "1", "2"):
        assert laps_s(result, car)[1] == pytest.approx(4259 / (60 / 3.6), abs=0.5)


def test_drawn_events_come_at_their_rates_and_stated_ones_are_kept(scenario):
    draws = Draws(
        showers_per_hour=1, shower_s=60, slow_zones_per_hour=2, slow_zone_s=60, penalties_per_hour=3
    )
    alone = replace(series(scenario), draws=draws.model_copy(update={"code_60s_per_hour": 2}))
    drawn = [draw(alone, seed).scenario for seed in range(300)]
    counts = np.mean([[len(each) for each in vars(one.events).values()] for one in drawn], axis=0)
    # Each follows a wait at its rate, 120 s of green, and the last one's length.
    assert counts == pytest.approx([3600 / 3780, 3600 / 1980, 3600 / 1320], rel=0.15)
    assert any(period.caution is Caution.CODE_60 for one in drawn for period in one.periods)
    stated = (Penalty(5.0, 5.0),)
    assert draw(replace(alone, events=Events(penalties=stated)), 1).scenario.events.penalties == stated
    assert draw(scenario, 1).scenario.events == Events()


def test_slow_zone_beyond_the_lap_is_refused(tmp_path):
    zone = '{start = "1m", end = "9m", from_m = 100, to_m = 5000}'
    (tmp_path / "race.toml").write_text(f'duration = "10m"\nworld.slow_zones = [{zone}]')
    with pytest.raises(InputError, match="the lap is 4259 m"):
        _ = Race(tmp_path / "race.toml", Overrides(car=WITHOUT_HEAT)).scenario
