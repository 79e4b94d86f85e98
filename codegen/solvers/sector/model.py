"""The mini-sector problem for acados: the least time plus priced energy and heat between two given speeds."""

from pathlib import Path

import casadi as ca
import numpy as np

from codegen.vehicle.model import LIMITS, Setting, Stage, symbolic_vehicle
from controller.model.track.grid import STAGES
from controller.units import J_PER_KWH

# States, forces and limits are this many times the vehicle model's. HPIPM starts each slack at 0.1 or more,
# and the smaller that is against the forces, the more of a good guess it keeps. Matches SCALE in sector.c.
SCALE = 4.0
CONDENSED_STAGES = 10  # a single stage is so small that calling BLASFEO costs more than its arithmetic


def generate(folder: Path) -> None:
    """Needs `acados.activate` first. The order of the parameters matches `stage_parameters` in sector.c."""
    from acados_template import AcadosOcp, AcadosOcpSolver

    vehicle, car = symbolic_vehicle()
    place, weights = ca.SX.sym("setting", 6), ca.SX.sym("weights", 4)
    kinetic, elapsed_s = ca.SX.sym("kinetic"), ca.SX.sym("elapsed")
    forces_g = ca.SX.sym("forces", 3)
    stage = Stage.under(Setting(car, *ca.vertsplit(place)), kinetic / SCALE, forces_g / SCALE)

    ocp = AcadosOcp()
    model = ocp.model
    model.name = "sector"
    model.x, model.u = ca.vertcat(kinetic, elapsed_s), forces_g
    model.p = ca.vertcat(vehicle, place, weights)
    priced_kwh = ca.vertcat(stage.battery_j, stage.battery_heat_j, stage.motor_heat_j) / J_PER_KWH
    model.disc_dyn_expr = ca.cse(ca.vertcat(SCALE * stage.end, elapsed_s + SCALE * stage.time_s))
    model.cost_expr_ext_cost = ca.cse(ca.dot(weights, ca.vertcat(stage.time_s, priced_kwh)))
    model.con_h_expr = ca.cse(SCALE * stage.excess_g)
    ocp.dims.N = STAGES
    ocp.parameter_values = np.ones(model.p.numel())
    ocp.cost.cost_type = "EXTERNAL"

    # The C code sets every bound that depends on the car or the case.
    limits = ocp.constraints
    limits.x0 = np.zeros(2)
    limits.idxbu, limits.lbu, limits.ubu = np.arange(3), np.zeros(3), np.ones(3)
    limits.idxbx, limits.lbx, limits.ubx = np.arange(1), np.zeros(1), np.ones(1)
    limits.idxbx_e, limits.lbx_e, limits.ubx_e = np.arange(2), np.zeros(2), np.ones(2)
    limits.lh, limits.uh = np.full(LIMITS, -1e3), np.zeros(LIMITS)
    # Arriving before the car ahead allows is soft: the time is lost anyway, and the slack pays for it.
    limits.idxsbx_e = np.array([1])
    ocp.cost.zl_e = ocp.cost.zu_e = np.ones(1)
    ocp.cost.Zl_e = ocp.cost.Zu_e = np.zeros(1)

    options = ocp.solver_options
    options.tf = float(STAGES)  # acados weights each stage's cost by its length, which makes that 1
    options.integrator_type = "DISCRETE"
    options.nlp_solver_type = "SQP"
    options.hessian_approx = "EXACT"
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_cond_N = CONDENSED_STAGES
    options.qp_solver_ric_alg = 0  # the power limit makes some stages' Hessians indefinite
    options.qp_solver_iter_max = 50
    options.nlp_solver_max_iter = 1  # sector.c takes one step at a time, and decides when to stop
    ocp.code_export_directory = str(folder)
    AcadosOcpSolver.generate(ocp, json_file=str(folder.with_suffix(".json")))
