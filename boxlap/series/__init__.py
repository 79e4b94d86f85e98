"""The ready races that `boxlap init --series` writes: a folder of race, car and track files for each."""

from pathlib import Path

from controller.errors import InputError

SERIES = ("formula-student", "formula-e", "kart-swap", "club-24h")


def series_folder(name: str) -> Path:
    if name not in SERIES:
        raise InputError("--series", f"there is no series {name!r}; choose from {', '.join(SERIES)}")
    return Path(__file__).with_name(name)
