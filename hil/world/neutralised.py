"""Our car under a caution. The driver obeys the flags and keeps station, whatever the orders."""

import math

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import CLOSING_UP, Caution
from controller.config.tuning import TUNING
from controller.model.driving import Run
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.model.vehicle.parameters import CLEAN_AIR_S
from hil.world.field import Counts, Field, Neighbour
from hil.world.periods import QUEUE_GAP_S, Period
from hil.world.plant import Plant
from hil.world.stretch import Stretch
from hil.world.traffic import Cause, Outcome

RESTART_S = 5.0  # after the green, orders that were given under the caution may still stand
_SLOWING_G = 0.8
_IN_TOUCH_S = 15.0  # a car in the queue closes a gap up to this; a longer one has the safety car in it
_QUEUE_PACE = 0.9  # a car that takes this share of the queue's time, or more, is in it
_STRICKEN = 2.0  # times the queue's time: a car that takes longer is driven around
_STRICKEN_AT_RESTART = 6.0  # the wait on the grid is in the recorded times


class Neutralised:
    def __init__(self, setup: Setup, plant: Plant, field: Field, shares: Floats) -> None:
        self._setup, self._plant, self._field, self._shares = setup, plant, field, shares
        self._period: Period | None = None
        self._queued = self._leading = False

    def fastest(
        self, sector: int, kind: LapKind, allowed_mps: Floats, ordered_mps: Floats, obeys: bool
    ) -> Run:
        """The most that the driver would do to keep station. One who would overheat the car obeys too."""
        plant, road = self._plant, self._setup.grid.roads[sector]
        own_mps = np.minimum(self._own_mps(sector, kind), allowed_mps)
        plant.time_factor = 1.0  # every driver can keep up with a caution
        if not (obeys or plant.overheats(run := plant.try_out(road, own_mps, CLEAN_AIR_S))):
            return run
        return plant.try_out(road, np.minimum(own_mps, ordered_mps), CLEAN_AIR_S)

    def _own_mps(self, sector: int, kind: LapKind) -> Floats:
        """The driver's own racing pace, or less if the battery would not last the lap."""
        setup, reference, nodes = self._setup, self._setup.maps.reference, self._setup.grid.nodes(sector)
        plant, used_j = self._plant, reference.table(kind).used_j[:, nodes.start :]
        usable_j = (plant.energy_j - plant.pack.min_j - setup.pack.reserve_j) / plant.energy_factor
        pace = max(setup.usual_pace, reference.pace_within(used_j.max(axis=1) - used_j[:, 0], usable_j))
        return reference.profile(kind, pace).speed_mps[nodes]

    def drive(
        self, period: Period, stretch: Stretch, fastest: Run, laps: Counts, not_before_s: float
    ) -> tuple[Run, Outcome]:
        """`laps` are those that each rival has started here."""
        red, entry_s = period.caution is Caution.RED, stretch.entry_s(fastest)
        if period is not self._period:
            self._period = period
            self._queued = self._leading = stretch.lap > laps.max(initial=0)
        elif stretch.local.start:  # out of the pits
            self._queued = self._leading = False

        queue_s, closing_s = self._stages_s(period, stretch)
        ahead = self._field.ahead(stretch.start, stretch.end, laps, entry_s - _IN_TOUCH_S)
        behind = self._field.behind(stretch.start, stretch.end, laps, math.inf)
        stricken = _STRICKEN_AT_RESTART if period.around_red else _STRICKEN
        stricken_s = math.inf if red else stricken * float(queue_s.sum()) + TUNING.crawling_s
        front, back = (
            nearest(
                (each for each in group if each.exit_s - each.entry_s < stricken_s),
                key=lambda each: each.entry_s,
                default=None,
            )
            for nearest, group in ((max, ahead), (min, behind))
        )
        in_touch = front is not None and entry_s - front.entry_s < _IN_TOUCH_S
        held_back = self._queued and (not in_touch or (self._leading and not period.recorded))
        slow, free_s = self._at_pace(period, stretch, fastest, queue_s if held_back else closing_s)

        # The cars around us show what race control allowed, so we keep our place between them.
        exit_s = free_s
        if period.around_red and in_touch:
            exit_s = stretch.exit_s(fastest)
        elif period.around_red and back and back.entry_s - entry_s < _IN_TOUCH_S:  # we head the queue
            exit_s = back.exit_s - QUEUE_GAP_S
        if back and not (self._leading and not period.recorded):
            exit_s = min(exit_s, back.exit_s - QUEUE_GAP_S)
        if front:
            room_s = back.exit_s - front.exit_s if back and back.exit_s > front.exit_s else math.inf
            station_s = front.exit_s + min(QUEUE_GAP_S, room_s / 2)
            self._queued |= station_s > free_s and front.exit_s - front.entry_s > _QUEUE_PACE * queue_s.sum()
            exit_s = max(exit_s, station_s)
        stands = red and stretch.end == len(self._shares) - 1 and entry_s < period.end_s
        exit_s = max(exit_s, period.end_s if stands else 0.0)
        waits, exit_s = not_before_s > exit_s, max(exit_s, not_before_s)

        driven_s = (min(exit_s, free_s) if red else exit_s) - entry_s
        plant, local = self._plant, stretch.local
        run = plant.eased(stretch.road, fastest, local, driven_s, slow, _SLOWING_G)
        exit_s = max(exit_s, stretch.exit_s(run if slow.stop < local.stop else fastest))
        if red and exit_s > stretch.exit_s(run):
            run = plant.parked(run, local.stop - 1, exit_s - stretch.exit_s(run))
        else:
            run = plant.stretched(run, local, exit_s - entry_s)
        # A car that waits for the flag pulls aside. Were the leader to queue behind it, none would come.
        waved_s = max((each.exit_s for each in (front, back) if each), default=-math.inf)
        return run, _order_kept(exit_s, ahead, behind, math.inf if waits else waved_s, stricken_s)

    def _stages_s(self, period: Period, stretch: Stretch) -> tuple[Floats, Floats]:
        """The time for each stage in the queue, and when closing up to it."""
        if period.recorded and period.caution is not Caution.RED:
            shares = np.diff(self._shares[stretch.start : stretch.end + 1])
            return shares * period.recorded.queue_s, shares * period.recorded.closing_s
        queue_s = stretch.road[stretch.local].step_m / self._setup.cautions.speed_mps(period.caution)
        return queue_s, queue_s / (CLOSING_UP if period.caution is Caution.SAFETY_CAR else 1.0)

    def _at_pace(
        self, period: Period, stretch: Stretch, fastest: Run, stages_s: Floats
    ) -> tuple[slice, float]:
        """The nodes that are driven under the caution, and when we would leave the stretch on our own."""
        racing_s = stretch.sector_start_s + fastest.elapsed_s[stretch.local]
        first = min(int(racing_s.searchsorted(period.start_s)), len(stages_s))
        slow_s = racing_s[first] + np.append(0.0, stages_s[first:].cumsum())
        count = min(int(slow_s.searchsorted(period.end_s)), len(slow_s) - 1)
        exit_s = slow_s[count] + racing_s[-1] - racing_s[first + count]
        first += stretch.local.start
        return slice(first, first + count + 1), float(max(exit_s, racing_s[-1]))


def _order_kept(
    exit_s: float, ahead: list[Neighbour], behind: list[Neighbour], waved_s: float, stricken_s: float
) -> Outcome:
    """A place changes only where the recorded cars change theirs, or one is stricken.

    The cars behind that leave the stretch before `waved_s` are let by.
    """
    passed = tuple(
        (each, Cause.CRAWLING if each.exit_s - each.entry_s >= stricken_s else Cause.WAVED_BY)
        for each in ahead
        if each.exit_s > exit_s
    )
    early = sorted((each for each in behind if each.exit_s <= exit_s), key=lambda each: each.entry_s)
    passed_by = tuple((each, Cause.WAVED_BY) for each in early if each.exit_s < waved_s)
    queue = (each for each in early if each.exit_s >= waved_s)
    held = tuple((each, exit_s + place * QUEUE_GAP_S / 2) for place, each in enumerate(queue, start=1))
    return Outcome(exit_s, passed, passed_by, held)
