"""The binding to the planner in C.

The plan keeps to these:
- The last lap starts before the flag, also when it is an out-lap. The exceptions are a car that is already in
  its box, and the last chance for a compulsory stop.
- `rules.margin_s` shrinks to a fifth on an in-lap that is already late. It shrinks to a fifth, and then to
  nothing, wherever it would break a rule or leave the car waiting for a lap.
- A wait for a closed pit lane is spent charging, in the stop before it.
- Under a time limit, a part of the last lap counts at that lap's mean speed.
- With heat it picks among the laps that are best for energy. It knows no lap that is shaped to save heat.
- A car that is over a limit cools in as few laps as it can, or else drives its slowest pace.
"""

import threading
import time
from ctypes import Array
from dataclasses import replace
from typing import Any

from controller.config.rules import Finish
from controller.model.heat import PerPart
from controller.model.library import (
    CCorrections,
    CCounts,
    CPlan,
    CRequest,
    CStint,
    CTemperatures,
    SolverError,
    Status,
    load_library,
)
from controller.model.setup import Setup
from controller.strategy.c_inputs import c_maps, c_rules
from controller.strategy.c_series import c_ledger, c_series, c_settled, work_of
from controller.strategy.plan import (
    AS_MODELLED,
    Corrections,
    Method,
    Phase,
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
_MOST_STINTS = 16384 + 2  # with a stop on each of BL_MAX_LAPS
_PER_THREAD = threading.local()


class Planner:
    def __init__(self, setup: Setup, cones: bool = True) -> None:
        """As published, it solves the paper's Problem 1, which takes no corrections.

        Without `cones`, the default planner's dynamic programme plans alone, with no generated solver.
        """
        self._setup, self._library, self._cones = setup, load_library(setup.library), cones
        self._c_maps, self._c_rules = c_maps(setup), c_rules(setup)
        self._heats = any(setup.thermal) and not setup.as_published

    def solve(
        self, state: RaceState, previous: Plan | None = None, corrections: Corrections = AS_MODELLED
    ) -> Plan:
        """The best plan. `previous` is a plan from a lap earlier, which Problem 1's search starts from."""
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
        now_c = state.temperature_c or self._setup.thermal.start_c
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
            without_cones=not self._cones,
            temperatures=CTemperatures(True, now_c, by.cooling, by.margin_k),
            ledger=c_ledger(self._setup, state),
            settled=c_settled(self._setup, state, by),
            **search,
        )
        request.rules.laps = state.race_laps or request.rules.laps
        if self._setup.rules.max_stint_kwh or self._setup.rules.max_race_kwh:
            request.rules.series = c_series(self._setup, by.reserve_j)
        result, stints = CPlan(), _room()
        status = Status(self._library.bl_plan_solve(self._c_maps, request, result, stints, len(stints)))
        if status is Status.NO_PLAN:
            return None
        if status not in _STATUS:
            raise SolverError(status.name.lower())
        return Plan(
            status=_STATUS[status],
            laps=result.laps,
            gap_laps=result.gap_laps,
            stints=self._stints(stints[: result.stops + 1]),
            stops=result.stops,
            finish_s=result.finish_s,
            base_lap_j=result.base_charge_s * power_w,
            in_lap_j=max(result.in_charge_s * power_w - maps.arrival_j, 0.0),
            price_s_per_j=result.price / power_w + 0.0,  # a level slope gives minus zero
            nodes=result.nodes,
            solve_ms=1e3 * (time.perf_counter() - started),
            broken=tuple(rule for bit, rule in enumerate(Rule) if result.broken >> bit & 1),
            runs_dry=status is Status.GET_HOME,
            method=tuple(Method)[result.method],
            cone_solves=result.cone_solves,
            heat_price=PerPart(*result.heat_s_per_j),
        )

    def _stints(self, stints: list[CStint]) -> tuple[Stint, ...]:
        keys = [bytes(each) for each in stints]  # most stints of a long race are alike
        made = {key: self._stint(each) for key, each in dict(zip(keys, stints, strict=True)).items()}
        *stopping, last = (made[key] for key in keys)
        laps = last.laps if self._setup.rules.finish is Finish.FLAG else stints[-1].laps
        final = replace(last, laps=laps, leave_j=0.0, standing_s=0.0, lost_s=0.0)
        return (*stopping, final) if laps or not stopping else tuple(stopping)

    def _stint(self, stint: CStint) -> Stint:
        floor_j, pack = self._setup.maps.floor_j, self._setup.pack
        heat = self._heat(stint) if self._heats else {}
        standing_s, lost_s = stint.standing_s, stint.lost_s
        if self._setup.as_published:  # Problem 1 knows only the time on the charger
            standing_s = stint.charge_s + (pack.connect_s if stint.laps else 0.0)
            lost_s = standing_s + self._setup.lane_loss_s
        return Stint(
            laps=int(stint.laps),
            charge_s=stint.charge_s,
            leave_j=floor_j + stint.leave_s * pack.peak_power_w,
            end_j=floor_j + stint.end_s * pack.peak_power_w,
            lap_j=stint.lap_charge_s * pack.peak_power_w,
            lap_time_s=stint.lap_time_s,
            standing_s=standing_s,
            driver=stint.driver if self._setup.drivers else None,
            work=work_of(stint.work),
            lost_s=lost_s,
            **heat,
        )

    def _heat(self, stint: CStint) -> dict[str, Any]:
        power_w, (battery, motor) = self._setup.pack.peak_power_w, self._setup.thermal
        phases = zip(stint.phase_laps[: stint.phases], stint.phase_charge_s[: stint.phases], strict=True)
        return {
            "charge_w": stint.power_share * power_w or None,
            "peak_battery_c": stint.peak_c[0] if battery else None,
            "peak_motor_c": stint.peak_c[1] if motor else None,
            "phases": tuple(Phase(laps, charge_s * power_w) for laps, charge_s in phases),
        }


def _room() -> Array[CStint]:
    """Room for any plan's stints. Making it takes longer than a short solve, so it is kept."""
    if not hasattr(_PER_THREAD, "stints"):
        _PER_THREAD.stints = (CStint * _MOST_STINTS)()
    room: Array[CStint] = _PER_THREAD.stints
    return room


def _a_lap_later(plan: Plan | None) -> CCounts:
    if plan is None or not plan.stops:
        return CCounts()
    laps = [int(stint.laps) for stint in plan.stints[: plan.stops]]
    laps[0] -= 1
    current, *middle = laps if laps[0] > 0 else laps[1:] or [0]
    return CCounts(current, len(middle), sum(middle))
