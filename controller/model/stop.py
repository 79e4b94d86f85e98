"""A stop: the crew's work, a swap, and a charge along the derated curve, within the rules."""

import math
from dataclasses import replace

from controller.config.tuning import TUNING
from controller.model.heat import PerPart
from controller.model.ledger import Ledger, SparePack, Work
from controller.model.setup import Setup
from controller.model.state import PlanningContext
from controller.units import J_PER_KWH

_STEP_S = 10.0  # in which the battery's temperature hardly changes its derating


def job_times_s(setup: Setup, work: Work) -> tuple[float, float]:
    """Of the work that goes on beside the charge, and of that which follows it."""
    rules, tyres, jobs = setup.rules, setup.tyres, [(0.0, True), (0.0, False)]
    if work.swap:
        jobs.append((rules.swap_time or 0.0, True))
    if work.driver is not None:
        jobs.append((rules.driver_change_time, rules.driver_change_while_charging))
    if work.tyres and tyres:
        jobs.append((tyres.change_time, tyres.change_while_charging))
    return max(time_s for time_s, beside in jobs if beside), max(
        time_s for time_s, beside in jobs if not beside
    )


def apart_s(setup: Setup, work: Work, stood_s: float) -> float:
    """What is left of the work that follows the charge. With no charger to wait for, it may have begun."""
    beside_s, apart_s = job_times_s(setup, work)
    return apart_s if setup.rules.plugs_in else min(max(beside_s + apart_s - stood_s, 0.0), apart_s)


def least_stay_s(setup: Setup, ledger: Ledger, work: Work, now_s: float, stood_s: float) -> float:
    """How much longer a car in its box must stand: for the rules, the work, and the next driver's rest."""
    least_s = max(setup.pack.connect_s + job_times_s(setup, work)[0] - stood_s, 0.0) + apart_s(
        setup, work, stood_s
    )
    if setup.rules.min_stop_time:
        least_s = max(least_s, setup.rules.min_stop_time + TUNING.stop_sd_s - stood_s)
    if work.driver is not None and (got_out_s := ledger.drivers[work.driver].got_out_s) is not None:
        least_s = max(least_s, got_out_s + setup.drivers[work.driver].min_rest + TUNING.stop_sd_s - now_s)
    return least_s


def charge_left(
    setup: Setup, context: PlanningContext, energy_j: float, stood_s: float
) -> tuple[float, float]:
    """The energy, and the time on the charger, that the rules and the crew's orders leave to this stop."""
    rules, arrival, orders, pack = setup.rules, context.ledger.arrival, context.orders, setup.pack
    if not rules.plugs_in:
        return 0.0, 0.0
    left_j = (rules.max_charge_kwh or math.inf) * J_PER_KWH - (
        energy_j - arrival.energy_j if arrival else 0.0
    )
    if orders.charge_to_soc is not None:
        left_j = min(left_j, orders.charge_to_soc * pack.capacity_j - energy_j)
    return max(left_j, 0.0), max((rules.max_charge_time or math.inf) - (stood_s - pack.connect_s), 0.0)


def fitted_pack(setup: Setup, ledger: Ledger, time_s: float, number: int | None = None) -> SparePack:
    """The pack that a swap fits to a car which leaves then: the fullest, unless its number is known."""
    battery = setup.thermal.battery
    if not ledger.garage:
        return SparePack(ledger.pack + 1, setup.pack.max_j, time_s, battery.start_c if battery else None)

    def level_j(spare: SparePack) -> float:
        return max(setup.pack.after_charging_j(spare.energy_j, time_s - spare.since_s), spare.energy_j)

    spare = max(ledger.garage, key=lambda each: (each.number == number, level_j(each), -each.since_s))
    energy_j, battery_c = level_j(spare), spare.battery_c
    if battery and battery_c is not None:
        charge_s = float(setup.pack.time_to_full_s(spare.energy_j) - setup.pack.time_to_full_s(energy_j))
        heat_j = (
            setup.vehicle.charging_heat_w((energy_j - spare.energy_j) / charge_s) * charge_s
            if charge_s
            else 0.0
        )
        battery_c = battery.after_c(battery_c, heat_j, charge_s, 1.0)
        battery_c = battery.after_c(battery_c, 0.0, max(time_s - spare.since_s - charge_s, 0.0), 1.0)
    return SparePack(spare.number, energy_j, time_s, battery_c)


def charged(
    setup: Setup, context: PlanningContext, energy_j: float, time_s: float, most_w: float | None = None
) -> tuple[float, PlanningContext]:
    """The battery's energy after so long on the charger, and the context with the temperatures then."""
    pack, battery, estimate = setup.pack, setup.thermal.battery, context.parameters
    if context.temperature_c is None:
        asked_j = math.inf if most_w is None else energy_j + most_w * time_s
        return min(pack.after_charging_j(energy_j, estimate.charging * time_s), asked_j), context
    steps = max(math.ceil(time_s / _STEP_S), 1)
    step_s, temperature_c = time_s / steps, context.temperature_c
    for _ in range(steps if time_s > 0 else 0):
        share = battery.power_share(temperature_c.battery) if battery else 1.0
        offered_w = (pack.after_charging_j(energy_j, share * estimate.charging * step_s) - energy_j) / step_s
        coolest_w = coolest_charging_w(setup, context, temperature_c.battery, step_s)
        power_w = max(min(offered_w, coolest_w, math.inf if most_w is None else most_w), 0.0)
        energy_j += power_w * step_s
        heat_j = PerPart(battery=setup.vehicle.charging_heat_w(power_w) * step_s)
        temperature_c = setup.thermal.after_c(temperature_c, heat_j, step_s, estimate.cooling)
    return energy_j, replace(context, temperature_c=temperature_c)


def coolest_charging_w(setup: Setup, context: PlanningContext, battery_c: float, time_s: float) -> float:
    """The most power that the battery can take for so long, and stay within its safe limit."""
    battery, cooling = setup.thermal.battery, context.parameters.cooling.battery
    heat_at_one_w_j = setup.vehicle.charging_heat_w(1.0) * time_s
    if battery is None or heat_at_one_w_j <= 0:
        return math.inf
    room_k = context.safe_c(setup.thermal).battery - battery.after_c(battery_c, 0.0, time_s, cooling)
    rise_k_j = battery.after_c(battery.coolant_c, 1.0, time_s, cooling) - battery.coolant_c
    return math.sqrt(max(room_k, 0.0) / (rise_k_j * heat_at_one_w_j))
