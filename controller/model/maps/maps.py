"""All that the offline laps say about one car on one circuit."""

from dataclasses import dataclass

from controller.model.maps.curves import TimeEnergyCurves
from controller.model.maps.fits import FinalMap, LapMap, StintMap
from controller.model.maps.reference import Reference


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
    curves: TimeEnergyCurves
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
