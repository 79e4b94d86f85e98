"""The binding to the dynamic programme in C. codegen/c/boxlap_lookahead.h documents its terms."""

from collections.abc import Sequence
from ctypes import POINTER, Structure, c_double, c_int, c_void_p
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.model.library import SolverError, Status, c_fields, load_library
from controller.model.maps.curves import MOST_WAKE, PRICE_SHARES, WAKE_GAP_S

MOST_CARS = 6  # matches BL_CARS
MOST_LEGS = 63  # matches BL_HORIZON
_COARSEST_STEP_S = 2.0


class Move(IntEnum):
    DRIVE = 0
    OVERTAKE = 1
    BLOCK = 2


class Start(NamedTuple):
    weight: float
    delay_s: float
    ahead: int


@dataclass(eq=False, slots=True)
class Horizon:
    legs: Floats  # as `legs_of` gives them
    rivals_s: Floats  # [car, mini-sector's start]
    leaves: Floats  # [car, mini-sector]
    starts: Sequence[Start]
    blockable: int = 0
    wake_shares: Sequence[float] = (1.0,) * MOST_CARS
    attacked: int = -1
    blocked: int = -1


@dataclass(frozen=True)
class Conduct:
    """What holds for a whole race."""

    log_odds_per_s: float
    min_gap_s: float
    off_line_s: float
    crawling_s: float
    reach_s: float
    wake_fade_s: float
    eased_share: float
    step_s: float
    exhaustive_legs: int


class Prospect(NamedTuple):
    time_s: float
    energy_s: float
    later_s: float
    success: float
    wake: float


@dataclass(frozen=True, eq=False)
class Prospects:
    """Indexed [move, drive]."""

    values: list[list[list[float]]]

    def of(self, move: Move, drive: int) -> Prospect:
        return Prospect(*self.values[move][drive])

    @property
    def totals_s(self) -> list[list[float]]:
        return [[each[0] + each[1] + each[2] for each in drives] for drives in self.values]


def legs_of(log_odds: Floats, time_s: Floats, energy_s: Floats) -> Floats:
    """One row for each mini-sector. The last two are indexed [mini-sector, air, drive]."""
    return np.column_stack([log_odds, time_s.reshape(len(log_odds), -1), energy_s.reshape(len(log_odds), -1)])


class _CStart(Structure):
    _fields_ = (("weight", c_double), ("delay_s", c_double), ("ahead", c_int))


class _CHorizon(Structure):
    _fields_ = (
        *c_fields(c_int, "legs cars starts"),
        *c_fields(c_void_p, "leg rival_s leaves"),
        ("wake_share", c_double * MOST_CARS),
        ("start", POINTER(_CStart)),
        *c_fields(c_int, "blockable attacked blocked exhaustive_legs"),
        *c_fields(c_double, "log_odds_per_s min_gap_s off_line_s crawling_s reach_s"),
        *c_fields(c_double, "wake_gap_s wake_fade_s most_wake eased_share step_s"),
    )


class Programme:
    def __init__(self, library: Path, conduct: Conduct) -> None:
        self._solve = load_library(library).bl_look_ahead
        self._solve.argtypes = [POINTER(_CHorizon), c_void_p]
        self._step_s, self._given = (
            conduct.step_s,
            _CHorizon(wake_gap_s=WAKE_GAP_S, most_wake=MOST_WAKE, **vars(conduct)),
        )
        # The library reads and writes these, whose addresses are slow to look up.
        self._legs = np.empty((MOST_LEGS, 1 + 4 * len(PRICE_SHARES)))
        self._rivals_s, self._leaves = np.empty((2, MOST_CARS * (MOST_LEGS + 1)))
        self._values = np.empty((len(Move), len(PRICE_SHARES), len(Prospect._fields)))
        self._given.leg, self._given.rival_s, self._given.leaves, self._output = (
            each.ctypes.data for each in (self._legs, self._rivals_s, self._leaves, self._values)
        )

    def prospects(self, horizon: Horizon) -> Prospects:
        legs, cars, given = len(horizon.legs), len(horizon.rivals_s), self._given
        if horizon.rivals_s.shape != (cars, legs + 1) or horizon.leaves.shape != (cars, legs):
            raise ValueError("the arrays of a horizon do not fit each other")
        if legs > MOST_LEGS or cars > MOST_CARS:
            raise SolverError(Status.BAD_INPUT.name.lower())
        self._legs[:legs] = horizon.legs
        self._rivals_s[: horizon.rivals_s.size] = horizon.rivals_s.ravel()
        self._leaves[: horizon.leaves.size] = horizon.leaves.ravel()
        given.legs, given.cars, given.starts, given.step_s = legs, cars, len(horizon.starts), self._step_s
        given.wake_share = tuple(horizon.wake_shares)
        given.start = (_CStart * given.starts)(*horizon.starts)
        given.blockable, given.attacked, given.blocked = horizon.blockable, horizon.attacked, horizon.blocked
        while (
            status := self._solve(given, self._output)
        ) == Status.LIMIT and given.step_s < _COARSEST_STEP_S:
            given.step_s *= 2
        if status != Status.OK:
            raise SolverError(Status(status).name.lower())
        return Prospects(self._values.tolist())
