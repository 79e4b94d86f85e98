"""Holds the commands against where the car is. It is kept apart from the scheduling, which it checks."""

from controller.estimation.sensors.estimate import SensorEstimate
from controller.runtime.progress import Progress
from controller.runtime.scheduler import Scheduler


class Coverage:
    """Of one race. Its estimate and its progress change in place."""

    def __init__(self, scheduler: Scheduler, now: SensorEstimate, progress: Progress) -> None:
        self._scheduler, self._now, self._progress = scheduler, now, progress
        self._entered = max(progress.checkpoint, 0) if now.started else -1
        self._laps_were_known = now.place.laps_known

    @property
    def checkpoint(self) -> int:
        """That the car is in; -1 before the start."""
        now = self._now
        return self._scheduler.checkpoints.checkpoint(max(now.place.distance_m, 0.0)) if now.started else -1

    @property
    def is_commanded(self) -> bool:
        """Whether the mini-sector that the car is in has its command, or gets it in the box."""
        now, checkpoint, progress = self._now, self.checkpoint, self._progress
        if not now.started:
            return True
        if self._scheduler.is_past_the_flag(now, checkpoint):
            return False
        return checkpoint in progress.targets_mps or not self._scheduler.needs_command(
            now, progress, checkpoint
        )

    def stands(self, checkpoint: int) -> bool:
        """Whether a command is for where the car is, or is about to be."""
        near = 0 <= checkpoint - self.checkpoint <= 1
        return near and not self._scheduler.is_past_the_flag(self._now, checkpoint)

    def newly_missed(self) -> list[int]:
        """The mini-sectors that the car has entered without a command since the last call."""
        now, checkpoint, progress = self._now, self.checkpoint, self._progress
        if checkpoint == self._entered or not self._scheduler.needs_command(now, progress, checkpoint):
            return []
        # When the count of laps is first learned, the laps that it jumps over were not missed.
        counted = now.place.laps_known and self._laps_were_known
        first = min(max(self._entered, progress.ordered) + 1, checkpoint) if counted else checkpoint
        self._entered, self._laps_were_known = checkpoint, now.place.laps_known
        return [each for each in range(first, checkpoint + 1) if each not in progress.targets_mps]
