"""What to ask the controller next, and about which moment."""

from dataclasses import dataclass, field, replace

import numpy as np

from controller.core import PIT_EXIT_NOTICE_S, Memory
from controller.estimation.estimator import Estimate
from controller.files.race import Deadlines
from controller.links.signals import Flag
from controller.messages import Observation
from controller.setup import Setup
from controller.solvers.driving import Run
from controller.supervisor.course import Course
from controller.supervisor.question import Question
from controller.track.grid import LapKind
from controller.vehicle.parameters import CRAWL_MPS

FEED_LAG_S = 1.0  # a crossing may take this long to arrive
_PAST_THE_BOX_M = 60.0
_START_REFRESH = 0.005  # of the capacity: a change on the grid that calls for a new first command


@dataclass
class Progress:
    """All that the supervisor remembers beside its estimate, so that a restart can go on from a copy."""

    memory: Memory = field(default_factory=Memory)
    ordered: int = -1  # the last checkpoint that has a command
    ordered_j: float = 0.0
    targets_mps: dict[int, list[float]] = field(default_factory=dict)  # of the last two commands
    checkpoint: int = -1  # that the car is in
    entered_s: float | None = None
    box_lap: int = 0  # the lap that follows the last stop
    stop_at_s: float | None = None  # of the last charge order
    stop_is_final: bool = False
    stop_due_s: float = 0.0


@dataclass(frozen=True)
class Item:
    question: Question
    checkpoint: int
    asked_s: float  # the race time of the frame that triggered it
    due_s: float


class Agenda:
    def __init__(self, setup: Setup, deadlines: Deadlines, our_car: str | None) -> None:
        self._setup, self._deadlines, self._our_car = setup, deadlines, our_car
        self.course = Course(setup, deadlines)
        self._run: tuple[object, Run] | None = None

    def next(self, now: Estimate, progress: Progress) -> Item | None:
        """Follows the car in `progress`, and gives the question that is due to be asked, if any."""
        place, energy_j, course = now.place, now.energy.energy_j, self.course
        if place.at_s is None or energy_j is None:
            return None
        if not now.started:
            return self._on_the_grid(now, progress, energy_j)
        if now.charging:
            return self._in_box(now, progress, place.at_s, energy_j)

        checkpoint = course.checkpoint(place.distance_m)
        if checkpoint > progress.checkpoint:
            past_m = place.distance_m - course.start_m(checkpoint)
            timed = checkpoint == progress.checkpoint + 1 and place.speed_mps > 5 * CRAWL_MPS and past_m < 50
            progress.checkpoint = checkpoint
            progress.entered_s = place.at_s - past_m / place.speed_mps if timed else None
        wanted = checkpoint + (place.distance_m >= course.asked_m(checkpoint + 1))
        finished = (
            now.flag is Flag.CHEQUERED and wanted // course.sectors > progress.ordered // course.sectors
        )
        if wanted <= progress.ordered or finished or self._awaits_the_box(now, progress, wanted):
            return None

        run = self.run(progress, checkpoint)
        if wanted > checkpoint:
            timed = progress.entered_s is not None and checkpoint == progress.checkpoint
            taken_s = place.at_s - progress.entered_s if timed and progress.entered_s is not None else None
            ahead = course.arrival(checkpoint, run, place.distance_m, taken_s)
            time_s, energy_j, speed_mps = (
                place.at_s + ahead.time_s,
                energy_j - ahead.energy_j,
                ahead.speed_mps,
            )
        else:  # it began without us, so look back to its start
            time_s = place.at_s - course.along(checkpoint, run.elapsed_s, place.distance_m)
            energy_j += course.along(checkpoint, run.used_j, place.distance_m)
            speed_mps = float(run.speed_mps[0])
            if now.in_pit and checkpoint % course.sectors == 0:
                progress.box_lap, speed_mps = checkpoint // course.sectors + 1, CRAWL_MPS
        return self._item(now, progress, wanted, time_s, speed_mps, energy_j)

    def run(self, progress: Progress, checkpoint: int) -> Run:
        """A mini-sector as commanded or, without a command, at the planned pace."""
        target_mps, orders = progress.targets_mps.get(checkpoint), progress.memory.orders
        if self._run is None or self._run[0] != (checkpoint, target_mps):
            planned = self._setup.maps.reference.profile(
                orders.kind if orders else LapKind.BASE, orders.pace if orders else self._setup.usual_pace
            )
            planned_mps = planned.speed_mps[self._setup.grid.nodes(checkpoint % self.course.sectors)]
            run = self.course.run(checkpoint, planned_mps if target_mps is None else np.array(target_mps))
            self._run = (checkpoint, target_mps), run
        return self._run[1]

    def _on_the_grid(self, now: Estimate, progress: Progress, energy_j: float) -> Item | None:
        if (
            progress.ordered == 0
            and abs(energy_j - progress.ordered_j) < _START_REFRESH * self._setup.pack.capacity_j
        ):
            return None
        progress.memory = Memory()
        item = self._item(now, progress, 0, 0.0, self._setup.rolling_start_mps, energy_j)
        return replace(item, due_s=item.asked_s + self._deadlines.plan_notice_s)

    def _in_box(self, now: Estimate, progress: Progress, now_s: float, energy_j: float) -> Item | None:
        pack, course, notice_s = self._setup.pack, self.course, self._deadlines.plan_notice_s
        laps = round(now.place.distance_m / course.length_m)
        checkpoint, now.place.distance_m = (
            laps * course.sectors,
            laps * course.length_m,
        )  # the box is at the line
        if progress.box_lap != laps + 1:
            progress.box_lap, progress.stop_at_s, progress.stop_is_final = laps + 1, None, False
            progress.ordered, progress.checkpoint, progress.entered_s = checkpoint - 1, checkpoint, None
            progress.memory.lap = min(progress.memory.lap, laps)
        if progress.stop_at_s is not None and progress.stop_is_final:
            # Waiting for the charge order's deadline, not its answer, keeps the solver's speed out of it.
            if progress.ordered >= checkpoint or now_s <= progress.stop_due_s:
                return None
            leaves_s = max(progress.stop_at_s, now_s)
            leaving_j = pack.after_charging_j(energy_j, leaves_s - now_s)
            return self._item(now, progress, checkpoint, leaves_s, CRAWL_MPS, leaving_j)
        if progress.stop_at_s is not None:
            # A slow charger gets a new provisional order before the old one runs out.
            left_s = min(float(pack.time_to_full_s(energy_j)), progress.stop_at_s - now_s + notice_s)
            if left_s > PIT_EXIT_NOTICE_S + notice_s:
                return None
        # Two answers are needed before the car leaves, so each gets half of the notice.
        ahead_s = min(notice_s, float(pack.time_to_full_s(energy_j)))
        charged_j = pack.after_charging_j(energy_j, ahead_s)
        item = self._item(now, progress, checkpoint, now_s + ahead_s, CRAWL_MPS, charged_j)
        progress.stop_due_s = now_s + ahead_s / 2
        return replace(item, question=replace(item.question, in_box=True), due_s=progress.stop_due_s)

    def _awaits_the_box(self, now: Estimate, progress: Progress, wanted: int) -> bool:
        """A lap that starts in the box is ordered there, unless the car drives on."""
        orders, course = progress.memory.orders, self.course
        if wanted % course.sectors or not (now.in_pit or (orders is not None and orders.kind.to_box)):
            return False
        return progress.box_lap <= wanted // course.sectors and (
            now.place.distance_m < course.start_m(wanted) + _PAST_THE_BOX_M
        )

    def _item(
        self,
        now: Estimate,
        progress: Progress,
        checkpoint: int,
        time_s: float,
        speed_mps: float,
        energy_j: float,
    ) -> Item:
        laps, sector = divmod(checkpoint, self.course.sectors)
        seen = Observation(
            time_s=time_s,
            lap=laps + 1,
            sector=sector,
            speed_mps=max(speed_mps, CRAWL_MPS),
            energy_j=energy_j,
            from_box=progress.box_lap == laps + 1,
            reports=now.feed.reports(self._setup.circuit, self._our_car),
            reported_until_s=(now.place.at_s or 0.0) - FEED_LAG_S,
        )
        due_s = time_s - self._deadlines.margin_s(sector)
        return Item(Question(seen, progress.memory), checkpoint, now.place.at_s or 0.0, due_s)
