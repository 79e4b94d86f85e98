"""Whether the rules can be met at all, judged from the start of the race."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from controller.config.rules import Charging, Rules
from controller.model.heat import ThermalParts
from controller.model.library import SolverError
from controller.model.rules import MOST_IDLE_LAPS
from controller.model.setup import Setup
from controller.model.stop import job_times_s
from controller.strategy.plan import Plan, PlanStatus, RaceState
from controller.strategy.planner import Planner
from controller.units import format_clock

# Those that come first are the first to be cleared of blame.
_RULE_KEYS = (
    *("pit_closed", "pit_window", "max_stint_time", "min_stop_time", "min_stops", "max_stops", "packs"),
    *("max_charge_kwh", "max_charge_time", "max_stint_kwh", "max_race_kwh"),
    *("driver_change_laps", "driver_change_window"),
)
_DRIVER_KEYS = ("min_rest", "max_spell", "min_time", "max_time")
_NO_CHARGE = 'charge = "none"'


def refusal(setup: Setup, start_j: float) -> str | None:
    """Why this car cannot race under these rules; None if it can."""
    rules = setup.rules
    setup = replace(setup, thermal=ThermalParts())  # time spent cooling is not idle
    if rules.pit_window and rules.pit_window[0] >= setup.duration_s:
        opens, ends = format_clock(rules.pit_window[0]), format_clock(setup.duration_s)
        return f"pit_window opens at {opens}, but the race ends at {ends}"
    in_force = _constraints(setup)
    clashing = list(in_force)

    def works_with(keys: list[str]) -> bool:
        eased = setup
        for key in in_force.keys() - keys:
            eased = in_force[key](eased)
        return _can_race(eased, start_j)

    if not clashing or works_with(clashing) or not works_with([]):
        return None
    for key in tuple(clashing):
        if not works_with(others := [each for each in clashing if each != key]):
            clashing = others
    together = " together" if len(clashing) > 1 else ""
    length = f"{rules.laps} laps" if rules.laps else format_clock(setup.duration_s)
    return f"this car cannot race for {length} and keep to {' and '.join(reversed(clashing))}{together}"


def _constraints(setup: Setup) -> dict[str, Callable[[Setup], Setup]]:
    """The name of each key in force, and how to take it away."""
    found: dict[str, Callable[[Setup], Setup]] = {}
    for key in _RULE_KEYS:
        if getattr(setup.rules, key) != (unset := Rules.model_fields[key].default):
            found[key] = partial(_with_rule, key, unset)
    if setup.rules.charge is Charging.NONE:
        found[_NO_CHARGE] = partial(_with_rule, "charge", Charging.NEEDED)
    for key in _DRIVER_KEYS:
        if any(getattr(each, key) for each in setup.drivers):
            found[f"drivers.{key}"] = partial(_without_driver_key, key)
    return found


def _with_rule(key: str, value: object, setup: Setup) -> Setup:
    return replace(setup, rules=setup.rules.model_copy(update={key: value}))


def _without_driver_key(key: str, setup: Setup) -> Setup:
    unset = {key: type(setup.drivers[0]).model_fields[key].default}
    return replace(setup, drivers=tuple(each.model_copy(update=unset) for each in setup.drivers))


def idle_s(setup: Setup, state: RaceState, plan: Plan) -> float:
    """The longest that a plan waits: in the box with a full battery and its work done, or for the flag."""
    pack, rules, waits_s = setup.pack, setup.rules, [0.0]
    for stint in plan.stints[: plan.stops]:
        before_s, after_s = pack.time_to_full_s([stint.end_j, stint.leave_j]).tolist()
        limited = rules.charge is Charging.NONE or rules.max_charge_kwh or rules.max_charge_time
        charge_s = before_s - after_s if limited else before_s
        work_s = job_times_s(setup, stint.work)[0]
        waits_s.append(stint.charge_s - max(charge_s, work_s, rules.min_stop_time - pack.connect_s))
    if not rules.laps or state.laps_done + plan.total_laps < rules.laps:
        waits_s.append(state.time_left_s - plan.finish_s)
    return max(waits_s)


def _can_race(setup: Setup, start_j: float) -> bool:
    start = RaceState(setup.duration_s, start_j, setup.vehicle.kinetic_j(setup.rolling_start_mps))
    try:
        plan = Planner(setup).solve(start)
    except SolverError:
        return False
    if plan.broken or plan.status is PlanStatus.GET_HOME:
        return False
    return idle_s(setup, start, plan) <= MOST_IDLE_LAPS * float(setup.maps.base_lap.time_s[0])
