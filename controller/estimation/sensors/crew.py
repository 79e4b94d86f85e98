"""Whether the car stands, who drives it, and its tyres and pack."""

from dataclasses import dataclass

from controller.config.rules import Charging
from controller.model.setup import Setup
from controller.model.signals import Signal

_STANDING_MPS, _ROLLING_MPS = 0.5, 1.0
_AFTER_STANDING_S, _AFTER_NEW_NUMBER_S = 10.0, 30.0  # in which a new pack may first report its level


@dataclass
class CrewState:
    """Times are race times. The numbers count from 0, and are None if the car does not report them."""

    driver: int | None = None
    tyre_set: int | None = None
    pack: int | None = None
    pack_since_s: float | None = None  # when its number last changed
    swapped_at_s: float | None = None  # that, or when the level last jumped to a new pack's
    standing_since_s: float | None = None
    stopped_on_j: float | None = None  # in the battery then
    no_current_at_s: float | None = None  # when the car last said that it was not charging
    moved_off_at_s: float | None = None

    def take(self, setup: Setup, signal: Signal, value: float, time_s: float) -> bool:
        """False for one that this race does not have."""
        number = round(value)
        if signal is Signal.TYRE_SET:
            self.tyre_set = number
        elif signal is Signal.DRIVER:
            if number >= max(len(setup.drivers), 1):
                return False
            self.driver = number
        else:
            if setup.rules.packs and number >= setup.rules.packs:
                return False
            if self.pack not in (None, number):
                self.pack_since_s = self.swapped_at_s = time_s
            self.pack = number
        return True

    def take_speed(self, speed_mps: float, energy_j: float | None, time_s: float) -> None:
        if self.standing_since_s is None:
            self.standing_since_s = time_s if speed_mps < _STANDING_MPS else None
            self.stopped_on_j = energy_j
        elif speed_mps > _ROLLING_MPS:
            self.standing_since_s, self.moved_off_at_s = None, time_s

    def may_have_swapped(self, setup: Setup, time_s: float) -> bool:
        """By the pack's number or, for a car that reports none, because it has just stood."""
        standing_s = self.standing_since_s
        if self.pack is not None:
            changed_s = self.pack_since_s
            return changed_s is not None and (
                time_s - changed_s < _AFTER_NEW_NUMBER_S
                or (standing_s is not None and standing_s <= changed_s)
            )
        just_stood = self.moved_off_at_s is not None and time_s - self.moved_off_at_s < _AFTER_STANDING_S
        return setup.rules.charge is Charging.SWAP and (standing_s is not None or just_stood)
