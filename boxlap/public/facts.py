"""What a race's files say, to read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, repr=False)
class Table:
    """The keys of a TOML file as attributes, with their defaults filled in."""

    _keys: Mapping[str, Any]

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._keys:
            raise AttributeError(f"the file has no key {key!r}")
        return _with_tables(self._keys[key])

    def __dir__(self) -> list[str]:
        return list(self._keys)

    def __repr__(self) -> str:
        return f"Table({self._keys})"


def _with_tables(value: object) -> object:
    if isinstance(value, list):
        return tuple(map(_with_tables, value))
    return Table(value) if isinstance(value, dict) else value


@dataclass(frozen=True)
class Pack:
    """The battery. Energies are what it holds, from zero to its capacity."""

    capacity_j: float
    min_j: float
    max_j: float
    reserve_j: float
    reserve_sigmas: float
    connect_s: float
    peak_power_w: float  # of the charger


@dataclass(frozen=True, eq=False)
class Circuit:
    """Places are fractions of the lap from the finish line. The arrays sample the lap at even steps."""

    name: str
    length_m: float
    x_m: NDArray[np.float64]
    y_m: NDArray[np.float64]
    curvature_1pm: NDArray[np.float64]  # positive to the left
    typical_speed_mps: NDArray[np.float64]  # of a generic GT car
    sector_ends: tuple[float, ...]
    pit_entry: float
    pit_exit: float
    pit_speed_mps: float
    timing_loops: tuple[float, ...]
    warnings: tuple[str, ...]  # what was repaired or assumed on loading
    typical_lap_s: float

    @property
    def sectors(self) -> int:
        return len(self.sector_ends)
