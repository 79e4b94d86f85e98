"""What to ask the controller next, and about which moment."""

from dataclasses import dataclass, replace

import numpy as np

from controller.config.race import Deadlines
from controller.core import Memory
from controller.estimation.rivals import Rivals
from controller.estimation.sensors.estimate import SensorEstimate
from controller.model.driving import Run
from controller.model.ledger import NO_WORK
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.model.vehicle.parameters import CRAWL_MPS
from controller.runtime.box import NEAR_THE_BOX_M, Box
from controller.runtime.checkpoints import Checkpoints
from controller.runtime.progress import Conditions, Progress, StopProgress
from controller.runtime.request import SolveRequest

FEED_LAG_S = 1.0  # a crossing may take this long to arrive
_SET_BACK_M = 100.0  # after a smaller correction the car soon reaches the place of its command again
_LEAVING_S = 1.0  # a car that is last seen charging this near to its time has left on time
_LONGEST_UNSEEN_S = 2.0
_START_REFRESH = 0.005  # of the capacity: a change on the grid that calls for a new first command


@dataclass(frozen=True)
class ScheduledSolve:
    request: SolveRequest
    checkpoint: int
    asked_s: float  # the race time of the frame that triggered it
    due_s: float
    is_repeat: bool  # its mini-sector already has a command on the wire


class Scheduler:
    def __init__(self, setup: Setup, deadlines: Deadlines, our_car: str | None) -> None:
        self._setup, self._deadlines, self._our_car = setup, deadlines, our_car
        self.checkpoints, self.box = Checkpoints(setup, deadlines), Box(setup)
        self.rivals = Rivals.on(setup.circuit)
        self._run: tuple[object, Run] | None = None

    def recall_rivals(self, now: SensorEstimate, progress: Progress, stops: dict[str, list[int]]) -> None:
        """After a restart, from the crossings that the estimate keeps and the last caution."""
        since_s, until_s = now.flags.since_s, progress.neutralised_s
        for report in now.feed.history(self._setup.circuit, self._our_car):
            if since_s is not None and until_s is not None and report.time_s > since_s:
                self.rivals.neutralised(until_s)
            self.rivals.observe([report])
        if until_s is not None:
            self.rivals.neutralised(until_s)
        self.rivals.recall_stops(stops)

    def next(self, now: SensorEstimate, progress: Progress) -> ScheduledSolve | None:
        """Follows the car in `progress`, and gives the request that is due to be asked, if any."""
        place, energy_j, checkpoints = now.place, now.energy.energy_j, self.checkpoints
        if place.at_s is None or energy_j is None:
            return None
        if progress.is_resumed:
            progress.is_resumed, here_m = False, place.distance_m + _SET_BACK_M * now.in_box
            if not now.started or progress.ordered + now.in_box > checkpoints.checkpoint(here_m):
                progress.reopen()
        if not now.started:
            return self._on_the_grid(now, progress, energy_j)
        if not now.in_box and self.box.has_begun(now, progress):
            now.stands_in_box = True
        if now.in_box and not self.is_past_the_flag(
            now, checkpoints.checkpoint(place.distance_m + _SET_BACK_M)
        ):
            return self._in_box(now, progress, place.at_s)

        checkpoint = checkpoints.checkpoint(place.distance_m)
        if place.distance_m < checkpoints.start_m(progress.checkpoint) - _SET_BACK_M and checkpoint >= 0:
            progress.rewind(checkpoint)
        if checkpoint > progress.checkpoint:
            past_m = place.distance_m - checkpoints.start_m(checkpoint)
            timed = checkpoint == progress.checkpoint + 1 and place.speed_mps > 5 * CRAWL_MPS and past_m < 50
            progress.checkpoint = checkpoint
            progress.entered_s = place.at_s - past_m / place.speed_mps if timed else None
        is_time = place.distance_m >= checkpoints.asked_m(checkpoint + 1)
        new_flag = self._conditions(now, progress).differ(progress.asked_under)
        new_flag |= self._can_take_orders(now, progress, checkpoint)
        if progress.ordered > checkpoint and (new_flag or (is_time and progress.ordered_early)):
            progress.reopen()
        # A new flag or order is planned for at once. The usual request follows, on a better prediction.
        wanted = checkpoint + (progress.ordered >= checkpoint and (is_time or new_flag))
        if progress.orders.waiting and self._awaits_the_box(now, progress, wanted):
            progress.orders.answer_in_the_pit_lane()
        if wanted <= progress.ordered or not self.needs_command(now, progress, wanted):
            return None

        run, progress.ordered_early = self.run(progress, checkpoint), wanted > checkpoint and not is_time
        if wanted > checkpoint:
            timed = progress.entered_s is not None and checkpoint == progress.checkpoint
            taken_s = place.at_s - progress.entered_s if timed and progress.entered_s is not None else None
            ahead = checkpoints.arrival(checkpoint, run, place.distance_m, taken_s)
            time_s, energy_j, speed_mps = (
                place.at_s + ahead.time_s,
                energy_j - ahead.energy_j,
                ahead.speed_mps,
            )
        else:  # it began without us, so look back to its start
            time_s = place.at_s - checkpoints.along(checkpoint, run.elapsed_s, place.distance_m)
            energy_j += checkpoints.along(checkpoint, run.used_j, place.distance_m)
            speed_mps = float(run.speed_mps[0])
            if now.in_pit and checkpoint % checkpoints.sectors == 0:
                lap, speed_mps = checkpoint // checkpoints.sectors + 1, CRAWL_MPS
                progress.stop = progress.stop if progress.stop.lap == lap else StopProgress(lap)
        return self._item(now, progress, wanted, time_s, speed_mps, energy_j)

    def is_past_the_flag(self, now: SensorEstimate, checkpoint: int) -> bool:
        return now.final_lap is not None and checkpoint >= now.final_lap * self.checkpoints.sectors

    def needs_command(self, now: SensorEstimate, progress: Progress, checkpoint: int) -> bool:
        """On the track, that is."""
        return not (
            now.in_box
            or self.is_past_the_flag(now, checkpoint)
            or self._awaits_the_box(now, progress, checkpoint)
        )

    def run(self, progress: Progress, checkpoint: int) -> Run:
        """A mini-sector as commanded or, without a command, at the planned pace."""
        target_mps, target = progress.targets_mps.get(checkpoint), progress.memory.target
        if self._run is None or self._run[0] != (checkpoint, target_mps):
            planned = self._setup.maps.reference.profile(
                target.kind if target else LapKind.BASE, target.pace if target else self._setup.usual_pace
            )
            planned_mps = planned.speed_mps[self._setup.grid.nodes(checkpoint % self.checkpoints.sectors)]
            run = self.checkpoints.run(
                checkpoint, planned_mps if target_mps is None else np.array(target_mps)
            )
            self._run = (checkpoint, target_mps), run
        return self._run[1]

    def _conditions(self, now: SensorEstimate, progress: Progress) -> Conditions:
        if not now.started:  # a caution on the formation lap is no part of the race
            return Conditions()
        end_s, laps = now.end_s(self._setup.duration_s), now.length.laps
        return Conditions(
            now.flags.caution,
            now.flags.pit_closed,
            self.box.is_full(now, progress),
            None if end_s == self._setup.duration_s else end_s,
            None if laps == self._setup.rules.laps else laps,
            now.notices.penalty_s,
            now.notices.slow_zones(now.place.at_s or 0.0),
        )

    def _on_the_grid(self, now: SensorEstimate, progress: Progress, energy_j: float) -> ScheduledSolve | None:
        if (
            progress.ordered == 0
            and not progress.orders.waiting
            and abs(energy_j - progress.ordered_j) < _START_REFRESH * self._setup.pack.capacity_j
        ):
            return None
        progress.memory, self.rivals = Memory(orders=progress.memory.orders), Rivals.on(self._setup.circuit)
        item = self._item(now, progress, 0, 0.0, self._setup.start_mps, energy_j)
        return replace(item, due_s=item.asked_s + self._deadlines.plan_notice_s)

    def _in_box(self, now: SensorEstimate, progress: Progress, now_s: float) -> ScheduledSolve | None:
        checkpoints, notice_s, box = self.checkpoints, self._deadlines.plan_notice_s, self.box
        laps = round(now.place.distance_m / checkpoints.length_m)
        checkpoint = laps * checkpoints.sectors
        now.place.distance_m = laps * checkpoints.length_m  # the box is at the line
        arrives = progress.stop.lap != laps + 1 or progress.stop.plugged_in_s is None
        fills = box.is_full(now, progress) and not progress.asked_under.full and not progress.stop.is_final
        if (
            arrives
            or fills
            or progress.orders.waiting
            or self._conditions(now, progress).differ(progress.asked_under)
        ):
            if progress.ordered >= checkpoint:
                progress.reopen()
            progress.ordered, progress.checkpoint = checkpoint - 1, checkpoint
            if arrives:
                progress.orders.answer_in_the_pit_lane()
                progress.stop = self._arrival(now, progress, laps + 1, now_s)
            progress.stop.is_final, progress.stop.ask_s, progress.stop.due_s = False, now_s, now_s
        stop, progress.entered_s = progress.stop, now_s
        if now.crew.standing_since_s is not None and (stop.work != NO_WORK or stop.charge_ends_s is not None):
            now.stands_in_box = True  # so unplugging is not yet leaving
        if stop.is_final and stop.until_s is not None:
            return self._leaving(now, progress, checkpoint, now_s, stop.until_s)
        if now_s < max(stop.ask_s - notice_s, stop.due_s):
            return None
        # Two answers are needed before the car leaves, so each gets half of the notice.
        energy_j, battery_c = now.energy.energy_j or 0.0, now.temperature_c("battery")
        is_filling = now.charging and not box.is_full(now, progress)
        to_full_s = box.to_full_s(progress, energy_j, battery_c, stop.power_w) if is_filling else 0.0
        ahead_s = min(notice_s, max(to_full_s, 3 * self._deadlines.plan_margin_s))
        item = self._item(
            now, progress, checkpoint, now_s + ahead_s, CRAWL_MPS, box.after_j(now, progress, ahead_s)
        )
        stop.due_s, observation = (
            now_s + ahead_s / 2,
            replace(
                item.request.observation, plugged_in_s=stop.plugged_in_s, arrived_j=now.crew.stopped_on_j
            ),
        )
        return replace(
            item, request=replace(item.request, observation=observation, in_box=True), due_s=stop.due_s
        )

    def _arrival(self, now: SensorEstimate, progress: Progress, lap: int, now_s: float) -> StopProgress:
        # The first order is on the wire at once, and most likely asks for the planned power.
        target, since_s = progress.memory.target, now.crew.standing_since_s
        power_w = target.plan.stints[0].charge_w if target else None
        unseen_s = min(now_s - (now.crew.no_current_at_s or 0.0), _LONGEST_UNSEEN_S)
        arrived_s = now_s if since_s is None else since_s
        return StopProgress(lap, now_s, power_w=power_w, arrived_s=arrived_s, unseen_s=max(unseen_s, 0.0))

    def _leaving(
        self, now: SensorEstimate, progress: Progress, checkpoint: int, now_s: float, until_s: float
    ) -> ScheduledSolve | None:
        stop, deadlines, leaves_s = progress.stop, self._deadlines, max(until_s, now_s)
        progress.entered_s = min(leaves_s, now_s + _LEAVING_S)
        if now.stands_in_box and now_s > max(stop.ask_s, until_s) + _LEAVING_S:
            # The crew is slower than planned, and the driver's time must not count until the car leaves.
            leaves_s = now_s + 2 * deadlines.plan_margin_s
            if progress.ordered >= checkpoint:
                progress.reopen()
        # Waiting for the charge order's deadline, not its answer, keeps the solver's speed out of it.
        if progress.ordered >= checkpoint or now_s <= max(stop.due_s, until_s - deadlines.plan_notice_s):
            return None
        stop.ask_s, leaving_j = leaves_s, self.box.after_j(now, progress, leaves_s - now_s)
        item = self._item(now, progress, checkpoint, leaves_s, CRAWL_MPS, leaving_j)
        observation = self.box.on_leaving(now, progress, item.request.observation)
        return replace(item, request=replace(item.request, observation=observation))

    def _can_take_orders(self, now: SensorEstimate, progress: Progress, checkpoint: int) -> bool:
        """A command that came after its deadline might not be the one that the car follows."""
        if not progress.orders.waiting:
            return False
        margin_m = now.place.speed_mps * self._deadlines.decision_margin_s
        return now.place.distance_m + margin_m < self.checkpoints.start_m(checkpoint + 1)

    def _awaits_the_box(self, now: SensorEstimate, progress: Progress, wanted: int) -> bool:
        """A lap that starts in the box is ordered there, unless the car drives on."""
        target, checkpoints = progress.memory.target, self.checkpoints
        is_called_in = target is not None and target.kind.to_box
        if wanted % checkpoints.sectors or not (now.in_pit or is_called_in):
            return False
        # Without GPS the place can be far out, so a car that was called in may stop anywhere in the lane.
        is_near = now.place.distance_m < checkpoints.start_m(wanted) + NEAR_THE_BOX_M
        return progress.stop.lap <= wanted // checkpoints.sectors and (
            is_near or (now.in_pit and is_called_in)
        )

    def _item(
        self,
        now: SensorEstimate,
        progress: Progress,
        checkpoint: int,
        time_s: float,
        speed_mps: float,
        energy_j: float,
    ) -> ScheduledSolve:
        laps, sector = divmod(checkpoint, self.checkpoints.sectors)
        progress.asked_under = under = self._conditions(now, progress)
        observation = Observation(
            time_s=time_s,
            lap=laps + 1,
            sector=sector,
            speed_mps=max(speed_mps, CRAWL_MPS),
            energy_j=energy_j,
            from_box=progress.stop.lap == laps + 1,
            full=under.full,
            caution=under.caution,
            caution_since_s=max(now.flags.since_s or 0.0, 0.0) if under.caution else None,
            pit_closed=under.pit_closed,
            race_end_s=under.end_s,
            race_laps=under.laps,
            battery_c=now.temperature_c("battery"),
            motor_c=now.temperature_c("motor"),
            temperatures_s=now.temperatures_s,
            gauge_j=now.energy.gauge_j(now.place.at_s or 0.0),
            reports=now.feed.news(self._setup.circuit, self._our_car) if now.started else (),
            reported_until_s=(now.place.at_s or 0.0) - FEED_LAG_S,
            driver=now.crew.driver,
            tyre_set=now.crew.tyre_set,
            pack=now.crew.pack,
            penalty_s=under.penalty_s,
            slow_zones=under.slow_zones,
            orders=tuple(each.order for each in progress.orders.waiting),
        )
        if observation.caution:
            progress.neutralised_s = observation.known_s
        expected = progress.memory.expected
        if observation.from_box and sector == 1 and progress.stop.work.swap and expected:
            # The first mini-sector began on a guess at the new pack's level, so it shows nothing of the car.
            progress.memory = replace(progress.memory, expected=replace(expected, drive=None))
        due_s = time_s - self._deadlines.margin_s(sector)
        return ScheduledSolve(
            SolveRequest(observation, progress.memory, self.rivals),
            checkpoint,
            now.place.at_s or 0.0,
            due_s,
            checkpoint in progress.targets_mps,
        )
