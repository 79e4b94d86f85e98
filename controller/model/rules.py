"""What each of the series' rules means. The planner's C states them once more, and the audit stands apart."""

import math
from enum import StrEnum

from controller.config.cautions import Caution
from controller.config.rules import Finish, Rules
from controller.model.state import PlanningContext, RaceEnd

MOST_IDLE_LAPS = 2  # of the slowest: a car that stands for longer is no longer racing


class Rule(StrEnum):
    """The rules that a plan may have to break, in the order of their bits in boxlap.h."""

    MAX_STINT_TIME = "max_stint_time"
    MIN_STOPS = "min_stops"
    PIT_LANE = "pit_lane"  # the window, a closed period, or race control's closure
    MAX_STOPS = "max_stops"
    DRIVER_TIME = "driver_time"  # `max_time`, `max_spell` or `min_rest`
    DRIVER_MIN_TIME = "driver_min_time"
    DRIVER_CHANGE = "driver_change"
    ENERGY_LIMIT = "energy_limit"  # `max_stint_kwh` or `max_race_kwh`


def _stint_limits_s(rules: Rules, context: PlanningContext) -> dict[Rule, float]:
    return {
        Rule.MAX_STINT_TIME: context.stint_began_s + (rules.max_stint_time or math.inf),
        Rule.DRIVER_TIME: context.driver_until_s,
    }


def stint_ends_by_s(rules: Rules, context: PlanningContext) -> float:
    return min(_stint_limits_s(rules, context).values())


def overruns(rules: Rules, context: PlanningContext, end_s: float) -> set[Rule]:
    """The rules that a stint breaks by lasting until then."""
    return {rule for rule, limit_s in _stint_limits_s(rules, context).items() if end_s > limit_s}


def may_stop_again(rules: Rules, context: PlanningContext) -> bool:
    return rules.max_stops is None or context.stops_made < rules.max_stops


def may_work(rules: Rules, caution: Caution | None) -> bool:
    return rules.work_under_red or caution is not Caution.RED


def lane_is_open(rules: Rules, context: PlanningContext, entry_s: float) -> bool:
    return rules.pit_open(entry_s) and (context.lane_opens_s is None or entry_s > context.lane_opens_s)


def lane_closes_s(rules: Rules, after_s: float) -> float:
    return next((start_s for start_s, _ in rules.closures() if start_s > after_s), math.inf)


def owes_a_stop(rules: Rules, context: PlanningContext) -> bool:
    return context.stops_made < rules.min_stops


def may_block(rules: Rules, lapping_us: bool) -> bool:
    return not (lapping_us and rules.blue_flags)


def takes_the_flag(rules: Rules) -> bool:
    """Whether the car must reach the line after the leader. Otherwise the race stops dead at its limit."""
    return rules.finish is Finish.FLAG


def flag_s(rules: Rules, end: RaceEnd) -> float:
    return end.due_s + end.flag_delay_s * takes_the_flag(rules)


def is_over(rules: Rules, end: RaceEnd, time_s: float, laps_done: int) -> bool:
    """For a car at the line."""
    return time_s >= flag_s(rules, end) or laps_done >= (end.laps or math.inf)
