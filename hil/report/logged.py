"""A race as the supervisor's log tells it."""

from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import Caution
from controller.core import Memory
from controller.estimation.sensors.estimate import SensorEstimate
from controller.model.setup import Setup
from controller.runtime.log.reader import Record, decisions_in, read_records
from controller.runtime.log.state import read_state
from controller.runtime.progress import StopProgress
from hil.report.lap_chart import CarLaps
from hil.report.stint_words import driver_name
from hil.report.story import Drive, LapStart
from hil.world.heat import Peak
from hil.world.periods import Period
from hil.world.result import Stop

_ANOTHER_RACE_S = 30.0  # the clock going back by this much


class _Moment(NamedTuple):
    time_s: float
    laps: float
    soc: float
    in_box: bool
    caution: Caution | None
    battery_c: float | None
    motor_c: float | None


@dataclass
class _Race:
    moments: list[_Moment] = field(default_factory=list)
    starts: dict[int, LapStart] = field(default_factory=dict)
    charges: dict[int, list[Record]] = field(default_factory=dict)  # by the lap that follows
    stops: dict[int, StopProgress] = field(default_factory=dict)  # likewise
    crossings: dict[str, dict[int, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Logged:
    ours: Drive | None
    cars: list[CarLaps]
    cautions: list[Period]


def read_log(path: Path, setup: Setup, policy: str, our_car: str | None) -> Logged:
    """Of several races in one log, the last."""
    race = _Race()
    for record in read_records(path, "state", "order"):
        if record["kind"] == "order":
            if "charge_s" in record:
                race.charges.setdefault(record["lap"], []).append(record)
            continue
        if (state := read_state(record)) is None:
            continue
        now = state.estimate
        if (
            now.started
            and race.moments
            and (now.place.at_s or 0.0) < race.moments[-1].time_s - _ANOTHER_RACE_S
        ):
            race = _Race()
        _note(race, setup, now, state.progress.memory)
        race.stops[state.progress.stop.lap] = state.progress.stop
    cars = [
        CarLaps(None if car == our_car else car, "", dict(sorted(each.items())))
        for car, each in race.crossings.items()
    ]
    if not race.moments:
        return Logged(None, cars, [])
    time_s, laps, soc = np.array([each[:3] for each in race.moments]).T
    # The estimates may step back a little; the car did not.
    time_s, laps = np.maximum.accumulate(time_s), np.maximum.accumulate(laps)
    stops = [_stop(race, setup, lap, orders) for lap, orders in race.charges.items()]
    ours = Drive(policy, time_s, laps, soc, stops, race.starts, decisions_in(path), None, *_heat(race, setup))
    if our_car not in race.crossings and (completed := range(int(laps[0]) + 1, int(laps[-1]) + 1)):
        times_s = ours.reaching(np.array(completed, float), time_s).tolist()
        cars.append(CarLaps(None, "", dict(zip(completed, times_s, strict=True))))
    return Logged(ours, cars, _cautions(race))


def _note(race: _Race, setup: Setup, now: SensorEstimate, memory: Memory) -> None:
    for car, crossings in now.feed.crossings.items():
        race.crossings.setdefault(car, {}).update((laps, time_s) for laps, time_s in crossings if laps)
    if memory.target and not (now.started and memory.lap in race.starts):  # on the grid, the last stands
        race.starts[memory.lap] = LapStart(
            memory.target.plan, memory.history.parameters, memory.target.reserve_j
        )
    place, energy_j = now.place, now.energy.energy_j
    if now.started and place.located and place.at_s is not None and energy_j is not None:
        laps, part = divmod(max(place.distance_m, 0.0) / setup.circuit.length_m, 1.0)
        laps += float(setup.circuit.time_share(part))
        soc = energy_j / setup.pack.capacity_j
        temperatures_c = now.temperature_c("battery"), now.temperature_c("motor")
        race.moments.append(_Moment(place.at_s, laps, soc, now.in_box, now.flags.caution, *temperatures_c))


def _heat(race: _Race, setup: Setup) -> tuple[list[Peak], dict[str, Floats]]:
    """Of each part that has a limit, and was measured."""
    peaks, temperatures_c = [], {}
    for name, part in setup.thermal._asdict().items():
        read_c = np.array([getattr(each, f"{name}_c") for each in race.moments], float)
        if part and not np.isnan(read_c).all():
            peaks.append(Peak(name, float(np.nanmax(read_c)), part.max_c))
            temperatures_c[name] = read_c
    return peaks, temperatures_c


def _cautions(race: _Race) -> list[Period]:
    changes = [(caution, next(run).time_s) for caution, run in groupby(race.moments, attrgetter("caution"))]
    ends_s = [*(time_s for _, time_s in changes[1:]), race.moments[-1].time_s]
    return [
        Period(flag, start_s, end_s) for (flag, start_s), end_s in zip(changes, ends_s, strict=True) if flag
    ]


def _stop(race: _Race, setup: Setup, lap: int, orders: list[Record]) -> Stop:
    """A recorded car may not have left when it was ordered to, so the moments around that bound it."""
    start_s, unplugs_s = orders[0]["asked_s"], orders[-1]["time_s"] + orders[-1]["charge_s"]
    ordered_s = unplugs_s + orders[-1].get("then_stand_s", 0.0)
    since = [each for each in race.moments if each.time_s >= start_s] or race.moments[-1:]
    gone = next((index for index, each in enumerate(since) if index and not each.in_box), len(since))
    end_s = max(min(ordered_s, since[min(gone, len(since) - 1)].time_s), since[gone - 1].time_s, start_s)
    charged_until_s = min(end_s, unplugs_s) if ordered_s > unplugs_s else end_s
    progress = race.stops.get(lap, StopProgress())
    return Stop(
        lap - 1,
        start_s,
        max(charged_until_s - start_s, 0.0) if setup.rules.plugs_in else 0.0,
        since[0].soc,
        max(each.soc for each in since[: gone + 1]),
        left_s=end_s,
        standing_s=end_s - progress.arrived_s if progress.arrived_s else 0.0,  # older logs lack the arrival
        driver=driver_name(setup, progress.work.driver) or None,
        driver_change=progress.work.driver is not None,
        tyres=progress.work.tyres,
        swap=progress.work.swap,
    )
