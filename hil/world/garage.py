"""The battery packs that are not in the car. Each charges and cools from the time that it comes out."""

from typing import NamedTuple

from controller.model.heat import PerPart
from hil.world.heat import FULL_WITHIN_J, Charged, charge_steps
from hil.world.plant import Plant


class _Spare(NamedTuple):
    number: int
    energy_j: float
    battery_c: float
    since_s: float | None = None  # None for one that has not been used


class Garage:
    def __init__(self, plant: Plant, packs: int | None) -> None:
        """Without a number of packs there is always a new one."""
        self._plant, self._endless = plant, packs is None
        self._spares = [self._new(number) for number in range(1, packs or 2)]  # the longest here first

    def swap(self, number: int, time_s: float) -> int:
        """Exchanges the car's pack for the fullest, and gives the number of that."""
        plant, now = self._plant, [self._at(each, time_s) for each in self._spares]
        fullest_j = max(each.energy_j for each in now)
        place = next(n for n, each in enumerate(now) if each.energy_j >= fullest_j - FULL_WITHIN_J)
        taken, old = now[place], _Spare(number, plant.energy_j, plant.temperature_c.battery, time_s)
        del self._spares[place]
        self._spares.append(self._new(taken.number + 1) if self._endless else old)
        plant.fit_pack(taken.energy_j, taken.battery_c)
        return taken.number

    def _new(self, number: int) -> _Spare:
        return _Spare(number, self._plant.pack.max_j, self._plant.thermal.start_c.battery)

    def _at(self, spare: _Spare, time_s: float) -> _Spare:
        if spare.since_s is None:
            return spare
        pack, parts, waited_s = self._plant.pack, self._plant.thermal, time_s - spare.since_s
        if parts.battery is None:
            return spare._replace(energy_j=pack.after_charging_j(spare.energy_j, waited_s))
        last = start = Charged(0.0, spare.energy_j, PerPart(spare.battery_c))
        for last in charge_steps(pack, parts, self._plant.vehicle.charging_heat_w, start, waited_s):
            if last.energy_j >= pack.max_j - FULL_WITHIN_J:
                break
        battery_c = parts.battery.after_c(last.temperature_c.battery, 0.0, waited_s - last.elapsed_s)
        return spare._replace(energy_j=last.energy_j, battery_c=battery_c)
