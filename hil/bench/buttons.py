"""A steering wheel that sends the scenario's orders over CAN."""

from collections import deque
from collections.abc import Iterable

from controller.model.orders import Order
from hil.world.scenario import TimedOrder

_REPEAT_S = 5.0


class Buttons:
    def __init__(self, orders: Iterable[TimedOrder]) -> None:
        self._orders = deque(sorted(orders, key=lambda each: each.at_s))
        self._since_s: float | None = None

    def pressed(self, time_s: float, answered: Iterable[int]) -> Order | None:
        """One at a time, each until its reply or for 5 s. `answered` are numbers as a frame holds them."""
        orders = self._orders
        if self._since_s is not None and (
            orders[0].order.number % 256 in answered or time_s > self._since_s + _REPEAT_S
        ):
            orders.popleft()
            self._since_s = None
        if not orders or time_s < orders[0].at_s:
            return None
        self._since_s = time_s if self._since_s is None else self._since_s
        return orders[0].order
