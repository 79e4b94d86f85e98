"""A plan for the rest of the race, and the state that it starts from."""

from dataclasses import dataclass
from enum import StrEnum


class PlanStatus(StrEnum):
    OPTIMAL = "optimal"
    LIMIT = "limit"  # the search met its node or time limit; `gap_laps` says what it may have missed
    GET_HOME = "get_home"  # no plan fits; this one reaches the pits on the least energy
    FALLBACK = "fallback"  # the solver gave nothing; this plan comes from the last good one and the maps


@dataclass(frozen=True)
class RaceState:
    """The car at the finish line."""

    time_left_s: float
    energy_j: float
    kinetic_j: float  # in the car's speed
    flag_delay_s: float = 0.0  # from the time limit until the leader takes the flag


@dataclass(frozen=True)
class Stint:
    laps: float  # whole, except in the last stint of a race that ends at the time limit
    charge_s: float  # after the stint; zero after the last


@dataclass(frozen=True)
class Plan:
    status: PlanStatus
    laps: float  # the distance still to come at the time limit
    gap_laps: float
    stints: tuple[Stint, ...]
    stops: int
    finish_s: float  # from now until the last lap ends
    base_lap_j: float  # the budgets in the current stint
    in_lap_j: float  # with the kinetic energy that the lap starts with
    price_s_per_j: float  # the race time that one more joule in the battery would win
    nodes: int
    solve_ms: float

    @property
    def stops_this_lap(self) -> bool:
        return self.stops > 0 and self.stints[0].laps == 1

    @property
    def total_laps(self) -> float:
        """To the flag, which may fall after the time limit."""
        return sum(stint.laps for stint in self.stints)
