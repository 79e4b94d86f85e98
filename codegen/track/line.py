"""Geometry of a closed line. Points are complex numbers, east + i north, in metres.

Only numpy is used: every command loads a track, and importing scipy takes longer than all of this.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats

Points = NDArray[np.complex128]

STEP_M = 2.0


@dataclass(frozen=True, eq=False)
class Line:
    """A closed line, sampled at even steps."""

    points: Points
    curvature_1pm: Floats  # positive to the left
    length_m: float

    @classmethod
    def through(cls, points: Points, step_m: float = STEP_M) -> Self:
        """The smooth line through points that may be unevenly spaced. It starts at the first."""
        chord = chords(points)
        chord_m, turn = np.abs(chord), turns_rad(points)
        # Each point's turn is shared between its two chords as on the circle through the three points.
        leaving = turn * chord_m / (chord_m + np.roll(chord_m, 1))
        arriving = np.roll(turn - leaving, -1)
        arc_m = chord_m / np.sinc((leaving + arriving) / (2 * np.pi))
        knots_m = np.concatenate([[0.0], np.cumsum(arc_m)])
        length_m = float(knots_m[-1])
        along_m = np.linspace(0.0, length_m, samples(length_m, step_m), endpoint=False)
        span = np.searchsorted(knots_m, along_m, side="right") - 1
        t = (along_m - knots_m[span]) / arc_m[span]
        # Cubic Hermite interpolation, in the frame where the chord runs from 0 to 1.
        start = (arc_m / chord_m * np.exp(-1j * leaving))[span]
        end = (arc_m / chord_m * np.exp(1j * arriving))[span]
        shape = t * t * (3 - 2 * t) + t * (1 - t) * ((1 - t) * start - t * end)
        curvature = 2 * turn / (arc_m + np.roll(arc_m, 1))
        return cls(
            points[span] + chord[span] * shape,
            np.interp(along_m, knots_m[:-1], curvature, period=length_m),
            length_m,
        )

    @property
    def step_m(self) -> float:
        return self.length_m / len(self.points)

    def place_of(self, point: complex) -> float:
        """The share of the lap at which the line passes nearest to a point."""
        share, distance_m = project(self.points, point)
        nearest = int(np.argmin(distance_m))
        return float((nearest + share[nearest]) / len(self.points) % 1.0)

    def point_at(self, place: float) -> complex:
        count = len(self.points)
        return complex(np.interp(place * count, np.arange(count), self.points, period=count))

    def starting_at(self, place: float) -> "Line":
        """The same line, from the sample nearest to a place."""
        shift = -round(place * len(self.points))
        return Line(np.roll(self.points, shift), np.roll(self.curvature_1pm, shift), self.length_m)

    def reversed(self) -> "Line":
        """The same line from the same start, driven the other way."""
        return Line(np.roll(self.points[::-1], 1), -np.roll(self.curvature_1pm[::-1], 1), self.length_m)


def samples(length_m: float, step_m: float = STEP_M) -> int:
    return max(round(length_m / step_m), 8)


def chords(points: Points) -> Points:
    """From each point to the next, and from the last to the first."""
    return np.roll(points, -1) - points


def turns_rad(points: Points) -> Floats:
    """The change of heading at each point, positive to the left."""
    chord = chords(points)
    return np.asarray(np.angle(chord * np.conj(np.roll(chord, 1))))


def out_of_line_m(points: Points) -> Floats:
    """About how far each point lies to the left of the cubic through its four neighbours."""
    after_m = np.abs(chords(points))
    before_m = np.roll(after_m, 1)
    curvature = 2 * turns_rad(points) / (before_m + after_m)
    wobble = np.roll(curvature, 1) - 2 * curvature + np.roll(curvature, -1)
    return np.asarray(wobble * np.minimum(before_m, after_m) ** 2 / 6)


def normals(points: Points) -> Points:
    """Unit vectors to the left of evenly spaced points."""
    return np.asarray(1j * np.exp(1j * np.angle(np.roll(points, -1) - np.roll(points, 1))))


def distances_m(points: Points) -> Floats:
    """Along the chords to each point, and lastly back to the first."""
    return np.concatenate([[0.0], np.cumsum(np.abs(chords(points)))])


def project(points: Points, point: complex) -> tuple[Floats, Floats]:
    """For each chord, the share of it that is nearest to a point, and the distance from there."""
    chord = chords(points)
    share = np.clip(np.real((point - points) * np.conj(chord)) / np.maximum(np.abs(chord) ** 2, 1e-12), 0, 1)
    return share, np.abs(points + share * chord - point)


def low_pass(points: Points, step_m: float, wavelength_m: float) -> Points:
    """Evenly spaced points without the wiggles shorter than a wavelength.

    The gain is that of a smoothing spline that penalises the rate of change of curvature.
    """
    gain = 1 / (1 + (np.fft.fftfreq(len(points), step_m) * wavelength_m) ** 6)
    return np.asarray(np.fft.ifft(np.fft.fft(points) * gain))
