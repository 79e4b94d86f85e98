"""The speed of a generic GT car round a line: where rivals brake, and how their lap time is spread."""

import math

import numpy as np

from codegen.track.relief import Relief
from controller.arrays import Floats
from controller.units import GRAVITY_MPS2

# Our assumptions for a GT3 car. Grip is set so that it laps Zandvoort in about 98 s, as that class does.
MASS_KG = 1350.0
POWER_W = 370e3
GRIP = 1.48
DRIVEN_SHARE = 0.6  # of the load, on the driven wheels
DRAG_N_PER_MPS2 = 0.5 * 1.2 * 1.15  # half the air density times the area
DOWNFORCE_N_PER_MPS2 = 0.5 * 1.2 * 2.8
TOP_SPEED_MPS = (POWER_W / DRAG_N_PER_MPS2) ** (1 / 3)
_LEVEL = Relief()


def typical_speed_mps(curvature_1pm: Floats, step_m: float, relief: Relief = _LEVEL) -> Floats:
    """A flying lap, flat out: the lower of a forward pass under power and a backward pass under braking."""
    bend, level = np.abs(curvature_1pm), np.zeros(len(curvature_1pm))
    banking_rad = level if relief.banking_rad is None else np.sign(curvature_1pm) * relief.banking_rad
    rise_m = level if relief.height_m is None else np.roll(relief.height_m, -1) - relief.height_m
    cos, sin = np.cos(banking_rad), np.sin(banking_rad)
    beyond_downforce = np.maximum(bend * (cos - GRIP * sin) - GRIP * DOWNFORCE_N_PER_MPS2 / MASS_KG, 1e-9)
    limit = np.minimum((GRIP * cos + sin) * GRAVITY_MPS2 / beyond_downforce, TOP_SPEED_MPS**2)
    # The car is at its limit in the slowest corner, so one pass each way from there closes the lap.
    forward = np.roll(np.arange(len(bend)), -int(np.argmin(limit)))
    backward = np.roll(forward[::-1], 1)
    squared = limit.copy()
    for order, braking in ((forward, False), (backward, True)):
        road = np.column_stack([bend, cos, sin, rise_m])[order].tolist()
        squared[order] = _pass(squared[order].tolist(), road, step_m, braking)
    return np.asarray(np.sqrt(squared))


def _pass(squared: list[float], road: list[list[float]], step_m: float, braking: bool) -> list[float]:
    """Lowers each squared speed to what can be reached from the one before."""
    weight_n = MASS_KG * GRAVITY_MPS2
    for here, (bend_1pm, cos, sin, rise_m) in enumerate(road[:-1]):
        v2 = squared[here]
        turning_n = MASS_KG * v2 * bend_1pm
        grip_n = GRIP * (weight_n * cos + turning_n * sin + DOWNFORCE_N_PER_MPS2 * v2)
        spare_n = math.sqrt(max(grip_n**2 - (turning_n * cos - weight_n * sin) ** 2, 0.0))
        drag_n, hill_n = DRAG_N_PER_MPS2 * v2, weight_n * rise_m / step_m
        if braking:
            force_n = max(spare_n + drag_n + hill_n, 0.0)
        else:
            # Only a hill may slow it: on the level it holds its speed through a corner.
            pull_n = POWER_W / math.sqrt(v2)
            force_n = max(
                min(DRIVEN_SHARE * spare_n, pull_n) - drag_n - hill_n, min(pull_n - drag_n - hill_n, 0.0)
            )
        squared[here + 1] = min(squared[here + 1], v2 + 2 * step_m * force_n / MASS_KG)
    return squared
