"""The quickest way to drive so many laps with heat, by brute force. It shares only the maps with the planner.

Every lap may take any pace, and every step of a charge any power. Each way is followed exactly, through every
node of the lap. Of the ways that fall into one cell of a grid over energy and temperatures, one is kept.
"""

import numpy as np

from controller.model.driving import Follower
from controller.model.track.grid import LapKind

TIME, ENERGY, TEMPERATURES = 0, 1, slice(2, 4)  # the columns of a way
POWERS = np.array([1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3])  # of the charger's peak
SHARES = np.linspace(0.1, 1, 19)  # of full power, at which a derated lap is timed
REST_S = 8.0
HEAT_S_PER_J = 3e-6


class HotGrid:
    def __init__(self, setup, state, levels=60, temperatures=48):
        self.setup, self.state, maps, pack = setup, state, setup.maps, setup.pack
        self.parts = [(i, part) for i, part in enumerate(setup.thermal) if part]
        self.levels_j = np.linspace(maps.floor_j, pack.max_j, levels)
        self.cells = temperatures if len(self.parts) == 1 else temperatures // 3
        self.laps = {kind: self._laps(kind, maps.base_lap.charge_s * pack.peak_power_w) for kind in LapKind}
        derated_s = np.array([self.flat_out_s(share) for share in SHARES])
        self.quickest_s = derated_s - derated_s[-1] + maps.base_lap.time_s[-1] - 1e-6

    def flat_out_s(self, share):
        follower, road = Follower(self.setup.library, self.setup.vehicle), self.setup.grid.road
        target_mps = self.setup.maps.reference.profile(LapKind.BASE, 0).speed_mps
        entry_mps = follower.profile(road, target_mps, None, share).speed_mps[-1]
        return follower.profile(road, target_mps, entry_mps, share).elapsed_s[-1]

    def finish_s(self, laps):
        start_c = self.state.temperature_c or self.setup.thermal.start_c
        unstopped = np.array([[0, self.state.energy_j, *start_c]])
        passing = leaving = unstopped[:0]
        for lap in range(laps):
            ways = np.vstack([self._drive(passing, LapKind.BASE), self._drive(leaving, LapKind.OUT)])
            if lap == laps - 1:
                return np.vstack([ways, self._drive(unstopped, LapKind.BASE)])[:, TIME].min(initial=np.inf)
            first = self._drive(unstopped, LapKind.IN, self.state.kinetic_j)
            later = self._drive(passing, LapKind.IN), self._drive(leaving, LapKind.OUT_IN)
            leaving = self._stop(self._thinned(np.vstack([first, *later])))
            passing, unstopped = self._thinned(ways), self._thinned(self._drive(unstopped, LapKind.BASE))
        return np.inf

    def _laps(self, kind, budgets_j):
        """For each pace, in rows. A temperature is over the coolant's, and linear in that at the start."""
        maps, reference, rows = self.setup.maps, self.setup.maps.reference, []
        for budget_j in budgets_j:
            pace = reference.pace_within(reference.table(LapKind.BASE).used_j[:, -1], budget_j)
            lap, base = reference.profile(kind, pace), reference.profile(LapKind.BASE, pace)
            time_s = lap.elapsed_s
            base_s = np.interp(
                budget_j / self.setup.pack.peak_power_w, maps.base_lap.charge_s, maps.base_lap.time_s
            )
            row = {
                "base_s": base_s,
                "time_s": base_s + time_s[-1] - base.elapsed_s[-1],
                "used_j": lap.used_j[-1],
            }
            row["kinetic_j"] = self.setup.vehicle.kinetic_j(lap.speed_mps[0])
            for i, part in self.parts:
                rate = part.cooling_w_k / part.capacity_j_k
                added_k = np.diff((lap.battery_heat_j, lap.motor_heat_j)[i]) / part.capacity_j_k
                fade = np.exp(-rate * time_s)
                rise_k = fade * np.cumsum(np.r_[0, added_k * np.exp(rate * (time_s[1:] + time_s[:-1]) / 2)])
                row[f"hottest{i}"] = np.min((part.max_c - part.coolant_c - rise_k) / fade)
                row[f"fade{i}"], row[f"rise{i}"] = fade[-1], rise_k[-1]
                row[f"mean_fade{i}"], row[f"mean_rise{i}"] = np.trapezoid([fade, rise_k], time_s) / time_s[-1]
            rows.append(row)
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def _drive(self, ways, kind, kinetic_j=None):
        laps, maps = self.laps[kind], self.setup.maps
        after = np.repeat(ways[:, None], len(laps["time_s"]), axis=1)
        after[..., TIME] += laps["time_s"]
        after[..., ENERGY] -= laps["used_j"] + (laps["kinetic_j"] - kinetic_j if kinetic_j else 0)
        allowed = after[..., ENERGY] >= maps.floor_j + kind.to_box * maps.arrival_j
        for i, part in self.parts:
            over_k = ways[:, 2 + i, None] - part.coolant_c
            allowed &= over_k <= laps[f"hottest{i}"]
            after[..., 2 + i] = part.coolant_c + over_k * laps[f"fade{i}"] + laps[f"rise{i}"]
            if part.derate_c:
                mean_c = part.coolant_c + over_k * laps[f"mean_fade{i}"] + laps[f"mean_rise{i}"]
                share = np.interp(mean_c, part.derate_c, part.derate_share)
                allowed &= laps["base_s"] >= np.interp(share, SHARES, self.quickest_s)
        return after[allowed]

    def _stand(self, ways, time_s, heat_w=0.0):
        ways = ways.copy()
        ways[:, TIME] += time_s
        for i, part in self.parts:
            steady_c = part.coolant_c + (i == 0) * heat_w / part.cooling_w_k
            fade = np.exp(-time_s * part.cooling_w_k / part.capacity_j_k)
            ways[:, 2 + i] = steady_c + (ways[:, 2 + i] - steady_c) * fade
        return ways

    def _charge(self, ways, level_j):
        pack, battery = self.setup.pack, self.setup.thermal.battery
        powers = POWERS if battery else POWERS[:1]
        power_w = np.tile(powers * pack.peak_power_w, len(ways))
        ways = np.repeat(ways, len(powers), axis=0)
        added_j = level_j - ways[:, ENERGY]
        curve_s = pack.time_to_full_s(ways[:, ENERGY]) - pack.time_to_full_s(level_j)
        after = ways
        for _ in range(2 if battery and battery.derate_c else 1):
            middle_c = (ways[:, 2] + after[:, 2]) / 2
            share = (
                np.interp(middle_c, battery.derate_c, battery.derate_share)
                if battery and battery.derate_c
                else 1
            )
            time_s = np.maximum(curve_s / share, added_j / power_w) + 1e-9
            after = self._stand(ways, time_s, self.setup.vehicle.charging_heat_w(added_j / time_s))
        after[:, ENERGY] = level_j
        return after[after[:, 2] <= battery.max_c] if battery else after

    def _stop(self, ways):
        ways = self._stand(ways, self.setup.pack.connect_s)
        ways = self._thinned(np.vstack([self._stand(ways, REST_S * rests) for rests in range(3)]))
        below = np.searchsorted(self.levels_j, ways[:, ENERGY])
        charging, leaving = ways[:0], []
        for level, level_j in enumerate(self.levels_j):
            charging = self._thinned(self._charge(np.vstack([charging, ways[below == level]]), level_j), 3)
            leaving.append(charging)
        return self._thinned(np.vstack(leaving))

    def _thinned(self, ways, finer=1):
        """The best of each cell, at the charger's price of energy and a guessed one of heat."""
        cost_s = ways[:, TIME] - ways[:, ENERGY] / self.setup.pack.peak_power_w
        cell, count = np.searchsorted(self.levels_j, ways[:, ENERGY]), finer * self.cells + 1
        for i, part in self.parts:
            room = (part.max_c - ways[:, 2 + i]) / (part.max_c - part.coolant_c)
            cell = cell * count + (np.sqrt(room.clip(0, 1)) * (count - 1)).astype(int)
            cost_s += HEAT_S_PER_J * part.capacity_j_k * ways[:, 2 + i]
        best_s = np.full(len(self.levels_j) * count ** len(self.parts), np.inf)
        np.minimum.at(best_s, cell, cost_s)
        chosen = np.full(len(best_s), -1)
        (best,) = np.nonzero(cost_s == best_s[cell])
        chosen[cell[best]] = best
        return ways[chosen[chosen >= 0]]
