"""Loads libboxlap. The structures here mirror codegen/c/boxlap.h, which documents them."""

import ctypes
from ctypes import POINTER, Structure, c_double, c_int, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

from controller.config.crew import MOST_DRIVERS
from controller.config.rules import MOST_PACKS
from controller.config.thermal import MOST_DERATE_POINTS
from controller.errors import BoxlapError
from controller.model.maps.fits import LAP_PIECES
from controller.model.vehicle.battery import CURVE_KNOTS

CLOSURES = 32
PHASES = 5


class Status(IntEnum):
    OK = 0
    LIMIT = 1
    GET_HOME = 2
    FAILED = 3
    BAD_INPUT = 4
    BREAKS_RULES = 5
    NO_PLAN = 6


class CCharging(IntEnum):
    NEEDED = 0
    FULL = 1
    FITTED = 2
    NONE = 3
    SWAP = 4


class SolverError(Exception):
    """A solve gave nothing that may be used."""


def c_fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class CRoad(Structure):
    _fields_ = (("stages", c_int), *c_fields(c_void_p, "step_m curvature_1pm"), ("gap_s", c_double))


class CRun(Structure):
    _fields_ = (
        *c_fields(c_void_p, "speed_mps elapsed_s used_j"),
        *c_fields(c_double, "road_j brake_j powertrain_j aux_j"),
    )


class CConditions(Structure):
    _fields_ = (("road", CRoad), *c_fields(c_void_p, "gradient banking_rad"), ("power_share", c_double))


class CHeat(Structure):
    _fields_ = c_fields(c_void_p, "battery_j motor_j")


class CLapMap(Structure):
    _fields_ = c_fields(c_double * LAP_PIECES, "charge_s time_s")


class CFits(Structure):
    _fields_ = (
        ("stint_root", c_double * 3 * 3),
        ("full_charge_s", c_double),
        *c_fields(c_int, "stint_least_laps stint_most_laps"),
        *c_fields(c_double, "final_start_s final_lap_s final_knee_laps final_saving_s final_charge_s"),
        ("final_most_laps", c_int),
    )


class CPart(Structure):
    _fields_ = (
        *c_fields(c_double, "capacity_j_k cooling_w_k coolant_c start_c max_c"),
        ("derates", c_int),
        *c_fields(c_double * MOST_DERATE_POINTS, "derate_c derate_share"),
        *c_fields(c_double * LAP_PIECES, "lap_j to_box_j from_box_j line_k peak_k in_peak_k derated_c"),
    )


class CMaps(Structure):
    _fields_ = (
        *c_fields(CLapMap, "base in_lap to_box from_box"),
        *c_fields(c_double * CURVE_KNOTS, "curve_level_s curve_to_full_s"),
        *c_fields(c_double, "arrival_s connect_s lane_s"),
        ("fits", CFits),
        ("parts", CPart * 2),
        ("charging_heat_w", c_double),
    )


class CDriver(Structure):
    _fields_ = c_fields(c_double, "pace min_s max_s max_spell_s min_rest_s")


class CJob(Structure):
    _fields_ = (("time_s", c_double), ("apart", c_int))


class CSeries(Structure):
    _fields_ = (
        *c_fields(c_int, "limits_stops max_stops"),
        *c_fields(c_double, "max_charge_s max_stint_charge_s max_race_charge_s max_charging_time_s swap_s"),
        *c_fields(c_int, "packs drivers"),
        ("driver", CDriver * MOST_DRIVERS),
        *c_fields(CJob, "driver_change tyre_change"),
        *c_fields(c_int, "change_first_lap change_last_lap"),
        *c_fields(c_double, "change_from_s change_until_s wear_s cold_s"),
        ("tyre_sets", c_int),
    )


class CSpare(Structure):
    _fields_ = c_fields(c_double, "level_s since_s temperature_c")


class CLedger(Structure):
    _fields_ = (
        ("driver", c_int),
        *c_fields(c_double * MOST_DRIVERS, "driven_s rested_s"),
        ("spell_s", c_double),
        *c_fields(c_int, "changed tyre_laps tyre_changes"),
        *c_fields(c_double, "stint_used_s race_used_s"),
        ("spares", CSpare * (MOST_PACKS - 1)),
        ("penalty_s", c_double),
    )


class CWork(Structure):
    _fields_ = c_fields(c_int, "changes_driver driver tyres swap")


class CSettled(Structure):
    _fields_ = (
        *c_fields(c_int, "sets_work sets_driver"),
        ("work", CWork),
        ("sets_level", c_int),
        *c_fields(c_double, "leave_s charger_out_s charged_s"),
    )


class CRules(Structure):
    _fields_ = (
        *c_fields(c_int, "take_flag laps charging min_stops"),
        *c_fields(c_double, "min_stop_s max_stint_s margin_s"),
        ("closures", c_int),
        *c_fields(c_double * CLOSURES, "closed_from_s closed_until_s"),
        ("series", CSeries),
    )


class CCorrections(Structure):
    _fields_ = c_fields(c_double, "energy lap_time charging reserve_s")


class CCounts(Structure):
    _fields_ = c_fields(c_int, "current_laps middle_stints middle_laps")


class CTemperatures(Structure):
    _fields_ = (("known", c_int), *c_fields(c_double * 2, "now_c cooling margin_k"))


class CRequest(Structure):
    _fields_ = (
        ("rules", CRules),
        ("corrections", CCorrections),
        *c_fields(c_double, "time_left_s available_s kinetic_s flag_delay_s elapsed_s stint_s closed_for_s"),
        *c_fields(c_int, "laps_done stops_made in_box"),
        ("stood_s", c_double),
        *c_fields(c_int, "earliest_stop latest_stop"),
        ("previous", CCounts),
        ("node_limit", c_int),
        ("time_limit_s", c_double),
        ("without_cones", c_int),
        ("temperatures", CTemperatures),
        ("ledger", CLedger),
        ("settled", CSettled),
    )


class CStint(Structure):
    _fields_ = (
        *c_fields(c_double, "laps charge_s end_s leave_s lap_charge_s lap_time_s"),
        ("peak_c", c_double * 2),
        ("power_share", c_double),
        ("phases", c_int),
        *c_fields(c_double * PHASES, "phase_laps phase_charge_s"),
        ("driver", c_int),
        ("work", CWork),
        *c_fields(c_double, "standing_s lost_s"),
    )


class CPlan(Structure):
    _fields_ = (
        *c_fields(c_double, "laps gap_laps finish_s"),
        ("stops", c_int),
        ("counts", CCounts),
        *c_fields(c_double, "final_laps base_charge_s in_charge_s price"),
        *c_fields(c_int, "broken nodes unconverged_nodes method cone_solves"),
        ("heat_s_per_j", c_double * 2),
    )


@cache
def load_library(path: Path) -> ctypes.PyDLL:
    """Calls keep the interpreter lock, which guards the planner's global workspace."""
    try:
        library = ctypes.PyDLL(str(path))
    except OSError as error:
        raise BoxlapError(
            f"the solvers cannot be loaded ({error}); delete {path.parents[1]} to rebuild"
        ) from None
    conditions, outputs = POINTER(CConditions), (POINTER(CRun), POINTER(CHeat))
    library.bl_car_follow.argtypes = [c_void_p, conditions, c_void_p, c_double, c_double, c_double, *outputs]
    library.bl_sector_create.restype = c_void_p
    library.bl_sector_free.argtypes = [c_void_p]
    problem = (c_void_p, conditions, c_void_p, c_double * 3, c_double)
    library.bl_car_solve.argtypes = [c_void_p, *problem, *outputs, POINTER(c_int)]
    library.bl_plan_solve.argtypes = [
        POINTER(CMaps),
        POINTER(CRequest),
        POINTER(CPlan),
        POINTER(CStint),
        c_int,
    ]
    return library
