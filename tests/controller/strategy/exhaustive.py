"""The quickest race under a series' rules: every schedule of up to three stops, each as a linear program.

It shares the lap maps with the planner, and no code. It is exact for a charger of constant power. Under a
taper it takes a charge to start at full power, so it may be slower than the best.
"""

import math
from functools import cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from controller.config.rules import Charging
from controller.model.track.grid import LapKind
from controller.strategy.c_inputs import pit_lane_extra

MOST_STOPS = 3
PRICES = np.array([0, *np.geomspace(1 / 64, 64, 49)])


class Schedule(NamedTuple):
    laps: tuple
    drivers: tuple  # of each stint
    tyres: tuple  # in each stop
    swaps: tuple


class Sum(dict):
    """A linear expression: weights by the variable's number, and a constant under None."""

    def __add__(self, other):
        other = other if isinstance(other, Sum) else {None: other}
        return Sum({key: self.get(key, 0) + other.get(key, 0) for key in {*self, *other}})

    def __mul__(self, factor):
        return Sum({key: factor * value for key, value in self.items()})

    def __sub__(self, other):
        return self + other * -1

    __radd__, __rmul__ = __add__, __mul__


class Program:
    def __init__(self):
        self.size, self.rows, self.mixes = 0, [], []

    def variable(self):
        self.size += 1
        return Sum({self.size - 1: 1.0})

    def mix(self, *columns):
        """A point between the knots of a curve."""
        numbers = range(self.size, self.size + len(columns[0]))
        self.size, self.mixes = numbers.stop, [*self.mixes, numbers]
        return [Sum(zip(numbers, column.tolist(), strict=True)) for column in columns]

    def at_most(self, small, large):
        if not any(isinstance(each, float) and math.isinf(each) for each in (small, large)):
            self.rows.append(Sum() + small - (Sum() + large))

    def least(self, cost):
        rows, sums = np.zeros((len(self.rows) + 1, self.size + 1)), np.zeros((len(self.mixes), self.size))
        for row, weights in zip(rows, [cost, *self.rows], strict=True):
            row[[-1 if key is None else key for key in weights]] = list(weights.values())
        for row, numbers in zip(sums, self.mixes, strict=True):
            row[numbers] = 1
        found = linprog(rows[0, :-1], rows[1:, :-1], -rows[1:, -1], sums, np.ones(len(sums)))
        return found.fun + rows[0, -1] if found.status == 0 else math.inf


class Exhaustive:
    """From the start. Energies are in seconds at the charger's peak power, above the maps' floor."""

    def __init__(self, setup, start):
        self.setup, self.rules, maps, pack = setup, setup.rules, setup.maps, setup.pack
        self.unit_j, self.base, self.in_lap = pack.peak_power_w, maps.base_lap, maps.in_lap
        self.to_box, self.from_box = (pit_lane_extra(setup, kind) for kind in (LapKind.IN, LapKind.OUT))
        self.level, self.full = ((each - maps.floor_j) / self.unit_j for each in (start.energy_j, pack.max_j))
        self.empty, self.kinetic = maps.arrival_j / self.unit_j, start.kinetic_j / self.unit_j
        self.held = (maps.floor_j - pack.min_j) / self.unit_j + self.empty  # from a limit on energy
        self.paces = [each.pace for each in setup.drivers] or [1.0]
        self.flag_s = start.time_left_s
        self._priced_s = cache(self._priced_s)

    def quickest_s(self, laps, to_beat_s=math.inf):
        """Infinite if no schedule is quicker than `to_beat_s`."""
        best_s = math.inf
        for bound_s, schedule in sorted((self._bound_s(each), each) for each in self._schedules(laps)):
            if bound_s >= min(best_s, to_beat_s):
                break
            best_s = min(best_s, self.time_s(schedule))
        return best_s if best_s < to_beat_s else math.inf

    def time_s(self, schedule):
        return min((self._solved_s(schedule, *each) for each in self._windows(schedule)), default=math.inf)

    def _schedules(self, laps):
        rules, tyres = self.rules, self.setup.tyres
        most = min(MOST_STOPS, MOST_STOPS if rules.max_stops is None else rules.max_stops)
        for stops in range(rules.min_stops, most + 1):
            for cuts, drivers, changes, swaps in product(
                combinations(range(1, laps), stops),
                product(range(len(self.paces)), repeat=stops),
                product([False, True] if tyres else [False], repeat=stops),
                product([True, False] if rules.charge is Charging.SWAP else [False], repeat=stops),
            ):
                if not (tyres and tyres.sets and sum(changes) >= tyres.sets):
                    lengths = tuple(b - a for a, b in pairwise([0, *cuts, laps]))
                    yield Schedule(lengths, (0, *drivers), changes, swaps)

    def _windows(self, schedule):
        """Each stop that could be the compulsory change, with each number of stops before a closure."""
        rules, stops = self.rules, range(len(schedule.tyres))
        changes = [stop for stop in stops if schedule.drivers[stop] != schedule.drivers[stop + 1]]
        if window := rules.driver_change_laps:
            changes = [None for stop in changes if window[0] <= sum(schedule.laps[: stop + 1]) <= window[1]][
                :1
            ]
        return product(
            changes if rules.change_key else [None], range(len(stops) + 1 if rules.pit_closed else 1)
        )

    def _tyres_s(self, schedule):
        tyres = self.setup.tyres
        age = tyres.start_laps if tyres else 0
        for laps, changed in zip(schedule.laps, (False, *schedule.tyres), strict=True):
            age = laps + (0 if changed else age)
            yield tyres.wear_s * sum(range(age - laps, age)) + changed * tyres.cold_s if tyres else 0.0

    def _jobs_s(self, schedule, stop):
        """Beside the charge, and after it."""
        rules, tyres, jobs = self.rules, self.setup.tyres, {True: [0.0], False: [0.0]}
        jobs[True].append(rules.swap_time if schedule.swaps[stop] else 0.0)
        if schedule.drivers[stop] != schedule.drivers[stop + 1]:
            jobs[rules.driver_change_while_charging].append(rules.driver_change_time)
        if schedule.tyres[stop]:
            jobs[tyres.change_while_charging].append(tyres.change_time)
        return max(jobs[True]), max(jobs[False])

    def _parts(self, laps, first, stops):
        """The curves of energy and time whose sum is a stint."""
        base, connect_s = self.base, self.setup.pack.connect_s
        if first and stops:
            in_lap = self.in_lap.charge_s - self.empty - self.kinetic, self.in_lap.time_s - connect_s
            return [((laps - 1) * base.charge_s, (laps - 1) * base.time_s), in_lap]
        used = laps * base.charge_s + stops * self.to_box.charge_s + (not first) * self.from_box.charge_s
        return [(used, laps * base.time_s + stops * self.to_box.time_s + (not first) * self.from_box.time_s)]

    def _stint(self, program, schedule, index):
        """Its energy and time, and the time of one of its base laps."""
        first, *in_lap = self._parts(schedule.laps[index], index == 0, index < len(schedule.tyres))
        used, time, lap = program.mix(*first, self.base.time_s)
        for more, longer in (program.mix(*part) for part in in_lap):
            used, time = used + more, time + longer
        return used, time, lap

    def _last_wear_s(self, schedule):
        tyres, fitted = self.setup.tyres, [stop + 1 for stop, changed in enumerate(schedule.tyres) if changed]
        if tyres is None:
            return 0.0
        return tyres.wear_s * (
            sum(schedule.laps[fitted[-1] :] if fitted else [tyres.start_laps, *schedule.laps]) - 1
        )

    def _priced_s(self, laps, first, stops, driver):
        """At each price, the least priced time of a stint within a battery; and its slowest time."""
        parts, pace = self._parts(laps, first, stops), self.paces[driver]
        most = min(self.full - stops * self.empty, self._limit(self.rules.max_stint_kwh, self.held))
        free_s = sum((pace * time + PRICES[:, None] * used).min(axis=1) for used, time in parts)
        at_higher_s = free_s[None] - (PRICES[None] - PRICES[:, None]) * most
        within_s = np.where(PRICES[None] >= PRICES[:, None], at_higher_s, -np.inf).max(axis=1)
        return within_s, pace * sum(time.max() for _, time in parts)

    def _may_meet_its_windows(self, schedule):
        """Flat out, the car comes before a window closes. Only in its box can it wait for one to open."""
        rules, entries_s, now_s = self.rules, [], -self.setup.lane_s
        for index, (laps, driver) in enumerate(zip(schedule.laps[:-1], schedule.drivers, strict=False)):
            priced_s, slowest_s = self._priced_s(laps, index == 0, True, driver)
            latest_s = math.inf if index else slowest_s + next(self._tyres_s(schedule)) + now_s
            entries_s.append((now_s := now_s + priced_s[0], latest_s))
            now_s += max(self.setup.pack.connect_s + sum(self._jobs_s(schedule, index)), rules.min_stop_time)

        def meets(stop, window):
            return window is None or (entries_s[stop][0] <= window[1] and entries_s[stop][1] >= window[0])

        stops = range(len(entries_s))
        changes = [change for change, _ in self._windows(schedule)]
        return all(meets(stop, rules.pit_window) for stop in stops) and any(
            change is None or meets(change, rules.driver_change_window) for change in changes
        )

    def _bound_s(self, schedule):
        """By Lagrange's relaxation of the energy that the stints share."""
        rules, stops, connect_s = self.rules, len(schedule.tyres), self.setup.pack.connect_s
        if not self._may_meet_its_windows(schedule):
            return math.inf
        total_s, spell_s, driven_s = np.zeros(len(PRICES)), 0.0, np.zeros((len(self.paces), 2))
        for index, (driver, tyres_s) in enumerate(
            zip(schedule.drivers, self._tyres_s(schedule), strict=True)
        ):
            priced_s, slowest_s = self._priced_s(schedule.laps[index], index == 0, index < stops, driver)
            total_s, least_s = total_s + priced_s + tyres_s, priced_s[0] + tyres_s
            spell_s = least_s + spell_s * (index > 0 and schedule.drivers[index - 1] == driver)
            driven_s[driver] += least_s, slowest_s + tyres_s
            most_s = self.setup.drivers[driver].max_spell if self.setup.drivers else None
            if least_s > (rules.max_stint_time or math.inf) or spell_s > (most_s or math.inf):
                return math.inf
        for each, (least_s, most_s) in zip(self.setup.drivers, driven_s, strict=False):
            if least_s > (each.max_time or math.inf) or most_s < each.min_time:
                return math.inf
        jobs_s = [self._jobs_s(schedule, stop) for stop in range(stops)]
        fixed_s = sum(connect_s + apart_s for _, apart_s in jobs_s)
        plugged_s = sum(
            max(beside_s, rules.min_stop_time - connect_s - apart_s) for beside_s, apart_s in jobs_s
        )
        added = min(self.full, self._limit(rules.max_charge_kwh), rules.max_charge_time or math.inf)
        supply = self.level + added * (stops if rules.plugs_in else sum(schedule.swaps))
        supply = min(supply, self._limit(rules.max_race_kwh, self.held))
        bounds_s = total_s - PRICES * supply + plugged_s
        if rules.plugs_in:  # a unit of energy takes a second or more on the charger
            bought = np.minimum(PRICES, 1)
            paid_s = total_s - bought * self.level - (PRICES - bought) * supply + (1 - bought) * plugged_s
            bounds_s = np.maximum(bounds_s, paid_s)
        return fixed_s + bounds_s.max()

    def _limit(self, kwh, held=0.0):
        return math.inf if kwh is None else kwh * 3.6e6 / self.unit_j - held

    def _charges_within(self, program, arrive, leave, time):
        pack = self.setup.pack
        levels, clock = (pack.knots_j - self.setup.maps.floor_j) / self.unit_j, -pack.knots_to_full_s
        at, reached = program.mix(levels, clock - clock[0] + levels[0])
        program.at_most(leave, at)
        program.at_most(reached - arrive, time)

    def _solved_s(self, schedule, change, before_closure):
        program, rules, drivers, connect_s = (
            Program(),
            self.rules,
            self.setup.drivers,
            self.setup.pack.connect_s,
        )
        now, level, total, spell, spare = Sum(), Sum() + self.level, Sum(), Sum(), None
        driven, got_out = [Sum() for _ in drivers], {}
        for index, (driver, tyres_s) in enumerate(
            zip(schedule.drivers, self._tyres_s(schedule), strict=True)
        ):
            used, nominal, lap = self._stint(program, schedule, index)
            driving, is_final = self.paces[driver] * nominal + tyres_s, index == len(schedule.tyres)
            now, level, total, spell = now + driving, level - used, total + used, spell + driving
            program.at_most(0.0 if is_final else self.empty, level)
            program.at_most(used, self._limit(rules.max_stint_kwh, self.held))
            program.at_most(driving, rules.max_stint_time or math.inf)
            if drivers:
                driven[driver] += driving
                program.at_most(spell, drivers[driver].max_spell or math.inf)
            if is_final:  # its last lap starts before the flag
                program.at_most(now - self.paces[driver] * lap - self._last_wear_s(schedule), self.flag_s)
                break
            spans = [rules.pit_window, rules.driver_change_window if index == change else None]
            for closed in rules.pit_closed:
                spans.append((-math.inf, closed[0]) if index < before_closure else (closed[1], math.inf))
            for opens_s, closes_s in filter(None, spans):
                program.at_most(opens_s, now - self.setup.lane_s)
                program.at_most(now - self.setup.lane_s, closes_s)

            (beside_s, apart_s), plugged, leave = (
                self._jobs_s(schedule, index),
                program.variable(),
                program.variable(),
            )
            box, now, following = now, now + connect_s + plugged + apart_s, schedule.drivers[index + 1]
            program.at_most(beside_s, plugged)
            program.at_most(rules.min_stop_time, now - box)
            program.at_most(self.full if rules.charge is Charging.FULL else 0.0, leave)
            program.at_most(leave, self.full)
            if following != driver:
                got_out[driver], spell = box, Sum()
                if following in got_out:
                    program.at_most(got_out[following] + drivers[following].min_rest, now)
            if schedule.swaps[index]:
                if spare:
                    self._charges_within(program, spare[0], leave, now - spare[1])
                spare = (level, now) if rules.packs else None
            elif rules.plugs_in:
                self._charges_within(program, level, leave, plugged)
                if rules.max_charge_time:
                    self._charges_within(program, level, leave, rules.max_charge_time)
                program.at_most(leave - level, self._limit(rules.max_charge_kwh))
            else:
                program.at_most(leave, level)
            level = leave
        program.at_most(total, self._limit(rules.max_race_kwh, self.held))
        for each, time in zip(drivers, driven, strict=True):
            program.at_most(each.min_time, time)
            program.at_most(time, each.max_time or math.inf)
        return program.least(now)
