"""The fourth stage of a step: what the car may really do, for the worst car that the estimate allows."""

import math
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import CLOSING_UP, Caution
from controller.config.tuning import TUNING
from controller.estimation.belief import Belief
from controller.model import rules
from controller.model.caution import CautionForecast
from controller.model.decision import Decision
from controller.model.energy import energy_budget
from controller.model.maps.reference import Profile
from controller.model.neutralised import neutralised_laps
from controller.model.setup import Setup
from controller.model.stop import apart_s, charge_left, coolest_charging_w, least_stay_s
from controller.model.track.grid import STAGES, LapKind, Road
from controller.model.vehicle.parameters import BRAKING_MPS
from controller.model.zones import zone_limits_mps
from controller.safety.heat import HeatCheck
from controller.strategy.targets import LapTarget, LastCall, SectorTarget, Stay, Strategy
from controller.tactics.tactical_planner import Tactic
from controller.units import GRAVITY_MPS2

_CHARGE_MARGIN = 0.002  # of what a stop may still add, for the error of the meter


@dataclass(frozen=True, eq=False)
class SafeDrive:
    lap: LapTarget
    pace: float
    target_mps: Floats
    profile: Profile  # of the whole lap, driven like this
    decision: Decision | None
    wait_for_flag: bool
    must_save: bool
    overruled: bool  # it is not the drive that was planned and decided
    run: Profile | None  # the model on these speeds, if the car has heat
    lost_s: float  # by being slowed


class SafetyCheck:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._reference = setup, setup.maps.reference
        self._energy, self._neutralised = energy_budget(setup), neutralised_laps(setup)
        self._heat = HeatCheck(setup)
        self._takes_the_flag = rules.takes_the_flag(setup.rules)

    def on_track(self, belief: Belief, strategy: Strategy, tactic: Tactic) -> SafeDrive:
        call = strategy.last_call
        target = (
            self._at_the_last_call(belief, call, tactic.target, strategy.is_ordered)
            if call
            else tactic.target
        )
        if reversed_stop := target is not tactic.target:
            tactic = Tactic(target)
        lap, forecast, waits = target.lap, belief.forecast, self._waits_for_flag(belief, target.lap)
        pace = max(target.pace, self._least_pace(belief, lap, waits))
        limp_mps = self._energy.limp_mps(belief.observation, belief.context, lap.kind)
        slowed = pace > target.pace or limp_mps < math.inf

        decided_mps = (
            self._speeds_mps(belief, lap.kind, target.pace)
            if tactic.target_mps is None
            else tactic.target_mps
        )
        if forecast:
            caution = Caution.SAFETY_CAR if forecast.behind_safety_car else forecast.caution
            limit_mps = min(self._setup.cautions.speed_mps(caution), limp_mps)
            target_mps = self._speeds_mps(belief, lap.kind, max(pace, self._setup.usual_pace), limit_mps)
            profile = self._neutralised.profile(lap.kind, forecast.lap_s)
        else:
            target_mps = decided_mps
            if slowed:
                target_mps = np.minimum(decided_mps, self._speeds_mps(belief, lap.kind, pace, limp_mps))
            profile = self._reference.profile(lap.kind, pace)

        if (zoned_mps := zone_limits_mps(self._setup, belief.observation)) is not None:
            slowed |= bool((zoned_mps < target_mps).any())
            target_mps = np.minimum(target_mps, zoned_mps)

        run, too_hot = None, False
        if belief.context.temperature_c:
            wanted_mps = target_mps
            target_mps, run = self._heat.cool_enough(belief, lap.kind, pace, wanted_mps)
            too_hot = target_mps is not wanted_mps
        must_save = forecast is not None and (too_hot or self._must_save(belief, lap, forecast))
        overruled = reversed_stop or slowed or too_hot
        road = self._setup.grid.roads[belief.observation.sector]
        lost_s = _time_s(road, target_mps) - _time_s(road, decided_mps) if overruled else 0.0
        decision = tactic.decision
        return SafeDrive(lap, pace, target_mps, profile, decision, waits, must_save, overruled, run, lost_s)

    def in_box(self, belief: Belief, stay: Stay, decision: Decision | None) -> Stay:
        setup, now, context, stood_s = self._setup, belief.observation, belief.context, belief.stood_s
        stay_s, after_s, limits_w = stay.charge_s, 0.0, [math.inf if stay.power_w is None else stay.power_w]
        if stay.then_leave:
            cut_s, after_s = (
                (decision.chosen.cut_s if decision else None) or 0.0,
                apart_s(setup, stay.work, stood_s),
            )
            stay_s = max(
                stay_s - cut_s, least_stay_s(setup, context.ledger, stay.work, now.time_s, stood_s) - after_s
            )
        left_j, left_s = charge_left(setup, context, now.energy_j, stood_s)
        charge_s = stay_s if stay.power_w == 0 and not stay.then_leave else min(stay_s, left_s)
        if charge_s > 0 and left_j < math.inf:  # whatever the charger could give
            limits_w.append(left_j * (1 - _CHARGE_MARGIN) / charge_s)
        if context.temperature_c:
            coolest_w = coolest_charging_w(setup, context, context.temperature_c.battery, charge_s)
            limits_w += [coolest_w] if coolest_w < setup.pack.peak_power_w else []
        power_w = min(limits_w) if min(limits_w) < math.inf else None
        return Stay(
            charge_s, stay.then_leave, power_w, work=stay.work, then_stand_s=stay_s - charge_s + after_s
        )

    def _at_the_last_call(
        self, belief: Belief, call: LastCall, wanted: SectorTarget, ordered: bool
    ) -> SectorTarget:
        """The wanted choice, unless it would strand the car or break a rule that the other keeps."""
        stop, stay_out, boxes = call.stop, call.stay_out, wanted.lap.kind.to_box
        if ordered:  # the crew answers for the rules
            return stop.target if stay_out.harm.runs_dry and not (boxes or stop.harm.runs_dry) else wanted
        must_stop = (
            stay_out.harm.runs_dry
            or stay_out.harm > stop.harm
            or stay_out.harm == stop.harm < call.harm_if_late
        )
        if (forecast := belief.forecast) and forecast.behind_safety_car and wanted.lap.plan.stops:
            # The rollouts keep up with the queue. A car that must save for another lap would drop out of it.
            must_stop |= stop.harm <= stay_out.harm and self._must_save(belief, wanted.lap, forecast)
        if must_stop:
            return wanted if boxes else stop.target
        if boxes:
            return stay_out.target if stay_out.harm < stop.harm else wanted
        if stay_out.target.lap.plan.total_laps == 1 < wanted.lap.plan.total_laps:
            # Staying out is safe only if this lap is the last, which the plan did not mean it to be.
            return min(stay_out, stop, key=lambda each: (each.harm, each.cost_s)).target
        return wanted

    def _least_pace(self, belief: Belief, lap: LapTarget, waits: bool) -> float:
        """That the battery allows, and that does not bring a car which `waits` home before the flag."""
        observation, context = belief.observation, belief.context
        pace = self._energy.safe_pace(observation, context, lap.journey(self._takes_the_flag))
        if not waits:
            return pace
        to_go_s = (context.end.due_s - observation.time_s) / context.parameters.lap_time
        return max(pace, self._reference.pace_between(lap.kind, observation.sector * STAGES, -1, to_go_s))

    def _waits_for_flag(self, belief: Belief, lap: LapTarget) -> bool:
        """On the plan's last lap, if one more would be too much for the battery or for the stint."""
        observation, context, series = belief.observation, belief.context, self._setup.rules
        if (
            not self._takes_the_flag
            or lap.plan.stops
            or lap.plan.total_laps > 1
            or observation.lap == context.end.laps
        ):
            return False
        profile = self._reference.profile(lap.kind, lap.pace)
        two_laps_s = 2 * profile.elapsed_s.item(-1) - profile.elapsed_s.item(observation.sector * STAGES)
        if observation.time_s + two_laps_s + series.margin_s > rules.stint_ends_by_s(series, context):
            return True
        return not self._energy.affords(observation, context, profile, LapKind.BASE)

    def _must_save(self, belief: Belief, lap: LapTarget, forecast: CautionForecast) -> bool:
        """Whether the battery cannot afford the fastest that a caution may be run."""
        safety_car_s = self._setup.circuit.length_m / self._setup.cautions.speed_mps(Caution.SAFETY_CAR)
        closing_up = self._neutralised.profile(lap.kind, min(forecast.lap_s, safety_car_s) / CLOSING_UP)
        next_lap = lap.journey(self._takes_the_flag).next_lap
        return not self._energy.affords(belief.observation, belief.context, closing_up, next_lap)

    def _speeds_mps(self, belief: Belief, kind: LapKind, pace: float, limit_mps: float = math.inf) -> Floats:
        """This mini-sector's. A car that is too fast for them slows on its motors, and not on its brakes."""
        sector, speed_mps = belief.observation.sector, belief.observation.speed_mps
        nodes = self._setup.grid.nodes(sector)
        target_mps = self._reference.profile(kind, pace).speed_mps[nodes]
        if limit_mps == math.inf and speed_mps < target_mps.item(0) + BRAKING_MPS:
            return target_mps
        distance_m = np.append(0.0, np.cumsum(self._setup.grid.roads[sector].step_m))
        slowing_mps = np.sqrt(np.maximum(speed_mps**2 - 2 * TUNING.coasting_g * GRAVITY_MPS2 * distance_m, 0))
        possible_mps = np.minimum(slowing_mps, self._reference.table(kind).speed_mps[0, nodes])
        return np.asarray(np.maximum(np.minimum(target_mps, limit_mps), possible_mps))


def _time_s(road: Road, speed_mps: Floats) -> float:
    return float(road.step_m @ (2 / (speed_mps[1:] + speed_mps[:-1])))
