"""Problem 1 as the paper prints it, with a variable for every lap and stint and big-M switches, in SCIP."""

import numpy as np
from pyscipopt import Model, quicksum

BIG_M = 2e4


def most_laps(maps, pack, state, laps_in_stint=18, stints=2):
    power_w = pack.peak_power_w
    charge_max_s = maps.stint.full_charge_s
    measured_s = charge_max_s - (state.energy_j + state.kinetic_j - maps.floor_j) / power_w
    model = Model()
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-8)

    driven = [model.addVar(vtype="B") for _ in range(laps_in_stint)]
    charges = [model.addVar() for _ in driven]
    times = [model.addVar() for _ in driven]
    for j, (b, charge, time) in enumerate(zip(driven, charges, times, strict=True)):
        lap_map = maps.in_lap if j == laps_in_stint - 1 else maps.base_lap
        slopes = np.append(np.diff(lap_map.time_s) / np.diff(lap_map.charge_s), 0)
        for slope, intercept in zip(slopes, lap_map.time_s - slopes * lap_map.charge_s, strict=True):
            model.addCons(time >= slope * charge + intercept - 2e3 * (1 - b))
        model.addCons(b <= driven[j + 1] if j + 1 < laps_in_stint else b == 1)
    to_full = measured_s + quicksum(charges)
    model.addCons(to_full <= charge_max_s)
    total, distance = quicksum(times) + to_full, quicksum(driven)

    stops = [model.addVar(vtype="B") for _ in range(stints)]
    for i, b in enumerate(stops):
        laps, charge, time = model.addVar(vtype="I"), model.addVar(ub=charge_max_s), model.addVar(lb=None)
        switched, rows = model.addVar(), [model.addVar(lb=None) for _ in range(3)]
        for row, (one, per_charge, per_lap) in zip(rows, maps.stint.root, strict=True):
            model.addCons(row == one + per_charge * charge + per_lap * laps)
        model.addCons(switched == time + BIG_M * (1 - b))
        model.addCons(quicksum(row * row for row in rows) <= switched * charge)
        model.addCons(time + charge >= 0)
        model.addCons(laps <= maps.stint.most_laps * b)
        if i:
            model.addCons(stops[i - 1] <= b)
        total, distance = total + time + charge, distance + laps

    final, laps = maps.final_stint, model.addVar(ub=maps.final_stint.most_laps)
    final_s = final.start_s + final.lap_s * laps + final.saving_s * (laps - final.knee_laps) ** 2
    model.addCons(total + final_s <= state.time_left_s)
    model.setObjective(distance + laps, "maximize")
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()
