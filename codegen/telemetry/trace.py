"""The path of an outing. Points are complex numbers, east + i north, in metres."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codegen.telemetry.log import Log, Quantity
from controller.arrays import Floats

Points = NDArray[np.complex128]

MERGED_M = 3.0  # fixes closer than this show mostly their noise, as do those of a standing car
LEAP_M = 15.0  # a lone fix this far out and back is wild
REACH_M = 30_000.0  # from the middle of the outing; no circuit is larger
BASE_M = 10.0  # a heading is taken over this distance each way
END_S = 1.0  # AiM closes its list of beacons with the end of the session


@dataclass(frozen=True, eq=False)
class Trace:
    points: Points
    along_m: Floats
    times_s: Floats | None
    rows: NDArray[np.int64]  # for each point, the first of the given points that went into it

    @classmethod
    def of(cls, points: Points, times_s: Floats | None = None) -> Self:
        """Without missing, repeated and wild fixes, and with close ones merged. It needs one sound fix."""
        rows = np.flatnonzero(np.isfinite(points))
        middle = complex(*np.quantile([points[rows].real, points[rows].imag], 0.5, axis=1, method="lower"))
        off_m = np.abs(points[rows] - middle)
        rows = rows[off_m <= max(REACH_M, off_m.min())]
        # A logger that runs faster than its receiver repeats each fix.
        rows = rows[np.append(True, np.diff(points[rows]) != 0)]
        rows = rows[~_wild(points[rows])]
        firsts = _firsts_of_groups(points[rows])
        sizes = np.diff(firsts, append=len(rows))
        merged = np.asarray(np.add.reduceat(points[rows], firsts) / sizes, complex)
        if times_s is not None:
            times_s = np.add.reduceat(_spread_s(times_s[rows]), firsts) / sizes
        return cls(merged, np.append(0.0, np.cumsum(np.abs(np.diff(merged)))), times_s, rows[firsts])

    @property
    def length_m(self) -> float:
        return float(self.along_m[-1])

    def point_at(self, along_m: ArrayLike) -> Points:
        return np.asarray(np.interp(np.asarray(along_m, float), self.along_m, self.points))

    def heading_at(self, along_m: Floats | float) -> Points:
        """Unit vectors."""
        ahead = self.point_at(along_m + BASE_M) - self.point_at(along_m - BASE_M)
        return np.asarray(np.exp(1j * np.angle(ahead)))

    def time_at(self, along_m: ArrayLike) -> Floats:
        """NaN if the outing has no clock."""
        at_m = np.asarray(along_m, float)
        if self.times_s is None:
            return np.full_like(at_m, np.nan)
        return np.asarray(np.interp(at_m, self.along_m, self.times_s))


def stated_finish(log: Log, points: Points, line: Points | None) -> complex | None:
    """Where the log puts the finish line: by its coordinates, its beacons or its count of laps.

    `points` has one for each row of the log, and `line` is its `finish_line_deg` on the same map.
    """
    fixed = np.flatnonzero(np.isfinite(points))
    if line is not None:
        trace = Trace.of(points)
        heading = trace.heading_at(trace.along_m[np.argmin(np.abs(trace.points - line.mean()))])
        across = (line[1] - line[0]) / heading
        # Some loggers give the line's two ends; others a point on it, and one along the road.
        return complex(line.mean() if abs(across.imag) > abs(across.real) else line[0])
    crossings = np.empty(0, complex)
    if log.times_s is not None:
        inside_s = [each for each in log.beacons_s if 0 <= each < log.times_s[-1] - END_S]
        crossings = np.interp(inside_s, log.times_s[fixed], points[fixed])
    if not len(crossings) and (lap := log.find(Quantity.LAP)):
        counted = fixed[np.isfinite(lap.values[fixed])]
        crossings = points[counted[1:][np.diff(lap.values[counted]) == 1]]
    if not len(crossings):
        return None
    # The count may also rise in the pits. Among equals, a later crossing is less likely to be the out-lap's.
    crossings = crossings[::-1][:500]
    return complex(crossings[np.argmin(np.abs(crossings[:, None] - crossings).sum(axis=1))])


def _wild(points: Points) -> NDArray[np.bool_]:
    wild = np.zeros(len(points), bool)
    step_m = np.abs(np.diff(points))
    leap_m = np.minimum(step_m[:-1], step_m[1:])
    wild[1:-1] = (leap_m > LEAP_M) & (leap_m > 2 * np.abs(points[2:] - points[:-2]))
    return wild


def _firsts_of_groups(points: Points) -> NDArray[np.int64]:
    firsts, first = [0], complex(points[0])
    for index, point in enumerate(points.tolist()):
        if abs(point - first) >= MERGED_M:
            firsts.append(index)
            first = point
    return np.array(firsts)


def _spread_s(times_s: Floats) -> Floats:
    """Some files give whole seconds for several fixes a second."""
    ticks = np.flatnonzero(np.append(True, np.diff(times_s) > 0))
    return np.asarray(np.interp(np.arange(len(times_s)), ticks, times_s[ticks]))
