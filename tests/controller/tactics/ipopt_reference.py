"""Each penalty minimised directly over the driving by IPOPT, from several starts.

It shares the vehicle model with the product, and neither its solver nor its search along the front.
"""

import casadi as ca
import numpy as np

from codegen.vehicle.model import LIMITS, Setting, Stage, kinetic
from controller.model.track.grid import STAGES


class Reference:
    def __init__(self, setup, sector):
        self.setup, self.sector = setup, sector
        road, rules = setup.grid.road[setup.grid.nodes(sector)], setup.racecraft
        nodes, forces = ca.SX.sym("kinetic", STAGES + 1), ca.SX.sym("forces", 3, STAGES)
        given = gap, price, lead, planned_s, planned_j, side = ca.vertsplit(ca.SX.sym("given", 6))
        limits, time_s, energy_j = [], 0, 0
        for k in range(STAGES):
            setting = Setting(setup.vehicle, road.step_m[k], road.curvature_1pm[k], gap)
            stage = Stage.under(setting, nodes[k], forces[:, k])
            limits += [100 * (stage.end - nodes[k + 1]), stage.excess_g]
            time_s, energy_j = time_s + stage.time_s, energy_j + stage.battery_j
        # The totals are variables too, which keeps the Hessian of the penalty sparse.
        totals = ca.SX.sym("totals", 2)
        limits += [totals[0] - time_s, totals[1] - energy_j / 1e6]
        time_s, energy_j = totals[0], 1e6 * totals[1]
        gain = planned_s - time_s
        exponent = side * setup.odds.log_odds[sector] + setup.odds.log_odds_per_s * (lead + gain)
        odds = 1 / (1 + ca.exp(-exponent))
        lost = ca.fmax(lead + rules.min_gap_s, 0) * (1 - odds)
        attempt = (price * (energy_j - planned_j) + rules.off_line_loss_s - gain * odds + lost) / ca.fmax(
            odds, rules.min_odds
        )
        problem = {
            "x": ca.vertcat(nodes, ca.vec(forces), totals),
            "p": ca.vertcat(*given),
            "g": ca.vertcat(*limits, time_s),
        }
        options = {
            "print_time": False,
            "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-9, "max_iter": 150},
        }
        self._priced = ca.nlpsol("priced", "ipopt", {**problem, "f": time_s + price * energy_j}, options)
        self._attempt = ca.nlpsol("attempt", "ipopt", {**problem, "f": attempt}, options)
        self._energy = ca.nlpsol("energy", "ipopt", {**problem, "f": energy_j / 1e5}, options)
        self._totals = ca.Function("totals", [problem["x"], problem["p"]], [time_s, energy_j, attempt])

    def planned(self, speed_mps, price, gap_s=1000.0):
        """The solution, its time and its energy."""
        given = [gap_s, price, 0, 0, 0, 1]
        x = self._solve(self._priced, _guess(speed_mps), speed_mps, given, np.inf)
        time_s, energy_j, _ = map(float, self._totals(x, given))
        return x, time_s, energy_j

    def attempt_s(self, speed_mps, price, starts, planned, lead_s, attack):
        x, planned_s, planned_j = planned
        given = [1000.0, price, lead_s, planned_s, planned_j, 1 if attack else -1]
        found = [self._solve(self._attempt, start, speed_mps, given, planned_s) for start in starts]
        return min(float(self._totals(each, given)[2]) for each in [x, *found] if each is not None)

    def following_s(self, speed_mps, price, planned, gap_s, held_s):
        _, planned_s, planned_j = planned
        x, time_s, energy_j = self.planned(speed_mps, price, gap_s)
        if time_s < planned_s + held_s:
            time_s, given = planned_s + held_s, [gap_s, price, 0, 0, 0, 1]
            found = [
                self._solve(self._energy, start, speed_mps, given, time_s) for start in (x, _guess(speed_mps))
            ]
            energy_j = min(float(self._totals(each, given)[1]) for each in found if each is not None)
        return time_s - planned_s + price * (energy_j - planned_j)

    def _solve(self, solver, start, speed_mps, given, most_s):
        car = self.setup.vehicle
        low, high = np.full(STAGES + 1, kinetic(2.0)), np.full(STAGES + 1, kinetic(car.top_speed_mps))
        low[[0, -1]] = high[[0, -1]] = kinetic(speed_mps[[0, -1]])
        torque_g = car.max_force_n / (car.mass_kg * 9.81)
        result = solver(
            x0=start,
            p=given,
            lbx=np.append(low, [*np.zeros(3 * STAGES), 0, -np.inf]),
            ubx=np.append(high, [*np.tile([torque_g, torque_g, np.inf], STAGES), np.inf, np.inf]),
            lbg=np.append(np.tile([0, *[-np.inf] * LIMITS], STAGES), [0, 0, 0]),
            ubg=np.append(np.zeros((1 + LIMITS) * STAGES + 2), most_s),
        )
        return result["x"] if solver.stats()["success"] else None


def _guess(speed_mps):
    return np.append(kinetic(speed_mps), [*np.full(3 * STAGES, 0.05), 10, 0])
