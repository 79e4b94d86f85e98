"""`/api/state`, `/api/race` and `/api/laps`. Scripts read these, so a key may be added but not changed."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from boxlap.wall import words
from boxlap.wall.field import Field
from boxlap.wall.requests import FLAGS
from controller.links.radio.messages import State, Status, StintRow
from controller.model.decision import Action
from controller.model.track.grid import LapKind
from controller.units import MPS_PER_KMH

if TYPE_CHECKING:
    from boxlap.wall.wall import Wall

Document = dict[str, Any]

_TRACK_POINTS = 400
_FIELD_STALE_LAPS = 1.5  # without a crossing by any car
_UNHEARD = State(session="", clock_s=0.0, valid=False), Status(race="")


def race_document(wall: "Wall") -> Document:
    setup, circuit = wall.setup, wall.setup.circuit
    places = np.linspace(0.0, 1.0, _TRACK_POINTS, endpoint=False)
    points = np.array(
        [np.interp(places, circuit.places, each, period=1.0) for each in (circuit.x_m, circuit.y_m)]
    )
    return {
        "name": wall.config.name or circuit.name,
        "by_laps": setup.rules.laps is not None,
        "charges": setup.rules.plugs_in,
        "drivers": [each.name for each in setup.drivers],
        "flags": list(FLAGS),
        "track": {
            "points": points.T.round(1).tolist(),
            "pit_entry": circuit.pit_entry,
            "pit_exit": circuit.pit_exit,
        },
    }


def laps_document(wall: "Wall", last: int) -> Document:
    laps = [wall.picture.laps[lap] for lap in sorted(wall.picture.laps)[-last:]]
    return {"laps": [lap.model_dump() | {"kind": wall.picture.kind_of(lap)} for lap in laps]}


def state_document(wall: "Wall", at_s: float) -> Document:
    """What the car has not said yet is null."""
    picture, setup = wall.picture, wall.setup
    state, status, heard = (
        picture.state or _UNHEARD[0],
        picture.status or _UNHEARD[1],
        picture.state is not None,
    )
    field = wall.field()
    cars, last_lap = field.tower(), picture.laps.get(state.lap - 1)
    ours = next((car for car in cars if car["is_us"] and field.rivals), {})
    field_age_s = at_s - picture.tower_at_s if field.rivals else None
    race_laps = status.race_laps or setup.rules.laps
    return {
        "wall": wall.id,
        "version": wall.version,
        "age_s": at_s - picture.state_at_s if heard else None,
        "stale_after_s": wall.stale_after_s,
        "started": state.time_s is not None,
        "finished": status.finished,
        "time_s": state.time_s,
        "time_left_s": max((status.end_s or setup.duration_s) - picture.time_s, 0.0) if heard else None,
        "laps_left": max(race_laps - state.lap + 1, 0) if race_laps and heard else None,
        "lap": state.lap if heard else None,
        "place_m": state.place_m if heard else None,
        "speed_kmh": state.speed_mps / MPS_PER_KMH if heard else None,
        "soc": state.soc,
        "energy_kwh": status.energy_kwh,
        "position": ours.get("position", status.position),
        "class": field.our_class,
        "class_position": ours.get("class_position", status.class_position) if field.our_class else None,
        "flag": status.flag if picture.status else None,
        "pit_closed": status.pit_closed,
        "slow_zones": [
            [each_m / setup.circuit.length_m for each_m in zone[:2]] for zone in status.slow_zones
        ],
        "in_pit": state.in_pit,
        "driver": wall.driver(status.driver),
        "drivers": [
            {"name": each.name, "driven_s": driven_s, "min_s": each.min_time, "max_s": each.max_time}
            for each, driven_s in zip(setup.drivers, status.drivers_s, strict=False)
        ],
        "tyre_laps": status.tyre_laps,
        "temperatures": [
            {"part": name, "now_c": now_c, "max_c": part.max_c if part else None}
            for (name, part), now_c in zip(
                setup.thermal._asdict().items(), (status.battery_c, status.motor_c), strict=True
            )
            if part or now_c is not None
        ],
        "last_lap_s": last_lap.lap_s if last_lap else None,
        "target": _target(state, status),
        "cue": _cue(state, status),
        "advice": words.advice(state, status) if picture.status else None,
        **_plan(wall, state, status),
        "cars": cars,
        "field_age_s": field_age_s,
        "field_is_stale": (field_age_s or 0.0) * picture.speed
        > _FIELD_STALE_LAPS * setup.circuit.typical_lap_s
        or (len(cars) > 1 and not status.timing_ok),
        "rejoin": _rejoin(wall, field, state, status),
        "alerts": words.alerts(wall),
        "links": words.links(wall, at_s),
        "orders": wall.orders.listed(at_s),
        "standing_orders": words.standing(picture.standing, setup) if picture.standing else [],
        "laps_version": picture.laps_version,
    }


def _target(state: State, status: Status) -> Document | None:
    if not status.lap_target_kwh:
        return None
    return {
        "lap_kwh": status.lap_target_kwh,
        "lap_time_s": status.lap_target_s,
        "over_kwh": state.energy_over_kwh,
        "over_s": state.time_over_s,
    }


def _cue(state: State, status: Status) -> Document:
    return {
        "valid": state.valid,
        "lift": state.lift,
        "lift_in_m": state.lift_in_m,
        "box": state.box,
        "target_kmh": state.target_mps and state.target_mps / MPS_PER_KMH,
        "action": status.advice if status.advice in list(Action) else None,
        "rival": status.rival,
        "wait_for_flag": status.advice == "wait_for_flag",
    }


def _plan(wall: "Wall", state: State, status: Status) -> Document:
    picture, plan = wall.picture, wall.picture.plan
    rows, in_box = picture.stints, state.stop_left_s is not None
    stints = [_stint(wall, row, later) for row, later in zip(rows, [*rows[1:], None], strict=False)]
    # Until the plan for the out-lap arrives, the first stint is the one that has just ended.
    ended = [each for each in stints if each["last_lap"] < state.lap and each["standing_s"] is not None]
    stints = stints[len(ended) :]
    stop = next_stop = finish = None
    if in_box:
        stood_s = None if picture.stop_began_s is None else picture.time_s - picture.stop_began_s
        work = {
            key: ended[-1][key] if ended else None for key in ("next_driver", "tyres", "swap", "leave_soc")
        }
        stop = {
            "left_s": state.stop_left_s,
            "is_final": bool(state.stop_is_final),
            "stood_s": stood_s,
            **work,
        }
    if stints and stints[0]["standing_s"] is not None and not status.finished:
        first = stints[0]
        next_stop = {
            key: first[key] for key in ("standing_s", "lost_s", "leave_soc", "next_driver", "tyres", "swap")
        }
        next_stop |= {
            "lap": first["last_lap"],
            "in_laps": first["last_lap"] - state.lap + 1,
            "in_s": max(first["ends_s"] - picture.time_s, 0.0),
            "arrive_soc": first["end_soc"],
            "margin_kwh": status.margin_kwh,
            "stops_left": plan.stops - len(ended) if plan else None,
        }
    if plan:
        saving = status.advice in ("save", "wait_for_flag")
        finish = {
            "makes_it": "no"
            if plan.runs_dry
            else "breaks_rules"
            if plan.broken
            else "saving"
            if saving
            else "yes",
            "margin_kwh": plan.flag_margin_kwh
            if plan.stops or status.margin_kwh is None
            else status.margin_kwh,
            "soc": rows[-1].end_soc if rows and len(rows) == plan.stint_count else None,
            "laps": plan.race_laps,
            "finish_s": plan.finish_s,
            "broken": plan.broken,
        }
    return {
        "stop": stop,
        "next_stop": next_stop,
        "finish": finish,
        "stints": stints,
        "plan_lap": plan and plan.lap,
    }


def _stint(wall: "Wall", row: StintRow, later: StintRow | None) -> Document:
    return row.model_dump() | {
        "first_lap": row.last_lap - max(math.ceil(row.laps), 1) + 1,
        "driver": wall.driver(row.driver),
        "next_driver": wall.driver(later.driver) if later and later.driver != row.driver else None,
    }


def _rejoin(wall: "Wall", field: Field, state: State, status: Status) -> Document | None:
    setup, reference = wall.setup, wall.setup.maps.reference
    if wall.stop_now_s is None or state.in_pit or state.time_s is None or status.finished or not field.rivals:
        return None
    base_s, in_s, out_s = (
        reference.profile(kind, setup.usual_pace).elapsed_s.item(-1)
        for kind in (LapKind.BASE, LapKind.IN, LapKind.OUT)
    )
    lost_s = in_s + out_s - 2 * base_s + wall.stop_now_s + status.penalty_s
    lap_s = wall.picture.stints[0].lap_s if wall.picture.stints else 0.0
    rejoin = field.rejoin(state.lap, state.place_m / setup.circuit.length_m, lap_s or base_s, lost_s)
    return rejoin | {"standing_s": wall.stop_now_s}
