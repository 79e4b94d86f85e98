"""A plan without the solver: the last good plan's next stop, and the energy spread evenly up to it."""

import math

from controller.planner.plan import AS_MODELLED, Corrections, Plan, PlanStatus, RaceState, Stint
from controller.setup import Setup


def fallback_plan(
    setup: Setup, state: RaceState, previous: Plan | None, corrections: Corrections = AS_MODELLED
) -> Plan:
    """`previous` is the plan from a lap earlier. Beyond the next stop, this plan is only an estimate."""
    maps, power_w = setup.maps, setup.pack.peak_power_w
    available_s = max(state.energy_j - maps.floor_j, 0.0) / power_w
    usual_laps = min(
        range(maps.stint.least_laps, maps.stint.most_laps + 1), key=lambda n: _per_lap_s(setup, n)
    )
    usual_s = maps.final_stint.charge_s / usual_laps
    flag_s = max(state.time_left_s + state.flag_delay_s, 0.0)

    def lap_s(laps: int) -> float:
        return maps.base_lap.lap_s(available_s / laps)

    most_laps, to_flag = max(int(available_s / maps.base_lap.charge_s[0]), 1), 1
    while to_flag < most_laps and to_flag * lap_s(to_flag + 1) <= flag_s:
        to_flag += 1
    stints = () if previous is None else previous.stints[previous.stops_this_lap :]
    if previous is None or not stints or (previous.status is PlanStatus.FALLBACK and previous.stops_this_lap):
        laps = round(available_s / usual_s)
    else:
        laps = int(stints[0].laps) - (not previous.stops_this_lap)
    laps = min(max(laps, 1), most_laps)
    # A stop must win back, in laps on a full battery, what stretching this stint to the flag would give.
    after_stop_s = flag_s - laps * lap_s(laps) - maps.stint.full_charge_s - setup.pack.connect_s
    stop = after_stop_s > max(maps.final_stint.driving_s(to_flag - laps), 0.0)

    laps = laps if stop else to_flag
    lap_j, finish_s = available_s * power_w / laps, laps * lap_s(laps)
    later_laps = math.ceil((flag_s - finish_s) / _per_lap_s(setup, usual_laps)) if stop else 0
    return Plan(
        status=PlanStatus.FALLBACK,
        laps=laps + later_laps if stop else min(laps, max(state.time_left_s, 0.0) / lap_s(laps)),
        gap_laps=0.0,
        stints=(Stint(laps, maps.stint.full_charge_s, setup.pack.max_j), Stint(later_laps, 0.0))
        if stop
        else (Stint(laps, 0.0),),
        stops=int(stop),
        finish_s=flag_s if stop else finish_s,
        base_lap_j=lap_j,
        in_lap_j=min(lap_j + state.kinetic_j - maps.arrival_j, usual_s * power_w + state.kinetic_j)
        if stop
        else 0.0,
        price_s_per_j=1 / power_w,
        nodes=0,
        solve_ms=0.0,
    )


def _per_lap_s(setup: Setup, laps: int) -> float:
    charge_s = setup.maps.stint.best_charge_s(laps)
    return (setup.maps.stint.driving_s(laps, charge_s) + charge_s) / laps
