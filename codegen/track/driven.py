"""A line kept as it was driven: smoothed no more than its noise demands."""

import numpy as np

from codegen.track.line import STEP_M, Line, Points, chords, distances_m, low_pass, samples, turns_rad
from controller.arrays import Floats

WAVELENGTHS_M = (14.0, 20.0, 28.0, 40.0, 56.0, 80.0, 113.0, 160.0)
COARSE_M = 15.0  # points further apart than this round off tight corners
MAX_DRIFT_GAP_M = 30.0
QUIET_M = 0.05  # smoothing away the rounding of coordinates is not worth a warning

# Noise shows as curvature that rises and falls, and that the next wider filter removes. From a clean
# line that filter takes less than a share of the rise and fall, or less than a floor, both over the
# whole lap and in each window.
_LAP_SHARE, _LAP_FLOOR_1PM2 = 0.2, 2e-6
_WINDOW_SHARE, _WINDOW_FLOOR_1PM = 0.35, 0.012
_WINDOW_M = 120.0
_FINE_M = 0.5


def driven_line(points: Points, warnings: list[str]) -> Line:
    points = _without_drift(points, warnings)
    spacing_m = float(np.median(np.abs(chords(points))))
    if spacing_m > COARSE_M and np.abs(turns_rad(points)).max() > np.radians(20):
        warnings.append(f"the points are {spacing_m:.0f} m apart, so tight corners come out too fast")
    line, fine = Line.through(points), Line.through(points, _FINE_M)
    moved_m = 0.0
    # Points cannot hold much that is shorter than a few of their steps.
    for wavelength_m in (each for each in WAVELENGTHS_M if each > 3.5 * min(spacing_m, COARSE_M)):
        smooth = low_pass(fine.points, fine.step_m, wavelength_m)
        smoother = Line.through(smooth[:: round(STEP_M / _FINE_M)])
        if not _is_noisier(line, smoother):
            break
        line, moved_m = smoother, float(np.sqrt(np.mean(np.abs(smooth - fine.points) ** 2)))
    if moved_m > QUIET_M:
        warnings.append(f"the line is noisy or has kinks; smoothing moved it by {moved_m:.2g} m (RMS)")
    return line


def _without_drift(points: Points, warnings: list[str]) -> Points:
    """Spreads over the lap the sidestep where a logged lap fails to meet its own start."""
    chord, turn = chords(points), turns_rad(points)
    sidestep_m = np.abs(chord) * np.sin((turn - np.roll(turn, -1)) / 2)
    usual_m = np.quantile(np.abs(sidestep_m), 0.95)
    if abs(chord[-1]) > MAX_DRIFT_GAP_M or abs(sidestep_m[-1]) < max(5 * usual_m, 0.1):
        return points
    warnings.append(
        f"the lap ends {abs(sidestep_m[-1]):.1f} m beside its start; that was spread over the lap"
    )
    heading = chord[-1] / abs(chord[-1]) * np.exp(0.5j * (turn[0] - turn[-1]))
    along_m = distances_m(points)
    return np.asarray(points + 1j * heading * sidestep_m[-1] * along_m[:-1] / along_m[-2])


def _is_noisier(line: Line, smoother: Line) -> bool:
    bins = samples(line.length_m, _WINDOW_M / 4)
    before, after = _wiggle_1pm(line, bins), _wiggle_1pm(smoother, bins)
    if before.sum() - after.sum() > max(_LAP_SHARE * before.sum(), _LAP_FLOOR_1PM2 * line.length_m):
        return True
    before, after = (np.sum([np.roll(each, n) for n in range(4)], axis=0) for each in (before, after))
    return bool(np.any(before - after > np.maximum(_WINDOW_SHARE * before, _WINDOW_FLOOR_1PM)))


def _wiggle_1pm(line: Line, bins: int) -> Floats:
    """All the rise and fall of curvature in each of some even bins round the lap."""
    change = np.abs(line.curvature_1pm - np.roll(line.curvature_1pm, 1))
    return np.asarray(np.bincount(np.arange(len(change)) * bins // len(change), change), float)
