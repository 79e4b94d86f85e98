"""The maps' file: named arrays in NumPy's npz."""

import zipfile
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.model.maps.curves import TimeEnergyCurves
from controller.model.maps.fits import FinalMap, LapMap, StintMap
from controller.model.maps.maps import FitError, FitErrors, Maps
from controller.model.maps.reference import Reference

FORMAT = 2

_ERRORS = ("base_lap", "in_lap", "stint", "final_stint")
# Each stored key, and the attribute of `Maps` that it holds. A key changes only with the format.
_KEYS = {
    "reference.price_s_per_j": "reference.price_s_per_j",
    "reference.speed_mps": "reference.speed_mps",
    "reference.elapsed_s": "reference.elapsed_s",
    "reference.used_j": "reference.used_j",
    "reference.battery_heat_j": "reference.battery_heat_j",
    "reference.motor_heat_j": "reference.motor_heat_j",
    "curves.paces": "curves.paces",
    "curves.table": "curves.table",
    "curves.unsolved": "curves.unsolved",
    "base_lap.charge_s": "base_lap.charge_s",
    "base_lap.time_s": "base_lap.time_s",
    "in_lap.charge_s": "in_lap.charge_s",
    "in_lap.time_s": "in_lap.time_s",
    "stint.root": "stint.root",
    "stint.least_laps": "stint.least_laps",
    "stint.most_laps": "stint.most_laps",
    "stint.full_charge_s": "stint.full_charge_s",
    "final_stint.start_s": "final_stint.start_s",
    "final_stint.lap_s": "final_stint.lap_s",
    "final_stint.knee_laps": "final_stint.knee_laps",
    "final_stint.saving_s": "final_stint.saving_s",
    "final_stint.most_laps": "final_stint.most_laps",
    "final_stint.charge_s": "final_stint.charge_s",
    "floor_j": "floor_j",
    "arrival_j": "arrival_j",
    **{f"errors.{name}.rmse_s": f"errors.{name}.rmse_s" for name in _ERRORS},
    **{f"errors.{name}.worst_s": f"errors.{name}.worst_s" for name in _ERRORS},
    **{f"errors.{name}.longest_s": f"errors.{name}.longest_s" for name in _ERRORS},
}


def save_maps(maps: Maps, path: Path) -> None:
    np.savez(path, format=FORMAT, **{key: attrgetter(attribute)(maps) for key, attribute in _KEYS.items()})


def load_maps(path: Path) -> Maps:
    try:
        with np.load(path) as file:
            stored = dict(file)
        if stored["format"] not in (1, FORMAT):
            raise InputError(path, f"has format {stored['format']}, and this Boxlap reads 1 and {FORMAT}")
        return _maps(_from_format_1(stored) if stored["format"] == 1 else stored)
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            path, f"the maps are damaged ({error}); delete their folder to fit them again"
        ) from None


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """It holds no heat, and its car had no limit that heat could reach."""
    no_heat_j = np.zeros_like(stored["reference.used_j"])
    return stored | {
        "reference.battery_heat_j": no_heat_j,
        "reference.motor_heat_j": no_heat_j,
        "curves.paces": stored["fronts.paces"],
        "curves.table": np.insert(stored["fronts.table"], [2, 2], 0.0, axis=-1),
        "curves.unsolved": stored["fronts.unsolved"],
    }


def _maps(stored: dict[str, Any]) -> Maps:
    values = {name: stored[key] if stored[key].ndim else stored[key].item() for key, name in _KEYS.items()}

    def part(owner: str) -> dict[str, Any]:
        names = (name for name in values if name.startswith(f"{owner}."))
        return {name.removeprefix(f"{owner}."): values[name] for name in names}

    return Maps(
        reference=Reference(**part("reference")),
        curves=TimeEnergyCurves(**part("curves")),
        base_lap=LapMap(**part("base_lap")),
        in_lap=LapMap(**part("in_lap")),
        stint=StintMap(**part("stint")),
        final_stint=FinalMap(**part("final_stint")),
        floor_j=values["floor_j"],
        arrival_j=values["arrival_j"],
        errors=FitErrors(**{name: FitError(**part(f"errors.{name}")) for name in _ERRORS}),
    )
