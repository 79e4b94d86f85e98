"""Lift points as a driver learns them: for which corner, how far before it, and at what speed."""

from dataclasses import dataclass

from controller.model.track.circuit import Circuit, Corner
from controller.units import MPS_PER_KMH
from hil.report.corners import to_apex_m
from hil.report.planned_lap import PlannedLap

HEADERS = ("Lift for", "Before the apex (m)", "At (km/h)", "From the line (m)")


@dataclass(frozen=True)
class Lift:
    at_m: float
    speed_mps: float
    corner: Corner | None  # None on a track without corners
    before_m: float  # its apex

    @property
    def row(self) -> tuple[str, ...]:
        named = (self.corner.name, f"{round(self.before_m, -1):.0f}") if self.corner else ("", "")
        return *named, f"{self.speed_mps / MPS_PER_KMH:.0f}", f"{self.at_m:,.0f}"


def lifts_of(circuit: Circuit, lap: PlannedLap) -> list[Lift]:
    return sorted((_lift(circuit, lap, stage) for stage in lap.lifts), key=lambda each: each.at_m)


def _lift(circuit: Circuit, lap: PlannedLap, stage: int) -> Lift:
    """Its corner is the one where the car is next slowest, which may lie beyond a bend or two."""
    speed_mps, stages = lap.speed_mps, len(lap.speed_mps)
    slowest = stage
    while speed_mps[(slowest + 1) % stages] < speed_mps[slowest]:
        slowest = (slowest + 1) % stages
    at_m = float(lap.distance_m[stage])
    slowing_m = (lap.distance_m[slowest] - at_m) % circuit.length_m
    corner = min(
        circuit.corners, key=lambda each: abs(to_apex_m(circuit, each, at_m) - slowing_m), default=None
    )
    return Lift(at_m, float(speed_mps[stage]), corner, to_apex_m(circuit, corner, at_m) if corner else 0.0)
