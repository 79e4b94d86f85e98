"""The state of our car and of its race, as the planner, the rollouts and the safety check share it."""

from dataclasses import dataclass

from controller.config.tuning import TUNING


@dataclass(frozen=True)
class ParameterEstimate:
    """The real car over its model: a factor of 1 is a car that does as its file says."""

    consumption: float = 1.0
    lap_time: float = 1.0
    charging: float = 1.0  # of the power
    consumption_sd: float = TUNING.consumption_sd
    scatter_j: float = 0.0  # the standard deviation of one mini-sector's energy, from lap to lap
    late_s: float = 0.0  # the most that a recent green lap has lost to its plan, as in traffic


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
