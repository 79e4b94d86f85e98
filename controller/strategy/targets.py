"""What the strategy asks of the car, and the other choices that it has priced."""

from dataclasses import dataclass
from typing import NamedTuple

from controller.model.energy import Journey
from controller.model.ledger import NO_WORK, Work
from controller.model.messages import Observation
from controller.model.rules import Rule
from controller.model.track.grid import LapKind
from controller.strategy.plan import Plan, RaceState


@dataclass(frozen=True)
class LapTarget:
    plan: Plan  # its laps count from the start of this lap
    state: RaceState  # that the plan was made from
    kind: LapKind
    pace: float
    ends_s: float  # when the lap should end, were it to stay out
    reserve_j: float = 0.0  # that the plan holds back

    def journey(self, takes_the_flag: bool) -> Journey:
        if self.plan.stops:
            return Journey(self.kind, None if self.kind.to_box else LapKind.IN)
        return Journey(self.kind, LapKind.BASE if takes_the_flag and self.plan.total_laps > 1 else None)


@dataclass(frozen=True)
class SectorTarget:
    lap: LapTarget
    pace: float  # that still meets the lap's target from here
    spare_j: float  # the most extra energy that this mini-sector may take


class Harm(NamedTuple):
    """Less is better, in this order."""

    runs_dry: bool = False
    broken_rules: int = 0


@dataclass(frozen=True)
class StopLap:
    """A lap for the next stop."""

    target: SectorTarget
    cost_s: float  # over the plan
    out_lap: int
    leaves_s: float


@dataclass(frozen=True)
class Outcome:
    """Of a choice at the last call, to the end of the race."""

    target: SectorTarget
    harm: Harm
    cost_s: float  # only differences mean anything


@dataclass(frozen=True)
class LastCall:
    stop: Outcome
    stay_out: Outcome
    harm_if_late: Harm  # of staying out, if traffic or a caution then costs more than expected


@dataclass(frozen=True)
class Strategy:
    """All that the later stages may choose from, so that none of them has to plan."""

    target: SectorTarget
    stop_laps: tuple[StopLap, ...] = ()  # as a lap starts with a stop near: the plan's, then its neighbours
    last_call: LastCall | None = None  # there, if anything could call for a change
    is_ordered: bool = False  # the crew has said whether this lap ends in the box


@dataclass(frozen=True)
class Departure:
    """The car as the plan has it leave its box."""

    leaving: Observation
    pace: float
    stint_laps: float
    most_cut_s: float  # by which it could leave sooner
    power_w: float | None = None  # the most that it asks of the charger until then


@dataclass(frozen=True)
class Stay:
    """The rest of a stop, or the part of it until the next reading of the charger."""

    charge_s: float
    then_leave: bool
    power_w: float | None = None  # the most to ask of the charger
    departure: Departure | None = None  # if the traffic at the pit exit can be foreseen
    work: Work = NO_WORK
    then_stand_s: float = 0.0  # unplugged; the safety check sets it


class Prospect(NamedTuple):
    """What the rest of the race holds."""

    strands: bool
    broken: tuple[Rule, ...]
