"""What the wall knows of the race: the newest of each of the car's messages, and its laps.

Times named `_at_s` are on the wall's own monotonic clock. All others are race times.
"""

import math
from collections import deque
from statistics import fmean, median

from boxlap.wall.requests import CAUTIONS
from controller.config.cautions import Caution
from controller.config.tuning import TUNING
from controller.links.radio.messages import (
    MOST_LAPS,
    Lap,
    Message,
    Planning,
    PlanPage,
    Standing,
    State,
    Status,
    StintRow,
    Tower,
    TowerRow,
)

_MOST_CARS = 300
_RECENT_LAPS = 15
_MOST_STINTS = 5000
_MOST_RUNS = 20  # of laps in one request
_MOST_ORDERS = 2**52  # a team's own sender may number them by its clock
_LARGEST = 1e9  # of any time, place or count


class Picture:
    def __init__(self) -> None:
        self.state: State | None = None
        self.status: Status | None = None
        self.standing: Standing | None = None
        self.state_at_s = self.status_at_s = self.tower_at_s = self.planning_at_s = -math.inf
        self.laps_version = 0
        self._forget_the_race()

    def _forget_the_race(self) -> None:
        self.plan: PlanPage | None = None
        self.stints: list[StintRow] = []
        self.planning: Planning | None = None
        self.cars: dict[str, TowerRow] = {}
        self.laps: dict[int, Lap] = {}
        self.laps_version += 1
        self.stop_began_s: float | None = None
        self.last_caution: tuple[Caution, float, float] | None = None  # with its start and its end
        self._stop_losses_s: deque[float] = deque(maxlen=50)

    def take(self, message: Message, at_s: float) -> None:
        """Raises ValueError for numbers that no race has."""
        if not isinstance(message, Status | Planning):
            _check_numbers(message.model_dump(exclude={"number", "last_number"}))
        match message:
            case State():
                self._take_state(message, at_s)
            case Status():
                self._take_status(message, at_s)
            case PlanPage() if 0 <= message.first_stint <= min(len(self.stints), _MOST_STINTS):
                self.plan = message
                self.stints[message.first_stint : message.first_stint + len(message.stints)] = message.stints
                del self.stints[max(message.stint_count, 0) :]
            case Tower():
                self._take_tower(message, at_s)
            case Lap() if 1 <= message.lap <= MOST_LAPS and self.laps.get(message.lap) != message:
                self.laps[message.lap] = message
                self.laps_version += 1
            case Standing() if message.last_number < _MOST_ORDERS:
                self.standing = message
            case Planning():
                self.planning, self.planning_at_s = message, at_s

    @property
    def time_s(self) -> float:
        return (self.state.time_s if self.state else None) or 0.0

    @property
    def speed(self) -> float:
        """Of race time over real time."""
        return self.status.speed if self.status and 0.01 <= self.status.speed <= _LARGEST else 1.0

    @property
    def our_car(self) -> str:
        return (self.status.car if self.status else None) or "us"

    @property
    def caution(self) -> Caution | None:
        return CAUTIONS.get(self.status.flag) if self.status else None

    @property
    def rival_stop_s(self) -> float:
        """What a stop has cost the other cars."""
        return median(self._stop_losses_s or TUNING.stop_loss_s)

    @property
    def traffic_s(self) -> float:
        """What our recent racing laps have each lost to their targets."""
        recent = [self.laps[lap] for lap in sorted(self.laps)[-_RECENT_LAPS:] if lap > 1]
        lost_s = [
            lap.lap_s - lap.target_s for lap in recent if lap.lap_s and lap.target_s and not self.kind_of(lap)
        ]
        return max(fmean(lost_s), 0.0) if lost_s else 0.0

    def kind_of(self, lap: Lap) -> str | None:
        """None for a racing lap."""
        before = self.laps.get(lap.lap - 1)
        return "stop" if lap.box or (before and before.box) else "slowed" if lap.flag in CAUTIONS else None

    def missing_laps(self) -> tuple[tuple[int, int], ...]:
        """As runs, the newest first."""
        runs: list[tuple[int, int]] = []
        for lap in range(min(self.state.lap - 1, MOST_LAPS) if self.state else 0, 0, -1):
            if lap not in self.laps:
                last = runs.pop()[1] if runs and runs[-1][0] == lap + 1 else lap
                runs.append((lap, last))
        return tuple(runs[:_MOST_RUNS])

    def _take_state(self, state: State, at_s: float) -> None:
        if state.stop_left_s is None:
            self.stop_began_s = None
        elif self.state and self.state.stop_left_s is None and at_s - self.state_at_s < 2:
            self.stop_began_s = state.time_s
        self.state, self.state_at_s = state, at_s

    def _take_status(self, status: Status, at_s: float) -> None:
        before, was = self.status, self.caution
        if before and (before.race != status.race or before.race_id not in (None, status.race_id)):
            self._forget_the_race()
            was = None
        self.status, self.status_at_s = status, at_s
        if self.caution and self.caution is not was:
            self.last_caution = self.caution, self.time_s, math.inf
        elif was and not self.caution and self.last_caution:
            self.last_caution = was, self.last_caution[1], self.time_s

    def _take_tower(self, tower: Tower, at_s: float) -> None:
        for row in tower.cars:
            before = self.cars.get(row.car)
            if row.lap_s < 1 or (before is None and len(self.cars) >= _MOST_CARS):
                continue
            if before and before.laps != row.laps and row.car != self.our_car and row.last_lap_s:
                under_green = not self.last_caution or self.last_caution[2] < row.crossed_s - row.last_lap_s
                lost_s = row.last_lap_s - min(before.lap_s, row.lap_s)
                if under_green and lost_s > TUNING.stop_loss_s[0]:
                    self._stop_losses_s.append(lost_s)
            self.cars[row.car], self.tower_at_s = row, at_s


def _check_numbers(content: object) -> None:
    if isinstance(content, dict | tuple):
        for each in content.values() if isinstance(content, dict) else content:
            _check_numbers(each)
    elif isinstance(content, int | float) and not abs(content) < _LARGEST:
        raise ValueError(f"{content!r:.30} is not a number that a race has")
