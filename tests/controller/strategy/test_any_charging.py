"""The planner knows three kinds of plan. Here a stop may go from any level to any higher one."""

import numpy as np
import pytest

from controller.strategy.planner import Planner
from tests.controller.strategy.cases import HOUR_S, ruled, state, with_battery
from tests.controller.strategy.enumeration import Enumeration

LEVELS = 150


def least_time_s(race, start):
    """For a race by laps with a stop, by dynamic programming on a grid of levels."""
    maps, pack, rules = Enumeration(race, start), race.pack, race.rules
    levels_j = np.linspace(maps.empty_j, pack.max_j, LEVELS)
    charge_s = pack.time_to_full_s(levels_j)[:, None] - pack.time_to_full_s(levels_j)
    stop_s = np.where(charge_s >= 0, np.maximum(pack.connect_s + charge_s, rules.min_stop_time), np.inf)
    middles = {
        laps: np.interp(levels_j[:, None] - levels_j, used_j - 1, time_s, left=np.inf)
        for laps, (used_j, time_s, _) in maps.later_stints(final=False).items()
    }
    finals, best_s = maps.later_stints(final=True), np.inf
    arrival_s = np.full(
        (rules.laps + len(middles), rules.min_stops + 2, LEVELS), np.inf
    )  # [laps, stops, level]
    for laps, kinks_j, time_s, allowed in maps.current_stints():
        arrival_s[laps, 1] = np.interp(
            levels_j, kinks_j[allowed(time_s)], time_s[allowed(time_s)], right=np.inf
        )
    for done in range(1, rules.laps):
        for stops in range(1, rules.min_stops + 2):
            leave_s = np.min(arrival_s[done, stops, :, None] + stop_s, axis=0)
            for laps, driving_s in middles.items():
                to_s = arrival_s[done + laps, min(stops + 1, rules.min_stops + 1)]
                np.minimum(to_s, np.min(leave_s[:, None] + driving_s, axis=0), out=to_s)
            if stops >= rules.min_stops and rules.laps - done in finals:
                used_j, time_s, _ = finals[rules.laps - done]
                best_s = min(
                    best_s, np.min(leave_s + np.interp(levels_j - maps.floor_j, used_j, time_s, left=np.inf))
                )
    return best_s


@pytest.mark.parametrize("battery", [None, "strong taper"])
@pytest.mark.parametrize("rules", [{"laps": 30}, {"laps": 17}, {"laps": 30, "min_stops": 4}], ids=str)
def test_no_other_way_to_charge_is_quicker_on_a_tapering_charger(setup, battery, rules):
    race = ruled(with_battery(setup, battery) if battery else setup, **rules)
    start = state(race, 3 * HOUR_S, 0.8)
    assert 0 <= least_time_s(race, start) - Planner(race).solve(start).finish_s + 0.002 < 2


@pytest.mark.parametrize(
    "rules",
    [
        {"laps": 8, "min_stops": 3},
        {"laps": 12, "min_stops": 2},
        {"laps": 20, "max_stint_time": 360},
        {"laps": 30, "min_stops": 5, "min_stop_time": 90},
    ],
    ids=str,
)
def test_energy_is_carried_over_stops_that_only_the_rules_ask_for(setup, rules):
    race = ruled(setup, **rules)
    start = state(race, 3 * HOUR_S, 0.95)
    assert Planner(race).solve(start).finish_s == pytest.approx(least_time_s(race, start), rel=0.002)
