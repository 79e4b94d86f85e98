"""The race file's `[draws]`: what varies from run to run in `compare --runs`. All defaults are assumed."""

from pydantic import Field

from controller.config.schema import Table
from controller.config.world import LEAST_GRIP


class Draws(Table):
    """A spread (`_sd`) is a standard deviation, as a share of its value; zero fixes the value."""

    outcomes: bool = True  # of attempts to pass and to block; otherwise each takes its likeliest

    rival_pace_sd: float = Field(default=0.003, ge=0, le=0.05)  # of a rival's pace over the race
    rival_lap_sd: float = Field(default=0.003, ge=0, le=0.05)  # and of each of its laps

    # For each hour of green. A recorded field keeps its own cautions instead.
    yellows_per_hour: float = Field(default=0.4, ge=0, le=20)
    safety_cars_per_hour: float = Field(default=0.3, ge=0, le=20)
    reds_per_hour: float = Field(default=0.02, ge=0, le=20)
    code_60s_per_hour: float = Field(default=0.0, ge=0, le=20)
    caution_length_sd: float = Field(default=0.4, ge=0, le=1)  # about the lengths of `[cautions]`, and below

    # What `[world]` can state. Each kind is drawn only if the race file states none of it.
    slow_zones_per_hour: float = Field(default=0.0, ge=0, le=20)
    slow_zone_s: float = Field(default=240.0, gt=0, le=7200)
    slow_zone_kmh: float = Field(default=60.0, ge=20, le=200)
    showers_per_hour: float = Field(default=0.0, ge=0, le=20)
    shower_s: float = Field(default=1800.0, gt=0, le=86_400)
    shower_grip: float = Field(default=0.75, ge=LEAST_GRIP, le=1)  # of the usual grip
    penalties_per_hour: float = Field(default=0.0, ge=0, le=20)
    penalty_s: float = Field(default=10.0, gt=0, le=600)

    # The simulated car, as multiples of what it would otherwise have.
    energy: float = Field(default=1.0, ge=0.5, le=2)  # from the battery, for the same driving
    energy_sd: float = Field(default=0.02, ge=0, le=0.2)
    charging: float = Field(default=1.0, ge=0.2, le=2)  # power, at every state of charge
    charging_sd: float = Field(default=0.03, ge=0, le=0.2)
    grip: float = Field(default=1.0, ge=0.5, le=2)
    grip_sd: float = Field(default=0.01, ge=0, le=0.2)
    cooling: float = Field(default=1.0, ge=0, le=2)  # of the battery and the motor alike
    cooling_sd: float = Field(default=0.05, ge=0, le=0.2)
