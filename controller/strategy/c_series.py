"""A series' rules, their ledger and the crew's orders, as the planner in C takes them."""

from controller.model import series
from controller.model.ledger import Work
from controller.model.library import CDriver, CJob, CLedger, CSeries, CSettled, CSpare, CWork
from controller.model.setup import Setup
from controller.strategy.plan import Corrections, RaceState
from controller.units import J_PER_KWH

_LEAST_LIMIT_S = 1e-9  # zero would stand for no limit


def c_series(setup: Setup, reserve_j: float = 0.0) -> CSeries:
    """A plan keeps as far from a limit on energy as it does from an empty battery."""
    rules, tyres, power_w = setup.rules, setup.tyres, setup.pack.peak_power_w
    held_j = setup.maps.floor_j - setup.pack.min_j + setup.maps.arrival_j + reserve_j

    def limit_s(kwh: float | None, held_j: float) -> float:
        return 0.0 if kwh is None else max((kwh * J_PER_KWH - held_j) / power_w, _LEAST_LIMIT_S)

    first_lap, last_lap = rules.driver_change_laps or (0, 0)
    from_s, until_s = rules.driver_change_window or (0.0, 0.0)
    result = CSeries(
        limits_stops=rules.max_stops is not None,
        max_stops=rules.max_stops or 0,
        max_charge_s=limit_s(rules.max_charge_kwh, 0.0),
        max_stint_charge_s=limit_s(rules.max_stint_kwh, held_j),
        max_race_charge_s=limit_s(rules.max_race_kwh, held_j),
        max_charging_time_s=rules.max_charge_time or 0.0,
        swap_s=rules.swap_time or 0.0,
        packs=rules.packs or 0,
        drivers=len(setup.drivers),
        driver=tuple(
            CDriver(each.pace, each.min_time, each.max_time or 0.0, each.max_spell or 0.0, each.min_rest)
            for each in setup.drivers
        ),
        driver_change=CJob(rules.driver_change_time, not rules.driver_change_while_charging),
        change_first_lap=first_lap,
        change_last_lap=last_lap,
        change_from_s=from_s,
        change_until_s=until_s,
    )
    if tyres:
        result.tyre_change = CJob(tyres.change_time, not tyres.change_while_charging)
        result.wear_s, result.cold_s, result.tyre_sets = tyres.wear_s, tyres.cold_s, tyres.sets or 0
    return result


def c_ledger(setup: Setup, state: RaceState) -> CLedger:
    ledger, now_s, power_w = (
        state.ledger or series.first_ledger(setup),
        state.elapsed_s,
        setup.pack.peak_power_w,
    )
    stint_j = series.stint_used_j(ledger, state.energy_j)
    if ledger.arrival is None:
        ledger = series.with_the_stint(ledger, state.stint_s, state.energy_j)
    drivers = list(zip(setup.drivers, ledger.drivers, strict=True))
    return CLedger(
        driver=ledger.driver,
        driven_s=tuple(time.driven_s for _, time in drivers),
        rested_s=tuple(
            0.0 if time.got_out_s is None else time.got_out_s + each.min_rest - now_s
            for each, time in drivers
        ),
        spell_s=ledger.spell_s,
        changed=ledger.changed_in_window,
        tyre_laps=max(state.laps_done + 1 - ledger.tyres_from_lap, 0),
        tyre_changes=ledger.tyre_changes,
        stint_used_s=stint_j / power_w,
        race_used_s=ledger.used_j / power_w,
        spares=tuple(
            CSpare(
                (each.energy_j - setup.maps.floor_j) / power_w, each.since_s - now_s, each.battery_c or 0.0
            )
            for each in ledger.garage
        ),
        penalty_s=state.penalty_s,
    )


def c_settled(setup: Setup, state: RaceState, by: Corrections) -> CSettled:
    orders, power_w, settled = by.orders, setup.pack.peak_power_w, CSettled()
    driver, arrival = (state.ledger.driver, state.ledger.arrival) if state.ledger else (0, None)
    for_this_stop = orders.stops_made == state.stops_made
    if for_this_stop and orders.next_driver is not None:
        settled.sets_driver, settled.work = True, _c_work(Work(orders.next_driver), driver)
    if for_this_stop and orders.charge_to_soc is not None:
        leave_j = orders.charge_to_soc * setup.pack.capacity_j
        settled.sets_level, settled.leave_s = True, (leave_j - setup.maps.floor_j) / power_w
    if orders.charger_out_until_s is not None:
        settled.charger_out_s = max(orders.charger_out_until_s - state.elapsed_s, 0.0)
    if arrival and setup.rules.plugs_in:
        settled.charged_s = max(state.energy_j - arrival.energy_j, 0.0) / power_w
    if arrival and arrival.work:
        settled.sets_work, settled.work = True, _c_work(arrival.work, driver)
    return settled


def work_of(work: CWork) -> Work:
    return Work(work.driver if work.changes_driver else None, bool(work.tyres), bool(work.swap))


def _c_work(work: Work, driver: int) -> CWork:
    return CWork(work.driver not in (None, driver), work.driver or 0, work.tyres, work.swap)
