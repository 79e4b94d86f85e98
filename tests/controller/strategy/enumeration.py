"""The best plan by exhaustive enumeration, in real joules. It shares only the maps with the planner.

Every stint length is tried in every place. Costs are piecewise linear, so each is tried at all its kinks.
"""

import math
from collections import defaultdict

import numpy as np

from controller.config.rules import Charging, Finish
from controller.model.track.grid import LapKind
from controller.strategy.plan import AS_MODELLED

TINY = 1e-6


class Enumeration:
    def __init__(self, setup, state, by=AS_MODELLED, earliest=1, latest=None):
        maps, pack, self.rules = setup.maps, setup.pack, setup.rules
        self.pack, self.state, self.by, self.earliest, self.latest = pack, state, by, earliest, latest
        self.floor_j = maps.floor_j + by.reserve_j
        self.empty_j = self.floor_j + by.energy * maps.arrival_j
        self.base = by.energy * maps.base_lap.charge_s * pack.peak_power_w, by.lap_time * maps.base_lap.time_s
        self.in_lap = (
            by.energy * (maps.in_lap.charge_s * pack.peak_power_w - maps.arrival_j - state.kinetic_j),
            by.lap_time * (maps.in_lap.time_s - pack.connect_s),
        )
        base, into, out = (maps.reference.table(kind) for kind in (LapKind.BASE, LapKind.IN, LapKind.OUT))
        self.into, self.out = (
            [
                factor * np.interp(self.base[0] / by.energy, base.used_j[::-1, -1], (own - plain)[::-1, -1])
                for factor, own, plain in (
                    (by.energy, lap.used_j, base.used_j),
                    (by.lap_time, lap.elapsed_s, base.elapsed_s),
                )
            ]
            for lap in (into, out)
        )
        lane = maps.reference.profile(LapKind.IN, setup.usual_pace).elapsed_s
        lane_s = by.lap_time * (lane[-1] - lane[setup.grid.pit_entry_node])
        closed = [np.array(each) - state.elapsed_s for each in self.rules.closures()]
        self.closed = [
            each + lane_s for each in [*closed, np.array([-np.inf, state.closed_for_s])] if each[1] > 0
        ]
        self.flag = self.rules.finish is Finish.FLAG
        self.end_s = max(state.time_left_s + state.flag_delay_s * self.flag, 0)
        self.laps_left = max(self.rules.laps - state.laps_done, 1) if self.rules.laps else math.inf
        self.most_laps = min(self.laps_left, int(self.end_s / self.base[1][-1]) + 2)
        self.stops = max(self.rules.min_stops - state.stops_made, 0)
        self.in_box = state.stood_s is not None
        self.stand_s = max(self.rules.min_stop_time - pack.connect_s, 0)
        self.stint_s = (self.rules.max_stint_time or np.inf) - self.rules.margin_s

    def best(self):
        """The laps to the finish and its time, or None if no plan keeps the rules with their margin."""
        plans = [*self._without_stop(), *self._with_stops(full=True)]
        if self.rules.charge is Charging.NEEDED:
            plans += self._with_stops(full=False)
        return max(plans, key=lambda plan: (plan[0], -plan[1]), default=None)

    def _clock_s(self, level_j):
        return -np.interp(level_j, self.pack.knots_j, self.pack.knots_to_full_s) / self.by.charging

    def _level_j(self, clock_s):
        return np.interp(clock_s * self.by.charging, -self.pack.knots_to_full_s, self.pack.knots_j)

    def _without_stop(self):
        if self.stops or self.latest or self.in_box:
            return
        energy_j = max(self.state.energy_j - self.floor_j, 0)
        most, longest_s = energy_j / self.base[0][0], self.stint_s - self.state.stint_s
        if self.flag:
            for laps in range(1, int(min(most, self.most_laps)) + 1):
                lap_s = np.interp(energy_j / laps, *self.base)
                stint_s = laps * lap_s if laps == self.laps_left else max(laps * lap_s, self.end_s)
                if (laps - 1) * lap_s <= self.end_s and stint_s <= longest_s:
                    yield laps, laps * lap_s
        elif self.end_s <= longest_s:
            laps = np.append(0, energy_j / self.base[0][::-1])  # the time is straight between these
            times_s = laps * np.append(0, self.base[1][::-1])
            if times_s[-1] >= self.end_s or self.state.energy_j - self.in_lap[0][0] >= self.empty_j:
                yield np.interp(self.end_s, times_s, laps), self.end_s

    def current_stints(self):
        """For each length: the levels at the kinks of its least time, those times, and a test of a time."""
        if self.in_box:
            yield 0, np.array([self.state.energy_j]), np.zeros(1), np.isfinite
            return
        for laps in range(self.earliest, min(self.latest or self.most_laps, self.most_laps) + 1):
            # At any price of energy, each map has a best knot.
            slopes = np.sort(np.concatenate([np.diff(y) / np.diff(x) for x, y in (self.base, self.in_lap)]))
            prices = -np.concatenate([[2 * slopes[0]], (slopes[1:] + slopes[:-1]) / 2, [0]])[::-1, None]
            b, i = (np.argmin(y + prices * x, axis=1) for x, y in (self.base, self.in_lap))
            levels_j = self.state.energy_j - (laps - 1) * self.base[0][b] - self.in_lap[0][i]
            times_s = (laps - 1) * self.base[1][b] + self.in_lap[1][i]
            if levels_j[-1] < self.empty_j:
                return
            for margin_s in self.rules.margin_s * np.array([1, 0.2] if laps == 1 else [1]):
                longest_s = self.stint_s + self.rules.margin_s - margin_s - self.state.stint_s
                closed = [(start - margin_s, end + margin_s) for start, end in self.closed]

                def allowed(time_s, longest_s=longest_s, closed=closed):
                    inside = [(start + TINY < time_s) & (time_s < end - TINY) for start, end in closed]
                    return (time_s <= longest_s + TINY) & ~np.any(inside, axis=0)

                edges_j = np.interp([longest_s, *np.ravel(closed)], times_s, levels_j)
                kinks_j = np.unique(np.hstack([levels_j, self.pack.knots_j, self.empty_j, edges_j]))
                kinks_j = kinks_j[(kinks_j >= max(self.empty_j, levels_j[0])) & (kinks_j <= levels_j[-1])]
                kinks_s = np.interp(kinks_j, levels_j, times_s)
                if allowed(kinks_s).any():
                    yield laps, kinks_j, kinks_s, allowed
                    break

    def later_stints(self, final):
        """For each length: the energies at the kinks of its time, those times, and those of a base lap."""
        room_j, stints = self.pack.max_j - (self.floor_j if final else self.empty_j), {}
        for laps in range(0 if final else 1, self.most_laps + 1):
            used_j, time_s = (laps * self.base[i] + self.out[i] + self.into[i] * (not final) for i in (0, 1))
            kept = [0]
            for i in range(1, len(used_j)):
                if used_j[i] > used_j[kept[-1]] and time_s[i] < time_s[kept[-1]]:
                    kept.append(i)
            used_j, time_s, lap_s = used_j[kept], time_s[kept], self.base[1][kept]
            low_j, high_j = np.interp(-self.stint_s, -time_s, used_j), min(room_j, used_j[-1])
            if low_j > high_j or time_s[-1] > self.stint_s:
                break
            knots_j = [self.pack.knots_j - self.pack.max_j + room_j, self.pack.max_j - self.pack.knots_j]
            kinks_j = np.unique(np.hstack([used_j, *knots_j, low_j]).clip(low_j, high_j))
            stints[laps] = kinks_j, np.interp(kinks_j, used_j, time_s), np.interp(kinks_j, used_j, lap_s)
        return stints

    def _stop_and_stint(self, arrival, stand_s, stint, end_j):
        """The least time to arrive, charge what is needed and drive `stint`, and its base lap's time."""
        (levels_j, times_s, allowed), (used_j, driving_s, lap_s) = arrival, stint
        starts_s = self._clock_s(end_j + used_j)
        tried_j = np.append(levels_j, self._level_j(starts_s - stand_s).clip(levels_j[0], levels_j[-1]))
        before_s = np.interp(tried_j, levels_j, times_s)
        before_s[~allowed(before_s)] = np.inf
        # The stop is as short as it may be, or ends at the best of the later kinks.
        soonest_s = self._clock_s(tried_j) + stand_s
        later = np.minimum.accumulate(np.append(starts_s + driving_s, np.inf)[::-1])[::-1]
        totals_s = (before_s - soonest_s + stand_s) + np.array(
            [
                soonest_s + np.interp(soonest_s, starts_s, driving_s, left=np.inf),
                later[np.searchsorted(starts_s, soonest_s)],
            ]
        )
        longer, best = np.unravel_index(np.argmin(totals_s), totals_s.shape)
        if longer:
            return totals_s.min(), lap_s[
                np.argmin(np.where(starts_s >= soonest_s[best], starts_s + driving_s, np.inf))
            ]
        return totals_s.min(), np.interp(soonest_s[best], starts_s, lap_s)

    def _stint_and_fill(self, arrival, stand_s):
        """The driving and the charging of the quickest way to arrive and charge full."""
        levels_j, times_s, allowed = arrival
        tried_j = np.append(levels_j, np.clip(self._level_j(-stand_s), levels_j[0], levels_j[-1]))
        driving_s, charge_s = (
            np.interp(tried_j, levels_j, times_s),
            np.maximum(-self._clock_s(tried_j), stand_s),
        )
        best = np.argmin(np.where(allowed(driving_s), driving_s + charge_s, np.inf))
        return driving_s[best], charge_s[best]

    def _open_s(self, time_s):
        for start_s, end_s in sorted(map(tuple, self.closed)):
            if start_s - self.rules.margin_s < time_s < end_s + self.rules.margin_s:
                time_s = end_s + self.rules.margin_s
        return time_s

    def _with_stops(self, full):
        middles, finals, connect_s = self.later_stints(False), self.later_stints(True), self.pack.connect_s
        empty = np.array([self.empty_j]), np.array([connect_s]), np.isfinite

        def next_stints(arrival, stand_s):
            """By length: a middle stint's times to its box and in it, and a final stint's time and lap."""
            return (
                {
                    n: (self._stop_and_stint(arrival, stand_s, each, self.empty_j)[0], 0)
                    for n, each in middles.items()
                },
                {n: self._stop_and_stint(arrival, stand_s, each, self.floor_j) for n, each in finals.items()},
            )

        if full:
            arrivals = {
                n: (self.pack.max_j - j[::-1], s[::-1], np.isfinite) for n, (j, s, _) in middles.items()
            }
            later = (
                {
                    n: np.add(self._stint_and_fill(each, self.stand_s), (0, connect_s))
                    for n, each in arrivals.items()
                },
                {n: (time_s[-1], lap_s[-1]) for n, (_, time_s, lap_s) in finals.items()},
            )
        else:
            later = next_stints(empty, self.stand_s)
        earliest_s, plans = defaultdict(dict), []  # by laps done, then by compulsory stops made

        def go_on(laps, stops, start_s, stints, last_chance=False):
            made = min(stops + 1, self.stops)
            for n, (to_box_s, in_box_s) in stints[0].items():
                ready_s = self._open_s(start_s + to_box_s) + in_box_s
                if ready_s < earliest_s[laps + n].get(made, self.end_s):
                    earliest_s[laps + n][made] = ready_s
            if stops >= self.stops:
                plans.extend(self._endings(laps, start_s, stints[1], last_chance))

        stand_s = max(self.rules.min_stop_time - self.state.stood_s, 0) if self.in_box else self.stand_s
        for laps, *arrival in self.current_stints():
            start_s = 0 if self.in_box else connect_s
            last_chance = self.in_box or (
                self.flag and laps == self.stops == 1 and arrival[1][0] <= self.end_s
            )
            if full:
                go_on(laps, 1, start_s + sum(self._stint_and_fill(arrival, stand_s)), later, last_chance)
            else:
                go_on(laps, 1, start_s, next_stints(arrival, stand_s), last_chance)
        for laps in range(self.most_laps):
            for stops, ready_s in earliest_s[laps].items():
                go_on(laps, stops, ready_s, later)
        return plans

    def _endings(self, laps, start_s, finals, last_chance):
        if self.flag:
            for n, (time_s, lap_s) in finals.items():
                wary = n == 1 and self.stops and self.rules.margin_s
                latest_s = min(self.end_s, self.state.time_left_s) if wary else self.end_s
                in_time = start_s + time_s - lap_s <= latest_s or (last_chance and n == 1)
                if in_time and n >= 1 and laps + n <= self.laps_left:
                    yield laps + n, start_s + time_s
        elif finals and (last_chance or start_s + finals[0][0] <= self.end_s):
            yield (
                laps + np.interp(self.end_s - start_s, [each[0] for each in finals.values()], list(finals)),
                self.end_s,
            )
