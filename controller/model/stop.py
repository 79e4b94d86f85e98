"""Charging in the box: along the charge curve, derated and warmed by it, and within the power asked for."""

import math
from dataclasses import replace

from controller.model.heat import PerPart
from controller.model.setup import Setup
from controller.model.state import PlanningContext

_STEP_S = 10.0  # in which the battery's temperature hardly changes its derating


def charged(
    setup: Setup, context: PlanningContext, energy_j: float, time_s: float, most_w: float | None = None
) -> tuple[float, PlanningContext]:
    """The battery's energy after so long on the charger, and the context with the temperatures then."""
    pack, battery, estimate = setup.pack, setup.thermal.battery, context.parameters
    if context.temperature_c is None:
        return pack.after_charging_j(energy_j, estimate.charging * time_s), context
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
