"""Between the public types and the internal ones.

`plan` gives the public value for an internal one, and so on; the functions named `inner_` go the other way.
A field keeps its name unless it is given here, and an enum goes by its string.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar, cast

from pydantic import BaseModel

from boxlap.public import comparisons, decisions, facts, messages, plans, results
from boxlap.public.memory import LapOrders, Learned, Memory
from controller import core
from controller.config.cautions import Caution
from controller.errors import InputError
from controller.model.decision import Action, Choice, Decision, Source
from controller.model.messages import Charge, Command, Crossing, Observation, PitReport, SlowZone
from controller.model.state import ParameterEstimate
from controller.model.track.circuit import Circuit
from controller.model.vehicle.battery import Pack
from controller.strategy.plan import Plan
from controller.tactics.policy import Policy, policy_named
from hil.montecarlo.compare import Comparison
from hil.montecarlo.scores import Gap, Score
from hil.montecarlo.study import StudyRun
from hil.world.periods import Period
from hil.world.result import Result

Public = TypeVar("Public")


def _alike(public: type[Public], inner: object, **converted: object) -> Public:
    """Each field of the public class is read from the same name in `inner`, unless it is given."""
    names = (each.name for each in fields(public) if each.name not in converted)  # type: ignore[arg-type]
    return public(**{name: getattr(inner, name) for name in names}, **converted)


def table(inner: BaseModel) -> facts.Table:
    return facts.Table(inner.model_dump(mode="json"))


def pack(inner: Pack) -> facts.Pack:
    return _alike(facts.Pack, inner)


def circuit(inner: Circuit) -> facts.Circuit:
    return _alike(facts.Circuit, inner)


def plan(inner: Plan) -> plans.Plan:
    return _alike(
        plans.Plan,
        inner,
        status=plans.PlanStatus(inner.status),
        stints=tuple(
            _alike(
                plans.Stint,
                stint,
                phases=tuple(_alike(plans.Phase, each) for each in stint.phases),
                work=_alike(messages.Work, stint.work),
            )
            for stint in inner.stints
        ),
        battery_heat_s_per_j=inner.heat_price.battery,
        motor_heat_s_per_j=inner.heat_price.motor,
        broken=tuple(map(plans.Rule, inner.broken)),
        method=plans.Method(inner.method) if inner.method else None,
    )


def _options(inner: Choice) -> tuple[decisions.Option, ...]:
    return tuple(
        _alike(decisions.Option, each, action=decisions.Action(each.action)) for each in inner.options
    )


def choice(inner: Choice) -> decisions.Choice:
    interaction = decisions.Interaction(inner.interaction)
    return _alike(decisions.Choice, inner, interaction=interaction, options=_options(inner))


def decision(inner: Decision) -> decisions.Decision:
    return _alike(
        decisions.Decision,
        inner,
        **vars(choice(inner)),
        action=decisions.Action(inner.action),
        source=decisions.Source(inner.source),
    )


def command(inner: Command) -> messages.Command:
    decided = decision(inner.decision) if inner.decision else None
    source, work = decisions.Source(inner.source), _alike(messages.Work, inner.work)
    return _alike(messages.Command, inner, decision=decided, source=source, work=work)


def charge(inner: Charge) -> messages.Charge:
    decided = decision(inner.decision) if inner.decision else None
    return _alike(messages.Charge, inner, decision=decided, work=_alike(messages.Work, inner.work))


def learned(inner: ParameterEstimate) -> Learned:
    return _alike(Learned, inner, energy=inner.consumption, energy_doubt=inner.consumption_sd)


def memory(inner: core.Memory) -> Memory:
    orders = LapOrders(plan(inner.target.plan), inner.target.reserve_j) if inner.target else None
    estimate = learned(inner.history.parameters)
    return _alike(Memory, inner.history, lap=inner.lap, orders=orders, learned=estimate, _whole=inner)


def result(inner: Result) -> results.Result:
    return _alike(
        results.Result,
        inner,
        classification=tuple(_alike(results.Standing, each) for each in inner.classification),
        stops=tuple(_alike(results.Stop, each) for each in inner.stops),
        passes=tuple(_alike(results.Pass, each, cause=results.Cause(each.cause)) for each in inner.passes),
        trace=tuple(results.Moment(each.time_s, each.laps, each.soc, each.held_s) for each in inner.trace),
        books=_alike(results.Books, inner.energy_balance),
        periods=tuple(map(_period, inner.periods)),
        blocks=tuple(_alike(results.Block, each) for each in inner.blocks),
        decisions=tuple(map(decision, inner.decisions)),
        plans=tuple(map(plan, inner.plans)),
        learned=tuple(map(learned, inner.estimates)),
        battery_c=tuple(each.battery_c for each in inner.trace if each.battery_c is not None),
        motor_c=tuple(each.motor_c for each in inner.trace if each.motor_c is not None),
    )


def _period(inner: Period) -> results.Period:
    recorded = _alike(results.RecordedPace, inner.recorded) if inner.recorded else None
    return _alike(results.Period, inner, caution=messages.Caution(inner.caution), recorded=recorded)


def comparison(inner: Comparison) -> comparisons.Comparison:
    policies = {name: _score(each) for name, each in inner.policies.items()}
    return _alike(comparisons.Comparison, inner, policies=policies, runs=tuple(map(_run, inner.runs)))


def _score(inner: Score) -> comparisons.Score:
    return _alike(
        comparisons.Score,
        inner,
        over={name: _alike(comparisons.Gap, each) for name, each in inner.over.items()},
        left_to_win=_alike(comparisons.Gap, inner.left_to_win) if inner.left_to_win else None,
        laps_spread=_alike(comparisons.Spread, inner.laps_spread),
        position_spread=_alike(comparisons.Spread, inner.position_spread),
        finish_spread=_alike(comparisons.Spread, inner.finish_spread) if inner.finish_spread else None,
    )


def _run(inner: StudyRun) -> comparisons.StudyRun:
    return _alike(
        comparisons.StudyRun,
        inner,
        model_error=_alike(comparisons.ModelError, inner.model_error),
        policies={name: _alike(comparisons.Raced, each) for name, each in inner.policies.items()},
    )


def gap_of(gaps_s: Sequence[float]) -> comparisons.Gap:
    return _alike(comparisons.Gap, Gap.of(gaps_s))


def inner_pack(public: facts.Pack, like: Pack) -> Pack:
    return replace(like, **vars(public))


def inner_source(public: decisions.Source) -> Source:
    return Source(public)


def inner_observation(seen: messages.Observation) -> Observation:
    caution = Caution(seen.caution) if seen.caution else None
    return Observation(
        time_s=seen.time_s,
        lap=seen.lap,
        sector=seen.sector,
        speed_mps=seen.speed_mps,
        energy_j=seen.energy_j,
        from_box=seen.from_box,
        full=seen.full,
        plugged_in_s=seen.plugged_in_s,
        caution=caution,
        caution_since_s=seen.caution_since_s,
        pit_closed=seen.pit_closed,
        reports=tuple(map(_inner_report, seen.reports)),
        reported_until_s=seen.reported_until_s,
        battery_c=seen.battery_c,
        motor_c=seen.motor_c,
        race_end_s=seen.race_end_s,
        race_laps=seen.race_laps,
        driver=seen.driver,
        tyre_set=seen.tyre_set,
        pack=seen.pack,
        penalty_s=seen.penalty_s,
        slow_zones=tuple(_alike(SlowZone, each) for each in seen.slow_zones),
    )


def _inner_report(report: messages.Crossing | messages.PitReport) -> Crossing | PitReport:
    if isinstance(report, messages.Crossing):
        return Crossing(report.car, report.time_s, report.checkpoint)
    return PitReport(report.car, report.time_s, report.in_pit)


def inner_memory(public: Memory) -> core.Memory:
    """The state that it was taken from, with whatever a program has set since."""
    whole = public._whole if isinstance(public._whole, core.Memory) else core.Memory()
    given = public.learned
    history = replace(
        whole.history,
        parameters=_alike(
            ParameterEstimate,
            given,
            consumption=given.energy,
            consumption_sd=given.energy_doubt,
            cooling=whole.history.parameters.cooling,
            gauge=whole.history.parameters.gauge,
        ),
        stops_made=public.stops_made,
        stint_lap=public.stint_lap,
        stint_began_s=public.stint_began_s,
    )
    return replace(
        whole, history=history, expected=whole.expected and replace(whole.expected, lap=public.lap)
    )


def inner_policy(public: str | decisions.Policy) -> Policy:
    if isinstance(public, decisions.Policy):
        return Policy(_OwnChoice(public.choose), public.looks_ahead)
    if callable(public):
        raise InputError("policy", "a function must be wrapped, as boxlap.Policy(function)")
    return policy_named(public, "policy")


@dataclass(frozen=True)
class _OwnChoice:
    """A user's function, as the core calls it. A class, since a closure cannot be pickled."""

    choose: Callable[[decisions.Choice], decisions.Action]

    def __call__(self, asked: Choice) -> Action:
        answer = self.choose(choice(asked))
        # An answer that is no option goes through as it is, for the core to refuse.
        return next(
            (each.action for each in asked.options if each.action == str(answer)), cast(Action, answer)
        )
