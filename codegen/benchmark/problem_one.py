"""Problem 1 as the paper prints it, with a variable for every lap and stint and big-M switches."""

import math
from collections.abc import Sequence

import numpy as np

from codegen.benchmark.mip import Mip, Term
from controller.model.maps.fits import FinalMap, LapMap
from controller.model.maps.maps import Maps
from controller.model.vehicle.battery import Pack
from controller.strategy.plan import RaceState

_STINT_BIG_M_S = 2e4


def state_problem_one(
    mip: Mip, maps: Maps, pack: Pack, state: RaceState, laps: int, stints: int, start: Sequence[int] = ()
) -> None:
    """There is room for `laps` in the current stint, and for `stints` between its stop and the last.

    `start` holds the laps of each stint that ends in a stop, in the plan to start from.
    """
    charge_max_s = maps.stint.full_charge_s
    measured_s = charge_max_s - (state.energy_j + state.kinetic_j - maps.floor_j) / pack.peak_power_w
    driven = [mip.whole(1, int(laps - j <= start[0]) if start else None) for j in range(laps)]
    charges, times = [mip.real() for _ in driven], [mip.real() for _ in driven]
    for j, (b, charge, time) in enumerate(zip(driven, charges, times, strict=True)):
        _lap(mip, maps.in_lap if j == laps - 1 else maps.base_lap, b, charge, time)
        mip.require(b <= driven[j + 1] if j + 1 < laps else b == 1)
    to_full = measured_s + sum(charges)
    mip.require(to_full <= charge_max_s)
    total, distance = sum(times) + to_full, sum(driven)

    earlier = None
    for start_laps in ([0] * stints + list(start[1:]))[len(start[1:]) :]:
        b = mip.whole(1, int(start_laps > 0) if start else None)
        stint_laps = mip.whole(maps.stint.most_laps, start_laps if start else None)
        total, distance = total + _stint_and_stop_s(mip, maps, b, stint_laps), distance + stint_laps
        if earlier is not None:
            mip.require(earlier <= b)
        earlier = b
    end_with_final_stint(mip, maps.final_stint, state.time_left_s - total, distance)


def end_with_final_stint(mip: Mip, final: FinalMap, left_s: Term, distance: Term) -> None:
    """The paper's quadratic, but straight below its knee as the fitted map is, so that the optima agree."""
    laps, past_knee, saving_s = mip.real(high=final.most_laps), mip.real(), mip.real()
    mip.require(past_knee >= laps - final.knee_laps)
    mip.require(final.saving_s * past_knee * past_knee <= saving_s)
    mip.require(final.start_s + final.lap_s * laps + saving_s <= left_s)
    mip.maximise(distance + laps)


def _lap(mip: Mip, lap_map: LapMap, driven: Term, charge: Term, time: Term) -> None:
    mip.require(charge >= float(lap_map.charge_s[0]) * driven)  # the map starts there
    slopes = np.append(np.diff(lap_map.time_s) / np.diff(lap_map.charge_s), 0)
    intercepts_s = lap_map.time_s - slopes * lap_map.charge_s
    big_m_s = float(intercepts_s.max())  # the least that switches every piece off
    for slope, intercept_s in zip(slopes.tolist(), intercepts_s.tolist(), strict=True):
        mip.require(time >= slope * charge + intercept_s - big_m_s * (1 - driven))


def _stint_and_stop_s(mip: Mip, maps: Maps, driven: Term, laps: Term) -> Term:
    charge, time, switched = mip.real(high=maps.stint.full_charge_s), mip.real(-math.inf), mip.real()
    rows = [mip.real(-math.inf) for _ in maps.stint.root]
    for row, (one, per_charge, per_lap) in zip(rows, maps.stint.root.tolist(), strict=True):
        mip.require(row == one + per_charge * charge + per_lap * laps)
    mip.require(switched == time + _STINT_BIG_M_S * (1 - driven))
    mip.require(sum(row * row for row in rows) <= switched * charge)
    mip.require(time + charge >= 0)
    mip.require(laps >= maps.stint.least_laps * driven)  # the map is fitted only between these
    mip.require(laps <= maps.stint.most_laps * driven)
    return time + charge
