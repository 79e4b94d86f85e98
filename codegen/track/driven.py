"""A line kept as it was driven: smoothed no more than its noise demands."""

from pathlib import Path

import numpy as np

from codegen.track.line import Line, Points, chords, distances_m, low_pass, samples, turns_rad
from controller.errors import InputError

WAVELENGTHS_M = (14.0, 20.0, 28.0, 40.0, 56.0, 80.0, 113.0, 160.0)
MAX_NOISE_M = 5.0  # root mean square; beyond it corners cannot be told from noise
COARSE_M = 30.0  # points further apart than this round off tight corners

# Noise shows as curvature that goes up and down, and that the next wider filter removes. On a clean
# line that filter takes away less than this share of all the rise and fall.
_WIGGLE_SHARE = 0.2
_WIGGLE_FLOOR_1PM2 = 2e-6  # for each metre of lap, so that a circle counts as clean
_FINE_M = 0.5


def driven_line(points: Points, source: Path, warnings: list[str]) -> Line:
    points = _without_drift(points, warnings)
    line = Line.through(points)
    spacing_m = float(np.median(np.diff(distances_m(points))))
    if spacing_m > COARSE_M:
        warnings.append(f"the points are {spacing_m:.0f} m apart, so tight corners come out too fast")
    fine = Line.through(points, _FINE_M)
    moved_m = 0.0
    for wavelength_m in WAVELENGTHS_M:
        if wavelength_m < 2.5 * min(spacing_m, COARSE_M):
            continue
        smooth = low_pass(fine.points, fine.step_m, wavelength_m)
        smoother = Line.through(_thinned(smooth, fine.length_m))
        if _wiggle(line) * (1 - _WIGGLE_SHARE) <= _wiggle(smoother) + _WIGGLE_FLOOR_1PM2 * line.length_m:
            break
        line, moved_m = smoother, float(np.sqrt(np.mean(np.abs(smooth - fine.points) ** 2)))
    if moved_m > MAX_NOISE_M:
        cause = f"the points scatter by {moved_m:.0f} m about any smooth line; the limit is {MAX_NOISE_M:g} m"
        raise InputError(source, cause)
    if moved_m:
        warnings.append(f"the line is noisy or has kinks; smoothing moved it by {moved_m:.2g} m (RMS)")
    return line


def _without_drift(points: Points, warnings: list[str]) -> Points:
    """Spreads over the lap the sidestep where a logged lap fails to meet its own start."""
    chord, turn = chords(points), turns_rad(points)
    sidestep_m = np.abs(chord) * np.sin((turn - np.roll(turn, -1)) / 2)
    usual_m = np.quantile(np.abs(sidestep_m), 0.95)
    if abs(chord[-1]) > COARSE_M or abs(sidestep_m[-1]) < max(5 * usual_m, 0.1):
        return points
    warnings.append(
        f"the lap ends {abs(sidestep_m[-1]):.1f} m beside its start; that was spread over the lap"
    )
    heading = chord[-1] / abs(chord[-1]) * np.exp(0.5j * (turn[0] - turn[-1]))
    along_m = distances_m(points)
    return np.asarray(points + 1j * heading * sidestep_m[-1] * along_m[:-1] / along_m[-2])


def _thinned(points: Points, length_m: float) -> Points:
    return points[:: max(len(points) // samples(length_m), 1)]


def _wiggle(line: Line) -> float:
    return float(np.sum(np.abs(line.curvature_1pm - np.roll(line.curvature_1pm, 1))))
