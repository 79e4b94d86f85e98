"""The calibration file: mini-sectors and overtaking odds for one track."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from controller.config.schema import Document, Table, load_toml
from controller.errors import InputError
from controller.model.odds import Odds
from controller.model.track.circuit import Circuit
from controller.model.track.sectors import with_sectors

MAX_LOG_ODDS = 20.0
MAX_LOG_ODDS_PER_S = 50.0
SHAPE_POINTS = 11
# Both are shares of the lap's length. They let a centre line and a racing line share a calibration.
LENGTH_TOLERANCE = 0.03
SHAPE_TOLERANCE = 0.025

_Number = Annotated[float, Field(strict=True)]  # else true would be read as 1


class TrackStamp(Table):
    """What tells one track from another, whatever its name and the axes of its map."""

    name: str = ""
    length_m: float = Field(gt=0)
    # As the crow flies, from the finish line to even steps round the lap.
    shape_m: tuple[_Number, ...] = Field(min_length=SHAPE_POINTS, max_length=SHAPE_POINTS)

    @classmethod
    def of(cls, circuit: Circuit) -> "TrackStamp":
        points = circuit.x_m + 1j * circuit.y_m
        places = np.arange(1, SHAPE_POINTS + 1) / (SHAPE_POINTS + 1)
        shape_m = np.abs(np.interp(places, circuit.places, points, period=1.0) - points[0])
        return cls(name=circuit.name, length_m=round(circuit.length_m), shape_m=shape_m.round().tolist())


class Evidence(Table):
    """Where the odds came from. It is for the reader, and has no effect on a race."""

    sources: tuple[str, ...] = ()
    fitted: bool = False
    min_gap_s: float | None = None
    encounters: int = 0
    passes: int = 0
    sector_encounters: tuple[float, ...] = ()
    sector_passes: tuple[float, ...] = ()
    held_out_encounters: int = 0
    held_out_passes: int = 0
    log_loss: float | None = None
    constant_log_loss: float | None = None
    default_log_loss: float | None = None
    notes: tuple[str, ...] = ()


class CalibrationFile(Document):
    sector_ends: tuple[_Number, ...]
    log_odds: tuple[Annotated[_Number, Field(ge=-MAX_LOG_ODDS, le=MAX_LOG_ODDS)], ...]
    log_odds_per_s: float = Field(ge=0, le=MAX_LOG_ODDS_PER_S)
    track: TrackStamp
    evidence: Evidence = Evidence()


def apply_calibration(path: Path, circuit: Circuit) -> tuple[Circuit, Odds]:
    """The circuit with the file's mini-sectors, and the odds in them."""
    file = load_toml(path, CalibrationFile)
    _check_track(file.track, TrackStamp.of(circuit), path)
    calibrated = with_sectors(circuit, file.sector_ends, path)
    if len(file.log_odds) != calibrated.sectors:
        cause = f"has {len(file.log_odds)} values, but sector_ends makes {calibrated.sectors} mini-sectors"
        raise InputError(path, cause, "log_odds")
    return calibrated, Odds(file.log_odds, file.log_odds_per_s)


def _check_track(stated: TrackStamp, actual: TrackStamp, path: Path) -> None:
    def is_shape(shape_m: tuple[float, ...]) -> bool:
        return bool(np.abs(np.subtract(shape_m, actual.shape_m)).max() <= SHAPE_TOLERANCE * actual.length_m)

    if abs(stated.length_m / actual.length_m - 1) > LENGTH_TOLERANCE:
        difference = f"is {actual.length_m:,.0f} m long, not {stated.length_m:,.0f} m"
    elif is_shape(stated.shape_m):
        return
    elif is_shape(stated.shape_m[::-1]):
        difference = "runs the other way round"
    else:
        difference = "has another shape, or its finish line in another place"
    cause = (
        f"was made for {stated.name or 'another track'}, and this race's track ({actual.name}) {difference}"
    )
    raise InputError(path, f"{cause}; run boxlap calibrate for this track")
