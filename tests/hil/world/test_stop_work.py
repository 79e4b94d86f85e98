from dataclasses import replace
from math import exp

import numpy as np
import pytest

from controller.config.cautions import Caution
from controller.model.heat import ThermalMass, ThermalParts
from controller.model.ledger import Work
from hil.world.events import Events, Penalty
from hil.world.gain import gain_s
from hil.world.periods import Period
from hil.world.world import World
from tests.hil.world.scripted import crew, leave, scripted, series
from tests.races import flat_out, rival

ALL, SWAP = Work(driver=1, tyres=True), Work(swap=True)
RED = (Period(Caution.RED, 120.0, 300.0),)  # it comes out some seconds into a stop after the first lap


@pytest.mark.parametrize(
    ("driver_overlaps", "tyres_overlap", "work_s"),
    [(True, True, 50), (False, True, 30 + 40), (True, False, 30 + 50), (False, False, 30 + 50)],
)
def test_car_stands_until_the_work_is_done(scenario, driver_overlaps, tyres_overlap, work_s):
    race = series(
        scenario,
        drivers=crew(),
        tyres={"change_time": 50, "change_while_charging": tyres_overlap},
        driver_change_time=40,
        driver_change_while_charging=driver_overlaps,
    )
    result = scripted(race, {2: leave(30.0, work=ALL, then_stand_s=1.0)})
    [stop] = result.stops
    assert (stop.charge_s, stop.standing_s) == pytest.approx((30, scenario.pack.connect_s + work_s))
    assert (stop.driver, stop.driver_change, stop.tyres, result.breaches) == ("Driver B", True, True, ())
    assert result.drivers == pytest.approx(
        {"Driver A": stop.time_s, "Driver B": result.finish_s - stop.left_s}
    )


def test_time_lost_is_what_the_stop_adds_to_the_race(scenario):
    race = series(scenario)
    stopping = scripted(race, {2: leave(30.0)})
    assert stopping.stops[0].lost_s == pytest.approx(stopping.finish_s - scripted(race).finish_s, abs=1.0)


def test_nothing_is_charged_where_the_rules_allow_none(scenario):
    [stop] = scripted(series(scenario, charge="none"), {2: leave(30.0)}).stops
    assert (stop.soc_out, stop.charge_s, stop.standing_s) == (stop.soc_in, 0, pytest.approx(30))


def test_car_that_is_held_does_not_charge_past_a_limit(scenario):
    result = scripted(series(scenario, min_stop_time=60, max_charge_time=20), {2: leave(20.0)})
    assert (result.stops[0].charge_s, result.stops[0].standing_s) == pytest.approx((20, 60))
    assert result.breaches == ()


def test_packs_recharge_and_cool_in_the_garage(scenario):
    battery = ThermalMass(1e5, 200, 20, 25, 90)
    race = replace(
        series(scenario, laps=5, charge="swap", swap_time=12, packs=2), thermal=ThermalParts(battery)
    )
    slow = replace(race.pack, knots_to_full_s=(race.pack.max_j - race.pack.knots_j) / 20e3)
    seen = []
    result = scripted(replace(race, pack=slow), {2: leave(work=SWAP), 4: leave(work=SWAP)}, seen=seen)
    (first, second), capacity_j = result.stops, slow.capacity_j
    away_s = second.left_s - first.left_s
    assert (first.standing_s, first.soc_out) == pytest.approx((12, 0.95))
    assert second.soc_out == pytest.approx(first.soc_in + 20e3 * away_s / capacity_j)

    came_in, went_out, _, came_back = (each for each in seen if each.from_box and each.sector == 0)
    assert (came_in.pack, went_out.pack, came_back.pack, went_out.battery_c) == (0, 1, 0, 25)
    settles_c = 20 + scenario.vehicle.battery_loss_w * (20 / 324) ** 2 / 200
    expected_c = settles_c + (came_in.battery_c - settles_c) * exp(-(12 + away_s) * 200 / 1e5)
    assert came_back.battery_c == pytest.approx(expected_c, abs=0.02)


@pytest.mark.parametrize(("packs", "numbers"), [(None, [0, 1, 2, 3]), (3, [0, 1, 2, 0])])
def test_swap_takes_the_fullest_pack(scenario, packs, numbers):
    seen, race = [], series(scenario, charge="swap", swap_time=5, packs=packs)
    scripted(race, dict.fromkeys((1, 2, 3), leave(work=SWAP)), seen=seen)
    assert [each.pack for each in seen if each.sector == 1] == numbers


@pytest.mark.parametrize(
    ("allowed", "left_s"), [(True, lambda stop: 300), (False, lambda stop: stop + 5 + 60 + 180)]
)
def test_red_flag_interrupts_the_work_if_the_rules_say_so(scenario, allowed, left_s):
    race = series(scenario, drivers=crew(), periods=RED, work_under_red=allowed, driver_change_time=60)
    result = scripted(race, {1: leave(20.0, work=Work(driver=1), then_stand_s=1.0)})
    [stop] = result.stops
    assert stop.time_s + scenario.pack.connect_s < 120
    assert (stop.left_s, stop.charge_s) == pytest.approx((left_s(stop.time_s), 20))
    assert result.breaches == ()


def test_charge_that_is_asked_again_gains_nothing_under_red(scenario):
    world = World(series(scenario, periods=RED, work_under_red=False))
    while not world.in_box:
        world.drive(flat_out(world, box=True))
    start_s, start_j = world.time_s, world.plant.energy_j
    foreseen_j = world.charging(100.0, 50e3).energy_j
    world.charge(100.0, False, 50e3)
    assert world.time_s == pytest.approx(start_s + 100)
    assert [foreseen_j, world.plant.energy_j] == pytest.approx([start_j + 50e3 * (120 - start_s)] * 2)


def test_penalty_is_served_before_the_stop_or_added_to_the_finish(scenario):
    events, seen = Events(penalties=(Penalty(50.0, 10.0), Penalty(215.0, 7.0))), []
    close = rival("1", [114.0] * 5)
    clean = scripted(series(scenario, close, min_stop_time=40), {2: leave(5.0)})
    result = scripted(series(scenario, close, min_stop_time=40, events=events), {2: leave(5.0)}, seen=seen)
    [stop] = result.stops
    assert stop.time_s < 215 < stop.time_s + 15
    assert (stop.penalty_s, stop.standing_s, result.unserved_s) == pytest.approx((10, 50, 7))
    assert [each.penalty_s for each in seen if each.sector == 0] == [0, 10, 10, 17, 17]
    assert result.finish_s == pytest.approx(result.standing.lines_s[-1] + 7)
    assert gain_s(result, clean) == pytest.approx(clean.finish_s - result.finish_s)
    assert result.breaches == ()


def test_unserved_penalty_costs_a_place(scenario):
    race = series(
        scenario,
        rival("1", [110.0, 100.0, 100.0, 100.0, 100.0]),
        events=Events(penalties=(Penalty(50.0, 30.0),)),
    )
    result = scripted(replace(race, traffic=False))
    assert result.standing.lines_s[-1] < 410
    assert result.position == 2


@pytest.mark.parametrize("pace", [0.95, 1.1])
def test_pace_multiplies_the_lap_time_for_the_same_energy(scenario, pace):
    nominal, paced = (scripted(series(scenario, drivers=crew(pace=each))) for each in (1.0, pace))
    assert paced.finish_s == pytest.approx(pace * nominal.finish_s)
    assert paced.min_soc == pytest.approx(nominal.min_soc)


def test_tyres_lose_their_stated_time_and_some_grip(scenario):
    stops, tyres, new_seen, worn_seen = (
        {2: leave(work=Work(tyres=True))},
        {"wear_s": 0.1, "cold_s": 2},
        [],
        [],
    )
    new = scripted(series(scenario, tyres={}), stops, seen=new_seen)
    worn = scripted(series(scenario, tyres=tyres | {"start_laps": 20}), stops, seen=worn_seen)
    lost_s = np.diff(worn.standing.lines_s) - np.diff(new.standing.lines_s)
    assert lost_s == pytest.approx([2.0, 2.1, 2.0, 0.1], abs=0.03)
    assert min(a.speed_mps / b.speed_mps for a, b in zip(worn_seen, new_seen, strict=True)) < 0.99
    assert (worn_seen[0].tyre_set, worn_seen[-1].tyre_set) == (0, 1)
