"""The sizes of track and file that are accepted."""

from pathlib import Path

from controller.errors import InputError

LIMIT_MB = 20
MIN_POINTS = 12
MAX_POINTS = 200_000
MIN_LENGTH_M = 300.0  # a short kart track
MAX_LENGTH_M = 30_000.0  # the longest layout of the Nürburgring is about 26 km


def check_length(length_m: float, source: Path, place: str = "") -> None:
    if not MIN_LENGTH_M <= length_m <= MAX_LENGTH_M:
        raise InputError(
            source,
            f"the lap is {length_m:,.6g} m long, outside the limits of {MIN_LENGTH_M:,.0f} to "
            f"{MAX_LENGTH_M:,.0f} m; check the units",
            place,
        )


def check_count(points: int, source: Path) -> None:
    if not MIN_POINTS <= points <= MAX_POINTS:
        cause = f"has {points:,} usable points; a track needs from {MIN_POINTS} to {MAX_POINTS:,}"
        raise InputError(source, cause)
