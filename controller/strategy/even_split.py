"""The baseline plan, as a race engineer's spreadsheet gives it: equal stints on an even energy per lap.

It takes the number of stops and the energy per lap that are quickest, lets the drivers take turns, and shares
the laps evenly among the sets of tyres. It moves the next stop into any window. It knows nothing of heat,
cautions or the garage's charger.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Floats
from controller.config.rules import Charging
from controller.model import rules, series
from controller.model.ledger import Arrival, Ledger, Work
from controller.model.setup import Setup
from controller.model.stop import job_times_s
from controller.model.track.grid import LapKind
from controller.strategy.plan import Corrections, Plan, PlanStatus, RaceState, Stint
from controller.units import J_PER_KWH

_ROUNDS, _DAMPING = 8, 0.8  # in which the laps of a timed race settle
_BROKEN = 10  # what a row that breaks a rule counts as, times its own lap time


@dataclass(frozen=True)
class _Split:
    stops: int
    laps: int
    lap_j: float  # of the real car
    lap_s: float


class EvenSplit:
    def __init__(self, setup: Setup, state: RaceState, by: Corrections) -> None:
        self._setup, self._state, self._by, self._rules = setup, state, by, setup.rules
        self._in_box, self._ledger = state.stood_s is not None, state.ledger or series.first_ledger(setup)
        self._stint_laps = 0 if self._in_box else state.stint_laps
        reference, pack = setup.maps.reference, setup.pack
        self._lane_s = setup.lane_loss_s
        laps, pace = reference.table(LapKind.BASE), np.mean([each.pace for each in setup.drivers] or 1.0)
        self._laps_j, self._laps_s = (
            by.energy * laps.used_j[::-1, -1],
            by.lap_time * pace * laps.elapsed_s[::-1, -1],
        )

        self._empty_j = setup.maps.floor_j + setup.maps.arrival_j + by.reserve_j
        self._held_j, unseen_j = state.energy_j - self._empty_j, self._empty_j - pack.min_j
        self._stint_j = min(pack.max_j - self._empty_j, _joules(self._rules.max_stint_kwh) - unseen_j)
        used_j = series.stint_used_j(self._ledger, state.energy_j)
        self._now_j = min(self._held_j, _joules(self._rules.max_stint_kwh) - unseen_j - used_j)
        self._race_j = _joules(self._rules.max_race_kwh) - unseen_j - self._ledger.used_j - used_j
        timed_j = (
            pack.after_charging_j(self._empty_j, self._rules.max_charge_time or math.inf) - self._empty_j
        )
        self._added_j = min(self._stint_j, _joules(self._rules.max_charge_kwh), timed_j)
        if self._rules.charge is Charging.NONE:
            self._added_j = 0.0
        self._flag_s = state.time_left_s + state.flag_delay_s * rules.takes_the_flag(self._rules)

    def plan(self) -> Plan:
        split, ledger, stints = self._best(), self._ledger, []
        lengths = self._lengths(split)
        time_s, energy_j, done = self._state.elapsed_s, self._state.energy_j, self._state.laps_done
        for index, laps in enumerate(lengths):
            lap_j = self._lap_j(split, index, laps, energy_j)
            lap_s, end_j = float(self._lap_s(lap_j)), energy_j - laps * lap_j
            stint = Stint(laps, 0.0, end_j=end_j, lap_j=lap_j, lap_time_s=lap_s)
            stint = replace(stint, driver=ledger.driver if self._setup.drivers else None)
            time_s, done = time_s + laps * lap_s, done + laps
            if index < split.stops:
                if ledger.arrival is None:
                    driving_s = laps * lap_s + (self._lane_s if index else self._state.stint_s)
                    ledger = replace(
                        series.with_the_stint(ledger, driving_s, 0.0), arrival=Arrival(time_s, end_j, done)
                    )
                work = self._work(ledger, split, lengths[index + 1])
                stint = self._with_stop(stint, work, lengths[index + 1] * split.lap_j)
                time_s, energy_j = time_s + stint.lost_s, stint.leave_j
                ledger = series.after_the_work(self._setup, ledger, work, time_s, None)
            stints.append(stint)
        return self._plan_of(split, stints, time_s - self._state.elapsed_s)

    def _best(self) -> _Split:
        """Of a table with a row for each number of stops, and a column for each energy per lap."""
        state, stated = self._state, self._rules
        laps_left = (state.race_laps or stated.laps or math.inf) - state.laps_done
        laps = np.array(max(min(self._flag_s / self._laps_s[-1], laps_left), 1.0))
        stops = self._numbers_of_stops(float(laps))[:, None]
        supply_j = self._held_j + stops * self._added_j
        if self._in_box:  # the present stop fills the battery, and adds no more
            supply_j = np.minimum(supply_j, self._stint_j + (stops - 1) * self._added_j)
        supply_j = np.minimum(supply_j, self._race_j)
        for _ in range(_ROUNDS):
            lap_j = np.minimum(supply_j / laps, self._laps_j)
            each_j = np.maximum(laps * lap_j - self._held_j, 0.0) / np.maximum(stops, 1)
            standing_s = self._standing_s(self._empty_j, self._empty_j + each_j, Work())
            stops_s, lap_s = stops * (self._lane_s + standing_s), self._lap_s(lap_j)
            more = (self._flag_s + lap_s - stops_s - laps * lap_s) / (lap_s + stops_s / laps)
            laps = np.clip(laps + _DAMPING * more, 1, laps_left)

        spell_s = min((each.max_spell or math.inf for each in self._setup.drivers), default=math.inf)
        longest_s = min(stated.max_stint_time or math.inf, spell_s) - stated.margin_s - self._lane_s
        each = np.ceil((np.floor(laps) + self._stint_laps) / (stops + (not self._in_box)))
        keeps = (lap_j >= self._laps_j[0]) & (each * lap_s <= longest_s) & (stops < laps + self._in_box)
        keeps &= (stops > 0) | (self._most_laps(1.0) >= np.floor(laps) * lap_s)
        mean_lap_s = lap_s + stops_s / laps
        row, column = np.unravel_index(np.argmin(mean_lap_s * np.where(keeps, 1, _BROKEN)), keeps.shape)
        whole = int(laps[row, column])
        even_j = min(supply_j[row, 0] / whole, self._laps_j[column])
        return _Split(int(stops[row, 0]), whole, float(even_j), float(self._lap_s(even_j)))

    def _numbers_of_stops(self, laps: float) -> Floats:
        stated, made, ledger = self._rules, self._state.stops_made, self._ledger
        owing = sum(self._owed_s(ledger, each) > 0 for each in self._others(ledger))
        fewest = max(
            stated.min_stops - made, series.owes_the_change(self._setup, ledger), owing, self._in_box
        )
        most = max(
            min(laps // 3 + fewest, math.inf if stated.max_stops is None else stated.max_stops - made),
            self._in_box,
        )
        return np.arange(min(fewest, most), most + 1, dtype=float)

    def _lengths(self, split: _Split) -> list[int]:
        if not split.stops:
            return [split.laps]
        first = 0 if self._in_box else self._first_laps(split)
        left = max(split.laps - first, split.stops)
        return [first, *(left // split.stops + (each < left % split.stops) for each in range(split.stops))]

    def _first_laps(self, split: _Split) -> int:
        """The nearest to an equal share that the rules allow."""
        state, even = self._state, (split.laps + self._stint_laps) / (split.stops + 1) - self._stint_laps
        if (
            self._added_j >= self._stint_j
        ):  # a car that starts fuller than a stop leaves it runs until it is empty
            even = max(even, self._now_j / split.lap_j - 0.5)
        most = min(self._most_laps(split.lap_s), self._now_j / self._laps_j[0], split.laps - split.stops)
        owes = series.owes_the_change(self._setup, self._ledger)

        def faults(laps: int) -> tuple[bool, bool, float]:
            entry_s, margin_s = state.elapsed_s + laps * split.lap_s, self._rules.margin_s * (laps > 1)
            times_s = entry_s - margin_s, entry_s + margin_s
            closed = (
                not all(self._rules.pit_open(each_s) for each_s in times_s)
                or laps * split.lap_s < state.closed_for_s
            )
            misses = owes and not all(
                series.is_in_the_window(self._setup, state.laps_done + laps, s) for s in times_s
            )
            return closed, misses, abs(laps - even)

        return min(range(1, max(int(most), 1) + 1), key=faults)

    def _most_laps(self, lap_s: float) -> float:
        left_s, ledger = self._rules.max_stint_time or math.inf, self._ledger
        if self._setup.drivers:
            driver = self._setup.drivers[ledger.driver]
            left_s = min(
                left_s, self._room_s(ledger, ledger.driver), (driver.max_spell or math.inf) - ledger.spell_s
            )
        return (left_s - self._state.stint_s - self._rules.margin_s - self._lane_s) / lap_s

    def _others(self, ledger: Ledger) -> list[int]:
        count = len(self._setup.drivers)
        return [(ledger.driver + turn) % count for turn in range(1, count)]

    def _owed_s(self, ledger: Ledger, driver: int) -> float:
        return self._setup.drivers[driver].min_time - ledger.drivers[driver].driven_s

    def _room_s(self, ledger: Ledger, driver: int) -> float:
        return (self._setup.drivers[driver].max_time or math.inf) - ledger.drivers[driver].driven_s

    def _work(self, ledger: Ledger, split: _Split, next_laps: int) -> Work:
        arrival, tyres, driver = ledger.arrival, self._setup.tyres, None
        assert arrival is not None
        if arrival.work:
            return arrival.work
        stint_s = next_laps * split.lap_s + self._lane_s
        if self._setup.drivers:
            present = self._setup.drivers[ledger.driver]
            left_s = min(
                self._room_s(ledger, ledger.driver), (present.max_spell or math.inf) - ledger.spell_s
            )
            able = [each for each in self._others(ledger) if self._room_s(ledger, each) > stint_s]
            owing = [each for each in able if self._owed_s(ledger, each) > 0]
            if owing or left_s < stint_s or series.owes_the_change(self._setup, ledger):
                driver = next(iter(owing or able), None)
        worn = False
        if tyres and tyres.wear_s and ledger.tyre_changes + 1 < (tyres.sets or math.inf):
            life = math.sqrt(2 * (tyres.change_time + tyres.cold_s) / tyres.wear_s)
            age, to_go = (
                arrival.laps + 1 - ledger.tyres_from_lap,
                self._state.laps_done + split.laps - arrival.laps,
            )
            life = max(life, (age + to_go) / ((tyres.sets or math.inf) - ledger.tyre_changes))
            worn = age + next_laps / 2 >= life and to_go >= life / 2
        return Work(driver, worn, self._rules.charge is Charging.SWAP)

    def _with_stop(self, stint: Stint, work: Work, needed_j: float) -> Stint:
        pack, arrival = self._setup.pack, self._ledger.arrival if not stint.laps else None
        most_j = min((arrival.energy_j if arrival else stint.end_j) + self._added_j, pack.max_j)
        capped = self._added_j < self._stint_j or self._rules.charge is Charging.FULL
        leave_j = max(most_j if capped else min(self._empty_j + needed_j, most_j), stint.end_j)
        standing_s, apart_s = (
            float(self._standing_s(stint.end_j, leave_j, work)),
            job_times_s(self._setup, work)[1],
        )
        charge_s = standing_s - pack.connect_s - apart_s
        if not stint.laps:  # what the rules and the work still ask is the safety check's
            charge_s = standing_s = float(self._charge_s(stint.end_j, leave_j))
        leave_j = pack.max_j if work.swap else leave_j
        lost_s = standing_s + self._lane_s
        return replace(
            stint, charge_s=charge_s, leave_j=leave_j, standing_s=standing_s, work=work, lost_s=lost_s
        )

    def _charge_s(self, from_j: float, to_j: ArrayLike) -> Floats:
        to_full_s = self._setup.pack.time_to_full_s
        return np.asarray((to_full_s(from_j) - to_full_s(to_j)) * self._rules.plugs_in / self._by.charging)

    def _standing_s(self, from_j: float, to_j: ArrayLike, work: Work) -> Floats:
        beside_s, apart_s = job_times_s(self._setup, replace(work, swap=self._rules.charge is Charging.SWAP))
        standing_s = self._setup.pack.connect_s + np.maximum(self._charge_s(from_j, to_j), beside_s) + apart_s
        return np.asarray(np.maximum(standing_s, self._rules.min_stop_time))

    def _lap_j(self, split: _Split, index: int, laps: int, energy_j: float) -> float:
        """A battery that each stop fills is spread over its own stint."""
        held_j = self._now_j if index == 0 else min(energy_j - self._empty_j, self._stint_j)
        own_j = held_j / max(laps, 1)
        filled = self._added_j >= self._stint_j and self._race_j == math.inf
        return float(np.clip(own_j if filled else min(split.lap_j, own_j), self._laps_j[0], self._laps_j[-1]))

    def _lap_s(self, lap_j: ArrayLike) -> Floats:
        """A lap that the energy does not allow counts for as long as it would take to save up for it."""
        lacking = np.maximum(self._laps_j[0] / np.maximum(lap_j, 1.0), 1.0)
        return np.asarray(np.interp(np.asarray(lap_j), self._laps_j, self._laps_s) * lacking)

    def _plan_of(self, split: _Split, stints: list[Stint], finish_s: float) -> Plan:
        reference, lap_j = self._setup.maps.reference, stints[self._in_box].lap_j / self._by.energy
        pace = reference.pace_within(reference.table(LapKind.BASE).used_j[:, -1], lap_j)
        in_lap, laps = reference.profile(LapKind.IN, pace), sum(each.laps for each in stints)
        return Plan(
            status=PlanStatus.EVEN_SPLIT,
            laps=max(laps - max(finish_s - self._state.time_left_s, 0.0) / split.lap_s, 0.0),
            gap_laps=0.0,
            stints=tuple(stints),
            stops=split.stops,
            finish_s=finish_s,
            base_lap_j=lap_j,
            in_lap_j=in_lap.used_j.item(-1) + self._setup.vehicle.kinetic_j(in_lap.speed_mps.item(0)),
            price_s_per_j=reference.price(pace),
            nodes=0,
            solve_ms=0.0,
        )


def _joules(kwh: float | None) -> float:
    return (kwh or math.inf) * J_PER_KWH
