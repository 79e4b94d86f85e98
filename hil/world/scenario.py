"""A race to run, and what the driver is told in it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from controller.arrays import Floats
from controller.config.draws import Draws
from controller.config.race import Deadlines, StatedPeriod
from controller.model.decision import Action
from controller.model.heat import ThermalParts
from controller.model.orders import Order
from controller.model.setup import Setup
from controller.model.vehicle.battery import Pack
from controller.model.vehicle.parameters import Vehicle
from hil.timing.model import Timing
from hil.world.events import Events
from hil.world.history import History, history_of
from hil.world.periods import Period
from hil.world.timetable import Timetable


class TimedOrder(NamedTuple):
    at_s: float  # when the crew gives it
    order: Order


@dataclass(frozen=True, eq=False)
class Scenario:
    """The simulated car may differ from the one that the controller was set up for."""

    setup: Setup
    timing: Timing
    vehicle: Vehicle
    pack: Pack
    start_j: float
    grid_position: int = 1
    live: Deadlines | None = None  # those of a supervisor on a live feed; None for an ideal feed
    periods: tuple[Period, ...] = ()  # neutralisations, beside those that the timing holds
    draws: Draws = field(default_factory=Draws)  # for a Monte Carlo
    energy_factor: float = 1.0  # what the battery gives, over what the vehicle model needs
    traffic: bool = True  # otherwise the rivals only bring the flag, and set the pace under a caution
    stated: tuple[StatedPeriod, ...] = ()  # what the race file says of the recorded race
    infer: bool = False  # the periods that the timing does not flag
    thermal: ThermalParts = field(default_factory=ThermalParts)  # of the simulated car
    events: Events = field(default_factory=Events)
    car_class: str = ""  # ours
    orders: tuple[TimedOrder, ...] = ()  # each reaches the controller with the next observation

    @property
    def slot(self) -> int:
        """The number of cars that start ahead of ours."""
        return min(self.grid_position - 1, len(self.timing.entries))

    @cached_property
    def history(self) -> History:
        return history_of(self.timing, self.stated, self.infer)

    @cached_property
    def timetable(self) -> Timetable:
        setup = self.setup
        return Timetable.of(
            self.timing,
            self.history.periods,
            setup.circuit,
            setup.grid,
            setup.duration_s,
            self.slot,
            setup.standing_start,
        )


class Driving(NamedTuple):
    """What the driver is told for one mini-sector."""

    target_mps: Floats
    box: bool = False
    wait_for_flag: bool = False
    action: Action | None = None
    rival: str = ""
    must_save: bool = False  # the target holds under a caution too, though that holds up the queue
