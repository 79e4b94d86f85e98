"""Takes the positions, and the finish line if it is marked, from a data logger's file."""

from pathlib import Path

import numpy as np

from codegen.telemetry.load import NMEA_SUFFIXES, load_log
from codegen.telemetry.log import Log, Quantity
from codegen.telemetry.trace import stated_finish
from codegen.track.geodesy import Plane
from codegen.track.limits import MIN_POINTS
from codegen.track.relief import Levels
from codegen.track.survey import Landmark, Landmarks, Survey
from controller.config.track import LineKind
from controller.errors import InputError


def read_log(path: Path, warnings: list[str]) -> Survey:
    return survey_of_log(load_log(path), warnings)


def survey_of_log(log: Log, warnings: list[str]) -> Survey:
    warnings += log.warnings
    degrees = log.positions_deg()
    fixed = np.isfinite(degrees.sum(axis=1))
    if fixed.sum() < MIN_POINTS:
        raise InputError(log.source, f"holds no whole lap: only {fixed.sum()} rows have a position")
    is_nmea = log.source.suffix.lower() in NMEA_SUFFIXES
    # A sentence names its hemispheres, so its latitude and longitude cannot be swapped.
    plane = Plane.at_middle(degrees[fixed]) if is_nmea else Plane.under(degrees[fixed], log.source, warnings)
    points = plane.points(degrees)
    line = None if log.finish_line_deg is None else plane.points(log.finish_line_deg)
    finish = stated_finish(log, points, line)
    height = log.find(Quantity.HEIGHT)
    survey = Survey(
        points,
        log.lines,
        "fix" if is_nmea else "line",
        LineKind.RACING,
        landmarks=Landmarks(None if finish is None else Landmark(finish)),
        anchor=plane.anchor,
        times_s=log.times_s,
        may_start_at_line=not is_nmea,
        levels=Levels(points, height.in_base_unit) if height else None,
    )
    return survey.only(fixed)
