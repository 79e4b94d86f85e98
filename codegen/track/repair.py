"""Makes one closed lap of a file's points, or says why they are not one."""

from pathlib import Path

import numpy as np

from codegen.track.limits import MAX_LENGTH_M, MIN_LENGTH_M, check_count, check_length
from codegen.track.line import Points, chords, distances_m, project, turns_rad
from codegen.track.survey import Survey, some_of
from controller.arrays import Floats
from controller.errors import InputError

SAME_POINT_M = 0.01
STRAY_M = 15.0  # a lone point this far out of line is a bad fix, not noise
SAME_ROAD_M = 12.0  # two passes this close, in one direction, are on the same road
SMALL_GAP_M = 30.0  # may be closed even in a corner
STRAIGHT_RAD = 0.2  # a longer gap must continue both its ends to within this
MAX_GAP = 0.25  # of the lap
BASE_M = 20.0  # a heading is taken over this distance, which outweighs GPS noise


def one_lap(survey: Survey, source: Path, warnings: list[str]) -> Survey:
    """Distinct points that go round once, without the first repeated at the end."""
    survey = _without_repeats(survey, source, warnings)
    survey = _without_strays(survey, source, warnings)
    survey = _first_lap(survey, warnings)
    # Removing a stray point can leave its neighbours on top of each other.
    survey = _without_repeats(survey, source, warnings)
    _check_driven_once(survey, source)
    check_length(float(distances_m(survey.points)[-1]), source)
    _check_gaps(survey, source, warnings)
    return survey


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
    """Drops each point that the line leaps out to and straight back from."""
    points = survey.points
    after_m = np.abs(chords(points))
    leap_m = np.minimum(after_m, np.roll(after_m, 1))
    usual_m = np.minimum(np.roll(after_m, 2), np.roll(after_m, -1))
    stray = (leap_m > STRAY_M) & (leap_m > 3 * usual_m) & (np.abs(turns_rad(points)) > np.radians(120))
    if not stray.any():
        return survey
    places = some_of([survey.place(int(index)) for index in np.flatnonzero(stray)])
    if stray.mean() > 0.05:
        raise InputError(source, "too many points jump off the line; are they in driving order?", places)
    warnings.append(f"points far off the line were left out: {places}")
    return survey.only(~stray)


def _first_lap(survey: Survey, warnings: list[str]) -> Survey:
    """Cuts where the points pass their start again, if all that follows retraces the lap."""
    points, along_m = survey.points, distances_m(survey.points)
    share, apart_m = project(points, points[0])
    passing_m = along_m[:-1] + share * np.diff(along_m)
    again = (apart_m < SAME_ROAD_M) & (passing_m > MIN_LENGTH_M / 2)
    start_heading = _headings(points, np.array([BASE_M / 2]))
    again &= np.real(_headings(points, passing_m) * np.conj(start_heading)) > 0.7
    if not again.any():
        return survey
    first_pass = again & (passing_m < passing_m[again][0] + 4 * SAME_ROAD_M)
    crossing = int(np.argmin(np.where(first_pass, apart_m, np.inf)))
    if crossing == len(points) - 1:
        return survey
    # A point just short of the start would make a tiny chord, whose direction means nothing.
    count = crossing + 1 if share[crossing] > 0.3 else crossing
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


def _check_gaps(survey: Survey, source: Path, warnings: list[str]) -> None:
    """A long chord is a straight given by its ends if it continues them; otherwise road is missing."""
    points, along_m = survey.points, distances_m(survey.points)
    chord = chords(points)
    gap_m, last = np.abs(chord), len(points) - 1
    # Maps space points by need, so a gap is judged against the longest steps that are common.
    usual_m = np.quantile(gap_m, 0.95, method="lower")
    for index in np.flatnonzero(gap_m > max(3 * usual_m, SMALL_GAP_M)):
        ends_m = np.array([along_m[index] - BASE_M / 4, along_m[index + 1] + BASE_M / 4])
        kink_rad = np.abs(np.angle(_headings(points, ends_m, BASE_M / 2) / chord[index])).max()
        # A straight meets a coarsely drawn corner at an angle like those inside the corner.
        allowed_rad = STRAIGHT_RAD + np.quantile(np.abs(turns_rad(points)), 0.9) * (usual_m > BASE_M / 2)
        too_long = index == last and gap_m[index] > MAX_GAP * along_m[-1]
        if kink_rad > allowed_rad or too_long:
            cause = (
                f"the loop is open: the last point is {gap_m[index]:,.0f} m from the first"
                if index == last
                else f"part of the lap is missing: the next point is {gap_m[index]:,.0f} m away, round a bend"
            )
            raise InputError(source, cause, survey.place(int(index)))
    if gap_m[last] > 2.5 * usual_m and gap_m[last] > 1.1 * gap_m[:last].max():
        warnings.append(
            f"the loop was open; the {gap_m[last]:.0f} m from its end to its start were filled in"
        )


def _at(points: Points, at_m: Floats) -> Points:
    along_m = distances_m(points)
    return np.asarray(np.interp(at_m, along_m[:-1], points, period=along_m[-1]))


def _headings(points: Points, at_m: Floats, base_m: float = BASE_M) -> Points:
    """Unit vectors along the line."""
    return np.asarray(np.exp(1j * np.angle(_at(points, at_m + base_m / 2) - _at(points, at_m - base_m / 2))))
