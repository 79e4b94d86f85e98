"""The height and the banking of a line, from those that a file gives at its own points."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from codegen.track.line import Line, Points, normals
from controller.arrays import Floats
from controller.config.track import MAX_BANKING_DEG, MAX_GRADIENT, TrackFile
from controller.errors import InputError

SURVEY_BLUR_M = 6.0  # standard deviations of the smoothing along the lap
GPS_BLUR_M = 25.0
GPS_WANDER_M = 5.0  # a receiver's height wanders by this much on level ground
CLEAR_OF_NOISE = 6.0  # heights are trusted if the hill is this many times their scatter
LEAST_COVERED = 0.8  # of the lap

_STEP_M = 4.0
_MOST_STEPS = 4000
_MOST_PLACES = 1000
_ON_TRACK_M = 20.0
_CORNER_1PM = 1 / 500
_WRONG_WAY = -0.3  # the correlation of banking with curvature that shows the other sign convention


@dataclass(frozen=True, eq=False)
class Relief:
    """At the samples of a line. None stands for level."""

    height_m: Floats | None = None  # above the finish line
    banking_rad: Floats | None = None  # positive where the road leans to the left

    def reversed(self) -> "Relief":
        return Relief(
            None if self.height_m is None else np.roll(self.height_m[::-1], 1),
            None if self.banking_rad is None else -np.roll(self.banking_rad[::-1], 1),
        )


@dataclass(frozen=True, eq=False)
class Levels:
    """What a file gives at its points, in its order and over all its laps. NaN stands for no value."""

    points: Points
    height_m: Floats | None = None
    roll_rad: Floats | None = None  # positive where the left edge is the higher
    by_gps: bool = True


def relief_of(levels: Levels | None, line: Line, track: TrackFile, path: Path, warnings: list[str]) -> Relief:
    height_m = banking_rad = None
    if levels and levels.height_m is not None and track.heights is not False:
        if passage := _Passage.of(levels.points, levels.height_m, line):
            height_m = _height_m(passage, levels.by_gps, bool(track.heights), path, warnings)
        elif np.isfinite(levels.height_m).any() and not track.heights:
            warnings.append("too much of the lap has no height, so the track is taken as level")
    if track.heights and height_m is None:
        raise InputError(path, "has no heights for most of the lap, but the track file says heights = true")
    if levels and levels.roll_rad is not None and track.banking:
        if passage := _Passage.of(levels.points, levels.roll_rad, line):
            banking_rad = _banking_rad(passage, path, warnings)
        elif np.isfinite(levels.roll_rad).any():
            warnings.append("too much of the lap has no banking, so none is used")
    return Relief(height_m, banking_rad)


@dataclass(frozen=True, eq=False)
class _Passage:
    """Short steps along a file's points, each placed on the line. Those off the track are left out."""

    line: Line
    along_m: Floats  # of each step's middle
    step_m: Floats  # negative against the direction of driving
    value: Floats
    change: Floats

    @classmethod
    def of(cls, points: Points, values: Floats, line: Line) -> "_Passage | None":
        """None if the values leave much of the lap bare."""
        known = (
            np.isfinite(points) & (np.abs(values) < 1e6) & (np.abs(points - line.points[0]) < line.length_m)
        )
        if known.sum() < 3:
            return None
        if not np.ptp(values[known]) and not values[known][0]:  # drawing programs write zeros
            return cls(line, np.zeros(1), np.ones(1), np.zeros(1), np.zeros(1))
        points, values = _evenly(points[known], values[known])
        along_m = _along_m(points, line)
        step_m = (np.diff(along_m) + line.length_m / 2) % line.length_m - line.length_m / 2
        kept = np.abs(step_m) < 2 * np.abs(np.diff(points)) + _STEP_M
        middle_m, value = (along_m[:-1] + step_m / 2) % line.length_m, (values[1:] + values[:-1]) / 2
        passage = cls(line, middle_m[kept], step_m[kept], value[kept], np.diff(values)[kept])
        covered = passage.blurred(np.abs(passage.step_m), GPS_BLUR_M) > line.step_m / 4
        return passage if covered.mean() >= LEAST_COVERED else None

    def per_metre(self, amounts: Floats, blur_m: float) -> Floats:
        """At each sample of the line: the amounts of the steps nearby, over their length."""
        blur_m = max(blur_m, float(np.median(np.abs(self.step_m))))
        length_m = self.blurred(np.abs(self.step_m), blur_m)
        return self.blurred(amounts, blur_m) / np.maximum(length_m, 1e-3)

    def blurred(self, amounts: Floats, blur_m: float) -> Floats:
        count = len(self.line.points)
        share, sample = np.modf(self.along_m / self.line.step_m)
        before = sample.astype(int) % count
        binned = np.bincount(before, (1 - share) * amounts, count)
        binned += np.bincount((before + 1) % count, share * amounts, count)
        return _blur(binned.astype(float), blur_m / self.line.step_m)


def _evenly(points: Points, values: Floats) -> tuple[Points, Floats]:
    """The values are averaged over each step, so that thinning a dense log takes out its noise."""
    along_m = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
    ends_m = np.linspace(0, along_m[-1], int(np.clip(along_m[-1] / _STEP_M, 3, _MOST_STEPS)) + 1)
    area = np.append(0.0, np.cumsum(np.diff(along_m) * (values[1:] + values[:-1]) / 2))
    before = np.searchsorted(along_m, ends_m, side="right") - 1
    areas = (
        area[before] + (ends_m - along_m[before]) * (values[before] + np.interp(ends_m, along_m, values)) / 2
    )
    middles = np.interp((ends_m[1:] + ends_m[:-1]) / 2, along_m, points)
    return np.asarray(middles), np.diff(areas) / max(ends_m[1], 1e-9)


def _along_m(points: Points, line: Line) -> Floats:
    """Where each point lies on the line; NaN off the track. At a crossing, its heading picks the road."""
    samples = np.arange(0, len(line.points), len(line.points) // _MOST_PLACES + 1)
    places, back = line.points[samples], np.conj(-1j * normals(line.points))[samples]
    headings, along_m = np.exp(1j * np.angle(np.gradient(points))), np.empty(len(points))
    for start in range(0, len(points), 256):
        some = slice(start, start + 256)
        askew = np.abs((headings[some, None] * back).imag)
        nearest = np.argmin(np.abs(points[some, None] - places) + _ON_TRACK_M * askew**2, axis=1)
        offset = (points[some] - places[nearest]) * back[nearest]
        is_near = np.abs(offset) < _ON_TRACK_M + samples[1] * line.step_m
        along_m[some] = np.where(is_near, samples[nearest] * line.step_m + offset.real, np.nan)
    return along_m


def _blur(values: Floats, samples: float) -> Floats:
    gain = np.exp(-2 * (np.pi * samples * np.fft.rfftfreq(len(values))) ** 2)
    return np.fft.irfft(np.fft.rfft(values) * gain, len(values))


def _height_m(passage: _Passage, by_gps: bool, asked: bool, path: Path, warnings: list[str]) -> Floats | None:
    """From the mean slope at each place, which a height that drifts from lap to lap leaves alone."""
    line = passage.line
    slope = passage.per_metre(
        passage.change * np.sign(passage.step_m), GPS_BLUR_M if by_gps else SURVEY_BLUR_M
    )
    slope -= slope.mean()  # a lap ends at the height at which it began
    height_m: Floats = line.step_m * (np.cumsum(slope) - (slope + slope[0]) / 2)
    at_steps_m = np.interp(
        passage.along_m, line.step_m * np.arange(len(slope)), height_m, period=line.length_m
    )
    hill_m, scatter_m = float(np.ptp(height_m)), float(np.std(passage.value - at_steps_m))
    steepest = float(np.abs(slope).max())
    too_steep = f"the heights give a gradient of {steepest:.0%}, and the limit is {MAX_GRADIENT:.0%}"
    if asked:
        if steepest > MAX_GRADIENT:
            raise InputError(path, f"{too_steep}; check their unit")
        return height_m
    if hill_m < (GPS_WANDER_M if by_gps else 0.01):
        return None
    if steepest > MAX_GRADIENT:
        warnings.append(f"{too_steep}, so the track is taken as level")
        return None
    if hill_m < CLEAR_OF_NOISE * scatter_m:
        warnings.append(
            f"the heights scatter by {scatter_m:.1f} m on a hill of {hill_m:.1f} m, so the track is taken as "
            "level (heights = true in a track file uses them)"
        )
        return None
    if by_gps:
        warnings.append(
            f"the file's heights give a hill of {hill_m:.0f} m (heights = false in a track file levels it)"
        )
    return height_m


def _banking_rad(passage: _Passage, path: Path, warnings: list[str]) -> Floats | None:
    """Files disagree on the sign, but roads lean into their corners."""
    if not (steepest_deg := float(np.degrees(np.abs(passage.value).max()))):
        return None
    if steepest_deg > MAX_BANKING_DEG:
        limit = f"the limit is {MAX_BANKING_DEG:g}; check its unit"
        raise InputError(path, f"the banking reaches {steepest_deg:.0f} degrees, and {limit}")
    line = passage.line
    banking_rad = passage.per_metre(-passage.value * passage.step_m, SURVEY_BLUR_M)
    curvature = _blur(line.curvature_1pm, GPS_BLUR_M / line.step_m)
    if passage.value.min() >= 0 or passage.value.max() <= 0:  # only its size is given
        side = np.where(np.abs(curvature) > _CORNER_1PM, np.sign(curvature), np.sign(curvature.sum()))
        return np.asarray(np.abs(banking_rad) * _blur(side, SURVEY_BLUR_M / line.step_m))
    if banking_rad @ curvature < _WRONG_WAY * np.linalg.norm(banking_rad) * np.linalg.norm(curvature):
        warnings.append("the banking would lean out of most corners, so its sign was changed")
        return -banking_rad
    return banking_rad
