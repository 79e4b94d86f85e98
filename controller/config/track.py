"""The track file: a table of corners and straights, or the name of a file of points."""

import math
from enum import StrEnum
from typing import Self

from pydantic import Field, model_validator

from controller.config.schema import Document, Table

MAX_SEGMENTS = 500
MIN_RADIUS_M = 4.0  # tighter than any car's turning circle
MIN_WIDTH_M = 3.0
MAX_WIDTH_M = 60.0
MAX_GRADIENT = 0.3  # the steepest circuits reach about 0.2
MAX_BANKING_DEG = 45.0

# Round numbers may miss a plain arc, or a pair of spirals, by this share of the corner's length.
_ROUNDING = 0.03


class LineKind(StrEnum):
    RACING = "racing"  # kept as driven
    CENTRE = "centre"  # the middle of the road, or a map's outline of it


class Segment(Table):
    """A straight, or a corner if it turns.

    A corner with a length or a radius is a plain arc. With both, the radius is the tightest, and the
    length beyond that of a plain arc goes into easing the curvature in and out.
    """

    name: str = ""
    length_m: float | None = Field(default=None, gt=0, le=30_000)
    left_deg: float | None = Field(default=None, gt=0, le=360)
    right_deg: float | None = Field(default=None, gt=0, le=360)
    radius_m: float | None = Field(default=None, ge=MIN_RADIUS_M, le=30_000)
    rise_m: float = 0.0  # from its start to its end; negative downhill
    # Into the corner, or on a straight to the inside of the lap; negative for an adverse camber.
    banking_deg: float = Field(default=0.0, ge=-MAX_BANKING_DEG, le=MAX_BANKING_DEG)

    @property
    def turn_rad(self) -> float:
        """Positive to the left."""
        return math.radians((self.left_deg or 0) - (self.right_deg or 0))

    @property
    def distance_m(self) -> float:
        return self.length_m or self._arc_m

    @property
    def ease_m(self) -> float:
        """The distance at each end over which curvature changes at an even rate."""
        if self.radius_m is None:
            return 0.0
        return min(max(self.distance_m - self._arc_m, 0.0), self.distance_m / 2)

    @property
    def _arc_m(self) -> float:
        return abs(self.turn_rad) * (self.radius_m or 0)

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if self.left_deg and self.right_deg:
            raise ValueError("give left_deg or right_deg, not both")
        if not self.turn_rad and self.radius_m:
            raise ValueError("a corner needs left_deg or right_deg")
        if not self.distance_m:
            raise ValueError("a straight needs length_m, and a corner length_m or radius_m")
        if abs(self.turn_rad) * MIN_RADIUS_M > self.distance_m:
            raise ValueError(f"turns on a radius under {MIN_RADIUS_M:g} m, which no car can drive")
        if abs(self.rise_m) > MAX_GRADIENT * self.distance_m:
            raise ValueError(
                f"rise_m is {self.rise_m:g} in {self.distance_m:.0f} m; the steepest is {MAX_GRADIENT:.0%}"
            )
        if self.radius_m and not 1 - _ROUNDING <= self.distance_m / self._arc_m <= 2 + 2 * _ROUNDING:
            raise ValueError(
                f"with this angle and radius, length_m must be from {self._arc_m:.0f} to "
                f"{2 * self._arc_m:.0f}, not {self.distance_m:g}"
            )
        return self


class NamedCorner(Table):
    name: str = Field(default="", max_length=60)  # its number if not given
    apex_m: float = Field(ge=0)


class Position(Table):
    """WGS 84."""

    latitude_deg: float = Field(ge=-85, le=85)
    longitude_deg: float = Field(ge=-180, le=180)


class TrackFile(Document):
    """A place is a share of the lap, or metres from the finish line where its key ends in `_m`."""

    name: str = ""
    length_m: float | None = Field(default=None, gt=0)
    reverse: bool = False
    finish_position: Position | None = None

    segments: tuple[Segment, ...] = Field(default=(), max_length=MAX_SEGMENTS)
    start_heading_deg: float | None = Field(default=None, ge=0, le=360)

    line: str | None = Field(default=None, min_length=1)
    line_kind: LineKind | None = None
    width_m: float | None = Field(default=None, ge=MIN_WIDTH_M, le=MAX_WIDTH_M)
    finish_line_m: float | None = None
    bridges: bool = False  # short loops in the line are real, and not knots
    heights: bool | None = None  # whether to use the line's; if not stated, only where they can be trusted
    banking: bool = True  # whether to use the line's

    sector_ends: tuple[float, ...] | None = None
    sector_ends_m: tuple[float, ...] | None = None
    timing_loops: tuple[float, ...] | None = None
    timing_loops_m: tuple[float, ...] | None = None
    pit_entry: float | None = None
    pit_entry_m: float | None = None
    pit_exit: float | None = None
    pit_exit_m: float | None = None
    pit_speed_kmh: float = Field(default=60, ge=20, le=150)
    corners: tuple[NamedCorner, ...] = Field(default=(), max_length=MAX_SEGMENTS)  # in place of those found

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if bool(self.segments) == bool(self.line):
            raise ValueError(
                "give either segments (corners and straights) or line (a file of points, or a log)"
            )
        for key in ("start_heading_deg",) if self.line else ("line_kind", "width_m", "finish_line_m"):
            if getattr(self, key) is not None:
                raise ValueError(f"{key} has no meaning with {'line' if self.line else 'segments'}")
        if not self.line and (key := min(self.model_fields_set & {"heights", "banking"}, default="")):
            raise ValueError(f"{key} has no meaning with segments; give each its rise_m and banking_deg")
        if self.line_kind is LineKind.RACING and self.width_m is not None:
            raise ValueError('width_m has no meaning with line_kind = "racing"')
        for key in ("sector_ends", "timing_loops", "pit_entry", "pit_exit"):
            if getattr(self, key) is not None and getattr(self, f"{key}_m") is not None:
                raise ValueError(f"give {key} or {key}_m, not both")
        return self
