"""Finds a run's laps from its distance and the shape of its traces, so that they need no good GPS.

A lap's speed and curvature repeat with distance. One lap is the pattern, and each place where the run
matches the pattern's surroundings of the line is a crossing. Positions and a logger's own marks say where
the line is, if there are any.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import correlate, find_peaks

from codegen.telemetry.laps import CRAWL_MPS, MIN_LAP_M, ON_PACE, SAME_LENGTH, Flaw, Lap, find_laps
from codegen.telemetry.run import Run
from codegen.telemetry.sampling import STEP_S, filled
from codegen.telemetry.trace import Trace
from controller.arrays import Floats

_STEP_M = 2.0
_BLUR_M = 4.0  # an odometer drifts by about so much along the pattern
_ALIKE = 0.6  # the correlation of a lap with the next
_MATCHES = 0.5  # and of a crossing's surroundings with the pattern's
_SAME_CROSSING_M = 10.0
_WHOLE_TURN = 0.15  # a lap's turning is within this share of a full circle
_LINES_TRIED = 40
_SAME_END_LENGTH = 0.02
_MOST_UNSEEN = 0.1  # of a lap whose turning is known from poor fixes alone
_EVEN_PACE = 0.04  # a lap this near the usual time is never slow


def laps_of(run: Run) -> list[Lap]:
    """Their distances are along the run's own odometer."""
    shape = _shape(run)
    known_m = _by_position(run) or np.interp(run.marked_s, run.times_s, run.along_m).tolist()
    if len(known_m) > 1 and (run.finish is not None or run.path is None):
        crossings_m = _merged(_crossings_m(shape, _pattern(shape, *_usual(known_m))), known_m)
    elif period := _period(run, shape, known_m):
        crossings_m = max(_from_best_line(run, shape, period), known_m, key=len)
    else:
        crossings_m = known_m
    if len(crossings_m) < 2 and _is_one_lap(run):
        crossings_m = [0.0, float(run.along_m[-1])]
    crossings = zip(crossings_m, np.interp(crossings_m, run.along_m, run.times_s).tolist(), strict=True)
    laps = [
        Lap(a_m, b_m, a_s, b_s) for (a_m, a_s), (b_m, b_s) in pairwise(crossings) if b_m - a_m > MIN_LAP_M
    ]
    return _judged(laps, run)


def steps_of(lap: Lap) -> slice:
    """The run's samples in a lap."""
    return slice(round(lap.start_s / STEP_S), round(lap.end_s / STEP_S))


def _shape(run: Run) -> Floats:
    """A row for the speed, and one for the curvature if it is known, at even steps of distance."""
    at_m = np.arange(0.0, run.along_m[-1] + _STEP_M, _STEP_M)
    # Slow running under a caution would otherwise outweigh the corners.
    moving_mps = run.speed_mps[run.speed_mps > CRAWL_MPS]
    traces = [np.maximum(filled(run.speed_mps), np.quantile(moving_mps, 0.1) if len(moving_mps) else 0.0)]
    if np.isfinite(run.curvature_1pm).any():
        traces.append(np.nan_to_num(run.curvature_1pm).clip(-0.15, 0.15))
    rows = np.array([np.interp(at_m, run.along_m, each) for each in traces])
    return np.asarray(gaussian_filter1d(rows, _BLUR_M / _STEP_M, axis=1, mode="nearest"))


def _by_position(run: Run) -> list[float]:
    if run.path is None or not np.isfinite(run.path).any():
        return []
    laps = find_laps(Trace.of(run.path, run.times_s), run.finish)
    times_s = sorted({each for lap in laps for each in (lap.start_s, lap.end_s)})
    return list(np.interp(times_s, run.times_s, run.along_m).tolist())


def _usual(crossings_m: list[float]) -> tuple[int, int]:
    """The first step and the steps of a lap of the usual length."""
    laps = sorted(pairwise(crossings_m), key=lambda lap: lap[1] - lap[0])
    start_m, end_m = laps[(len(laps) - 1) // 2]
    return round(start_m / _STEP_M), max(int((end_m - start_m) / _STEP_M), 4)


def _period(run: Run, shape: Floats, known_m: list[float]) -> int | None:
    """The steps in a lap."""
    steps = shape.shape[1]
    if len(known_m) > 1:
        period = _usual(known_m)[1]
        return period if 2 * period < steps else None
    if steps * _STEP_M < 2 * MIN_LAP_M:
        return None
    centred = _centred(shape)
    # Dividing by the overlap alone would favour long lags, which few samples decide.
    sums = np.mean([correlate(row, row)[steps - 1 :] for row in centred], axis=0)
    alike = (sums / (steps - np.arange(steps)))[: int(0.6 * steps)]
    peaks = find_peaks(alike, height=_ALIKE / 2, prominence=_ALIKE / 2)[0]
    peaks = peaks[peaks * _STEP_M > MIN_LAP_M]
    if not len(peaks):
        return None
    period = int(peaks[alike[peaks] > 0.8 * alike[peaks].max()][0])
    turns = abs(np.nanmean(np.append(shape[1:], 0.0))) * period * _STEP_M / (2 * np.pi)
    # Both halves of an oval look the same.
    return 2 * period if abs(2 * turns - 1) < _WHOLE_TURN and 2 * period < steps else period


def _centred(shape: Floats) -> Floats:
    return np.asarray((shape - shape.mean(axis=1, keepdims=True)) / (shape.std(axis=1, keepdims=True) + 1e-9))


def _from_best_line(run: Run, shape: Floats, period: int) -> list[float]:
    """The line is put at the fastest of the places that give the most whole laps."""
    centred, steps = _centred(shape), shape.shape[1]
    span = min(period, steps - period)
    apart = np.mean((centred[:, period:] - centred[:, :-period]) ** 2, axis=0)
    over_lap = np.convolve(apart, np.ones(span) / span, mode="valid")
    first = int(np.argmin(over_lap))
    if 1 - over_lap[first] / 2 < _ALIKE:
        return []
    lap = shape[:, first : first + period]
    speed_mps = uniform_filter1d(lap[0], 5, mode="wrap")
    parts = np.array_split(np.arange(period), _LINES_TRIED)
    lines = sorted((int(part[np.argmax(speed_mps[part])]) for part in parts), key=lambda n: -speed_mps[n])
    found = [_crossings_m(shape, _pattern(lap, line, period)) for line in lines]
    return max(found, key=lambda each: np.sum(np.abs(np.diff(each) / (period * _STEP_M) - 1) < SAME_LENGTH))


def _pattern(shape: Floats, line: int, period: int) -> Floats:
    """A quarter of a lap before the line, and one after it, out of the lap that starts there."""
    lap = shape.take(np.arange(line, line + period), axis=1, mode="wrap")
    return np.asarray(lap.take(np.arange(-(period // 4), period // 4 + 1), axis=1, mode="wrap"))


def _crossings_m(shape: Floats, pattern: Floats) -> list[float]:
    if pattern.shape[1] > shape.shape[1]:
        return []
    scores = [_matching(row, wanted) for row, wanted in zip(shape, pattern, strict=True)]
    # A slow lap keeps its curvature, and a lap with poor fixes its speed.
    score = (np.max(scores, axis=0) + np.mean(scores, axis=0)) / 2
    peaks = find_peaks(score, height=_MATCHES, distance=1.4 * pattern.shape[1])[0]
    before, top, after = (score[peaks + way] for way in (-1, 0, 1))
    between = (before - after) / (2 * np.minimum(before - 2 * top + after, -1e-12))
    return list((_STEP_M * (peaks + between)).tolist())


def _matching(row: Floats, pattern: Floats) -> Floats:
    """The correlation with the pattern centred on each step, over the part of it that lies in the run."""
    row, pattern = row - row.mean(), pattern - row.mean()

    def mean(of_row: Floats, of_pattern: Floats) -> Floats:
        return np.asarray(correlate(of_row, of_pattern, mode="same", method="fft") / overlap)

    in_row, in_pattern = np.ones_like(row), np.ones_like(pattern)
    overlap = correlate(in_row, in_pattern, mode="same", method="fft")
    ours, theirs = mean(row, in_pattern), mean(in_row, pattern)
    spread = (mean(row**2, in_pattern) - ours**2) * (mean(in_row, pattern**2) - theirs**2)
    return np.asarray(
        (mean(row, pattern) - ours * theirs) / np.sqrt(np.maximum(spread, 1e-4 * row.var() ** 2 + 1e-30))
    )


def _merged(matched_m: list[float], known_m: list[float]) -> list[float]:
    """A known crossing is the more exact, unless a poor fix has put it well beside its match."""
    lap_m = _usual(known_m)[1] * _STEP_M
    near_m = max(_SAME_CROSSING_M, 0.01 * lap_m)
    added_m = [each for each in matched_m if np.abs(np.subtract(known_m, each)).min() > near_m]
    kept_m = [each for each in known_m if np.abs(np.subtract(added_m, each)).min(initial=lap_m) > lap_m / 4]
    return sorted(added_m + kept_m)


def _is_one_lap(run: Run) -> bool:
    """A log that was cut to a lap ends as it starts, one whole turn later."""
    turns = abs(_turns(run, slice(None)))
    first_mps, last_mps = filled(run.speed_mps)[[0, -1]]
    closes = True
    if run.path is not None and np.isfinite(run.path).any():
        fixes = run.path[np.isfinite(run.path)]
        closes = abs(fixes[-1] - fixes[0]) < 0.02 * run.along_m[-1]
    return bool(closes and abs(turns - 1) < _WHOLE_TURN and abs(last_mps - first_mps) < 0.15 * first_mps)


def _judged(laps: list[Lap], run: Run) -> list[Lap]:
    if not laps:
        return []
    usual_m = sorted(lap.length_m for lap in laps)[(len(laps) - 1) // 2]
    turns = [_turns(run, steps_of(lap)) for lap in laps]

    def flaw(lap: Lap, turned: float) -> Flaw | None:
        speed_mps = run.speed_mps[steps_of(lap)]
        if np.isnan(speed_mps).any():
            return Flaw.GAP
        if speed_mps.min() < CRAWL_MPS:
            return Flaw.STOP
        # At each end of the run only half of the pattern is matched, so a crossing there may be false.
        if abs(lap.length_m / usual_m - 1) > (
            _SAME_END_LENGTH if lap in (laps[0], laps[-1]) else SAME_LENGTH
        ):
            return Flaw.DISTANCE
        if run.yaw_rate_rps is not None and np.isnan(run.yaw_rate_rps[steps_of(lap)]).mean() > _MOST_UNSEEN:
            return Flaw.GAP
        # A spin, or the way into the paddock.
        return Flaw.ROUTE if abs(turned - np.quantile(turns, 0.5, method="lower")) > 0.5 else None

    laps = [replace(lap, flaw=flaw(lap, turned)) for lap, turned in zip(laps, turns, strict=True)]
    slow_s = _slow_s(np.array([lap.time_s for lap in laps if not lap.flaw]))
    return [replace(lap, flaw=Flaw.SLOW) if not lap.flaw and lap.time_s > slow_s else lap for lap in laps]


def _turns(run: Run, steps: slice) -> float:
    """Whole circles, positive to the left."""
    return float(np.nansum(run.curvature_1pm[steps] * run.speed_mps[steps]) * STEP_S / (2 * np.pi))


def _slow_s(times_s: Floats) -> float:
    """A lap beyond this met a caution or traffic, going by how evenly the driver laps."""
    if not len(times_s):
        return np.inf
    # A stint may be driven well off the pace of its one quick lap.
    most_s = ON_PACE * np.quantile(times_s, 0.25, method="lower")
    on_pace_s = times_s[times_s <= most_s]
    usual_s = np.median(on_pace_s)
    scatter_s = np.median(np.abs(on_pace_s - usual_s))
    return float(min(most_s, usual_s + max(_EVEN_PACE * usual_s, 5 * scatter_s)))
