"""The controller's answers and the supervisor's state, as the car is told them."""

from dataclasses import replace

import numpy as np

from controller.config.cautions import Caution
from controller.config.tuning import TUNING
from controller.estimation.sensors.estimate import SensorEstimate
from controller.links.outputs import ChargeOrder, DriverCue, NextStop, SectorCommand, StopWork
from controller.model.decision import Source
from controller.model.messages import Charge, Command, Observation
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.runtime.box import Box
from controller.runtime.progress import Progress
from controller.runtime.scheduler import Scheduler

_LIFT_MPS2 = 0.3  # a target that falls faster than this asks the driver to lift
_LIFT_NOTICE_S = 0.2


def sector_command(observation: Observation, reply: Command, source: Source) -> SectorCommand:
    decision = reply.decision
    return SectorCommand(
        lap=observation.lap,
        sector=observation.sector,
        valid=True,
        target_mps=tuple(reply.target_mps.tolist()),
        lap_energy_j=reply.lap_energy_j,
        lap_time_s=reply.lap_time_s,
        box=reply.box,
        wait_for_flag=reply.wait_for_flag,
        must_save=reply.must_save,
        action=decision.action if decision else None,
        interaction=decision.interaction if decision else None,
        rival=decision.rival if decision else "",
        source=source,
    )


def amended(
    setup: Setup, progress: Progress, command: SectorCommand, caution: Caution | None
) -> SectorCommand:
    """For a flag that has changed since: the planned pace or the caution's, and no racing."""
    target, kind = progress.memory.target, LapKind.of(progress.stop.lap == command.lap, command.box)
    lap = setup.maps.reference.profile(kind, target.pace if target else setup.usual_pace)
    target_mps = lap.speed_mps[setup.grid.nodes(command.sector)]
    if caution:
        target_mps = np.minimum(target_mps, setup.cautions.speed_mps(caution))
    if caution or command.must_save or progress.asked_under.slow_zones:  # it may have been slowed for more
        target_mps = np.minimum(target_mps, command.target_mps)
    return replace(command, target_mps=tuple(target_mps.tolist()), action=None, interaction=None, rival="")


def charge_order(box: Box, progress: Progress, observation: Observation, reply: Charge) -> ChargeOrder:
    """A provisional order is to charge to full, in case no other comes."""
    stay_s, decision, end_at_s = reply.charge_s, reply.decision, None
    if not reply.then_leave:
        to_full_s = box.to_full_s(progress, observation.energy_j, observation.battery_c, reply.power_w)
        stay_s = max(to_full_s, stay_s + TUNING.pit_exit_notice_s)
    elif (early_s := box.early_s(progress, observation.time_s + stay_s)) + reply.then_stand_s > 0:
        end_at_s, stay_s = observation.time_s + stay_s - early_s, stay_s + reply.then_stand_s
    action, rival = (decision.action, decision.rival) if decision else (None, "")
    leave_s = observation.time_s + stay_s
    return ChargeOrder(
        observation.lap, leave_s, reply.then_leave, True, action, rival, reply.power_w, end_at_s
    )


def box_lap(progress: Progress) -> int | None:
    target = progress.memory.target
    if target is None or not target.plan.stops:
        return None
    return progress.memory.lap + (0 if target.kind.to_box else max(round(target.plan.stints[0].laps) - 1, 0))


def leaves_s(progress: Progress) -> float:
    """From the box. A provisional order lasts until the battery is full, so until the last the plan says."""
    stop, target = progress.stop, progress.memory.target
    if stop.is_final and stop.until_s is not None:
        return stop.until_s
    planned_s = target.plan.stints[0].standing_s if target and target.kind.to_box else 0.0
    return max(stop.arrived_s + planned_s, stop.ask_s)


def stop_work(now: SensorEstimate, progress: Progress) -> StopWork:
    stop, target, lap = progress.stop, progress.memory.target, box_lap(progress)
    if now.in_box and stop.until_s is not None:
        return StopWork(True, stop.lap - 1, stop.work, leaves_s(progress) - stop.arrived_s)
    if target is None or lap is None:
        return StopWork(valid=target is not None)
    return StopWork(True, lap, progress.next_work, target.plan.stints[0].standing_s)


def next_stop(setup: Setup, progress: Progress) -> NextStop:
    target, lap = progress.memory.target, box_lap(progress)
    if target is None or lap is None:
        return NextStop(valid=target is not None)
    stint = target.plan.stints[0]
    return NextStop(True, target.plan.stops, lap, stint.charge_s, stint.leave_j / setup.pack.capacity_j)


def driver_cue(scheduler: Scheduler, now: SensorEstimate, progress: Progress, race_s: float) -> DriverCue:
    cue = DriverCue(0.0, lift=False, valid=True, caution=now.flags.caution, pit_closed=now.flags.pit_closed)
    if now.in_box:
        return replace(cue, charge_left_s=max((progress.stop.until_s or 0.0) - race_s, 0.0))
    checkpoints, distance_m = scheduler.checkpoints, max(now.place.distance_m, 0.0) if now.started else 0.0
    checkpoint = checkpoints.checkpoint(distance_m)
    speed_mps = scheduler.run(progress, checkpoint).speed_mps
    target_mps = checkpoints.along(checkpoint, speed_mps, distance_m)
    soon_mps = checkpoints.along(checkpoint, speed_mps, distance_m + _LIFT_NOTICE_S * target_mps)
    return replace(cue, target_mps=target_mps, lift=target_mps - soon_mps > _LIFT_MPS2 * _LIFT_NOTICE_S)
