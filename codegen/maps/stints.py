"""Minimum-time stints, and the stint maps fitted to them.

The laps of a minimum-time stint share one price of energy, so a stint is an out-lap, base laps and an
in-lap from the same rung of the ladder.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from codegen.maps.laps import front
from controller.arrays import Floats
from controller.errors import BoxlapError
from controller.model.maps.fits import FinalMap, StintMap
from controller.model.maps.maps import FitError
from controller.model.maps.reference import SOLVED_KINDS, Reference
from controller.model.vehicle.battery import Pack
from controller.units import J_PER_KWH

# A map holds for stints from this much shorter to this much longer than the best. Further out a plan
# does better with one stop more or less, and a wider range would spoil the fit where it matters.
_MIDDLE_RANGE = (0.65, 1.3)
_FINAL_MOST = 1.45
_BUDGETS = (0.85, 0.925, 1.0, 1.075, 1.15)  # times the best budget for the stint's length
_MOST_LENGTHS = 40
_REWEIGHTINGS = 30


def fit_error(mapped_s: Floats, true_s: Floats) -> FitError:
    errors_s = mapped_s - true_s
    return FitError(float(np.sqrt(np.mean(errors_s**2))), float(np.abs(errors_s).max()), float(true_s.max()))


@dataclass(frozen=True, eq=False)
class Stints:
    """Each front is [energy or time, pace]."""

    base: Floats
    in_lap: Floats
    out_lap: Floats
    pack: Pack
    floor_j: float
    arrival_j: float

    @classmethod
    def of(cls, reference: Reference, pack: Pack, floor_j: float, arrival_j: float) -> "Stints":
        base, in_lap, out_lap = (np.array(front(reference, kind)) for kind in SOLVED_KINDS)
        in_lap[1] += pack.connect_s
        stints = cls(base, in_lap, out_lap, pack, floor_j, arrival_j)
        least_j = max(stints.middle(1)[0].min() + arrival_j, out_lap[0].min())
        if least_j > stints.final_budget_j:
            raise BoxlapError(
                f"the battery's {stints.final_budget_j / J_PER_KWH:.1f} usable kWh do not last one lap of "
                f"this track, which takes at least {least_j / J_PER_KWH:.1f} kWh"
            )
        return stints

    @property
    def final_budget_j(self) -> float:
        return self.pack.max_j - self.floor_j

    @property
    def middle_budget_j(self) -> float:
        return self.final_budget_j - self.arrival_j

    def middle(self, laps: int) -> Floats:
        return self.out_lap + self.in_lap + (laps - 2) * self.base

    def final(self, laps: int) -> Floats:
        return self.out_lap + (laps - 1) * self.base

    def charge_s(self, used_j: Floats | float) -> Floats:
        return self.pack.time_to_full_s(self.pack.max_j - np.asarray(used_j))

    def best_budget_j(self, laps: int) -> float:
        """The budget that makes a middle stint and its stop the shortest."""
        energy_j, time_s = self.middle(laps)
        budgets_j = np.minimum(energy_j, self.middle_budget_j)
        return float(budgets_j[np.argmin(_time_s((energy_j, time_s), budgets_j) + self.charge_s(budgets_j))])

    def longest(self, stint: Floats, laps: int, budget_j: float) -> int:
        """The most laps on a budget at the slowest pace, given a stint of `laps` laps."""
        return laps + math.floor(float((budget_j - stint[0, -1]) / self.base[0, -1]))

    def best_laps(self) -> int:
        def per_lap_s(laps: int) -> float:
            budget_j = self.best_budget_j(laps)
            return float(_time_s(self.middle(laps), budget_j) + self.charge_s(budget_j)) / laps

        return min(range(1, self.longest(self.middle(1), 1, self.middle_budget_j) + 1), key=per_lap_s)


def fit_stint_map(stints: Stints, best_laps: int) -> tuple[StintMap, FitError]:
    least = max(math.floor(_MIDDLE_RANGE[0] * best_laps), 1)
    most = min(
        math.ceil(_MIDDLE_RANGE[1] * best_laps), stints.longest(stints.middle(1), 1, stints.middle_budget_j)
    )
    rows = []
    for laps in _lengths(least, most):
        stint, best_j = stints.middle(laps), stints.best_budget_j(laps)
        for share in _BUDGETS:
            budget_j = share * best_j
            if stint[0, -1] <= budget_j <= min(stints.middle_budget_j, stint[0, 0]) or share == 1:
                # Plans use the best budget for a length, and mostly lengths near the best.
                weight = (1.0 if share == 1 else 0.1) / (1 + (4 * (laps / best_laps - 1)) ** 2)
                rows.append((laps, float(stints.charge_s(budget_j)), float(_time_s(stint, budget_j)), weight))
    lengths, charge_s, time_s, weights = np.array(rows).T
    full_s = float(stints.charge_s(stints.middle_budget_j))
    scale = np.array([1.0, full_s, best_laps])
    features = np.column_stack([np.ones_like(lengths), charge_s, lengths]) / scale

    def mapped_s(root: Floats) -> Floats:
        return np.asarray(np.sum((features @ root.reshape(3, 3).T) ** 2, axis=1) / charge_s)

    # Fitting a square root of the matrix keeps it positive semi-definite.
    start = math.sqrt(time_s.mean() * full_s / 3) * (np.eye(3) + 0.1)
    root = least_squares(lambda root: weights * (mapped_s(root) - time_s), start.ravel(), x_scale="jac").x
    return StintMap(root.reshape(3, 3) / scale, least, most, full_s), fit_error(mapped_s(root), time_s)


def fit_final_map(stints: Stints, best_laps: int) -> tuple[FinalMap, FitError]:
    budget_j = stints.final_budget_j
    most = min(math.ceil(_FINAL_MOST * best_laps), stints.longest(stints.final(1), 1, budget_j))
    laps = np.array(_lengths(1, most), dtype=float)
    time_s = np.array([_time_s(stints.final(int(each)), budget_j) for each in laps])
    flat_out_s = float(stints.base[1, 0])

    # A map that flatters a stint by more than a stop loses would make the planner stop lap after lap.
    most_gain_s = 0.25 * float((stints.in_lap + stints.out_lap - 2 * stints.base)[1].min())

    def fit(knee_laps: float) -> tuple[float, FinalMap]:
        terms = np.column_stack([np.ones_like(laps), laps, np.maximum(laps - knee_laps, 0) ** 2])
        found = _least_squares(terms, time_s, np.array([-np.inf, flat_out_s, 0]), most_gain_s)
        start_s, lap_s, saving_s = map(float, found)
        extra_j = float(
            np.interp(budget_j / best_laps, stints.base[0, ::-1], (stints.out_lap - stints.base)[0, ::-1])
        )
        charge_s = (budget_j - extra_j) / stints.pack.peak_power_w
        return float(np.sum((terms @ found - time_s) ** 2)), FinalMap(
            start_s, lap_s, knee_laps, saving_s, most, charge_s
        )

    _, final = min((fit(float(knee)) for knee in np.linspace(0, most, 60)), key=lambda each: each[0])
    return final, fit_error(np.array([final.driving_s(each) for each in laps]), time_s)


def _least_squares(terms: Floats, time_s: Floats, least: Floats, most_gain_s: float) -> Floats:
    """Coefficients no lower than `least`, whose fit is nowhere more than `most_gain_s` too quick."""
    weights = np.ones_like(time_s)
    for _ in range(_REWEIGHTINGS):
        found: Floats = lsq_linear(weights[:, None] * terms, weights * time_s, (least, np.inf), "bvls").x
        too_quick = time_s - terms @ found > most_gain_s
        if not too_quick.any():
            break
        weights[too_quick] *= 1.3
    return found


def _time_s(stint: Floats | tuple[Floats, Floats], budget_j: Floats | float) -> Floats:
    return np.asarray(np.interp(budget_j, stint[0][::-1], stint[1][::-1]))


def _lengths(least: int, most: int) -> list[int]:
    return sorted({round(each) for each in np.linspace(least, most, _MOST_LENGTHS)})
