"""Converts between the supervisor's state and the `state` record."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from controller.config.cautions import Caution
from controller.estimation.sensors.clock import ClockSource, RaceClock
from controller.estimation.sensors.crew import CrewState
from controller.estimation.sensors.crossings import CrossingHistory
from controller.estimation.sensors.energy import Energy
from controller.estimation.sensors.estimate import SensorEstimate
from controller.estimation.sensors.flags import FlagState
from controller.estimation.sensors.notices import Button, Notices
from controller.estimation.sensors.place import Place
from controller.estimation.sensors.session import RaceLength, SessionClock
from controller.estimation.sensors.temperature import Thermometer
from controller.model.ledger import Work
from controller.model.messages import SlowZone
from controller.model.signals import Flag
from controller.runtime.log import format1, memory, schema
from controller.runtime.log.reader import Record
from controller.runtime.order_book import OrderBook, Ticket
from controller.runtime.progress import Conditions, Progress, StopProgress


def _names(*same: str, **renamed: str) -> dict[str, str]:
    return {name: name for name in same} | renamed


# For each part of the record: its keys, and the attributes that they hold as they are.
_CLOCK = _names("race_s", "read_at_s", "shown_s", "stopped_s", "is_stopped")
_SESSION = _names("shown_s", "heard_at_s", "origin_s", "behind_s")
_PLACE = _names(
    "distance_m",
    "located",
    "laps_known",
    "guessed_m",
    "speed_mps",
    "odometer_m",
    "coasted_m",
    time_s="at_s",
    speed_time_s="speed_at_s",
    odometer_time_s="odometer_at_s",
)
_ENERGY = _names(
    "offset_j",
    "drawn_j",
    "drift_j",
    "reported_soc",
    "drawn_at_report_j",
    power_time_s="power_at_s",
    believed_time_s="believed_at_s",
    rejected_offset_j="outlier_offset_j",
    rejected_since_s="outlier_since_s",
)
_THERMOMETER = _names(
    "believed_c",
    "read_c",
    "trial_c",
    "trial_since_s",
    "unchanged_s",
    "step_k",
    believed_time_s="believed_at_s",
    read_time_s="read_at_s",
)
_PIT = _names("charging", "full", "stands_in_box", in_lane="in_pit")
_FLAGS = _names("pit_closed", caution_from_feed="from_feed", caution_since_s="since_s")
_RACE = _names("started", "final_lap", "session_closed", "leading", "race_id")
_CREW = _names(*schema.CrewRecord.model_fields)
_BUTTON = _names("kind", "number")
_WORK = _names("driver", "tyres", "swap")
_TICKET = _names("serial", "from_wall", "number", "value", "taken_s", "accepted", "reason", order="kind")
_ORDERS = _names("count", "last_wall_number")
_QUEUES = ("waiting", "applied", "answered")
_LENGTH = _names("end_s", "laps", "ordered_end_s")
_CONDITIONS = _names("pit_closed", "full", "end_s", "laps", "penalty_s")
_COMMANDS = _names(
    "checkpoint",
    "entered_s",
    last_checkpoint="ordered",
    last_energy_j="ordered_j",
    last_was_early="ordered_early",
    last_caution_s="neutralised_s",
)
_STOP = _names(
    "plugged_in_s",
    "is_final",
    "power_w",
    "charge_ends_s",
    "arrived_s",
    "unseen_s",
    next_lap="lap",
    leave_s="until_s",
    next_request_s="ask_s",
    deadline_s="due_s",
)


@dataclass(frozen=True)
class Snapshot:
    """All that a supervisor needs to go on with a race."""

    race: str
    estimate: SensorEstimate
    progress: Progress
    rival_stops: dict[str, list[int]]
    car_numbers: dict[str, str]


def state_record(snapshot: Snapshot) -> Record:
    progress, before = snapshot.progress, snapshot.progress.memory_before
    under, orders = progress.asked_under, progress.orders
    zones = [_zone_record(each) for each in under.slow_zones]
    queues = {name: [_keys(each, _TICKET) for each in getattr(orders, name)] for name in _QUEUES}
    state = {
        "estimate": _estimate_record(snapshot.estimate),
        "car_numbers": dict(snapshot.car_numbers),
        "rival_stops": {car: list(laps) for car, laps in snapshot.rival_stops.items()},
        "commands": _keys(
            progress,
            _COMMANDS,
            conditions=_keys(under, _CONDITIONS, caution=_name(under.caution), slow_zones=zones),
            next_work=_keys(progress.next_work, _WORK),
            targets_mps={str(key): list(each) for key, each in progress.targets_mps.items()},
        ),
        "stop": _keys(progress.stop, _STOP, work=_keys(progress.stop.work, _WORK)),
        "orders": _keys(orders, _ORDERS, **queues),
        "memory": memory.stored(progress.memory),
        "memory_before": None if before is None else memory.stored(before),
    }
    return {"format": schema.FORMAT, "race": snapshot.race, "state": state}


def read_state(record: Record) -> Snapshot | None:
    """From a `state` record of any format. None if it is damaged, or of a later Boxlap."""
    try:
        whole = schema.StateRecord.model_validate(record if "format" in record else format1.migrated(record))
        if whole.format > schema.FORMAT:
            return None
        state, progress = whole.state, _progress(whole.state, whole.format)
    except (KeyError, TypeError, ValueError):
        return None
    return Snapshot(whole.race, _estimate(state.estimate), progress, state.rival_stops, state.car_numbers)


def _estimate_record(now: SensorEstimate) -> Record:
    flags, feed = now.flags, now.feed
    shown = {"flag": _name(flags.flag), "feed_flag": _name(flags.feed_flag), "caution": _name(flags.caution)}
    shown |= {"reported_flag": _name(flags.reported), "ordered_flag": _name(flags.ordered)}
    zones = {str(key): (_zone_record(zone), heard_s) for key, (zone, heard_s) in now.notices.zones.items()}
    notices = {"penalty_s": now.notices.penalty_s, "slow_zones": zones}
    return {
        "clock": _keys(now.clock, _CLOCK, source=_name(now.clock.source)),
        "session": _keys(now.session, _SESSION),
        "place": _keys(now.place, _PLACE),
        "energy": _keys(now.energy, _ENERGY, voltage_v=now.voltage_v),
        "temperatures": {part: _keys(each, _THERMOMETER) for part, each in now.thermometers.items()},
        "pit": _keys(now, _PIT),
        "crew": _keys(now.crew, _CREW),
        "button": _keys(now.button, _BUTTON),
        "race_control": _keys(now, _RACE, **notices)
        | _keys(flags, _FLAGS, **shown)
        | _keys(now.length, _LENGTH),
        "cars": {
            car: {
                "crossings": list(crossings),
                "reported_laps": feed.reported.get(car),
                "miscount": feed.miscounts.get(car, 0),
            }
            for car, crossings in feed.crossings.items()
        },
    }


def _zone_record(zone: SlowZone) -> schema.ZoneRecord:
    return zone.start_m, zone.end_m, zone.speed_mps


def _estimate(stored: schema.EstimateRecord) -> SensorEstimate:
    control, cars = stored.race_control, stored.cars
    zones = {key: (SlowZone(*zone), heard_s) for key, (zone, heard_s) in control.slow_zones.items()}
    return SensorEstimate(
        clock=RaceClock(_member(ClockSource, stored.clock.source), **_attributes(stored.clock, _CLOCK)),
        session=SessionClock(**_attributes(stored.session, _SESSION)),
        place=Place(**_attributes(stored.place, _PLACE)),
        energy=Energy(**_attributes(stored.energy, _ENERGY)),
        thermometers={
            part: Thermometer(**_attributes(each, _THERMOMETER)) for part, each in stored.temperatures.items()
        },
        feed=CrossingHistory(
            {car: each.crossings for car, each in cars.items()},
            {car: each.reported_laps for car, each in cars.items() if each.reported_laps is not None},
            {car: each.miscount for car, each in cars.items() if each.miscount},
        ),
        flags=FlagState(
            flag=_member(Flag, control.flag),
            feed_flag=_member(Flag, control.feed_flag),
            caution=_member(Caution, control.caution),
            reported=_member(Flag, control.reported_flag),
            ordered=_member(Flag, control.ordered_flag),
            **_attributes(control, _FLAGS),
        ),
        crew=CrewState(**_attributes(stored.crew, _CREW)),
        notices=Notices(control.penalty_s, zones),
        button=Button(**_attributes(stored.button, _BUTTON)),
        length=RaceLength(**_attributes(control, _LENGTH)),
        voltage_v=stored.energy.voltage_v,
        **_attributes(control, _RACE),
        **_attributes(stored.pit, _PIT),
    )


def _progress(state: schema.RaceStateRecord, format: int) -> Progress:
    conditions, before = state.commands.conditions, state.memory_before
    zones = tuple(SlowZone(*each) for each in conditions.slow_zones)
    queues = {
        name: [Ticket(**_attributes(each, _TICKET)) for each in getattr(state.orders, name)]
        for name in _QUEUES
    }
    return Progress(
        memory=memory.restored(state.memory, format),
        memory_before=None if before is None else memory.restored(before, format),
        asked_under=Conditions(
            _member(Caution, conditions.caution), slow_zones=zones, **_attributes(conditions, _CONDITIONS)
        ),
        targets_mps=state.commands.targets_mps,
        stop=StopProgress(work=Work(**_attributes(state.stop.work, _WORK)), **_attributes(state.stop, _STOP)),
        next_work=Work(**_attributes(state.commands.next_work, _WORK)),
        orders=OrderBook(state.orders.count, state.orders.last_wall_number, **queues),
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
