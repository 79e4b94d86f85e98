"""How far the supervisor has got with its orders."""

from dataclasses import dataclass, field
from operator import attrgetter

from controller.config.cautions import Caution
from controller.core import Memory
from controller.model.ledger import NO_WORK, Work
from controller.model.messages import SlowZone
from controller.runtime.order_book import OrderBook

_NEW_END_S = 10.0  # a stopped clock moves the end all the time
_SAID = attrgetter("caution", "pit_closed", "laps", "penalty_s", "slow_zones")


@dataclass(frozen=True)
class Conditions:
    """A change in these calls for new orders at once."""

    caution: Caution | None = None
    pit_closed: bool = False
    full: bool = False
    end_s: float | None = None  # the limits, where race control's differ from the race file's
    laps: int | None = None
    penalty_s: float = 0.0
    slow_zones: tuple[SlowZone, ...] = ()

    def differ(self, other: "Conditions") -> bool:
        """In what race control has said."""
        if self.end_s is None or other.end_s is None:
            moved = self.end_s != other.end_s
        else:
            moved = abs(self.end_s - other.end_s) > _NEW_END_S
        return moved or _SAID(self) != _SAID(other)


@dataclass
class StopProgress:
    """The car's latest."""

    lap: int = 0  # that follows it
    plugged_in_s: float | None = None
    until_s: float | None = None  # by the last charge order
    is_final: bool = False
    ask_s: float = 0.0  # when the controller wants to be asked again
    due_s: float = 0.0  # of the last request
    power_w: float | None = None  # the most that the last charge order asked for
    charge_ends_s: float | None = None  # by that order, if the car then stands
    work: Work = NO_WORK
    arrived_s: float = 0.0  # when the car came to a stand
    unseen_s: float = 0.0  # how long it may have been charging by `plugged_in_s`


@dataclass
class Progress:
    """All that the supervisor remembers beside its estimate, so that a restart can go on from a copy."""

    memory: Memory = field(default_factory=Memory)
    memory_before: Memory | None = None  # the last command, while that may still be asked for again
    ordered: int = -1  # the last checkpoint that has a command
    ordered_j: float = 0.0
    ordered_early: bool = False  # for a change of flag, before its usual place
    asked_under: Conditions = field(default_factory=Conditions)
    neutralised_s: float | None = None  # the last time that a request was asked under a caution
    targets_mps: dict[int, list[float]] = field(default_factory=dict)  # of the last two commands
    checkpoint: int = -1  # that the car is in
    entered_s: float | None = None
    stop: StopProgress = field(default_factory=StopProgress)
    next_work: Work = NO_WORK  # by the last command
    orders: OrderBook = field(default_factory=OrderBook)
    is_resumed: bool = False  # and it is not yet known whether the last command can still be taken back

    def reopen(self) -> None:
        """Takes back the last command, so that it is asked for as if for the first time."""
        if self.memory_before is not None:
            self.memory, self.memory_before, self.ordered = self.memory_before, None, self.ordered - 1
            self.orders.take_back()
        self.ordered_early = False

    def resume(self) -> None:
        """The last command may not have reached the car.

        If it applied orders and the car has got there, it stands: they would mean something else further on.
        """
        self.is_resumed = bool(self.orders.applied and self.memory_before)
        if not self.is_resumed:
            self.reopen()

    def rewind(self, checkpoint: int) -> None:
        """The car has turned out to be further back, so the commands so far were for somewhere else."""
        self.checkpoint, self.ordered, self.entered_s = checkpoint, checkpoint - 1, None
        self.memory_before, self.ordered_early, self.targets_mps = None, False, {}
