"""The crew's orders in whole races."""

from dataclasses import replace

import pytest

from controller.model.decision import Action
from controller.model.orders import Order, OrderKind
from controller.model.setup import Setup
from controller.tactics.policy import lookahead
from controller.units import J_PER_KWH
from hil.world.scenario import TimedOrder
from tests.controller.test_series_in_the_loop import crew, ruled
from tests.loops import alone, lasting, watch


def ordered(scenario, *orders, rules=None, among=alone, **changes):
    """Each order is a time, a kind and perhaps a value."""
    timed = tuple(
        TimedOrder(at_s, Order(n, OrderKind(kind), *value)) for n, (at_s, kind, *value) in enumerate(orders)
    )
    result, steps = watch(ruled(scenario, rules or {}, among, orders=timed, **changes), policy=lookahead)
    assert result.finished
    assert [each.number for each in result.replies] == list(range(len(orders)))
    return result, steps


@pytest.fixture(scope="module")
def free(scenario):
    return ordered(scenario)


def lap_begins_s(steps, lap):
    return next(step.observation.time_s for step in steps if step.observation.lap == lap)


def test_box_brings_the_car_in_on_that_lap_and_only_then(scenario, free):
    result, _ = ordered(scenario, (130, "box"))
    assert result.replies[0].accepted
    assert result.stops[0].lap == 2 < free[0].stops[0].lap
    assert result.stops[1].lap > 4


def test_box_after_the_last_call_is_for_the_next_lap_and_says_so(scenario, free, monkeypatch):
    monkeypatch.setattr(Setup, "last_call", property(lambda setup: 5))
    late = next(
        s for s in free[1] if (s.observation.lap, s.observation.sector) == (2, scenario.setup.last_call + 1)
    )
    result, _ = ordered(scenario, (late.observation.known_s - 1, "box"))
    assert "too late for this lap" in result.replies[0].reason
    assert result.stops[0].lap == 3


@pytest.mark.parametrize("kind", ["box", "stay_out"])
def test_a_call_that_reaches_the_car_in_its_box_is_refused_and_not_kept_for_the_out_lap(scenario, free, kind):
    result, _ = ordered(scenario, (free[0].stops[0].time_s + 10, kind))
    assert not result.replies[0].accepted
    assert "in its box" in result.replies[0].reason
    assert result.finish_s == free[0].finish_s


def test_stay_out_moves_the_stop_while_the_battery_allows_and_is_then_refused(scenario, free):
    planned = free[0].stops[0].lap
    times_s = [lap_begins_s(free[1], planned - 2) + 20 + 60 * k for k in range(18)]
    result, _ = ordered(scenario, *((each_s, "stay_out") for each_s in times_s))
    refusals = [each.reason for each in result.replies if not each.accepted]
    assert result.stops[0].lap > planned
    assert any("would strand the car" in each for each in refusals)
    assert min(each.soc for each in result.trace) >= 0.05


def test_the_crew_may_break_a_rule_and_is_told_which(scenario):
    result, _ = ordered(scenario, (30, "box"), rules={"pit_window": (400, 1500)})
    assert result.replies[0].accepted
    assert "pit_lane" in result.replies[0].reason
    assert result.stops[0].lap == 1


def test_charge_to_sets_the_next_stop_alone(scenario):
    result, _ = ordered(scenario, (30, "charge_to", 0.3))
    assert result.stops[0].soc_out == pytest.approx(0.3, abs=0.003)
    assert result.stops[1].soc_out > 0.35


def test_a_reserve_is_held_to_the_flag(scenario, free):
    result, _ = ordered(scenario, (30, "reserve", 2))
    held = 2 * J_PER_KWH / scenario.pack.capacity_j
    lowest = [min(each.soc for each in race.trace) for race in (result, free[0])]
    assert lowest[0] - lowest[1] == pytest.approx(held, abs=0.01)


@pytest.mark.parametrize(("kind", "factor"), [("push", 1.05), ("save", 0.95)])
def test_push_and_save_change_the_energy_of_a_lap_until_auto(scenario, free, kind, factor):
    _, steps = ordered(scenario, (0, kind), (100, "auto"))
    assert steps[1].command.lap_energy_j == pytest.approx(factor * free[1][1].command.lap_energy_j, rel=0.005)
    assert steps[-1].memory.orders == replace(
        free[1][-1].memory.orders, stops_made=steps[-1].memory.orders.stops_made
    )


def test_no_overtaking_holds_until_it_is_lifted(scenario):
    orders = (0, "no_overtaking"), (300, "no_overtaking", 0)
    result, _ = ordered(scenario, *orders, among=lasting, grid_position=28, minutes=10)
    tries_s = [each.time_s for each in result.decisions if each.action is Action.OVERTAKE]
    assert min(tries_s) > 300
    assert any(each.time_s < 300 for each in result.decisions if each.action is Action.STAY_BEHIND)


def test_the_car_saves_until_a_charger_that_is_out_works_again(scenario, free):
    back_s = free[0].stops[0].time_s + 200
    result, _ = ordered(scenario, (30, "charger_out", back_s - 30))
    assert result.stops[0].time_s + scenario.pack.connect_s > back_s - 30


def test_a_wait_for_the_charger_is_not_time_on_it(scenario):
    rules = {"max_charge_time": 150, "pit_window": (600, 700)}
    planned = ordered(scenario, rules=rules)[0].stops[0]
    result, _ = ordered(scenario, (planned.time_s - 1, "charger_out", 120), rules=rules)
    assert not result.breaches
    assert result.stops[0].soc_out == pytest.approx(planned.soc_out, abs=0.02)


def test_with_the_charger_out_for_good_the_battery_is_made_to_last(scenario):
    result, _ = ordered(scenario, (30, "charger_out"), minutes=25)
    assert (result.replies[0].accepted, result.replies[0].reason, result.stops) == (True, "", ())


def test_news_of_the_charger_is_accepted_with_a_warning_if_the_battery_cannot_last(scenario):
    race = ruled(scenario, {}, minutes=60, orders=(TimedOrder(30, Order(1, OrderKind.CHARGER_OUT)),))
    (reply,) = watch(race)[0].replies
    assert reply.accepted
    assert "would not last" in reply.reason


def test_the_next_driver_takes_over_though_slower(scenario):
    result, _ = ordered(scenario, (30, "next_driver", 1), rules={"drivers": crew()})
    assert result.stops[0].driver == "B"


def test_the_next_driver_may_be_named_after_the_last_call(scenario, monkeypatch):
    monkeypatch.setattr(Setup, "last_call", property(lambda setup: 5))
    steps = ordered(scenario, rules={"drivers": crew()})[1]
    late = next(each for each in steps if each.command.box and each.observation.sector == 7)
    result, _ = ordered(scenario, (late.observation.known_s - 1, "next_driver", 1), rules={"drivers": crew()})
    assert result.replies[0].accepted
    assert result.stops[0].driver == "B"


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (("charge_to", 1.5), "from 0.05 to 0.95"),
        (("charge_to",), "from 0.05 to 0.95"),
        (("reserve", 26), "would strand"),
        (("reserve", -1), "reserve in kWh"),
        (("push", 3), "share of energy"),
        (("next_driver", 0), "no such driver"),
        (("flag", 2), "for the supervisor"),
    ],
)
def test_a_refused_order_has_its_reason_and_changes_nothing(scenario, free, order, reason):
    result, _ = ordered(scenario, (30, *order))
    assert not result.replies[0].accepted
    assert reason in result.replies[0].reason
    assert result.finish_s == free[0].finish_s
