"""How fast the car charges in the next moments: at the power that was asked for, and as derated."""

import math
from dataclasses import dataclass

from controller.core import Memory
from controller.estimation.sensors.fusion import CHARGING_SHARE
from controller.model.setup import Setup
from controller.model.vehicle.battery import Pack


@dataclass(frozen=True)
class ChargeRate:
    pack: Pack
    share: float  # of the charge curve
    most_w: float

    @classmethod
    def of(cls, setup: Setup, memory: Memory, battery_c: float | None, power_w: float | None) -> "ChargeRate":
        """Without a reading of the battery's temperature, the controller's last estimate stands in."""
        part, estimate = setup.thermal.battery, memory.history.temperatures
        if battery_c is None and estimate:
            battery_c = estimate.temperature_c.battery
        share = part.power_share(battery_c) if part and battery_c is not None else 1.0
        return cls(setup.pack, share, math.inf if power_w is None else power_w)

    @property
    def is_trickle(self) -> bool:
        return min(self.share, self.most_w / self.pack.peak_power_w) <= CHARGING_SHARE

    def after_j(self, energy_j: float, time_s: float) -> float:
        charged_j = self.pack.after_charging_j(energy_j, self.share * time_s)
        return charged_j if self.most_w == math.inf else min(charged_j, energy_j + self.most_w * time_s)

    def to_full_s(self, energy_j: float) -> float:
        """Infinite if no power flows."""
        if not (self.share > 0 and self.most_w > 0):
            return math.inf
        return max(
            float(self.pack.time_to_full_s(energy_j)) / self.share, (self.pack.max_j - energy_j) / self.most_w
        )
