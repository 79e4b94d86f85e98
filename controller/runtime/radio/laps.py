"""Our lap against its target, and the laps that are done."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.links.radio.messages import MOST_LAPS, Lap
from controller.model.lifts import lifted_stages, runs_of
from controller.model.maps.reference import Profile
from controller.model.signals import CAUTIONS
from controller.runtime.supervisor import Supervisor
from controller.units import J_PER_KWH

_NEAR_THE_LINE_M = 150.0  # further on, the time of the crossing would be a guess
_MOVING_MPS = 1.0
_PARKED = 0.01  # of a lap: a car that stops this near the line at the finish has crossed it
FLAG_NAMES = {caution: flag.name.lower() for flag, caution in CAUTIONS.items()}


@dataclass(frozen=True, eq=False)
class Aim:
    """A lap's targets, as they were when it was last planned."""

    plan: object  # that they come from
    time_s: float
    energy_j: float
    profile: Profile
    lift_points_m: tuple[float, ...]


def kwh(energy_j: float | None) -> float | None:
    return None if energy_j is None else round(energy_j / J_PER_KWH, 3)


def rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(value, digits)


class LapBook:
    """Of one race. It only watches the supervisor."""

    def __init__(self, supervisor: Supervisor, earlier: Iterable[Lap] = ()) -> None:
        setup = supervisor.config.setup
        self._supervisor, self._setup, self._length_m = supervisor, setup, setup.circuit.length_m
        self._nodes_m: Floats = setup.grid.places * self._length_m
        self.done = {each.lap: each for each in earlier}
        self.lap, self.place_m = 0, 0.0
        self.aim: Aim | None = None
        self._line_s: float | None = None
        self._began: tuple[float, float] | None = (
            None  # the time and energy at the line, or on leaving the box
        )
        self._swapped_s = supervisor.estimator.now.crew.swapped_at_s
        self._caution = "green"  # the last on this lap
        self.box = False

    def follow(self, places: Callable[[], tuple[int | None, int | None]]) -> Lap | None:
        """Gives a lap that has just ended."""
        now, ended = self._supervisor.estimator.now, None
        place, energy_j = now.place, now.energy.energy_j
        if not (now.started and place.is_known) or place.at_s is None or energy_j is None:
            self.lap = self.lap if now.started else 0
            self._take_aim(max(self.lap, 1))
            return None
        laps = max(place.distance_m, 0.0) / self._length_m
        is_parked = (
            now.final_lap is not None and place.speed_mps < _MOVING_MPS and laps > now.final_lap - _PARKED
        )
        lap = (round(laps) if now.in_box or is_parked else math.floor(laps)) + 1
        if self.lap - 1 == lap and laps % 1 > 0.5:  # a fix has put it just before the line again
            lap = self.lap
        self.place_m = max(place.distance_m - (lap - 1) * self._length_m, 0.0)
        if lap != self.lap:
            ended = self._cross(lap, place.at_s, energy_j)
        if ended:  # its place counts this lap
            ended = self.done[ended.lap] = ended.model_copy(update={"position": places()[0]})
        if now.in_box:
            self._began = place.at_s, energy_j
        elif now.crew.swapped_at_s != self._swapped_s and self._began:
            self._began = self._began[0], energy_j + self._used_j()
        self._swapped_s = now.crew.swapped_at_s
        self._caution = FLAG_NAMES[now.flags.caution] if now.flags.caution else self._caution
        self._take_aim(lap)
        return ended

    def over_target(self) -> tuple[float | None, float | None]:
        """In energy and in time, so far on this lap."""
        now, aim = self._supervisor.estimator.now, self.aim
        if aim is None or self._began is None or now.in_box or self._caution != "green":
            return None, None
        elapsed_s = aim.profile.elapsed_s
        due_s = aim.time_s * float(np.interp(self.place_m, self._nodes_m, elapsed_s)) / elapsed_s.item(-1)
        used_j, taken_s = (
            self._began[1] - (now.energy.energy_j or 0.0),
            (now.place.at_s or 0.0) - self._began[0],
        )
        return used_j - self._used_j(), taken_s - due_s

    def _used_j(self) -> float:
        """By the target, from the line to here."""
        if self.aim is None:
            return 0.0
        used_j = self.aim.profile.used_j
        scale = self.aim.energy_j / used_j.item(-1) if used_j.item(-1) > 0 else 1.0
        return scale * float(np.interp(self.place_m, self._nodes_m, used_j))

    def _cross(self, lap: int, now_s: float, energy_j: float) -> Lap | None:
        now, aim, ended = self._supervisor.estimator.now, self.aim, None
        speed_mps, capacity_j = now.place.speed_mps, self._setup.pack.capacity_j
        line_s = now_s - self.place_m / speed_mps if speed_mps > _MOVING_MPS else now.crew.standing_since_s
        is_seen = self.place_m < _NEAR_THE_LINE_M and (lap == self.lap + 1 or lap == 1)
        if self.lap and lap == self.lap + 1 and not (now.final_lap and self.lap > now.final_lap):
            ledger = self._supervisor.progress.memory.history.ledger
            ended = self.done[self.lap] = Lap(
                lap=self.lap,
                time_s=round(line_s or now_s, 2),
                lap_s=round(line_s - self._line_s, 2)
                if is_seen and line_s and self._line_s is not None
                else None,
                lap_kwh=kwh(self._began[1] - energy_j) if is_seen and self._began else None,
                target_s=rounded(aim.time_s if aim else None, 2),
                target_kwh=kwh(aim.energy_j if aim else None),
                soc=round(energy_j / capacity_j, 4),
                battery_c=rounded(now.temperature_c("battery")),
                motor_c=rounded(now.temperature_c("motor")),
                driver=ledger.driver if ledger and self._setup.drivers else None,
                flag=self._caution,
                box=self.box or now.in_box,
            )
            self.done.pop(self.lap - MOST_LAPS, None)
        self._line_s, self._began = (line_s, (line_s or now_s, energy_j)) if is_seen else (None, None)
        if lap == 1:
            self._line_s = 0.0
        elif not is_seen and (last := self.done.get(lap - 1)):  # after a restart
            self._line_s = last.time_s
            self._began = None if last.box or last.soc is None else (last.time_s, last.soc * capacity_j)
        self.lap, self.aim, self._caution, self.box = lap, None, "green", False
        return ended

    def _take_aim(self, lap: int) -> None:
        command, memory = self._supervisor.command, self._supervisor.progress.memory
        target = memory.target
        if command is None or target is None or not command.lap == memory.lap == lap:
            return
        self.box = command.box
        if self.aim is None or self.aim.plan != (target.kind, target.pace):
            profile = self._setup.maps.reference.profile(target.kind, target.pace)
            lifts = runs_of(lifted_stages(self._setup, target.kind, target.pace))
            lifts_m = tuple(
                sorted(round(self._nodes_m[each[0] : each[0] + 2].mean().item(), 0) for each in lifts)
            )
            self.aim = Aim(
                (target.kind, target.pace), command.lap_time_s, command.lap_energy_j, profile, lifts_m
            )
