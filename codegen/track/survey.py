"""What a file of points says about a track, before any repair."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from codegen.track.line import Points
from codegen.track.relief import Levels
from controller.arrays import Floats
from controller.config.track import LineKind
from controller.model.track.anchor import Anchor


@dataclass(frozen=True)
class Landmark:
    point: complex
    marker: float | None = None  # the share of the lap that the file gives beside the coordinates
    side: int = 0  # of a corner: 1 to the left, -1 to the right, 0 if not stated


@dataclass(frozen=True)
class Landmarks:
    finish: Landmark | None = None
    pit_entry: Landmark | None = None
    pit_exit: Landmark | None = None
    corners: tuple[Landmark, ...] = ()


@dataclass(frozen=True, eq=False)
class Survey:
    points: Points
    numbers: NDArray[np.int64]  # where each point stands in the file
    counted_in: str  # what those numbers count: "line" or "point"
    kind: LineKind  # what such a file usually holds
    widths_m: Floats | None = None  # from each point to the left edge and to the right edge
    landmarks: Landmarks = Landmarks()
    anchor: Anchor | None = None  # where the points lie on the earth, if the file says
    times_s: Floats | None = None  # of each point, if they were recorded
    may_start_at_line: bool = True  # a receiver's raw log starts wherever it was switched on
    assumed_finish: str = ""  # where the finish line was put, in an outing that marks none
    levels: Levels | None = None  # with points of their own, which no repair touches

    def place(self, index: int | np.integer) -> str:
        return f"{self.counted_in} {self.numbers[index]}"

    def only(self, kept: NDArray[np.bool_] | NDArray[np.int64] | slice) -> "Survey":
        widths_m = None if self.widths_m is None else self.widths_m[kept]
        times_s = None if self.times_s is None else self.times_s[kept]
        return replace(
            self, points=self.points[kept], numbers=self.numbers[kept], widths_m=widths_m, times_s=times_s
        )


def some_of(places: list[str]) -> str:
    """The first few of many places, for a warning."""
    return ", ".join(places[:3]) + (f" and {len(places) - 3} more" if len(places) > 3 else "")
