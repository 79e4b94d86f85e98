"""The race file's `[cautions]`: how a neutralised race is run."""

from enum import StrEnum

from pydantic import Field

from controller.config.schema import Table

CLOSING_UP = 1.3  # times the safety car's speed: that of a car on its way to the tail of the queue


class Caution(StrEnum):
    """No car may pass another under any of these."""

    YELLOW = "full_course_yellow"  # every car keeps to a speed limit
    SAFETY_CAR = "safety_car"  # the cars queue behind it
    RED = "red"  # the cars stop at the end of their lap, and the clock runs on
    CODE_60 = "code_60"  # every car keeps to 60 km/h, so the gaps stay as they are


class Cautions(Table):
    react: bool = True  # if not, the car slows and does not pass, but plans each lap as if it were green
    yellow_kmh: float = Field(default=80.0, ge=30, le=200)
    safety_car_kmh: float = Field(default=110.0, ge=30, le=250)
    code_60_kmh: float = Field(default=60.0, ge=20, le=200)
    # How long each is expected to last.
    yellow_s: float = Field(default=180.0, gt=0, le=7200)
    safety_car_s: float = Field(default=480.0, gt=0, le=7200)
    red_s: float = Field(default=900.0, gt=0, le=7200)
    code_60_s: float = Field(default=420.0, gt=0, le=7200)
    length_sd: float = Field(default=0.5, ge=0, le=2)  # of the logarithm of a length: about a share of it
    pit_closed_s: float = Field(default=0.0, ge=0, le=7200)  # the pit lane is closed this long from the start

    def speed_mps(self, caution: Caution) -> float:
        speeds_kmh = {Caution.SAFETY_CAR: self.safety_car_kmh, Caution.CODE_60: self.code_60_kmh}
        return speeds_kmh.get(caution, self.yellow_kmh) / 3.6

    def expected_s(self, caution: Caution) -> float:
        return {
            Caution.YELLOW: self.yellow_s,
            Caution.SAFETY_CAR: self.safety_car_s,
            Caution.RED: self.red_s,
            Caution.CODE_60: self.code_60_s,
        }[caution]
