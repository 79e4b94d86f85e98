"""The vehicle model driven at a log's own speed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from codegen.fitting.outing import Mask, Outing
from codegen.telemetry.sampling import STEP_S, filled
from codegen.vehicle.model import Setting, Stage, kinetic, symbolic_vehicle
from controller.arrays import Floats
from controller.config.car import Car
from controller.model.vehicle.parameters import CLEAN_AIR_S, Vehicle

_LEAST_MPS = 0.01  # the model works in distance, so it cannot quite stand still


class Flows(NamedTuple):
    """One value for each sample."""

    terminals_w: Floats  # what a logger measures: the battery's own loss never reaches its terminals
    battery_heat_w: Floats
    motor_heat_w: Floats
    load_loss_w: Floats  # as far as the logged power includes it
    wheels_w: Floats  # driving
    force_g: Floats
    lateral_g: Floats
    load_g: Floats


class Follower:
    """Each sample is a stage that lasts one step."""

    def __init__(self, outings: Sequence[Outing], masks: Sequence[Mask] | None = None) -> None:
        tables = [_stages(each) for each in outings]
        if masks:
            tables = [table[:, mask] for table, mask in zip(tables, masks, strict=True)]
        self._stages = np.ascontiguousarray(np.hstack(tables).T)

    def flows(self, car: Car) -> Flows:
        return Flows(*self._follow(car, len(Flows._fields)).T)

    def terminals_w(self, car: Car) -> Floats:
        return self._follow(car, 1)[:, 0]

    def _follow(self, car: Car, flows: int) -> Floats:
        """Through buffers: CasADi takes longer to convert an array than to evaluate the model."""
        parameters, result = _parameters(car), np.empty((len(self._stages), flows))
        if len(result):
            function = _stage(flows).map(len(result), [True, False], [False])
            buffer, evaluate = function.buffer()
            buffer.set_arg(0, parameters.data)
            buffer.set_arg(1, self._stages.data)
            buffer.set_res(0, result.data)
            evaluate()
        return result


def _parameters(car: Car) -> Floats:
    """The logged speed already holds all of its driver's unevenness."""
    return replace(Vehicle.of(car), driver_energy_factor=1.0).array


def _stages(outing: Outing) -> Floats:
    speed_mps = np.maximum(filled(outing.run.speed_mps), _LEAST_MPS)
    edges_mps = np.concatenate([speed_mps[:1], (speed_mps[1:] + speed_mps[:-1]) / 2, speed_mps[-1:]])
    start_mps, end_mps = edges_mps[:-1], edges_mps[1:]
    step_m, curvature = STEP_S * (start_mps + end_mps) / 2, np.nan_to_num(outing.run.curvature_1pm)
    metered = np.full_like(step_m, outing.meters_loss)
    return np.array([kinetic(start_mps), kinetic(end_mps), step_m, curvature, outing.gradient, metered])


@cache
def _stage(count: int) -> Any:
    """Gives the first few of the `Flows`."""
    parameters, vehicle = symbolic_vehicle()
    given = ca.SX.sym("stage", 6)
    start, end, step_m, curvature, gradient, metered = ca.vertsplit(given)
    setting, middle = Setting(vehicle, step_m, curvature, CLEAN_AIR_S, gradient), (start + end) / 2
    stage = Stage.between(setting, start, end, 1)
    energies_j = (
        stage.battery_j - (1 - metered) * stage.battery_heat_j,
        stage.battery_heat_j,
        stage.motor_heat_j,
        stage.windings_j + metered * stage.battery_heat_j,
        stage.work_j(stage.drive_g),
    )
    forces_g = setting.force_g(start, end), ca.fabs(setting.lateral_g(middle)), setting.load_g(middle)
    flows = ca.vertcat(*(each / STEP_S for each in energies_j), *forces_g)
    return ca.Function("follow", [parameters, given], [flows[:count]], {"cse": True})
