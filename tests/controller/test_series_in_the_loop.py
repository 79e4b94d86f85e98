"""Each rule of a series in a whole race. The audit, which shares nothing with the planner, is the judge."""

from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.config.crew import RaceDriver, Tyres
from controller.model.decision import Source
from controller.model.messages import SlowZone
from controller.tactics.policy import even_split, lookahead
from hil.world.events import Events, Penalty, ZoneSpell
from hil.world.periods import Period
from tests.controller.strategy.series_cases import series_setup
from tests.loops import alone, lasting, watch, with_car
from tests.races import against, rival


def crew(first=None, second=None):
    return RaceDriver(name="A", **first or {}), RaceDriver(name="B", **{"pace": 1.03} | (second or {}))


# Each with what shows that the rule has changed the race.
RULES = {
    "no charging": ({"charge": "none", "laps": 8}, lambda race: not race.stops),
    "swaps": ({"charge": "swap", "swap_time": 40, "packs": 2}, lambda race: race.stops[0].swap),
    "most stops": ({"max_stops": 1, "charger_kw": 400}, lambda race: len(race.stops) == 1),
    "most charge": ({"max_charge_kwh": 5}, lambda race: len(race.stops) > 1),
    "most charge time": ({"max_charge_time": 50, "min_stop_time": 90}, lambda race: len(race.stops) > 1),
    "most in a stint": ({"max_stint_kwh": 9}, lambda race: len(race.stops) > 1),
    "most in the race": ({"max_race_kwh": 21}, lambda race: race.stops[0].soc_out < 0.5),
    "least time": ({"drivers": crew(second={"min_time": 700})}, lambda race: 700 < race.drivers["B"] < 900),
    "most time": ({"drivers": crew({"max_time": 800})}, lambda race: 560 < race.drivers["A"] < 800),
    "spell and rest": (
        {"drivers": crew({"max_spell": 500, "min_rest": 600}, {"max_spell": 700})},
        lambda race: [each.driver for each in race.stops][:2] == ["B", "A"],
    ),
    "change by laps": (
        {"drivers": crew(), "driver_change_laps": (2, 3), "driver_change_time": 70},
        lambda race: race.stops[0].driver_change and race.stops[0].standing_s >= 70,
    ),
    "change in time": (
        {"drivers": crew(), "driver_change_window": (1000, 1150), "driver_change_time": 30}
        | {"driver_change_while_charging": False},
        lambda race: any(each.driver_change for each in race.stops),
    ),
    "tyres": (
        {"tyres": Tyres(wear_s=1, cold_s=1, sets=2, change_time=20, change_while_charging=False)},
        lambda race: sum(each.tyres for each in race.stops) == 1,
    ),
}


def ruled(scenario, rules, among=alone, minutes=30, **changes):
    race = among(scenario, minutes, soc=0.5)
    setup = series_setup(race.setup, **rules)
    return replace(race, setup=setup, pack=replace(race.pack, connect_s=setup.pack.connect_s), **changes)


def keeps_the_rules(race, **how):
    result = watch(race, **how)[0]
    assert result.finished
    assert not result.breaches
    return result


@pytest.mark.parametrize("name", RULES)
def test_the_car_alone_keeps_a_rule_and_its_first_plan(scenario, name):
    rules, shows = RULES[name]
    result = keeps_the_rules(ruled(scenario, rules))
    assert shows(result)
    assert result.finish_s == pytest.approx(result.plans[0].finish_s, rel=0.004)


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_kept_in_traffic_and_under_a_yellow_by_a_car_that_is_not_the_model(scenario, name):
    race = with_car(ruled(scenario, RULES[name][0], lasting), energy=1.08, charging=1.2, grip=0.98)
    keeps_the_rules(
        replace(race, grid_position=25, periods=(Period(Caution.YELLOW, 300, 560),)), policy=lookahead
    )


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize(
    "how", [{"source": Source.FALLBACK}, {"policy": even_split}], ids=["fallback", "even-split"]
)
def test_a_rule_is_kept_without_the_cone_program(scenario, name, how):
    keeps_the_rules(ruled(scenario, RULES[name][0]), **how)


@pytest.mark.parametrize("allowed", [True, False])
def test_the_crew_works_under_a_red_flag_only_if_it_may(scenario, allowed):
    red = Period(Caution.RED, 570, 900)
    race = ruled(scenario, {"work_under_red": allowed, "max_stint_time": 640}, periods=(red,))
    stop = watch(race)[0].stops[0]
    assert stop.time_s < red.end_s - 150
    assert (stop.left_s < red.end_s + 20) == allowed
    assert stop.soc_out > stop.soc_in + 0.2


@pytest.mark.parametrize("after_s", [-40, 15], ids=["before the stop", "within it"])
def test_a_red_flag_that_stops_the_work_is_no_sign_of_a_weak_charger(scenario, after_s):
    def with_lights_on(observation):
        drained_j = 200 * (observation.time_s - red.start_s) if observation.caution else 0.0
        return replace(observation, energy_j=observation.energy_j - drained_j)

    rules = {"work_under_red": False, "max_stint_time": 640}
    stop_s = watch(ruled(scenario, rules))[0].stops[0].time_s
    red = Period(Caution.RED, stop_s + after_s, stop_s + 300)
    result, steps = watch(ruled(scenario, rules, periods=(red,)), sense=with_lights_on)
    assert result.stops[0].time_s < red.end_s < result.stops[0].left_s
    assert min(step.memory.history.parameters.charging for step in steps) > 0.97


def test_a_penalty_is_served_at_the_next_stop_and_planned_for_at_once(scenario):
    race = ruled(scenario, {}, events=Events(penalties=(Penalty(130, 25),)))
    result, steps = watch(race)
    assert result.stops[0].penalty_s == 25
    stops = [step.memory.target.plan.stints[0] for step in steps if step.observation.lap == 2]
    assert [round(each.standing_s - each.charge_s) for each in (stops[0], stops[-1])] == [5, 30]


def test_the_car_keeps_to_a_slow_zone_and_passes_nobody_there(scenario):
    zone = SlowZone(0.9 * scenario.setup.circuit.length_m, 300, 22)
    race = replace(
        lasting(scenario, 8), grid_position=25, events=Events(slow_zones=(ZoneSpell(20, 400, zone),))
    )
    result, steps = watch(race, policy=lookahead)
    assert not result.breaches
    within = [step for step in steps if step.observation.slow_zones and step.observation.sector == 0]
    assert within
    assert all(step.command.decision is None and step.command.target_mps[0] <= 22 for step in within)


def test_the_ledger_follows_a_late_report_that_the_driver_was_not_changed(scenario):
    def late(observation):
        return replace(observation, driver=0 if observation.lap > 4 else None)

    steps = watch(ruled(scenario, RULES["change by laps"][0], minutes=12), sense=late)[1]
    told, reported = (
        next(s for s in steps if s.observation.lap == lap).memory.history.ledger for lap in (4, 5)
    )
    assert (told.driver, told.changed_in_window, told.spell_s) == (1, True, 0)
    assert (reported.driver, reported.changed_in_window) == (0, False)
    assert reported.spell_s == reported.drivers[0].driven_s > 200


def test_the_leaders_finish_allows_for_a_compulsory_stop_that_is_still_to_come(scenario):
    rules = {"laps": 8, "drivers": crew(), "driver_change_laps": (4, 4), "driver_change_time": 400}
    leader = rival("1", [105] * 4 + [520] + [105] * 3, stops=(4,))
    race = replace(ruled(scenario, rules, minutes=60), timing=against(scenario, leader).timing)
    steps = watch(race)[1]
    assert {
        s.observation.lap - 1 + s.memory.target.plan.total_laps for s in steps if s.observation.lap <= 4
    } == {8}
