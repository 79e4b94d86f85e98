"""A race's maps and rules, as the planner in C takes them."""

import numpy as np

from controller.config.rules import Finish
from controller.model.library import CCharging, CFits, CLapMap, CMaps, CRules
from controller.model.maps.fits import LapMap
from controller.model.maps.maps import Maps
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.strategy.c_heat import c_parts
from controller.strategy.c_series import c_series

_NEVER_S = 1e9  # stands for an infinite time, which C source cannot hold as a number


def pit_lane_extra(setup: Setup, kind: LapKind) -> LapMap:
    """What an in-lap or an out-lap adds to a base lap of the same pace, at each knot of the base map."""
    maps, power_w = setup.maps, setup.pack.peak_power_w
    base, lap = (maps.reference.table(each) for each in (LapKind.BASE, kind))
    knots_j, paces_j = maps.base_lap.charge_s * power_w, base.used_j[::-1, -1]
    return LapMap(
        np.interp(knots_j, paces_j, lap.used_j[::-1, -1] - paces_j) / power_w,
        np.interp(knots_j, paces_j, (lap.elapsed_s[:, -1] - base.elapsed_s[:, -1])[::-1]),
    )


def c_maps(setup: Setup) -> CMaps:
    maps, pack = setup.maps, setup.pack
    return CMaps(
        base=_c_lap_map(maps.base_lap),
        in_lap=_c_lap_map(maps.in_lap),
        to_box=_c_lap_map(pit_lane_extra(setup, LapKind.IN)),
        from_box=_c_lap_map(pit_lane_extra(setup, LapKind.OUT)),
        curve_level_s=tuple((pack.knots_j - maps.floor_j) / pack.peak_power_w),
        curve_to_full_s=tuple(pack.knots_to_full_s),
        arrival_s=maps.arrival_j / pack.peak_power_w,
        connect_s=pack.connect_s,
        lane_s=setup.lane_s,
        fits=_c_fits(maps),
        parts=c_parts(setup),
        charging_heat_w=setup.vehicle.charging_heat_w(pack.peak_power_w),
    )


def c_rules(setup: Setup) -> CRules:
    rules = setup.rules
    closures = rules.closures()
    return CRules(
        take_flag=rules.finish is Finish.FLAG,
        laps=rules.laps or 0,
        charging=CCharging.FITTED if setup.as_published else CCharging[rules.charge.name],
        min_stops=rules.min_stops,
        min_stop_s=rules.min_stop_time,
        max_stint_s=rules.max_stint_time or 0.0,
        margin_s=rules.margin_s,
        closures=len(closures),
        closed_from_s=tuple(max(start_s, -_NEVER_S) for start_s, _ in closures),
        closed_until_s=tuple(min(end_s, _NEVER_S) for _, end_s in closures),
        series=c_series(setup),
    )


def _c_lap_map(lap_map: LapMap) -> CLapMap:
    return CLapMap(tuple(lap_map.charge_s), tuple(lap_map.time_s))


def _c_fits(maps: Maps) -> CFits:
    stint, final = maps.stint, maps.final_stint
    return CFits(
        stint_root=tuple(map(tuple, stint.root)),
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
