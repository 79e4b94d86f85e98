"""A plan spelt out lap by lap, for a crew that has no controller to ask."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from controller.model.launch import Launch, launch
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.strategy.plan import Phase, Plan, Stint
from hil.report.planned_lap import pace_for
from hil.report.story import Story


@dataclass(frozen=True)
class ScheduledLap:
    lap: int
    kind: LapKind
    energy_j: float
    time_s: float  # without standing in the box
    ends_s: float  # race time
    end_j: float  # in the battery at the line


@dataclass(frozen=True)
class ScheduledStint:
    number: int
    planned: Stint
    laps: list[ScheduledLap]
    stops: bool


def first_schedule(story: Story) -> list[ScheduledStint]:
    """Empty without a plan, and for one from a log of format 1, which has no lap targets."""
    ours = story.ours
    if ours is None or ours.first_plan is None:
        return []
    lap, plan = ours.first_plan
    if not all(each.lap_time_s for each in plan.stints if each.laps):
        return []
    time_s, soc = (float(np.interp(lap - 1, ours.laps, each)) for each in (ours.time_s, ours.soc))
    return schedule(story.setup, plan, lap, time_s, soc * story.setup.pack.capacity_j)


def schedule(setup: Setup, plan: Plan, lap: int, time_s: float, energy_j: float) -> list[ScheduledStint]:
    """From the start of `lap`. A plan gives only each stint's ends and paces, so the maps fill them in."""
    stints, from_box = list[ScheduledStint](), False
    for index, stint in enumerate(plan.stints):
        stops = index < plan.stops
        if stint.laps >= 1:  # the part of a lap that a time limit cuts off is left out
            kinds, used_j, times_s = zip(*_modelled(setup, stint, from_box, stops), strict=True)
            start = Launch(0.0, 0.0)
            if lap == 1 and setup.standing_start:
                start = launch(setup, pace_for(setup, stint.lap_j))
            ends_j = energy_j - start.energy_j - np.cumsum(used_j)
            if stops:  # as in the planner, the in-lap has what the others leave
                ends_j[-1] = stint.end_j
            times_s = (times_s[0] + start.time_s, *times_s[1:])
            drawn_j, ends_s = -np.diff(ends_j, prepend=energy_j), time_s + np.cumsum(times_s)
            numbers = range(lap, lap + len(kinds))
            laps = list(map(ScheduledLap, numbers, kinds, drawn_j, times_s, ends_s, ends_j))
            stints.append(ScheduledStint(len(stints) + 1, stint, laps, stops))
            lap, time_s = numbers.stop, laps[-1].ends_s
        time_s, energy_j, from_box = time_s + stint.standing_s, stint.leave_j, True
    return stints


def _modelled(
    setup: Setup, stint: Stint, from_box: bool, to_box: bool
) -> Iterator[tuple[LapKind, float, float]]:
    """Each lap's kind, energy and time."""
    reference, count = setup.maps.reference, int(stint.laps)
    phases = stint.phases or (Phase(stint.laps, stint.lap_j),)
    budgets_j = [each.lap_j for each in phases for _ in range(ceil(each.laps))]
    budgets_j = (budgets_j + budgets_j[-1:] * count)[:count]
    base = reference.table(LapKind.BASE)
    paces = [pace_for(setup, each) for each in budgets_j]
    whole = np.arange(reference.slowest + 1)
    # The plan's lap time holds the driver's pace and the tyres' wear, which the maps do not.
    slower = stint.lap_time_s / np.interp(paces, whole, base.elapsed_s[:, -1]).mean()
    for index, pace in enumerate(paces):
        kind = LapKind.of(from_box and index == 0, to_box and index == count - 1)
        table = reference.table(kind)
        used_j, time_s = (float(np.interp(pace, whole, x[:, -1])) for x in (table.used_j, table.elapsed_s))
        yield kind, used_j, slower * time_s
