"""Optimal laps from flat out to the most sparing: each mini-sector's reference speed, time and energy."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from controller.arrays import Floats
from controller.model.heat import PerPart
from controller.model.track.grid import LapKind

SOLVED_KINDS = (LapKind.BASE, LapKind.IN, LapKind.OUT)


@dataclass(frozen=True, eq=False)
class Profile:
    """Arrays belong to the lap's nodes, and count from its start."""

    speed_mps: Floats
    elapsed_s: Floats
    used_j: Floats
    battery_heat_j: Floats
    motor_heat_j: Floats

    def time_s(self, nodes: slice) -> float:
        return self.elapsed_s.item(nodes.stop - 1) - self.elapsed_s.item(nodes.start)

    def energy_j(self, nodes: slice) -> float:
        return self.used_j.item(nodes.stop - 1) - self.used_j.item(nodes.start)

    def heat_j(self, nodes: slice) -> PerPart:
        parts = self.battery_heat_j, self.motor_heat_j
        return PerPart(*(part.item(nodes.stop - 1) - part.item(nodes.start) for part in parts))

    @property
    def totals(self) -> tuple[Floats, ...]:
        """The arrays that add up along the lap."""
        return self.elapsed_s, self.used_j, self.battery_heat_j, self.motor_heat_j


@lru_cache(maxsize=16)
def _mixed(table: Profile, pace: float) -> Profile:
    low = min(int(pace), len(table.speed_mps) - 2)
    weights, rows = np.array([low + 1 - pace, pace - low]), slice(low, low + 2)
    # The motion is linear in speed squared, so mixing that gives a lap that the car can drive.
    speed_mps = np.sqrt(weights @ table.speed_mps[rows] ** 2)
    arrays = (speed_mps, *(weights @ total[rows] for total in table.totals))
    for array in arrays:
        array.setflags(write=False)
    return Profile(*arrays)


@dataclass(frozen=True, eq=False)
class Reference:
    """A *pace* picks a lap: 0 is flat out, `slowest` saves the most, and fractions lie in between.

    The laps are indexed [kind in SOLVED_KINDS, pace, node].
    """

    price_s_per_j: Floats  # for each whole pace, the price at which its laps are optimal
    speed_mps: Floats
    elapsed_s: Floats
    used_j: Floats
    battery_heat_j: Floats
    motor_heat_j: Floats

    @property
    def slowest(self) -> int:
        return len(self.price_s_per_j) - 1

    def price(self, pace: float) -> float:
        low = min(int(pace), self.slowest - 1)
        first, second = self.price_s_per_j[low : low + 2].tolist()
        return float(first * (second / first) ** (pace - low))

    def pace_at_price(self, price_s_per_j: float) -> float:
        return float(np.interp(np.log(price_s_per_j), np.log(self.price_s_per_j), self._paces))

    def table(self, kind: LapKind) -> Profile:
        """The laps of one kind at every whole pace, indexed [pace, node]."""
        return self._tables[kind]

    def profile(self, kind: LapKind, pace: float) -> Profile:
        """Its arrays are shared between callers, and cannot be written to."""
        return _mixed(self._tables[kind], pace)

    def pace_within(self, energy_by_pace_j: Floats, energy_j: float) -> float:
        """The fastest pace that needs no more than `energy_j`; the slowest if none does."""
        never_rising_j = np.maximum.accumulate(energy_by_pace_j[::-1])
        return float(np.interp(energy_j, never_rising_j, self._paces[::-1]))

    def pace_taking(self, time_by_pace_s: Floats, time_s: float) -> float:
        return float(np.interp(time_s, np.maximum.accumulate(time_by_pace_s), self._paces))

    def marginal_lap_s(self, pace: float) -> float:
        """What one more lap adds to a race: its time, and its energy at the price of that pace."""
        lap = self.profile(LapKind.BASE, pace)
        return lap.elapsed_s.item(-1) + self.price(pace) * lap.used_j.item(-1)

    def pace_between(self, kind: LapKind, start: int, end: int, time_s: float) -> float:
        """The pace that takes `time_s` from one node of a lap to another."""
        elapsed_s = self.table(kind).elapsed_s
        return self.pace_taking(elapsed_s[:, end] - elapsed_s[:, start], time_s)

    @cached_property
    def _paces(self) -> Floats:
        return np.arange(self.slowest + 1.0)

    @cached_property
    def _tables(self) -> dict[LapKind, Profile]:
        totals = self.elapsed_s, self.used_j, self.battery_heat_j, self.motor_heat_j
        arrays = zip(self.speed_mps, *totals, strict=True)
        tables = {kind: Profile(*each) for kind, each in zip(SOLVED_KINDS, arrays, strict=True)}
        # Far from the pits all kinds are alike, so half of each makes the lap from box to box.
        out, in_, half = tables[LapKind.OUT], tables[LapKind.IN], self.speed_mps.shape[-1] // 2

        def joined(first: Floats, second: Floats, counts_on: bool) -> Floats:
            offset = (first - second)[:, half, None] if counts_on else 0.0
            return np.hstack([first[:, :half], second[:, half:] + offset])

        tables[LapKind.OUT_IN] = Profile(
            joined(out.speed_mps, in_.speed_mps, False),
            *(joined(*pair, True) for pair in zip(out.totals, in_.totals, strict=True)),
        )
        return tables
