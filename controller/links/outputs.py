"""What Boxlap tells the car."""

from dataclasses import dataclass

from controller.config.cautions import Caution
from controller.model.decision import Action, Interaction, Source
from controller.model.ledger import NO_WORK, Work
from controller.model.orders import OrderKind

PROFILE_NODES = 51
RIVAL_CHARACTERS = 5


@dataclass(frozen=True, slots=True)
class SectorCommand:
    """How to drive one mini-sector."""

    lap: int  # from 1
    sector: int  # from 0
    valid: bool
    target_mps: tuple[float, ...] = ()  # at PROFILE_NODES nodes; an invalid command needs none
    lap_energy_j: float = 0.0
    lap_time_s: float = 0.0
    box: bool = False
    wait_for_flag: bool = False
    must_save: bool = False
    action: Action | None = None
    interaction: Interaction | None = None
    rival: str = ""
    source: Source = Source.SOLVER


@dataclass(frozen=True, slots=True)
class DriverCue:
    target_mps: float
    lift: bool
    valid: bool
    charge_left_s: float = 0.0  # a countdown, for a car that has no race clock
    caution: Caution | None = None
    pit_closed: bool = False


@dataclass(frozen=True, slots=True)
class NextStop:
    """As planned. With no stop left, the numbers are zero."""

    valid: bool
    stops_left: int = 0
    lap: int = 0  # that ends in the box
    charge_s: float = 0.0
    leave_soc: float = 0.0


@dataclass(frozen=True, slots=True)
class ChargeOrder:
    lap: int  # the lap that follows the stop
    stop_at_s: float  # race time
    final: bool  # leave then; otherwise another order follows
    valid: bool
    action: Action | None = None  # at the pit exit
    rival: str = ""
    power_w: float | None = None  # the most to charge at; None for all that the battery takes
    end_at_s: float | None = None  # when charging ends, if the car then stands until `stop_at_s`


@dataclass(frozen=True, slots=True)
class StopWork:
    """For the crew: the next stop or, in the box, this one."""

    valid: bool
    lap: int = 0  # that ends in the box; 0 with no stop left
    work: Work = NO_WORK
    standing_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    """The reply to an order."""

    number: int  # the sender's; a frame holds its low 8 bits
    kind: OrderKind
    accepted: bool
    from_wall: bool


@dataclass(frozen=True, slots=True)
class Heartbeat:
    valid: bool
    can_ok: bool = False
    gps_ok: bool = False
    timing_ok: bool = False
    solver_ok: bool = False
    fallback: bool = False


Output = SectorCommand | DriverCue | NextStop | ChargeOrder | StopWork | Acknowledgement | Heartbeat
