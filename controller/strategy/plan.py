"""A plan for the rest of the race, and the state that it starts from."""

from dataclasses import dataclass, field
from enum import StrEnum

from controller.model.heat import NONE, UNITY, PerPart
from controller.model.ledger import NO_WORK, Ledger, Work
from controller.model.orders import StandingOrders
from controller.model.rules import Rule as Rule


class PlanStatus(StrEnum):
    OPTIMAL = "optimal"
    LIMIT = "limit"  # the search met its node or time limit; `gap_laps` says what it may have missed
    BREAKS_RULES = "breaks_rules"  # no plan keeps every rule; this one finishes, and `broken` says how
    GET_HOME = "get_home"  # no plan fits the energy; this one reaches the pits on the least
    FALLBACK = "fallback"  # the solver gave nothing; this plan comes from the dynamic programme alone
    EVEN_SPLIT = "even_split"  # the baseline's, which no solver made


class Method(StrEnum):
    """The last step of the search that changed a plan, in the order of bl_method."""

    BRANCH_AND_BOUND = "branch_and_bound"
    DYNAMIC_PROGRAMME = "sweep"  # as the output and stored logs name it
    ONE_PACE = "one_pace"  # a plan without a stop
    CONE_PROGRAM = "cone_program"


@dataclass(frozen=True)
class RaceState:
    """The car at the finish line: passing it, or standing in its box there."""

    time_left_s: float  # in a race by laps, until the leader finishes if that is sooner
    energy_j: float
    kinetic_j: float  # in the car's speed
    flag_delay_s: float = 0.0  # from the time limit until the leader takes the flag
    elapsed_s: float = 0.0  # the race time, which the pit window and the closed periods are in
    laps_done: int = 0
    stops_made: int = 0  # without the one that the car stands in
    stint_s: float = 0.0  # since the start, or since the car left its box
    closed_for_s: float = 0.0  # how long race control is expected to keep the pit lane closed
    stood_s: float | None = None  # in the box and plugged in: the time since the car stopped
    race_laps: int | None = None  # in place of the rules', if race control has changed them
    temperature_c: PerPart | None = None  # None for the car file's `start_c`
    ledger: Ledger | None = None  # None for that of the start
    penalty_s: float = 0.0  # still to serve
    stint_laps: int = 0  # that the present stint has done


@dataclass(frozen=True)
class Corrections:
    """The real car over its model."""

    energy: float = 1.0
    lap_time: float = 1.0
    charging: float = 1.0
    reserve_j: float = 0.0  # kept in the battery, on top of the car file's reserve
    cooling: PerPart = UNITY
    margin_k: PerPart = NONE  # kept below `max_c`
    orders: StandingOrders = field(default_factory=StandingOrders)


AS_MODELLED = Corrections()


@dataclass(frozen=True)
class Phase:
    """Laps in a row at one pace."""

    laps: float
    lap_j: float


@dataclass(frozen=True)
class Stint:
    """A plan from the box starts with a stint of no laps, whose stop is the rest of the present one."""

    laps: float  # whole, except in the last stint of a race that ends at the time limit
    charge_s: float  # plugged in after the stint, any wait for a rule included; zero after the last
    leave_j: float = 0.0  # in the battery at the end of that stop
    end_j: float = 0.0  # in the battery at the end of the stint, before that stop
    lap_j: float = 0.0  # what the real car is to use on each base lap
    lap_time_s: float = 0.0  # and that lap's time
    standing_s: float = 0.0  # in the box after the stint: `charge_s`, and all else that is still to do
    charge_w: float | None = None  # the most to ask of the charger in that stop, if heat sets a limit
    peak_battery_c: float | None = None  # in the stint and that stop; None if the car file gives no figures
    peak_motor_c: float | None = None
    phases: tuple[Phase, ...] = ()  # if heat holds the car back; `lap_j` and `lap_time_s` are their means
    driver: int | None = None  # who drives it, by place in the race file; None if that has no drivers
    work: Work = NO_WORK  # in the stop after it
    lost_s: float = 0.0  # to that stop: `standing_s` and the pit lane, against laps that pass it


@dataclass(frozen=True)
class Plan:
    status: PlanStatus
    laps: float  # the distance still to come at the time limit
    gap_laps: float
    stints: tuple[Stint, ...]
    stops: int
    finish_s: float  # from now until the last lap ends
    base_lap_j: float  # for the next base lap and the in-lap, in the model's energy: before any correction
    in_lap_j: float  # with the kinetic energy that the lap starts with
    price_s_per_j: float  # the race time that one more joule in the battery would win
    nodes: int
    solve_ms: float
    broken: tuple[Rule, ...] = ()
    runs_dry: bool = False  # no plan fits the energy: as GET_HOME says, but for a fallback too
    method: Method | None = None  # None for a fallback
    cone_solves: int = 0  # of a generated cone program
    heat_price: PerPart = NONE  # the race time that one more joule of heat would cost, in s/J

    @property
    def stops_this_lap(self) -> bool:
        return self.stops > 0 and self.stints[0].laps == 1

    @property
    def prices_a_stop(self) -> bool:
        """Whether it has one, and is near enough to the best to tell what moving it would cost."""
        return self.stops > 0 and self.status not in (PlanStatus.LIMIT, PlanStatus.EVEN_SPLIT)

    @property
    def total_laps(self) -> float:
        """To the flag, which may fall after the time limit."""
        return sum(stint.laps for stint in self.stints)
