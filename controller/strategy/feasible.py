"""Whether the rules can be met at all, judged from the start of the race."""

from dataclasses import replace
from typing import Any

from controller.model.heat import ThermalParts
from controller.model.library import SolverError
from controller.model.rules import MOST_IDLE_LAPS
from controller.model.setup import Setup
from controller.strategy.plan import Plan, PlanStatus, RaceState
from controller.strategy.planner import Planner
from controller.units import format_clock

_CONSTRAINTS = ("pit_closed", "pit_window", "max_stint_time", "min_stop_time", "min_stops")


def refusal(setup: Setup, start_j: float) -> str | None:
    """Why this car cannot race under these rules; None if it can."""
    rules = setup.rules
    setup = replace(setup, thermal=ThermalParts())  # time spent cooling is not idle
    if rules.pit_window and rules.pit_window[0] >= setup.duration_s:
        opens, ends = format_clock(rules.pit_window[0]), format_clock(setup.duration_s)
        return f"pit_window opens at {opens}, but the race ends at {ends}"
    unset = {key: type(rules).model_fields[key].default for key in _CONSTRAINTS}
    clashing = [key for key in _CONSTRAINTS if getattr(rules, key) != unset[key]]

    def works_with(keys: list[str]) -> bool:
        dropped: dict[str, Any] = {key: value for key, value in unset.items() if key not in keys}
        return _can_race(replace(setup, rules=rules.model_copy(update=dropped)), start_j)

    if not clashing or works_with(clashing) or not works_with([]):
        return None
    for key in tuple(clashing):
        if not works_with(others := [each for each in clashing if each != key]):
            clashing = others
    together = " together" if len(clashing) > 1 else ""
    length = f"{rules.laps} laps" if rules.laps else format_clock(setup.duration_s)
    return f"this car cannot race for {length} and keep to {' and '.join(reversed(clashing))}{together}"


def idle_s(setup: Setup, state: RaceState, plan: Plan) -> float:
    """The longest that a plan waits: in the box with a full battery and its time served, or for the flag."""
    pack, rules = setup.pack, setup.rules
    waits_s = [
        stint.charge_s - max(float(pack.time_to_full_s(stint.end_j)), rules.min_stop_time - pack.connect_s)
        for stint in plan.stints[: plan.stops]
    ]
    if not rules.laps or state.laps_done + plan.total_laps < rules.laps:
        waits_s.append(state.time_left_s - plan.finish_s)
    return max([0.0, *waits_s])


def _can_race(setup: Setup, start_j: float) -> bool:
    start = RaceState(setup.duration_s, start_j, setup.vehicle.kinetic_j(setup.rolling_start_mps))
    try:
        plan = Planner(setup).solve(start)
    except SolverError:
        return False
    if plan.broken or plan.status is PlanStatus.GET_HOME:
        return False
    return idle_s(setup, start, plan) <= MOST_IDLE_LAPS * float(setup.maps.base_lap.time_s[0])
