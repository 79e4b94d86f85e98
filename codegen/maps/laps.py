"""The ladder of optimal laps, and the convex lap maps through it."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator
from scipy.spatial import ConvexHull

from codegen.vehicle.lap import FLAT_OUT_S_PER_J, Lap, LapSolver
from controller.arrays import Floats
from controller.errors import BoxlapError
from controller.model.maps.fits import LAP_PIECES, LapMap
from controller.model.maps.reference import SOLVED_KINDS, Reference
from controller.model.track.grid import LapKind

SLOWEST_LAP = 1.5  # times the flat-out lap
_FIRST_PRICE = 0.012  # times the flat-out lap's seconds for each joule
_PRICE_STEP = 1.4
_MOST_PACES = 28
_SAMPLES = 3000


def solve_ladder(solver: LapSolver) -> list[dict[LapKind, Lap]]:
    """Laps of each kind at rising prices of energy, from flat out to the slowest."""
    ladder = [solve_kinds(solver, FLAT_OUT_S_PER_J, {})]
    flat_out = ladder[0][LapKind.BASE]
    price = max(_FIRST_PRICE * flat_out.time_s / flat_out.energy_j, 2 * FLAT_OUT_S_PER_J)
    for _ in range(_MOST_PACES):
        laps, last = solve_kinds(solver, price, ladder[-1]), ladder[-1]
        if all(laps[kind].energy_j < 0.998 * last[kind].energy_j for kind in SOLVED_KINDS):
            ladder.append(laps)
        if laps[LapKind.BASE].time_s > SLOWEST_LAP * flat_out.time_s:
            break
        price *= _PRICE_STEP
    if len(ladder) < 4:
        raise BoxlapError(
            "this car saves no energy by slowing down; check its aux_power_kw and top_speed_kmh"
        )
    return ladder


def solve_kinds(solver: LapSolver, price_s_per_j: float, near: dict[LapKind, Lap]) -> dict[LapKind, Lap]:
    base = solver.at_price(price_s_per_j, near=near.get(LapKind.BASE))
    others = {
        kind: solver.at_price(price_s_per_j, kind, float(base.speed_mps[0]), near.get(kind, base))
        for kind in (LapKind.IN, LapKind.OUT)
    }
    return {LapKind.BASE: base, **others}


def reference_of(ladder: Sequence[dict[LapKind, Lap]]) -> Reference:
    arrays = (
        np.array([[getattr(laps[kind], name) for laps in ladder] for kind in SOLVED_KINDS])
        for name in ("speed_mps", "elapsed_s", "used_j", "battery_heat_j", "motor_heat_j")
    )
    return Reference(np.array([laps[LapKind.BASE].price_s_per_j for laps in ladder]), *arrays)


def front(reference: Reference, kind: LapKind, added_j: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Lap energy, plus `added_j` at each pace, and lap time: finely sampled from flat out to the slowest."""
    base, table = reference.table(LapKind.BASE), reference.table(kind)
    rungs_j, rungs_s = base.used_j[::-1, -1], base.elapsed_s[::-1, -1]
    energy_j = np.interp(np.linspace(reference.slowest, 0, _SAMPLES), np.arange(len(rungs_j)), rungs_j)
    # The price is the slope of the base lap's front. The pit lane adds a little that varies slowly.
    time_s = CubicHermiteSpline(rungs_j, rungs_s, -reference.price_s_per_j[::-1])(energy_j)
    extra_j = PchipInterpolator(rungs_j, (table.used_j[:, -1] + added_j)[::-1] - rungs_j)(energy_j)
    extra_s = PchipInterpolator(rungs_j, table.elapsed_s[::-1, -1] - rungs_s)(energy_j)
    return energy_j + extra_j, time_s + extra_s


def fit_lap_map(charge_s: Floats, time_s: Floats) -> LapMap:
    """Knots on the points' lower convex hull, each new one where the map is furthest above it."""
    hull = _lower_hull(charge_s, time_s)
    x, y = hull[: int(np.argmin(hull[:, 1])) + 1].T
    knots = [0, len(x) - 1]
    while len(knots) < LAP_PIECES:
        above_s = np.interp(x, x[knots], y[knots]) - y
        above_s[knots] = -np.inf
        knots = sorted([*knots, int(np.argmax(above_s))])
    return LapMap(x[knots], y[knots])


def _lower_hull(x: Floats, y: Floats) -> Floats:
    corners = ConvexHull(np.column_stack([x, y])).vertices  # counter-clockwise
    corners = np.roll(corners, -np.argmin(x[corners]))
    corners = corners[: np.argmax(x[corners]) + 1]
    return np.column_stack([x[corners], y[corners]])
