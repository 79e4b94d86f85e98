"""Whether to stop on this lap, and how long to stay, where the plan from the line cannot say."""

from collections.abc import Callable
from dataclasses import replace

from controller.config.cautions import CLOSING_UP, Caution
from controller.estimation.flags import Outlook
from controller.model.decision import Source
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.strategy.courses import Course, Courses, rank
from controller.strategy.neutral import NeutralLaps
from controller.strategy.orders import Footing, LapOrders
from controller.strategy.pacing import Pacer
from controller.strategy.plan import PlanStatus
from controller.strategy.projection import Projection

_LATE_S = 1.0  # behind the plan by this much, a rule's time is checked again
_OVERRUN_LAPS = 2.5  # a rule must still hold if the caution goes on for this long
_STOP_MARGIN_S = 0.5  # over the least stop time, for the error of the clock
_SOON_LAPS = 2  # further ahead than this, the traffic at the pit exit cannot be foreseen
_WORTH_MOVING_S = 0.5  # the least gain for which a stop is moved off its planned lap

Choices = dict[int | None, Course]  # by the lap of their stop; None stays out until the green flag


class Stops:
    def __init__(self, setup: Setup, pacer: Pacer, neutral: NeutralLaps, source: Source) -> None:
        self._setup, self._pacer, self._neutral = setup, pacer, neutral
        self._timed = bool(setup.rules.max_stint_time or setup.rules.closures() or setup.rules.min_stops)
        # Plans without the solver are too rough to be weighed against each other.
        self.reacts = setup.cautions.react and source is not Source.FALLBACK

    def under_caution(self, seen: Observation, orders: LapOrders, outlook: Outlook) -> LapOrders:
        """The best choice over the caution's possible lengths: a stop on one of the next laps, or none.

        A stop meant for later is not cheap if the green flag comes first. That is the price of waiting.
        """
        by_end = {
            end_s: self._choices(seen, orders, outlook.ending(end_s)) for end_s in set(outlook.may_end_s)
        }
        likeliest = by_end[outlook.ends_s]
        if any(
            course.plan.status is PlanStatus.FALLBACK for each in by_end.values() for course in each.values()
        ):
            return self._checked(seen, orders, likeliest)

        def outcomes(lap: int | None) -> list[Course]:
            return [by_end[end_s].get(lap, by_end[end_s][None]) for end_s in outlook.may_end_s]

        lap = min(by_end[outlook.may_end_s[-1]] | likeliest, key=lambda each: rank(*outcomes(each)))
        best = likeliest.get(lap, likeliest[None])
        if self._timed and lap != 1 and seen.sector == self._pacer.last_call:
            overrun_s = seen.time_s + _OVERRUN_LAPS * outlook.lap_s
            long = self._choices(seen, orders, outlook.ending(max(outlook.ends_s, overrun_s)))
            if long[1].harm < _not_now(long).harm and likeliest[1].harm <= best.harm:
                best = likeliest[1]
        chosen = self._following(seen, orders, best)
        # The courses keep up with the queue. A car that must save for another lap would drop out of it.
        if outlook.behind_safety_car and best.plan.stops and self.must_save(seen, chosen, outlook):
            return self._following(seen, orders, likeliest[1]) if likeliest[1].harm <= best.harm else chosen
        return chosen

    def must_save(self, seen: Observation, orders: LapOrders, outlook: Outlook) -> bool:
        """Whether the battery cannot afford the fastest that a caution may be run."""
        safety_car_s = self._setup.circuit.length_m / self._setup.cautions.speed_mps(Caution.SAFETY_CAR)
        closing_up = self._neutral.profile(orders.kind, min(outlook.lap_s, safety_car_s) / CLOSING_UP)
        return not self._pacer.guard.affords(seen, orders, closing_up)

    def last_call(self, seen: Observation, orders: LapOrders, outlook: Outlook | None) -> LapOrders:
        """The orders, unless they would now strand the car or break a rule that the other choice keeps."""
        if outlook or self._is_in_doubt(seen, orders):
            orders = self._checked(seen, orders, self._choices(seen, orders, outlook))
        return orders if outlook else self._before_it_is_too_late(seen, orders)

    def clear_of_traffic(
        self, seen: Observation, orders: LapOrders, rejoin_cost_s: Callable[[float, int], float]
    ) -> LapOrders:
        """Moves a stop that is due soon by a lap, if the traffic that it rejoins in costs more than that.

        `rejoin_cost_s` takes the time of leaving the box and the number of the out-lap.
        """
        plan = orders.plan
        if not plan.stops or plan.stints[0].laps > _SOON_LAPS or plan.status is not PlanStatus.OPTIMAL:
            return orders

        def traffic_s(each: LapOrders) -> float:
            return rejoin_cost_s(self._pacer.leaves_box_s(each), seen.lap + int(each.plan.stints[0].laps))

        best, to_beat_s = orders, traffic_s(orders) - _WORTH_MOVING_S
        if to_beat_s <= 0:
            return orders
        for other, loss_s in self._pacer.other_stop_laps(seen, orders):
            # A negative cost is a tow, which is too unsure from here to move a stop for.
            if loss_s < to_beat_s and (cost_s := loss_s + max(traffic_s(other), 0.0)) < to_beat_s:
                best, to_beat_s = other, cost_s
        return best

    def stay_s(
        self, seen: Observation, footing: Footing, outlook: Outlook | None, stood_s: float
    ) -> tuple[float, float]:
        """In the box: how much longer to stay, and how long that would be if the track were green."""
        least_s = self.least_stay_s(stood_s)
        if seen.full and seen.energy_j < self._setup.pack.max_j - self._setup.pack.reserve_j:
            return least_s, least_s  # the planner would wait for energy that will not come
        # Under a red flag there is no leaving, whatever the plan.
        outlook = outlook if self.reacts or (outlook and outlook.caution is Caution.RED) else None
        ahead = Projection(self._setup, self._neutral, self._setup.usual_pace, outlook)
        best, green_s = Courses(ahead, self._pacer, seen, footing, seeks_gain=True).in_box(stood_s)
        stay_s = best.plan.stints[0].charge_s
        if outlook:  # it may end at any moment, so a full battery is no reason to wait
            to_full_s = float(self._setup.pack.time_to_full_s(seen.energy_j)) / footing.learned.charging
            stay_s = min(stay_s, max(to_full_s, green_s))
        return max(stay_s, least_s), max(green_s, least_s)

    def least_stay_s(self, stood_s: float) -> float:
        least_s = self._setup.rules.min_stop_time
        return max(least_s + _STOP_MARGIN_S - stood_s, 0.0) if least_s else 0.0

    def _is_in_doubt(self, seen: Observation, orders: LapOrders) -> bool:
        if orders.kind.to_box:
            return not self._pacer.lane_will_be_open(seen, orders)
        if self._pacer.guard.is_short(seen, orders):
            return True
        return self._timed and self._pacer.late_s(seen, orders) > _LATE_S

    def _before_it_is_too_late(self, seen: Observation, orders: LapOrders) -> LapOrders:
        """Stops now, if the stint's last lap would break a rule by losing what recent laps have lost."""
        late_s, reference = orders.footing.learned.late_s, self._setup.maps.reference
        if not self._timed or late_s < _LATE_S or orders.plan.stints[0].laps != 2:
            return orders
        # The planner would make up time by driving flat out, which the traffic will not allow.
        planned_s, least_s = (
            reference.profile(LapKind.BASE, each).elapsed_s.item(-1) for each in (orders.pace, 0)
        )
        delayed = replace(seen, time_s=seen.time_s + late_s + planned_s - least_s)
        stay_out = _not_now(self._choices(delayed, orders, None))
        if not stay_out.plan.broken:
            return orders
        stop = self._choices(seen, orders, None)[1]
        return self._following(seen, orders, stop) if stop.harm < stay_out.harm else orders

    def _choices(self, seen: Observation, orders: LapOrders, outlook: Outlook | None) -> Choices:
        def at(pace: float) -> Choices:
            ahead = Projection(self._setup, self._neutral, pace, outlook)
            courses = Courses(ahead, self._pacer, seen, orders.footing, self.reacts)
            return {course.stop_lap: course for course in courses.on_track()}

        choices = at(self._pacer.guard.pace(seen, orders, orders.pace))
        if _not_now(choices).runs_dry and choices[1].harm > (False, 0):
            return at(self._setup.maps.reference.slowest)
        return choices

    def _checked(self, seen: Observation, orders: LapOrders, choices: Choices) -> LapOrders:
        stop, stay_out = choices[1], _not_now(choices)
        planned, other = (stop, stay_out) if orders.kind.to_box else (stay_out, stop)
        stranded = planned.runs_dry and other is stop
        if stranded or other.harm < planned.harm:
            return self._following(seen, orders, other)
        # Staying out may be safe only because it waits for the flag, which the orders do not mean to do.
        ends_sooner = planned is stay_out and planned.plan.total_laps == 1 < orders.plan.total_laps
        return self._following(seen, orders, min(stay_out, stop, key=rank)) if ends_sooner else orders

    def _following(self, seen: Observation, orders: LapOrders, course: Course) -> LapOrders:
        plan = replace(course.plan, finish_s=course.plan.finish_s - orders.state.elapsed_s)
        return replace(orders, plan=plan, kind=LapKind.of(seen.from_box, course.stop_lap == 1))


def _not_now(choices: Choices) -> Course:
    """The best course that does not stop on this lap."""
    return min((course for lap, course in choices.items() if lap != 1), key=rank)
