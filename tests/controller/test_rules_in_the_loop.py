"""Each rule in a whole race. The simulator's audit, which shares nothing with the planner, is the judge."""

from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.config.rules import Rules
from controller.model.decision import Source
from controller.tactics.policy import POLICIES
from controller.units import J_PER_KWH
from hil.world.audit import breaches
from hil.world.periods import Period
from hil.world.simulate import driving_of, race_to_the_end
from hil.world.world import World
from tests.loops import Watched, alone, lasting, watch, with_car
from tests.races import against, rival

RULES = [
    {"min_stops": 3},
    {"min_stop_time": "6m"},
    {"max_stint_time": "10m"},
    {"pit_window": ["3m", "9m"]},
    {"pit_closed": [["9m", "19m"]]},
    {"min_stops": 2, "min_stop_time": "3m", "max_stint_time": "13m", "pit_closed": [["9m", "12m"]]},
]


def ruled(scenario, rules, among=alone):
    return among(scenario, 30, soc=0.5, rules=Rules(**rules))


@pytest.fixture(scope="module")
def free(scenario):
    return watch(ruled(scenario, {}))[0]


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_the_car_alone_keeps_a_rule_and_its_first_plan(scenario, free, rules):
    race = ruled(scenario, rules)
    result, _ = watch(race)
    assert list(breaches(race, free))
    assert result.finished
    assert not result.breaches
    assert result.laps == pytest.approx(result.plans[0].laps, rel=0.002)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_a_rule_is_kept_in_traffic_by_a_car_that_is_not_the_model(scenario, rules):
    race = with_car(ruled(scenario, rules, lasting), energy=1.1, charging=0.8, grip=0.98)
    result, _ = watch(replace(race, grid_position=25))
    assert result.finished
    assert not result.breaches


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_a_rule_is_kept_through_a_long_yellow(scenario, rules):
    result, _ = watch(replace(ruled(scenario, rules), periods=(Period(Caution.YELLOW, 120, 640),)))
    assert result.finished
    assert not result.breaches


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_a_rule_is_kept_without_the_solver(scenario, rules):
    result, steps = watch(ruled(scenario, rules), source=Source.FALLBACK)
    assert {step.command.source for step in steps} == {Source.FALLBACK}
    assert result.finished
    assert not result.breaches


def test_commands_from_the_tables_are_not_called_fallbacks(scenario):
    result, steps = watch(replace(lasting(scenario, 5), grid_position=20))
    assert result.decisions
    assert {step.command.source for step in steps} == {Source.SOLVER}


@pytest.mark.parametrize("charging", [0.8, 1.0, 1.5])
def test_the_last_stop_charges_only_what_the_race_needs(scenario, charging):
    needed, full = (
        watch(with_car(alone(scenario, 20, soc=0.3, rules=Rules(charge=charge)), charging=charging))[0]
        for charge in ("needed", "full")
    )
    assert full.stops[-1].soc_out == pytest.approx(0.95, abs=0.002)
    assert needed.stops[-1].soc_out < 0.7
    assert needed.finished
    assert needed.trace[-1].soc < 0.06
    assert needed.laps > full.laps


def test_a_race_by_laps_ends_when_its_first_plan_said(scenario):
    result, _ = watch(alone(scenario, 120, soc=0.4, rules=Rules(laps=14)))
    assert (result.finished, result.standing.laps) == (True, 14)
    assert result.standing.time_s == pytest.approx(result.plans[0].finish_s, rel=0.002)
    assert result.trace[-1].soc < 0.06


def test_a_lapped_car_plans_for_the_laps_that_it_will_be_let_drive(scenario):
    race = against(scenario, rival("7", [80.0] * 12), duration_s=7200.0, rules=Rules(laps=12))
    result, _ = watch(replace(race, start_j=0.7 * race.pack.capacity_j))
    assert result.finished
    assert result.standing.laps == 2 + result.plans[2].total_laps < 12
    assert result.plans[0].stops > len(result.stops)  # before the feed had shown the leader


@pytest.mark.parametrize(("traffic_s", "moves"), [(0.3, False), (60.0, True)])
def test_a_stop_moves_by_a_lap_if_its_traffic_costs_more_than_that(
    scenario, free, monkeypatch, traffic_s, moves
):
    [stop], asked_s = free.stops, []

    def rejoin_cost_s(setup, lookahead, belief, choice):
        asked_s.append((choice.out_lap, choice.leaves_s))
        return traffic_s * (choice.out_lap == stop.lap + 1)

    monkeypatch.setattr("controller.tactics.tactical_planner.rejoin_cost_s", rejoin_cost_s)
    monkeypatch.setattr("controller.estimation.rivals.Rivals.__len__", lambda self: 1)
    [moved] = watch(ruled(scenario, {}), policy=POLICIES["lookahead"])[0].stops
    assert abs(moved.lap - stop.lap) == moves
    foreseen_s = [leave_s for lap, leave_s in asked_s if lap == moved.lap + 1]
    assert foreseen_s[-1] == pytest.approx(moved.left_s, abs=3)


ALWAYS_CLOSED = [["0", "1h"]]


def test_a_car_that_can_wait_for_the_flag_keeps_out_of_a_closed_lane(scenario):
    race = against(scenario, rival("7", [70.0] * 12), duration_s=665.0, rules=Rules(pit_closed=ALWAYS_CLOSED))
    result, _ = watch(with_car(replace(race, start_j=0.44 * race.pack.capacity_j), energy=1.1))
    assert (result.finished, result.stops, result.breaches) == (True, (), ())


def test_a_car_waits_for_a_late_flag_if_another_lap_would_be_too_long_for_its_stint(scenario):
    leader, rules = rival("7", [70.0] * 4 + [120.0] * 2), Rules(max_stint_time=430, pit_closed=ALWAYS_CLOSED)
    result, _ = watch(against(scenario, leader, grid_position=2, duration_s=345.0, rules=rules))
    assert result.standing.time_s == pytest.approx(4 * 70 + 120, abs=1)
    assert (result.finished, result.breaches) == (True, ())


@pytest.mark.parametrize("minutes", [8, 9.8, 11.4, 11.6])
def test_a_compulsory_stop_is_not_left_until_traffic_has_taken_its_time(scenario, minutes):
    race = lasting(scenario, minutes, rules=Rules(finish="time_limit", min_stops=1))
    assert watch(replace(race, grid_position=31))[0].breaches == ()


def test_taking_the_flag_in_a_closed_pit_lane_is_a_breach(scenario):
    race = alone(scenario, 3, rules=Rules(pit_closed=ALWAYS_CLOSED))
    result, _ = watch(race, obey=lambda observation, command: replace(command, box=observation.lap == 2))
    assert result.stops == ()
    assert ["within pit_closed" in each for each in result.breaches] == [True]


@pytest.mark.parametrize(("closed", "stops", "laps"), [([], 1, 6), (ALWAYS_CLOSED, 0, 5)])
def test_a_car_that_turns_out_short_of_its_last_lap_stops_or_waits(scenario, closed, stops, laps):
    """Its battery corrects its level downwards during the lap before."""
    race = against(scenario, rival("7", [75.0] * 12), duration_s=526.0, rules=Rules(pit_closed=closed))
    race = replace(race, start_j=0.4 * race.pack.capacity_j)
    world, controller = World(race), Watched(race.setup)
    while (world.lap, world.sector) != (5, 4):
        world.drive(driving_of(controller.step(world.observe())))
    assert controller.memory.target.plan.total_laps == 2
    world.plant.energy_j -= 1.8 * J_PER_KWH
    result = race_to_the_end(world, controller)
    assert (result.finished, result.breaches) == (True, ())
    assert (len(result.stops), result.standing.laps) == (stops, laps)
