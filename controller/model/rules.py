"""What each of the series' rules means. The planner's C states them once more, and the audit stands apart."""

import math
from enum import StrEnum

from controller.config.rules import Finish, Rules
from controller.config.tuning import TUNING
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


def has_deadlines(rules: Rules) -> bool:
    """Whether being late can break a rule."""
    return bool(rules.max_stint_time or rules.closures() or rules.min_stops)


def stint_ends_by_s(rules: Rules, context: PlanningContext) -> float:
    return context.stint_began_s + (rules.max_stint_time or math.inf)


def lane_is_open(rules: Rules, context: PlanningContext, entry_s: float) -> bool:
    return rules.pit_open(entry_s) and (context.lane_opens_s is None or entry_s > context.lane_opens_s)


def lane_closes_s(rules: Rules, after_s: float) -> float:
    return next((start_s for start_s, _ in rules.closures() if start_s > after_s), math.inf)


def least_stay_s(rules: Rules, stood_s: float) -> float:
    """How much longer a car in its box must stand."""
    return max(rules.min_stop_time + TUNING.stop_sd_s - stood_s, 0.0) if rules.min_stop_time else 0.0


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
