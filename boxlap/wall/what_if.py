"""What-ifs: the car's own planner, run on the wall's computer from the state that the car last sent.

The planner's C has one workspace, so a process may run only one of these at a time.
"""

from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from boxlap.wall.field import Runner, slowed_share
from boxlap.wall.outcomes import Course, Rest
from boxlap.wall.requests import BadRequestError, Topic, WhatIf
from controller.config.cautions import Caution
from controller.core import Memory
from controller.estimation.belief import Belief, BeliefEstimator
from controller.estimation.rivals import Rivals
from controller.links.radio.messages import Planning
from controller.model import rules
from controller.model.lap import CarState, LapPrediction
from controller.model.messages import Observation
from controller.model.neutralised import neutralised_laps
from controller.model.setup import Setup
from controller.model.vehicle.parameters import CRAWL_MPS
from controller.runtime.radio.planning import memory_of
from controller.strategy.lap_planner import LapPlanner
from controller.strategy.orders import under_orders
from controller.strategy.plan import Plan
from controller.strategy.rollouts import Rollouts, rank
from controller.strategy.targets import LapTarget
from controller.units import format_clock

_WORTH_SAYING_S = 0.3


class NoAnswerError(Exception):
    """The race is in no state for this question."""


@dataclass(frozen=True)
class Live:
    """A copy of what a what-if needs, for the thread that solves it."""

    planning: Planning
    rivals: list[Runner]
    rivals_s: float  # when they were there
    rival_stop_s: float
    has_class: bool
    traffic_s: float = 0.0


@dataclass(frozen=True)
class Option:
    name: str
    courses: list[Course]  # for a caution that is short, as expected, and long
    caution: Caution | None = None

    @property
    def likeliest(self) -> Course:
        return self.courses[len(self.courses) // 2]

    @property
    def box_lap(self) -> int | None:
        plan = self.likeliest.plan
        return self.likeliest.laps_done + round(plan.stints[0].laps) if plan.stops else None

    @property
    def harm(self) -> str | None:
        if any(each.runs_dry for each in self.courses):
            return "runs out of energy"
        broken = sorted({rule for each in self.courses for rule in each.plan.broken})
        return f"breaks {', '.join(broken)}" if broken else None


class WhatIfs:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._planner, self._estimator = setup, LapPlanner(setup), BeliefEstimator(setup)

    def answer(self, asked: WhatIf, live: Live) -> dict[str, Any]:
        setup, (memory, target) = self._setup, self._memory(live.planning)
        now, in_box = live.planning.observation, live.planning.in_box
        belief = self._belief(now, in_box, memory)
        notes = []
        if asked.topic is Topic.BOX:
            if in_box:
                raise NoAnswerError("the car is in its box already")
            options = compared = self._stops(_free_to_stop(belief), target)
        elif asked.topic is Topic.CAUTION:
            closed = now.pit_closed or setup.cautions.pit_closed_s > 0
            flagged = replace(now, caution=asked.caution, caution_since_s=now.time_s, pit_closed=closed)
            under = self._belief(now if now.caution is asked.caution else flagged, in_box, memory)
            if under.forecast and asked.for_s:
                under = replace(under, forecast=under.forecast.ending(now.time_s + asked.for_s))
            if now.caution is None:
                under = self._with_the_leader_slowed(under, target)
            compared = self._choices(under, in_box, target)
            options = [self._best("As it is", belief, in_box, target), *compared]
            lasts = (
                format_clock(compared[0].likeliest.green_s - now.time_s).removeprefix("0:").removeprefix("0")
            )
            notes.append(
                f"The caution lasts {'' if asked.for_s else 'about '}{lasts}, and the gaps stay as they are."
            )
        else:
            if not setup.rules.plugs_in:
                raise BadRequestError("the car is never charged in this race")
            parameters = belief.context.parameters
            slower = replace(parameters, charging=asked.share * parameters.charging)
            slowed = replace(belief, context=replace(belief.context, parameters=slower))
            notes.append("This is for a car that plans for it from now. Ours learns of it at its next stop.")
            name = f"Charger at {100 * asked.share:.0f} %"
            options = compared = [
                self._best("As it is", belief, in_box, target),
                self._best(name, slowed, in_box, target),
            ]
        if live.rivals and all(each.row.next_stop_lap is None for each in live.rivals):
            notes.append("Places are rough until three rivals have stopped.")

        if live.traffic_s >= _WORTH_SAYING_S:
            notes.append(
                f"Our laps have been {live.traffic_s:.1f} s over target, and half of that is allowed for."
            )

        marginal_lap_s = setup.maps.reference.marginal_lap_s(target.pace)
        field = live.rivals, live.rivals_s, live.rival_stop_s, live.has_class, live.traffic_s
        stopping_s = sum(max(each.lost_s, each.standing_s) for each in target.plan.stints[in_box:])
        rest = Rest(setup, now.time_s, now.energy_j, belief.context, marginal_lap_s, stopping_s, *field)
        costs_s = {each.name: self._cost_s(each, marginal_lap_s) for each in compared if not each.harm}
        least_s = min(costs_s.values(), default=0.0)
        return {
            "what_if": asked.topic,
            "time_s": now.time_s,
            "lap": now.lap,
            "takes_the_flag": rules.takes_the_flag(setup.rules),
            "by_laps": belief.context.end.laps is not None,
            "options": [
                _described(each)
                | rest.outcome(each.courses, each.caution)
                | {"cost_s": costs_s[each.name] - least_s if each.name in costs_s else None}
                for each in options
            ],
            "notes": notes,
        }

    def stop_now_s(self, planning: Planning) -> float | None:
        """How long the car would stand if it stopped at the next chance. None if it cannot."""
        if planning.in_box:
            return None
        memory, target = self._memory(planning)
        belief = self._belief(planning.observation, False, memory)
        if belief.forecast:
            belief = replace(belief, forecast=belief.forecast.ending(belief.forecast.ends_s))
        return _standing_s(self._choices(belief, False, target)[0].likeliest.plan)

    def _memory(self, planning: Planning) -> tuple[Memory, LapTarget]:
        try:
            memory = memory_of(planning)
        except ValueError as error:
            raise NoAnswerError(f"{error}; the car and the wall need the same version of Boxlap") from None
        if memory.target is None:
            raise NoAnswerError("the car has no plan yet")
        return memory, memory.target

    def _belief(self, observation: Observation, in_box: bool, memory: Memory) -> Belief:
        """The car knows when the leader will finish, so its own end of the race stands."""
        estimate = self._estimator.in_box if in_box else self._estimator.on_track
        belief = estimate(observation, memory.history, None, Rivals.on(self._setup.circuit))
        context = replace(belief.context, end=memory.history.end or belief.context.end)
        return under_orders(replace(belief, context=context), memory.orders)

    def _with_the_leader_slowed(self, belief: Belief, target: LapTarget) -> Belief:
        """A race by laps ends when its leader has done them, and a caution puts that off."""
        end, forecast, now_s = belief.context.end, belief.forecast, belief.observation.time_s
        if forecast is None or end.due_s >= end.limit_s:
            return belief
        share = slowed_share(self._setup, forecast.caution, target.ends_s - target.state.elapsed_s)
        due_s = min(end.due_s + share * (forecast.may_end_s[-1] - now_s), end.limit_s)
        return replace(belief, context=replace(belief.context, end=replace(end, due_s=due_s)))

    def _stops(self, belief: Belief, target: LapTarget) -> list[Option]:
        """Now and at the best lap after it. Under green, also a lap either side of the plan's."""
        options = self._choices(belief, False, target)
        if belief.forecast is None and len(options) > 1:
            fresh = self._planner.target(belief.observation, belief.context, target)
            for each, _ in self._planner.neighbours(fresh, belief.context) if fresh.plan.stops else ():
                plan = replace(each.plan, finish_s=each.state.elapsed_s + each.plan.finish_s)
                other = Option("", [Course(plan, each.state.laps_done, plan.runs_dry)])
                if (
                    other.box_lap
                    and other.box_lap > max(options[0].box_lap or 0, 0)
                    and other.box_lap != options[1].box_lap
                ):
                    options.append(replace(other, name=f"Box lap {other.box_lap}"))
        return sorted(options, key=lambda each: (each.box_lap is None, each.box_lap))

    def _best(self, name: str, belief: Belief, in_box: bool, target: LapTarget) -> Option:
        """What the car would do: as ordered, or else what costs least."""
        marginal_lap_s, orders = self._setup.maps.reference.marginal_lap_s(target.pace), belief.context.orders
        options = self._choices(belief, in_box, target)
        options = options[:1] if orders.box_lap else options[-1:] if orders.stay_out_lap else options
        best = min(options, key=lambda each: (bool(each.harm), self._cost_s(each, marginal_lap_s)))
        return replace(best, name=name)

    def _choices(self, belief: Belief, in_box: bool, target: LapTarget) -> list[Option]:
        """A stop at the next chance, and then staying out; as far as the car can still do either."""
        setup, now, forecast, belief = self._setup, belief.observation, belief.forecast, _free_to_stop(belief)
        is_decided = now.sector > setup.last_call
        laps = 2 if is_decided and not target.kind.to_box and target.plan.total_laps > 1 else 1
        stopping: list[Course] = []
        staying: list[Course] = []
        for ending in [forecast.ending(end_s) for end_s in forecast.may_end_s] if forecast else [None]:
            predict = LapPrediction(setup, neutralised_laps(setup), target.pace, ending)
            rollouts, stay = Rollouts(predict, self._planner, belief, reacts=True), None
            if in_box:
                stop, _ = rollouts.in_box(
                    CarState(now.time_s, now.energy_j, CRAWL_MPS, belief.context), belief.stood_s
                )
            elif laps in (choices := rollouts.on_track() if ending else {}):
                stop = choices[laps]
                stay = min((each for lap, each in choices.items() if lap is None or lap > laps), key=rank)
            else:
                stop, stay = rollouts.after(laps, to_box=True), rollouts.after(laps, to_box=False)
            for courses, each in ((stopping, stop), (staying, stay)):
                if each:
                    courses.append(
                        Course(each.plan, now.lap - 1, each.runs_dry, ending.ends_s if ending else 0.0)
                    )
        caution = forecast.caution if forecast else None
        box, later = (
            Option("In the box" if in_box else "Box now", stopping, caution),
            Option("Stay out", staying, caution),
        )
        if in_box or (is_decided and target.kind.to_box):
            return [box]
        if later.box_lap and not caution:
            later = replace(later, name=f"Box lap {later.box_lap}")
        return [box, later] if box.box_lap else [later]  # or the flag comes first

    def _cost_s(self, option: Option, marginal_lap_s: float) -> float:
        """In race time, as the rollouts count it. Only differences mean anything."""
        if rules.takes_the_flag(self._setup.rules):
            return fmean(each.plan.finish_s - marginal_lap_s * each.total_laps for each in option.courses)
        return fmean(-marginal_lap_s * each.laps for each in option.courses)


def _free_to_stop(belief: Belief) -> Belief:
    return under_orders(belief, replace(belief.context.orders, box_lap=None, stay_out_lap=None))


def _standing_s(plan: Plan) -> float | None:
    return plan.stints[0].standing_s if plan.stops else None


def _described(option: Option) -> dict[str, Any]:
    plan = option.likeliest.plan
    return {
        "name": option.name,
        "box_lap": option.box_lap,
        "standing_s": _standing_s(plan),
        "stops": plan.stops,
        "harm": option.harm,
    }
