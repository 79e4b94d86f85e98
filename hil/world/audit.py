"""Our car's race as it was driven, against the rules. Nothing here is shared with the planner."""

import math
from collections.abc import Iterator
from itertools import zip_longest

from controller.config.rules import Finish
from controller.units import format_clock
from hil.world.audit_series import (
    TOLERANCE_S,
    driver_faults,
    energy_faults,
    tyre_faults,
    work_faults,
    zone_faults,
)
from hil.world.result import Result, Stop
from hil.world.scenario import Scenario

# A car is committed to its stop from this long before the mini-sector in which it slows for the pit lane.
_COMMITTED_S = 15.0
_SLOWING_M = 300.0


def breaches(scenario: Scenario, race: Result, last_entry: Stop | None = None) -> Iterator[str]:
    """`last_entry` is that of a car that took the flag in the pit lane."""
    rules = scenario.setup.rules
    left = [stop for stop in race.stops if stop.left_s is not None]
    for stop in race.stops:
        for fault in (*_stop_faults(scenario, race, stop), *work_faults(scenario, race, stop)):
            yield f"the stop after lap {stop.lap} {fault}"
    for fault in _stop_faults(scenario, race, last_entry) if last_entry else ():
        yield f"on its last lap the car {fault}"
    if race.finished and len(left) < rules.min_stops:
        yield f"the car made {len(left)} of the {rules.min_stops} stops that min_stops asks for"
    if rules.max_stops is not None and len(race.stops) > rules.max_stops:
        yield f"the car stopped {len(race.stops)} times; max_stops is {rules.max_stops}"

    end_s = scenario.setup.duration_s if rules.finish is Finish.TIME_LIMIT else race.trace[-1].time_s
    starts_s = [race.trace[0].time_s, *(stop.left_s or 0.0 for stop in left)]
    ends_s = (stop.time_s for stop in race.stops)
    stints = zip_longest(starts_s, ends_s, fillvalue=min(end_s, race.trace[-1].time_s))
    for number, (from_s, to_s) in enumerate(stints, start=1):
        if rules.max_stint_time and to_s - from_s > rules.max_stint_time + TOLERANCE_S:
            yield f"stint {number} lasted {to_s - from_s:.1f} s; max_stint_time is {rules.max_stint_time:g} s"

    for block in race.blocks if rules.blue_flags else ():
        if block.rival_lap > block.lap:
            yield f"on lap {block.lap} it blocked car {block.rival}, which was lapping it, under blue flags"

    yield from energy_faults(scenario, race)
    yield from driver_faults(scenario, race, min(end_s, race.trace[-1].time_s))
    yield from tyre_faults(scenario, race)
    yield from zone_faults(race)


def _stop_faults(scenario: Scenario, race: Result, stop: Stop) -> Iterator[str]:
    setup, rules = scenario.setup, scenario.setup.rules
    entered = f"entered the pit lane at {format_clock(stop.pit_entry_s)}"
    if rules.pit_window and not rules.pit_window[0] <= stop.pit_entry_s <= rules.pit_window[1]:
        yield f"{entered}, outside pit_window"
    if any(start_s < stop.pit_entry_s < end_s for start_s, end_s in rules.pit_closed):
        yield f"{entered}, within pit_closed"

    circuit = setup.circuit
    slows = circuit.pit_entry - _SLOWING_M / circuit.length_m
    sector_start = max((start for start in circuit.sector_starts if start <= slows), default=0.0)
    committed_s = race.time_at_s(stop.lap - 1 + float(circuit.time_share(sector_start))) - _COMMITTED_S
    for period in race.periods:
        opens_s = min(period.start_s + setup.cautions.pit_closed_s, period.end_s)
        if period.start_s < committed_s and stop.pit_entry_s < opens_s:
            yield f"{entered}, while race control had it closed"

    lasted_s = (stop.left_s or math.inf) - stop.time_s - stop.penalty_s
    if lasted_s < rules.min_stop_time - TOLERANCE_S:
        yield f"lasted {lasted_s:.1f} s; min_stop_time is {rules.min_stop_time:g} s"
    charged_kj = 0.0 if stop.swap else (stop.soc_out - stop.soc_in) * scenario.pack.capacity_j / 1e3
    if rules.charger_kw and charged_kj > rules.charger_kw * (stop.charge_s + TOLERANCE_S):
        yield f"charged at {charged_kj / stop.charge_s:.0f} kW; charger_kw is {rules.charger_kw:g}"
