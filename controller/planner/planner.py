"""The binding to the branch and bound in C."""

import time
from dataclasses import replace

from controller.files.rules import Finish
from controller.maps.fits import LapMap
from controller.maps.maps import Maps
from controller.planner.plan import AS_MODELLED, Corrections, Plan, PlanStatus, RaceState, Stint
from controller.setup import Setup
from controller.solvers.library import (
    CCounts,
    CLapMap,
    CMaps,
    CPlan,
    CRequest,
    SolverError,
    Status,
    load_library,
)
from controller.vehicle.battery import Pack

_STATUS = {
    Status.OK: PlanStatus.OPTIMAL,
    Status.LIMIT: PlanStatus.LIMIT,
    Status.GET_HOME: PlanStatus.GET_HOME,
}


class Planner:
    def __init__(self, setup: Setup) -> None:
        maps, pack, finish, limits = setup.maps, setup.pack, setup.rules.finish, setup.limits
        self._library = load_library(setup.library)
        self._maps, self._pack, self._finish, self._limits = maps, pack, finish, limits
        self._c_maps = c_maps(maps, pack)
        lengths = range(maps.stint.least_laps, maps.stint.most_laps + 1)
        self._middle_stints = {
            laps: Stint(laps, maps.stint.best_charge_s(laps), pack.max_j) for laps in lengths
        }

    def solve(
        self, state: RaceState, previous: Plan | None = None, corrections: Corrections = AS_MODELLED
    ) -> Plan:
        """The best plan. `previous` is a plan from a lap earlier, which the search starts from."""
        if state.stood_s is None:
            return self._solve(state, previous, False)
        charge_s, full_j = float(self._pack.time_to_full_s(state.energy_j)), self._pack.max_j
        plan = self._solve(
            replace(state, time_left_s=state.time_left_s - charge_s, energy_j=full_j), None, False
        )
        stints = (Stint(0, charge_s, full_j), *plan.stints)
        return replace(plan, stints=stints, stops=plan.stops + 1, finish_s=plan.finish_s + charge_s)

    def alternative(
        self,
        state: RaceState,
        earliest: int,
        latest: int | None = None,
        corrections: Corrections = AS_MODELLED,
    ) -> Plan | None:
        """The best plan with its next stop after `earliest` to `latest` laps, if one keeps the rules."""
        plan = self._solve(state, None, True) if latest == 1 else None
        return None if plan is None or plan.status is PlanStatus.GET_HOME else plan

    def _solve(self, state: RaceState, previous: Plan | None, force_stop: bool) -> Plan:
        started = time.perf_counter()
        power_w = self._pack.peak_power_w
        request = CRequest(
            time_left_s=state.time_left_s,
            available_s=(state.energy_j - self._maps.floor_j) / power_w,
            kinetic_s=state.kinetic_j / power_w,
            flag_delay_s=state.flag_delay_s,
            take_flag=self._finish is Finish.FLAG,
            force_stop=force_stop,
            previous=_a_lap_later(previous),
            node_limit=self._limits.node_limit,
            time_limit_s=self._limits.time_limit_ms / 1e3,
        )
        result = CPlan()
        status = Status(self._library.bl_plan_solve(self._c_maps, request, result))
        if status not in _STATUS:
            raise SolverError(status.name.lower())
        return Plan(
            status=_STATUS[status],
            laps=result.laps,
            gap_laps=result.gap_laps,
            stints=self._stints(result),
            stops=result.stops,
            finish_s=result.finish_s,
            base_lap_j=result.base_charge_s * power_w,
            in_lap_j=result.in_charge_s * power_w - self._maps.arrival_j if result.stops else 0.0,
            price_s_per_j=result.price / power_w,
            nodes=result.nodes,
            solve_ms=1e3 * (time.perf_counter() - started),
        )

    def _stints(self, result: CPlan) -> tuple[Stint, ...]:
        final = Stint(round(result.final_laps) if self._finish is Finish.FLAG else result.final_laps, 0.0)
        if not result.stops:
            return (final,)
        counts = result.counts
        stints = [Stint(counts.current_laps, result.stop_s, self._pack.max_j)]
        if counts.middle_stints:
            shorter, longer_stints = divmod(counts.middle_laps, counts.middle_stints)
            if longer_stints:
                stints += [self._middle_stints[shorter + 1]] * longer_stints
            stints += [self._middle_stints[shorter]] * (counts.middle_stints - longer_stints)
        return (*stints, final) if final.laps else tuple(stints)


def _a_lap_later(plan: Plan | None) -> CCounts:
    if plan is None or not plan.stops:
        return CCounts()
    laps = [int(stint.laps) for stint in plan.stints[: plan.stops]]
    laps[0] -= 1
    current, *middle = laps if laps[0] else laps[1:] or [0]
    return CCounts(current, len(middle), sum(middle))


def _c_lap_map(lap_map: LapMap) -> CLapMap:
    return CLapMap(tuple(lap_map.charge_s), tuple(lap_map.time_s))


def c_maps(maps: Maps, pack: Pack) -> CMaps:
    stint, final = maps.stint, maps.final_stint
    return CMaps(
        base=_c_lap_map(maps.base_lap),
        in_lap=_c_lap_map(maps.in_lap),
        curve_level_s=tuple((pack.knots_j - maps.floor_j - maps.arrival_j) / pack.peak_power_w),
        curve_to_full_s=tuple(pack.knots_to_full_s),
        stint_root=tuple(stint.root.ravel()),
        full_charge_s=stint.full_charge_s,
        stint_least_laps=stint.least_laps,
        stint_most_laps=stint.most_laps,
        final_start_s=final.start_s,
        final_lap_s=final.lap_s,
        final_knee_laps=final.knee_laps,
        final_saving_s=final.saving_s,
        final_charge_s=final.charge_s,
        final_most_laps=final.most_laps,
    )
