"""All that the offline laps say about one car on one circuit, and its file."""

import zipfile
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from controller.errors import InputError
from controller.model.maps.fits import FinalMap, LapMap, StintMap
from controller.model.maps.fronts import Fronts
from controller.model.maps.reference import Reference

FORMAT = 1


@dataclass(frozen=True)
class FitError:
    """A map against minimum-time laps or stints."""

    rmse_s: float
    worst_s: float
    longest_s: float

    @property
    def rmse_share(self) -> float:
        return self.rmse_s / self.longest_s


@dataclass(frozen=True)
class FitErrors:
    base_lap: FitError
    in_lap: FitError
    stint: FitError
    final_stint: FitError


@dataclass(frozen=True, eq=False)
class Maps:
    reference: Reference
    fronts: Fronts
    base_lap: LapMap
    # Its time includes plugging in. Its budget includes `arrival_j`, and the kinetic energy at the line,
    # or a plan could start a quick in-lap at a speed that it never paid for.
    in_lap: LapMap
    stint: StintMap
    final_stint: FinalMap
    # A lap draws the battery below the level at which it ends, since braking puts energy back.
    floor_j: float  # the least energy at the end of a base lap
    arrival_j: float  # how much higher than that an in-lap must end
    errors: FitErrors

    def save(self, path: Path) -> None:
        np.savez(path, format=FORMAT, **_flatten(self, ""))

    @classmethod
    def load(cls, path: Path) -> "Maps":
        try:
            with np.load(path) as stored:
                if stored["format"] != FORMAT:
                    raise InputError(path, f"has format {stored['format']}, and this Boxlap reads {FORMAT}")
                maps: Maps = _rebuild(cls, "", stored)
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(
                path, f"the maps are damaged ({error}); delete their folder to fit them again"
            ) from None
        return maps


def _flatten(value: Any, name: str) -> dict[str, Any]:
    if not is_dataclass(value):
        return {name[1:]: value}
    parts = (_flatten(getattr(value, field.name), f"{name}.{field.name}") for field in fields(value))
    return {key: array for part in parts for key, array in part.items()}


def _rebuild(kind: Any, name: str, stored: Any) -> Any:
    if kind in (int, float):
        return kind(stored[name[1:]])
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return stored[name[1:]]
    return kind(
        **{key: _rebuild(hint, f"{name}.{key}", stored) for key, hint in get_type_hints(kind).items()}
    )
