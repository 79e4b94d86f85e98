from dataclasses import replace

import numpy as np
import pytest

from controller.config.cautions import Caution
from controller.config.draws import Draws
from controller.config.rules import Rules
from controller.model.decision import Source
from controller.model.heat import ThermalParts
from controller.model.track.grid import LapKind
from controller.tactics.policy import POLICIES
from hil.montecarlo.draw import ModelError, draw
from hil.world.scenario import Driving
from hil.world.world import World
from tests.races import WARM, against, flagged, imbalance_j

FIXED = {name: 0 for name in Draws.model_fields if name.endswith(("_sd", "_per_hour"))}


def drawing(scenario, **draws):
    return replace(scenario, draws=Draws(**{**FIXED, **draws}))


def test_with_every_draw_switched_off_a_run_is_the_race_as_it_stands(study):
    race = drawing(study.scenario, outcomes=False)
    drawn, plain = (draw(race, seed).race(POLICIES["paper"], Source.TABLES) for seed in (5, None))
    assert drawn.trace == plain.trace


def test_plant_uses_exactly_the_stated_share_more_energy_for_the_same_driving(scenario):
    def lap(energy):
        world = World(draw(drawing(against(scenario), energy=energy), 0).scenario)
        world.plant.energy_j = start_j = 0.5 * scenario.pack.capacity_j
        speeds_mps = scenario.setup.maps.reference.profile(LapKind.BASE, 3).speed_mps
        while world.lap == 1:
            world.drive(Driving(speeds_mps[scenario.setup.grid.nodes(world.sector)]))
        assert abs(imbalance_j(world.plant.balance)) < 1
        return np.array([world.time_s, start_j - world.plant.energy_j])

    assert lap(1.1) / lap(1.0) == pytest.approx([1.0, 1.1], rel=1e-9)


def test_plant_charges_at_exactly_the_stated_share_of_the_power(scenario):
    pack = draw(drawing(scenario, charging=0.8), 0).scenario.pack
    assert pack.after_charging_j(pack.min_j, 60.0) - pack.min_j == pytest.approx(0.8 * 322e3 * 60)
    assert pack.time_to_full_s(pack.min_j) == pytest.approx(scenario.pack.time_to_full_s(pack.min_j) / 0.8)


def test_drawn_cooling_is_the_plants_alone_and_moves_no_other_draw(scenario):
    warm = replace(against(scenario, thermal=WARM), thermal=WARM, draws=Draws(cooling=0.8, cooling_sd=0))
    drawn, cold = draw(warm, 3), draw(replace(warm, thermal=ThermalParts()), 3)
    assert [part.cooling_w_k for part in drawn.scenario.thermal] == pytest.approx([160, 80])
    assert drawn.scenario.setup.thermal == WARM
    assert drawn.model_error == replace(cold.model_error, cooling=0.8) != cold.model_error


def test_drawn_battery_never_takes_more_than_the_charger_gives(scenario):
    pack = draw(drawing(against(scenario, rules=Rules(charger_kw=330)), charging=1.2), 0).scenario.pack
    assert pack.after_charging_j(pack.min_j, 60.0) - pack.min_j == pytest.approx(330e3 * 60)


def test_draws_have_the_stated_means_spreads_and_rates(scenario):
    race = replace(against(scenario, duration_s=36_000.0), draws=Draws(reds_per_hour=0), thermal=WARM)
    runs = [draw(race, seed) for seed in range(400)]
    errors = np.array([list(vars(each.model_error).values()) for each in runs])
    assert errors[:, :3].mean(axis=0) == pytest.approx(1, abs=0.004)
    assert errors[:, 3].mean() == pytest.approx(1, abs=3 * 0.05 / 400**0.5)  # three standard errors
    assert errors.std(axis=0) == pytest.approx([0.02, 0.03, 0.01, 0.05], rel=0.12)
    periods = [period for each in runs for period in each.scenario.periods]
    green_h = (400 * 36_000 - sum(each.end_s - each.start_s + 120 for each in periods)) / 3600
    for caution, per_hour, mean_s in ((Caution.YELLOW, 0.4, 180), (Caution.SAFETY_CAR, 0.3, 480)):
        lengths_s = [each.end_s - each.start_s for each in periods if each.caution is caution]
        assert (len(lengths_s) / green_h, np.mean(lengths_s)) == pytest.approx((per_hour, mean_s), rel=0.07)


def test_fixing_one_subject_leaves_the_draws_of_the_others(scenario):
    usual = replace(scenario, draws=Draws(yellows_per_hour=5))
    fixed = replace(usual, draws=Draws(yellows_per_hour=5, energy_sd=0, rival_pace_sd=0))
    one, other = draw(usual, 3), draw(fixed, 3)
    assert one.scenario.periods == other.scenario.periods != ()
    assert replace(one.model_error, energy=1.0) == other.model_error != ModelError()


def test_rivals_laps_vary_by_the_stated_spread(scenario):
    drawn = draw(drawing(scenario, rival_pace_sd=0.01, rival_lap_sd=0.005), 1).rivals
    laps_s, usual_s = (np.diff(each.times_s[:, 1:13, 0]) for each in (drawn, scenario.timetable))
    shares = (laps_s / usual_s)[np.isfinite(usual_s).all(axis=1)]
    assert shares.mean(axis=1).std() == pytest.approx(0.01, rel=0.3)
    assert shares.std(axis=1, ddof=1).mean() == pytest.approx(0.005, rel=0.15)


def test_recorded_field_keeps_its_cautions_and_its_times_under_them(scenario):
    race = replace(
        against(scenario, *(flagged(each, 900, 1300) for each in scenario.timing.entries)),
        draws=Draws(yellows_per_hour=20),
    )
    drawn, recorded_s = draw(race, 1), race.timetable.times_s
    [period] = drawn.rivals.periods
    assert drawn.scenario.periods == ()
    under = (period.start_s < recorded_s) & (recorded_s < period.end_s)
    assert drawn.rivals.times_s[under] == pytest.approx(recorded_s[under], abs=1e-6)
    raced = np.isfinite(recorded_s)
    assert np.abs(drawn.rivals.times_s[raced] - recorded_s[raced]).max() > 3
