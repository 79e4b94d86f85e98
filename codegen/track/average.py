"""The mean line of several laps."""

from collections.abc import Sequence

import numpy as np

from codegen.telemetry.laps import Lap
from codegen.telemetry.trace import Trace
from codegen.track.line import STEP_M, Line, Points, low_pass, normals, samples
from controller.arrays import Floats

OFF_LINE_M = 6.0  # further from the other laps than this, and than is usual, is the pit lane or a spin
_FINE_M = 0.5
_GUIDE_WAVELENGTH_M = 30.0
# Laps are slid along each other in long stretches first, so that no corner is matched with its neighbour.
_MATCH_WAVELENGTHS_M = (800.0, 400.0, 400.0, 200.0, 200.0, 100.0, 100.0, 50.0)


def mean_line(trace: Trace, laps: Sequence[Lap]) -> tuple[Points, list[Lap]]:
    """The line, from where the laps start, and the laps that keep to it. The first lap guides the match."""
    # The line is sampled no finer than the fixes are in slow corners, since it holds no more than they do.
    spacing_m = float(np.quantile(np.diff(trace.along_m[laps[0].inside(trace)]), 0.1))
    stride = max(round(spacing_m / STEP_M), 1)
    count = stride * samples(laps[0].length_m, stride * STEP_M)
    first = _Closed(trace, laps[0])
    step_m = first.length_m / count
    guide = low_pass(
        first.at(np.linspace(0, first.length_m, count, endpoint=False)), step_m, _GUIDE_WAVELENGTH_M
    )
    matched = np.array([_beside(guide, step_m, _Closed(trace, lap)) for lap in laps])

    left_m = np.real((matched - guide) * np.conj(normals(guide)))
    if len(laps) > 2:
        off_m = np.abs(left_m - np.median(left_m, axis=0)).max(axis=1)
        kept = off_m <= max(OFF_LINE_M, 2 * np.median(off_m))
    else:
        kept = np.abs(left_m - left_m[0]).max(axis=1) <= OFF_LINE_M
    return matched[kept, ::stride].mean(axis=0), [lap for lap, keep in zip(laps, kept, strict=True) if keep]


class _Closed:
    """A lap as a smooth loop. The sidestep between its two crossings of the line is spread over it."""

    def __init__(self, trace: Trace, lap: Lap) -> None:
        # Fixes that nearly meet across the line would give a chord whose direction means nothing.
        inside = slice(*np.searchsorted(trace.along_m, [lap.start_m + 1, lap.end_m - 1]).tolist())
        along_m = trace.along_m[inside] - lap.start_m
        sidestep = trace.point_at(lap.end_m) - trace.point_at(lap.start_m)
        self._line = Line.through(trace.points[inside] - sidestep * (along_m / lap.length_m - 0.5), _FINE_M)
        self._first_m = float(along_m[0])
        self.length_m = self._line.length_m

    def at(self, along_m: Floats) -> Points:
        share, index = np.modf((along_m - self._first_m) % self.length_m / self._line.step_m)
        before, after = (self._line.points.take(index.astype(int) + n, mode="wrap") for n in (0, 1))
        return np.asarray(before + share * (after - before))


def _beside(guide: Points, step_m: float, lap: _Closed) -> Points:
    """The lap's point abreast of each point of the guide."""
    ahead = -1j * normals(guide)
    along_m = np.linspace(0, lap.length_m, len(guide), endpoint=False)
    for wavelength_m in _MATCH_WAVELENGTHS_M:
        behind_m = np.real((guide - lap.at(along_m)) * np.conj(ahead))
        along_m += low_pass(behind_m.astype(complex), step_m, wavelength_m).real
    return lap.at(along_m)
