"""The vehicle model as plain C functions, for driving a given speed profile."""

from pathlib import Path

import casadi as ca

from codegen.vehicle.model import Setting, Stage, symbolic_vehicle


def generate(folder: Path) -> None:
    """The order of the inputs and outputs matches the structs in follow.c."""
    vehicle, car = symbolic_vehicle()
    inputs = ca.SX.sym("inputs", 6)
    start, end, step_m, curvature, gap_s, regen = ca.vertsplit(inputs)
    setting = Setting(car, step_m, curvature, gap_s)
    stage = Stage.between(setting, start, end, regen)
    torque_excess_g = stage.drive_g - car.max_force_n / setting.weight_n
    excess = ca.vertcat(
        stage.grip_excess_g(0),
        stage.grip_excess_g(stage.regen_g + stage.brake_g),
        ca.mmax(ca.vertcat(stage.grip_excess_g(stage.drive_g), stage.drive_excess_g, torque_excess_g)),
    )
    flows = ca.vertcat(
        *(stage.time_s, stage.battery_j, stage.road_j, stage.work_j(stage.brake_g)),
        *(stage.powertrain_loss_j, stage.aux_j, stage.drive_g, stage.regen_g, stage.brake_g),
    )
    folder.mkdir()
    code = ca.CodeGenerator("vehicle.c", {"with_header": True})
    for name, outputs in (("vehicle_excess", excess), ("vehicle_flows", flows)):
        function = ca.Function(name, [vehicle, inputs], [outputs], {"cse": True})
        code.add(function)
    code.generate(f"{folder}/")
