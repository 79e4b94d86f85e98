"""The parts that heat up, as the planner in C takes them: what each pace does to them."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from controller.arrays import Floats
from controller.model.driving import Follower
from controller.model.heat import ThermalMass
from controller.model.library import CPart
from controller.model.maps.reference import Profile, Reference
from controller.model.setup import Setup
from controller.model.track.grid import Grid, LapKind
from controller.model.vehicle.parameters import LIMP_SHARE, Vehicle

_SHARES = np.geomspace(LIMP_SHARE, 1.0, 25)  # of full power, at which a flat-out lap is timed
_BEYOND_K = 1e3  # above a derate curve: no part gets so hot


def c_parts(setup: Setup) -> tuple[CPart, ...]:
    return tuple(_c_part(setup, part, index) if part else CPart() for index, part in enumerate(setup.thermal))


def _c_part(setup: Setup, part: ThermalMass, index: int) -> CPart:
    reference, lap_map = setup.maps.reference, setup.maps.base_lap
    paces_j = reference.table(LapKind.BASE).used_j[::-1, -1]
    tables = {
        name: tuple(np.interp(lap_map.charge_s * setup.pack.peak_power_w, paces_j, by_pace[::-1]))
        for name, by_pace in _by_pace(reference, part.capacity_j_k, part.cooling_w_k, index).items()
    }
    return CPart(
        *(part.capacity_j_k, part.cooling_w_k, part.coolant_c, part.start_c, part.max_c),
        *(len(part.derate_c), part.derate_c, part.derate_share),
        derated_c=tuple(_derated_c(setup, part)),
        **tables,
    )


@lru_cache(maxsize=8)
def _by_pace(reference: Reference, capacity_j_k: float, cooling_w_k: float, index: int) -> dict[str, Floats]:
    base, into, out = (reference.table(kind) for kind in (LapKind.BASE, LapKind.IN, LapKind.OUT))
    lap_j, in_lap_j, out_lap_j = (_heat_j(lap, index)[:, -1] for lap in (base, into, out))
    lap_s, rate_1ps = base.elapsed_s[:, -1], cooling_w_k / capacity_j_k
    base_k, in_k = (_ripple_j(lap, index, lap_j / lap_s, rate_1ps) / capacity_j_k for lap in (base, into))
    # Like laps leave the ripple with a mean of zero, which fixes its value at the line.
    fading, in_fading = (np.exp(-rate_1ps * lap.elapsed_s) for lap in (base, into))
    line_k = -np.trapezoid(base_k, base.elapsed_s) / np.trapezoid(fading, base.elapsed_s)
    peak_k = np.max(base_k + line_k[:, None] * fading, axis=1)
    return {
        "lap_j": lap_j,
        "to_box_j": in_lap_j - lap_j,
        "from_box_j": out_lap_j - lap_j,
        "line_k": line_k,
        "peak_k": peak_k,
        "in_peak_k": np.maximum(np.max(in_k + line_k[:, None] * in_fading, axis=1), peak_k),
    }


def _heat_j(laps: Profile, index: int) -> Floats:
    return (laps.battery_heat_j, laps.motor_heat_j)[index]


def _ripple_j(laps: Profile, index: int, mean_w: Floats, rate_1ps: float) -> Floats:
    """The heat that a part holds at each node, beyond what it would at the mean rate: [pace, node]."""
    steps_s = np.diff(laps.elapsed_s)
    half_kept = np.exp(-rate_1ps * steps_s / 2)
    added_j = (np.diff(_heat_j(laps, index)) - mean_w[:, None] * steps_s) * half_kept
    held_j = [np.zeros(len(mean_w))]
    for kept, step_j in zip(half_kept.T**2, added_j.T, strict=True):
        held_j.append(kept * held_j[-1] + step_j)
    return np.transpose(held_j)


def _derated_c(setup: Setup, part: ThermalMass) -> Floats:
    """For each knot of the lap map, the temperature at which a lap flat out is only as quick as that."""
    times_s = setup.maps.base_lap.time_s
    if not part.derate_c:
        return np.full(len(times_s), _BEYOND_K)
    lost_s = _lost_s(setup.library, setup.vehicle, setup.grid, setup.maps.reference)
    needed = np.interp(times_s - times_s[-1], lost_s[::-1], _SHARES[::-1])
    # The curve is level at both ends. A slight slope gives each share one temperature: the highest.
    celsius = np.array([part.derate_c[0] - _BEYOND_K, *part.derate_c, part.derate_c[-1] + _BEYOND_K])
    shares = np.array([part.derate_share[0], *part.derate_share, part.derate_share[-1]])
    shares += 1e-9 * np.arange(len(shares))[::-1]
    return np.asarray(np.interp(needed, shares[::-1], celsius[::-1]))


@lru_cache(maxsize=4)
def _lost_s(library: Path, vehicle: Vehicle, grid: Grid, reference: Reference) -> Floats:
    """What a flat-out lap loses on each of the shares."""
    follower, target_mps = Follower(library, vehicle), reference.profile(LapKind.BASE, 0).speed_mps

    def flying_lap_s(share: float) -> float:
        entry_mps = follower.profile(grid.road, target_mps, power_share=share).speed_mps.item(-1)
        return follower.profile(grid.road, target_mps, entry_mps, share).elapsed_s.item(-1)

    times_s = np.array([flying_lap_s(share) for share in _SHARES.tolist()])
    return np.asarray(times_s - times_s[-1])
