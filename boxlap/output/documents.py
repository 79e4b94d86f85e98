"""The JSON document of each command. Scripts depend on these keys."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from controller.model.setup import Setup
from controller.model.track.circuit import Circuit
from controller.model.track.grid import STAGES, Grid
from controller.strategy.plan import Plan
from controller.units import J_PER_KWH, MPS_PER_KMH

if TYPE_CHECKING:
    from codegen.vehicle.lap import Lap
    from hil.calibration.model import Calibration
    from hil.montecarlo.compare import Comparison
    from hil.world.result import Result

Document = dict[str, Any]
RESULT_FORMAT = 1


def mode(setup: Setup) -> Document:
    return {"as_published": setup.as_published}


def build(setup: Setup) -> Document:
    fits = {
        name: {**asdict(error), "rmse_share": error.rmse_share}
        for name, error in vars(setup.maps.errors).items()
    }
    return {"library": str(setup.library), "fits": fits, "unsolved_drives": setup.maps.curves.unsolved}


def lap(best: "Lap", grid: Grid, circuit: Circuit) -> Document:
    ends = slice(None, None, STAGES)
    sectors = zip(
        grid.places[ends][1:], np.diff(best.elapsed_s[ends]), np.diff(best.used_j[ends]), strict=True
    )
    return {
        "length_m": circuit.length_m,
        "direction": circuit.direction,
        "lap_time_s": best.time_s,
        "drive_kwh": best.drive_j / J_PER_KWH,
        "net_kwh": best.energy_j / J_PER_KWH,
        "top_speed_kmh": best.speed_mps.max() / MPS_PER_KMH,
        "mini_sectors": [
            {"end": end, "time_s": time_s, "net_kwh": j / J_PER_KWH} for end, time_s, j in sectors
        ],
    }


def plan(best: Plan, setup: Setup) -> Document:
    capacity_j = setup.pack.capacity_j
    return {
        "laps": best.laps,
        "stints": [
            {
                "laps": stint.laps,
                "charge_s": stint.charge_s,
                "end_soc": stint.end_j / capacity_j,
                "leave_soc": stint.leave_j / capacity_j if index < best.stops else None,
                "lap_kwh": stint.lap_j / J_PER_KWH,
                "lap_time_s": stint.lap_time_s,
                "standing_s": stint.standing_s,
                "lost_s": stint.lost_s,
                "driver": None if stint.driver is None else setup.drivers[stint.driver].name,
                "tyres": stint.work.tyres,
                "swap": stint.work.swap,
                "charge_kw": stint.charge_w and stint.charge_w / 1e3,
                "peak_battery_c": stint.peak_battery_c,
                "peak_motor_c": stint.peak_motor_c,
                "phases": [{"laps": each.laps, "lap_kwh": each.lap_j / J_PER_KWH} for each in stint.phases],
            }
            for index, stint in enumerate(best.stints)
        ],
        "status": best.status,
        "method": best.method,
        "broken": list(best.broken),
        "gap_laps": best.gap_laps,
        "finish_s": best.finish_s,
        "price_s_per_kwh": best.price_s_per_j * J_PER_KWH,
        "heat_s_per_kwh": {part: price * J_PER_KWH for part, price in best.heat_price._asdict().items()},
        "nodes": best.nodes,
        "cone_solves": best.cone_solves,
        "solve_ms": best.solve_ms,
    }


def result(race: "Result") -> Document:
    passes = (
        {
            "time_s": p.time_s,
            "lap": p.lap,
            "mini_sector": p.sector + 1,
            "rival": p.rival,
            "by_us": p.by_us,
            "cause": p.cause,
        }
        for p in race.passes
    )
    balance = {
        name.removesuffix("_j") + "_kwh": each / J_PER_KWH
        for name, each in asdict(race.energy_balance).items()
    }
    return {
        "format": RESULT_FORMAT,
        "laps": race.laps,
        "laps_at_flag": race.standing.laps,
        "position": race.position,
        "class_position": race.class_position,
        "finish_s": race.finish_s,
        "unserved_s": race.unserved_s,
        "drivers": race.drivers,
        "min_soc": race.min_soc,
        "max_soc": race.max_soc,
        "max_battery_c": race.max_battery_c,
        "max_motor_c": race.max_motor_c,
        "overheated": list(race.overheated),
        "finished": race.finished,
        "stops": [{key: value for key, value in vars(stop).items() if key != "jobs"} for stop in race.stops],
        "held_s": race.held_s,
        "energy": balance,
        "classification": [
            {key: value for key, value in vars(standing).items() if key != "lines_s"}
            for standing in race.classification
        ],
        "cautions": [
            {"caution": each.caution, "start_s": each.start_s, "end_s": each.end_s, "origin": each.origin}
            for each in race.periods
        ],
        "slow_spells": [asdict(each) for each in race.slow_spells],
        "grip": [each._asdict() for each in race.events.grip],
        "slow_zones": [
            {"start_s": each.start_s, "end_s": each.end_s, **asdict(each.zone)}
            for each in race.events.slow_zones
        ],
        "penalties": [each._asdict() for each in race.events.penalties],
        "breaches": list(race.breaches),
        "decisions": [each.record() for each in race.decisions],
        "passes": list(passes),
    }


def plans_by(race: "Result") -> dict[str, int]:
    """How many laps' plans each search settled."""
    return Counter(plan.method or "fallback" for plan in race.plans)


def comparison(compared: "Comparison") -> Document:
    return {
        "format": RESULT_FORMAT,
        "runs": len(compared.runs),
        "first_seed": compared.runs[0].seed,
        "policies": {name: asdict(score) for name, score in compared.policies.items()},
    }


def calibration(found: "Calibration", path: Path) -> Document:
    document = asdict(found)
    del document["track"]
    return {"file": str(path), **document, "warnings": list(found.notes)}
