"""From a track file of any kind to a circuit."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from codegen.telemetry.laps import MAX_OFF_TRACK_M
from codegen.telemetry.load import NMEA_SUFFIXES
from codegen.track.corners import corners_of
from codegen.track.csv_points import read_csv
from codegen.track.driven import driven_line
from codegen.track.geojson import read_geojson
from codegen.track.gpx import read_gpx
from codegen.track.kml import read_kml
from codegen.track.landmarks import Layout, lay_out
from codegen.track.limits import check_length
from codegen.track.line import Line, project
from codegen.track.log_points import read_log
from codegen.track.outing import lap_of
from codegen.track.racing_line import DEFAULT_WIDTH_M, racing_line
from codegen.track.relief import Relief, relief_of
from codegen.track.segments import line_of_segments, relief_of_segments
from codegen.track.speed import typical_speed_mps
from codegen.track.survey import Landmark, Survey
from controller.config.schema import load_toml
from controller.config.track import MIN_RADIUS_M, LineKind, TrackFile
from controller.errors import InputError
from controller.model.track.anchor import Anchor
from controller.model.track.circuit import Circuit
from controller.model.track.sectors import check_pit_lane, cut_sectors, ends_of_lap, with_sectors
from controller.units import MPS_PER_KMH

PIT_LANE_HALF_M = 200.0
MAX_PIT_LANE_HALF = 0.1  # of the lap; binds below 2 km
LENGTH_TOLERANCE = 0.03  # a racing line is up to 2 % shorter than the official lap

_READERS = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), read_csv),
    **dict.fromkeys((".geojson", ".json"), read_geojson),
    **dict.fromkeys((".kml", ".kmz"), read_kml),
    ".gpx": read_gpx,
    **dict.fromkeys((".vbo", *NMEA_SUFFIXES), read_log),
}
_KINDS = ".csv, .geojson, .gpx, .kml, .kmz, .vbo or .nmea"


def load_circuit(path: Path) -> Circuit:
    """The circuit in a track TOML, a file of points, a map's outline or a log of laps."""
    if path.suffix.lower() == ".toml":
        track = load_toml(path, TrackFile)
        # A file written on Windows should work elsewhere.
        points_path = path.parent / (track.line or "").replace("\\", "/")
    elif path.suffix.lower() in _READERS:
        track, points_path = TrackFile(line=path.name), path
    else:
        raise InputError(path, f"is not a kind of track file that Boxlap reads: .toml, {_KINDS}")
    warnings: list[str] = []
    anchor = None
    if track.line:
        layout, survey = _layout_of_points(track, points_path, path, warnings)
        layout, anchor = layout.reversed() if track.reverse else layout, survey.anchor
        relief = relief_of(survey.levels, layout.line, track, points_path, warnings)
    else:
        layout = Layout(line_of_segments(track.segments, track.start_heading_deg or 0.0, path, warnings))
        relief = relief_of_segments(track.segments, layout.line, path)
        if track.reverse:
            layout, relief = layout.reversed(), relief.reversed()
    if anchor is None and (position := track.finish_position):
        finish = complex(layout.line.points[0])
        anchor = Anchor(position.latitude_deg, position.longitude_deg, finish.real, finish.imag)
    return _circuit(track, layout, relief, anchor, path, warnings)


def _layout_of_points(
    track: TrackFile, path: Path, named_by: Path, warnings: list[str]
) -> tuple[Layout, Survey]:
    reader = _READERS.get(path.suffix.lower())
    if reader is None or "\0" in str(path):
        raise InputError(named_by, f"must name a {_KINDS} file, not {track.line!r}", "line")
    survey = lap_of(reader(path, warnings), path, track.bridges, warnings)
    if survey.anchor and (position := track.finish_position):
        finish = Landmark(complex(*survey.anchor.metres(position.latitude_deg, position.longitude_deg)))
        if (off_m := project(survey.points, finish.point)[1].min()) > MAX_OFF_TRACK_M:
            raise InputError(named_by, f"lies {off_m:,.0f} m from the track", "finish_position")
        survey = replace(survey, landmarks=replace(survey.landmarks, finish=finish, corners=()))
    elif survey.assumed_finish and track.finish_line_m is None:
        key = "finish_position" if survey.anchor else "finish_line_m"
        warnings.append(
            f"the finish line is assumed at {survey.assumed_finish} ({key} in a track file sets it)"
        )
    return _layout(survey, track, path, named_by, warnings), survey


def _layout(survey: Survey, track: TrackFile, path: Path, named_by: Path, warnings: list[str]) -> Layout:
    line = _line(survey, track, warnings)
    check_length(line.length_m, path)
    tightest = int(np.argmax(np.abs(line.curvature_1pm)))
    if abs(line.curvature_1pm[tightest]) > 1 / MIN_RADIUS_M:
        place = survey.place(int(np.argmin(np.abs(survey.points - line.points[tightest]))))
        cause = f"the line turns on a radius under {MIN_RADIUS_M:g} m; look for noise or a point out of order"
        raise InputError(path, cause, place)
    if abs(track.finish_line_m or 0) > (1 + LENGTH_TOLERANCE) * line.length_m:
        raise InputError(named_by, f"is beyond the lap of {line.length_m:,.0f} m", "finish_line_m")
    layout = lay_out(line, survey.points, survey.landmarks, track.finish_line_m, path, warnings)
    if not layout.runs_backwards:
        return layout
    # The pit points fit the other direction. `reverse` still counts from the order in the file.
    layout = replace(layout, pit_entry=layout.pit_exit, pit_exit=layout.pit_entry)
    if "reverse" in track.model_fields_set:
        return layout
    warnings.append("the points run from pit entry to pit exit the long way, so the direction was reversed")
    return layout.reversed()


def _line(survey: Survey, track: TrackFile, warnings: list[str]) -> Line:
    kind = track.line_kind or (LineKind.CENTRE if track.width_m else survey.kind)
    if kind is LineKind.RACING:
        return driven_line(survey.points, warnings)
    if track.width_m is None and survey.widths_m is not None:
        return racing_line(survey.points, survey.widths_m)
    if track.width_m is None:
        warnings.append(f"the track is assumed {DEFAULT_WIDTH_M:g} m wide (width_m in a track file sets it)")
    return racing_line(
        survey.points, np.full((len(survey.points), 2), (track.width_m or DEFAULT_WIDTH_M) / 2)
    )


def _circuit(
    track: TrackFile, layout: Layout, relief: Relief, anchor: Anchor | None, path: Path, warnings: list[str]
) -> Circuit:
    line = layout.line
    lap_m = track.length_m or line.length_m
    if abs(line.length_m / lap_m - 1) > LENGTH_TOLERANCE:
        hint = "the units, and that latitude and longitude are not swapped" if track.line else "the segments"
        raise InputError(path, f"is {lap_m:g} but the lap is {line.length_m:.0f} m; check {hint}", "length_m")
    half_lane = min(PIT_LANE_HALF_M / line.length_m, MAX_PIT_LANE_HALF)
    loops = _ends(track.timing_loops, track.timing_loops_m, lap_m, path, "timing_loops")
    circuit = Circuit(
        name=track.name.strip() or path.stem,
        length_m=line.length_m,
        x_m=line.points.real.copy(),
        y_m=line.points.imag.copy(),
        curvature_1pm=line.curvature_1pm,
        typical_speed_mps=typical_speed_mps(line.curvature_1pm, line.step_m, relief),
        sector_ends=(1.0,),
        pit_entry=_place(track.pit_entry, track.pit_entry_m, lap_m, layout.pit_entry, 1 - half_lane),
        pit_exit=_place(track.pit_exit, track.pit_exit_m, lap_m, layout.pit_exit, half_lane),
        pit_speed_mps=track.pit_speed_kmh * MPS_PER_KMH,
        timing_loops=loops,
        warnings=tuple(warnings),
        anchor=anchor,
        height_m=relief.height_m,
        banking_rad=relief.banking_rad,
        corners=corners_of(track, line, lap_m, path),
    )
    check_pit_lane(circuit, path)
    stated = _ends(track.sector_ends, track.sector_ends_m, lap_m, path, "sector_ends")
    return with_sectors(circuit, stated or cut_sectors(circuit), path)


def _place(
    share: float | None, metres: float | None, lap_m: float, mapped: float | None, usual: float
) -> float:
    choices = (share, None if metres is None else metres / lap_m, mapped)
    return next((place for place in choices if place is not None), usual)


def _ends(
    shares: tuple[float, ...] | None, metres: tuple[float, ...] | None, lap_m: float, path: Path, key: str
) -> tuple[float, ...]:
    """Stated ends of parts of the lap as shares; none if none are stated."""
    if not metres:
        return ends_of_lap(shares, path, key) if shares else ()
    *inner, last = (end_m / lap_m for end_m in metres)
    # The last end may be the official length, which a driven line never quite matches.
    places = [*inner, 1.0 if -0.005 < last - 1 <= LENGTH_TOLERANCE else last]
    for end_m, place in zip(metres, places, strict=True):
        if not 0 < place <= 1:
            raise InputError(path, f"{end_m:g} is not on the lap of {lap_m:.0f} m", f"{key}_m")
    return ends_of_lap(places, path, f"{key}_m")
