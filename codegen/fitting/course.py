"""The line that the car drove, as the mean of its clean laps.

The car's own turning gives the corners, which GPS would round off. Good fixes, where there are any, give
the large shape and the place on the earth.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from codegen.fitting.outing import Outing
from codegen.track.line import Points, low_pass, turns_rad
from controller.arrays import Floats
from controller.config.track import MIN_RADIUS_M
from controller.model.track.anchor import Anchor

_SHORTEST_WIGGLE_M = 12.0
_FIXES_TRUSTED_OVER_M = 150.0
_FIXES_WIGGLE_M = 25.0
_MOST_APART_M = 8.0  # any further, and the sensor is at fault: the fixes then stand alone
_LEAST_FIXED = 0.9  # of the lap
_CLOSING_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Course:
    points: Points  # from the finish line
    height_m: Floats | None
    anchor: Anchor | None

    def csv(self) -> str:
        if self.anchor:
            latitude, longitude = self.anchor.degrees(self.points.real, self.points.imag)
            columns = {"latitude": latitude.round(9), "longitude": longitude.round(9)}
        else:
            columns = {"x_m": self.points.real.round(4), "y_m": self.points.imag.round(4)}
        if self.height_m is not None:
            columns["z_m"] = self.height_m.round(3)
        rows = (",".join(map(str, row)) for row in np.column_stack(list(columns.values())).tolist())
        return "\n".join([",".join(columns), *rows, ""])


def course_of(outing: Outing) -> Course | None:
    """None without a clean lap, or without anything that tells how the car turned."""
    if not outing.clean or outing.run.yaw_rate_rps is None:
        return None
    curvature = _usual(outing.by_place(outing.run.curvature_1pm))
    if curvature is None:
        return None
    step_m, fixes = outing.lap_m / len(curvature), _mean_fixes(outing)
    turn_rad = step_m * curvature.clip(-0.9 / MIN_RADIUS_M, 0.9 / MIN_RADIUS_M)
    total_rad = turn_rad.sum() if fixes is None else turns_rad(low_pass(fixes, step_m, _FIXES_WIGGLE_M)).sum()
    points = _closed(turn_rad, round(total_rad / (2 * np.pi)), step_m)
    if fixes is not None:
        points = points - points.mean()
        points *= np.exp(1j * np.angle(np.vdot(points, fixes - fixes.mean())))
        points += low_pass(fixes - points, step_m, _FIXES_TRUSTED_OVER_M)
        if np.abs(fixes - points).max() > _MOST_APART_M:
            points = low_pass(fixes, step_m, _FIXES_WIGGLE_M)
    anchor = None if fixes is None else outing.run.anchor
    return Course(low_pass(points, step_m, _SHORTEST_WIGGLE_M), outing.height_m, anchor)


def _usual(laps: Floats) -> Floats | None:
    """The mean at each place of the laps that have a value there, without the highest and the lowest."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # places with no value at all
        low, high = np.nanquantile(laps, [0.15, 0.85], axis=0)
        usual = np.nanmean(laps.clip(low, high), axis=0)
    known = np.flatnonzero(np.isfinite(usual))
    if len(known) < _LEAST_FIXED * len(usual):
        return None
    return np.asarray(np.interp(np.arange(len(usual)), known, usual[known], period=len(usual)))


def _mean_fixes(outing: Outing) -> Points | None:
    if outing.run.path is None:
        return None
    east, north = (_usual(outing.by_place(part)) for part in (outing.run.path.real, outing.run.path.imag))
    return None if east is None or north is None else np.asarray(east + 1j * north)


def _closed(turn_rad: Floats, circles: int, step_m: float) -> Points:
    """The line with the least change to its turns that meets its own start.

    A gyro errs by a drift and by a share of each turn, so corners take most of the change.
    """
    give = gaussian_filter1d(np.abs(turn_rad), 3, mode="wrap") + np.abs(turn_rad).mean()
    for _ in range(_CLOSING_ROUNDS):
        ends = np.cumsum(step_m * np.exp(1j * np.cumsum(turn_rad)))
        swing = 1j * (ends[-1] - np.append(0, ends[:-1]))  # of the line's end, for a turn at each place
        effects = np.array([swing.real, swing.imag, np.ones(len(swing))])
        misses = np.array([ends[-1].real, ends[-1].imag, turn_rad.sum() - 2 * np.pi * circles])
        turn_rad = turn_rad - give * (np.linalg.lstsq((effects * give) @ effects.T, misses)[0] @ effects)
    return np.asarray(np.append(0, ends[:-1]))
