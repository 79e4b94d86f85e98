"""The vehicle model as plain C functions, for driving a given speed profile."""

from pathlib import Path

import casadi as ca

from codegen.vehicle.model import Setting, Stage, symbolic_vehicle


def generate(folder: Path) -> None:
    """The order of the inputs and outputs matches the structs in stage.h."""
    vehicle, car = symbolic_vehicle()
    inputs = ca.SX.sym("inputs", 9)
    start, end, regen, *place = ca.vertsplit(inputs)
    setting = Setting(car, *place)
    stage = Stage.between(setting, start, end, regen)
    torque_excess_g = stage.drive_g - car.max_force_n / setting.weight_n
    axle_excess_g = Stage(setting, start, end, stage.drive_g, 0, 0).axle_excess_g
    driving = (stage.grip_excess_g(stage.drive_g), axle_excess_g, stage.drive_excess_g, torque_excess_g)
    excess = ca.vertcat(
        stage.grip_excess_g(0),
        stage.grip_excess_g(stage.regen_g + stage.brake_g),
        ca.mmax(ca.vertcat(*driving)),
    )
    flows = ca.vertcat(
        *(stage.time_s, stage.battery_j, stage.road_j, stage.brake_j, stage.powertrain_loss_j, stage.aux_j),
        *(stage.battery_heat_j, stage.motor_heat_j, stage.drive_g, stage.regen_g, stage.brake_g),
    )
    folder.mkdir()
    code = ca.CodeGenerator("vehicle.c", {"with_header": True})
    for name, outputs in (("vehicle_excess", excess), ("vehicle_flows", flows)):
        function = ca.Function(name, [vehicle, inputs], [outputs], {"cse": True})
        code.add(function)
    code.generate(f"{folder}/")
