"""The battery's working window and its tapering charge curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Floats
from controller.config.car import Battery
from controller.config.rules import Rules
from controller.units import J_PER_KWH

CURVE_KNOTS = 64  # matches BL_CURVE_KNOTS
# The planner counts energy in seconds on the charger. A battery that is never charged needs that unit too.
_NOMINAL_C_RATE = 4.0


@dataclass(frozen=True, eq=False)
class Pack:
    """Energies are what the battery holds, from zero to its capacity."""

    capacity_j: float
    min_j: float
    max_j: float
    reserve_j: float
    reserve_sigmas: float
    connect_s: float
    peak_power_w: float  # energy over this power is its equivalent charge time
    knots_j: Floats  # rising, from zero to `max_j`
    knots_to_full_s: Floats

    @classmethod
    def of(cls, battery: Battery, charger_kw: float | None = None) -> "Pack":
        """`charger_kw` is the most that the charger may give."""
        capacity_j = battery.capacity_kwh * J_PER_KWH
        socs, powers_kw = np.array(battery.charge_curve or [(0, _NOMINAL_C_RATE * battery.capacity_kwh)]).T
        fine = np.linspace(0.0, battery.max_soc, 40 * (CURVE_KNOTS - 1) + 1)
        power_w = 1e3 * np.interp((fine[1:] + fine[:-1]) / 2, socs, powers_kw).clip(max=charger_kw or np.inf)
        from_empty_s = np.concatenate([[0.0], np.cumsum(capacity_j * np.diff(fine) / power_w)])
        return cls(
            capacity_j=capacity_j,
            min_j=battery.min_soc * capacity_j,
            max_j=battery.max_soc * capacity_j,
            reserve_j=battery.reserve_kwh * J_PER_KWH,
            reserve_sigmas=battery.reserve_sigmas,
            connect_s=battery.connect_s,
            peak_power_w=float(power_w.max()),
            knots_j=capacity_j * fine[::40],
            knots_to_full_s=from_empty_s[-1] - from_empty_s[::40],
        )

    @classmethod
    def under(cls, battery: Battery, rules: Rules) -> "Pack":
        """A battery that is not charged in the car is never plugged in there. Its curve is the garage's."""
        if rules.plugs_in:
            return cls.of(battery, rules.charger_kw)
        curve, charger_kw = (battery.charge_curve, rules.charger_kw) if rules.packs else ((), None)
        return cls.of(battery.model_copy(update={"connect_s": 0.0, "charge_curve": curve}), charger_kw)

    def time_to_full_s(self, energy_j: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(energy_j, float), self.knots_j, self.knots_to_full_s))

    def after_charging_j(self, energy_j: float, charge_s: float) -> float:
        left_s = float(self.time_to_full_s(energy_j)) - charge_s
        return float(np.interp(left_s, self.knots_to_full_s[::-1], self.knots_j[::-1]))
