"""The supervisor's state, as the pit wall is told it."""

from collections.abc import Iterator
from typing import Any

from controller.links.radio.messages import OrderReply, PlanPage, Standing, State, Status, StintRow
from controller.model.ledger import Ledger
from controller.model.signals import Flag
from controller.runtime import outputs
from controller.runtime.box import unserved_s
from controller.runtime.order_book import Ticket
from controller.runtime.radio.advice import advice, alerts
from controller.runtime.radio.laps import FLAG_NAMES, LapBook, kwh, rounded
from controller.runtime.radio.tower import TimingTower
from controller.runtime.supervisor import Supervisor
from controller.strategy.targets import LapTarget

_STINTS = 6  # on a page
_MOST_STINTS = 120


def state(supervisor: Supervisor, laps: LapBook, session: str, clock_s: float, now_s: float) -> State:
    now, progress, valid = supervisor.estimator.now, supervisor.progress, supervisor.heartbeat.valid
    race_s, energy_j = now.race_s(now_s) if now.started else None, now.energy.energy_j
    cue = outputs.driver_cue(supervisor.scheduler, now, progress, race_s or 0.0) if valid else None
    over_j, over_s = laps.over_target()
    length_m, lifts_m = supervisor.config.setup.circuit.length_m, laps.aim.lift_points_m if laps.aim else ()
    checkpoints = supervisor.scheduler.checkpoints
    return State(
        session=session,
        clock_s=round(clock_s, 1),
        valid=valid,
        time_s=rounded(race_s),
        lap=max(laps.lap, 1),
        mini_sector=checkpoints.checkpoint(laps.place_m) % checkpoints.sectors + 1,
        place_m=round(laps.place_m, 1),
        speed_mps=round(now.place.speed_mps, 1),
        soc=None if energy_j is None else round(energy_j / supervisor.config.setup.pack.capacity_j, 4),
        energy_over_kwh=kwh(over_j),
        time_over_s=rounded(over_s),
        target_mps=rounded(cue.target_mps if cue else None),
        lift=bool(cue.lift if cue else None),
        lift_in_m=rounded(min(((each - laps.place_m) % length_m for each in lifts_m), default=None), 0),
        box=laps.box and not now.in_box,
        stop_is_final=progress.stop.is_final if now.in_box else None,
        in_pit=now.in_pit or now.in_box,
        stop_left_s=round(max(outputs.leaves_s(progress) - (race_s or 0.0), 0.0), 1) if now.in_box else None,
    )


def status(
    supervisor: Supervisor, laps: LapBook, tower: TimingTower, speed: float, refused: int, alarmed: bool
) -> Status:
    """`refused` counts the orders that were not let in, and `alarmed` is for a recent one."""
    now, progress, setup = supervisor.estimator.now, supervisor.progress, supervisor.config.setup
    beat, aim, target = supervisor.heartbeat, laps.aim, progress.memory.target
    position, class_position = tower.places()
    zones = now.notices.slow_zones(now.place.at_s or 0.0)
    return Status(
        race=supervisor.config.fingerprint,
        race_id=now.race_id,
        speed=speed,
        car=tower.our_car,
        position=position,
        class_position=class_position,
        flag=_flag(supervisor),
        pit_closed=now.flags.pit_closed,
        slow_zones=tuple((each.start_m, each.end_m, each.speed_mps) for each in zones),
        penalty_s=round(unserved_s(now, progress), 1),
        end_s=round(now.end_s(setup.duration_s)),
        race_laps=now.length.laps or setup.rules.laps,
        finished=now.final_lap is not None and laps.lap > now.final_lap,
        energy_kwh=kwh(now.energy.energy_j),
        lap_target_kwh=kwh(aim.energy_j if aim else None),
        lap_target_s=rounded(aim.time_s if aim else None, 2),
        lift_points_m=aim.lift_points_m if aim else (),
        margin_kwh=kwh(_margin_j(supervisor, target, 0) - (laps.over_target()[0] or 0.0)) if target else None,
        battery_c=rounded(now.temperature_c("battery")),
        motor_c=rounded(now.temperature_c("motor")),
        **_crew(supervisor, laps.lap),
        **advice(supervisor),
        can_ok=beat.can_ok,
        gps_ok=beat.gps_ok,
        timing_ok=beat.timing_ok,
        solver_ok=beat.solver_ok,
        fallback=beat.fallback,
        deadline_misses=supervisor.counts.deadline_misses,
        refused_orders=refused,
        alerts=tuple(alerts(supervisor, alarmed)),
    )


def plan_pages(supervisor: Supervisor) -> list[PlanPage]:
    progress = supervisor.progress
    target, lap = progress.memory.target, progress.memory.lap
    if target is None:
        return []
    plan, rows = target.plan, list(_stints(supervisor, target))[:_MOST_STINTS]
    head = PlanPage(
        lap=lap,
        status=plan.status,
        race_laps=round(lap - 1 + plan.total_laps, 2),
        finish_s=round(target.state.elapsed_s + plan.finish_s, 1),
        stops=plan.stops,
        box_lap=outputs.box_lap(progress),
        flag_margin_kwh=kwh(_margin_j(supervisor, target, -1)) or 0.0,
        runs_dry=plan.runs_dry,
        broken=tuple(str(each) for each in plan.broken),
        stint_count=len(rows),
        stints=(),
    )
    return [
        head.model_copy(update={"first_stint": first, "stints": tuple(rows[first : first + _STINTS])})
        for first in range(0, len(rows), _STINTS)
    ]


def standing(supervisor: Supervisor) -> Standing:
    now, progress = supervisor.estimator.now, supervisor.progress
    orders = progress.memory.orders
    return Standing(
        last_number=progress.orders.last_wall_number,
        box_lap=orders.box_lap,
        stay_out_lap=orders.stay_out_lap,
        charge_to_soc=orders.charge_to_soc,
        reserve_kwh=kwh(orders.reserve_j or None),
        push=max(orders.energy_share, 0.0) or None,
        save=max(-orders.energy_share, 0.0) or None,
        no_overtaking=orders.no_overtaking or None,
        charger_out_until_s=orders.charger_out_until_s,
        next_driver=orders.next_driver,
        flag=now.flags.ordered.name.lower() if now.flags.ordered else None,
        race_end_s=now.length.ordered_end_s,
    )


def reply(supervisor: Supervisor, ticket: Ticket) -> OrderReply:
    return OrderReply(
        source="wall" if ticket.from_wall else "can",
        number=ticket.number,
        order=ticket.kind,
        value=ticket.value,
        accepted=bool(ticket.accepted),
        reason=ticket.reason,
        time_s=rounded(supervisor.estimator.now.clock.at(ticket.taken_s)),
    )


def _flag(supervisor: Supervisor) -> str:
    now = supervisor.estimator.now
    if not now.started or now.final_lap is not None:
        return (Flag.CHEQUERED if now.started else Flag.NONE).name.lower()
    return FLAG_NAMES[now.flags.caution] if now.flags.caution else "green"


def _margin_j(supervisor: Supervisor, target: LapTarget, stint: int) -> float:
    pack, stints = supervisor.config.setup.pack, target.plan.stints
    return stints[stint].end_j - pack.min_j - pack.reserve_j if stints else 0.0


def _crew(supervisor: Supervisor, lap: int) -> dict[str, Any]:
    now, history, setup = (
        supervisor.estimator.now,
        supervisor.progress.memory.history,
        supervisor.config.setup,
    )
    ledger, facts = history.ledger or Ledger(), dict[str, Any]()
    if setup.drivers:
        stop = supervisor.progress.stop
        until_s = stop.arrived_s if now.in_box else (now.place.at_s or 0.0) * now.started
        stint_s = 0.0 if ledger.arrival else max(until_s - history.stint_began_s, 0.0)
        driven_s = (each.driven_s + stint_s * (at == ledger.driver) for at, each in enumerate(ledger.drivers))
        facts |= {"driver": ledger.driver, "drivers_s": tuple(map(round, driven_s))}
    if setup.tyres:
        facts |= {"tyre_set": ledger.tyre_set, "tyre_laps": max(lap - ledger.tyres_from_lap, 0)}
    return facts | ({"pack": ledger.pack} if setup.rules.swap_time is not None else {})


def _stints(supervisor: Supervisor, target: LapTarget) -> Iterator[StintRow]:
    """The pit lane's time is shared among all laps, so that the last stint ends at the finish."""
    plan, capacity_j = target.plan, supervisor.config.setup.pack.capacity_j
    driving_s = sum(each.laps * each.lap_time_s for each in plan.stints)
    stretch = (plan.finish_s - sum(each.standing_s for each in plan.stints)) / driving_s if driving_s else 1.0
    laps, time_s = supervisor.progress.memory.lap - 1.0, target.state.elapsed_s
    for number, stint in enumerate(plan.stints, 1):
        laps, time_s = laps + stint.laps, time_s + stretch * stint.laps * stint.lap_time_s
        stop: dict[str, Any] = {
            "standing_s": round(stint.standing_s, 1),
            "charge_s": round(stint.charge_s, 1),
            "lost_s": round(stint.lost_s, 1),
            "leave_soc": round(stint.leave_j / capacity_j, 3),
            "tyres": stint.work.tyres or None,
            "swap": stint.work.swap or None,
        }
        yield StintRow(
            last_lap=round(laps),
            laps=round(stint.laps, 2),
            ends_s=round(time_s),
            lap_kwh=kwh(stint.lap_j) or 0.0,
            lap_s=round(stint.lap_time_s, 2),
            end_soc=round(stint.end_j / capacity_j, 3),
            driver=stint.driver,
            **(stop if number < len(plan.stints) else {}),
        )
        time_s += stint.standing_s
