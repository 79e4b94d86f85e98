"""What goes into the controller, and what comes out."""

from dataclasses import dataclass

from controller.arrays import Floats
from controller.config.cautions import Caution
from controller.model.decision import Decision, Source
from controller.model.ledger import NO_WORK, Work
from controller.model.orders import Order, Reply


@dataclass(frozen=True, slots=True)
class Crossing:
    """The timing feed saw a rival at a mini-sector's start. Checkpoints count these from 0, over all laps."""

    car: str
    time_s: float
    checkpoint: int


@dataclass(frozen=True, slots=True)
class PitReport:
    """The timing feed saw a rival enter or leave the pit lane."""

    car: str
    time_s: float
    in_pit: bool


Report = Crossing | PitReport


@dataclass(frozen=True, slots=True)
class SlowZone:
    """A part of the lap with a speed limit and no passing. One that ends before it starts holds the line."""

    start_m: float
    end_m: float
    speed_mps: float


@dataclass(frozen=True)
class Observation:
    """The car at the start of a mini-sector, or in its pit box."""

    time_s: float  # since the start of the race
    lap: int  # from 1; in the box, the lap to come
    sector: int  # from 0
    speed_mps: float
    energy_j: float
    from_box: bool = False  # this lap began in the box
    full: bool = False  # the battery takes no more charge, whatever its level
    plugged_in_s: float | None = None  # in the box: when charging began, if that was before `time_s`
    caution: Caution | None = None  # None under green
    caution_since_s: float | None = None  # when it came out, if that is known
    pit_closed: bool = False  # by race control, beside any hours that the rules give
    reports: tuple[Report, ...] = ()  # since the last observation, each car's in order
    reported_until_s: float | None = None  # where the observation looks ahead, how far the feed has got
    race_end_s: float | None = None  # the time limit as race control has it; None: as in the race file
    race_laps: int | None = None  # the same for the lap limit
    # If the battery's current is metered: all that its own reports have added to `energy_j`, from any zero.
    gauge_j: float | None = None
    # As measured when the observation was made; None without a reading that can be believed.
    battery_c: float | None = None
    motor_c: float | None = None
    temperatures_s: float | None = None  # when those were read, if that was before `time_s`
    # What is in and on the car, each counted from 0. None if it is not reported: the work is then as ordered.
    driver: int | None = None
    tyre_set: int | None = None
    pack: int | None = None
    penalty_s: float = 0.0  # all that race control has given so far, served or not
    slow_zones: tuple[SlowZone, ...] = ()
    orders: tuple[Order, ...] = ()  # since the last observation
    arrived_j: float | None = None  # in the box: the battery when the car stopped, if it has charged since

    def checkpoint(self, sectors: int) -> int:
        """Counts mini-sectors from the start of the race."""
        return (self.lap - 1) * sectors + self.sector

    @property
    def known_s(self) -> float:
        return self.time_s if self.reported_until_s is None else min(self.reported_until_s, self.time_s)


@dataclass(frozen=True, eq=False)
class Command:
    """How to drive one mini-sector."""

    target_mps: Floats  # at its nodes
    box: bool  # this lap ends in the pit box; it can change until the car must brake for the pit entry
    wait_for_flag: bool  # the battery or a rule allows no more laps, so do not cross the line before the flag
    lap_time_s: float  # the targets for the whole lap
    lap_energy_j: float
    decision: Decision | None = None
    source: Source = Source.SOLVER  # the fallback, if the plan or the decision came from the tables
    must_save: bool = False  # under a caution: the battery is short, so let a quicker queue go
    work: Work = NO_WORK  # that the crew should be ready for at the next stop
    replies: tuple[Reply, ...] = ()


@dataclass(frozen=True)
class Charge:
    """Charge for this long; then leave, or ask again."""

    charge_s: float
    then_leave: bool
    decision: Decision | None = None
    power_w: float | None = None  # the most to ask of the charger; None for all that the battery takes
    work: Work = NO_WORK  # of this stop; it is the same in each answer
    then_stand_s: float = 0.0  # unplugged, before it leaves: for a swap, the crew's work, or a rule
    replies: tuple[Reply, ...] = ()

    @property
    def source(self) -> Source:
        return self.decision.source if self.decision else Source.SOLVER
