"""Our car's distance, charge and temperatures through the race."""

import numpy as np

from controller.arrays import Floats
from controller.model.driving import Run
from controller.model.heat import PerPart
from hil.world.heat import Charged, Temperatures
from hil.world.plant import Plant
from hil.world.racing import Racing
from hil.world.result import Moment


class Trace:
    def __init__(self, plant: Plant, racing: Racing) -> None:
        self._plant, self._racing = plant, racing
        self.moments: list[Moment] = []

    def now(self, time_s: float, laps: float) -> None:
        self._add(time_s, laps, self._plant.energy_j, self._plant.temperature_c)

    def standing(self, at: Charged) -> None:
        """`at` counts from the start of the race."""
        self._add(at.elapsed_s, self.moments[-1].laps, at.energy_j, at.temperature_c)

    def within(self, run: Run, start_s: float, laps: Floats, time_s: float) -> None:
        """In a run that has yet to be committed. `laps` is the distance at each of its nodes."""
        distance, used_j = (
            float(np.interp(time_s, start_s + run.elapsed_s, each)) for each in (laps, run.used_j)
        )
        self._add(
            time_s, distance, self._plant.energy_j - used_j, self._plant.warming(run).at_c(time_s - start_s)
        )

    def laps_at(self, time_s: float) -> float:
        times_s, laps, *_ = zip(*self.moments, strict=True)
        return float(np.interp(time_s, times_s, laps))

    def _add(self, time_s: float, laps: float, energy_j: float, temperature_c: PerPart) -> None:
        soc, heat = (
            energy_j / self._plant.pack.capacity_j,
            Temperatures.of(self._plant.thermal, temperature_c),
        )
        self.moments.append(Moment(time_s, laps, soc, self._racing.held_s, *heat))
