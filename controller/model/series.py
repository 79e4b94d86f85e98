"""What a series' rules on energy, crew and tyres count, and what that leaves to the present stint.

The planner's C states them once more, in plan_series/ledger.c.
"""

import math
from dataclasses import replace

from controller.config.rules import Charging
from controller.model.ledger import Arrival, DriverTime, Ledger, SparePack, Work
from controller.model.rules import Rule
from controller.model.setup import Setup
from controller.model.state import PlanningContext
from controller.units import J_PER_KWH


def first_ledger(setup: Setup) -> Ledger:
    battery, spares = setup.thermal.battery, range(1, setup.rules.packs or 1)
    battery_c = battery.start_c if battery else None
    return Ledger(
        drivers=tuple(DriverTime() for _ in setup.drivers),
        tyres_from_lap=1 - (setup.tyres.start_laps if setup.tyres else 0),
        garage=tuple(SparePack(each, setup.pack.max_j, 0.0, battery_c) for each in spares),
    )


def counting(setup: Setup, context: PlanningContext, ledger: Ledger, lap: int) -> PlanningContext:
    """The context of a lap, with what follows from its ledger."""
    rules, crew, until_s, least_j = setup.rules, 1.0, math.inf, -math.inf
    if setup.drivers:
        driver, driven_s = setup.drivers[ledger.driver], ledger.drivers[ledger.driver].driven_s
        left_s = min(
            (driver.max_time or math.inf) - driven_s, (driver.max_spell or math.inf) - ledger.spell_s
        )
        crew, until_s = driver.pace, context.stint_began_s + left_s
    if tyres := setup.tyres:
        age = lap - ledger.tyres_from_lap
        lost_s = tyres.wear_s * age + tyres.cold_s * (age == 0 and ledger.tyre_changes > 0)
        crew += lost_s / (setup.usual_lap_s * context.parameters.lap_time / context.crew)
    if ledger.stint_began_j is not None:
        race_j = (rules.max_race_kwh or math.inf) * J_PER_KWH - ledger.used_j
        least_j = ledger.stint_began_j - min((rules.max_stint_kwh or math.inf) * J_PER_KWH, race_j)
    estimate = context.parameters
    if crew != context.crew:
        estimate = replace(estimate, lap_time=estimate.lap_time / context.crew * crew)
    return replace(
        context, ledger=ledger, parameters=estimate, crew=crew, driver_until_s=until_s, least_j=least_j
    )


def with_the_stint(ledger: Ledger, driving_s: float, energy_j: float) -> Ledger:
    """Adds the present stint, which has driven for so long and has so much left in the battery."""
    drivers = list(ledger.drivers)
    if drivers:
        drivers[ledger.driver] = replace(
            drivers[ledger.driver], driven_s=drivers[ledger.driver].driven_s + driving_s
        )
    used_j = ledger.used_j + stint_used_j(ledger, energy_j)
    return replace(ledger, drivers=tuple(drivers), spell_s=ledger.spell_s + driving_s, used_j=used_j)


def stint_used_j(ledger: Ledger, energy_j: float) -> float:
    return 0.0 if ledger.stint_began_j is None else ledger.stint_began_j - energy_j


def arrived(context: PlanningContext, arrival: Arrival) -> PlanningContext:
    """A car that has stopped in its box. It serves its penalties there before anything else."""
    ledger = with_the_stint(context.ledger, arrival.time_s - context.stint_began_s, arrival.energy_j)
    ledger = replace(
        ledger, arrival=arrival, stint_began_j=None, served_s=ledger.served_s + context.penalty_s
    )
    return replace(context, ledger=ledger, penalty_s=0.0, least_j=-math.inf)


def after_the_work(
    setup: Setup, ledger: Ledger, work: Work, leave_s: float, fitted: SparePack | None
) -> Ledger:
    """From the ledger in the box, to that of the next stint; but for the energy that this begins with."""
    arrival = ledger.arrival
    assert arrival is not None
    ledger = replace(ledger, arrival=None)
    if work.driver is not None and work.driver != ledger.driver:
        drivers = list(ledger.drivers)
        drivers[ledger.driver] = replace(drivers[ledger.driver], got_out_s=arrival.time_s)
        changed = ledger.changed_in_window or is_in_the_window(
            setup, arrival.laps, arrival.time_s - setup.lane_s
        )
        ledger = replace(
            ledger, driver=work.driver, drivers=tuple(drivers), spell_s=0.0, changed_in_window=changed
        )
    if work.tyres:
        ledger = replace(
            ledger,
            tyre_set=ledger.tyre_set + 1,
            tyre_changes=ledger.tyre_changes + 1,
            tyres_from_lap=arrival.laps + 1,
        )
    if fitted:
        out = SparePack(ledger.pack, arrival.energy_j, leave_s, arrival.battery_c)
        garage = tuple(out if each.number == fitted.number else each for each in ledger.garage)
        ledger = replace(ledger, pack=fitted.number, garage=garage)
    return ledger


def is_in_the_window(setup: Setup, laps_done: int, entry_s: float) -> bool:
    """Of the compulsory change of driver."""
    if laps := setup.rules.driver_change_laps:
        return laps[0] <= laps_done <= laps[1]
    window = setup.rules.driver_change_window
    return window is not None and window[0] <= entry_s <= window[1]


def owes_the_change(setup: Setup, ledger: Ledger) -> bool:
    return setup.rules.change_key is not None and not ledger.changed_in_window


def change_closes_s(setup: Setup, ledger: Ledger) -> float:
    window = setup.rules.driver_change_window
    return window[1] if window and owes_the_change(setup, ledger) else math.inf


def left_undone(setup: Setup, context: PlanningContext, finish_s: float) -> set[Rule]:
    """The compulsory things that a race which ends now has not done."""
    ledger, undone = with_the_stint(context.ledger, finish_s - context.stint_began_s, 0.0), set()
    if any(time.driven_s < each.min_time for each, time in zip(setup.drivers, ledger.drivers, strict=True)):
        undone.add(Rule.DRIVER_MIN_TIME)
    if owes_the_change(setup, ledger):
        undone.add(Rule.DRIVER_CHANGE)
    return undone


def has_deadlines(setup: Setup) -> bool:
    """Whether being late can break a rule."""
    rules, drivers = setup.rules, any(each.max_time or each.max_spell for each in setup.drivers)
    return bool(
        rules.max_stint_time or rules.closures() or rules.min_stops or rules.driver_change_window or drivers
    )


def compulsory_loss_s(setup: Setup, stops_made: int, laps_done: int, now_s: float) -> float:
    """The least that a rival will lose to the stops which it owes, while a window for them is still to close.

    Without a window, a rival that never stops would bring the flag before our own compulsory stop.
    """
    rules = setup.rules
    period, laps = rules.driver_change_window or rules.pit_window, rules.driver_change_laps
    if not ((laps and laps_done <= laps[1]) or (period and now_s < period[1] < setup.duration_s)):
        return 0.0
    standing_s = max(rules.min_stop_time, rules.driver_change_time if rules.change_key else 0.0)
    owed = max(max(rules.min_stops, rules.change_key is not None) - stops_made, 0)
    return owed * (standing_s + setup.lane_loss_s)


def work_of_a_stop(setup: Setup) -> Work:
    """Where no plan says what to do in it."""
    return Work(swap=setup.rules.charge is Charging.SWAP)
