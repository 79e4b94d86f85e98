"""Finds the laps in a GPS log, which may start anywhere and have gaps, and takes a line from them."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from codegen.track.geodesy import Plane
from codegen.track.limits import MIN_LENGTH_M, check_count
from codegen.track.line import Points
from codegen.track.survey import Survey
from controller.arrays import Floats
from controller.config.text import decode, read_bytes
from controller.config.track import LineKind
from controller.errors import InputError
from controller.links.nmea import DAY_S, NmeaParser

LIMIT_MB = 50  # about seven hours at 25 Hz
MOVING_MPS = 3.0  # slower than this, the fixes show mostly their noise
WILD_MPS = 150.0
GATE_HALF_WIDTH_M = 12.0
GATES_TRIED = 150
BASE_M = 10.0  # heading and speed are taken over this distance each way
MAX_GAP_S = 5.0  # a crossing in a longer gap cannot be timed
SAME_LENGTH = 0.05  # a lap's distance is this near the usual one, unless it cut the track or missed the line
ON_PACE = 1.1  # of the best time; slower laps may pass through the pit lane


@dataclass(frozen=True, eq=False)
class _Trace:
    points: Points
    times_s: Floats
    along_m: Floats
    plane: Plane

    def point_at(self, along_m: float) -> complex:
        return complex(np.interp(along_m, self.along_m, self.points))

    def time_at(self, along_m: Floats | float) -> Floats:
        return np.asarray(np.interp(along_m, self.along_m, self.times_s))


@dataclass(frozen=True)
class _Lap:
    start_m: float  # along the whole trace
    end_m: float
    time_s: float


def read_nmea(path: Path, warnings: list[str]) -> Survey:
    """The lap with the smallest gap, among those on the pace."""
    trace = _trace(path, warnings)
    laps = _laps(trace, path)
    best_s = min(lap.time_s for lap in laps)

    def inside(lap: _Lap) -> slice:
        return slice(*np.searchsorted(trace.along_m, [lap.start_m, lap.end_m]).tolist())

    def gap_s(lap: _Lap) -> float:
        return round(float(np.diff(trace.times_s[inside(lap)]).max(initial=0.0)), 2)

    lap = min(
        (lap for lap in laps if lap.time_s <= ON_PACE * best_s), key=lambda lap: (gap_s(lap), lap.time_s)
    )
    points = trace.points[inside(lap)]
    check_count(len(points), path)
    warnings.append(
        f"the line is that of lap {laps.index(lap) + 1} of {len(laps)}, driven in {lap.time_s:.2f} s"
    )
    numbers = np.arange(1, len(points) + 1)
    return Survey(points, numbers, "that lap's fix", LineKind.RACING, anchor=trace.plane.anchor)


def _trace(path: Path, warnings: list[str]) -> _Trace:
    data = read_bytes(path, LIMIT_MB)
    # Receivers mix binary messages in with the text, so only a file saved as UTF-16 is decoded.
    if b"$\0G" in data[:4096]:
        data = decode(data, path).encode("ascii", "replace")
    parser = NmeaParser()
    blocks = (data[start : start + 65_536] for start in range(0, len(data), 65_536))
    rows = [
        (fix.utc_s, fix.longitude_deg, fix.latitude_deg)
        for block in (*blocks, b"\n")
        for fix in parser.feed(block, 0.0)
    ]
    if len(rows) < 3:
        raise InputError(
            path, "has no GPS track: it needs RMC, GGA, GLL or GNS sentences with a fix and a checksum"
        )
    if rejected := parser.counts.rejected.total():
        warnings.append(f"{rejected:,} damaged or void sentences were left out")
    table = np.array(rows)
    latitude, longitude = (float(np.quantile(table[:, column], 0.5, method="lower")) for column in (2, 1))
    plane = Plane(longitude, latitude, swapped=False)
    times_s, points = np.unwrap(table[:, 0], period=DAY_S), plane.points(table[:, 1:])
    wild = _speeds_mps(points, times_s) > WILD_MPS
    kept = ~(np.append(wild, True) & np.append(True, wild))
    times_s, points = times_s[kept], points[kept]
    kept = np.append(False, _speeds_mps(points, times_s) > MOVING_MPS)[: len(points)]
    times_s, points = times_s[kept], points[kept]
    return _Trace(points, times_s, np.append(0.0, np.cumsum(np.abs(np.diff(points)))), plane)


def _speeds_mps(points: Points, times_s: Floats) -> Floats:
    return np.asarray(np.abs(np.diff(points)) / np.maximum(np.abs(np.diff(times_s)), 1e-3))


def _laps(trace: _Trace, path: Path) -> list[_Lap]:
    """A log marks no finish line. The fastest place stands in, which is most often on the main straight."""
    tried: list[tuple[float, list[_Lap]]] = []
    if trace.along_m[-1] > MIN_LENGTH_M:
        for gate_m in np.linspace(BASE_M, trace.along_m[-1] - BASE_M, GATES_TRIED):
            if laps := _laps_through(trace, float(gate_m)):
                ends_m = np.array([lap.end_m for lap in laps])
                tried.append(
                    (float(np.median(trace.time_at(ends_m) - trace.time_at(ends_m - 2 * BASE_M))), laps)
                )
    if not tried:
        cause = f"holds no whole lap: in {trace.along_m[-1]:,.0f} m it never comes round to a place again"
        raise InputError(path, cause)
    # The out-lap and in-lap give some places one lap more than the main straight.
    most = max(len(laps) for _, laps in tried)
    return min((each for each in tried if len(each[1]) >= 0.8 * most - 1), key=lambda each: each[0])[1]


def _laps_through(trace: _Trace, gate_m: float) -> list[_Lap]:
    heading = np.exp(1j * np.angle(trace.point_at(gate_m + BASE_M) - trace.point_at(gate_m - BASE_M)))
    local = (trace.points - trace.point_at(gate_m)) / heading  # ahead of the gate + i to its left
    before = np.flatnonzero((local.real[:-1] < 0) & (local.real[1:] >= 0))
    step = local[before + 1] - local[before]
    share = -local.real[before] / step.real
    through = np.abs(local.imag[before] + share * step.imag) < GATE_HALF_WIDTH_M
    through &= np.abs(trace.times_s[before + 1] - trace.times_s[before]) <= MAX_GAP_S
    crossings_m: list[float] = []
    for at_m in (trace.along_m[before] + share * np.abs(step))[through]:
        if not crossings_m or at_m - crossings_m[-1] > MIN_LENGTH_M / 2:
            crossings_m.append(float(at_m))
    if len(crossings_m) < 2:
        return []
    usual_m = np.quantile(np.diff(crossings_m), 0.5, method="lower")
    laps = (_Lap(a, b, float(trace.time_at(b) - trace.time_at(a))) for a, b in pairwise(crossings_m))
    return [
        lap for lap in laps if lap.time_s > 0 and abs((lap.end_m - lap.start_m) / usual_m - 1) <= SAME_LENGTH
    ]
