"""Puts the finish line and the pit lane where a map's points say they are."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from codegen.telemetry.laps import MAX_OFF_TRACK_M
from codegen.track.line import Line, Points, distances_m, project
from codegen.track.survey import Landmark, Landmarks
from controller.errors import InputError

AGREE_M = 60.0  # between a marker and its point
MIN_CORNERS = 5
CLEARLY_BETTER = 1.5  # the corners must fit this many times better before the finish line is moved


@dataclass(frozen=True, eq=False)
class Layout:
    """A line from the finish line in the direction of driving, and the pit lane if it is known."""

    line: Line
    pit_entry: float | None = None
    pit_exit: float | None = None

    def reversed(self) -> "Layout":
        """Driven the other way, a car enters the pit lane by its exit."""
        entry, exit_ = (None if place is None else 1 - place for place in (self.pit_exit, self.pit_entry))
        return Layout(self.line.reversed(), entry, exit_)

    @property
    def runs_backwards(self) -> bool:
        return (
            self.pit_entry is not None and self.pit_exit is not None and self.pit_entry < 0.5 < self.pit_exit
        )


def lay_out(
    line: Line, outline: Points, marks: Landmarks, finish_m: float | None, source: Path, warnings: list[str]
) -> Layout:
    """`outline` is the file's own points, along which its markers and `finish_m` are measured."""
    ruler = _Ruler(outline, source)
    start = ruler.place_of(marks.finish, "start_finish") if marks.finish else 0.0
    shift = _marker_shift(line, ruler, marks.corners)
    if shift and finish_m is None:
        warnings.append(
            f"the corner markers fit the corners only if the lap starts {abs(shift) * ruler.length_m:.0f} m "
            f"{'after' if shift > 0 else 'before'} the point given; the finish line and pit points were "
            "moved to match (finish_line_m in a track file overrides this)"
        )
    finish = start + shift if finish_m is None else finish_m / ruler.length_m
    line = line.starting_at(line.place_of(ruler.point_at(finish)) if finish else 0.0)

    def pit_place(mark: Landmark | None, name: str) -> float | None:
        if mark is None:
            return None
        place = ruler.place_of(mark, name)
        if mark.marker is not None:
            # A point that its marker predicts was laid out from that marker, and shares its error.
            if ruler.apart_m(place, start + mark.marker) <= AGREE_M:
                place += shift
            elif ruler.apart_m(place, start + shift + mark.marker) > AGREE_M:
                warnings.append(
                    f"the {name} point lies at {(place - finish) % 1:.3f} of the lap but its marker says "
                    f"{mark.marker:.3f}; the point was used"
                )
        return line.place_of(ruler.point_at(place))

    return Layout(line, pit_place(marks.pit_entry, "pit_entry"), pit_place(marks.pit_exit, "pit_exit"))


class _Ruler:
    """Shares of the lap along a file's own points."""

    def __init__(self, points: Points, source: Path) -> None:
        self._points, self._source = points, source
        self._along_m = distances_m(points)
        self.length_m = float(self._along_m[-1])

    def place_of(self, mark: Landmark, name: str) -> float:
        share, apart_m = project(self._points, mark.point)
        nearest = int(np.argmin(apart_m))
        if apart_m[nearest] > MAX_OFF_TRACK_M:
            raise InputError(self._source, f"lies {apart_m[nearest]:,.0f} m from the track", f"{name} point")
        start_m, end_m = self._along_m[nearest : nearest + 2]
        return float(start_m + share[nearest] * (end_m - start_m)) / self.length_m

    def point_at(self, place: float) -> complex:
        return complex(
            np.interp(place * self.length_m, self._along_m[:-1], self._points, period=self.length_m)
        )

    def apart_m(self, one: float, other: float) -> float:
        return abs((one - other + 0.5) % 1 - 0.5) * self.length_m


def _marker_shift(line: Line, ruler: _Ruler, corners: tuple[Landmark, ...]) -> float:
    """The share of the lap by which the corner points miss the corners, or 0 if they do not clearly.

    Some maps place their points by lap share from the outline's first point, though the shares count
    from the real finish line. Every point is then out by the same distance, and the corners show it.
    """
    marked = [corner for corner in corners if corner.marker is not None][:100]
    if len(marked) < MIN_CORNERS:
        return 0.0
    count = len(line.points)
    # The root keeps one hairpin from outweighing several faster corners.
    bend = np.sign(line.curvature_1pm) * np.sqrt(np.abs(line.curvature_1pm))
    fit = np.zeros(count)
    for corner in marked:
        ahead = np.roll(bend, -round(line.place_of(corner.point) * count))
        fit += corner.side * ahead if corner.side else np.abs(ahead)
    shifts = np.fft.fftfreq(count)
    best = int(np.argmax(fit))
    unshifted = np.abs(shifts) * ruler.length_m <= AGREE_M
    return float(shifts[best]) if fit[best] > CLEARLY_BETTER * max(fit[unshifted].max(), 0.0) else 0.0
