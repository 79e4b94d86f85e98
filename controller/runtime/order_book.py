"""The crew's orders on their way through the controller. A restart goes on from a copy."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from controller.model.orders import Order, OrderKind, Reply

_KEPT_ANSWERS = 8
_LATE = {
    OrderKind.BOX: "too late for this lap, so the car comes in on the next",
    OrderKind.STAY_OUT: "the car stays out on this lap anyway, so this holds for the next",
}


@dataclass(frozen=True)
class Ticket:
    """An order, and what has become of it."""

    serial: int  # the controller knows it by this
    from_wall: bool  # or else over CAN
    number: int  # its sender's
    kind: OrderKind
    value: float | None
    taken_s: float  # on the events' clock
    accepted: bool | None = None
    reason: str = ""

    @property
    def order(self) -> Order:
        return Order(self.serial, self.kind, self.value)


@dataclass
class OrderBook:
    """An order is in the controller's memory or it waits, never both. So none is lost, or applied twice."""

    count: int = 0
    last_wall_number: int = 0
    waiting: list[Ticket] = field(default_factory=list)
    applied: list[Ticket] = field(default_factory=list)  # by the last command, which may be taken back
    answered: list[Ticket] = field(default_factory=list)  # the latest

    def apply(self, given: Iterable[Order], replies: Iterable[Reply], is_next_lap: bool) -> None:
        """For each answer to a request: the solver's replaces that of the tables.

        With `is_next_lap` the request was about a lap that the car has not begun, as the crew should know.
        """
        serials, by_serial = {each.number for each in given}, {each.number: each for each in replies}
        self.applied = [each for each in (*self.applied, *self.waiting) if each.serial in serials]
        self.waiting = [each for each in self.waiting if each.serial not in serials]
        for ticket in self.applied:
            reply = by_serial.get(ticket.serial, Reply(ticket.serial, False, "the controller gave no reply"))
            is_late = is_next_lap and reply.accepted and ticket.kind in _LATE
            notes = (reply.reason, _LATE[ticket.kind] if is_late else "")
            self.answer(ticket, reply.accepted, "; ".join(filter(None, notes)))

    def answer_in_the_pit_lane(self) -> None:
        """The controller is next asked in the box, and would take these orders for the lap after."""
        for ticket in [each for each in self.waiting if each.kind in _LATE]:
            self.waiting.remove(ticket)
            comes_in = ticket.kind is OrderKind.BOX
            self.answer(ticket, comes_in, f"{'' if comes_in else 'too late: '}the car is already coming in")

    def for_another_race(self) -> "OrderBook":
        book = OrderBook(self.count, self.last_wall_number)
        for ticket in self.waiting:
            book.answer(ticket, False, "another race has begun")
        return book

    def take_back(self) -> None:
        self.waiting, self.applied = [*self.applied, *self.waiting], []

    def answer(self, ticket: Ticket, accepted: bool, reason: str = "") -> None:
        others = [each for each in self.answered if each.serial != ticket.serial]
        self.answered = [*others, replace(ticket, accepted=accepted, reason=reason)]
        del self.answered[: -max(_KEPT_ANSWERS, len(self.applied))]
