"""Takes the crew's orders from the wall and from CAN, carries out its own, and gives out the replies."""

import json
import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from controller.config.rules import LONGEST_RACE_S
from controller.estimation.sensors.fusion import SensorFusion
from controller.links.outputs import Acknowledgement
from controller.model.orders import FOR_THE_SUPERVISOR, Order, OrderKind
from controller.model.signals import Flag
from controller.runtime.order_book import OrderBook, Ticket
from controller.units import format_clock

MOST_WAITING = 8
_LONGEST_WAIT_S = 120.0  # for the controller; after that the crew would be surprised by the order
_LONGEST_SAVE_S = 1.0  # that a reply waits for the log
_REPEAT_S = 3.0  # of a reply on CAN

Receipt = Callable[[], bool]  # whether all that was logged before it was asked for has reached the disk


def wall_line(order: Order) -> bytes:
    """An order that has been checked, as an event carries it. So a replay needs no key."""
    return json.dumps({"number": order.number, "order": order.kind, "value": order.value}).encode() + b"\r\n"


def wall_orders(data: bytes) -> list[Order]:
    orders = []
    for line in data.splitlines():
        with suppress(ValueError, KeyError, TypeError, OverflowError, RecursionError):  # a damaged log
            content = json.loads(line)
            value = None if content["value"] is None else float(content["value"])
            if math.isfinite(value or 0.0):
                orders.append(Order(int(content["number"]), OrderKind(content["order"]), value))
    return orders


class OrderDesk:
    """Of one race. Times are on the events' clock."""

    def __init__(self, estimator: SensorFusion, book: OrderBook) -> None:
        self._estimator, self._book = estimator, book
        self.told: dict[int, Ticket] = {}  # by serial: the latest replies that have gone out
        self._noted: list[Ticket] = []
        self._held: deque[tuple[Ticket, Receipt, float]] = deque()
        self._repeated: list[tuple[Ticket, float]] = []

    def take(self, order: Order, from_wall: bool, now_s: float) -> Ticket | None:
        """None for one that it has had before."""
        book = self._book
        if from_wall and order.number <= book.last_wall_number:
            return None
        book.count += 1
        book.last_wall_number = order.number if from_wall else book.last_wall_number
        ticket = Ticket(book.count, from_wall, order.number, order.kind, order.value, now_s)
        if order.kind in FOR_THE_SUPERVISOR:
            carry_out = self._set_flag if order.kind is OrderKind.FLAG else self._set_end
            refusal = carry_out(order.value, now_s)
            book.answer(ticket, not refusal, refusal)
        elif len(book.waiting) >= MOST_WAITING:
            book.answer(ticket, False, f"{MOST_WAITING} orders are waiting already")
        else:
            book.waiting.append(ticket)
            if order.kind is OrderKind.AUTO:
                self._estimator.now.length.ordered_end_s = None
                if self._estimator.now.flags.ordered:
                    self._estimator.order_flag(None, now_s)
        return ticket

    def resume(self) -> None:
        """Replies may not have gone out before a restart. Those of the last command may not be final."""
        open_serials = {each.serial for each in self._book.applied}
        self._noted = [each for each in self._book.answered if each.serial not in open_serials]
        self.hold(self._noted, lambda: True, 0.0)

    def give_up(self, now_s: float, is_over: bool) -> None:
        """Refuses the orders that the controller cannot be asked about."""
        book = self._book
        stale = [each for each in book.waiting if is_over or now_s - each.taken_s > _LONGEST_WAIT_S]
        for ticket in stale:
            book.waiting.remove(ticket)
            book.answer(ticket, False, "the race is over" if is_over else "the car could not plan in time")

    @property
    def has_new_replies(self) -> bool:
        return self._noted is not self._book.answered and self._noted != self._book.answered

    def new_replies(self) -> list[Ticket]:
        """Since the last call. An order that is asked about again mostly gets the same reply."""
        news, self._noted = (
            [each for each in self._book.answered if each not in self._noted],
            self._book.answered,
        )
        return news

    def hold(self, replies: list[Ticket], saved: Receipt, now_s: float) -> None:
        """A sender stops repeating an order at its reply, so by then the order must be safe in the log."""
        self._held.extend((each, saved, now_s + _LONGEST_SAVE_S) for each in replies)

    def release(self, now_s: float) -> list[Acknowledgement]:
        """The replies that CAN should carry now."""
        while self._held and (self._held[0][1]() or now_s >= self._held[0][2]):
            ticket = self._held.popleft()[0]
            self.told = {**dict([*self.told.items()][1 - 2 * MOST_WAITING :]), ticket.serial: ticket}
            self._repeated = [each for each in self._repeated if each[0].serial != ticket.serial]
            if now_s - ticket.taken_s < _LONGEST_WAIT_S + _REPEAT_S:
                self._repeated.append((ticket, now_s + _REPEAT_S))
        self._repeated = [each for each in self._repeated[-MOST_WAITING:] if now_s < each[1]]
        return [
            Acknowledgement(each.number, each.kind, bool(each.accepted), each.from_wall)
            for each, _ in self._repeated
        ]

    def _set_flag(self, value: float | None, now_s: float) -> str:
        """This and the next give the reason of a refusal."""
        if value not in [*Flag]:
            return "a flag is one of " + ", ".join(f"{each.value} ({each.name.lower()})" for each in Flag)
        if not self._estimator.now.started:
            return "the race has not started"
        self._estimator.order_flag(Flag(int(value or 0)) or None, now_s)
        return ""

    def _set_end(self, value: float | None, now_s: float) -> str:
        now = self._estimator.now
        race_s = now.race_s(now_s) if now.started else 0.0
        if value is None or not (value == 0 or race_s < value <= LONGEST_RACE_S):
            return f"the race's end must lie between now, {format_clock(race_s)}, and 48 hours"
        now.length.ordered_end_s = value or None
        return ""
