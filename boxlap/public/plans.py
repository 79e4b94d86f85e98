"""A plan for the rest of the race."""

from dataclasses import dataclass
from enum import StrEnum

from boxlap.public.messages import NO_WORK, Work


class PlanStatus(StrEnum):
    OPTIMAL = "optimal"
    LIMIT = "limit"  # the search met its node or time limit; `gap_laps` says what it may have missed
    BREAKS_RULES = "breaks_rules"  # no plan keeps every rule; this one finishes, and `broken` says how
    GET_HOME = "get_home"  # no plan fits the energy; this one reaches the pits on the least
    FALLBACK = "fallback"  # the solver gave nothing; this plan comes from the dynamic programme alone
    EVEN_SPLIT = "even_split"  # the baseline's, which no solver made


class Rule(StrEnum):
    """The rules that a plan may have to break."""

    MAX_STINT_TIME = "max_stint_time"
    MIN_STOPS = "min_stops"
    PIT_LANE = "pit_lane"  # the window, a closed period, or race control's closure
    MAX_STOPS = "max_stops"
    DRIVER_TIME = "driver_time"  # a driver's `max_time`, `max_spell` or `min_rest`
    DRIVER_MIN_TIME = "driver_min_time"
    DRIVER_CHANGE = "driver_change"
    ENERGY_LIMIT = "energy_limit"  # `max_stint_kwh` or `max_race_kwh`


class Method(StrEnum):
    """The search that settled a plan."""

    BRANCH_AND_BOUND = "branch_and_bound"
    SWEEP = "sweep"  # the dynamic programme
    ONE_PACE = "one_pace"
    CONE_PROGRAM = "cone_program"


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
    lap_j: float = 0.0  # what the car is to use on each lap, but for the in-lap and the out-lap
    lap_time_s: float = 0.0  # and that lap's time
    standing_s: float = 0.0  # in the box after the stint: `charge_s`, and plugging in if that is still to do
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
    battery_heat_s_per_j: float = 0.0  # the race time that one more joule of heat in it would cost
    motor_heat_s_per_j: float = 0.0

    @property
    def stops_this_lap(self) -> bool:
        return self.stops > 0 and self.stints[0].laps == 1

    @property
    def total_laps(self) -> float:
        """To the flag, which may fall after the time limit."""
        return sum(stint.laps for stint in self.stints)
