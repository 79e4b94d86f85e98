"""The simulated car's temperatures: through a mini-sector, through a stop, and at their highest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.driving import Run
from controller.model.heat import TOLERATED_K, PerPart, ThermalParts
from controller.model.vehicle.battery import Pack

FULL_WITHIN_J = 1.0
_CHARGE_STEP_S = 2.0  # a pack warms by a few tenths of a kelvin in it


class Temperatures(NamedTuple):
    """None for a part that the car file gives no figures for."""

    battery_c: float | None = None
    motor_c: float | None = None

    @classmethod
    def of(cls, parts: ThermalParts, temperature_c: PerPart) -> "Temperatures":
        return cls(
            temperature_c.battery if parts.battery else None, temperature_c.motor if parts.motor else None
        )


@dataclass(frozen=True)
class Peak:
    part: str
    temperature_c: float
    limit_c: float

    @property
    def over_k(self) -> float:
        return self.temperature_c - self.limit_c

    @property
    def overheated(self) -> bool:
        return self.over_k > TOLERATED_K


class Warming:
    """The temperatures along a run, stage by stage."""

    def __init__(self, parts: ThermalParts, start_c: PerPart, run: Run) -> None:
        self._parts, self._elapsed_s = parts, run.elapsed_s
        self._stages_s, self._heats_j = np.diff(run.elapsed_s).tolist(), np.diff(run.heat_by_node_j).tolist()
        self._nodes_c = [[each_c] for each_c in start_c]
        for part, nodes_c, heats_j in zip(parts, self._nodes_c, self._heats_j, strict=True):
            for heat_j, stage_s in zip(heats_j, self._stages_s, strict=True):
                nodes_c.append(part.after_c(nodes_c[-1], heat_j, stage_s) if part else 0.0)
        self.peak_c = PerPart(*map(max, self._nodes_c))
        self.end_c = PerPart(*(nodes_c[-1] for nodes_c in self._nodes_c))

    def at_c(self, elapsed_s: float) -> PerPart:
        """Past the end of the run, the car stands."""
        stage = max(int(self._elapsed_s.searchsorted(elapsed_s, side="right")) - 1, 0)
        since_s, heat_j = max(elapsed_s - self._elapsed_s.item(stage), 0.0), PerPart()
        if stage < len(self._stages_s):
            heat_j = PerPart(*(each[stage] * since_s / self._stages_s[stage] for each in self._heats_j))
        return self._parts.after_c(PerPart(*(each[stage] for each in self._nodes_c)), heat_j, since_s)


class Charged(NamedTuple):
    """The car in its box, some time after a charge began."""

    elapsed_s: float
    energy_j: float
    temperature_c: PerPart


def charge_steps(
    pack: Pack,
    parts: ThermalParts,
    heat_w: Callable[[float], float],
    start: Charged,
    end_s: float,
    most_w: float = math.inf,
) -> Iterator[Charged]:
    """Up to `end_s`. One of the steps ends just as the battery fills. `heat_w` takes the charging power."""
    elapsed_s, energy_j, temperature_c = start
    while elapsed_s < end_s:
        share = parts.battery.power_share(temperature_c.battery) if parts.battery else 1.0
        until_s, gained_j, room_j = min(elapsed_s + _CHARGE_STEP_S, end_s), 0.0, pack.max_j - energy_j
        if share > 0 and most_w > 0 and room_j > FULL_WITHIN_J:
            fills_s = max(float(pack.time_to_full_s(energy_j)) / share, room_j / most_w)
            until_s = min(until_s, elapsed_s + fills_s)
            taken_j = pack.after_charging_j(energy_j, share * (until_s - elapsed_s)) - energy_j
            gained_j = min(taken_j, most_w * (until_s - elapsed_s))
        step_s = until_s - elapsed_s
        temperature_c = parts.after_c(temperature_c, PerPart(heat_w(gained_j / step_s) * step_s), step_s)
        elapsed_s, energy_j = until_s, energy_j + gained_j
        yield Charged(elapsed_s, energy_j, temperature_c)
