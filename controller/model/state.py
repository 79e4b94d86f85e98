"""The state of our car and of its race, as the planner, the rollouts and the safety check share it."""

import math
from dataclasses import dataclass, field, replace

from controller.config.tuning import TUNING
from controller.model.heat import NONE, UNITY, PerPart, ThermalParts
from controller.model.ledger import Ledger
from controller.model.orders import StandingOrders


@dataclass(frozen=True)
class ParameterEstimate:
    """The real car over its model: a factor of 1 is a car that does as its file says."""

    consumption: float = 1.0
    lap_time: float = 1.0
    charging: float = 1.0  # of the power
    consumption_sd: float = TUNING.consumption_sd
    scatter_j: float = 0.0  # the standard deviation of one mini-sector's energy, from lap to lap
    late_s: float = 0.0  # the most that a recent green lap has lost to its plan, as in traffic
    cooling: PerPart = UNITY
    gauge: float = 1.0  # what the battery's level falls by, for each joule that is metered

    @property
    def drain(self) -> float:
        """What the battery's level falls by, for each joule of the model's."""
        return self.consumption * self.gauge


@dataclass(frozen=True)
class RaceEnd:
    limit_s: float  # the time limit
    laps: int | None  # the leader's, in a race by laps
    due_s: float  # the time limit, or the leader's finish in a race by laps if that is sooner
    flag_delay_s: float = 0.0  # from then until the leader takes the flag


@dataclass(frozen=True)
class PlanningContext:
    """What a plan rests on, beside the car's time, place and energy."""

    end: RaceEnd
    parameters: ParameterEstimate = ParameterEstimate()
    reserve_j: float = 0.0  # on top of the car file's
    stops_made: int = 0
    stint_began_s: float = 0.0
    lane_opens_s: float | None = None  # while race control has the pit lane closed: when it should open
    temperature_c: PerPart | None = None  # None for a car without heat
    margin_k: PerPart = NONE  # that a plan keeps below `max_c`
    ledger: Ledger = field(default_factory=Ledger)
    stint_lap: int = 1  # the first of this stint
    penalty_s: float = 0.0  # still to serve
    orders: StandingOrders = field(default_factory=StandingOrders)
    # From the ledger:
    crew: float = 1.0  # the driver's and the tyres' share of `parameters.lap_time`
    driver_until_s: float = math.inf
    least_j: float = -math.inf  # the level at which the car has used all the energy that the rules allow

    def safe_c(self, thermal: ThermalParts) -> PerPart:
        """The limits that the safety check keeps. A plan's are lower, so that it is seldom overruled."""
        each = zip(thermal, self.margin_k, strict=True)
        return PerPart(*(part.max_c - margin_k / 2 if part else math.inf for part, margin_k in each))

    def power_share(self, thermal: ThermalParts) -> float:
        return thermal.power_share(self.temperature_c) if self.temperature_c else 1.0

    def warmed(self, thermal: ThermalParts, heat_j: PerPart, time_s: float) -> "PlanningContext":
        """After a drive on which the model makes this heat."""
        if self.temperature_c is None:
            return self
        real_j, cooling = heat_j.times(self.parameters.consumption), self.parameters.cooling
        return replace(self, temperature_c=thermal.after_c(self.temperature_c, real_j, time_s, cooling))
