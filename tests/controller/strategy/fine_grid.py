"""The best plan by brute force on a fine grid of battery levels, in real joules and with no margin.

It shares only the maps with the planner. A stop may go from any level to any other.
"""

import math
from collections import defaultdict

import numpy as np

from controller.config.rules import Charging, Finish
from controller.model.track.grid import LapKind
from controller.strategy.plan import AS_MODELLED


class FineGrid:
    def __init__(self, setup, state, by=AS_MODELLED, levels=300):
        maps, pack, rules = setup.maps, setup.pack, setup.rules
        self.pack, self.rules, self.state, self.by = pack, rules, state, by
        self.floor_j = maps.floor_j + by.reserve_j
        self.levels_j = np.linspace(self.floor_j + by.energy * maps.arrival_j, pack.max_j, levels)
        factors = np.array([[by.energy], [by.lap_time]])  # each lap is a row of energies and one of times
        base_j = maps.base_lap.charge_s * pack.peak_power_w
        in_lap_j = maps.in_lap.charge_s * pack.peak_power_w - maps.arrival_j - state.kinetic_j
        self.base = factors * [base_j, maps.base_lap.time_s]
        self.in_lap = factors * [in_lap_j, maps.in_lap.time_s - pack.connect_s]
        plain, into, out = (
            np.array([table.used_j[::-1, -1], table.elapsed_s[::-1, -1]])
            for table in map(maps.reference.table, (LapKind.BASE, LapKind.IN, LapKind.OUT))
        )
        self.into, self.out = (
            factors * [np.interp(base_j, plain[0], row) for row in lap - plain] for lap in (into, out)
        )
        lane = maps.reference.profile(LapKind.IN, setup.usual_pace).elapsed_s
        lane_s = by.lap_time * (lane[-1] - lane[setup.grid.pit_entry_node])
        closed = [
            (-np.inf, state.closed_for_s),
            *(np.array(each) - state.elapsed_s for each in rules.closures()),
        ]
        self.closed = [(start + lane_s, end + lane_s) for start, end in closed if end > 0]
        self.flag = rules.finish is Finish.FLAG
        self.end_s = max(state.time_left_s + state.flag_delay_s * self.flag, 0)
        self.laps_left = max(rules.laps - state.laps_done, 1) if rules.laps else math.inf
        self.most_laps = min(self.laps_left, int(self.end_s / self.base[1, -1]) + 2)
        self.longest = min(self.most_laps, int(pack.max_j / self.base[0, 0]) + 2)
        self.stops = max(rules.min_stops - state.stops_made, 0)
        self.stint_s = rules.max_stint_time or np.inf

    def best(self):
        """The laps to the finish and its time, or None if no plan keeps the rules."""
        plans = []
        if not self.stops and self.state.stood_s is None:
            start_j, longest_s = np.array([self.state.energy_j]), self.stint_s - self.state.stint_s
            waits = self.end_s > longest_s
            endings = self._endings(0, np.zeros(1), start_j, 0, longest_s)
            plans += [each for each in endings if not waits or each[0] == self.laps_left]
        for laps, leave_s in self._departures():
            plans += self._endings(laps, leave_s, self.levels_j, self.out, self.stint_s)
        return max(plans, key=lambda plan: (plan[0], -plan[1]), default=None)

    def driven_s(self, plan):
        """How long a plan takes on the maps, from its levels and its times in the box."""
        time_s, level_j = 0.0, self.state.energy_j
        for index, stint in enumerate(plan.stints):
            used_j, stops = level_j - stint.end_j + 1, index < plan.stops
            assert stint.end_j + 1 >= (
                self.levels_j[0] if stops and stint.laps else self.floor_j * bool(stint.laps)
            )
            if stint.laps and stops and not index:
                time_s += self._current_s(stint.laps, used_j)
            elif stint.laps:
                time_s += _time_s(stint.laps * self.base + bool(index) * self.out + stops * self.into, used_j)
            if stops:
                assert self._clock_s(stint.leave_j) - self._clock_s(stint.end_j) <= stint.charge_s + 1e-4
            time_s, level_j = time_s + stint.standing_s, stint.leave_j
        return time_s

    def _clock_s(self, level_j):
        return -np.interp(level_j, self.pack.knots_j, self.pack.knots_to_full_s) / self.by.charging

    def _stop_s(self, from_j, stood_s=None):
        """Indexed [from, to]."""
        charge_s = self._clock_s(self.levels_j) - self._clock_s(from_j)[:, None]
        least_s = self.rules.min_stop_time - (self.pack.connect_s if stood_s is None else stood_s)
        stop_s = np.maximum(charge_s, max(least_s, 0)) + (self.pack.connect_s if stood_s is None else 0)
        if self.rules.charge is Charging.FULL:
            stop_s[:, :-1] = np.inf
        return stop_s

    def _open_s(self, time_s):
        for start_s, end_s in self.closed:
            time_s = np.where((start_s < time_s) & (time_s < end_s), end_s, time_s)
        return time_s

    def _current_s(self, laps, used_j):
        """At any price of energy, each map has a best knot."""
        slopes = np.sort(np.concatenate([np.diff(y) / np.diff(x) for x, y in (self.base, self.in_lap)]))
        prices = -np.concatenate([[2 * slopes[0]], (slopes[1:] + slopes[:-1]) / 2, [0]])[:, None]
        base, in_lap = (
            lap[:, np.argmin(lap[1] + prices * lap[0], axis=1)] for lap in (self.base, self.in_lap)
        )
        return _time_s((laps - 1) * base + in_lap, used_j)

    def _departures(self):
        """The earliest time to leave the box at each level, by laps, once the compulsory stops are made."""
        levels_j, state, count = self.levels_j, self.state, len(self.levels_j)
        arrivals = defaultdict(lambda: defaultdict(lambda: np.full(count, np.inf)))  # [laps][stops][level]
        for laps in range(1, self.longest + 1 if state.stood_s is None else 0):
            time_s = self._current_s(laps, state.energy_j - levels_j)
            allowed = (self._open_s(time_s) == time_s) & (time_s <= self.stint_s - state.stint_s)
            arrivals[laps][1] = np.where(allowed, time_s, np.inf)
        stop_s, middles = self._stop_s(levels_j), {}
        for laps in range(1, self.longest + 1):
            time_s = _time_s(laps * self.base + self.out + self.into, levels_j[:, None] - levels_j)
            if np.any(time_s <= min(self.stint_s, self.end_s)):
                middles[laps] = np.where(time_s <= self.stint_s, time_s, np.inf)
        for done in range(self.most_laps):
            leaving = {
                stops: np.min(self._open_s(time_s)[:, None] + stop_s, axis=0)
                for stops, time_s in arrivals[done].items()
            }
            if done == 0 and state.stood_s is not None:
                leaving = {1: self._stop_s(np.array([state.energy_j]), state.stood_s)[0]}
            for stops, leave_s in leaving.items():
                if leave_s.min() > self.end_s:
                    continue
                if stops >= self.stops:
                    yield done, leave_s
                for laps in filter(lambda laps, done=done: done + laps < self.most_laps, middles):
                    to_s = arrivals[done + laps][min(stops + 1, max(self.stops, 1))]
                    np.minimum(to_s, np.min(leave_s[:, None] + middles[laps], axis=0), out=to_s)

    def _endings(self, done, leave_s, levels_j, extra, longest_s):
        energy_j, extra = levels_j - self.floor_j, extra + np.zeros_like(self.base)
        if not self.flag:
            paces = np.linspace(0, self.base.shape[1] - 1, 500)
            lap_j, lap_s, extra_j, extra_s = (
                np.interp(paces, np.arange(len(row)), row) for row in (*self.base, *extra)
            )
            left_s = np.minimum(self.end_s - leave_s, longest_s)
            laps = np.minimum(
                (energy_j[:, None] - extra_j) / lap_j, (left_s[:, None] - extra_s) / lap_s
            ).max()
            if laps > 0:
                yield done + laps, self.end_s
            return
        for laps in range(1, min(self.longest, self.most_laps - done) + 1):
            stint = laps * self.base + extra
            time_s = _time_s(stint, energy_j)
            best = np.argmin(np.where(time_s <= longest_s, leave_s + time_s, np.inf))
            finish_s = leave_s[best] + time_s[best]
            last_lap_s = np.interp(-time_s[best], -np.minimum.accumulate(stint[1]), self.base[1])
            if time_s[best] <= longest_s and finish_s - last_lap_s <= self.end_s:
                yield done + laps, finish_s


def _time_s(stint, used_j):
    """Infinite on less energy than the slowest pace takes. A pace that is no quicker is left out."""
    energies_j, times_s = stint
    kept = [0]
    for pace in range(1, len(times_s)):
        if energies_j[pace] > energies_j[kept[-1]] and times_s[pace] < times_s[kept[-1]]:
            kept.append(pace)
    return np.interp(used_j, energies_j[kept], times_s[kept], left=np.inf)
