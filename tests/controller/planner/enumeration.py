"""The best plan by exhaustive enumeration. It shares only the fitted maps with the planner."""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from controller.files.rules import Finish


class Enumeration:
    def __init__(self, maps, pack):
        self.maps, self.pack = maps, pack
        self.lengths = range(maps.stint.least_laps, maps.stint.most_laps + 1)
        self.middle_s = self._middle_stints_s(most_laps=int(25 * 3600 / maps.base_lap.time_s[-1]))

    def laps(self, state, finish, force_stop=False):
        """The best plan's distance at the time limit, or None if no plan fits."""
        available_s = (state.energy_j - self.maps.floor_j) / self.pack.peak_power_w
        before_s = self._before_final_stint_s(
            available_s + state.kinetic_j / self.pack.peak_power_w, force_stop
        )
        best = self._to_flag if finish is Finish.FLAG else self._to_time_limit
        return best(state, available_s, before_s, force_stop)

    def _stint_s(self, laps):
        stint = self.maps.stint

        def cost_s(charge_s):
            x = np.array([1, charge_s, laps]) / math.sqrt(charge_s)
            return x @ stint.root.T @ stint.root @ x + charge_s

        inside = minimize_scalar(cost_s, bounds=(1e-3, stint.full_charge_s), options={"xatol": 1e-7})
        return min(inside.fun, cost_s(stint.full_charge_s))

    def _middle_stints_s(self, most_laps):
        """For each number of laps, the quickest of all ways to cut it into whole stints."""
        cost_s = {laps: self._stint_s(laps) for laps in self.lengths}
        best_s = [0.0]
        for total in range(1, most_laps + 1):
            best_s.append(
                min((best_s[total - n] + cost_s[n] for n in self.lengths if n <= total), default=np.inf)
            )
        return np.array(best_s)

    def _current_stint_s(self, available_s, laps):
        """Every corner of the piecewise-linear cost: two of its three kinks pinned at a time."""
        base, in_lap, others = self.maps.base_lap, self.maps.in_lap, laps - 1
        arrival_j, power_w = self.maps.floor_j + self.maps.arrival_j, self.pack.peak_power_w
        totals = available_s - np.append(0.0, (self.pack.knots_j - arrival_j) / power_w)
        pairs = [np.meshgrid(base.charge_s, in_lap.charge_s)]
        each, total = np.meshgrid(base.charge_s, totals)
        pairs.append((each, total - others * each))
        if others:
            last, total = np.meshgrid(in_lap.charge_s, totals)
            pairs.append(((total - last) / others, last))
        each, last = (np.concatenate([pair[i].ravel() for pair in pairs]) for i in (0, 1))
        left_s = available_s - others * each - last
        time_s = (
            others * np.interp(each, base.charge_s, base.time_s)
            + np.interp(last, in_lap.charge_s, in_lap.time_s)
            + self.pack.time_to_full_s(arrival_j + left_s * power_w)
        )
        fits = (each >= base.charge_s[0]) & (last >= in_lap.charge_s[0]) & (left_s >= -1e-9)
        return time_s[fits].min(initial=np.inf)

    def _before_final_stint_s(self, available_s, force_stop):
        """For each number of laps, the earliest end of the last stop."""
        before_s = np.full(len(self.middle_s), np.inf)
        for laps in range(1, 2 if force_stop else len(before_s)):
            current_s = self._current_stint_s(available_s, laps)
            if current_s == np.inf:
                break
            before_s[laps:] = np.minimum(before_s[laps:], current_s + self.middle_s[:-laps])
        return before_s

    def _to_flag(self, state, available_s, before_s, force_stop):
        base, final = self.maps.base_lap, self.maps.final_stint
        plans = []  # laps, finish, last lap
        for laps in range(1, 1 if force_stop else int(max(available_s, 0) / base.charge_s[0]) + 1):
            lap_s = base.lap_s(available_s / laps)
            plans.append((laps, laps * lap_s, lap_s))
        for laps in range(1, final.most_laps + 1):
            lap_s, stint_s = base.lap_s(final.charge_s / laps), final.driving_s(laps)
            plans += [(whole + laps, start_s + stint_s, lap_s) for whole, start_s in enumerate(before_s)]
        flag_s = max(state.time_left_s + state.flag_delay_s, 0)
        plans = [plan for plan in plans if plan[1] - plan[2] <= flag_s]
        if not plans:
            return None
        laps, finish_s, lap_s = max(plans, key=lambda plan: (plan[0], -plan[1]))
        return max(laps - max(finish_s - state.time_left_s, 0) / lap_s, 0)

    def _to_time_limit(self, state, available_s, before_s, force_stop):
        base, final, left_s = self.maps.base_lap, self.maps.final_stint, state.time_left_s
        distances = [
            whole + _most(final.driving_s, left_s - start_s, final.most_laps)
            for whole, start_s in enumerate(before_s)
            if start_s + final.driving_s(0) <= left_s
            and start_s + 3 * final.driving_s(final.most_laps) > left_s
        ]
        if not force_stop and available_s > 0:
            most = available_s / base.charge_s[0]
            laps = _most(lambda laps: laps * base.lap_s(available_s / max(laps, 1e-12)), left_s, most)
            if (
                laps < most
                or available_s + state.kinetic_j / self.pack.peak_power_w >= self.maps.in_lap.charge_s[0]
            ):
                distances.append(laps)
        return max(distances, default=None)


def _most(time_s, limit_s, most):
    return (
        most if time_s(most) <= limit_s else brentq(lambda laps: time_s(laps) - limit_s, 0, most, xtol=1e-10)
    )
