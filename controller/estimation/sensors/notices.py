"""Race control's penalties and slow zones, and the orders from a button in the car."""

from dataclasses import dataclass, field

from controller.model.messages import SlowZone
from controller.model.orders import Order
from controller.model.signals import ORDER_KINDS, Signal

_ZONE_LAPSES_S = 10.0
_SLOWEST_ZONE_MPS = 2.0
_BOUNCE_S = 1.0


@dataclass
class Notices:
    """Times are race times."""

    penalty_s: float = (
        0.0  # all that has been given; one that comes while the car stands waits until it moves
    )
    zones: dict[int, tuple[SlowZone, float]] = field(default_factory=dict)  # with when each was last heard
    _number: int = 0  # these three are of the zone that is being read
    _start_m: float = 0.0
    _end_m: float = 0.0

    def slow_zones(self, time_s: float) -> tuple[SlowZone, ...]:
        if not self.zones:
            return ()
        heard = (self.zones[number] for number in sorted(self.zones))
        return tuple(zone for zone, heard_s in heard if abs(time_s - heard_s) < _ZONE_LAPSES_S)

    def take_zone(self, signal: Signal, value: float, length_m: float, time_s: float) -> bool:
        if signal is Signal.ZONE:
            self._number = round(value)
        elif signal is Signal.ZONE_START:
            self._start_m = value
        elif signal is Signal.ZONE_END:
            self._end_m = min(value, length_m)  # the organiser's lap may be a little longer than ours
        elif value == 0:
            self.zones.pop(self._number, None)
        elif value < _SLOWEST_ZONE_MPS or self._start_m > length_m or self._start_m == self._end_m:
            return False
        else:
            self.zones[self._number] = SlowZone(self._start_m, self._end_m, value), time_s
        return True


@dataclass
class Button:
    """The bus repeats an order, so only a change of its kind or number is a new one."""

    kind: int = 0  # as last heard
    number: int = 0  # stays 0 for a button that counts nothing
    _coming_number: int | None = None
    _value: float | None = None
    _pressed: tuple[int, float] = (0, 0.0)  # the last kind, and when, on the events' clock

    def take(self, signal: Signal, value: float, time_s: float) -> Order | None:
        if signal is Signal.ORDER_NUMBER:
            self._coming_number, self._value = round(value), None
        elif signal is Signal.ORDER_VALUE:
            self._value = value
        elif (heard := (int(value), self._coming_number or 0)) != (self.kind, self.number):
            self.kind, self.number = heard
            is_again = self._pressed[0] == self.kind and time_s - self._pressed[1] < _BOUNCE_S
            if (kind := ORDER_KINDS[self.kind]) and not (is_again and self._coming_number is None):
                self._pressed = self.kind, time_s
                return Order(self.number, kind, self._value)
        return None
