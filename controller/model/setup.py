"""All that the controller is given before the start."""

from dataclasses import dataclass
from pathlib import Path

from controller.config.cautions import Cautions
from controller.config.race import PlannerLimits, Racecraft
from controller.config.rules import Rules
from controller.model.maps.maps import Maps
from controller.model.odds import Odds
from controller.model.track.circuit import Circuit
from controller.model.track.grid import Grid, LapKind
from controller.model.vehicle.battery import Pack
from controller.model.vehicle.parameters import Vehicle


@dataclass(frozen=True, eq=False)
class Setup:
    duration_s: float
    vehicle: Vehicle
    pack: Pack
    circuit: Circuit
    grid: Grid
    maps: Maps
    odds: Odds
    rules: Rules
    cautions: Cautions
    racecraft: Racecraft
    limits: PlannerLimits
    library: Path  # libboxlap
    as_published: bool = False  # the paper's method, with none of our additions: Problem 1 plans

    @property
    def rolling_start_mps(self) -> float:
        return float(self.maps.reference.profile(LapKind.BASE, self.usual_pace).speed_mps[0])

    @property
    def usual_pace(self) -> float:
        """The pace at which a joule wins as much time on track as it costs on the charger."""
        return self.maps.reference.pace_at_price(1 / self.pack.peak_power_w)
