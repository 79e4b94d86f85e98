"""For a plan without the solver: the best of the reference paces for a stint of each length."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.arrays import Floats
from controller.config.rules import Charging, Finish
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.strategy.plan import Corrections, RaceState

_STEPS = 12  # from one reference pace to the next


@dataclass(frozen=True)
class Limits:
    """The rules of time, with their margin taken off. Times count from now."""

    stint_s: float
    overdue: bool  # the current stint cannot keep its limit, and is to end as soon as it can
    closed_s: tuple[tuple[float, float], ...]  # to cars reaching the box, in order
    wary: bool  # a compulsory stop does not count on the flag's delay

    def open_s(self, time_s: Floats) -> Floats:
        for start_s, end_s in self.closed_s:
            time_s = np.where(time_s > start_s, np.maximum(time_s, end_s), time_s)
        return time_s


@dataclass(frozen=True, eq=False)
class Stints:
    """Indexed by laps. A stint accounts for the stop before it, or for the one after if stops charge full."""

    laps: NDArray[np.int64]
    pace: NDArray[np.int64]
    driving_s: Floats  # infinite if there is no such stint
    start_j: Floats
    end_j: Floats
    before_s: Floats
    after_s: Floats


class StintTable:
    """Energies are the real car's, but for the laps' budgets."""

    def __init__(self, setup: Setup, state: RaceState, by: Corrections) -> None:
        self._setup, self.state, self.by = setup, state, by
        rules, maps, reference = setup.rules, setup.maps, setup.maps.reference
        self._paces = np.linspace(0, reference.slowest, _STEPS * reference.slowest + 1)
        base, into, out = (reference.table(kind) for kind in (LapKind.BASE, LapKind.IN, LapKind.OUT))
        self.base_lap_j = self._fine(base.used_j[:, -1])
        self.in_lap_j = self._fine(into.used_j[:, -1] + setup.vehicle.kinetic_j(into.speed_mps[:, 0]))
        self._lap_j, self._in_j, self._out_j = (
            by.energy * self._fine(x.used_j[:, -1]) for x in (base, into, out)
        )
        self.lap_s, self._in_s, self._out_s = (
            by.lap_time * self._fine(x.elapsed_s[:, -1]) for x in (base, into, out)
        )
        self.slowest_lap_s = float(self.lap_s[-1])
        self._floor_j = maps.floor_j + by.reserve_j
        self._empty_j = self._floor_j + by.energy * maps.arrival_j
        self.least_to_the_box_j = self._empty_j + by.energy * (float(self.in_lap_j[-1]) - state.kinetic_j)

        self.in_box, self.takes_flag = state.stood_s is not None, rules.finish is Finish.FLAG
        self._fills = rules.charge is Charging.FULL
        self.flag_s = max(state.time_left_s + state.flag_delay_s * self.takes_flag, 0.0)
        self.laps_left = max(rules.laps - state.laps_done, 1) if rules.laps else math.inf
        self.most_laps = int(min(self.flag_s / self.lap_s[0] + 2, self.laps_left))
        self._laps = np.arange(int(min(setup.pack.max_j / self._lap_j[-1] + 1, self.most_laps)) + 1)[:, None]

    def connect_s(self, next_stop: bool) -> float:
        return 0.0 if next_stop and self.in_box else self._setup.pack.connect_s

    def charge_s(self, from_j: ArrayLike, to_j: ArrayLike, next_stop: bool = False) -> Floats:
        """Plugged in, for the energy and for the least time of a stop."""
        pack, stood_s = self._setup.pack, self.state.stood_s if next_stop else None
        stand_s = max(self._setup.rules.min_stop_time - (pack.connect_s if stood_s is None else stood_s), 0.0)
        return np.maximum(
            (pack.time_to_full_s(from_j) - pack.time_to_full_s(to_j)) / self.by.charging, stand_s
        )

    def charged_j(self, from_j: float, charge_s: float) -> float:
        return self._setup.pack.after_charging_j(from_j, charge_s * self.by.charging)

    def first_stop_s(self, current: Stints, following: Stints) -> Floats:
        """When the next stop ends, indexed [laps before it, laps after it]."""
        charge_s = self.charge_s(current.end_j[:, None], following.start_j, True)
        return np.asarray(current.driving_s[:, None] + self.connect_s(True) + charge_s)

    def price_s_per_j(self, pace: int) -> float:
        return self._setup.maps.reference.price(float(self._paces[pace])) * self.by.lap_time / self.by.energy

    def current(self, limits: Limits) -> Stints:
        """From now to the box."""
        laps, state, full_j = self._laps, self.state, self._setup.pack.max_j
        if self.in_box:
            driving_s = np.where(laps == 0, 0.0, np.inf)
            return self._best(driving_s, driving_s, state.energy_j, state.energy_j)
        driving_s = (laps - 1) * self.lap_s + self._in_s
        end_j = state.energy_j - (laps - 1) * self._lap_j - self.by.energy * (self.in_lap_j - state.kinetic_j)
        fits = (laps > 0) & (end_j >= self._empty_j) & (limits.open_s(driving_s) == driving_s)
        if limits.overdue:
            fits &= laps == np.argmax(fits.any(axis=1))
        else:
            fits &= driving_s <= limits.stint_s - state.stint_s
        return self._best(
            np.where(fits, driving_s + self.charge_s(end_j, full_j), np.inf), driving_s, state.energy_j, end_j
        )

    def later(self, limits: Limits, final: bool) -> Stints:
        """From the box to the box, or to the flag."""
        laps, pack, least_j = self._laps, self._setup.pack, self._floor_j if final else self._empty_j
        used_j = (laps - 1) * self._lap_j + self._out_j + (0 if final else self._in_j - self._lap_j)
        driving_s = (laps - 1) * self.lap_s + self._out_s + (0 if final else self._in_s - self.lap_s)
        fits = (laps > 0) & (least_j + used_j <= pack.max_j) & (driving_s <= limits.stint_s)
        start_j = pack.max_j if self._fills else least_j + used_j
        before_s = 0.0 if self._fills else pack.connect_s + self.charge_s(self._empty_j, start_j)
        after_s = (
            pack.connect_s + self.charge_s(start_j - used_j, start_j) if self._fills and not final else 0.0
        )
        cost_s = np.where(fits, before_s + driving_s + after_s, np.inf)
        return self._best(cost_s, driving_s, start_j, start_j - used_j, before_s, after_s)

    def without_stop(self) -> Stints:
        end_j, driving_s = self.state.energy_j - self._laps * self._lap_j, self._laps * self.lap_s
        fits = (self._laps > 0) & (end_j >= self._floor_j)
        return self._best(np.where(fits, driving_s, np.inf), driving_s, self.state.energy_j, end_j)

    def _fine(self, by_pace: Floats) -> Floats:
        return np.interp(self._paces, np.arange(len(by_pace)), by_pace)

    def _best(
        self,
        cost_s: Floats,
        driving_s: Floats,
        start_j: ArrayLike,
        end_j: ArrayLike,
        before_s: ArrayLike = 0.0,
        after_s: ArrayLike = 0.0,
    ) -> Stints:
        """Each argument is indexed [laps, pace]."""
        laps, pace = self._laps[:, 0], np.argmin(cost_s, axis=1)
        columns = (np.where(np.isfinite(cost_s), driving_s, np.inf), start_j, end_j, before_s, after_s)
        return Stints(laps, pace, *(np.broadcast_to(each, cost_s.shape)[laps, pace] for each in columns))
