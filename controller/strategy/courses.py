"""Courses of action: the laps up to the green flag driven one by one, and then the planner's best race.

This is how a stop is valued under a caution, and how the last call for a stop is made under green.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from controller.config.cautions import Caution
from controller.config.rules import Charging, Finish
from controller.estimation.flags import Outlook
from controller.model.messages import Observation
from controller.model.track.grid import STAGES, LapKind
from controller.model.vehicle.parameters import CRAWL_MPS
from controller.strategy.orders import Footing
from controller.strategy.pacing import Pacer
from controller.strategy.plan import MOST_IDLE_LAPS, Plan, PlanStatus, RaceState, Rule, Stint
from controller.strategy.projection import Car, Projection

_MOST_STOP_LAPS = 4  # of a long caution, that are tried for the stop; the choice is made again each lap
_STAYS_AHEAD, _STAYS_IN_BOX = 2, 6  # tried beyond the green plan's: for a stop to come, and for this one
_AHEAD_OF_QUEUE = 0.07  # of its lap, which is not known any better
_STOP_RISK_S = 1.0  # what a stop under a caution must gain
_QUEUE_RISK = 0.22  # or this share of a lap behind a safety car, where a misjudged stop loses a whole one


@dataclass(frozen=True)
class Course:
    plan: Plan  # its laps count from the start of this lap, and its `finish_s` is a race time
    stop_lap: int | None  # if it stops before the green flag; this lap is 1, and the present stop is 0
    runs_dry: bool
    cost_s: float  # less is further, or sooner; only differences mean anything

    @property
    def harm(self) -> tuple[bool, int]:
        return self.runs_dry, len(self.plan.broken)


def rank(*outcomes: Course) -> tuple[float, ...]:
    """Of one choice, from its equally likely outcomes; the least is the best."""
    worst = max(outcomes, key=lambda course: course.harm)
    overdue = worst.runs_dry or Rule.MAX_STINT_TIME in worst.plan.broken
    urgency = worst.plan.stints[0].laps if overdue else 0
    broken, cost_s = (
        fmean(len(each.plan.broken) for each in outcomes),
        fmean(each.cost_s for each in outcomes),
    )
    return worst.runs_dry, broken, urgency, cost_s


class Courses:
    def __init__(
        self, ahead: Projection, pacer: Pacer, seen: Observation, footing: Footing, seeks_gain: bool
    ) -> None:
        """Without `seeks_gain` a stop lasts as long as it would under green."""
        self._ahead, self._pacer, self._seen, self._footing = ahead, pacer, seen, footing
        self._setup, self._outlook, self._seeks_gain = ahead.setup, ahead.outlook, seeks_gain
        self._green_lap = ahead.setup.maps.reference.profile(LapKind.BASE, ahead.pace)
        self._flag_s = footing.end_s + footing.flag_delay_s * (ahead.setup.rules.finish is Finish.FLAG)
        self._stop_risk_s = _STOP_RISK_S
        if (outlook := ahead.outlook) and outlook.behind_safety_car:
            self._stop_risk_s = _QUEUE_RISK * outlook.lap_s

    def on_track(self) -> Iterator[Course]:
        """A stop on each lap that starts before the green flag, and staying out."""
        seen, outlook = self._seen, self._outlook
        car = Car(
            *(seen.time_s, seen.energy_j, seen.speed_mps, self._footing, seen.sector * STAGES, seen.from_box),
            last_call=seen.sector >= self._pacer.last_call,
            to_queue_s=(outlook and outlook.to_queue_s) or 0.0,
        )
        while True:
            if car.laps < _MOST_STOP_LAPS:
                yield self._stopping(self._ahead.lap(car, to_box=True))
            car = self._ahead.lap(car, to_box=False)
            if not self._goes_on_neutral(car):
                yield self._racing_on(car)
                return

    def in_box(self, stood_s: float) -> tuple[Course, float]:
        """The best course, and how long the stop would still last if the track were green."""
        car = Car(self._seen.time_s, self._seen.energy_j, CRAWL_MPS, self._footing, stop_lap=0)
        return self._from_the_box(car, stood_s)

    def _stopping(self, car: Car) -> Course:
        car, connect_s = replace(car, stop_lap=car.laps), self._setup.pack.connect_s
        if self._is_over(car):
            return self._racing_on(car)
        return self._from_the_box(replace(car, time_s=car.time_s + connect_s), connect_s)[0]

    def _from_the_box(self, car: Car, stood_s: float) -> tuple[Course, float]:
        green, outlook = self._staying(car, stood_s, 0.0), self._outlook
        green_s = green.plan.stints[0].charge_s
        if not (outlook and self._seeks_gain and self._ahead.is_neutral(car.time_s)):
            return green, green_s
        ends_in_green = not self._ahead.is_neutral(car.time_s + green_s)
        if ends_in_green and outlook.queue is None:
            return green, green_s
        # Time in the box costs less than the green plan thinks, so other stays may be better.
        courses = [green if ends_in_green else self._staying(car, stood_s, outlook.ends_s - car.time_s)]
        if outlook.caution is not Caution.RED:
            least_s = max(self._setup.rules.min_stop_time - stood_s, 0.0)
            stays_s = {max(each_s, least_s) for each_s in self._stays_s(outlook, car, green_s)}
            courses += [
                self._rejoining(self._ahead.leaving(car, stood_s, each_s)) for each_s in sorted(stays_s)
            ]
        return min(courses, key=rank), green_s

    def _stays_s(self, outlook: Outlook, car: Car, green_s: float) -> list[float]:
        """Those that are worth trying, of the stays that end under the caution."""
        if self._setup.rules.charge is Charging.FULL:
            return [green_s]
        to_full_s = float(self._setup.pack.time_to_full_s(car.energy_j)) / self._footing.learned.charging
        longest_s = min(to_full_s, outlook.ends_s - car.time_s)
        if outlook.queue is None:
            steps = _STAYS_IN_BOX if car.stop_lap == 0 else _STAYS_AHEAD
            return [green_s / 2, *np.linspace(green_s, max(longest_s, green_s), steps + 1).tolist()]
        # A car that leaves just behind the queue's head loses a lap that one just ahead of it keeps.
        ahead_s = self._ahead.pit_exit_loss_s(outlook) + _AHEAD_OF_QUEUE * outlook.lap_s
        first_s = outlook.queue.next_head_s(car.time_s + ahead_s / 2) - ahead_s - car.time_s
        in_time_s = np.arange(first_s, longest_s, outlook.lap_s).clip(min=0.0).tolist()
        return [*in_time_s, min(green_s, longest_s), longest_s]

    def _staying(self, car: Car, stood_s: float, least_s: float) -> Course:
        """Charges for `least_s`, and then for as long as the planner likes."""
        later = self._ahead.charged(car, least_s)
        state = replace(self._state(later, later.energy_j, 0.0), stood_s=stood_s + least_s)
        plan = self._pacer.solve(state, car.footing)
        stop = replace(plan.stints[0], charge_s=plan.stints[0].charge_s + least_s)
        return self._joined(later, replace(plan, stints=(stop, *plan.stints[1:])))

    def _rejoining(self, car: Car) -> Course:
        car = self._ahead.lap(car, to_box=False)
        while self._goes_on_neutral(car):
            car = self._ahead.lap(car, to_box=False)
        return self._racing_on(car)

    def _racing_on(self, car: Car) -> Course:
        """The car is at the line."""
        if self._is_over(car):
            return self._finished(car)
        line_mps = self._green_lap.speed_mps.item(0)
        energy_j = car.energy_j - self._ahead.changing_speed_j(car.speed_mps, line_mps)
        state = self._state(car, energy_j, self._setup.vehicle.kinetic_j(line_mps))
        course = self._joined(car, self._pacer.solve(state, car.footing))
        if course.harm > (False, 0) and self._may_wait_for_flag(car):
            return min(course, self._finished(replace(car, time_s=self._flag_s)), key=rank)
        return course

    def _may_wait_for_flag(self, car: Car) -> bool:
        """By slowing on the lap that has brought it to the line."""
        slowest_s = self._setup.maps.reference.table(LapKind.BASE).elapsed_s.item(-1, -1)
        return (
            self._setup.rules.finish is Finish.FLAG
            and self._flag_s - car.time_s <= MOST_IDLE_LAPS * slowest_s
        )

    def _finished(self, car: Car) -> Course:
        rules, broken = self._setup.rules, set(car.broken)
        if car.footing.stops_made < rules.min_stops:
            broken.add(Rule.MIN_STOPS)
        if min(car.time_s, self._flag_s) - car.footing.stint_began_s > (rules.max_stint_time or math.inf):
            broken.add(Rule.MAX_STINT_TIME)
        end = (Stint(0, 0.0, end_j=car.energy_j),)
        rest = Plan(PlanStatus.OPTIMAL, 0.0, 0.0, end, 0, 0.0, 0.0, 0.0, 0.0, 0, 0.0)
        return self._joined(replace(car, broken=frozenset(broken)), rest)

    def _state(self, car: Car, energy_j: float, kinetic_j: float) -> RaceState:
        return car.footing.state(car.time_s, self._seen.lap - 1 + car.laps, energy_j, kinetic_j)

    def _joined(self, car: Car, rest: Plan) -> Course:
        first, *later = rest.stints
        open_laps = car.laps - sum(stint.laps for stint in car.stints)
        broken = tuple(rule for rule in Rule if rule in car.broken or rule in rest.broken)
        solved = rest.status in (PlanStatus.OPTIMAL, PlanStatus.LIMIT)
        plan = replace(
            rest,
            status=PlanStatus.BREAKS_RULES if broken and solved else rest.status,
            laps=car.distance + rest.laps,
            stints=(*car.stints, replace(first, laps=open_laps + first.laps), *later),
            stops=len(car.stints) + rest.stops,
            finish_s=car.time_s + rest.finish_s,
            broken=broken,
        )
        risk_s = self._stop_risk_s if car.stop_lap == 1 else 0.0  # a later stop can still be thought over
        return Course(plan, car.stop_lap, car.runs_dry or rest.runs_dry, self._cost_s(plan) + risk_s)

    def _cost_s(self, plan: Plan) -> float:
        """From the distance when the flag falls, since whole laps are too coarse to average."""
        rules, lap_s = self._setup.rules, self._green_lap.elapsed_s.item(-1)
        if rules.finish is Finish.TIME_LIMIT:
            return -lap_s * plan.laps
        after_flag_s = plan.finish_s - self._footing.end_s - self._footing.flag_delay_s
        brings_the_flag = self._seen.lap - 1 + plan.total_laps == rules.laps
        return (after_flag_s if brings_the_flag else max(after_flag_s, 0.0)) - lap_s * plan.total_laps

    def _goes_on_neutral(self, car: Car) -> bool:
        return self._ahead.is_neutral(car.time_s) and not (car.runs_dry or self._is_over(car))

    def _is_over(self, car: Car) -> bool:
        laps = self._setup.rules.laps or math.inf
        return car.time_s >= self._flag_s or self._seen.lap - 1 + car.laps >= laps
