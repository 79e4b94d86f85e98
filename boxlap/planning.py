"""A plan from a state of the race that a user gives, with that state checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from boxlap.checked import check_whole
from boxlap.counted import Counted, ledger_of
from boxlap.race import Race
from controller.errors import InputError
from controller.model import series
from controller.model.heat import PerPart, ThermalParts
from controller.model.ledger import Arrival
from controller.model.messages import Observation
from controller.model.state import PlanningContext, RaceEnd
from controller.strategy.lap_planner import LapPlanner, race_state
from controller.strategy.plan import Plan
from controller.units import format_clock

_MOST_LAPS = 100_000
_COLDEST_C, _HOTTEST_C = -60, 400


@dataclass(frozen=True)
class CarState:
    """The car at the line, or in its box."""

    elapsed_s: float = 0.0
    soc: float | None = None  # as at the start if not given
    laps_done: int | None = None
    stops_made: int = 0
    stint_s: float | None = None  # since the last stop
    closed_for_s: float = 0.0  # how long race control keeps the pit lane closed
    in_box_s: float | None = None  # how long the car has stood there
    battery_c: float | None = None  # the car file's `start_c` if not given
    motor_c: float | None = None
    counted: Counted = field(default_factory=Counted)


def plan_from(race: Race, car: CarState, named: Callable[[str], str] = str) -> Plan:
    """`named` gives the user's word for a field of `CarState`."""
    _check(race, car, named)
    temperature_c = _temperatures(race, car, named)
    pack, elapsed_s, laps_done = race.pack, car.elapsed_s, car.laps_done or 0
    energy_j = race.start_j(pack) if car.soc is None else car.soc * pack.capacity_j
    if energy_j > pack.max_j:
        race.warn(
            f"{named('soc')} {car.soc:g} is above the battery's max_soc, so the plan starts from max_soc"
        )
    setup, closed_s = race.setup, min(car.closed_for_s, 2 * race.duration_s)
    context = PlanningContext(
        RaceEnd(setup.duration_s, setup.rules.laps, setup.duration_s),
        stops_made=car.stops_made,
        stint_began_s=0.0 if car.stint_s is None else elapsed_s - car.stint_s,
        lane_opens_s=elapsed_s + closed_s if closed_s else None,
        temperature_c=temperature_c,
    )
    ledger = ledger_of(setup, car.counted, laps_done, energy_j, named)
    context = series.counting(setup, context, ledger, laps_done + 1)
    if car.in_box_s is None:
        speed_mps = setup.rolling_start_mps if elapsed_s or laps_done else setup.start_mps
        observation = Observation(elapsed_s, laps_done + 1, 0, speed_mps, energy_j)
        return LapPlanner(setup).target(observation, context, None).plan
    arrived_s = max(elapsed_s - car.in_box_s, context.stint_began_s)
    context = series.arrived(
        context, Arrival(arrived_s, energy_j, laps_done, temperature_c.battery if temperature_c else None)
    )
    state = race_state(context, elapsed_s, laps_done, min(energy_j, pack.max_j), 0.0)
    return LapPlanner(setup).solve(replace(state, stood_s=car.in_box_s), context)


def _temperatures(race: Race, car: CarState, named: Callable[[str], str]) -> PerPart | None:
    parts = ThermalParts.of(race.car)
    given = {name: value for name in PerPart._fields if (value := getattr(car, f"{name}_c")) is not None}
    for name, value in given.items():
        if getattr(parts, name) is None:
            raise InputError(named(f"{name}_c"), f"needs a [{name}.thermal] table in the car file")
        if not _COLDEST_C <= value <= _HOTTEST_C:
            raise InputError(named(f"{name}_c"), f"must be from {_COLDEST_C} to {_HOTTEST_C}, not {value:g}")
        if race.file.as_published:
            race.warn(f"{named(f'{name}_c')} is not used: the published planner takes no account of heat")
    return parts.start_c._replace(**given) if any(parts) else None


def _check(race: Race, car: CarState, named: Callable[[str], str]) -> None:
    rules, elapsed = race.file.rules, named("elapsed_s")
    if car.soc is not None and not 0 <= car.soc <= 1:
        raise InputError(named("soc"), f"must be from 0 to 1, not {car.soc:g}")
    for key, count in (("laps_done", car.laps_done), ("stops_made", car.stops_made)):
        if count is not None:
            check_whole(named(key), count, 0, _MOST_LAPS)
    for key, value in vars(car).items():
        if isinstance(value, int | float) and not key.endswith("_c") and not 0 <= value < math.inf:
            raise InputError(named(key), f"must be zero or more, not {value:g}")
    if car.elapsed_s > race.duration_s:
        end = format_clock(race.duration_s)
        raise InputError(elapsed, f"{format_clock(car.elapsed_s)} is past the end of the race, {end}")
    for key in ("stint_s", "in_box_s"):
        if (part_s := getattr(car, key) or 0.0) > car.elapsed_s:
            raise InputError(
                named(key), f"{format_clock(part_s)} is longer than the race so far; give {elapsed}"
            )
    for name, driven_s in car.counted.driven_s.items():
        if car.elapsed_s < driven_s < math.inf:
            raise InputError(
                named("driven_s"),
                f"{format_clock(driven_s)} for {name!r} is longer than the race so far; give {elapsed}",
            )
    if rules.laps and car.laps_done is None and car.elapsed_s:
        raise InputError(named("laps_done"), f"is needed with {elapsed} in a race by laps")
    if rules.laps and (car.laps_done or 0) >= rules.laps:
        raise InputError(
            named("laps_done"), f"must be less than the race's {rules.laps} laps, not {car.laps_done}"
        )
    drivers = race.file.drivers
    if drivers and car.stops_made and (car.counted.driver is None or car.stint_s is None):
        missing = named("driver" if car.counted.driver is None else "stint_s")
        raise InputError(missing, "is needed after a stop, since the race has [[drivers]]")
    if rules.max_stint_time and car.stops_made and car.stint_s is None and car.in_box_s is None:
        raise InputError(
            named("stint_s"), "is needed after a stop, since the rules limit the time of a stint"
        )
