"""The second stage of a step: from the belief to this mini-sector's target, and the other choices for it."""

import math
from dataclasses import replace

from controller.config.tuning import TUNING
from controller.estimation.belief import Belief
from controller.model import rules, series
from controller.model.caution import CautionForecast
from controller.model.decision import Source
from controller.model.energy import energy_budget
from controller.model.lap import CarState, LapPrediction
from controller.model.neutralised import neutralised_laps
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.model.vehicle.parameters import CRAWL_MPS
from controller.strategy.lap_planner import LapPlanner
from controller.strategy.plan import PlanStatus
from controller.strategy.reference import ReferenceGenerator
from controller.strategy.rollouts import Choices, Rollout, Rollouts, rank, staying_out
from controller.strategy.stay import stay_in_box
from controller.strategy.targets import LapTarget, LastCall, Outcome, Prospect, Stay, StopLap, Strategy


class Strategist:
    def __init__(
        self, setup: Setup, source: Source, offers_stop_laps: bool, splits_evenly: bool = False
    ) -> None:
        self._setup, self._source, self._offers_stop_laps = setup, source, offers_stop_laps
        self._planner, self._reference = LapPlanner(setup, source, splits_evenly), ReferenceGenerator(setup)
        self._energy, self._neutralised = energy_budget(setup), neutralised_laps(setup)
        self._has_deadlines = series.has_deadlines(setup)
        # The fallback answers within the control loop, which has no time for hundreds of plans.
        self._reacts = setup.cautions.react and source is not Source.FALLBACK and not splits_evenly

    def on_track(self, belief: Belief, last: LapTarget | None) -> Strategy:
        """The race is planned again when a lap starts and when race control changes anything."""
        observation, forecast, last_call = belief.observation, belief.forecast, self._setup.last_call
        new_lap = last is None or belief.new_lap or observation.from_box != last.kind.from_box
        solver_is_back = (
            bool(last and last.plan.status is PlanStatus.FALLBACK) and self._source is not Source.FALLBACK
        )
        news = belief.new_length or solver_is_back or (belief.new_flag and self._reacts)
        news = news or belief.new_orders or belief.new_count
        due = new_lap or (news and observation.sector <= last_call)
        lap = last if last and not due else self._planner.target(observation, belief.context, last)

        choices = None
        if (
            forecast
            and self._reacts
            and observation.sector <= last_call
            and (due or observation.sector == last_call)
        ):
            lap, choices = self._under_caution(belief, lap, forecast)
        orders = belief.context.orders
        ordered, to_box = (
            observation.lap in (orders.box_lap, orders.stay_out_lap),
            observation.lap == orders.box_lap,
        )
        if ordered and lap.kind.to_box != to_box and observation.sector <= last_call:
            choices = choices or self._choices(belief, lap, forecast)
            lap = _following(lap, choices[1] if to_box else staying_out(choices), to_box)
        return Strategy(
            self._reference.sector_target(belief, lap),
            self._stop_laps(belief, lap) if new_lap and not ordered else (),
            self._last_call(belief, lap, choices) if observation.sector == last_call else None,
            ordered,
        )

    def prospect(self, belief: Belief, last: LapTarget | None) -> Prospect:
        """Under the belief's orders. A car that they could strand is taken to save all that it can."""
        prospect = self._prospect(belief, last, last.pace if last else self._setup.usual_pace)
        return (
            self._prospect(belief, last, self._setup.maps.reference.slowest) if prospect.strands else prospect
        )

    def _prospect(self, belief: Belief, last: LapTarget | None, pace: float) -> Prospect:
        observation, orders = belief.observation, belief.context.orders
        predict = LapPrediction(self._setup, self._neutralised, pace, belief.forecast)
        rollouts = Rollouts(predict, self._planner, belief, self._reacts)
        if belief.context.ledger.arrival:
            car = CarState(observation.time_s, observation.energy_j, CRAWL_MPS, belief.context)
            rollout = rollouts.in_box(car, belief.stood_s)[0]
        elif ordered_lap := orders.box_lap or orders.stay_out_lap:
            rollout = rollouts.after(ordered_lap + 1 - observation.lap, bool(orders.box_lap))
        elif observation.sector > self._setup.last_call and last and not belief.new_lap:
            rollout = rollouts.after(1, last.kind.to_box)
        else:
            rollout = min(rollouts.on_track().values(), key=rank)
        end, plan = belief.context.end, rollout.plan
        idle_s = rules.MOST_IDLE_LAPS * self._setup.maps.reference.table(LapKind.BASE).elapsed_s.item(-1, -1)
        falls_short = (
            observation.lap - 1 + plan.total_laps < (end.laps or math.inf)
            and plan.finish_s + idle_s < end.due_s
        )
        return Prospect(rollout.runs_dry or falls_short, plan.broken)

    def in_box(self, belief: Belief) -> Stay:
        return stay_in_box(self._setup, self._planner, belief, self._reacts)

    def _under_caution(
        self, belief: Belief, lap: LapTarget, forecast: CautionForecast
    ) -> tuple[LapTarget, Choices]:
        """The best choice over the caution's possible lengths, and all choices at its likeliest.

        A stop meant for later is not cheap if the green flag comes first. That is the price of waiting.
        """
        by_end = {
            end_s: self._choices(belief, lap, forecast.ending(end_s)) for end_s in set(forecast.may_end_s)
        }
        likeliest, longest = by_end[forecast.ends_s], by_end[forecast.may_end_s[-1]]

        def outcomes(stop_lap: int | None) -> list[Rollout]:
            return [by_end[end_s].get(stop_lap, by_end[end_s][None]) for end_s in forecast.may_end_s]

        stop_lap = min([None, *longest], key=lambda each: rank(*outcomes(each)))
        return _following(lap, likeliest.get(stop_lap, likeliest[None]), stop_lap == 1), likeliest

    def _stop_laps(self, belief: Belief, lap: LapTarget) -> tuple[StopLap, ...]:
        plan, context = lap.plan, belief.context
        soon = (
            plan.stops and plan.stints[0].laps <= TUNING.foreseen_laps and plan.status is PlanStatus.OPTIMAL
        )
        if not (soon and self._offers_stop_laps and belief.rivals and belief.forecast is None):
            return ()
        return tuple(
            StopLap(
                self._reference.sector_target(belief, each),
                cost_s,
                belief.observation.lap + int(each.plan.stints[0].laps),
                self._planner.leaves_box_s(each, context),
            )
            for each, cost_s in [(lap, 0.0), *self._planner.neighbours(lap, context)]
        )

    def _last_call(self, belief: Belief, lap: LapTarget, choices: Choices | None) -> LastCall | None:
        forecast, now_s, delay_s = (
            belief.forecast,
            belief.observation.time_s,
            self._likely_delay_s(belief, lap),
        )
        if not (forecast or delay_s or self._may_change(belief, lap)):
            return None
        choices = late = choices or self._choices(belief, lap, forecast)
        if forecast and self._has_deadlines:
            overrun_s = max(forecast.ends_s, now_s + TUNING.overrun_laps * forecast.lap_s)
            late = self._choices(belief, lap, forecast.ending(overrun_s))
        elif delay_s:
            late = self._choices(belief, lap, None, delay_s)

        def outcome(rollout: Rollout, to_box: bool) -> Outcome:
            target = self._reference.sector_target(belief, _following(lap, rollout, to_box))
            return Outcome(target, rollout.harm, rollout.cost_s)

        return LastCall(
            outcome(choices[1], True), outcome(staying_out(choices), False), staying_out(late).harm
        )

    def _may_change(self, belief: Belief, lap: LapTarget) -> bool:
        """Whether the other choice is worth its plans: if the target is in doubt, or for Box in traffic."""
        setup, observation, context = self._setup, belief.observation, belief.context
        if lap.kind.to_box:
            entry_s = self._reference.reaches_s(belief, lap, setup.grid.pit_entry_node)
            return observation.pit_closed or not rules.lane_is_open(setup.rules, context, entry_s)
        if self._energy.is_short(observation, context, lap.journey(rules.takes_the_flag(setup.rules))):
            return True
        late_s = self._reference.reaches_s(belief, lap, -1) - lap.ends_s
        # Far from a stop, the next lap's plan can answer a delay; and two estimates would differ by chance.
        can_wait = lap.plan.status is PlanStatus.LIMIT and lap.plan.stints[0].laps > TUNING.foreseen_laps
        if self._has_deadlines and late_s > TUNING.worth_changing_s and not can_wait:
            return True
        may_box = lap.plan.prices_a_stop and self._source is not Source.FALLBACK
        return may_box and belief.rivals.any_near(observation.sector, observation.time_s)

    def _likely_delay_s(self, belief: Belief, lap: LapTarget) -> float:
        """To the stint's last lap, if that is the next and a rule sets its time."""
        late_s = belief.context.parameters.late_s
        if not self._has_deadlines or late_s < TUNING.worth_changing_s or lap.plan.stints[0].laps != 2:
            return 0.0
        # The planner would make up time by driving flat out, which the traffic will not allow.
        laps = (self._setup.maps.reference.profile(LapKind.BASE, pace) for pace in (lap.pace, 0))
        planned_s, least_s = (each.elapsed_s.item(-1) for each in laps)
        return late_s + planned_s - least_s

    def _choices(
        self, belief: Belief, lap: LapTarget, forecast: CautionForecast | None, delay_s: float = 0.0
    ) -> Choices:
        """At the pace that the battery allows, or at the slowest if every choice does harm at that."""
        journey = lap.journey(rules.takes_the_flag(self._setup.rules))
        steady = max(lap.pace, self._energy.steady_pace(belief.observation, belief.context, journey))
        for pace in (steady, self._setup.maps.reference.slowest):
            predict = LapPrediction(self._setup, self._neutralised, pace, forecast)
            choices = Rollouts(predict, self._planner, belief, self._reacts).on_track(delay_s)
            if not (staying_out(choices).runs_dry and any(choices[1].harm)):
                break
        return choices


def _following(lap: LapTarget, rollout: Rollout, to_box: bool) -> LapTarget:
    plan = replace(rollout.plan, finish_s=rollout.plan.finish_s - lap.state.elapsed_s)
    return replace(lap, plan=plan, kind=LapKind.of(lap.kind.from_box, to_box))
