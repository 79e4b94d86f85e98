"""Rollouts: the laps up to the green flag predicted one by one, and then the planner's best race.

The planner starts at the line and knows only green laps. This is how to plan from anywhere else.

Under a caution, three equally likely ends are taken from its length. For each, the car is carried forward
with a stop on one of the next laps, or with none. A choice that may strand the car comes last. The others
rank by the rules that they break, and then by their mean distance. Only one stop is planned within a caution,
but the choice is made again on each lap.
"""

from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from controller.config.cautions import Caution
from controller.config.rules import Charging
from controller.config.tuning import TUNING
from controller.estimation.belief import Belief
from controller.model import rules
from controller.model.caution import CautionForecast
from controller.model.lap import CarState, LapPrediction, PredictedStop
from controller.model.rules import MOST_IDLE_LAPS, Rule
from controller.model.stop import apart_s, least_stay_s
from controller.model.track.grid import STAGES, LapKind
from controller.strategy.lap_planner import LapPlanner, race_state
from controller.strategy.plan import Plan, PlanStatus, RaceState, Stint
from controller.strategy.targets import Harm


@dataclass(frozen=True)
class Rollout:
    plan: Plan  # its laps count from the start of this lap, and its `finish_s` is a race time
    runs_dry: bool
    cost_s: float  # less is further, or sooner; only differences mean anything

    @property
    def harm(self) -> Harm:
        return Harm(self.runs_dry, len(self.plan.broken))


_MENDED_BY_A_STOP = frozenset({Rule.MAX_STINT_TIME, Rule.DRIVER_TIME})
Choices = dict[int | None, Rollout]  # by the lap of the stop, this one being 1; None stays out until green


def rank(*outcomes: Rollout) -> tuple[float, ...]:
    """Of one choice, from its equally likely outcomes; the least is the best."""
    worst = max(outcomes, key=lambda each: each.harm)
    overdue = worst.runs_dry or not _MENDED_BY_A_STOP.isdisjoint(worst.plan.broken)
    urgency = worst.plan.stints[0].laps if overdue else 0
    broken = fmean(len(each.plan.broken) for each in outcomes)
    return worst.runs_dry, broken, urgency, fmean(each.cost_s for each in outcomes)


def staying_out(choices: Choices) -> Rollout:
    """The best that does not stop on this lap."""
    return min((rollout for lap, rollout in choices.items() if lap != 1), key=rank)


class Rollouts:
    def __init__(self, prediction: LapPrediction, planner: LapPlanner, belief: Belief, reacts: bool) -> None:
        """Unless the car `reacts` to a caution, a stop lasts as long as it would under green."""
        self._predict, self._planner, self._belief, self._reacts = prediction, planner, belief, reacts
        self._setup, self._forecast, self._end = prediction.setup, prediction.forecast, belief.context.end
        reference, pace = self._setup.maps.reference, prediction.pace
        self._line_mps = reference.profile(LapKind.BASE, pace).speed_mps.item(0)
        self._marginal_lap_s = reference.marginal_lap_s(pace)
        self._flag_s, self._laps_done = rules.flag_s(self._setup.rules, self._end), belief.observation.lap - 1

    def on_track(self, delay_s: float = 0.0) -> Choices:
        """A stop on each lap that starts before the green flag, and staying out."""
        car, forecast = self._car_now(delay_s), self._forecast
        choices: Choices = {}
        while not car.laps or self._goes_on_neutralised(car):
            if car.laps < TUNING.rollout_laps:
                choices[car.laps + 1] = self._stopping(self._predict.lap(car, to_box=True))
            car = self._predict.lap(car, to_box=False)
        if forecast and forecast.behind_safety_car:  # a later stop can still be thought over
            choices[1] = replace(choices[1], cost_s=choices[1].cost_s + TUNING.queue_risk * forecast.lap_s)
        return choices | {None: self._racing_on(car)}

    def after(self, laps: int, to_box: bool) -> Rollout:
        """So many laps, this one included, of which only the last may end in the box."""
        car = self._car_now(0.0)
        for lap in range(1, laps + 1):
            car = self._predict.lap(car, to_box and lap == laps)
        return self._stopping(car) if to_box else self._racing_on(car)

    def in_box(self, car: CarState, stood_s: float) -> tuple[Rollout, float]:
        """The best rollout, and how long the stop would still last if the track were green."""
        if (forecast := self._forecast) and not rules.may_work(self._setup.rules, forecast.caution):
            car = self._predict.stand(car, max(forecast.ends_s - car.time_s, 0.0))
        green = self._staying(car, stood_s, 0.0)
        green_s = green.plan.stints[0].charge_s
        if not (forecast and self._reacts and self._predict.is_neutralised(car.time_s)):
            return green, green_s
        ends_in_green = not self._predict.is_neutralised(car.time_s + green_s)
        if ends_in_green and forecast.queue is None:
            return green, green_s
        # Time in the box costs less than the green plan thinks, so other stays may be better.
        tried = [green if ends_in_green else self._staying(car, stood_s, forecast.ends_s - car.time_s)]
        if forecast.caution is not Caution.RED:
            setup, work = self._setup, green.plan.stints[0].work
            least_s = least_stay_s(setup, car.context.ledger, work, car.time_s, stood_s) - apart_s(
                setup, work, stood_s
            )
            stays_s = self._stays_s(forecast, car, stood_s, green_s)
            for stay_s in sorted({max(each_s, least_s) for each_s in stays_s}):
                tried.append(self._rejoining(self._predict.stop(car, stood_s, stay_s, work)))
        return min(tried, key=rank), green_s

    def _car_now(self, delay_s: float) -> CarState:
        now, forecast = self._belief.observation, self._forecast
        return CarState(
            *(now.time_s + delay_s, now.energy_j, now.speed_mps, self._belief.context),
            node=now.sector * STAGES,
            from_box=now.from_box,
            to_queue_s=(forecast and forecast.to_queue_s) or 0.0,
        )

    def _stopping(self, car: CarState) -> Rollout:
        if self._is_over(car):
            return self._racing_on(car)
        plugged_in = self._predict.arrive(car, self._laps_done + car.laps)
        rollout = self.in_box(plugged_in, self._setup.pack.connect_s)[0]
        (stop, *later), before_s = rollout.plan.stints, plugged_in.time_s - car.time_s
        stop = replace(stop, standing_s=stop.standing_s + before_s, lost_s=stop.lost_s + before_s)
        return replace(rollout, plan=replace(rollout.plan, stints=(stop, *later)))

    def _stays_s(
        self, forecast: CautionForecast, car: CarState, stood_s: float, green_s: float
    ) -> list[float]:
        """Those that are worth trying, of the stays that end under the caution."""
        if self._setup.rules.charge is not Charging.NEEDED:
            return [green_s]
        longest_s = min(self._predict.time_to_full_s(car, stood_s), forecast.ends_s - car.time_s)
        if forecast.queue is None:
            return [
                green_s / 2,
                *np.linspace(green_s, max(longest_s, green_s), TUNING.rollout_stays).tolist(),
            ]
        # A car that leaves just behind the queue's head loses a lap that one just ahead of it keeps.
        ahead_s = self._predict.pit_exit_loss_s(forecast) + TUNING.queue_margin * forecast.lap_s
        first_s = forecast.queue.next_head_s(car.time_s + ahead_s / 2) - ahead_s - car.time_s
        in_time_s = np.arange(first_s, longest_s, forecast.lap_s).clip(min=0.0).tolist()
        return [*in_time_s, min(green_s, longest_s), longest_s]

    def _staying(self, car: CarState, stood_s: float, least_s: float) -> Rollout:
        """Charges for `least_s`, and then for as long as the planner likes."""
        later = self._predict.charge(car, stood_s, least_s)
        state = replace(self._state(later, later.energy_j, 0.0), stood_s=stood_s + least_s)
        plan = self._planner.solve(state, car.context)
        stop = plan.stints[0]
        if least_s:  # the plan's power is for what follows
            stop = replace(
                stop, charge_s=stop.charge_s + least_s, standing_s=stop.standing_s + least_s, charge_w=None
            )
        return self._joined(later, replace(plan, stints=(stop, *plan.stints[1:])))

    def _rejoining(self, car: CarState) -> Rollout:
        car = self._predict.lap(car, to_box=False)
        while self._goes_on_neutralised(car):
            car = self._predict.lap(car, to_box=False)
        return self._racing_on(car)

    def _racing_on(self, car: CarState) -> Rollout:
        """The car is at the line."""
        if self._is_over(car):
            return self._finished(car)
        energy_j = car.energy_j - self._predict.speed_change_j(car.speed_mps, self._line_mps)
        state = self._state(car, energy_j, self._setup.vehicle.kinetic_j(self._line_mps))
        rollout = self._joined(car, self._planner.solve(state, car.context))
        # By slowing on the lap that has brought it here, the car can take the flag instead.
        idle_s = MOST_IDLE_LAPS * self._setup.maps.reference.table(LapKind.BASE).elapsed_s.item(-1, -1)
        if (
            any(rollout.harm)
            and rules.takes_the_flag(self._setup.rules)
            and car.time_s + idle_s >= self._flag_s
        ):
            return min(rollout, self._finished(replace(car, time_s=self._flag_s)), key=rank)
        return rollout

    def _finished(self, car: CarState) -> Rollout:
        end = (Stint(0, 0.0, end_j=car.energy_j),)
        nothing = Plan(PlanStatus.OPTIMAL, 0.0, 0.0, end, 0, 0.0, 0.0, 0.0, 0.0, 0, 0.0)
        return self._joined(self._predict.finish(car), nothing)

    def _state(self, car: CarState, energy_j: float, kinetic_j: float) -> RaceState:
        return race_state(car.context, car.time_s, self._laps_done + car.laps, energy_j, kinetic_j)

    def _joined(self, car: CarState, rest: Plan) -> Rollout:
        """The laps that have brought the car here, and then a plan from here."""
        stop, (first, *later) = car.stop, rest.stints
        ended = (self._ended(stop),) if stop else ()
        broken = tuple(rule for rule in Rule if rule in car.broken or rule in rest.broken)
        solved = rest.status in (PlanStatus.OPTIMAL, PlanStatus.LIMIT)
        plan = replace(
            rest,
            status=PlanStatus.BREAKS_RULES if broken and solved else rest.status,
            laps=car.distance + rest.laps,
            stints=(*ended, replace(first, laps=car.laps - (stop.laps if stop else 0) + first.laps), *later),
            stops=len(ended) + rest.stops,
            finish_s=car.time_s + rest.finish_s,
            broken=broken,
        )
        return Rollout(plan, car.runs_dry or rest.runs_dry, self._cost_s(plan))

    def _ended(self, stop: PredictedStop) -> Stint:
        standing_s = stop.charge_s + apart_s(self._setup, stop.work, 0.0)
        stint = Stint(
            stop.laps, stop.charge_s, stop.leave_j, stop.arrive_j, standing_s=standing_s, work=stop.work
        )
        return replace(stint, driver=stop.driver) if self._setup.drivers else stint

    def _cost_s(self, plan: Plan) -> float:
        """Whole laps are too coarse to average, so each lap is worth the time that one more would take."""
        if rules.takes_the_flag(self._setup.rules):
            return plan.finish_s - self._marginal_lap_s * plan.total_laps
        return -self._marginal_lap_s * plan.laps

    def _goes_on_neutralised(self, car: CarState) -> bool:
        return self._predict.is_neutralised(car.time_s) and not (car.runs_dry or self._is_over(car))

    def _is_over(self, car: CarState) -> bool:
        return rules.is_over(self._setup.rules, self._end, car.time_s, self._laps_done + car.laps)
