"""Who is in the simulated car, and which tyres and battery pack are on it."""

from collections.abc import Sequence
from dataclasses import dataclass

from controller.model.ledger import Work
from controller.model.setup import Setup
from hil.world.result import Stop


class Crew:
    """Drivers, sets and packs count from 0."""

    def __init__(self, setup: Setup) -> None:
        self._drivers, self._tyres = setup.drivers, setup.tyres
        self.driver = self.tyre_set = self.pack = 0
        self._set_from_lap = 1 - (setup.tyres.start_laps if setup.tyres else 0)

    @property
    def name(self) -> str | None:
        return self._drivers[self.driver].name if self._drivers else None

    @property
    def pace(self) -> float:
        return self._drivers[self.driver].pace if self._drivers else 1.0

    def tyre_loss_s(self, lap: int) -> float:
        if self._tyres is None:
            return 0.0
        age = lap - self._set_from_lap
        return self._tyres.wear_s * age + (self._tyres.cold_s if self.tyre_set and age == 0 else 0.0)

    def possible(self, work: Work, swaps: bool) -> Work:
        """Without what the race has nothing for, and without a change to the driver who is in the car."""
        changes = work.driver in range(len(self._drivers)) and work.driver != self.driver
        return Work(work.driver if changes else None, work.tyres and bool(self._tyres), work.swap and swaps)

    def change(self, work: Work, next_lap: int) -> None:
        if work.driver is not None:
            self.driver = work.driver
        if work.tyres:
            self.tyre_set, self._set_from_lap = self.tyre_set + 1, next_lap


@dataclass
class Spell:
    """One driver's time in the car without getting out."""

    driver: str
    got_in_s: float  # the end of the stop before it
    got_out_s: float = 0.0  # the start of the stop after it
    driven_s: float = 0.0


def spells(first_driver: str, stops: Sequence[Stop], end_s: float) -> list[Spell]:
    found, since_s = [Spell(first_driver, 0.0)], 0.0
    for stop in stops:
        found[-1].got_out_s = stop.time_s
        found[-1].driven_s += stop.time_s - since_s
        if stop.left_s is None:
            return found
        since_s = stop.left_s
        if stop.driver_change and stop.driver:
            found.append(Spell(stop.driver, since_s))
    found[-1].got_out_s = end_s
    found[-1].driven_s += end_s - since_s
    return found


def times_at_the_wheel_s(names: Sequence[str], stops: Sequence[Stop], end_s: float) -> dict[str, float]:
    driven = spells(names[0], stops, end_s) if names else []
    return {name: sum((each.driven_s for each in driven if each.driver == name), 0.0) for name in names}
