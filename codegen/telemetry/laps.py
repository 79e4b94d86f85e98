"""Splits an outing into laps, and tells the clean ones. It may start anywhere, and have stops and gaps."""

from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise

import numpy as np

from codegen.telemetry.trace import BASE_M, Trace

MIN_LAP_M = 150.0
GATES_TRIED = 150
GATE_HALF_WIDTH_M = 12.0
SAME_WAY = 0.7  # the cosine of the angle between two passes
SAME_ROAD_M = 60.0  # passes that part within this distance, both ways, only cross each other
MAX_OFF_TRACK_M = 150.0  # a line may be marked in the pit lane, well beside the track
SAME_LENGTH = 0.05  # a lap's distance is this near the usual one, unless it cut the track or missed the line
ON_PACE = 1.1  # of the best time; slower laps may pass through the pit lane
PAUSE_S = 2.5  # between points: longer is a stop or a gap
CRAWL_MPS = 1.5
GAP_M = 30.0


class Flaw(StrEnum):
    DISTANCE = "an odd distance"
    STOP = "a stop"
    GAP = "a gap in the fixes"
    SLOW = "off the pace"
    ROUTE = "another route"


@dataclass(frozen=True)
class Lap:
    """From one crossing of the line to the next."""

    start_m: float  # along the trace
    end_m: float
    start_s: float  # on the log's time base; NaN if it has none
    end_s: float
    flaw: Flaw | None = None

    @property
    def length_m(self) -> float:
        return self.end_m - self.start_m

    @property
    def time_s(self) -> float:
        return self.end_s - self.start_s

    def inside(self, trace: Trace) -> slice:
        """Its points."""
        return slice(*np.searchsorted(trace.along_m, [self.start_m, self.end_m]).tolist())


def find_laps(trace: Trace, finish: complex | None = None) -> list[Lap]:
    """All whole laps, counted from the place nearest to `finish`.

    The fastest place stands in if there is no such point near the track, or no whole lap starts there.
    """
    laps = _from_fastest_place(trace)
    if laps and finish is not None:
        usual = min(_of_usual_length(laps), key=lambda lap: (lap.time_s, lap.length_m))
        along_m = np.linspace(usual.start_m, usual.end_m, min(int(4 * usual.length_m), 200_000))
        off_m = np.abs(trace.point_at(along_m) - finish)
        if off_m.min() <= MAX_OFF_TRACK_M:
            stated = _through(trace, float(along_m[np.argmin(off_m)]))
            if any(abs(lap.length_m / usual.length_m - 1) <= SAME_LENGTH for lap in stated):
                laps = stated
    return _judged(laps, trace) if laps else []


def _from_fastest_place(trace: Trace) -> list[Lap]:
    """That is most often on the main straight. Without a clock, it is the place with the most laps."""
    if trace.length_m < MIN_LAP_M:
        return []
    gates_m = np.linspace(BASE_M, trace.length_m - BASE_M, GATES_TRIED).tolist()
    found = [summary for gate_m in gates_m if (summary := _summary(trace, gate_m))]
    if not found:
        return []
    # Where two stretches run side by side, a gate spans both and cuts each lap in two.
    usual_m = np.quantile([each.lap_m for each in found], 0.5, method="higher")
    found = [each for each in found if abs(each.lap_m / usual_m - 1) <= SAME_LENGTH]
    # The out-lap and in-lap give some places one lap more than the main straight.
    most = max(each.laps for each in found)
    enough = most if trace.times_s is None else 0.8 * most - 1
    best = min(
        (each for each in found if each.laps >= enough), key=lambda each: (each.approach_s, -each.margin_m)
    )
    return _through(trace, best.gate_m)


@dataclass(frozen=True)
class _Summary:
    gate_m: float
    laps: int
    lap_m: float
    approach_s: float  # over the last metres to the gate
    margin_m: float  # from the laps to the nearer end of the outing, where the pit lane is


def _summary(trace: Trace, gate_m: float) -> _Summary | None:
    laps = _of_usual_length(_through(trace, gate_m))
    if not laps:
        return None
    starts_m, ends_m = np.array([(lap.start_m, lap.end_m) for lap in laps]).T
    apart_m = (
        np.abs(trace.point_at(starts_m + way_m) - trace.point_at(ends_m + way_m))
        for way_m in (-SAME_ROAD_M, SAME_ROAD_M)
    )
    if min(np.median(each) for each in apart_m) > GATE_HALF_WIDTH_M:
        return None
    approach_s = np.median(trace.time_at(ends_m) - trace.time_at(ends_m - 2 * BASE_M))
    margin_m = min(laps[0].start_m, trace.length_m - laps[-1].end_m)
    lap_m = float(np.median(ends_m - starts_m))
    return _Summary(gate_m, len(laps), lap_m, float(np.nan_to_num(approach_s)), margin_m)


def _through(trace: Trace, gate_m: float) -> list[Lap]:
    """The laps between crossings of a gate that stands across the trace at a place."""
    heading = trace.heading_at(gate_m)
    local = (trace.points - trace.point_at(gate_m)) * np.conj(heading)  # ahead of the gate + i to its left
    before = np.flatnonzero((local.real[:-1] < 0) & (local.real[1:] >= 0))
    step = local[before + 1] - local[before]
    share = -local.real[before] / step.real
    through = np.abs(local.imag[before] + share * step.imag) < GATE_HALF_WIDTH_M
    if through.sum() < 2:
        return []
    passes_m = (trace.along_m[before] + share * np.abs(step))[through]
    crossings_m: list[float] = []
    for at_m in passes_m[np.real(trace.heading_at(passes_m) * np.conj(heading)) > SAME_WAY].tolist():
        if not crossings_m or at_m - crossings_m[-1] > MIN_LAP_M:
            crossings_m.append(at_m)
    crossings = zip(crossings_m, trace.time_at(crossings_m).tolist(), strict=True)
    return [Lap(start_m, end_m, start_s, end_s) for (start_m, start_s), (end_m, end_s) in pairwise(crossings)]


def _of_usual_length(laps: list[Lap]) -> list[Lap]:
    if not laps:
        return []
    usual_m = sorted(lap.length_m for lap in laps)[(len(laps) - 1) // 2]
    return [lap for lap in laps if abs(lap.length_m / usual_m - 1) <= SAME_LENGTH]


def _judged(laps: list[Lap], trace: Trace) -> list[Lap]:
    usual = {lap.start_m for lap in _of_usual_length(laps)}
    laps = [
        replace(lap, flaw=_pause(lap, trace) or (None if lap.start_m in usual else Flaw.DISTANCE))
        for lap in laps
    ]
    best_s = min((lap.time_s for lap in laps if not lap.flaw), default=np.inf)
    return [
        replace(lap, flaw=Flaw.SLOW) if not lap.flaw and lap.time_s > ON_PACE * best_s else lap
        for lap in laps
    ]


def _pause(lap: Lap, trace: Trace) -> Flaw | None:
    inside = lap.inside(trace)
    steps = slice(max(inside.start - 1, 0), inside.stop + 1)
    step_m = np.diff(trace.along_m[steps])
    if trace.times_s is None:
        return Flaw.GAP if step_m.max() > max(GAP_M, 5 * np.median(step_m)) else None
    step_s = np.diff(trace.times_s[steps])
    paused = step_s > max(PAUSE_S, 3 * np.median(step_s))
    if (paused & (step_m < CRAWL_MPS * step_s)).any():
        return Flaw.STOP
    return Flaw.GAP if (paused & (step_m > GAP_M)).any() else None
