"""What a penalty model is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass

from controller.estimation.belief import Belief
from controller.model.decision import Interaction, Option, Source
from controller.model.driving import Run
from controller.strategy.targets import SectorTarget
from controller.tactics.drive_solver import DriveSolver
from controller.tactics.encounters import NearbyCar, Schedule


@dataclass(frozen=True)
class HeldBehind:
    """The car ahead, since our last attempt on it."""

    rival: str
    lost_s: float  # before this mini-sector
    due_s: float  # when this mini-sector would end with a clear road


@dataclass(frozen=True, eq=False)
class Situation:
    """The mini-sectors to come, as planned."""

    belief: Belief
    target: SectorTarget
    planned: Run  # the first, from the speed that the car has
    schedule: Schedule
    cars: Sequence[NearbyCar]
    lost_s: float  # behind the car ahead, since our last attempt on it
    solver: DriveSolver | None  # None if the tables stand in for it


@dataclass(frozen=True, eq=False)
class Priced:
    """An interaction, with a penalty for each of its options."""

    interaction: Interaction
    rival: str
    lead_s: float
    options: tuple[Option, ...]
    source: Source
