"""What-ifs, against the simulator's race in which the same thing happens."""

from dataclasses import replace

import pytest

from boxlap.wall.field import Runner
from boxlap.wall.requests import Topic, WhatIf
from boxlap.wall.what_if import NoAnswerError, WhatIfs
from controller.config.cautions import Caution
from controller.links.radio.messages import TowerRow
from controller.model.orders import Order, OrderKind
from hil.world.periods import Period
from hil.world.scenario import TimedOrder
from tests.boxlap.wall.recorded import recorded
from tests.races import against

BOX = WhatIf(Topic.BOX)


@pytest.fixture(scope="module")
def alone(scenario):
    return against(scenario, duration_s=2400.0)


@pytest.fixture(scope="module")
def raced(alone):
    return recorded(alone)


@pytest.fixture(scope="module")
def what_ifs(alone):
    return WhatIfs(alone.setup)


def best(options):
    return next(each for each in options if each["cost_s"] == 0)


def test_best_lap_to_box_and_its_laps_are_those_of_the_race(what_ifs, raced):
    controller, result = raced
    now, *later = what_ifs.answer(BOX, controller.live(2, 3))["options"]
    assert (now["name"], now["box_lap"]) == ("Box now", 2)
    assert now["cost_s"] > 0
    assert now["laps"] < best(later)["laps"] == pytest.approx(result.laps, abs=0.03)
    planned = next(each for each in later if each["box_lap"] == result.stops[0].lap)
    assert planned["cost_s"] < 1
    assert planned["standing_s"] == pytest.approx(result.stops[0].left_s - result.stops[0].time_s, abs=12)
    assert best(later)["spread"]["laps"][0] < result.laps < best(later)["spread"]["laps"][1]


def test_past_the_last_call_a_stop_now_is_on_the_next_lap(what_ifs, raced, alone):
    setup = replace(alone.setup)
    setup.__dict__["last_call"] = 3
    assert WhatIfs(setup).answer(BOX, raced[0].live(2, 4))["options"][0]["box_lap"] == 3


def test_standing_orders_hold_in_a_what_if_but_for_the_lap_that_it_asks_about(what_ifs, alone):
    orders = Order(1, OrderKind.CHARGE_TO, 0.8), Order(2, OrderKind.BOX)
    controller, result = recorded(replace(alone, orders=tuple(TimedOrder(330.0, each) for each in orders)))
    lap, stop = result.stops[0].lap, result.stops[0]
    live = controller.live(lap, 6)
    as_it_is = what_ifs.answer(WhatIf(Topic.CHARGER), live)["options"][0]
    assert (as_it_is["box_lap"], stop.soc_out) == (lap, pytest.approx(0.8, abs=0.01))
    assert as_it_is["standing_s"] == pytest.approx(stop.standing_s, abs=3)
    assert best(what_ifs.answer(BOX, live)["options"])["box_lap"] > lap


def test_caution_now_ends_as_the_race_with_that_caution(what_ifs, raced, alone):
    live = raced[0].live(6, 2)
    now_s = live.planning.observation.time_s
    green, *choices = what_ifs.answer(WhatIf(Topic.CAUTION, for_s=180.0), live)["options"]
    _, result = recorded(replace(alone, periods=(Period(Caution.YELLOW, now_s, now_s + 180.0),)))
    assert green["laps"] - result.laps > 0.1
    assert best(choices)["laps"] == pytest.approx(result.laps, abs=0.08)


def test_slower_charger_ends_as_the_race_with_that_charger(what_ifs, raced, alone):
    as_it_is, slower = what_ifs.answer(WhatIf(Topic.CHARGER, share=0.5), raced[0].live(2, 0))["options"]
    pack = replace(
        alone.pack, peak_power_w=alone.pack.peak_power_w / 2, knots_to_full_s=2 * alone.pack.knots_to_full_s
    )
    _, result = recorded(replace(alone, pack=pack), charging=0.5)
    assert as_it_is["laps"] - result.laps > 0.3
    assert slower["laps"] == pytest.approx(result.laps, abs=0.03)


def test_place_counts_the_cars_that_will_have_gone_further(what_ifs, raced):
    controller, result = raced
    ours_s = result.standing.time_s / result.standing.laps

    def rival(lap_s, next_stop_lap=99):
        row = TowerRow(
            car=str(lap_s), position=1, laps=0, crossed_s=0.0, lap_s=lap_s, next_stop_lap=next_stop_lap
        )
        return Runner(row, True, 0.0)

    def place(*rivals):
        found = best(what_ifs.answer(BOX, controller.live(1, 0, rivals))["options"])
        return found["position"], found["spread"]["position"]

    assert place(rival(0.9 * ours_s), rival(0.95 * ours_s), rival(1.1 * ours_s)) == (3, [3, 3])
    assert place(rival(0.95 * ours_s, next_stop_lap=3)) == (1, [1, 1])
    assert place(rival(ours_s))[1] == place(rival(0.95 * ours_s, next_stop_lap=None))[1] == [1, 2]


def test_time_lost_in_traffic_lowers_the_laps_and_widens_their_spread(what_ifs, raced):
    live = raced[0].live(2, 0)
    clear, held = (
        best(what_ifs.answer(BOX, replace(live, traffic_s=each_s))["options"]) for each_s in (0, 4)
    )
    assert held["finish_s"] - clear["finish_s"] == pytest.approx(2 * (clear["flag_laps"] - 1))
    assert held["spread"]["laps"][0] < held["laps"] < clear["spread"]["laps"][0]


def test_in_the_box_it_answers_all_but_when_to_box(what_ifs, raced):
    controller, result = raced
    live = controller.live(result.stops[0].lap + 1, None)
    as_it_is, slower = what_ifs.answer(WhatIf(Topic.CHARGER), live)["options"]
    assert slower["laps"] < as_it_is["laps"] == pytest.approx(result.laps, abs=0.03)
    assert len(what_ifs.answer(WhatIf(Topic.CAUTION, Caution.RED), live)["options"]) == 2
    with pytest.raises(NoAnswerError, match="in its box"):
        what_ifs.answer(BOX, live)
