"""Plans under green, from the line, and turns a plan into this lap's target."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from controller.model.decision import Source
from controller.model.launch import is_on_the_grid, launch
from controller.model.ledger import Ledger
from controller.model.library import SolverError
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.state import ParameterEstimate, PlanningContext
from controller.model.track.grid import STAGES, LapKind
from controller.strategy.even_split import EvenSplit
from controller.strategy.fallback import fallback_plan
from controller.strategy.plan import Corrections, Plan, RaceState
from controller.strategy.planner import Planner
from controller.strategy.targets import LapTarget


def race_state(
    context: PlanningContext, time_s: float, laps_done: int, energy_j: float, kinetic_j: float
) -> RaceState:
    """The car at the line."""
    return RaceState(
        time_left_s=context.end.due_s - time_s,
        energy_j=energy_j,
        kinetic_j=kinetic_j,
        flag_delay_s=context.end.flag_delay_s,
        elapsed_s=time_s,
        laps_done=laps_done,
        stops_made=context.stops_made,
        stint_s=time_s - context.stint_began_s,
        closed_for_s=max((context.lane_opens_s or 0.0) - time_s, 0.0),
        race_laps=context.end.laps,
        temperature_c=context.temperature_c,
        ledger=context.ledger if context.ledger != Ledger() else None,
        penalty_s=context.penalty_s,
        stint_laps=laps_done + 1 - context.stint_lap,
    )


class LapPlanner:
    def __init__(self, setup: Setup, source: Source = Source.SOLVER, splits_evenly: bool = False) -> None:
        self._splits_evenly = splits_evenly
        self._setup, self._reference, self._source = setup, setup.maps.reference, source
        self._planner, in_lap = Planner(setup), self._reference.table(LapKind.IN)
        self._base_lap_j = self._reference.table(LapKind.BASE).used_j[:, -1]
        self._in_lap_j = in_lap.used_j[:, -1] + setup.vehicle.kinetic_j(in_lap.speed_mps[:, 0])

    def solve(self, state: RaceState, context: PlanningContext, previous: Plan | None = None) -> Plan:
        """A plan that the solver did not give says so in its status."""
        context = self._assumed(context)
        if self._splits_evenly:
            return EvenSplit(self._setup, state, _corrections(context)).plan()
        if self._source is not Source.FALLBACK:
            with suppress(SolverError):
                return self._as_ordered(state, context) or self._planner.solve(
                    state, previous, _corrections(context)
                )
        return fallback_plan(self._setup, state, _corrections(context))

    def target(self, observation: Observation, context: PlanningContext, last: LapTarget | None) -> LapTarget:
        """Plans from the start of this lap, or from where the car would have been then."""
        context = self._assumed(context)
        if (
            last is None
        ):  # where the car would have been depends a little on the pace, so a first plan finds it
            state = self._at_the_line(observation, context, self._setup.usual_pace)
            pace = self.pace(self.solve(state, context))
        else:
            pace = last.pace
        state = self._at_the_line(observation, context, pace)
        return self._target(
            self.solve(state, context, last.plan if last else None), state, observation.from_box, context
        )

    def stopping_after(self, target: LapTarget, laps: int, context: PlanningContext) -> LapTarget | None:
        """The target whose next stop follows so many laps, this one included; if that keeps the rules."""
        with suppress(SolverError):
            if plan := self._planner.alternative(target.state, laps, laps, _corrections(context)):
                return self._target(plan, target.state, target.kind.from_box, context)
        return None

    def neighbours(self, target: LapTarget, context: PlanningContext) -> Iterator[tuple[LapTarget, float]]:
        """Targets that stop a lap sooner and a lap later, each with the seconds that its plan loses."""
        best, marginal_lap_s = target.plan, self._reference.marginal_lap_s(target.pace)
        planned = int(best.stints[0].laps)
        for laps in (planned - 1, planned + 1):
            if other := self.stopping_after(target, laps, context):
                plan = other.plan
                loss_s = plan.finish_s - best.finish_s + marginal_lap_s * (best.total_laps - plan.total_laps)
                yield other, max(loss_s, 0.0)

    def pace(self, plan: Plan) -> float:
        """Of the next lap that a plan drives."""
        return self._pace(plan, plan.stops_this_lap)

    def leaves_box_s(self, target: LapTarget, context: PlanningContext) -> float:
        """The race time at which the plan's next stop ends."""
        plan, stint = target.plan, target.plan.stints[0]
        base_s, in_s = (
            self._reference.profile(kind, self._pace(plan, kind.to_box)).elapsed_s.item(-1)
            for kind in (LapKind.BASE, LapKind.IN)
        )
        driving_s = context.parameters.lap_time * ((stint.laps - 1) * base_s + in_s)
        return target.state.elapsed_s + driving_s + stint.standing_s

    def _as_ordered(self, state: RaceState, context: PlanningContext) -> Plan | None:
        """The best plan that stops, or stays out, on the crew's lap; if that keeps the rules."""
        orders = context.orders
        laps = (orders.box_lap or orders.stay_out_lap or 0) - state.laps_done
        if laps < 1 or state.stood_s is not None:
            return None
        earliest, latest = (laps, laps) if orders.box_lap else (laps + 1, None)
        return self._planner.alternative(state, earliest, latest, _corrections(context))

    def _assumed(self, context: PlanningContext) -> PlanningContext:
        """The paper plans for the car as modelled."""
        if not self._setup.as_published:
            return context
        return replace(context, parameters=ParameterEstimate(), reserve_j=0.0)

    def _target(self, plan: Plan, state: RaceState, from_box: bool, context: PlanningContext) -> LapTarget:
        pace = self._pace(plan, plan.stops_this_lap, 1 + context.orders.energy_share)
        kind = LapKind.of(from_box, plan.stops_this_lap)
        lap_s = context.parameters.lap_time * self._reference.profile(LapKind.BASE, pace).elapsed_s.item(-1)
        return LapTarget(plan, state, kind, pace, state.elapsed_s + lap_s, context.reserve_j)

    def _pace(self, plan: Plan, in_lap: bool, share: float = 1.0) -> float:
        if in_lap:
            return self._reference.pace_within(self._in_lap_j, share * plan.in_lap_j)
        return self._reference.pace_within(self._base_lap_j, share * plan.base_lap_j)

    def _at_the_line(self, observation: Observation, context: PlanningContext, pace: float) -> RaceState:
        """The flying start of a base lap that ends when and as this lap will."""
        kind, estimate = LapKind.of(observation.from_box, False), context.parameters
        base, lap = (self._reference.profile(each, pace) for each in (LapKind.BASE, kind))
        rest, kinetic_j = (
            slice(observation.sector * STAGES, len(lap.elapsed_s)),
            self._setup.vehicle.kinetic_j,
        )
        start_s = observation.time_s + estimate.lap_time * (lap.time_s(rest) - base.elapsed_s.item(-1))
        extra_speed_j = kinetic_j(observation.speed_mps) - kinetic_j(lap.speed_mps.item(rest.start))
        if is_on_the_grid(self._setup, observation):
            added = launch(self._setup, pace)
            start_s, extra_speed_j = start_s + added.time_s, -estimate.consumption * added.energy_j
        # A battery that is nearly full cannot take all that the first braking zones give back.
        most_j = self._setup.pack.max_j - float(lap.used_j[rest.start] - lap.used_j[rest].min())
        energy_j = min(observation.energy_j + extra_speed_j, most_j)
        energy_j += estimate.drain * (base.used_j.item(-1) - lap.energy_j(rest))
        thermal, whole = self._setup.thermal, slice(0, len(base.elapsed_s))
        context = context.warmed(thermal, lap.heat_j(rest), estimate.lap_time * lap.time_s(rest))
        context = context.warmed(
            thermal, base.heat_j(whole).times(-1), -estimate.lap_time * base.time_s(whole)
        )
        if context.lane_opens_s is not None:  # a lane that is closed now is not counted on for this lap
            context = replace(
                context, lane_opens_s=max(context.lane_opens_s, start_s + base.elapsed_s.item(-1))
            )
        return race_state(context, start_s, observation.lap - 1, energy_j, kinetic_j(base.speed_mps.item(0)))


def _corrections(context: PlanningContext) -> Corrections:
    estimate = context.parameters
    return Corrections(
        estimate.drain,
        estimate.lap_time / context.crew,
        estimate.charging,
        context.reserve_j + context.orders.reserve_j,
        estimate.cooling,
        context.margin_k,
        context.orders,
    )
