"""Brings a `state` record of format 1 into the shape of format 2. The other records are alike in both."""

from typing import Any

_Table = dict[str, Any]

# Format 1 stored these as numbers.
_SOURCES = {None: None, 1: "own_start", 2: "timing_feed", 3: "car"}
_FLAGS = {None: None, 0: "none", 1: "green", 2: "yellow", 3: "safety_car", 4: "red", 5: "chequered"}


def migrated(record: _Table) -> _Table:
    """The controller's memory stays as it is, and `format` says so."""
    old, progress = record["state"], record["state"]["progress"]
    state = {
        "estimate": _estimate(old["estimate"]),
        "rival_stops": old["rivals_stops"],
        "commands": _renamed(
            progress,
            last_checkpoint="ordered",
            last_energy_j="ordered_j",
            last_was_early="ordered_early",
            conditions="asked_under",
            last_caution_s="neutralised_s",
        ),
        "stop": _renamed(
            progress["stop"], next_lap="lap", leave_s="until_s", next_request_s="ask_s", deadline_s="due_s"
        ),
        "memory": progress["memory"],
        "memory_before": progress["memory_before"],
    }
    return {"format": 1, "race": record["race"], "state": state}


def _estimate(old: _Table) -> _Table:
    clock, feed = old["clock"], old["feed"]
    return {
        "clock": _renamed(clock, shown_s="race_s") | {"source": _SOURCES[clock["source"]]},
        "place": _renamed(
            old["place"],
            time_s="at_s",
            speed_time_s="speed_at_s",
            odometer_time_s="odometer_at_s",
            laps_known="located",
        ),
        "energy": _energy(old["energy"]) | {"voltage_v": old["voltage_v"]},
        "pit": _renamed(old, in_lane="in_pit"),
        "race_control": _race_control(old["flags"]) | {"started": old["started"]},
        "cars": {
            car: {"crossings": crossings, "reported_laps": feed["reported"].get(car)}
            for car, crossings in feed["crossings"].items()
        },
    }


def _energy(old: _Table) -> _Table:
    return _renamed(
        old,
        drift_j="doubt_j",
        power_time_s="power_at_s",
        believed_time_s="believed_at_s",
        rejected_offset_j="rival_offset_j",
        rejected_since_s="rival_since_s",
    )


def _race_control(flags: _Table) -> _Table:
    names = {key: _FLAGS[flags[key]] for key in ("flag", "feed_flag")}
    return _renamed(flags, caution_from_feed="from_feed", caution_since_s="since_s") | names


def _renamed(table: _Table, **old_keys: str) -> _Table:
    """The old keys stay too; the schema passes over them."""
    return table | {new: table[old] for new, old in old_keys.items()}
