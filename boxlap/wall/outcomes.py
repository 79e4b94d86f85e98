"""Where a plan ends the race: its laps, its place, and how far each may be out."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from boxlap.wall.field import Runner, slowed_share
from controller.arrays import Floats
from controller.config.cautions import Caution
from controller.model.setup import Setup
from controller.model.state import PlanningContext
from controller.strategy.plan import Plan

_DRAWS = 600
_SPREAD = (0.1, 0.9)  # quantiles
# Standard deviations, as shares. All are assumed.
_PACE_SD = 0.005  # of any car's lap time for the rest of the race
_CHARGING_SD = 0.03
_RIVAL_STINT_SD = 0.25
_RIVAL_STOP_SD = 0.15
_AS_WE_STOP = np.linspace(0.0, 1.0, _DRAWS)  # one share for the whole field, in each draw


@dataclass(frozen=True)
class Course:
    """One way in which the rest of the race may go."""

    plan: Plan  # its laps count from the start of the lap after `laps_done`; `finish_s` is a race time
    laps_done: int
    runs_dry: bool
    green_s: float = 0.0  # when the caution ends, if there is one

    @property
    def laps(self) -> float:
        return self.laps_done + self.plan.laps

    @property
    def total_laps(self) -> float:
        return self.laps_done + self.plan.total_laps


@dataclass(frozen=True)
class Rest:
    """The rest of the race, as all choices share it."""

    setup: Setup
    time_s: float
    energy_j: float
    context: PlanningContext
    marginal_lap_s: float
    stopping_s: float  # that the car's own plan still loses to stops
    rivals: list[Runner]
    rivals_s: float  # when they were there
    rival_stop_s: float
    has_class: bool
    traffic_s: float  # a lap, of late. A plan is for a clear road, and any share of this may go on.

    def outcome(self, courses: list[Course], caution: Caution | None) -> dict[str, Any]:
        """From equally likely courses, of which the middle one is the likeliest. The draws are seeded."""
        random, likeliest = np.random.default_rng(0), courses[len(courses) // 2]
        pick = np.arange(_DRAWS) % len(courses)
        laps, total_laps, finish_s, green_s, sd_s = np.array(
            [
                (each.laps, each.total_laps, each.plan.finish_s, each.green_s, self.sd_s(each.plan))
                for each in courses
            ]
        )[pick].T
        held_s = self.traffic_s * likeliest.plan.total_laps
        late_s = sd_s * random.standard_normal(_DRAWS) + held_s * random.random(_DRAWS)
        is_timed = likeliest.laps < (self.context.end.laps or math.inf)
        laps_per_s = is_timed / self.marginal_lap_s
        laps = np.minimum(laps - late_s * laps_per_s, self.context.end.laps or math.inf)
        finish_s = finish_s + late_s
        slowed_s = np.maximum(green_s - self.time_s, 0.0)
        ahead = np.array(
            [self._reaches_s(each, total_laps, caution, slowed_s, random) < finish_s for each in self.rivals]
        ).reshape(-1, _DRAWS)
        in_class = np.array([each.is_in_class for each in self.rivals], dtype=bool)
        positions, class_positions = 1 + ahead.sum(axis=0), 1 + ahead[in_class].sum(axis=0)

        def places(values: Floats) -> list[int]:
            return [int(each) for each in np.quantile(values, (0.5, *_SPREAD), method="nearest")]

        (position, *position_spread), (class_position, *class_spread) = (
            places(positions),
            places(class_positions),
        )
        return {
            "laps": likeliest.laps - held_s / 2 * laps_per_s,
            "flag_laps": likeliest.total_laps,
            "finish_s": likeliest.plan.finish_s + held_s / 2,
            "position": position,
            "class_position": class_position if self.has_class else None,
            "spread": {
                "laps": np.quantile(laps, _SPREAD).tolist(),
                "finish_s": np.quantile(finish_s, _SPREAD).tolist(),
                "position": position_spread,
                "class_position": class_spread if self.has_class else None,
            },
        }

    def sd_s(self, plan: Plan) -> float:
        """Of the race time that a plan takes. Small errors cost what the plan's own prices say."""
        charging_s = sum(stint.charge_s for stint in plan.stints) * self.setup.rules.plugs_in
        added_j = sum(stint.leave_j - stint.end_j for stint in plan.stints[:-1])
        used_j = max(self.energy_j + added_j - plan.stints[-1].end_j, 0.0)
        return math.hypot(
            self.context.parameters.consumption_sd * used_j * plan.price_s_per_j,
            _PACE_SD * max(plan.finish_s - self.time_s - charging_s, 0.0),
            _CHARGING_SD * charging_s,
            self.context.parameters.late_s * math.sqrt(plan.total_laps),  # traffic, lap by lap
        )

    def _reaches_s(
        self,
        rival: Runner,
        laps: Floats,
        caution: Caution | None,
        slowed_s: Floats,
        random: np.random.Generator,
    ) -> Floats:
        """When a rival completes so many laps: at its pace, with stints as long as its present one."""
        row, (pace, stint, stop) = rival.row, random.standard_normal((3, _DRAWS))
        if rival.is_gone:
            return np.where(row.laps >= laps, row.crossed_s, np.inf)
        time_s = self.rivals_s + (laps - rival.laps) * row.lap_s * (1 + _PACE_SD * pace)
        if caution:
            time_s += slowed_s * slowed_share(self.setup, caution, row.lap_s)
        stop_s = self.rival_stop_s * np.exp(_RIVAL_STOP_SD * stop)
        if rival.is_overdue:
            time_s += np.maximum(stop_s - (rival.laps_since - 1) * row.lap_s, 0.0)
        if row.next_stop_lap is None:  # too few have stopped to tell, so anything from no stop to ours
            return np.asarray(time_s + self.stopping_s * _AS_WE_STOP)
        last = row.last_stop_lap or 0
        stint_laps = max(row.next_stop_lap - last, 1) * np.exp(_RIVAL_STINT_SD * stint)
        is_stopping = rival.is_overdue or (row.last_lap_s or 0.0) > row.lap_s + self.rival_stop_s / 2
        first = row.laps + stint_laps if is_stopping else np.maximum(last + stint_laps, row.laps + 1)
        return np.asarray(time_s + stop_s * np.ceil((laps - first) / stint_laps).clip(min=0))
