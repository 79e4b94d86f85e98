"""The binding to the planner in C."""

import time

from controller.config.rules import Finish
from controller.model.library import (
    CCorrections,
    CCounts,
    CPlan,
    CRequest,
    CStint,
    SolverError,
    Status,
    load_library,
)
from controller.model.setup import Setup
from controller.strategy.c_inputs import c_maps, c_rules
from controller.strategy.plan import (
    AS_MODELLED,
    Corrections,
    Method,
    Plan,
    PlanStatus,
    RaceState,
    Rule,
    Stint,
)

_STATUS = {
    Status.OK: PlanStatus.OPTIMAL,
    Status.LIMIT: PlanStatus.LIMIT,
    Status.BREAKS_RULES: PlanStatus.BREAKS_RULES,
    Status.GET_HOME: PlanStatus.GET_HOME,
}
_USUAL_STINTS = 128  # a plan with more is solved again, with room for them all


class Planner:
    def __init__(self, setup: Setup) -> None:
        """As published, it solves the paper's Problem 1, which takes no corrections."""
        self._setup, self._library = setup, load_library(setup.library)
        self._c_maps, self._c_rules = c_maps(setup), c_rules(setup.rules, setup.as_published)

    def solve(
        self, state: RaceState, previous: Plan | None = None, corrections: Corrections = AS_MODELLED
    ) -> Plan:
        """The best plan. `previous` is a plan from a lap earlier, which the search starts from."""
        plan = self._solve(state, corrections, previous=_a_lap_later(previous))
        assert plan is not None  # only a stop that is asked for can leave no plan
        return plan

    def alternative(
        self,
        state: RaceState,
        earliest: int,
        latest: int | None = None,
        corrections: Corrections = AS_MODELLED,
    ) -> Plan | None:
        """The best plan with its next stop after `earliest` to `latest` laps, if one keeps the rules.

        Without `latest` it need not stop at all. The car must be on the track.
        """
        if latest is not None and latest < 1:
            return None
        return self._solve(state, corrections, earliest_stop=max(earliest, 1), latest_stop=latest or 0)

    def _solve(self, state: RaceState, by: Corrections, **search: CCounts | int) -> Plan | None:
        started = time.perf_counter()
        by = AS_MODELLED if self._setup.as_published else by
        maps, limits, power_w = self._setup.maps, self._setup.limits, self._setup.pack.peak_power_w
        request = CRequest(
            rules=self._c_rules,
            corrections=CCorrections(by.energy, by.lap_time, by.charging, by.reserve_j / power_w),
            time_left_s=state.time_left_s,
            available_s=(state.energy_j - maps.floor_j) / power_w,
            kinetic_s=state.kinetic_j / power_w,
            flag_delay_s=state.flag_delay_s,
            elapsed_s=state.elapsed_s,
            stint_s=state.stint_s,
            closed_for_s=state.closed_for_s,
            laps_done=state.laps_done,
            stops_made=state.stops_made,
            in_box=state.stood_s is not None,
            stood_s=state.stood_s or 0.0,
            node_limit=limits.node_limit,
            time_limit_s=limits.time_limit_ms / 1e3,
            **search,
        )
        request.rules.laps = state.race_laps or request.rules.laps
        result, room = CPlan(), _USUAL_STINTS
        while True:
            stints = (CStint * room)()
            status = Status(self._library.bl_plan_solve(self._c_maps, request, result, stints, room))
            if status is Status.NO_PLAN:
                return None
            if status not in _STATUS:
                raise SolverError(status.name.lower())
            if result.stops < room:
                break
            room = 2 * result.stops
        return Plan(
            status=_STATUS[status],
            laps=result.laps,
            gap_laps=result.gap_laps,
            stints=self._stints(stints[: result.stops + 1]),
            stops=result.stops,
            finish_s=result.finish_s,
            base_lap_j=result.base_charge_s * power_w,
            in_lap_j=max(result.in_charge_s * power_w - maps.arrival_j, 0.0),
            price_s_per_j=result.price / power_w,
            nodes=result.nodes,
            solve_ms=1e3 * (time.perf_counter() - started),
            broken=tuple(rule for bit, rule in enumerate(Rule) if result.broken >> bit & 1),
            runs_dry=status is Status.GET_HOME,
            method=tuple(Method)[result.method],
        )

    def _stints(self, stints: list[CStint]) -> tuple[Stint, ...]:
        floor_j, power_w = self._setup.maps.floor_j, self._setup.pack.peak_power_w
        *stopping, last = stints
        laps = round(last.laps) if self._setup.rules.finish is Finish.FLAG else last.laps
        final = Stint(laps, 0.0, 0.0, floor_j + last.end_s * power_w)
        earlier = tuple(
            Stint(
                int(each.laps),
                each.charge_s,
                floor_j + each.leave_s * power_w,
                floor_j + each.end_s * power_w,
            )
            for each in stopping
        )
        return (*earlier, final) if final.laps or not earlier else earlier


def _a_lap_later(plan: Plan | None) -> CCounts:
    if plan is None or not plan.stops:
        return CCounts()
    laps = [int(stint.laps) for stint in plan.stints[: plan.stops]]
    laps[0] -= 1
    current, *middle = laps if laps[0] > 0 else laps[1:] or [0]
    return CCounts(current, len(middle), sum(middle))
