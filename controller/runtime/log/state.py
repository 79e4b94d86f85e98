"""Converts between the supervisor's state and the `state` record."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from controller.config.cautions import Caution
from controller.estimation.sensors.clock import ClockSource, RaceClock
from controller.estimation.sensors.crossings import CrossingHistory
from controller.estimation.sensors.energy import Energy
from controller.estimation.sensors.flags import FlagState
from controller.estimation.sensors.fusion import SensorEstimate
from controller.estimation.sensors.place import Place
from controller.model.signals import Flag
from controller.runtime.log import format1, memory, schema
from controller.runtime.log.reader import Record
from controller.runtime.progress import Conditions, Progress, StopProgress

# For each part of the record: its keys, and the attributes that they hold as they are.
_CLOCK = {"race_s": "race_s", "read_at_s": "read_at_s"}
_PLACE = {
    "distance_m": "distance_m",
    "time_s": "at_s",
    "located": "located",
    "speed_mps": "speed_mps",
    "speed_time_s": "speed_at_s",
    "odometer_m": "odometer_m",
    "odometer_time_s": "odometer_at_s",
    "coasted_m": "coasted_m",
}
_BATTERY = {
    "drawn_j": "drawn_j",
    "drift_j": "drift_j",
    "power_time_s": "power_at_s",
    "reported_soc": "reported_soc",
    "drawn_at_report_j": "drawn_at_report_j",
    "believed_time_s": "believed_at_s",
    "rejected_since_s": "outlier_since_s",
}
_PIT = {"in_lane": "in_pit", "charging": "charging", "full": "full"}
_FLAGS = {"caution_from_feed": "from_feed", "caution_since_s": "since_s", "pit_closed": "pit_closed"}
_CONDITIONS = {"pit_closed": "pit_closed", "full": "full"}
_COMMANDS = {
    "checkpoint": "checkpoint",
    "entered_s": "entered_s",
    "last_checkpoint": "ordered",
    "last_energy_j": "ordered_j",
    "last_was_early": "ordered_early",
    "last_caution_s": "neutralised_s",
}
_STOP = {
    "next_lap": "lap",
    "plugged_in_s": "plugged_in_s",
    "leave_s": "until_s",
    "is_final": "is_final",
    "next_request_s": "ask_s",
    "deadline_s": "due_s",
}


@dataclass(frozen=True)
class Snapshot:
    """All that a supervisor needs to go on with a race."""

    race: str
    estimate: SensorEstimate
    progress: Progress
    rival_stops: dict[str, list[int]]


def state_record(snapshot: Snapshot) -> Record:
    now, progress = snapshot.estimate, snapshot.progress
    energy, flags, before = now.energy, now.flags, progress.memory_before
    rejected_j = None if energy.outlier_offset_j is None else energy.outlier_offset_j - energy.drawn_j
    return {
        "format": schema.FORMAT,
        "race": snapshot.race,
        "clock": _keys(now.clock, _CLOCK, source=_name(now.clock.source)),
        "place": _keys(now.place, _PLACE),
        "battery": _keys(
            energy, _BATTERY, energy_j=energy.energy_j, rejected_energy_j=rejected_j, voltage_v=now.voltage_v
        ),
        "pit": _keys(now, _PIT),
        "race_control": _keys(
            flags,
            _FLAGS,
            started=now.started,
            flag=_name(flags.flag),
            feed_flag=_name(flags.feed_flag),
            caution=_name(flags.caution),
        ),
        "cars": {
            car: {"crossings": list(crossings), "reported_laps": now.feed.reported.get(car)}
            for car, crossings in now.feed.crossings.items()
        },
        "rival_stops": {car: list(laps) for car, laps in snapshot.rival_stops.items()},
        "commands": _keys(
            progress,
            _COMMANDS,
            conditions=_keys(progress.asked_under, _CONDITIONS, caution=_name(progress.asked_under.caution)),
            targets_mps={str(key): list(each) for key, each in progress.targets_mps.items()},
        ),
        "stop": _keys(progress.stop, _STOP),
        "memory": memory.stored(progress.memory),
        "memory_before": None if before is None else memory.stored(before),
    }


def read_state(record: Record) -> Snapshot | None:
    """From a `state` record of any format. None if it is damaged, or of a later Boxlap."""
    try:
        state = schema.StateRecord.model_validate(record if "format" in record else format1.migrated(record))
        if state.format > schema.FORMAT:
            return None
        return Snapshot(state.race, _estimate(state), _progress(state), state.rival_stops)
    except (KeyError, TypeError, ValueError):
        return None


def _estimate(state: schema.StateRecord) -> SensorEstimate:
    battery, control, cars = state.battery, state.race_control, state.cars
    offset_j, outlier_offset_j = (
        None if each is None else each + battery.drawn_j
        for each in (battery.energy_j, battery.rejected_energy_j)
    )
    return SensorEstimate(
        clock=RaceClock(_member(ClockSource, state.clock.source), **_attributes(state.clock, _CLOCK)),
        place=Place(**_attributes(state.place, _PLACE)),
        energy=Energy(offset_j, outlier_offset_j=outlier_offset_j, **_attributes(battery, _BATTERY)),
        feed=CrossingHistory(
            {car: each.crossings for car, each in cars.items()},
            {car: each.reported_laps for car, each in cars.items() if each.reported_laps is not None},
        ),
        flags=FlagState(
            flag=_member(Flag, control.flag),
            feed_flag=_member(Flag, control.feed_flag),
            caution=_member(Caution, control.caution),
            **_attributes(control, _FLAGS),
        ),
        started=control.started,
        voltage_v=battery.voltage_v,
        **_attributes(state.pit, _PIT),
    )


def _progress(state: schema.StateRecord) -> Progress:
    conditions, before = state.commands.conditions, state.memory_before
    return Progress(
        memory=memory.restored(state.memory, state.format),
        memory_before=None if before is None else memory.restored(before, state.format),
        asked_under=Conditions(_member(Caution, conditions.caution), **_attributes(conditions, _CONDITIONS)),
        targets_mps=state.commands.targets_mps,
        stop=StopProgress(**_attributes(state.stop, _STOP)),
        **_attributes(state.commands, _COMMANDS),
    )


def _keys(part: object, names: dict[str, str], **more: object) -> Record:
    return more | {key: getattr(part, attribute) for key, attribute in names.items()}


def _attributes(part: object, names: dict[str, str]) -> dict[str, Any]:
    return {attribute: getattr(part, key) for key, attribute in names.items()}


def _name(member: Enum | None) -> str | None:
    return None if member is None else member.name.lower()


def _member(kind: type[Enum], name: str | None) -> Any:
    return None if name is None else kind[name.upper()]
