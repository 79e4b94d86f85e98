"""A plan when the solver gives none: the planner's dynamic programme alone, or else the way home."""

import math
from dataclasses import replace

from controller.errors import BoxlapError
from controller.model.library import SolverError
from controller.model.series import work_of_a_stop
from controller.model.setup import Setup
from controller.strategy.plan import AS_MODELLED, Corrections, Plan, PlanStatus, RaceState, Stint
from controller.strategy.planner import Planner


def fallback_plan(setup: Setup, state: RaceState, corrections: Corrections = AS_MODELLED) -> Plan:
    """It keeps the rules if it can, and otherwise names those that it breaks."""
    try:
        plan = Planner(replace(setup, as_published=False), cones=False).solve(state, None, corrections)
    except (SolverError, BoxlapError):
        return _way_home(setup, state)
    return replace(plan, status=PlanStatus.FALLBACK, method=None)


def _way_home(setup: Setup, state: RaceState) -> Plan:
    """The most sparing in-lap and a full charge; in the box, the charge and then that lap.

    It trusts as little as it can, since the planner has refused the state or the corrections.
    """
    maps, pack = setup.maps, setup.pack
    lap_j, lap_time_s = maps.base_lap.charge_s.item(0) * pack.peak_power_w, maps.base_lap.time_s.item(0)
    in_lap_j = maps.in_lap.charge_s.item(0) * pack.peak_power_w - maps.arrival_j
    in_lap_s = maps.in_lap.time_s.item(0) - pack.connect_s

    def filling(laps: int, end_j: float) -> Stint:
        charge_s = float(pack.time_to_full_s(end_j)) if setup.rules.plugs_in else setup.rules.swap_time or 0.0
        standing_s = max(charge_s + laps * pack.connect_s, setup.rules.min_stop_time)
        charge_s = standing_s - laps * pack.connect_s
        lap = laps * lap_j, laps * lap_time_s
        return Stint(laps, charge_s, pack.max_j, end_j, *lap, standing_s, work=work_of_a_stop(setup))

    energy_j = state.energy_j if math.isfinite(state.energy_j) else pack.min_j
    stints: tuple[Stint, ...] = (filling(1, max(energy_j - in_lap_j, 0.0)),)
    if state.stood_s is not None:
        stints = (filling(0, energy_j), filling(1, pack.max_j - in_lap_j))
    return Plan(
        status=PlanStatus.FALLBACK,
        laps=1.0,
        gap_laps=0.0,
        stints=stints,
        stops=len(stints),
        finish_s=sum(each.standing_s for each in stints[:-1]) + in_lap_s,
        base_lap_j=lap_j,
        in_lap_j=in_lap_j,
        price_s_per_j=maps.reference.price(maps.reference.slowest),
        nodes=0,
        solve_ms=0.0,
        runs_dry=True,
    )
