"""A plan without the solver: the best string of stints from a table, each at one of the reference paces."""

import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from controller.arrays import Floats
from controller.model.rules import MOST_IDLE_LAPS
from controller.model.setup import Setup
from controller.strategy.c_inputs import lane_s
from controller.strategy.plan import (
    AS_MODELLED,
    Corrections,
    Plan,
    PlanStatus,
    RaceState,
    Rule,
    Stint,
)
from controller.strategy.stint_table import Limits, Stints, StintTable


def fallback_plan(setup: Setup, state: RaceState, corrections: Corrections = AS_MODELLED) -> Plan:
    """It keeps the rules if it can, and otherwise names those that it breaks."""
    table = StintTable(setup, state, corrections)
    if plan := _under_the_rules(setup, table):
        return plan
    # The slowest in-lap, as if the battery held just enough for it.
    enough = replace(state, energy_j=max(state.energy_j, table.least_to_the_box_j + 1))
    plan = _under_the_rules(setup, StintTable(setup, enough, corrections))
    return replace(plan or _way_home(setup, table), runs_dry=True)


def _under_the_rules(setup: Setup, table: StintTable) -> Plan | None:
    rules, state = setup.rules, table.state
    closures = [(start_s - state.elapsed_s, end_s - state.elapsed_s) for start_s, end_s in rules.closures()]
    to_box_s = table.by.lap_time * lane_s(setup)
    closed_s = tuple(
        (start_s + to_box_s, end_s + to_box_s)
        for start_s, end_s in [(-math.inf, state.closed_for_s), *closures]
        if end_s > 0
    )
    stops, stint_s = max(rules.min_stops - state.stops_made, 0), rules.max_stint_time or math.inf
    in_force = {Rule.MAX_STINT_TIME: rules.max_stint_time, Rule.MIN_STOPS: stops, Rule.PIT_LANE: closed_s}
    waivable = [rule for rule in Rule if in_force[rule]]
    margins_s = {rules.margin_s, rules.margin_s / 5, 0.0} if waivable else {0.0}
    stranded = None
    for broken in (each for count in range(len(waivable) + 1) for each in combinations(waivable, count)):
        if stranded and set(broken) != {*stranded.broken, Rule.PIT_LANE}:
            continue
        for margin_s in sorted(margins_s, reverse=True):
            open_s = () if Rule.PIT_LANE in broken else closed_s
            limits = Limits(
                stint_s=stint_s - margin_s,
                overdue=Rule.MAX_STINT_TIME in broken,
                closed_s=tuple((start_s - margin_s, end_s + margin_s) for start_s, end_s in open_s),
                wary=margin_s > 0,
            )
            if plan := _Sweep(table, limits, stops, Rule.MIN_STOPS in broken).plan():
                plan = replace(plan, broken=broken)
                idle_s = table.flag_s - plan.finish_s if plan.total_laps < table.laps_left else 0.0
                if idle_s <= MOST_IDLE_LAPS * table.slowest_lap_s:
                    return plan
                stranded = stranded or plan
    return stranded


class _Sweep:
    """Finds the earliest time at which each number of laps can be done with at least each number of stops."""

    def __init__(self, table: StintTable, limits: Limits, stops: int, may_miss_stops: bool) -> None:
        self._table, self._limits, self._stops, self._may_miss_stops = table, limits, stops, may_miss_stops
        self._current = table.current(limits)
        self._middle, self._final = (table.later(limits, final) for final in (False, True))
        shape = (table.most_laps + len(self._current.laps) + len(self._middle.laps) + 1, stops + 1)
        self._ready_s = np.full(shape, np.inf)
        self._last_laps = np.zeros(shape, dtype=int)  # negative where that stint follows the current one

    def plan(self) -> Plan | None:
        middle, stops = self._middle, self._stops
        starts_s = self._table.first_stop_s(self._current, middle)
        for done in np.flatnonzero(np.isfinite(self._current.driving_s)).tolist():
            self._reach(done, np.where(np.arange(stops + 1) <= 2, starts_s[done, :, None], np.inf), -1)
        one_less = np.maximum(np.arange(stops + 1) - 1, 0)
        for done in range(1, self._table.most_laps):
            if self._ready_s[done, 0] < self._table.flag_s:
                self._reach(done, self._ready_s[done, one_less] + middle.before_s[:, None], 1)
        for made in range(stops, -1 if self._may_miss_stops else stops - 1, -1):
            plans = [self._ending(made, one_stop) for one_stop in (False, True)[: 1 + (made <= 1)]]
            plans.append(None if made else _without_stop(self._table, self._limits))
            if best := max(filter(None, plans), key=self._rank, default=None):
                return best
        return None

    def _rank(self, plan: Plan) -> tuple[float, float]:
        return plan.total_laps if self._table.takes_flag else plan.laps, -plan.finish_s

    def _reach(self, done: int, leave_s: Floats, sign: int) -> None:
        """`leave_s` is indexed [laps of the next stint, stops made with the one after it]."""
        middle, rows = self._middle, slice(done, done + len(self._middle.laps))
        ready_s = self._limits.open_s(leave_s + middle.driving_s[:, None]) + middle.after_s[:, None]
        earlier = ready_s < self._ready_s[rows]
        np.copyto(self._ready_s[rows], ready_s, where=earlier)
        np.copyto(self._last_laps[rows], sign * middle.laps[:, None], where=earlier)

    def _ending(self, made: int, one_stop: bool) -> Plan | None:
        table, final = self._table, self._final
        leave_s = (
            table.first_stop_s(self._current, final)
            if one_stop
            else self._ready_s[:, made, None] + final.before_s
        )
        finish_s, laps = leave_s + final.driving_s, np.arange(len(leave_s))[:, None] + final.laps
        fits = (finish_s - table.lap_s[final.pace] if table.takes_flag else leave_s) <= table.flag_s
        if made and self._limits.wary and table.takes_flag:
            fits[:, 1] &= finish_s[:, 1] - table.lap_s[final.pace[1]] <= table.state.time_left_s
        if one_stop and table.in_box:  # the car leaves its box however late
            fits[0, 1] = True
        elif one_stop and made and table.takes_flag:  # the last chance for a compulsory stop
            fits[1, 1] = self._current.driving_s[1] <= table.flag_s
        fits &= np.isfinite(finish_s) & (laps <= table.laps_left)
        if not fits.any():
            return None
        late = np.maximum(np.where(fits, finish_s, 0) - table.flag_s, 0) / table.lap_s[final.pace]
        distance = np.where(fits, laps - late * (not table.takes_flag), -np.inf)
        best = np.argmin(np.where(distance == distance.max(), finish_s, np.inf))
        done, final_laps = map(int, np.unravel_index(best, laps.shape))
        chosen, last = [(final, final_laps)], -1 if one_stop else 1
        while last > 0:
            last = int(self._last_laps[done, made])
            chosen.append((self._middle, abs(last)))
            done, made = done - abs(last), max(made - 1, 0)
        return self._driven([(self._current, done), *reversed(chosen)])

    def _driven(self, chosen: list[tuple[Stints, int]]) -> Plan:
        table, limits, (current, first) = self._table, self._limits, chosen[0]
        total_laps = sum(laps for _, laps in chosen)
        box_s, end_j, stints = float(current.driving_s[first]), float(current.end_j[first]), []
        for index, ((before, laps), (after, next_laps)) in enumerate(pairwise(chosen)):
            driving_s = float(after.driving_s[next_laps])
            plugged_s = box_s + table.connect_s(index == 0)
            leave_s = plugged_s + float(
                table.charge_s(before.end_j[laps], after.start_j[next_laps], index == 0)
            )
            if after is not self._final:
                leave_s = float(limits.open_s(np.array(leave_s + driving_s))) - driving_s
            elif total_laps < table.laps_left:
                leave_s = max(leave_s, table.flag_s - limits.stint_s)
            leave_j = table.charged_j(end_j, leave_s - plugged_s)
            stints.append(Stint(laps, max(leave_s - plugged_s, 0.0), leave_j, end_j))
            box_s, end_j = leave_s + driving_s, leave_j - float((after.start_j - after.end_j)[next_laps])
        final, final_laps = chosen[-1]
        coming, coming_laps = chosen[table.in_box]
        stints.append(Stint(final_laps, 0.0, 0.0, end_j))
        return _plan(table, stints, box_s, int(coming.pace[coming_laps]), int(final.pace[final_laps]))


def _without_stop(table: StintTable, limits: Limits) -> Plan | None:
    stints = table.without_stop()
    longest_s = math.inf if limits.overdue else limits.stint_s - table.state.stint_s
    fits = np.isfinite(stints.driving_s) & (stints.driving_s - table.lap_s[stints.pace] <= table.flag_s)
    waiting_s = np.where(stints.laps < table.laps_left, table.flag_s, 0.0)
    fits &= (waiting_s <= longest_s) & ((stints.driving_s <= longest_s) | (not table.takes_flag))
    if table.in_box or not fits.any():
        return None
    laps = int(stints.laps[fits][-1])
    pace, stint = int(stints.pace[laps]), Stint(laps, 0.0, 0.0, float(stints.end_j[laps]))
    return _plan(table, [stint], float(stints.driving_s[laps]), pace, pace)


def _way_home(setup: Setup, table: StintTable) -> Plan:
    """The slowest in-lap. From the box, it follows a full charge."""
    energy_j, full_j, slowest = table.state.energy_j, setup.pack.max_j, len(table.lap_s) - 1
    filling = (
        [Stint(0, float(table.charge_s(energy_j, full_j, True)), full_j, energy_j)] if table.in_box else []
    )
    finish_s = sum(each.charge_s for each in filling) + table.slowest_lap_s
    plan = _plan(table, [*filling, Stint(1, 0.0), Stint(0, 0.0)], finish_s, slowest, slowest)
    return replace(plan, stints=plan.stints[:-1])


def _plan(table: StintTable, stints: list[Stint], finish_s: float, pace: int, last_pace: int) -> Plan:
    late_laps = max(finish_s - table.state.time_left_s, 0.0) / float(table.lap_s[last_pace])
    return Plan(
        status=PlanStatus.FALLBACK,
        laps=max(sum(stint.laps for stint in stints) - late_laps, 0.0),
        gap_laps=0.0,
        stints=tuple(stints),
        stops=len(stints) - 1,
        finish_s=finish_s,
        base_lap_j=float(table.base_lap_j[pace]),
        in_lap_j=float(table.in_lap_j[pace]) if len(stints) > 1 else 0.0,
        price_s_per_j=table.price_s_per_j(pace),
        nodes=0,
        solve_ms=0.0,
    )
