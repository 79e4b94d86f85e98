"""Makes one closed lap of a file's points, or says why they are not one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codegen.track.knots import without_knots, without_stubs
from codegen.track.limits import MAX_LENGTH_M, MIN_LENGTH_M, check_count, check_length
from codegen.track.line import Points, chords, distances_m, out_of_line_m, project, turns_rad
from codegen.track.survey import Survey, some_of
from controller.arrays import Floats
from controller.errors import InputError

SAME_POINT_M = 0.01
LEAP_M = 15.0  # a lone point this far out and back is a bad fix, however noisy the rest
SPIKE_M = 0.2  # less than this is left to smoothing
ZIGZAG_RAD = 0.4  # no road turns this much at most of its points, a few metres apart
NOISY_M = 0.7
MAX_NOISE_M = 2.5  # standard deviation; beyond it tight corners cannot be told from noise
SAME_ROAD_M = 12.0  # two passes this close, in one direction, are on the same road
SMALL_GAP_M = 30.0  # may be closed even in a corner
STRAIGHT_RAD = 0.2  # a longer gap must continue both its ends to within this
MAX_GAP = 0.25  # of the lap
MAX_OVERSHOOT = 0.1  # of the lap
BASE_M = 20.0  # a heading is taken over this distance, which outweighs GPS noise


def one_lap(survey: Survey, source: Path, bridges: bool, warnings: list[str]) -> Survey:
    """Distinct points that go round once, without the first repeated at the end."""
    closed = bool(abs(survey.points[-1] - survey.points[0]) <= SAME_POINT_M)
    survey = _without_repeats(survey, source, warnings)
    last = survey.numbers[-1]
    # The way back from an overshoot would make the points at both its ends look like strays.
    if abs(survey.points[-1] - survey.points[0]) < MAX_OVERSHOOT * distances_m(survey.points)[-1]:
        survey = _first_lap(survey, warnings)
    survey = without_stubs(survey, warnings)
    closed |= survey.numbers[-1] != last
    survey = _without_strays(survey, source, warnings)
    survey = _averaged_where_dense(survey, warnings)
    survey = _first_lap(survey, warnings)
    # Removing a stray point can leave its neighbours on top of each other.
    survey = _without_repeats(survey, source, warnings)
    _check_driven_once(survey, source)
    check_length(float(distances_m(survey.points)[-1]), source)
    _check_noise(survey, source, warnings)
    untied = survey if bridges else without_knots(survey, source, warnings)
    kept = np.isin(survey.points, untied.points)
    cut = np.isin(untied.points, survey.points[kept & ~np.roll(kept, -1)])
    _check_gaps(untied, closed, cut, source, warnings)
    return untied


def _without_repeats(survey: Survey, source: Path, warnings: list[str]) -> Survey:
    moved = np.append(True, np.abs(np.diff(survey.points)) > SAME_POINT_M)
    if np.ptp(survey.points.real) + np.ptp(survey.points.imag) < MIN_LENGTH_M / 10:
        check_length(float(distances_m(survey.points)[-1]), source)
    if not moved.all():
        places = some_of([survey.place(int(index)) for index in np.flatnonzero(~moved)])
        warnings.append(f"repeated points were left out: {places}")
    survey = survey.only(moved)
    if abs(survey.points[-1] - survey.points[0]) <= SAME_POINT_M:
        survey = survey.only(slice(-1))
    check_count(len(survey.points), source)
    return survey


def _without_strays(survey: Survey, source: Path, warnings: list[str]) -> Survey:
    stray = _leaps(survey.points) | _spikes(survey.points)
    if not stray.any():
        return survey
    places = some_of([survey.place(int(index)) for index in np.flatnonzero(stray)])
    if stray.mean() > 0.05:
        raise InputError(source, "too many points jump off the line; are they in driving order?", places)
    warnings.append(f"points far off the line were left out: {places}")
    return survey.only(~stray)


def _leaps(points: Points) -> NDArray[np.bool_]:
    """Points that the line leaps out to and straight back from."""
    after_m = np.abs(chords(points))
    leap_m = np.minimum(after_m, np.roll(after_m, 1))
    usual_m = np.minimum(np.roll(after_m, 2), np.roll(after_m, -1))
    doubles_back = np.abs(turns_rad(points)) > np.radians(120)
    return np.asarray(doubles_back & (leap_m > LEAP_M) & (leap_m > 3 * usual_m))


def _spikes(points: Points) -> NDArray[np.bool_]:
    """Points far further out of line than the rest, between neighbours that turn back to meet them."""
    off_m, turn = np.abs(out_of_line_m(points)), turns_rad(points)
    before, own, after = (np.roll(turn, n) - (np.roll(turn, 2) + np.roll(turn, -2)) / 2 for n in (1, 0, -1))
    turns_back = np.maximum(before * own, after * own) < -0.2 * own**2
    worst = (off_m >= np.roll(off_m, 1)) & (off_m >= np.roll(off_m, -1))
    return np.asarray(turns_back & worst & (off_m > max(SPIKE_M, 8 * np.quantile(off_m, 0.9))))


def _averaged_where_dense(survey: Survey, warnings: list[str]) -> Survey:
    """Noise as large as the steps makes the line zigzag, so that distance along it means nothing."""
    count = len(survey.points)
    while (
        np.median(np.abs(turns_rad(survey.points))) > ZIGZAG_RAD
        and np.median(np.abs(chords(survey.points))) < BASE_M / 2.5
        and distances_m(survey.points)[-1] > MIN_LENGTH_M
    ):
        firsts = survey.only(slice(0, -1, 2))
        survey = replace(firsts, points=(firsts.points + survey.points[1::2]) / 2)
    if len(survey.points) < count:
        warnings.append(f"the points zigzag with noise, so each {count // len(survey.points)} were averaged")
    return survey


def _first_lap(survey: Survey, warnings: list[str]) -> Survey:
    """Cuts where the points pass their start again, if all that follows retraces the lap."""
    points, along_m = survey.points, distances_m(survey.points)
    share, apart_m = project(points, points[0])
    passing_m = along_m[:-1] + share * np.diff(along_m)
    again = (apart_m < SAME_ROAD_M) & (passing_m > MIN_LENGTH_M / 2)
    start_heading = _headings(points, np.array([BASE_M / 2]))
    again &= np.real(_headings(points, passing_m) * np.conj(start_heading)) > 0.7
    # The chord back to the first point always reaches it, but backwards if the last point is past it.
    again[-1] &= np.real((points[-1] - points[0]) * np.conj(start_heading[0])) <= 0
    if not again.any():
        return survey
    first_pass = again & (passing_m < passing_m[again][0] + 4 * SAME_ROAD_M)
    crossing = int(np.argmin(np.where(first_pass, apart_m, np.inf)))
    if crossing == len(points) - 1:
        return survey
    # A point just short of the start would make a tiny chord, whose direction means nothing.
    short_m = passing_m[crossing] - along_m[crossing]
    count = crossing + 1 if share[crossing] > 0.3 or short_m > SAME_ROAD_M else crossing
    lap, rest = points[:count], points[count:]
    probes = rest[:: len(rest) // 100 + 1]
    if np.mean([project(lap, probe)[1].min() < SAME_ROAD_M for probe in probes]) < 0.8:
        return survey
    if along_m[-2] - passing_m[crossing] > SMALL_GAP_M:
        laps = along_m[-2] / passing_m[crossing]
        warnings.append(f"holds {laps:.2f} laps; only the first was kept, up to {survey.place(count - 1)}")
    return survey.only(slice(count))


def _check_driven_once(survey: Survey, source: Path) -> None:
    along_m = distances_m(survey.points)
    if along_m[-1] < MIN_LENGTH_M or np.ptp(survey.points.real) + np.ptp(survey.points.imag) > MAX_LENGTH_M:
        return
    fine_m = np.linspace(0, along_m[-1], min(int(along_m[-1] / 4), 50_000), endpoint=False)
    fine, headings = _at(survey.points, fine_m), _headings(survey.points, fine_m)
    probes = np.arange(0, len(fine), len(fine) // 60 + 1)
    retraced = []
    for probe in probes:
        near = np.flatnonzero(np.abs(fine - fine[probe]) < SAME_ROAD_M / 2)
        far = np.abs(np.abs(fine_m[near] - fine_m[probe]) - along_m[-1] / 2) < along_m[-1] / 2 - 100
        if np.any(far & (np.real(headings[near] * np.conj(headings[probe])) > 0.7)):
            retraced.append(probe)
    if len(retraced) > len(probes) / 4:
        place = survey.place(int(np.searchsorted(along_m[:-2], fine_m[retraced[0]])))
        cause = (
            "the points cover this road more than once; keep one lap in driving order, from the finish line"
        )
        raise InputError(source, cause, place)


def _check_noise(survey: Survey, source: Path, warnings: list[str]) -> None:
    """Only points close together show their noise; between those far apart the road itself bends."""
    points = survey.points
    # Measured: with normal noise the median of `out_of_line_m` is about 0.65 standard deviations.
    noise_m = float(np.median(np.abs(out_of_line_m(points)))) / 0.65
    if np.median(np.abs(chords(points))) > 1.5 * BASE_M:
        return
    if noise_m > MAX_NOISE_M:
        cause = f"the points scatter by about {noise_m:.1f} m; the limit for noise is {MAX_NOISE_M:g} m"
        raise InputError(source, cause)
    if noise_m > NOISY_M:
        warnings.append(f"the points scatter by about {noise_m:.1f} m, which makes lap times less certain")


def _check_gaps(
    survey: Survey, closed: bool, cut: NDArray[np.bool_], source: Path, warnings: list[str]
) -> None:
    """A long chord is a straight given by its ends if it continues them; otherwise road is missing.

    `cut` marks the chords that replace a knot.
    """
    points, along_m = survey.points, distances_m(survey.points)
    chord = chords(points)
    gap_m, last = np.abs(chord), len(points) - 1
    kink_rad = np.maximum(
        np.abs(np.angle(_headings(points, along_m[:-1] - BASE_M / 4, BASE_M / 2) / chord)),
        np.abs(np.angle(_headings(points, along_m[1:] + BASE_M / 4, BASE_M / 2) / chord)),
    )
    # Maps space their points by need, and a straight meets a coarsely drawn corner at an angle.
    usual_m = np.quantile(gap_m, 0.95, method="lower")
    coarse = usual_m > BASE_M
    bent = kink_rad > STRAIGHT_RAD + coarse * np.quantile(np.abs(turns_rad(points)), 0.9)

    if not (closed or cut[last]) and gap_m[last] > 2.5 * np.median(gap_m):
        if gap_m[last] > MAX_GAP * along_m[-1] or (bent[last] and gap_m[last] > SMALL_GAP_M):
            cause = f"the loop is open: the last point is {gap_m[last]:,.0f} m from the first"
            raise InputError(source, cause, survey.place(last))
        if gap_m[last] > 1.1 * usual_m and gap_m[last] > SAME_ROAD_M:
            warnings.append(f"the loop was open; the {gap_m[last]:.0f} m back to its start were filled in")
    holes = np.flatnonzero(bent & ~cut & (gap_m > max(3 * usual_m, SMALL_GAP_M)))
    if len(holes):
        place, cause = (
            survey.place(holes[0]),
            f"the next point is {gap_m[holes[0]]:,.0f} m away, round a bend",
        )
        if not coarse:
            raise InputError(source, f"part of the lap is missing: {cause}", place)
        warnings.append(f"part of the lap may be missing at {place}: {cause}")


def _at(points: Points, at_m: Floats) -> Points:
    along_m = distances_m(points)
    return np.asarray(np.interp(at_m, along_m[:-1], points, period=along_m[-1]))


def _headings(points: Points, at_m: Floats, base_m: float = BASE_M) -> Points:
    """Unit vectors along the line."""
    return np.asarray(np.exp(1j * np.angle(_at(points, at_m + base_m / 2) - _at(points, at_m - base_m / 2))))
