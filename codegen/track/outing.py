"""Makes one lap of a file's points, which may be a whole outing from the paddock and back."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from codegen.telemetry.laps import MAX_OFF_TRACK_M, Flaw, Lap, find_laps
from codegen.telemetry.trace import BASE_M, Trace
from codegen.track.average import mean_line
from codegen.track.limits import MIN_LENGTH_M, MIN_POINTS, check_count, check_length
from codegen.track.line import Points, project
from codegen.track.repair import SAME_ROAD_M, SMALL_GAP_M, one_lap
from codegen.track.survey import Landmark, Survey
from controller.config.track import LineKind
from controller.errors import InputError

PADDOCK_MPS = 4.0
COPIED_M = 0.01  # laps whose lengths agree so well were drawn and repeated, not driven


def lap_of(survey: Survey, source: Path, bridges: bool, warnings: list[str]) -> Survey:
    """`bridges` says that short loops in the line are real."""
    if survey.widths_m is not None:
        return one_lap(survey, source, bridges, warnings)
    trace = Trace.of(survey.points, survey.times_s)
    finish = survey.landmarks.finish
    laps = find_laps(trace, finish.point if finish else None)
    enough = [lap for lap in laps if len(trace.points[lap.inside(trace)]) >= MIN_POINTS]
    if not enough or (survey.times_s is None and (len(enough) == 1 or _is_copied(enough, trace))):
        repairs: list[str] = []
        try:
            check_count(len(survey.points), source)
            lap = one_lap(survey, source, bridges, repairs)
        except InputError:
            if not enough or enough[0].length_m < MIN_LENGTH_M:
                _refuse_part_of_a_lap(trace, source)
                raise
        else:
            warnings += repairs + _doubts(trace)
            return lap
    return _of_laps(survey, trace, enough, source, bridges, warnings)


def _is_copied(laps: list[Lap], trace: Trace) -> bool:
    """Whether the file is one drawn lap, repeated."""
    alike = np.ptp([lap.length_m for lap in laps]) < COPIED_M
    return bool(alike and _off_m(trace.points[laps[0].inside(trace)], trace.points[0]) < COPIED_M)


def _doubts(trace: Trace) -> list[str]:
    """About a recording that was taken whole as the lap."""
    first_s, last_s = np.diff(trace.time_at([[0, BASE_M], [trace.length_m - BASE_M, trace.length_m]]))[:, 0]
    if not max(first_s, last_s) > BASE_M / PADDOCK_MPS:
        return []
    return ["holds no flying lap, so the line runs through the place where the car started or stopped"]


def _refuse_part_of_a_lap(trace: Trace, source: Path) -> None:
    gap_m = abs(trace.points[-1] - trace.points[0])
    if trace.times_s is not None and (gap_m > SMALL_GAP_M or trace.length_m < MIN_LENGTH_M):
        raise InputError(
            source,
            f"holds no whole lap: it covers {trace.length_m:,.0f} m in {np.ptp(trace.times_s):,.0f} s, and "
            f"ends {gap_m:,.0f} m from its start; export the whole session",
        ) from None


def _of_laps(
    survey: Survey, trace: Trace, laps: list[Lap], source: Path, bridges: bool, warnings: list[str]
) -> Survey:
    clean = sorted((lap for lap in laps if not lap.flaw), key=lambda lap: _roughness(lap, trace))
    best = clean[0] if clean else min(laps, key=lambda lap: (lap.flaw is Flaw.DISTANCE, _gap_m(lap, trace)))
    check_length(best.length_m, source)
    inside = best.inside(trace)
    points, numbers, used = trace.points[inside], survey.numbers[trace.rows[inside]], [best]
    if len(clean) > 1:
        points, used = mean_line(trace, clean)
        along_m = np.linspace(best.start_m, best.end_m, len(points), endpoint=False)
        numbers = survey.numbers[trace.rows[np.searchsorted(trace.along_m, along_m)]]
    warnings.append(_account(laps, used))
    lap = replace(survey, points=points, numbers=numbers, times_s=None, kind=LineKind.RACING)
    # A loop that several laps share is part of the track.
    lap = one_lap(lap, source, bridges or len(used) > 1, warnings)
    return _with_finish(lap, trace, warnings)


def _gap_m(lap: Lap, trace: Trace) -> float:
    return float(np.diff(trace.along_m[lap.inside(trace)]).max())


def _roughness(lap: Lap, trace: Trace) -> float:
    """All its turning. The pit lane, a spin and poor fixes each add to it."""
    chord = np.diff(trace.points[lap.inside(trace)])
    return float(np.abs(np.angle(chord[1:] * np.conj(chord[:-1]))).sum())


def _account(laps: list[Lap], used: list[Lap]) -> str:
    if len(used) > 1:
        text = f"the line is the mean of {len(used)} of {len(laps)} whole laps"
    else:
        text = f"the line is that of whole lap {laps.index(used[0]) + 1} of {len(laps)}"
        text += f", though it has {used[0].flaw}" if used[0].flaw else ""
    if np.isfinite(used[0].time_s):
        times = dict.fromkeys(f"{pick(lap.time_s for lap in used):.2f}" for pick in (min, max))
        text += f", driven in {' to '.join(times)} s"
    starts_m = {lap.start_m for lap in used}
    reasons = Counter(lap.flaw or "off the line" for lap in laps if lap.start_m not in starts_m)
    listed = ", ".join(f"{reason} ({count})" for reason, count in reasons.items())
    return f"{text}; left out: {listed}" if listed else text


def _with_finish(lap: Survey, trace: Trace, warnings: list[str]) -> Survey:
    """The lap from the finish line that the file marks or, failing that, from the likeliest place."""
    if finish := lap.landmarks.finish:
        if (off_m := _off_m(lap.points, finish.point)) <= MAX_OFF_TRACK_M:
            return lap
        warnings.append(f"the file's finish line lies {off_m:,.0f} m from the laps, and was not used")
    first = complex(trace.points[0])
    starts_on_lap = lap.may_start_at_line and _off_m(lap.points, first) < SAME_ROAD_M
    if trace.times_s is not None and not starts_on_lap:
        return replace(lap, landmarks=replace(lap.landmarks, finish=None), assumed_finish="the fastest place")
    share, apart_m = project(lap.points, first)
    nearest = int(np.argmin(apart_m))
    start, end = lap.points.take([nearest, nearest + 1], mode="wrap")
    # Distances along the points count from the first, so the lap is turned to start beside the line.
    lap = lap.only(np.roll(np.arange(len(lap.points)), -nearest - round(share[nearest])))
    finish = Landmark(complex(start + share[nearest] * (end - start)))
    where = "the place nearest to the first point"
    return replace(lap, landmarks=replace(lap.landmarks, finish=finish), assumed_finish=where)


def _off_m(points: Points, point: complex) -> float:
    return float(project(points, point)[1].min())
