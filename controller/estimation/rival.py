"""Where one rival will be, from what the timing feed has reported of it."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import accumulate, cycle, islice
from operator import sub
from statistics import median

from controller.config.tuning import TUNING
from controller.model.messages import Crossing, PitReport, Report


class Rival:
    def __init__(self, name: str, typical_s: Sequence[float], first: Crossing) -> None:
        self.name, self.checkpoint, self.in_pit = name, first.checkpoint, False
        self.spacing = 1  # checkpoints from one report to the next: a whole lap if only the line is timed
        self.stops: list[int] = []  # the laps that it ended in the pits
        self.shift_s = 0.0  # what our own progress says must be added to its predicted times
        self._sectors = len(typical_s)
        self._times_s = deque([first.time_s], maxlen=3 * self._sectors)
        self._usual_s = list(typical_s)
        self._recent_s: list[deque[float]] = [deque(maxlen=TUNING.recent_laps) for _ in typical_s]
        self._laps_s: list[float] = []  # the latest that show its pace
        self._last_laps_s: list[float] = []  # under green
        self._usual_lap_s = math.inf
        self._pace = 1.0  # its latest time over its usual one
        self._scatters_by(TUNING.rival_lap_sd * sum(typical_s))
        self._was_in_pit = self._slow_lap = False
        self._predict()

    def observe(self, report: Report, green_since_s: float) -> None:
        if isinstance(report, PitReport):
            self.in_pit, self._was_in_pit = report.in_pit, True
            if report.in_pit:
                self._note_stop(self.checkpoint // self._sectors + 1)
            return
        started_s, spacing = self._times_s[-1], report.checkpoint - self.checkpoint
        if spacing <= 0 or report.time_s <= started_s:
            return
        first = self.checkpoint % self._sectors
        usual_s = list(accumulate(islice(cycle(self._usual_s), first, first + spacing)))
        pace = (report.time_s - started_s) / usual_s[-1]
        self._times_s.extend([started_s + pace * each_s for each_s in usual_s])
        too_long = (pace - 1) * usual_s[-1] > self._too_long_s
        # After a lap that may have been an in-lap, the next long one is the out-lap.
        self._slow_lap = too_long and spacing > 1 and bool(self._laps_s) and not self._slow_lap

        racing = not self._was_in_pit and started_s >= green_since_s
        self.checkpoint, self.spacing, self._was_in_pit = report.checkpoint, spacing, self.in_pit
        if self.checkpoint % self._sectors == 0 and len(self._times_s) > self._sectors:
            self._note_lap(self._times_s[-1 - self._sectors], green_since_s)
        if racing and spacing % self._sectors:
            self._learn_sectors([each % self._sectors for each in range(first, first + spacing)], pace)
        elif racing and self._laps_s:
            scale = self._usual_lap_s / sum(self._usual_s)
            self._usual_s = [scale * each_s for each_s in self._usual_s]
        self._predict()

    def time_s(self, checkpoint: int, now_s: float) -> float:
        """When it passed a checkpoint, or will. What has not been reported cannot lie in the past."""
        ahead = checkpoint - self.checkpoint
        if ahead <= 0:
            return self._times_s[ahead - 1] if -ahead < len(self._times_s) else -math.inf
        laps, sectors = divmod(ahead, self._sectors)
        expected_s = self.next_lap_s[sectors] + laps * self.lap_s + self.shift_s
        return expected_s + self._overdue_s(now_s) if ahead >= self.spacing else expected_s

    def times_s(self, checkpoint: int, count: int, now_s: float) -> list[float]:
        """`time_s` for a run of checkpoints."""
        ahead, sectors, next_s, lap_s = (
            checkpoint - self.checkpoint,
            self._sectors,
            self.next_lap_s,
            self.lap_s,
        )
        if ahead < -1 or self._overdue_s(now_s):
            return [self.time_s(checkpoint + k, now_s) for k in range(count)]
        past_s = [self.time_s(checkpoint + k, now_s) for k in range(min(1 - ahead, count))]
        shift_s, later = self.shift_s, range(ahead + len(past_s), ahead + count)
        return past_s + [next_s[k % sectors] + k // sectors * lap_s + shift_s for k in later]

    def sd_s(self, checkpoint: int) -> float:
        """The standard deviation of a predicted time."""
        ahead = checkpoint - self.checkpoint
        return self._lap_sd_s * math.sqrt(ahead / self._sectors) if ahead > 0 else 0.0

    @property
    def slowdown(self) -> float:
        """Its last lap under green, over the best of those before. 1 after a lap that must hold a stop."""
        slowdown = self._last_laps_s[-1] / min(self._laps_s) if self._laps_s else 1.0
        return slowdown if slowdown <= TUNING.most_error else 1.0

    @property
    def is_unplaced(self) -> bool:
        """Whether its last lap was long enough to have ended in the pits, with no sign of it since."""
        return self._slow_lap and not self.shift_s

    def is_racing(self, now_s: float) -> bool:
        return not self.in_pit and self._overdue_s(now_s) < TUNING.overdue_s * math.sqrt(self.spacing)

    def last_passage(self, sector: int, time_s: float, now_s: float) -> int:
        """Its last checkpoint at the start of a mini-sector by `time_s`, which may lie in the future."""
        checkpoint = self.checkpoint - (self.checkpoint - sector) % self._sectors
        while self.time_s(checkpoint + self._sectors, now_s) <= time_s:
            checkpoint += self._sectors
        return checkpoint

    def is_far(self, sector: int, time_s: float, margin_s: float) -> bool:
        """Whether its usual laps put it further than `margin_s` from a mini-sector's start at `time_s`."""
        due_s = self.next_lap_s[(sector - self.checkpoint) % self._sectors] + self.shift_s
        return abs(math.remainder(due_s - time_s, self.lap_s)) > margin_s

    def first_line_after(self, time_s: float, now_s: float) -> tuple[int, float]:
        """The lap that it completes next after `time_s`, and when."""
        line = self.checkpoint - self.checkpoint % self._sectors
        while self.time_s(line, now_s) > time_s:
            line -= self._sectors
        lap_s, next_s = self.lap_s / self._pace, self.time_s(line + self._sectors, now_s)
        more = max(math.ceil((time_s - next_s) / lap_s), 0) if math.isfinite(next_s) else 0
        return line // self._sectors + 1 + more, next_s + more * lap_s

    def _learn_sectors(self, sectors: Sequence[int], pace: float) -> None:
        for sector in sectors:
            self._recent_s[sector].append(pace * self._usual_s[sector])
            self._usual_s[sector] = _usual_s(self._recent_s[sector])
        known = self._recent_s[self.checkpoint % self._sectors]
        # A rival that is far from its usual pace is expected to stay so, as under yellow.
        self._pace = pace if not known or abs(pace - 1) > TUNING.off_pace else 1.0

    def _predict(self) -> None:
        first, pace = self.checkpoint % self._sectors, self._pace
        in_order_s = self._usual_s[first:] + self._usual_s[:first]
        in_order_s = in_order_s if pace == 1 else [pace * each_s for each_s in in_order_s]
        self.next_lap_s = list(accumulate(in_order_s, initial=self._times_s[-1]))  # from its last report
        self.lap_s, self.shift_s = self.next_lap_s[-1] - self.next_lap_s[0], 0.0
        laps, sectors = divmod(self.spacing, self._sectors)
        self._due_s = self.next_lap_s[sectors] + laps * self.lap_s - 1e-3

    def _overdue_s(self, now_s: float) -> float:
        late_s = now_s - self._due_s - self.shift_s
        return late_s if late_s > 0 else 0.0

    def _note_lap(self, started_s: float, green_since_s: float) -> None:
        if started_s < green_since_s:
            return
        last_s = self._last_laps_s = [
            *self._last_laps_s[1 - TUNING.recent_laps :],
            self._times_s[-1] - started_s,
        ]
        longest_s = self._usual_lap_s + self._too_long_s
        long = last_s[-1] > longest_s
        # An in-lap and an out-lap say nothing of its pace, but a third long lap does.
        if not long or (len(last_s) == TUNING.recent_laps and min(last_s) > longest_s):
            laps_s = self._laps_s = (self._laps_s + last_s[-1 - long :])[-2 * TUNING.recent_laps :]
            self._usual_lap_s = _usual_s(laps_s[-TUNING.recent_laps :])
            if len(laps_s) >= TUNING.recent_laps:
                self._scatters_by(median(map(abs, map(sub, laps_s[1:], laps_s))))
        # A feed that times only the line shows a stop as one long lap, which is mostly the out-lap.
        if self.spacing > 1 and len(self._last_laps_s) == TUNING.recent_laps:
            before_s, long_s, after_s = self._last_laps_s
            if long_s > max(before_s, after_s) + TUNING.stop_loss_s[0]:
                self._note_stop(self.checkpoint // self._sectors - 2)

    def _scatters_by(self, scatter_s: float) -> None:
        self._lap_sd_s = TUNING.prediction_sd * scatter_s
        self._too_long_s = max(TUNING.in_lap_s, TUNING.outlier_sds * scatter_s)

    def _note_stop(self, lap: int) -> None:
        if not self.stops or lap > self.stops[-1]:
            self.stops.append(lap)


def _usual_s(recent_s: Sequence[float]) -> float:
    """Their median, unless the last shows that the slow ones are over."""
    usual_s = median(recent_s)
    return recent_s[-1] if usual_s > (1 + TUNING.off_pace) * recent_s[-1] else usual_s
