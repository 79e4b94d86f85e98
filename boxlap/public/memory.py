"""What a controller carries from one step to the next."""

from dataclasses import dataclass, field, replace

from boxlap.public.plans import Plan


@dataclass(frozen=True)
class Learned:
    """The three factors are measured over modelled, so 1 is a car that does as its file says."""

    energy: float = 1.0
    lap_time: float = 1.0
    charging: float = 1.0  # of the power
    energy_doubt: float = 0.05  # the standard deviation of `energy`
    scatter_j: float = 0.0  # and that of one mini-sector's energy, from lap to lap
    late_s: float = 0.0  # the most that a recent lap under green has lost to its plan, as in traffic

    def after_lap(self, late_s: float) -> "Learned":
        """An earlier loss fades by a tenth each lap."""
        return replace(self, late_s=max(late_s, 0.9 * self.late_s))


@dataclass(frozen=True)
class LapOrders:
    plan: Plan
    reserve_j: float  # that the plan holds back, on top of the car file's


@dataclass(kw_only=True)
class Memory:
    """A shallow copy is a snapshot. What the controller has seen of the rivals is no part of it."""

    lap: int = 0  # that the orders are for
    orders: LapOrders | None = None  # to read; the controller does not take a plan from here
    learned: Learned = field(default_factory=Learned)
    stops_made: int = 0
    stint_lap: int = 1  # the first of this stint
    stint_began_s: float = 0.0
    _whole: object = field(default=None, repr=False)  # the core's own state, which nothing may change
